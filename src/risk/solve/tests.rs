//! Each method against the others.
