//! `siv simulate`: runs given inputs and fault times, or replays a trace.

use std::path::{Path, PathBuf};

use super::inputs::{Inputs, assignment};
use super::{Exit, output};
use crate::budget::Budget;
use crate::certificate::trace::TraceFile;
use crate::diagnostic::{Diagnostic, Result, Source, Warning};
use crate::faults::FaultModel;
use crate::model::Trace;
use crate::project::Project;
use crate::simulation::{Recording, Scenario, Selection, Window, render};

/// The length of a run for which no file gives one.
const DEFAULT_STEPS: usize = 10;

#[derive(clap::Args, Debug)]
pub struct Args {
    #[command(flatten)]
    design: Inputs,
    /// A CSV file with a column for each input and a row for each step
    #[arg(long, value_name = "FILE")]
    inputs: Option<PathBuf>,
    /// The number of steps [default: the rows of --inputs, else 10]
    #[arg(long, value_name = "N")]
    steps: Option<usize>,
    /// Makes a fault active from a step on (F1@3), or in some steps (F1@3..5)
    #[arg(long, value_name = "FAULT@STEPS")]
    fault: Vec<Window>,
    /// Holds an input, or the free value of a fault, at one value (speed=3, F1=-200)
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    value: Vec<(String, String)>,
    /// Replays a trace that `siv verify` has saved
    #[arg(long, value_name = "FILE", conflicts_with_all = ["inputs", "steps", "fault", "value"])]
    replay: Option<PathBuf>,
    /// Also shows these variables, or all those of these calls
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    show: Vec<String>,
    /// Shows every variable
    #[arg(long, conflicts_with = "show")]
    all: bool,
    /// How to write the run
    #[arg(long, value_enum, default_value_t = Format::Table)]
    format: Format,
    /// Writes one JSON document
    #[arg(long, conflicts_with = "format")]
    json: bool,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug)]
enum Format {
    Table,
    Csv,
    Vcd,
}

pub(super) fn run(args: &Args, _budget: &Budget) -> Result<Exit> {
    let project = args.design.load()?;
    let (model, trace, warnings) = match &args.replay {
        Some(path) => replay(&project, path)?,
        None => scenario(project.model()?, args)?,
    };
    let selection = if args.all { Selection::Everything } else { Selection::Named(&args.show) };
    let mut recording = Recording::new(model, &trace, selection)?;
    recording.warnings.extend(warnings.into_iter().chain(project.warnings.iter().cloned()));
    output::warn(&recording.warnings);
    match args.format {
        _ if args.json => output::print_json(&render::json(&recording))?,
        Format::Table => output::print(&render::table(&recording))?,
        Format::Csv => output::print(&render::csv(&recording))?,
        Format::Vcd => output::print(&render::vcd(&recording))?,
    }
    Ok(match recording.broken {
        _ if recording.has_failure() => Exit::Fails,
        Some(_) => Exit::Undecided,
        None => Exit::Holds,
    })
}

type Run<'a> = (&'a FaultModel, Trace, Vec<Warning>);

fn replay<'a>(project: &'a Project, path: &Path) -> Result<Run<'a>> {
    let file = TraceFile::read(path)?;
    let model = project.models.iter().find(|model| model.circuit.main().node.name == file.main);
    let model = model.ok_or_else(|| {
        Diagnostic::new(format!(
            "the trace is of the node `{}`, which is no main node here",
            file.main
        ))
        .hint("give the design that it was found in, and name the node with --main")
    })?;
    Ok((model, file.trace(model)?, Vec::new()))
}

fn scenario<'a>(model: &'a FaultModel, args: &Args) -> Result<Run<'a>> {
    let mut scenario = Scenario::new(model);
    if let Some(path) = &args.inputs {
        scenario.read_sheet(&Source::read(path)?, &Recording::names(model))?;
    }
    if args.steps.is_some() || args.inputs.is_none() {
        scenario.resize(args.steps.unwrap_or(DEFAULT_STEPS))?;
    }
    args.value.iter().try_for_each(|(name, value)| scenario.hold(name, value))?;
    args.fault.iter().try_for_each(|window| scenario.activate(window))?;
    let (trace, warnings) = scenario.finish()?;
    Ok((model, trace, warnings))
}
