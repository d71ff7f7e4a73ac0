//! `siv simulate` runs given inputs, or replays a trace.
