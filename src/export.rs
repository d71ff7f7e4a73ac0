//! The model in the formats of other tools.

pub mod lustre;
pub mod open_psa;
pub mod prism;
