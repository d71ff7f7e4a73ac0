//! What a verdict rests on, and the plain queries that confirm it.
//!
//! The search produces these values and the certificate checker tests them. Everything here is
//! trusted, so it imports nothing from the search. A class is never stored: it follows from the
//! evidence, in [`Finding::class`].

mod component;
mod cover;
mod finding;
mod hashes;
mod lemma;
mod scope;
mod witness;

pub use component::{Component, PortRole, Splitter};
pub use cover::{Argument, Composition, Cover, Premise, dataflow_order, glue, goal_term};
pub use finding::{Class, Finding, Method, Open, Precedence};
pub use hashes::{circuit_hash, node_hashes};
pub use lemma::{Lemma, Monitor, Origin, ProvedLemma, first_step};
pub use scope::{Abstraction, Question, Rule, Scope, may};
pub use witness::{Replayer, Witness};
