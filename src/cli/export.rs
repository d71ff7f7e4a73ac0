//! `siv export` writes the model for another tool.
