//! `siv check`: confirms a certificate against the user's own files, with no proof search.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::inputs::Inputs;
use super::{Exit, output};
use crate::budget::Budget;
use crate::certificate::check::{Case, Chain, Failure, Prover, Summary, smtlib};
use crate::certificate::{Certificate, Provenance};
use crate::diagnostic::{Diagnostic, Result};
use crate::faults::FaultModel;
use crate::model::Obligation;
use crate::project::Project;
use crate::text::printable;

#[derive(clap::Args)]
pub struct Args {
    /// The certificate.json that `siv verify` wrote
    certificate: PathBuf,
    #[command(flatten)]
    inputs: Inputs,
    /// Decide every obligation with this SMT-LIB solver, which gets a file as its last argument
    #[arg(long, value_name = "COMMAND", value_parser = command)]
    solver: Option<Prover>,
    /// Write each obligation to this folder, as an .smt2 file that must be unsat
    #[arg(long, value_name = "DIR")]
    emit_smtlib: Option<PathBuf>,
    /// Do not solve the exact chain again; its figures are only held against the bound
    #[arg(long)]
    skip_chain: bool,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Document<'a> {
    schema: u32,
    /// `holds`, `rejected` or `undecided`.
    result: &'static str,
    reason: Option<&'a str>,
    /// The files and options that the certificate was held against.
    applied: &'a Provenance,
    #[serde(flatten)]
    summary: Option<&'a Summary>,
}

pub(super) fn run(args: &Args, budget: &Budget) -> Result<Exit> {
    let project = args.inputs.load()?;
    let applied = args.inputs.provenance();
    let outcome = check(args, &project, budget);
    let (exit, result, reason) = match &outcome {
        Ok(_) => (Exit::Holds, "holds", None),
        Err(Failure::Rejected(reason)) => (Exit::Fails, "rejected", Some(&**reason)),
        Err(Failure::Undecided(reason)) => (Exit::Undecided, "undecided", Some(&**reason)),
        Err(Failure::Unusable(error)) => return Err(error.clone()),
    };
    if let Some(reason) = reason {
        output::note(format!("The certificate is {result}: {}", printable(reason)));
    }
    let summary = outcome.as_ref().ok();
    if args.json {
        output::print_json(&Document { schema: 1, result, reason, applied: &applied, summary })?;
    } else if let Some(summary) = summary {
        let subject = printable(&applied.to_string()).into_owned();
        output::print(&format!("The certificate holds for {subject}\n{summary}"))?;
    }
    Ok(exit)
}

fn check(args: &Args, project: &Project, budget: &Budget) -> Result<Summary, Failure> {
    let certificate = read(&args.certificate)?;
    // A design may have several main nodes, and a certificate speaks of one.
    let named = |model: &&FaultModel| model.circuit.main().node.name == certificate.main();
    let model = project.models.iter().find(named).unwrap_or(&project.models[0]);
    let case = open(&certificate, model, &args.inputs, budget)?;
    if let Some(folder) = &args.emit_smtlib {
        emit(case.obligations(), folder).map_err(|cause| {
            let error = Diagnostic::new(format!("cannot write to {}: {cause}", folder.display()));
            Failure::Unusable(
                error.hint("check that the disk has room and that you may write there"),
            )
        })?;
    }
    let chain = if args.skip_chain { Chain::Skip } else { Chain::Solve };
    Ok(case.confirm(&args.solver.clone().unwrap_or_default(), chain, budget)?.summary)
}

/// A file that cannot be opened is the user's slip. Whatever is wrong with its content is a rejection.
pub(super) fn read(path: &Path) -> Result<Certificate, Failure> {
    Certificate::read(path).map_err(|error| match !path.is_dir() && File::open(path).is_ok() {
        true => Failure::Rejected(error.message().into()),
        false => Failure::Unusable(error),
    })
}

/// The options in a certificate are never applied, since they could change any rate or constant. When
/// they may be why it is refused, the user is told of them.
pub(super) fn open<'a>(
    certificate: &'a Certificate,
    model: &'a FaultModel,
    inputs: &Inputs,
    budget: &Budget,
) -> Result<Case<'a>, Failure> {
    let (recorded, applied) = (&certificate.provenance, inputs.provenance());
    Case::open(certificate, model, budget).map_err(|failure| match failure {
        Failure::Rejected(reason) if recorded.to_string() != applied.to_string() => {
            Failure::Rejected(format!(
                "{reason}. It says that it was made from {recorded}; check it with the same"
            ))
        }
        failure => failure,
    })
}

fn emit(obligations: &[Obligation], folder: &Path) -> std::io::Result<()> {
    fs::create_dir_all(folder)?;
    let mut files = obligations.iter().zip(smtlib::file_names(obligations));
    files
        .try_for_each(|(obligation, name)| fs::write(folder.join(name), smtlib::script(obligation)))
}

/// Splits as a shell would. No shell is run.
fn command(text: &str) -> Result<Prover, String> {
    let mut words = shell_words::split(text).map_err(|cause| cause.to_string())?.into_iter();
    let program = words.next().ok_or("name a program, as in --solver cvc5")?;
    Ok(Prover::External { program, args: words.collect() })
}
