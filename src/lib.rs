//! Fault tolerance proofs, cut sets and residual risk for synchronous designs in Lustre.

mod budget;
mod diagnostic;
mod faults;
mod lustre;
mod model;
mod prove;
mod risk;
mod solver;
mod text;

#[doc(hidden)]
pub mod cli;
mod export;
