//! `siv merge` joins the shares of `siv verify --shard` into one pack. It believes none unchecked.

use std::path::{Path, PathBuf};

use super::inputs::Inputs;
use super::publish::Publisher;
use super::{Exit, output};
use crate::budget::Budget;
use crate::certificate::check::{Case, Chain, Failure, Prover};
use crate::certificate::{self, Certificate, Share};
use crate::diagnostic::{Diagnostic, Result};
use crate::project::Project;
use crate::text::printable;
use crate::verify;

#[derive(clap::Args)]
#[command(mut_arg("design", |design| design.long("design")))]
pub struct Args {
    /// The certificate.json of each share
    #[arg(required = true, value_name = "CERTIFICATE")]
    certificates: Vec<PathBuf>,
    #[command(flatten)]
    inputs: Inputs,
    /// Where the joint pack goes [default with --faults: siv-out/DESIGN]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: &Args, budget: &Budget) -> Result<Exit> {
    let project = args.inputs.load()?;
    let model = project.model()?;
    let publisher = Publisher::new(&project, &args.inputs, args.out.as_ref(), args.json)?;
    let mut shares = Vec::new();
    for path in &args.certificates {
        match share(path, &project, budget) {
            Ok(share) => shares.push(share),
            Err(Failure::Unusable(error)) => return Err(error),
            Err(Failure::Rejected(reason)) => {
                return Err(Diagnostic::new(format!("{} is refused: {reason}", path.display()))
                    .hint("run that share again, or leave it out and its sets will be unknown"));
            }
            Err(Failure::Undecided(reason)) => {
                let line =
                    format!("Nothing is merged. {} is not checked: {reason}", path.display());
                output::note(printable(&line));
                return Ok(Exit::Undecided);
            }
        }
    }
    let mut analysis = certificate::merge(model, shares);
    analysis.risks = verify::assess(model, &analysis.findings, budget);
    publisher.publish(&[analysis], None)
}

fn share(path: &Path, project: &Project, budget: &Budget) -> Result<Share, Failure> {
    let certificate = Certificate::read_to_check(path)?;
    // None of a share's figures goes into the pack.
    let case = Case::open(&certificate, project, budget)?;
    let checked = case.confirm(&Prover::BuiltIn, Chain::Skip, budget)?;
    Ok(Share { certificate, checked })
}
