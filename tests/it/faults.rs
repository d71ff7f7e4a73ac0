//! The fault file.
