//! The first page: what is met, what fails alone, how likely, and what is unknown or trusted.
//!
//! The HTML, Markdown and JUnit documents all show this one summary, so they cannot disagree.

use serde::Serialize;

use super::hazard::Hazard;
use super::words::{self, count, figure};
use crate::analysis::{self, Analysis, Trusted};
use crate::evidence::{Class, Finding};
use crate::faults::{FaultModel, FaultSet};
use crate::model::ClaimKind;

#[derive(Serialize)]
pub struct Summary {
    pub status: Status,
    pub headline: String,
    /// What the headline must not be read without.
    pub cautions: Vec<String>,
    pub checks: Vec<Check>,
    pub single_points: Vec<SinglePoint>,
    /// What stands in for the list of single points when it is empty.
    pub no_single_points: &'static str,
    pub risks: Vec<RiskLine>,
    pub unknowns: Vec<String>,
    /// Those that a fault can reach come first.
    pub trusted: Vec<Trust>,
    /// The assumptions that some fault can reach, in words.
    pub caveat: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Met,
    NotMet,
    Undecided,
    /// Nothing was demanded, so nothing has passed.
    Unjudged,
}

/// A property without faults, or one limit of a requirement.
#[derive(Serialize)]
pub struct Check {
    pub property: String,
    pub severity: Option<String>,
    pub demand: String,
    pub status: Status,
    pub because: String,
    /// The assumptions behind this verdict that a fault can reach.
    pub caveat: Option<String>,
    /// It holds, and its faults were not classified: too plain for the first page.
    pub routine: bool,
}

#[derive(Serialize)]
pub struct SinglePoint {
    pub fault: String,
    pub description: String,
    pub breaks: Vec<String>,
}

#[derive(Serialize)]
pub struct RiskLine {
    pub property: String,
    pub upper_bound: Option<String>,
    /// One figure, or the range that an adversary leaves.
    pub exact: Option<String>,
    pub limit: Option<String>,
    pub status: Status,
    /// The best sound figure over the limit.
    pub margin: Option<String>,
}

#[derive(Serialize)]
pub struct Trust {
    pub name: String,
    pub nature: &'static str,
    pub place: String,
    pub statement: String,
    pub exposed_to: Vec<String>,
}

impl From<Option<bool>> for Status {
    fn from(met: Option<bool>) -> Status {
        met.map_or(Status::Undecided, |met| if met { Status::Met } else { Status::NotMet })
    }
}

impl Summary {
    pub fn new(model: &FaultModel, analysis: &Analysis, hazards: &[Hazard]) -> Summary {
        let mut trusted = analysis::trusted(model);
        trusted.sort_by_key(|trusted| trusted.exposed_to.is_empty());
        let caveat = caveat(model, &trusted, &model.all_faults());
        let judgements = analysis.judgements(model);
        let mut checks = Vec::new();
        for finding in &analysis.findings {
            let name = &finding.property.name;
            let severity = hazards.iter().find(|h| h.name == name).and_then(|h| h.severity);
            checks.push(without_faults(finding, severity));
            checks.extend(judgements.iter().filter(|j| j.property == *name).map(|j| Check {
                property: name.clone(),
                severity: j.severity.clone(),
                demand: j.demand.clone(),
                status: j.met.into(),
                because: j.because.clone(),
                caveat: caveat.clone().filter(|_| j.met == Some(true)),
                routine: false,
            }));
        }
        let (status, headline) = headline(&checks, !judgements.is_empty());
        let single_points = single_points(model, hazards);
        let mut cautions = Vec::new();
        if !single_points.is_empty() {
            let points = count(single_points.len(), "single point");
            cautions.push(format!("The design has {points} of failure."));
        }
        match hazards.iter().map(|hazard| hazard.unknown().count()).sum() {
            0 => {}
            unknown => cautions.push(format!("Unknown: {}.", count(unknown, "fault set"))),
        }
        if caveat.is_some() {
            cautions.push("Some verdicts rest on an assumption that a fault can reach.".into());
        }
        if analysis.warnings.iter().any(|warning| warning.code == "vacuous") {
            cautions.push("The assumptions may make verdicts vacuous: see the warnings.".into());
        }
        Summary {
            status,
            headline,
            cautions,
            caveat,
            checks,
            single_points,
            no_single_points: no_single_points(model, hazards),
            risks: hazards.iter().map(risk_line).collect(),
            unknowns: unknowns(model, analysis, hazards),
            trusted: trusted.iter().map(|trusted| trust(model, trusted)).collect(),
        }
    }
}

/// Names the assumptions that always hold although one of these faults can reach them.
pub fn caveat(model: &FaultModel, trusted: &[Trusted], faults: &FaultSet) -> Option<String> {
    let exposed = trusted.iter().filter_map(|trusted| {
        let reaching: FaultSet =
            trusted.exposed_to.iter().filter(|&f| faults.contains(f)).collect();
        let names = words::some_of(&model.names(&reaching), 4);
        (!reaching.is_empty())
            .then(|| format!("`{}` ({}), which {names} can reach", trusted.name, trusted.span))
    });
    let exposed: Vec<String> = exposed.collect();
    (!exposed.is_empty())
        .then(|| format!("rests on the assumption {}", words::some_of(&exposed, 3)))
}

fn without_faults(finding: &Finding, severity: Option<&str>) -> Check {
    let sought = finding.property.kind == ClaimKind::Reachable;
    let because = match (finding.counterexample(), finding.nominal()) {
        (Some(run), _) => {
            let verb = if sought { "reaches" } else { "breaks" };
            format!("a run of {} {verb} it", count(run.steps.len(), "step"))
        }
        (None, Class::Unknown(reason)) => reason.into(),
        (None, _) if sought => "it is proved unreachable".into(),
        (None, _) => "proved for every run".into(),
    };
    Check {
        property: finding.property.name.clone(),
        severity: severity.map(String::from),
        demand: if sought { "is reachable" } else { "holds without faults" }.into(),
        status: finding.verdict().into(),
        because,
        caveat: None,
        routine: !finding.classified && finding.verdict() == Some(true),
    }
}

fn headline(checks: &[Check], has_requirements: bool) -> (Status, String) {
    let with = |status| checks.iter().filter(|check| check.status == status).count();
    let share = |part: usize| {
        let verb = if part == 1 { "is" } else { "are" };
        format!("{part} of {} {verb}", count(checks.len(), "check"))
    };
    match (with(Status::NotMet), with(Status::Undecided)) {
        _ if checks.is_empty() => (Status::Unjudged, "The design states no property".into()),
        (0, 0) if has_requirements => (Status::Met, "Every requirement is met".into()),
        (0, 0) => {
            let text = "The design holds without faults; no requirement limits faults or risk";
            (Status::Unjudged, text.into())
        }
        (0, open) => (Status::Undecided, format!("{} undecided", share(open))),
        (failed, 0) => (Status::NotMet, format!("{} not met", share(failed))),
        (failed, open) => {
            (Status::NotMet, format!("{} not met, and {open} undecided", share(failed)))
        }
    }
}

fn single_points(model: &FaultModel, hazards: &[Hazard]) -> Vec<SinglePoint> {
    let point = |id| {
        let broken = hazards.iter().filter(|hazard| hazard.is_single_point(id));
        let fault = model.fault(id);
        SinglePoint {
            fault: fault.name.clone(),
            description: words::description(fault),
            breaks: broken.map(|hazard| hazard.name.into()).collect(),
        }
    };
    model.all_faults().iter().map(point).filter(|point| !point.breaks.is_empty()).collect()
}

fn no_single_points(model: &FaultModel, hazards: &[Hazard]) -> &'static str {
    let tolerates_each = |hazard: &Hazard| {
        model.all_faults().iter().all(|fault| matches!(hazard.alone(fault), Class::Tolerated(_)))
    };
    match () {
        () if hazards.is_empty() || model.faults.is_empty() => "No fault was analysed.",
        () if hazards.iter().any(Hazard::fails_without_faults) => {
            "A property fails without any fault, so it tolerates none."
        }
        () if !hazards.iter().all(tolerates_each) => {
            "None was found, but some single faults are unknown: there may be one."
        }
        () if !model.exposed.is_empty() => {
            "None, provided that the assumptions hold which a fault can reach."
        }
        () => "None: every single fault is proved tolerated.",
    }
}

fn risk_line(hazard: &Hazard) -> RiskLine {
    let bound = hazard.risk.and_then(|risk| risk.upper_bound.clone().ok());
    let exact = hazard.risk.and_then(|risk| risk.exact.as_ref().ok());
    let best = exact.map(|exact| exact.max).into_iter().chain(bound).reduce(f64::min);
    let margin = |(best, limit): (f64, f64)| match best / limit {
        ratio if ratio > 1.0 => format!("{} × the limit", words::rough(ratio)),
        ratio => format!("{} of the limit", words::percent(ratio)),
    };
    RiskLine {
        property: hazard.name.into(),
        upper_bound: bound.map(figure),
        exact: exact.map(words::exact),
        limit: hazard.limit.map(|limit| format!("{limit:e}")),
        status: (hazard.limit)
            .map_or(Status::Unjudged, |limit| analysis::judge_risk(hazard.risk, limit).0.into()),
        margin: best.zip(hazard.limit.filter(|&limit| limit > 0.0)).map(margin),
    }
}

fn unknowns(model: &FaultModel, analysis: &Analysis, hazards: &[Hazard]) -> Vec<String> {
    let mut lines = Vec::new();
    if hazards.is_empty() || model.faults.is_empty() {
        lines.push("What faults would do, since none was analysed.".into());
    }
    for finding in analysis.findings.iter().filter(|finding| finding.verdict().is_none()) {
        lines.push(format!("Whether `{}` holds without faults.", finding.property.name));
    }
    for hazard in hazards {
        let name = hazard.name;
        let sets: Vec<String> = hazard.unknown().map(|(set, _)| words::set(model, set)).collect();
        if let Some((_, reason)) = hazard.unknown().next() {
            let sets = words::some_of(&sets, 4);
            lines.push(format!("Whether `{name}` tolerates {sets}: {reason}."));
        } else if let Some(gap) = hazard.tree.undeveloped {
            let label = gap.label();
            lines.push(format!("{label}, for `{name}`. The upper bound counts them as failing."));
        }
        if let Some(risk) = hazard.risk
            && let (Err(why), Err(_)) = (&risk.upper_bound, &risk.exact)
        {
            lines.push(format!("The risk of `{name}`: {why}."));
        }
    }
    lines
}

fn trust(model: &FaultModel, trusted: &Trusted) -> Trust {
    let text = words::quotation(&trusted.span);
    Trust {
        name: trusted.name.clone(),
        nature: trusted.nature,
        place: trusted.span.to_string(),
        statement: if trusted.name.contains(&text) {
            trusted.name.clone()
        } else {
            format!("{}: {text}", trusted.name)
        },
        exposed_to: model.names(&trusted.exposed_to),
    }
}
