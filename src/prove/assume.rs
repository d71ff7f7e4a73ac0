//! Finds the assumptions that a property carries inside it, as in `Sofar(env) => claim`.
//!
//! Such a condition holds whenever the property fails, and once false it stays false. So it holds
//! throughout every counterexample, and the engines may take it as a constraint. Whatever they then
//! prove holds in the real system wherever the condition does.

use super::houdini;
use crate::budget::StopReason;
use crate::model::{Op, Set, Sort, System, Term};
use crate::solver::steps::{Backend, Pace, Start};

/// How many parts of the property are considered, from the top down.
const MAX_PARTS: usize = 48;

/// Terms that may be such conditions: parts of the property, and the next values of latches.
pub fn candidates(system: &System, property: Term) -> Vec<Term> {
    let mut parts = Set::from_iter([property]);
    let mut next = 0;
    while let Some(&part) = parts.get_index(next).filter(|_| next < MAX_PARTS) {
        if matches!(part.op(), Op::Not | Op::And | Op::Or | Op::Ite) {
            parts.extend(part.args());
        }
        next += 1;
    }
    parts
        .extend(system.registers.values().map(|r| r.next).filter(|next| next.sort() == Sort::Bool));
    parts.retain(|part| part.value().is_none());
    Vec::from_iter(parts.iter().flat_map(|&part| [part, !part]).collect::<Set<Term>>())
}

/// The candidates that are such conditions together, without those that the others imply.
pub fn conditions(
    system: &System,
    property: Term,
    candidates: Vec<Term>,
    pace: &dyn Pace,
) -> Result<Vec<Term>, StopReason> {
    let mut steps = Backend::Native.steps(system, Start::Anywhere, pace);
    steps.assert_all(&system.constraints, 0);
    steps.assert(!property, 0);
    let needed = houdini::sift(&mut *steps, candidates, None, 0)?;

    let mut steps = Backend::Native.steps(system, Start::Anywhere, pace);
    (0..2).for_each(|step| steps.assert_all(&system.constraints, step));
    let mut conditions = Vec::new();
    for condition in houdini::sift(&mut *steps, needed, Some(1), 0)? {
        let holds = steps.literal(condition, 0);
        if steps.solve(&[!holds], None)? {
            steps.clause(&[holds]);
            conditions.push(condition);
        }
    }
    Ok(conditions)
}
