//! A small incremental interface over the solvers. Every variable of a term is a free constant.
//!
//! Z3 and varisat are the solvers that verdicts rest on. An answer that they do not give in full,
//! such as `unknown` or a model with an irrational number, is a [`StopReason`].

pub mod cnf;
pub mod linear;
mod native;
#[cfg(test)]
pub mod random;
pub mod ratio;
pub mod steps;
mod watchdog;
mod z3;

pub use self::native::Lit;
pub use self::z3::{Solver, z3_version};
use crate::budget::{Budget, StopReason};
use crate::model::Term;

/// Whether the formulas contradict each other: one plain query in a fresh solver.
pub fn unsat(formulas: &[Term], budget: &Budget) -> Result<bool, StopReason> {
    if formulas.iter().any(|formula| formula.is_false()) {
        return Ok(true);
    }
    let mut solver = Solver::new(budget);
    formulas.iter().for_each(|&formula| solver.assert(formula));
    Ok(!solver.check(&[])?)
}
