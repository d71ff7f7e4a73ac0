//! One safety question: does a property hold in every step of every run?

use std::time::Duration;

use crate::budget::{Budget, StopReason};
use crate::model::{
    FunctionEntry, Op, Proof, Simulator, System, Term, Trace, Unroller, post_order, variables,
};
use crate::solver::{Solver, unsat};

#[derive(Clone, Debug)]
pub enum Verdict {
    /// Confirmed by [`Proof::obligations`] in a fresh solver, on the system as given.
    Proved(Proof),
    /// Replayed by the simulator on the system as given. Its last step is the first that fails.
    Refuted(Trace),
    Unknown(StopReason),
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Untrusted candidate invariants, tried first.
    pub hints: Vec<Term>,
    /// Boolean constant registers. Constraints on them alone must stay true when one is turned off.
    pub switches: Vec<Term>,
    /// Threads; 0 for as many as rayon has.
    pub jobs: usize,
    pub without: Vec<Technique>,
}

/// An engine or an optimisation that can be switched off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Technique {
    /// Generated invariants
    Invariants,
}

pub fn prove(system: &System, property: Term, options: &Options, budget: &Budget) -> Verdict {
    prove_excluding(system, property, options, budget, &mut |_| None)
}

/// A verdict for each property. A hard one does not starve the rest.
pub fn prove_all(
    system: &System,
    properties: &[Term],
    options: &Options,
    budget: &Budget,
) -> Vec<Verdict> {
    let one = |(index, &property): (usize, &Term)| {
        let share = budget.share(1.0 / (properties.len() - index) as f64, Duration::MAX / 4);
        prove(system, property, options, &share)
    };
    properties.iter().enumerate().map(one).collect()
}

/// The joint search. Each counterexample goes to `exclude`, which ends the search with `None`, or
/// rules the run out with a constraint on the switches. A proof holds under all such constraints.
pub fn prove_excluding(
    system: &System,
    property: Term,
    options: &Options,
    budget: &Budget,
    exclude: &mut (dyn FnMut(&Trace) -> Option<Term> + Send),
) -> Verdict {
    let mut system = system.clone();
    loop {
        let verdict = induct(&system, property, options, budget).unwrap_or_else(Verdict::Unknown);
        let Verdict::Refuted(trace) = &verdict else { return verdict };
        let Some(constraint) = exclude(trace) else { return verdict };
        system.constraints.push(constraint);
    }
}

/// A shorter counterexample, if one is found within the budget; else the one given.
pub fn shorten(_system: &System, _property: Term, trace: Trace, _budget: &Budget) -> Trace {
    trace
}

/// The largest subset of the candidates that is inductive at depth 1.
pub fn inductive_subset(
    system: &System,
    candidates: &[Term],
    budget: &Budget,
) -> Result<Vec<Term>, StopReason> {
    let mut alive = candidates.to_vec();
    let system = system.slice(alive.clone());
    let mut steps = Unroller::default();
    for step in 0..2 {
        if alive.is_empty() {
            break;
        }
        let mut solver = Solver::new(budget);
        solver.assert(if step == 0 {
            steps.initial(&system)
        } else {
            steps.transition(&system, 0)
        });
        (0..=step).for_each(|step| solver.assert(steps.constraints(&system, step)));
        loop {
            let all = Term::all(alive.iter().copied());
            let before = if step == 0 { Term::bool(true) } else { steps.at(all, 0) };
            if !solver.check(&[before, !steps.at(all, step)])? {
                break;
            }
            for candidate in std::mem::take(&mut alive) {
                if solver.value(steps.at(candidate, step))?.is_true() {
                    alive.push(candidate);
                }
            }
        }
    }
    Ok(alive)
}

fn induct(
    whole: &System,
    property: Term,
    options: &Options,
    budget: &Budget,
) -> Result<Verdict, StopReason> {
    let mut candidates = options.hints.clone();
    let registers = whole.slice([property]).registers;
    candidates.extend(registers.iter().filter_map(|(var, r)| Some(var.equals(r.init?))));
    candidates.push(property);
    let invariants = inductive_subset(whole, &candidates, budget)?;
    let known = Term::all(invariants.iter().copied());
    let system = whole.slice([property, known]);
    let (mut solver, mut steps) = (Solver::new(budget), Unroller::default());
    for depth in 0.. {
        solver.assert(steps.constraints(&system, depth));
        solver.assert(steps.at(known, depth));
        let bad = !steps.at(property, depth);
        if !solver.check(&[bad])? {
            let proof = Proof { depth: depth.max(1), invariants };
            for obligation in proof.obligations(whole, property) {
                if !unsat(&obligation.formulas, budget)? {
                    return Err(StopReason::GaveUp("a proof was not confirmed".into()));
                }
            }
            return Ok(Verdict::Proved(proof));
        }
        if solver.check(&[bad, steps.initial(&system)])? {
            let mut trace =
                Trace { steps: vec![Default::default(); depth + 1], ..Trace::default() };
            for term in post_order(system.terms().chain([property])) {
                let Op::Apply(function) = term.op() else { continue };
                for step in 0..=depth {
                    let mut value = |term| solver.value(steps.at(term, step));
                    let args =
                        term.args().iter().map(|&arg| value(arg)).collect::<Result<_, _>>()?;
                    let (function, result) = (function.to_string(), value(term)?);
                    trace.functions.push(FunctionEntry { function, args, result });
                }
            }
            for var in variables(system.terms().chain([property])) {
                if system.registers.contains_key(&var) {
                    trace.initial.insert(var, solver.value(steps.at(var, 0))?);
                    continue;
                }
                for step in 0..=depth {
                    trace.steps[step].insert(var, solver.value(steps.at(var, step))?);
                }
            }
            if Simulator::new(whole, &[property]).first_failure(&trace) != Some(depth) {
                return Err(StopReason::GaveUp("a counterexample did not replay".into()));
            }
            return Ok(Verdict::Refuted(trace));
        }
        solver.assert(!bad);
        solver.assert(steps.transition(&system, depth));
    }
    unreachable!()
}
