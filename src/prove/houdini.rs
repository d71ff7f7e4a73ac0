//! Houdini: drops candidate invariants until those that are left keep each other true.

use crate::budget::StopReason;
use crate::model::{Set, System, Term};
use crate::solver::Lit;
use crate::solver::steps::{Backend, Pace, Start, Steps};

/// The largest subset that holds initially, and that is kept by any step in which `given` holds.
pub fn survivors(
    system: &System,
    candidates: &[Term],
    given: &[Term],
    backend: Backend,
    pace: &dyn Pace,
) -> Result<Vec<Term>, StopReason> {
    let mut alive = Vec::from_iter(Set::from_iter(candidates.iter().copied()));
    for (start, step) in [(Start::Initial, 0), (Start::Anywhere, 1)] {
        if alive.is_empty() {
            break;
        }
        let mut steps = backend.steps(system, start, pace);
        (0..=step).for_each(|step| steps.assert_all(&system.constraints, step));
        steps.assert_all(given, 0);
        alive = sift(&mut *steps, alive, (step > 0).then_some(0), step)?;
    }
    Ok(alive)
}

/// The largest subset that holds in step `then`, if it does in step `given`.
pub fn sift(
    steps: &mut dyn Steps,
    candidates: Vec<Term>,
    given: Option<usize>,
    then: usize,
) -> Result<Vec<Term>, StopReason> {
    let encode =
        |term| (term, given.map(|step| steps.literal(term, step)), !steps.literal(term, then));
    let mut alive: Vec<(Term, Option<Lit>, Lit)> = candidates.into_iter().map(encode).collect();
    while !alive.is_empty() {
        let premises: Vec<Lit> = alive.iter().filter_map(|candidate| candidate.1).collect();
        let broken: Vec<Lit> = alive.iter().map(|candidate| candidate.2).collect();
        if !steps.solve(&premises, Some(&broken))? {
            break;
        }
        for candidate in std::mem::take(&mut alive) {
            if !steps.holds(candidate.2)? {
                alive.push(candidate);
            }
        }
    }
    Ok(alive.into_iter().map(|candidate| candidate.0).collect())
}
