//! The fault file, and its injection into a circuit.

mod model;
mod sets;

pub use model::*;
pub use sets::{FaultId, FaultSet, Region};
