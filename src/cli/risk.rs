//! `siv risk` solves the exact chain.
