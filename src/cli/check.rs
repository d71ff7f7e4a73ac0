//! `siv check`: confirms a certificate against the user's own files, with no proof search.

use std::fs;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::inputs::{Inputs, Order};
use super::{Exit, output};
use crate::budget::Budget;
use crate::certificate::check::{Case, Chain, Failure, Prover, Summary, smtlib};
use crate::certificate::{Certificate, Provenance};
use crate::diagnostic::{Diagnostic, Result};
use crate::model::Obligation;
use crate::project::Project;
use crate::text::printable;

#[derive(clap::Args)]
pub struct Args {
    /// The certificate.json that `siv verify` wrote
    certificate: PathBuf,
    #[command(flatten)]
    inputs: Inputs,
    /// Refuse a certificate that was made with a lower --order
    #[arg(long, value_name = "N|all")]
    order: Option<Order>,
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
    let applied = Provenance::of(&project.request);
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
    let certificate = Certificate::read_to_check(&args.certificate)?;
    if let (Some(Order(wanted)), Some(stated)) = (args.order, certificate.order())
        && wanted.is_none_or(|wanted| wanted > stated)
    {
        return Err(format!("it speaks of fault sets only up to order {stated}").into());
    }
    let case = Case::open(&certificate, project, budget)?;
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
