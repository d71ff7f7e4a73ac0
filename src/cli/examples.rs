//! `siv examples` writes out the bundled examples.
