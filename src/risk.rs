//! Residual risk: the bound from the fault modules, and the exact chain.

pub mod dense;
