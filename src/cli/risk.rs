//! `siv risk` solves the exact chain, with no proof search.

mod plot;
mod show;
mod sweep;

use std::path::PathBuf;
use std::sync::Arc;

use self::sweep::Sweep;
use super::inputs::{Inputs, enabled};
use super::{Exit, output};
use crate::analysis::{Risk, judge_risk};
use crate::budget::Budget;
use crate::diagnostic::{Diagnostic, Result, Warning};
use crate::faults::{FaultModel, Measure};
use crate::model::{Condition, Purpose, Set};
use crate::risk::exact::{self, Exact, Explorer, Measured, Query, Reduction};
use crate::risk::{self, Refusal};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    inputs: Inputs,
    /// Enables just these faults; `none` for no fault
    #[arg(long, value_name = "F1,F2", value_delimiter = ',')]
    only: Option<Vec<String>>,
    /// Computes just this property, and others that are named
    #[arg(long, value_name = "NAME")]
    property: Vec<String>,
    /// Computes just this measure, and others that are named
    #[arg(long, value_name = "NAME")]
    measure: Vec<String>,
    /// Adds the figures for each fault and each pair, with only those enabled
    #[arg(long, conflicts_with_all = ["sweep", "csv"])]
    by_fault: bool,
    /// Varies what --set can set, or `mission`: N=2,3,4, or F1.rate=1e-6/h..1e-3/h:7 for 7 values
    /// on a logarithmic scale. Several make a grid
    #[arg(long, value_name = "NAME=VALUES", value_parser = Sweep::parse)]
    sweep: Vec<Sweep>,
    /// Adds the probability over time
    #[arg(long, conflicts_with = "csv")]
    curve: bool,
    /// Leaves out the mean time to the hazard
    #[arg(long)]
    no_mttf: bool,
    /// Writes one JSON document
    #[arg(long)]
    json: bool,
    /// Writes a table in CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Draws the sweep, or else the probability over time, as SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// The plot's horizontal axis: a swept name, a property or a measure [default: the last swept]
    #[arg(long, value_name = "NAME", requires_all = ["plot", "sweep"])]
    plot_x: Option<String>,
    /// A property or a measure for the plot's vertical axis [default: the properties]
    #[arg(long, value_name = "NAME", requires_all = ["plot", "sweep"])]
    plot_y: Vec<String>,
    /// Refuses a chain with more states than this
    #[arg(long, value_name = "N", default_value_t = Query::large().limits.states)]
    max_states: usize,
    /// Refuses a chain that would take more memory than this many MiB
    #[arg(long, value_name = "N", default_value_t = Query::large().limits.bytes >> 20)]
    max_mib: usize,
    /// Switches off a reduction, which must change no figure
    #[arg(long, value_name = "REDUCTION", value_delimiter = ',')]
    without: Vec<Reduction>,
}

/// The figures for one setting of the swept names.
struct Point {
    settings: Vec<(String, String)>,
    properties: Vec<Hazard>,
    measures: Vec<(String, Result<Measured, Refusal>)>,
}

struct Hazard {
    name: String,
    exact: Result<Exact, Refusal>,
    /// The requirement's `max_probability`, and whether it is met.
    limit: Option<(f64, Option<bool>)>,
    by_fault: Vec<(Vec<String>, Result<Exact, Refusal>)>,
}

pub(super) fn run(args: &Args, budget: &Budget) -> Result<Exit> {
    if args.inputs.faults.is_none() {
        let problem =
            Diagnostic::new("`siv risk` needs a fault file, for the mission and the rates");
        return Err(problem.hint("name it with --faults FILE"));
    }
    let (mut explorer, mut points, mut warnings) = (Explorer::default(), Vec::new(), Vec::new());
    for settings in sweep::grid(&args.sweep)? {
        // The first point says why the time ran out, and the others would only repeat it.
        if !points.is_empty() && budget.check().is_err() {
            output::note("the sweep was cut short");
            break;
        }
        let project = sweep::applied(&args.inputs, &settings).load()?;
        points.push(args.solve(project.model()?, settings, &mut explorer, budget)?);
        warnings.extend(project.warnings);
        let mut seen = Set::default();
        warnings.retain(|warning: &Warning| seen.insert(warning.to_string()));
    }
    output::warn(&warnings);

    let refusals: Vec<&Refusal> = points.iter().flat_map(Point::refusals).collect();
    let figures: usize = points.iter().map(|p| p.properties.len() + p.measures.len()).sum();
    let is_input = |refusal: &&Refusal| matches!(refusal, Refusal::Input(_));
    if refusals.len() == figures && refusals.iter().all(is_input) {
        return Err(refusals[0].clone().into());
    }
    let reasons = refusals.iter().map(|&refusal| Diagnostic::from(refusal.clone()).to_string());
    reasons.collect::<Set<_>>().iter().for_each(output::note);

    if args.json {
        output::print_json(&show::json(&points, explorer.explorations, &warnings))?;
    } else if args.csv {
        output::print(&show::csv(&points))?;
    } else {
        output::print(&show::text(&points, args.curve))?;
    }
    if let Some(path) = &args.plot {
        let svg = plot::draw(&points, args.plot_x.as_deref(), &args.plot_y)?;
        std::fs::write(path, svg).map_err(|cause| {
            Diagnostic::new(format!("cannot write {}: {cause}", path.display()))
                .hint("check that its folder exists, and that you may write there")
        })?;
    }

    let judged = |wanted| {
        points.iter().flat_map(|p| &p.properties).any(|h| h.limit.is_some_and(|l| l.1 == wanted))
    };
    let is_whole = points.len() == args.sweep.iter().map(|s| s.values.len()).product::<usize>();
    Ok(if judged(Some(false)) {
        Exit::Fails
    } else if refusals.iter().any(is_input) {
        Exit::BadInput
    } else if judged(None) || !refusals.is_empty() || !is_whole {
        Exit::Undecided
    } else {
        Exit::Holds
    })
}

impl Args {
    fn solve(
        &self,
        model: &FaultModel,
        settings: Vec<(String, String)>,
        explorer: &mut Explorer,
        budget: &Budget,
    ) -> Result<Point> {
        let (properties, measures) = self.selected(model)?;
        let bar = output::progress();
        let mut query = Query {
            only: self.only.as_ref().map(|names| enabled(model, names)).transpose()?,
            mttf: !self.no_mttf,
            curve: self.curve || (self.plot.is_some() && self.sweep.is_empty()),
            without: self.without.clone(),
            progress: Some(Arc::new(move |message| bar.set_message(message))),
            ..Query::large()
        };
        query.limits.states = self.max_states;
        query.limits.bytes = self.max_mib.saturating_mul(1 << 20);

        let terms: Vec<_> = properties.iter().map(|property| property.term).collect();
        let sets = match self.by_fault {
            true => {
                query.only.clone().unwrap_or_else(|| model.all_faults()).singles_and_pairs(None)
            }
            false => Vec::new(),
        };
        let hazard = |(property, exact): (&&Condition, Result<Exact, Refusal>)| {
            let requirements = model.requirements.iter().filter(|r| r.property == property.name);
            let limit = requirements.filter_map(|r| r.max_probability).reduce(f64::min);
            let by_fault = exact::by_fault_set(model, property.term, &sets, &query, budget);
            Hazard {
                name: property.name.clone(),
                limit: limit.map(|limit| (limit, meets(&exact, limit))),
                by_fault: sets.iter().map(|set| model.names(set)).zip(by_fault).collect(),
                exact,
            }
        };
        let solved = explorer.solve(model, &terms, &query, budget);
        let measured = |m: &&Measure| (m.name.clone(), explorer.measure(model, m, &query, budget));
        Ok(Point {
            settings,
            properties: properties.iter().zip(solved).map(hazard).collect(),
            measures: measures.iter().map(measured).collect(),
        })
    }

    /// Those that are named, or else all that the fault file asks about.
    fn selected<'a>(
        &self,
        model: &'a FaultModel,
    ) -> Result<(Vec<&'a Condition>, Vec<&'a Measure>)> {
        if self.property.is_empty() && self.measure.is_empty() {
            let mut properties = risk::properties(model);
            // Long-run measures need no mission, and are then all that can be meant.
            if model.schedule.mission.is_none()
                && model.requirements.is_empty()
                && !model.measures.is_empty()
            {
                properties.clear();
            }
            if properties.is_empty() && model.measures.is_empty() {
                let main = &model.circuit.main().node;
                return Err(Diagnostic::at(&main.span, format!("`{}` has no property", main.name))
                    .hint("declare one with --%PROPERTY, or add a [[measure]] to the fault file"));
            }
            return Ok((properties, model.measures.iter().collect()));
        }
        let measure = |name: &String| {
            model.measures.iter().find(|measure| measure.name == *name).ok_or_else(|| {
                Diagnostic::new(format!("the fault file has no measure `{name}`"))
                    .suggest(name, model.measures.iter().map(|measure| &measure.name))
            })
        };
        let properties = self.property.iter().map(|name| property(model, name));
        Ok((
            properties.collect::<Result<_>>()?,
            self.measure.iter().map(measure).collect::<Result<_>>()?,
        ))
    }
}

impl Point {
    fn refusals(&self) -> impl Iterator<Item = &Refusal> {
        let properties = self.properties.iter().filter_map(|hazard| hazard.exact.as_ref().err());
        properties.chain(self.measures.iter().filter_map(|(_, measured)| measured.as_ref().err()))
    }
}

fn meets(exact: &Result<Exact, Refusal>, limit: f64) -> Option<bool> {
    let risk = Risk {
        upper_bound: Err("no proof was searched for".into()),
        repair_credited: false,
        exact: exact.clone().map(Into::into).map_err(|refusal| refusal.to_string()),
        by_set: Vec::new(),
    };
    judge_risk(Some(&risk), limit).0
}

fn property<'a>(model: &'a FaultModel, name: &str) -> Result<&'a Condition> {
    let known = || model.circuit.conditions(Purpose::Prove);
    known().find(|condition| condition.name == name).ok_or_else(|| {
        Diagnostic::new(format!("the design has no property `{name}`"))
            .suggest(name, known().map(|condition| &condition.name))
    })
}
