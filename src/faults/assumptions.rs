//! The rules on assumptions: no fault may look tolerated because its runs were thrown away.
//!
//! An assertion of a component is released once a fault that can reach it has occurred. Any other
//! assumption always holds, and is reported if a fault can reach it.
//!
//! A fault reaches what reads its target, at once or through memory. It also passes through a node
//! with no body, and from an event's guard to the event. For a release it even passes through other
//! assumptions: if one ties an input or a choice to a faulty signal, the fault reaches that too.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{ExposedAssumption, FaultId, FaultModel, FaultSet};
use crate::diagnostic::{Diagnostic, Warning};
use crate::model::{ClaimKind, InstanceId, Op, Purpose, Role, Set, Sort, Term};

/// `environment` names nodes. `restricting` are the conditions of faults' own nodes that read the
/// healthy value or their own past.
pub fn apply(model: &mut FaultModel, environment: &Set<String>, restricting: &[usize]) {
    let circuit = &model.circuit;
    let (mut released, mut kept) = (Vec::new(), restricting.to_vec());
    for (index, condition) in circuit.conditions.iter().enumerate() {
        let node = &circuit.instance(condition.instance).node;
        let of_component =
            condition.instance != InstanceId::MAIN && !environment.contains(&node.name);
        match (condition.purpose, condition.kind) {
            (Purpose::Assume, ClaimKind::Assertion) if of_component => released.push(index),
            (Purpose::Assume, kind) if kind != ClaimKind::Domain => kept.push(index),
            _ => {}
        }
    }
    kept.sort_unstable();

    let mut influence = Influence::new(model);
    let exposed: Vec<ExposedAssumption> = (kept.iter().zip(influence.faults_reaching(&kept)))
        .filter(|(_, faults)| !faults.is_empty())
        .map(|(&condition, faults)| ExposedAssumption { condition, faults })
        .collect();
    if !released.is_empty() && !model.faults.is_empty() {
        influence.pass_through(kept.iter().chain(&released).copied());
    }
    let releasing = influence.faults_reaching(&released);

    let mut counts: FxHashMap<InstanceId, usize> = FxHashMap::default();
    for (index, faults) in released.into_iter().zip(releasing) {
        let instance = model.circuit.conditions[index].instance;
        let count = counts.entry(instance).or_default();
        let name = format!("{}#released:{count}", model.circuit.instance(instance).prefix);
        *count += 1;
        if !faults.is_empty() {
            let wire = Term::var(name, Sort::Bool);
            let occurred = Term::any(faults.iter().map(|id| model.fault(id).occurred));
            model.circuit.wires.insert(wire, occurred);
            let term = &mut model.circuit.conditions[index].term;
            *term = *term | wire;
        }
    }
    model.warnings = exposed.iter().map(|exposed| warning(model, exposed)).collect();
    model.exposed = exposed;
}

/// What each term depends on.
struct Influence<'a> {
    model: &'a FaultModel,
    /// For a free variable, the terms that shape it through an assumption.
    shaped_by: FxHashMap<Term, Vec<Term>>,
}

impl<'a> Influence<'a> {
    fn new(model: &'a FaultModel) -> Self {
        let mut shaped_by: FxHashMap<Term, Vec<Term>> = FxHashMap::default();
        for instance in model.circuit.instances.iter().skip(1).filter(|i| !i.node.has_body) {
            let inputs = instance.node.leaves(Role::Input).map(|leaf| instance.var(leaf));
            let inputs: Vec<Term> = inputs.chain([instance.clock, instance.restart]).collect();
            for &choice in &instance.node.choices {
                shaped_by.insert(instance.var(choice), inputs.clone());
            }
        }
        for event in &model.events {
            shaped_by.insert(event.var, event.when.into_iter().chain(event.scale).collect());
        }
        Influence { model, shaped_by }
    }

    fn operands(&self, term: Term) -> impl Iterator<Item = Term> {
        let circuit = &self.model.circuit;
        let definition = term.is_var().then(|| {
            let next = || circuit.registers.get(&term).map(|register| register.next);
            circuit.wires.get(&term).copied().or_else(next)
        });
        term.args().iter().copied().chain(definition.flatten())
    }

    /// Lets each conjunct of these assumptions shape the free variables that it reads other than
    /// through a fault.
    fn pass_through(&mut self, conditions: impl Iterator<Item = usize>) {
        let FaultModel { circuit, faults, .. } = self.model;
        let leaves = faults.iter().flat_map(|fault| &fault.effects).flat_map(|e| &e.leaves);
        let faulty = leaves.map(|leaf| leaf.delivered).chain(faults.iter().map(|f| f.active));
        let faulty: FxHashSet<Term> = faulty.collect();
        let conditions = conditions.map(|index| &circuit.conditions[index]);
        let with_body = conditions.filter(|c| circuit.instance(c.instance).node.has_body);
        let mut parts: Set<Term> = with_body.map(|condition| condition.term).collect();
        let mut next = 0;
        while let Some(&part) = parts.get_index(next) {
            next += 1;
            if faulty.contains(&part) {
                continue;
            }
            if *part.op() == Op::And || circuit.wires.contains_key(&part) {
                parts.extend(self.operands(part));
                continue;
            }
            let (mut stack, mut seen) = (vec![part], FxHashSet::default());
            while let Some(term) = stack.pop() {
                if !faulty.contains(&term) && seen.insert(term) {
                    stack.extend(self.operands(term));
                    if term.is_var() && self.operands(term).all(|operand| operand == term) {
                        self.shaped_by.entry(term).or_default().push(part);
                    }
                }
            }
        }
    }

    fn faults_reaching(&self, conditions: &[usize]) -> Vec<FaultSet> {
        let roots = || conditions.iter().map(|&index| self.model.circuit.conditions[index].term);
        // The terms that the conditions depend on, and for each, the places of those that read it.
        let mut terms: Set<Term> = roots().collect();
        let mut readers: Vec<Vec<usize>> = vec![Vec::new(); terms.len()];
        let mut reached = readers.iter().map(|_| Vec::new()).collect::<Vec<Vec<FaultId>>>();
        let mut next = 0;
        while let Some(&term) = terms.get_index(next) {
            let shaping = self.shaped_by.get(&term).into_iter().flatten().copied();
            for operand in self.operands(term).chain(shaping) {
                let (place, _) = terms.insert_full(operand);
                readers.resize(terms.len(), Vec::new());
                readers[place].push(next);
            }
            next += 1;
        }
        let mut visitor = vec![None; terms.len()];
        for (id, fault) in self.model.faults.iter().enumerate() {
            let mut stack = Vec::from_iter(terms.get_index_of(&fault.active));
            while let Some(place) = stack.pop() {
                if visitor[place].replace(id) != Some(id) {
                    reached.get_mut(place).into_iter().for_each(|faults| faults.push(FaultId(id)));
                    stack.extend(&readers[place]);
                }
            }
        }
        let places = roots().filter_map(|root| terms.get_index_of(&root));
        places.map(|place| reached[place].iter().copied().collect()).collect()
    }
}

fn warning(model: &FaultModel, exposed: &ExposedAssumption) -> Warning {
    const NAMED: usize = 8;
    let condition = &model.circuit.conditions[exposed.condition];
    let names = model.names(&exposed.faults);
    let mut faults = names[..names.len().min(NAMED)].join(", ");
    if names.len() > NAMED {
        faults += &format!(" and {} more", names.len() - NAMED);
    }
    let message =
        format!("`{}` is assumed even under faults that reach it: {faults}", condition.name);
    let hint = match condition.kind {
        ClaimKind::Domain => {
            "check that the fault's free inputs can meet it for every healthy value"
        }
        ClaimKind::Guarantee | ClaimKind::Range => {
            "the node has no body, so this is taken on trust; check that it can be met for faulty inputs"
        }
        _ => {
            "that is right for a plant that reacts to a command; if it describes a sensor it hides \
             the fault, so state it of the healthy value"
        }
    };
    Diagnostic::at(&condition.span, message).hint(hint).warning("assumed-under-fault")
}
