//! From port behaviour that a component cannot have to a lemma that rules out all that is like it.
//!
//! The behaviour is described by simple facts: about the last step, the one before, and what the
//! inputs did throughout. The solver says which facts suffice for the contradiction. The more specific
//! ones are dropped first, so that what remains also covers values that no run has shown.

use std::sync::Arc;

use crate::budget::Budget;
use crate::evidence::{Component, Lemma, Origin, PortRole, ProvedLemma, first_step};
use crate::model::{
    Limit, Map, Register, Set, Simulator, Sort, Substitution, System, Term, Trace, Unroller, Value,
    variables,
};
use crate::solver::{Solver, shield};

/// Whether the component, given a run's inputs, gives that run's outputs.
pub fn can_produce(component: &Component, ports: &Trace) -> bool {
    first_departure(component, ports).is_none()
}

fn first_departure(component: &Component, ports: &Trace) -> Option<usize> {
    let values: Vec<Term> = component.outputs.values().copied().collect();
    let Ok(run) = Simulator::new(&component.system, &values).run(ports) else { return Some(0) };
    let differs = |(made, shown): (&Vec<Value>, &Map<Term, Value>)| {
        component
            .outputs
            .keys()
            .zip(made)
            .any(|(port, value)| shown.get(port).is_some_and(|shown| shown != value))
    };
    let differing = run.steps.iter().zip(&ports.steps).position(differs);
    differing.into_iter().chain(run.broken.map(|(step, _)| step)).min()
}

/// A statement about the ports that is true in the failing step of the run.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Fact {
    term: Term,
    /// It is also true in every earlier step, and is used so.
    always: bool,
}

/// A proved lemma that the run breaks.
pub fn generalise(
    component: &Component,
    ports: &Trace,
    limits: &[(Sort, Limit)],
    establish: impl Fn(&Lemma) -> Option<Arc<ProvedLemma>>,
    budget: &Budget,
) -> Option<Arc<ProvedLemma>> {
    // The facts are linear, and Z3 might not keep the time limit on a body that is not.
    let body = component.system.terms().chain(component.outputs.values().copied());
    let last = first_departure(component, ports).filter(|_| !shield::is_nonlinear(body))?;
    let mut past = System::default();
    let (first, first_register) = first_step();
    past.registers.insert(first, first_register);
    let shown: Vec<Term> = ports.steps[0]
        .keys()
        .copied()
        .filter(|port| component.ports[port].1 != PortRole::Choice)
        .collect();
    for &port in &shown {
        let unset = Term::constant(Value::default_of(port.sort()), port.sort());
        past.registers.insert(previous(port), Register::new(unset, port));
    }
    let facts = facts(component, &shown, &past, ports, last, limits)?;

    let mut system = component.system.clone();
    let mut inside =
        Substitution::new(component.outputs.iter().map(|(&port, &value)| (port, value)));
    system.registers.extend(past.substitute(&mut inside).registers);
    // From any state one step shows most, and two show the rest; from the start it may take the whole run.
    let windows =
        [(false, 0), (false, 1), (true, last)].into_iter().filter(|&(_, depth)| depth <= last);
    windows.into_iter().find_map(|(from_start, depth)| {
        let core = contradiction(&system, &facts, &mut inside, from_start, depth, budget)?;
        let part = |always: bool| {
            Term::all(core.iter().filter(|fact| fact.always == always).map(|fact| fact.term))
        };
        let (assume, guarantee) =
            (part(true), Term::any(core.iter().filter(|fact| !fact.always).map(|fact| !fact.term)));
        establish(&Lemma {
            ghosts: past.slice([assume, guarantee]).registers,
            assume,
            guarantee,
            origin: Origin::Refinement,
        })
    })
}

/// The ghost that holds what a port was in the step before.
pub fn previous(port: Term) -> Term {
    Term::var(format!("#pre:{}", port.var_name().unwrap_or_default()), port.sort())
}

/// The facts that hold at step `last`, the most specific first.
fn facts(
    component: &Component,
    shown: &[Term],
    past: &System,
    ports: &Trace,
    last: usize,
    limits: &[(Sort, Limit)],
) -> Option<Vec<Fact>> {
    const MOST_COMPARED: usize = 12;
    let earlier = shown.iter().map(|&port| previous(port)).filter(|_| last > 0);
    let signals: Vec<Term> = earlier.chain(shown.iter().copied()).collect();
    let (flags, numbers): (Vec<Term>, Vec<Term>) =
        signals.iter().partition(|signal| signal.sort() == Sort::Bool);
    let compared = &numbers[numbers.len().saturating_sub(MOST_COMPARED)..];
    let pairs: Vec<(Term, Term)> = (0..compared.len())
        .flat_map(|i| compared[..i].iter().map(move |&other| (compared[i], other)))
        .filter(|(a, b)| a.sort() == b.sort())
        .collect();
    let quantities: Vec<Term> =
        numbers.iter().copied().chain(pairs.iter().map(|&(a, b)| a - b)).collect();
    let values = Simulator::new(past, &quantities).run(ports).ok()?.steps.swap_remove(last);

    let mut atoms = Vec::new();
    for (&quantity, value) in quantities.iter().zip(values) {
        let value = Term::constant(value, quantity.sort());
        atoms.extend([quantity.at_most(value), quantity.at_least(value)]);
    }
    for &number in &numbers {
        let fitting = limits.iter().filter(|(sort, _)| *sort == number.sort());
        atoms.extend(
            fitting.flat_map(|(_, limit)| crate::model::conjuncts([limit.holds_of(number)])),
        );
    }
    atoms.extend(pairs.iter().flat_map(|&(a, b)| [a.at_most(b), b.at_most(a)]));
    atoms.extend(flags);
    atoms.push(first_step().0);

    let run = Simulator::new(past, &atoms).run(ports).ok()?;
    let is_input =
        |var: &Term| component.ports.get(var).is_some_and(|port| port.1 != PortRole::Output);
    let mut facts = Set::default();
    for (index, &atom) in atoms.iter().enumerate() {
        let value = &run.steps[last][index];
        let term = if value.is_true() { atom } else { !atom };
        if run.steps[..last].iter().all(|step| step[index] == *value)
            && variables([atom]).iter().all(is_input)
        {
            facts.insert(Fact { term, always: true });
        }
        facts.insert(Fact { term, always: false });
    }
    Some(facts.into_iter().collect())
}

/// A minimal subset of the facts that no path of `depth` transitions ends in.
fn contradiction(
    system: &System,
    facts: &[Fact],
    inside: &mut Substitution,
    from_start: bool,
    depth: usize,
    budget: &Budget,
) -> Option<Vec<Fact>> {
    let (mut solver, mut steps) = (Solver::new(budget), Unroller::default());
    if from_start {
        solver.assert(steps.initial(system));
    }
    for step in 0..=depth {
        solver.assert(steps.constraints(system, step));
        solver.assert(steps.transition(system, step));
    }
    let mut unroll = |fact: &Fact| {
        let (term, from) = (inside.apply(fact.term), if fact.always { 0 } else { depth });
        (*fact, Term::all((from..=depth).map(|step| steps.at(term, step))))
    };
    let mut kept: Vec<(Fact, Term)> = facts.iter().map(&mut unroll).collect();
    let mut refutes = |facts: &[(Fact, Term)]| {
        solver.check(&facts.iter().map(|&(_, term)| term).collect::<Vec<_>>()).map(|sat| !sat).ok()
    };
    if !refutes(&kept)? {
        return None;
    }
    // Blocks of facts go first, since nearly all are not needed.
    let mut block = kept.len();
    while block > 1 {
        block = block.div_ceil(4);
        let mut at = 0;
        while at < kept.len() {
            let rest = [&kept[..at], &kept[(at + block).min(kept.len())..]].concat();
            if refutes(&rest)? { kept = rest } else { at += block }
        }
    }
    Some(kept.into_iter().map(|(fact, _)| fact).collect())
}
