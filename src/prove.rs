//! One safety question: does a property hold in every step of every run?
