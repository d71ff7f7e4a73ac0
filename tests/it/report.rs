//! The certification pack.
