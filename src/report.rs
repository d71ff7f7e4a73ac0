//! Results as documents for people and for other tools.
