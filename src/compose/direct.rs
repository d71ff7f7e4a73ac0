//! The short way to a proof of the wiring: the guesses themselves, checked component by component.

use crate::budget::{Budget, StopReason};
use crate::model::{Proof, System, Term, Unroller, conjuncts};
use crate::solver::{Hypotheses, unsat};

/// A confirmed proof whose invariants are those guesses that carry from step to step. Within a step a
/// guess may lean on those before it, so they should come in the order of the data flow.
pub fn prove(
    system: &System,
    property: Term,
    guesses: &[Term],
    budget: &Budget,
) -> Result<Option<Proof>, StopReason> {
    let mut steps = Unroller::default();
    let required = conjuncts([property]);
    let mut claims = conjuncts(guesses.iter().copied().chain([property]));
    let mut step = 0;
    loop {
        let before = claims.len();
        let context = match step {
            0 => vec![steps.initial(system)],
            _ => vec![
                steps.constraints(system, 0),
                steps.at(Term::all(claims.clone()), 0),
                steps.transition(system, 0),
            ],
        };
        let mut known =
            Hypotheses::new(context.into_iter().chain([steps.constraints(system, step)]));
        for claim in std::mem::take(&mut claims) {
            if known.derive(steps.at(claim, step), budget)? {
                claims.push(claim);
            } else if required.contains(&claim) {
                return Ok(None);
            }
        }
        if step == 1 && claims.len() == before {
            break;
        }
        step = 1;
    }
    let proof = Proof { depth: 1, invariants: claims };
    for obligation in proof.obligations(system, property) {
        if !unsat(&obligation.formulas, budget)? {
            return Ok(None);
        }
    }
    Ok(Some(proof))
}
