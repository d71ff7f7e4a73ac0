//! The certificate: its format, its checker, and its reuse as a baseline.
