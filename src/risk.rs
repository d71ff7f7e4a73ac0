//! Residual risk: the bound from the fault modules, and the exact chain.

pub mod bound;
pub mod dense;
