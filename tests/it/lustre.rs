//! The language, the simulator and the Lustre export, through the command line.

mod export;
mod folders;
mod limits;
mod meaning;
mod mutation;
mod refusals;
mod simulate;
