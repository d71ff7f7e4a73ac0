//! `siv export`: writes the model for another tool.

use super::inputs::{Inputs, Order};
use super::{Exit, output};
use crate::budget::Budget;
use crate::diagnostic::{Diagnostic, Result};
use crate::export;
use crate::faults::{FaultModel, FaultSet, Region};

#[derive(clap::Args, Debug)]
pub struct Args {
    #[command(flatten)]
    inputs: Inputs,
    /// The language to write
    #[arg(long, value_enum)]
    format: Format,
    /// The most faults that may occur together
    #[arg(long, value_name = "N|all", default_value = "2")]
    order: Order,
    /// Lets only these faults occur
    #[arg(long, value_name = "F1,F2", value_delimiter = ',')]
    only: Vec<String>,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
enum Format {
    /// The design with its faults injected, for Kind 2 or JKind
    Lustre,
}

pub(super) fn run(args: &Args, _budget: &Budget) -> Result<Exit> {
    let project = args.inputs.load()?;
    output::warn(&project.warnings);
    let model = project.model()?;
    let among = enabled(model, &args.only)?;
    let text = match args.format {
        Format::Lustre => export::lustre::write(
            model,
            &Region { among, at_most: args.order.0, excluding: Vec::new() },
        ),
    };
    output::print(&text).map(|()| Exit::Holds)
}

fn enabled(model: &FaultModel, only: &[String]) -> Result<FaultSet> {
    let find = |name: &String| {
        model.find_fault(name.trim()).ok_or_else(|| {
            Diagnostic::new(format!("--only: there is no fault `{name}`"))
                .hint("name the fault file with --faults")
                .suggest(name, model.faults.iter().map(|fault| &fault.name))
        })
    };
    if only.is_empty() { Ok(model.all_faults()) } else { only.iter().map(find).collect() }
}
