//! A design as transition systems over shared terms, and the exact simulator.
//!
//! A design takes three forms. A [`Node`] is one definition, with its calls. A [`Circuit`] is a main
//! node with every call expanded and every signal still named. A [`System`] is what is left when the
//! names are substituted away: registers and constraints.

mod circuit;
mod digest;
mod flatten;
mod limits;
mod node;
mod op;
mod proof;
mod simulate;
mod system;
mod term;
mod types;
mod unroll;
mod value;
mod walk;

pub use circuit::{Circuit, Condition, Instance, InstanceId, Purpose, display_name};
pub use digest::Digests;
pub use limits::{Limit, Limits, conjuncts};
pub use node::{ASSUMED, Call, Claim, ClaimKind, Node, Role, Variable};
pub use op::{Op, Sort};
pub use proof::{Obligation, Proof};
pub use simulate::{FunctionEntry, Run, Simulator, Trace};
pub use system::{Register, System};
pub use term::Term;
pub use types::{EnumType, Type};
pub use unroll::Unroller;
pub use value::{Integer, Number, Value, parse_number, show_number};
pub use walk::{Substitution, post_order, variables};

/// An ordered map with a fast hash. Iteration follows insertion, so runs repeat.
pub type Map<K, V> = indexmap::IndexMap<K, V, rustc_hash::FxBuildHasher>;
/// The set that goes with [`Map`].
pub type Set<T> = indexmap::IndexSet<T, rustc_hash::FxBuildHasher>;
