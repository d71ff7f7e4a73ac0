//! Fault tolerance proofs, cut sets and residual risk for synchronous designs in Lustre.

mod analysis;
mod budget;
mod certificate;
mod classify;
mod compose;
mod diagnostic;
mod evidence;
mod explain;
mod export;
mod faults;
mod interface;
mod lustre;
mod model;
mod project;
mod prove;
mod report;
mod risk;
mod simulation;
mod solver;
mod text;
mod threads;
mod verify;

#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod fuzz;
