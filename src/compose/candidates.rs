//! Guesses at lemmas, and at the invariants that would prove them. None is believed unproved.

use std::sync::Arc;

use crate::evidence::{Component, Lemma, Monitor, Origin, PortRole, first_step};
use crate::model::{
    Circuit, ClaimKind, InstanceId, Limit, Limits, Map, Node, Register, Role, Set, Sort,
    Substitution, System, Term, conjuncts, variables,
};

/// One lemma for each guarantee of the node and each range of an output, under its assumptions.
pub fn contract_lemmas(node: &Arc<Node>) -> Vec<Lemma> {
    let outputs: Set<Term> = node.leaves(Role::Output).collect();
    let promises = |kind: ClaimKind, term: Term| match kind {
        ClaimKind::Range => variables([term]).iter().all(|var| outputs.contains(var)),
        kind => kind == ClaimKind::Guarantee,
    };
    if !node.claims.iter().any(|claim| promises(claim.kind, claim.term)) {
        return Vec::new();
    }
    let circuit = Circuit::flatten(node);
    let own =
        || circuit.conditions.iter().filter(|condition| condition.instance == InstanceId::MAIN);
    let assume = Term::all(own().filter(|c| c.kind == ClaimKind::Assumption).map(|c| c.term));
    let inputs = node.leaves(Role::Input).flat_map(|x| [(Circuit::free_input(x), x), (x, x)]);
    let ports = Substitution::new(inputs.chain(outputs.iter().map(|&y| (y, y))));
    let lemma = |guarantee: Term| {
        let (mut system, terms) = circuit.system_with(&[assume, guarantee], [], ports.clone());
        system.registers.retain(|var, _| !is_free_constant(*var));
        Lemma {
            ghosts: system.registers,
            assume: terms[0],
            guarantee: terms[1],
            origin: Origin::Contract,
        }
    };
    own().filter(|c| promises(c.kind, c.term)).map(|c| lemma(c.term)).collect()
}

fn is_free_constant(var: Term) -> bool {
    var.var_name().is_some_and(|name| name.starts_with("::"))
}

/// The lemma, then the lemma while one fault inside the component stays away, then while all do.
pub fn with_faults_inside(component: &Component, lemma: Lemma) -> Vec<Lemma> {
    let is_active = |port: &Term| port.var_name().is_some_and(|name| name.starts_with("#active:"));
    let faults: Vec<Term> = component.ports(PortRole::Control).filter(is_active).collect();
    let mut absences: Set<Term> = Set::from_iter([Term::bool(true)]);
    absences.extend(faults.iter().take(4).map(|&fault| !fault));
    absences.insert(!Term::any(faults));
    absences
        .into_iter()
        .map(|absent| Lemma { assume: lemma.assume & absent, ..lemma.clone() })
        .collect()
}

/// What the node's assertions say of its ports in one step.
pub fn assumed_lemma(component: &Component) -> Option<Lemma> {
    let mut named = name_outputs(component);
    let on_ports =
        |&term: &Term| variables([term]).iter().all(|var| component.ports.contains_key(var));
    let guarantee =
        Term::all(component.system.constraints.iter().map(|&c| named.apply(c)).filter(on_ports));
    (!guarantee.is_true()).then(|| Lemma {
        ghosts: Map::default(),
        assume: Term::bool(true),
        guarantee,
        origin: Origin::Assumed,
    })
}

/// For each output and limit: it keeps the limit always, or for as long as the inputs do.
pub fn limit_lemmas(component: &Component, limits: &[(Sort, Limit)]) -> Vec<Vec<Lemma>> {
    let mut lists = Vec::new();
    for (sort, limit) in limits {
        let ports = |role| component.ports(role).filter(|port| port.sort() == *sort);
        let inputs_keep = Term::all(ports(PortRole::Input).map(|input| limit.holds_of(input)));
        for guarantee in ports(PortRole::Output).map(|output| limit.holds_of(output)) {
            let lemma =
                |assume| Lemma { ghosts: Map::default(), assume, guarantee, origin: Origin::Limit };
            let mut list = vec![lemma(Term::bool(true))];
            list.extend(with_faults_inside(component, lemma(inputs_keep)));
            list.dedup();
            lists.push(list);
        }
    }
    lists
}

/// Replaces the value of each output by its port.
fn name_outputs(component: &Component) -> Substitution {
    let worth_a_name = |value: Term| match component.ports.get(&value) {
        Some((_, role)) => {
            *role == PortRole::Choice && !component.system.registers.contains_key(&value)
        }
        None => value.value().is_none() && !value.is_var(),
    };
    let outputs = component.outputs.iter().rev().filter(|&(_, &value)| worth_a_name(value));
    Substitution::new(outputs.map(|(&port, &value)| (value, port)))
}

/// The outputs as functions of the ports and their past. Memory that is no port's past is a ghost.
pub fn exact_lemma(component: &Component, node: &Node) -> Lemma {
    let system = &component.system;
    let mut named = name_outputs(component);
    let mut guarantees = Vec::new();
    for (&port, &value) in &component.outputs {
        let args: Vec<Term> = value.args().iter().map(|&arg| named.apply(arg)).collect();
        let own = named.apply(value) == port;
        guarantees.push(port.equals(if own { value.with_args(&args) } else { named.apply(value) }));
    }
    guarantees.extend(system.constraints.iter().map(|&constraint| named.apply(constraint)));

    let (first, first_register) = first_step();
    let memory = || system.registers.iter().filter(|(var, _)| !is_free_constant(**var));
    let read = |(&var, register): (&Term, &Register)| {
        (var, if register.init.is_some() { copy_of(var) } else { first.ite(var, copy_of(var)) })
    };
    let mut copied = Substitution::new(memory().map(read));
    let mut ghosts: Map<Term, Register> = Map::default();
    for (&var, register) in memory() {
        let init = register
            .init
            .unwrap_or(Term::constant(crate::model::Value::default_of(var.sort()), var.sort()));
        ghosts.insert(copy_of(var), Register::new(init, copied.apply(named.apply(register.next))));
        if register.init.is_none() {
            ghosts.insert(first, first_register);
        }
    }
    let origin = if node.has_body { Origin::Exact } else { Origin::Assumed };
    Lemma {
        ghosts,
        assume: Term::bool(true),
        guarantee: copied.apply(Term::all(guarantees)),
        origin,
    }
}

fn copy_of(register: Term) -> Term {
    Term::var(format!("#copy:{}", register.var_name().unwrap_or_default()), register.sort())
}

/// Invariants to try first in a premise: a ghost agrees with the register that it mirrors, and while
/// the assumption has held the memory keeps the limits that the lemma speaks of.
pub fn inner_invariants(component: &Component, lemma: &Lemma, monitor: &Monitor) -> Vec<Term> {
    let registers = &component.system.registers;
    let mut hints = Vec::new();
    for (&var, register) in registers {
        for ghost in
            [var, copy_of(var)].into_iter().filter(|ghost| lemma.ghosts.contains_key(ghost))
        {
            let excused = if register.init.is_some() {
                Term::bool(false)
            } else {
                lemma.ghost("", first_step().0)
            };
            hints.push(excused | lemma.ghost("", ghost).equals(var));
        }
    }
    if lemma.origin == Origin::Exact {
        return hints;
    }
    let limits = Limits::implied_by(&[lemma.guarantee, lemma.assume]);
    hints.extend(
        memory_limits(&component.system, &limits)
            .into_iter()
            .map(|keeps| monitor.held_before.implies(keeps)),
    );
    hints
}

/// That each register keeps each side of each limit of its sort, once the first step is over.
pub fn memory_limits(system: &System, limits: &Limits) -> Vec<Term> {
    let at_start = Term::any(
        system.registers.iter().filter(|(_, r)| **r == first_step().1).map(|(&var, _)| var),
    );
    let mut hints = Set::default();
    for (bounded, limit) in limits.iter() {
        for &var in system.registers.keys().filter(|var| var.sort() == bounded.sort()) {
            hints
                .extend(conjuncts([limit.holds_of(var)]).into_iter().map(|keeps| at_start | keeps));
        }
    }
    hints.into_iter().collect()
}
