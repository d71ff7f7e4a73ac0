//! Fault tolerance proofs, cut sets and residual risk for synchronous designs in Lustre.
//!
//! Name the [`Files`], load them as a [`Design`], verify it, and read the [`Results`]:
//!
//! ```
#![doc = include_str!("../examples/altimeter.rs")]
//! ```
//!
//! Formulas are interned for the life of the process, so the memory of each distinct design stays taken.

mod analysis;
mod api;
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

pub use api::{Checked, Class, Design, Files, Options, Property, Results};
pub use classify::Mode;
pub use diagnostic::Diagnostic;

/// The binary's entry point. It is no part of the library's interface.
#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod fuzz;
