//! Results as documents for people and for other tools.

pub mod json;
pub mod terminal;
