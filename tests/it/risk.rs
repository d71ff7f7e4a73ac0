//! The exact chain.
