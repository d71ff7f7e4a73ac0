//! The command line: arguments, files, progress and exit codes. Only this module prints.

mod check;
mod examples;
mod export;
mod init;
mod inputs;
mod merge;
mod output;
mod risk;
mod simulate;

use std::process::ExitCode;

/// How a command ends. The numbers are promised to users' scripts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exit {
    Holds = 0,
    Fails = 1,
    BadInput = 2,
    Undecided = 3,
}

/// Runs the `siv` command.
pub fn main() -> ExitCode {
    ExitCode::from(Exit::BadInput as u8)
}
