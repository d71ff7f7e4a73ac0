//! The library's whole public surface: load, verify, read the results, check.

use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::analysis::Analysis;
use crate::budget::Budget;
use crate::certificate::check::{Case, Chain, Failure, Prover};
use crate::certificate::{Certificate, Provenance};
use crate::classify::Mode;
use crate::diagnostic::{Diagnostic, Result};
use crate::evidence::{self, Finding};
use crate::faults::FaultModel;
use crate::project::{Project, Request};
use crate::{threads, verify};

/// The files of a design, and what overrides them.
#[derive(Clone, Debug)]
pub struct Files(Request);

/// A design with its faults, read and checked.
pub struct Design(Project);

/// How far and how long to search.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The largest fault set to analyse, or `None` for all. The default is 2.
    pub order: Option<usize>,
    /// How a set may be proved tolerated.
    pub mode: Mode,
    /// What is undecided by then is unknown. The default is 600 s.
    pub timeout: Duration,
}

/// What [`Design::verify`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Results {
    /// `Some(true)` if every property holds without faults and every requirement is met,
    /// `Some(false)` if one fails, and else `None`.
    pub holds: Option<bool>,
    /// The declared properties, and the contract and range obligations.
    pub properties: Vec<Property>,
    /// Each warning, as the command line would show it.
    pub warnings: Vec<String>,
    /// The text of `certificate.json`.
    pub certificate: String,
}

/// The results for one property.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Property {
    /// Its name in the design.
    pub name: String,
    /// Whether it holds without faults; `None` if that is unknown.
    pub valid: Option<bool>,
    /// Each single fault and pair within the order, by the faults' names, with its class.
    pub fault_sets: Vec<(Vec<String>, Class)>,
    /// The minimal cut sets.
    pub cut_sets: Vec<Vec<String>>,
    /// Whether no cut set within the order is missing.
    pub cut_sets_complete: bool,
    /// The probability that a cut set, or a set of which nothing is proved, occurs within the mission.
    pub upper_bound: Option<f64>,
    /// The exact probability of the hazard within the mission, where the chain is small.
    pub probability: Option<f64>,
}

/// What is known about a set of faults.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Class {
    /// The property holds in every run in which only these faults occur.
    Tolerated,
    /// A replayed run breaks the property.
    NonTolerated,
    /// Neither was shown, for this reason.
    Unknown(String),
}

/// What [`Design::check`] found, in words for a person.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Checked {
    /// The certificate holds; the text says what its evidence shows.
    Holds(String),
    /// It is false, damaged or for other files; the text names the failing item.
    Rejected(String),
    /// Time ran out, or the solver gave up.
    Undecided(String),
}

impl Default for Options {
    fn default() -> Self {
        Options { order: Some(2), mode: Mode::Auto, timeout: verify::DEFAULT_TIME }
    }
}

impl Files {
    /// A Lustre design, without faults.
    pub fn new(design: impl Into<PathBuf>) -> Files {
        Files(Request { design: design.into(), ..Request::default() })
    }

    /// As `--faults`.
    pub fn faults(mut self, path: impl Into<PathBuf>) -> Files {
        self.0.faults = Some(path.into());
        self
    }

    /// As `--main`.
    pub fn main(mut self, node: impl Into<String>) -> Files {
        self.0.main = Some(node.into());
        self
    }

    /// As `--set NAME=VALUE`.
    pub fn set(mut self, name: impl Into<String>, value: impl Into<String>) -> Files {
        self.0.set.push((name.into(), value.into()));
        self
    }

    /// Reads the files.
    ///
    /// # Errors
    /// If one cannot be read or is not valid, or if the design has several main nodes.
    pub fn load(&self) -> Result<Design, Diagnostic> {
        let project = threads::with_deep_stack(|| Project::load(&self.0))?;
        project.model()?;
        Ok(Design(project))
    }
}

impl Design {
    /// Does what `siv verify` does, and writes no file.
    ///
    /// # Errors
    /// If there are too many fault sets to list, or the worker threads cannot be started.
    pub fn verify(&self, options: &Options) -> Result<Results, Diagnostic> {
        let (project, model) = (&self.0, self.0.model()?);
        let settings =
            verify::Settings { order: options.order, mode: options.mode, ..Default::default() };
        verify::admit(model, options.order)?;
        on_workers(options, |budget| {
            let analysis = verify::run(model, &settings, budget, &|_, _, _| ());
            Ok(Results {
                holds: analysis.outcome(model),
                properties: analysis
                    .findings
                    .iter()
                    .map(|finding| property(model, &analysis, finding))
                    .collect(),
                warnings: project
                    .warnings
                    .iter()
                    .chain(&analysis.warnings)
                    .map(ToString::to_string)
                    .collect(),
                certificate: Certificate::new(Provenance::of(&project.request), model, &analysis)
                    .to_json(),
            })
        })
    }

    /// Does what `siv check` does. Of the options it uses the timeout.
    ///
    /// # Errors
    /// If the file cannot be opened, or the worker threads cannot be started.
    pub fn check(
        &self,
        certificate: impl AsRef<Path>,
        options: &Options,
    ) -> Result<Checked, Diagnostic> {
        let path = certificate.as_ref();
        on_workers(options, |budget| {
            let checked = Certificate::read_to_check(path).and_then(|certificate| {
                Case::open(&certificate, &self.0, budget)?.confirm(
                    &Prover::BuiltIn,
                    Chain::Solve,
                    budget,
                )
            });
            match checked {
                Ok(checked) => Ok(Checked::Holds(checked.summary.to_string())),
                Err(Failure::Rejected(cause)) => Ok(Checked::Rejected(cause)),
                Err(Failure::Undecided(cause)) => Ok(Checked::Undecided(cause)),
                Err(Failure::Unusable(error)) => Err(error),
            }
        })
    }
}

/// Runs on a pool of its own, so that the caller's threads need no special stacks.
fn on_workers<T: Send>(
    options: &Options,
    work: impl FnOnce(&Budget) -> Result<T> + Send,
) -> Result<T> {
    let pool = threads::pool(0).build().map_err(threads::cannot_start)?;
    pool.install(|| work(&Budget::unlimited().at_most(options.timeout)))
}

fn property(model: &FaultModel, analysis: &Analysis, finding: &Finding) -> Property {
    let class = |set| match finding.class(set) {
        evidence::Class::Tolerated(_) => Class::Tolerated,
        evidence::Class::NonTolerated(_) => Class::NonTolerated,
        evidence::Class::Unknown(reason) => Class::Unknown(reason.into()),
    };
    let sets = if finding.classified {
        model.all_faults().singles_and_pairs(analysis.order)
    } else {
        Vec::new()
    };
    let risk = analysis.risks.get(&finding.property.name);
    Property {
        name: finding.property.name.clone(),
        valid: finding.verdict(),
        fault_sets: sets.iter().map(|set| (model.names(set), class(set))).collect(),
        cut_sets: finding
            .cut_sets()
            .filter(|_| finding.classified)
            .map(|witness| model.names(&witness.faults))
            .collect(),
        cut_sets_complete: finding.classified
            && finding.is_complete(model.faults.len(), analysis.order),
        upper_bound: risk.and_then(|risk| risk.upper_bound.clone().ok()),
        probability: risk.and_then(|risk| risk.exact.as_ref().ok()?.probability),
    }
}
