//! The upper bound on the risk, from the fault modules alone.
//!
//! It is the probability that the faults leave every region in which the property is proved. Only
//! non-negative terms are summed, and every shortcut for size can only raise the figure.

mod occurrence;
mod repair;
mod structure;

pub use occurrence::{all_steps, occurrence};
pub use structure::Structure;

use crate::budget::Budget;
use crate::faults::{FaultModel, Region};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bound {
    pub probability: f64,
    pub repair_credited: bool,
}

/// `lasting` are proved with each fault counted from its first occurrence on. `concurrent` is proved
/// with a fault that has `repair` or `proof_test` counted only while it is active.
///
/// The error says why there is no figure.
pub fn upper_bound(
    model: &FaultModel,
    lasting: &[Region],
    concurrent: Option<&Region>,
    budget: &Budget,
) -> Result<Bound, String> {
    let unrepaired = occurrence::failure(model, &Structure::new(model, lasting, budget))?;
    let repaired = concurrent.and_then(|region| repair::failure(model, region, budget).ok());
    let credited = repaired.filter(|&repaired| repaired < unrepaired);
    let rounding = 1.0 + 8.0 * (model.faults.len() + 4) as f64 * f64::EPSILON;
    Ok(Bound {
        probability: (credited.unwrap_or(unrepaired) * rounding).min(1.0),
        repair_credited: credited.is_some(),
    })
}

#[cfg(test)]
mod tests;
