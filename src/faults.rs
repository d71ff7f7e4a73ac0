//! The fault file, and its injection into a circuit.
//!
//! Text becomes a `document` of keys and values, and that a [`FaultFile`], which knows no design.
//! Injection finds each target in a circuit, wraps its wire in an effect, and last applies the rules
//! on assumptions.

mod assumptions;
mod chance;
mod channels;
mod common_cause;
mod document;
mod effect;
mod fault_node;
mod file;
mod inject;
mod kind;
mod mode;
mod model;
mod quantity;
mod sets;
mod settings;
pub mod sheet;
mod starter;
mod target;
mod values;

pub use file::FaultFile;
pub use model::*;
pub use sets::{FaultId, FaultSet, Region};
pub use starter::starter;

#[cfg(test)]
mod tests;
