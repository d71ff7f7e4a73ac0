//! One run of a design with its faults, from values that the user gives.
//!
//! A [`Scenario`] gathers those values into a trace, a [`Recording`] is what the exact simulator makes
//! of it, and `render` writes that out.

mod recording;
pub mod render;
mod scenario;
mod sheet;

pub use recording::{Recording, Selection};
pub use scenario::{Scenario, Window};
