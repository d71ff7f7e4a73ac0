//! The checker. It takes hints from a certificate, and every question from the user's own files.
//!
//! It builds each obligation itself, replays each run, and derives the statement again from the
//! evidence that passed. It imports nothing from the search.

mod boolean;
mod discharge;
mod facts;
mod figures;
pub mod smtlib;
mod summary;

use std::fs::File;
use std::path::Path;

use rayon::prelude::*;

pub use discharge::Prover;
pub use figures::Chain;
pub use summary::Summary;

use super::restore::Reader;
use super::statement::Statement;
use super::subject::{Design, Faults};
use super::trace::Misfit;
use super::{Certificate, Provenance, spell};
use crate::analysis::{Analysis, subjects};
use crate::budget::{Budget, StopReason};
use crate::diagnostic::Diagnostic;
use crate::evidence::{Cover, Finding, Replayer};
use crate::faults::{FaultModel, FaultSet};
use crate::model::{Map, Obligation, Trace};
use crate::project::Project;

/// Why a certificate is not confirmed.
#[derive(Clone, Debug)]
pub enum Failure {
    /// It is false, damaged or for other files. The text names the failing item.
    Rejected(String),
    /// A limit was reached, or a solver gave up.
    Undecided(String),
    /// The fault lies with the machine or the arguments.
    Unusable(Diagnostic),
}

/// A certificate for the design at hand whose runs replay, and whose proofs are yet to be confirmed.
pub struct Case<'a> {
    certificate: &'a Certificate,
    model: &'a FaultModel,
    findings: Vec<Finding>,
    /// All must be unsatisfiable.
    obligations: Vec<Obligation>,
}

/// A certificate that holds.
pub struct Checked {
    pub summary: Summary,
    pub findings: Vec<Finding>,
}

impl From<String> for Failure {
    fn from(cause: String) -> Failure {
        Failure::Rejected(cause)
    }
}

impl From<StopReason> for Failure {
    fn from(reason: StopReason) -> Failure {
        Failure::Undecided(reason.to_string())
    }
}

impl Certificate {
    /// A file that cannot be opened is the user's slip. Any flaw in its content is a rejection.
    pub fn read_to_check(path: &Path) -> Result<Certificate, Failure> {
        Certificate::read(path).map_err(|error| match !path.is_dir() && File::open(path).is_ok() {
            true => Failure::Rejected(error.message().into()),
            false => Failure::Unusable(error),
        })
    }
}

impl<'a> Case<'a> {
    /// The options that a certificate records are never applied, since they could change any rate or
    /// constant. Where they may be why it is refused, the user is told of them.
    pub fn open(
        certificate: &'a Certificate,
        project: &'a Project,
        budget: &Budget,
    ) -> Result<Case<'a>, Failure> {
        // A design may have several main nodes, and a certificate speaks of one.
        let main = &certificate.design.main;
        let named = project.models.iter().find(|model| model.circuit.main().node.name == *main);
        let model = named
            .map_or_else(|| project.model(), Ok)
            .map_err(|_| format!("it is for another design: `{main}` is no main node of this one"));
        let model = model.and_then(|model| same_subject(certificate, model).map(|()| model));
        let recorded = certificate.provenance.to_string();
        match model {
            Ok(model) => Case::bind(certificate, model, budget),
            Err(cause) if recorded == Provenance::of(&project.request).to_string() => {
                Err(cause.into())
            }
            Err(cause) => {
                Err(format!("{cause}. By its own record it was made from {recorded}").into())
            }
        }
    }

    fn bind(
        certificate: &'a Certificate,
        model: &'a FaultModel,
        budget: &Budget,
    ) -> Result<Case<'a>, Failure> {
        let reader = Reader::new(&certificate.evidence, model, Misfit::Refuse)?;
        let findings = findings(certificate, model, &reader)?;

        let covers: Vec<_> = reader.covers().collect();
        let of_covers = covers.par_iter().map(|(place, cover)| {
            budget.check()?;
            Ok(obligations(model, *place, cover)?)
        });
        let of_runs = findings.par_iter().map(|finding| replay(model, finding, budget));
        let mut distinct = Map::default();
        for part in of_covers.chain(of_runs).collect::<Vec<Result<_, Failure>>>() {
            for Obligation { name, formulas } in part? {
                distinct.entry(formulas).or_insert(name);
            }
        }
        let obligations =
            distinct.into_iter().map(|(formulas, name)| Obligation { name, formulas });
        Ok(Case { certificate, model, findings, obligations: obligations.collect() })
    }

    pub fn obligations(&self) -> &[Obligation] {
        &self.obligations
    }

    pub fn confirm(
        self,
        prover: &Prover,
        chain: Chain,
        budget: &Budget,
    ) -> Result<Checked, Failure> {
        let Case { certificate, model, findings, obligations } = self;
        let stated = &certificate.statement;
        let risks = stated.properties.iter().filter_map(|p| Some((&p.name, p.risk.as_ref()?)));
        let analysis = Analysis {
            order: stated.order,
            findings,
            risks: risks.map(|(name, figures)| (name.clone(), figures.risk())).collect(),
            ..Analysis::default()
        };
        let shown = Statement::of(model, &analysis);
        facts::compare(facts::of_statement(stated), facts::of_statement(&shown), "the evidence")?;
        let tally = prover.discharge(&obligations, budget)?;
        let bounds = figures::check(model, &analysis, chain, budget)?;
        let summary = Summary::new(model, &analysis, shown, tally, &bounds, chain == Chain::Solve);
        Ok(Checked { summary, findings: analysis.findings })
    }
}

fn same_subject(certificate: &Certificate, model: &FaultModel) -> Result<(), String> {
    let (stated, design) = (&certificate.design, Design::of(model));
    facts::compare(facts::of_design(stated), facts::of_design(&design), "the design")
        .map_err(|cause| format!("it is for another design: {cause}"))?;
    let (stated, faults) = (&certificate.fault_model, Faults::of(model));
    facts::compare(facts::of_faults(stated), facts::of_faults(&faults), "the fault model")
        .map_err(|cause| format!("it is for another fault file: {cause}"))
}

/// One finding for each property of the design, whatever the certificate lists.
fn findings(
    certificate: &Certificate,
    model: &FaultModel,
    reader: &Reader<'_>,
) -> Result<Vec<Finding>, String> {
    let mut stored = Map::default();
    for finding in &certificate.evidence.properties {
        if stored.insert(&finding.name, finding).is_some() {
            return Err(format!("the evidence for `{}` is given twice", finding.name));
        }
    }
    let mut findings = Vec::new();
    for (property, classified) in subjects(model) {
        let name = &property.name;
        let evidence = stored.swap_remove(name).ok_or(format!("`{name}` has no evidence"))?;
        let finding = reader.finding(evidence, Finding::new(property.clone(), classified));
        findings.push(finding.map_err(|cause| format!("`{name}`: {cause}"))?);
    }
    match stored.first() {
        Some((name, _)) => Err(format!("the design has no property `{name}`")),
        None => Ok(findings),
    }
}

fn obligations(model: &FaultModel, place: usize, cover: &Cover) -> Result<Vec<Obligation>, String> {
    let owner = match &cover.goal[..] {
        [] => return Err(format!("cover {place} has no goal")),
        [only] => format!("cover {place} of `{only}`"),
        [first, rest @ ..] => format!("cover {place} of `{first}` and {} more", rest.len()),
    };
    let obligations = cover.obligations(model).map_err(|cause| format!("{owner}: {cause}"))?;
    Ok(obligations.into_iter().map(|obligation| owned_by(&owner, obligation)).collect())
}

fn owned_by(owner: &str, obligation: Obligation) -> Obligation {
    Obligation { name: format!("{owner}, {}", obligation.name), ..obligation }
}

/// Replays every run of a finding. What is left to prove concerns nodes without a body.
fn replay(
    model: &FaultModel,
    finding: &Finding,
    budget: &Budget,
) -> Result<Vec<Obligation>, Failure> {
    let witnesses = finding.witnesses.iter().chain(&finding.sequences);
    let real = witnesses.map(|witness| (&witness.faults, &witness.trace, true));
    let open =
        finding.open.iter().filter_map(|o| Some((&o.faults, o.abstract_run.as_ref()?, false)));
    let runs: Vec<(&FaultSet, &Trace, bool)> = real.chain(open).collect();
    if runs.is_empty() {
        return Ok(Vec::new());
    }
    let name = |faults: &FaultSet| {
        format!("the trace of {} for `{}`", spell(&model.names(faults)), finding.property.name)
    };
    for (index, witness) in finding.witnesses.iter().enumerate() {
        if finding.witnesses[..index].iter().any(|known| known.faults.is_subset(&witness.faults)) {
            return Err(format!("{} repeats that of a subset", name(&witness.faults)).into());
        }
    }
    let replayer = Replayer::new(model, finding.property.term);
    let check = |&(faults, trace, is_real): &(&FaultSet, &Trace, bool)| {
        budget.check()?;
        let flaw = match replayer.replay(trace) {
            None => "is no run of the design that breaks the property".into(),
            Some(run) if run.trace.steps.len() < trace.steps.len() => {
                format!("goes on after it fails, in step {}", run.trace.steps.len() - 1)
            }
            Some(run) if !run.faults.is_subset(faults) || (is_real && run.faults != *faults) => {
                format!("is a run with the faults {}", spell(&model.names(&run.faults)))
            }
            Some(_) if !is_real => return Ok(None),
            Some(_) => return Ok(replayer.independence(trace).map(|o| owned_by(&name(faults), o))),
        };
        Err(Failure::Rejected(format!("{} {flaw}", name(faults))))
    };
    let results: Vec<_> = runs.par_iter().map(check).collect();
    results.into_iter().filter_map(Result::transpose).collect()
}
