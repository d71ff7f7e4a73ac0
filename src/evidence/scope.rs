//! Which runs a proof speaks of, and the safety question that this makes.

use crate::faults::{FaultId, FaultModel, FaultSet, Region};
use crate::model::{Map, Purpose, Register, Set, Sort, Substitution, System, Term};

/// The runs whose faults stay within a region.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Scope {
    pub region: Region,
    pub rule: Rule,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// The faults that ever occur form a set of the region. Only this rule makes a set tolerated.
    Lasting,
    /// In each step the present faults form such a set. One that can be repaired is present while it
    /// is active, any other from its first occurrence on.
    Concurrent,
    /// As `Lasting`, and `late` begins no earlier than `early` or, if `strictly`, after it.
    After { late: FaultId, early: FaultId, strictly: bool },
}

/// What a question leaves out of the circuit, and what it has in its place.
#[derive(Clone, Debug, Default)]
pub struct Abstraction {
    /// Wires and registers that become free inputs.
    pub hidden: Set<Term>,
    /// Indices of conditions that are not assumed.
    pub dropped: Set<usize>,
    pub registers: Map<Term, Register>,
    pub constraints: Vec<Term>,
}

/// Turns terms of the circuit into terms of the system that a scope and an abstraction leave.
pub struct Question<'a> {
    model: &'a FaultModel,
    abstraction: Abstraction,
    replaced: Substitution,
}

/// The constant that says whether a fault may occur in a run.
pub fn may(model: &FaultModel, fault: FaultId) -> Term {
    Term::var(format!("#may:{}", model.fault(fault).name), Sort::Bool)
}

impl Scope {
    pub fn lasting(region: Region) -> Scope {
        Scope { region, rule: Rule::Lasting }
    }

    /// The runs without faults.
    pub fn nominal() -> Scope {
        Scope::lasting(Region::subsets_of(FaultSet::default()))
    }
}

impl<'a> Question<'a> {
    pub fn new(model: &'a FaultModel, scope: &Scope, mut abstraction: Abstraction) -> Self {
        let mut replaced: Vec<(Term, Term)> = abstraction.hidden.iter().map(|&v| (v, v)).collect();
        for id in model.all_faults().iter() {
            let (fault, switch) = (model.fault(id), may(model, id));
            if !scope.region.among.contains(id) {
                let off = [fault.trigger, fault.active, fault.occurred];
                replaced.extend(off.map(|signal| (signal, Term::bool(false))));
            } else if scope.rule != Rule::Concurrent {
                abstraction.registers.insert(switch, Register::constant(switch));
                // Both follow from the gated trigger; stating them spares every proof an invariant.
                let gate = Substitution::new([(fault.trigger, fault.trigger & switch)]);
                for signal in [fault.active, fault.occurred] {
                    let ungated = gate.clone().expand(signal, &model.circuit.wires);
                    replaced.push((signal, switch & ungated));
                }
                replaced.push((fault.trigger, fault.trigger & switch));
            }
        }
        abstraction.constraints.extend(scope.region.formula(|id| {
            let fault = model.fault(id);
            match scope.rule {
                Rule::Concurrent if fault.repair.is_some() || fault.proof_test.is_some() => {
                    fault.active
                }
                Rule::Concurrent => fault.occurred,
                Rule::Lasting | Rule::After { .. } => may(model, id),
            }
        }));
        if let Rule::After { late, early, strictly } = scope.rule {
            let (now, before) = (model.fault(early).occurred, Term::var("#began", Sort::Bool));
            abstraction.registers.insert(before, Register::new(Term::bool(false), now));
            let permitted = if strictly { before } else { now };
            abstraction.constraints.push(model.fault(late).occurred.implies(permitted));
        }
        Question { model, abstraction, replaced: Substitution::new(replaced) }
    }

    /// The question about the whole design.
    pub fn whole(model: &'a FaultModel, scope: &Scope) -> Self {
        Question::new(model, scope, Abstraction::default())
    }

    pub fn term(&mut self, of_circuit: Term) -> Term {
        self.replaced.expand(of_circuit, &self.model.circuit.wires)
    }

    /// The system, sliced to roots that are already in its terms.
    pub fn system(&mut self, roots: impl IntoIterator<Item = Term>) -> System {
        let (circuit, abstraction) = (&self.model.circuit, &self.abstraction);
        let mut expand = |term| self.replaced.expand(term, &circuit.wires);
        let assumed = (circuit.conditions.iter().enumerate())
            .filter(|(index, c)| {
                c.purpose == Purpose::Assume && !abstraction.dropped.contains(index)
            })
            .map(|(_, condition)| condition.term);
        let constraints = assumed.chain(abstraction.constraints.iter().copied());
        System::gather(constraints.map(&mut expand).collect(), roots, |var| {
            let visible =
                || circuit.registers.get(&var).filter(|_| !abstraction.hidden.contains(&var));
            let register = abstraction.registers.get(&var).or_else(visible)?;
            Some(Register { init: register.init, next: expand(register.next) })
        })
    }

    /// A property of the circuit as a term of the system, and the system sliced to it.
    pub fn pose(mut self, property: Term) -> (System, Term) {
        let property = self.term(property);
        (self.system([property]), property)
    }
}
