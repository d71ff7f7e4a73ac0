//! A small incremental interface over the solvers. Every variable of a term is a free constant.
//!
//! Z3 and varisat are the solvers that verdicts rest on. An answer that they do not give in full,
//! such as `unknown` or a model with an irrational number, is a [`StopReason`].

pub mod cnf;
pub mod linear;
mod native;
mod nearby;
#[cfg(test)]
pub mod random;
pub mod ratio;
pub mod shield;
pub mod steps;
mod watchdog;
mod z3;

pub use self::native::Lit;
pub use self::nearby::Hypotheses;
pub use self::z3::{Solver, z3_version};
use crate::budget::{Budget, StopReason};
use crate::model::{Op, Term, conjuncts};

/// Whether the formulas contradict each other, by plain queries in fresh solvers.
pub fn unsat(formulas: &[Term], budget: &Budget) -> Result<bool, StopReason> {
    if formulas.iter().any(|formula| formula.is_false()) {
        return Ok(true);
    }
    let (may_overrun, formulas) =
        (shield::may_overrun(formulas.iter().copied()), formulas.to_vec());
    shield::shielded(may_overrun, budget, move |budget| refute(&formulas, budget))
}

fn refute(formulas: &[Term], budget: &Budget) -> Result<bool, StopReason> {
    let mut solver = Solver::new(budget);
    let mut derived = Vec::new();
    // A formula that denies a long conjunction is refuted part by part, as far as that goes.
    if let Some((denial, goals)) = formulas.iter().rev().find_map(|&f| Some((f, denied_parts(f)?)))
    {
        let mut known =
            Hypotheses::new(formulas.iter().copied().filter(|&formula| formula != denial));
        while known.are_many()
            && derived.len() < goals.len()
            && known.derive(goals[derived.len()], budget)?
        {
            derived.push(goals[derived.len()]);
        }
        if derived.len() == goals.len() {
            return Ok(true);
        }
    }
    formulas.iter().chain(&derived).for_each(|&formula| solver.assert(formula));
    Ok(!solver.check(&[])?)
}

/// The parts of the conjunction that a formula denies, if there are many.
fn denied_parts(formula: Term) -> Option<Vec<Term>> {
    const MANY: usize = 24;
    (*formula.op() == Op::Not)
        .then(|| conjuncts([formula.args()[0]]))
        .filter(|parts| parts.len() >= MANY)
}
