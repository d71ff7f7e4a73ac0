//! `siv verify` proves the properties, classifies the faults and writes the certification pack.

use std::path::PathBuf;

use super::inputs::{Inputs, Order};
use super::publish::Publisher;
use super::{Exit, output};
use crate::analysis::Analysis;
use crate::budget::Budget;
use crate::certificate::{self, Certificate, Changes};
use crate::classify::{Mode, Shard};
use crate::diagnostic::Result;
use crate::faults::FaultModel;
use crate::prove::Technique;
use crate::verify::{self, Settings};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    inputs: Inputs,
    /// The largest fault set to analyse
    #[arg(long, value_name = "N|all", default_value = "2")]
    order: Order,
    /// How a set may be proved tolerated
    #[arg(long, value_enum, default_value_t)]
    mode: Mode,
    /// Decide for each cut set whether one fault has to begin before another
    #[arg(long)]
    sequences: bool,
    /// Where the certificate and the reports go [default with --faults: siv-out/DESIGN]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Reuse an earlier analysis, and report what changed
    #[arg(long, value_name = "CERTIFICATE")]
    baseline: Option<PathBuf>,
    /// Exit with 1 if a set that the baseline tolerates no longer is
    #[arg(long, requires = "baseline")]
    fail_on_regression: bool,
    /// Do share I of N; `siv merge` joins the shares
    #[arg(long, value_name = "I/N", requires = "faults")]
    shard: Option<Shard>,
    /// Switch off engines or optimisations of the prover
    #[arg(
        long,
        value_enum,
        value_delimiter = ',',
        value_name = "TECHNIQUE",
        hide_short_help = true
    )]
    without: Vec<Technique>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: &Args, budget: &Budget) -> Result<Exit> {
    let project = args.inputs.load()?;
    project.models.iter().try_for_each(|model| verify::admit(model, args.order.0))?;
    let baseline = args.baseline.as_deref().map(Certificate::read).transpose()?;
    let seeds = baseline
        .as_ref()
        .map(|baseline| project.model().map(|model| certificate::seeds(baseline, model)));
    let settings = Settings {
        order: args.order.0,
        mode: args.mode,
        shard: args.shard.unwrap_or(Shard::WHOLE),
        sequences: args.sequences,
        without: args.without.clone(),
        seeds: seeds.transpose()?.unwrap_or_default(),
    };
    let mut publisher = Publisher::new(&project, &args.inputs, args.out.as_ref(), args.json)?;
    publisher.provenance.shard =
        args.shard.map(|Shard { index, count }| certificate::Shard { index, count });

    let analyses = analyse(&project.models, &settings, budget);
    let changes = baseline.map(|baseline| {
        Changes::new(&baseline, &project.models[0], &analyses[0], &budget.or_grace())
    });
    let exit = publisher.publish(&analyses, changes.as_ref())?;
    let regressed =
        args.fail_on_regression && changes.is_some_and(|changes| changes.is_regression());
    Ok(if regressed { Exit::Fails } else { exit })
}

/// Analyses each main node in turn, with an equal share of the time that is left.
fn analyse(models: &[FaultModel], settings: &Settings, budget: &Budget) -> Vec<Analysis> {
    let bar = output::progress();
    let progress = |done: usize, total: usize, doing: &str| {
        bar.set_length(total as u64);
        bar.set_position(done as u64);
        bar.set_message(crate::text::printable(doing).into_owned());
    };
    let share = |index: usize| budget.part(1.0 / (models.len() - index) as f64);
    models
        .iter()
        .enumerate()
        .map(|(index, model)| verify::run(model, settings, &share(index), &progress))
        .collect()
}
