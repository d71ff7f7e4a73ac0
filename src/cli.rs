//! The command line: arguments, files, progress and exit codes. Only this module prints.

mod check;
mod examples;
mod export;
mod init;
mod inputs;
mod interface;
mod limits;
mod merge;
mod output;
mod pack;
mod publish;
mod risk;
mod simulate;
mod verify;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::budget::Budget;
use crate::diagnostic::{Diagnostic, Result};

/// Proves which faults a Lustre design tolerates, and computes the risk that is left.
#[derive(Parser)]
#[command(name = "siv", version, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    limits: limits::Limits,
}

const EXIT_CODES: &str =
    "Exit codes: 0 all holds, 1 something fails, 2 bad usage or input, 3 something is undecided.";

#[derive(Subcommand)]
enum Command {
    /// Prove the properties; with faults, classify them, bound the risk and write the certificate
    Verify(verify::Args),
    /// Solve the exact chain, with no proof search
    Risk(risk::Args),
    /// Check a certificate, with no proof search
    Check(check::Args),
    /// Join the shares of `siv verify --shard` into one pack
    Merge(merge::Args),
    /// Generate one component's safety interface
    Interface(interface::Args),
    /// Run given inputs and fault times, or replay a trace
    Simulate(simulate::Args),
    /// Write the model for another tool
    Export(export::Args),
    /// Write a fault file to start from
    Init(init::Args),
    /// Write out the bundled examples
    Examples(examples::Args),
    /// Write completions for a shell
    Completions { shell: clap_complete::Shell },
    /// Write the manual pages into a folder
    Man { folder: std::path::PathBuf },
}

/// How a command ends. The numbers are promised to users' scripts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exit {
    Holds = 0,
    Fails = 1,
    BadInput = 2,
    Undecided = 3,
}

impl From<Option<bool>> for Exit {
    fn from(outcome: Option<bool>) -> Exit {
        outcome.map_or(Exit::Undecided, |holds| if holds { Exit::Holds } else { Exit::Fails })
    }
}

/// Runs the `siv` command.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let searches =
        matches!(cli.command, Command::Verify(_) | Command::Interface(_) | Command::Export(_));
    let ending = cli
        .limits
        .apply(searches)
        .and_then(|budget| crate::threads::with_deep_stack(|| run(&cli.command, &budget)));
    let exit = ending.unwrap_or_else(|error| {
        output::note(error);
        Exit::BadInput
    });
    // SAFETY: `_exit` has no preconditions, and all output is flushed. A normal exit would run Z3's
    // destructors under the solver threads that lost a race and are still at work.
    unsafe { libc::_exit(exit as i32) }
}

fn run(command: &Command, budget: &Budget) -> Result<Exit> {
    match command {
        Command::Verify(args) => verify::run(args, budget),
        Command::Risk(args) => risk::run(args, budget),
        Command::Check(args) => check::run(args, budget),
        Command::Merge(args) => merge::run(args, budget),
        Command::Interface(args) => interface::run(args, budget),
        Command::Simulate(args) => simulate::run(args, budget),
        Command::Export(args) => export::run(args, budget),
        Command::Init(args) => init::run(args, budget),
        Command::Examples(args) => examples::run(args, budget),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "siv", &mut script);
            output::print(&String::from_utf8_lossy(&script)).map(|()| Exit::Holds)
        }
        Command::Man { folder } => (std::fs::create_dir_all(folder))
            .and_then(|()| clap_mangen::generate_to(Cli::command(), folder))
            .map(|()| Exit::Holds)
            .map_err(|cause| {
                Diagnostic::new(format!("cannot write into {}: {cause}", folder.display()))
            }),
    }
}
