//! `siv init` writes a fault file to start from.
