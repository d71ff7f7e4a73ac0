//! `siv export`: writes the model for another tool.

use super::inputs::{Inputs, Order, enabled};
use super::{Exit, output};
use crate::budget::Budget;
use crate::diagnostic::{Diagnostic, Result};
use crate::export;
use crate::faults::{FaultModel, FaultSet, Region};
use crate::report::Hazard;
use crate::verify::{self, Settings};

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
    /// With --format prism, also writes the model's properties to this file
    #[arg(long, value_name = "FILE")]
    properties: Option<std::path::PathBuf>,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
enum Format {
    /// The design with its faults injected, for Kind 2 or JKind
    Lustre,
    /// The exact chain, for PRISM or Storm
    Prism,
    /// The fault trees, for SCRAM and other fault tree tools
    OpenPsa,
}

pub(super) fn run(args: &Args, budget: &Budget) -> Result<Exit> {
    if args.properties.is_some() && args.format != Format::Prism {
        return Err(Diagnostic::new("only a PRISM model has a file of properties")
            .hint("leave out --properties"));
    }
    let project = args.inputs.load()?;
    output::warn(&project.warnings);
    let model = project.model()?;
    let among = if args.only.is_empty() { model.all_faults() } else { enabled(model, &args.only)? };
    let text = match args.format {
        Format::Lustre => export::lustre::write(
            model,
            &Region { among, at_most: args.order.0, excluding: Vec::new() },
        ),
        Format::Prism => chain(args, model, &among, budget)?,
        Format::OpenPsa => fault_trees(args, model, budget)?,
    };
    output::print(&text).map(|()| Exit::Holds)
}

fn chain(args: &Args, model: &FaultModel, among: &FaultSet, budget: &Budget) -> Result<String> {
    let prism = export::prism::write(model, among, budget)?;
    output::warn(&prism.warnings);
    if let Some(path) = &args.properties {
        std::fs::write(path, prism.properties).map_err(|cause| {
            Diagnostic::new(format!("cannot write {}: {cause}", path.display()))
                .hint("check that its folder exists, and that you may write there")
        })?;
    }
    Ok(prism.model)
}

/// The trees are made of cut sets, so this runs the analysis.
fn fault_trees(args: &Args, model: &FaultModel, budget: &Budget) -> Result<String> {
    if model.faults.is_empty() {
        return Err(Diagnostic::new("there are no faults to make a fault tree of")
            .hint("name the fault file with --faults"));
    }
    if !args.only.is_empty() {
        return Err(Diagnostic::new("--only is unsupported with --format open-psa")
            .hint("a fault tree covers every fault of the fault file"));
    }
    let settings = Settings { order: args.order.0, ..Settings::default() };
    let analysis = verify::run(model, &settings, budget, &|_, _, _| ());
    output::warn(&analysis.warnings);
    let hazards = Hazard::all(model, &analysis);
    for hazard in hazards.iter().filter(|hazard| hazard.tree.undeveloped.is_some()) {
        let (name, extent) = (crate::text::printable(hazard.name), hazard.tree.completeness());
        output::note(format!("the tree of {name} is {extent}"));
    }
    Ok(export::open_psa::open_psa(model, &hazards))
}
