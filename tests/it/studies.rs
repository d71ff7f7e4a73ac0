//! The published case studies.
