//! What every proof comes down to: an invariant, and the queries that confirm it.

use super::{System, Term, Unroller};

/// The property and these invariants together hold in the first `depth` steps of every run, and in
/// any step that follows `depth` steps in which they held.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Proof {
    /// 0 where the constraints of a single step imply them all.
    pub depth: usize,
    /// Boolean terms over the registers and inputs of one step.
    pub invariants: Vec<Term>,
}

/// Formulas that must be unsatisfiable together.
#[derive(Clone, Debug)]
pub struct Obligation {
    pub name: String,
    pub formulas: Vec<Term>,
}

impl Proof {
    /// If all of these are unsatisfiable, the property holds in every step of every run.
    pub fn obligations(&self, system: &System, property: Term) -> Vec<Obligation> {
        let claim = Term::all(self.invariants.iter().copied().chain([property]));
        let system = system.slice([claim]);
        let mut steps = Unroller::default();
        let mut obligations = Vec::new();
        let mut path = Vec::new();
        for step in 0..=self.depth {
            // A step's constraints are never used for an earlier step: a run may end at any point.
            path.push(steps.constraints(&system, step));
            let mut formulas = path.clone();
            formulas.push(!steps.at(claim, step));
            if step == self.depth {
                obligations.push(Obligation { name: "induction".into(), formulas });
            } else {
                formulas.push(steps.initial(&system));
                obligations.push(Obligation { name: format!("base{step}"), formulas });
                path.extend([steps.at(claim, step), steps.transition(&system, step)]);
            }
        }
        obligations
    }
}
