//! The Lustre that is read.
