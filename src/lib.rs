//! Fault tolerance proofs, cut sets and residual risk for synchronous designs in Lustre.

mod analysis;
mod budget;
mod certificate;
mod diagnostic;
mod evidence;
mod faults;
mod lustre;
mod model;
mod prove;
mod report;
mod risk;
mod solver;
mod text;

#[doc(hidden)]
pub mod cli;
mod export;
