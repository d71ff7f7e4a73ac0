//! The results of one run, and the judgements that follow from them. It knows nothing of the search.

use std::sync::Arc;

use crate::budget::Budget;
use crate::diagnostic::{Span, Warning};
use crate::evidence::{Class, Cover, Finding, Rule, Witness};
use crate::faults::{FaultModel, FaultSet, Region, Requirement};
use crate::model::{Circuit, ClaimKind, Condition, InstanceId, Map, Purpose};
use crate::risk::bound::{Bound, upper_bound};
use crate::risk::exact::Exact;

#[derive(Clone, Debug, Default)]
pub struct Analysis {
    /// The largest set asked about; `None` is all.
    pub order: Option<usize>,
    /// One for each of [`subjects`], in that order.
    pub findings: Vec<Finding>,
    /// By property name, for the classified ones.
    pub risks: Map<String, Risk>,
    pub contracts: Vec<ContractCheck>,
    pub warnings: Vec<Warning>,
    /// How many proof searches were run: none, where a baseline still holds.
    pub searches: usize,
}

/// The figures for one property. `Err` says why there is none.
#[derive(Clone, Debug)]
pub struct Risk {
    pub upper_bound: Result<f64, String>,
    pub repair_credited: bool,
    pub exact: Result<ExactRisk, String>,
    /// The chain with just one non-tolerated fault or pair enabled.
    pub by_set: Vec<(FaultSet, ExactRisk)>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ExactRisk {
    /// `None` where an adversary has a say.
    pub probability: Option<f64>,
    pub min: f64,
    pub max: f64,
    /// Bounds the numerical error, absolutely.
    pub error: f64,
    pub states: usize,
    /// May be infinite.
    pub mttf_hours: Option<f64>,
    /// Hours, and the greatest probability of a hazard by then.
    pub curve: Vec<(f64, f64)>,
}

/// A called node's guarantee, tried on that node alone.
#[derive(Clone, Debug)]
pub struct ContractCheck {
    pub node: String,
    pub guarantee: String,
    pub holds: Option<bool>,
}

/// What an earlier analysis found for one property. Nothing in it is believed until checked again.
#[derive(Clone, Debug, Default)]
pub struct Seed {
    pub covers: Vec<Arc<Cover>>,
    pub witnesses: Vec<Witness>,
}

/// One limit of a requirement, judged.
#[derive(Clone, Debug)]
pub struct Judgement {
    pub property: String,
    pub severity: Option<String>,
    /// "tolerates 1 fault", "probability at most 1e-5".
    pub demand: String,
    /// `None` if undecided.
    pub met: Option<bool>,
    pub because: String,
}

/// Something that every verdict takes on trust.
#[derive(Clone, Debug)]
pub struct Trusted {
    pub name: String,
    /// In words: what it is, and how long it is assumed.
    pub nature: &'static str,
    pub span: Span,
    /// Faults that can reach it although it always holds.
    pub exposed_to: FaultSet,
}

/// The properties that get a verdict, each with whether its fault sets are classified too.
pub fn subjects(model: &FaultModel) -> Vec<(&Condition, bool)> {
    let classified = |c: &Condition| match &model.requirements[..] {
        _ if model.faults.is_empty() && model.schedule.mission.is_none() => false,
        [] => is_own(c),
        requirements => requirements.iter().any(|requirement| requirement.property == c.name),
    };
    model
        .circuit
        .conditions(Purpose::Prove)
        .map(|condition| (condition, classified(condition)))
        .collect()
}

/// The properties and guarantees that the main node itself declares.
pub fn own_properties(circuit: &Circuit) -> impl Iterator<Item = &Condition> {
    circuit.conditions(Purpose::Prove).filter(|condition| is_own(condition))
}

fn is_own(condition: &Condition) -> bool {
    condition.instance == InstanceId::MAIN
        && matches!(condition.kind, ClaimKind::Property | ClaimKind::Guarantee)
}

/// Every assumption of the design that is not a mere type.
pub fn trusted(model: &FaultModel) -> Vec<Trusted> {
    let circuit = &model.circuit;
    let mut list = Vec::new();
    for (index, condition) in circuit.conditions.iter().enumerate() {
        let instance = circuit.instance(condition.instance);
        let released = || {
            let variables = crate::model::variables([condition.term]);
            variables
                .iter()
                .any(|var| var.var_name().is_some_and(|name| name.contains("#released:")))
        };
        let exposed = model.exposed.iter().find(|exposed| exposed.condition == index);
        let nature = match condition.kind {
            _ if condition.purpose != Purpose::Assume => continue,
            ClaimKind::Domain if exposed.is_some() => {
                "assertion of a fault's node, assumed while the fault is active"
            }
            ClaimKind::Domain => continue,
            _ if !instance.node.has_body => "contract of a node without a body",
            _ if released() => "assertion, assumed until a fault can reach it",
            ClaimKind::Assertion => "assertion, always assumed",
            _ => "assumption on the environment",
        };
        let exposed_to = exposed.map(|exposed| exposed.faults.clone()).unwrap_or_default();
        list.push(Trusted {
            name: condition.name.clone(),
            nature,
            span: condition.span.clone(),
            exposed_to,
        });
    }
    list.extend(model.events.iter().map(|event| Trusted {
        name: event.name.clone(),
        nature: "event: one at a time, none in step 0, and only after its guard",
        span: event.span.clone(),
        exposed_to: FaultSet::default(),
    }));
    list
}

/// The probability of a set that the finding's proofs do not cover.
pub fn bound(model: &FaultModel, finding: &Finding, budget: &Budget) -> Result<Bound, String> {
    upper_bound(
        model,
        &finding.regions(Rule::Lasting),
        finding.regions(Rule::Concurrent).first(),
        budget,
    )
}

impl From<Exact> for ExactRisk {
    fn from(Exact { probability, min, max, error, states, mttf_hours, curve, .. }: Exact) -> Self {
        ExactRisk { probability, min, max, error, states, mttf_hours, curve }
    }
}

impl Analysis {
    pub fn finding(&self, property: &str) -> Option<&Finding> {
        self.findings.iter().find(|finding| finding.property.name == property)
    }

    /// Each limit of each requirement.
    pub fn judgements(&self, model: &FaultModel) -> Vec<Judgement> {
        let mut judgements = Vec::new();
        for Requirement { property, severity, tolerate, max_probability, .. } in &model.requirements
        {
            let tolerance = tolerate.map(|count| {
                let demand =
                    format!("tolerates {count} fault{}", if count == 1 { "" } else { "s" });
                let judged =
                    self.finding(property).map(|f| judge_tolerance(model, f, count, self.order));
                (demand, judged.unwrap_or((None, "the property was not analysed".into())))
            });
            let risk = max_probability.map(|limit| {
                (
                    format!("probability at most {limit:e}"),
                    judge_risk(self.risks.get(property), limit),
                )
            });
            judgements.extend(tolerance.into_iter().chain(risk).map(|(demand, (met, because))| {
                Judgement {
                    property: property.clone(),
                    severity: severity.clone(),
                    demand,
                    met,
                    because,
                }
            }));
        }
        judgements
    }

    /// `Some(false)` if a property or requirement fails, and else `None` if one is undecided.
    pub fn outcome(&self, model: &FaultModel) -> Option<bool> {
        let verdicts = self.findings.iter().map(Finding::verdict);
        all_hold(verdicts.chain(self.judgements(model).into_iter().map(|judgement| judgement.met)))
    }
}

/// A failure outweighs what is undecided.
pub fn all_hold(verdicts: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    let verdicts: Vec<Option<bool>> = verdicts.into_iter().collect();
    if verdicts.contains(&Some(false)) {
        Some(false)
    } else {
        (!verdicts.contains(&None)).then_some(true)
    }
}

fn judge_tolerance(
    model: &FaultModel,
    finding: &Finding,
    count: usize,
    order: Option<usize>,
) -> (Option<bool>, String) {
    let spell = |set: &FaultSet| format!("{{{}}}", model.names(set).join(", "));
    if let Some(witness) = finding.witnesses.first().filter(|witness| witness.faults.len() <= count)
    {
        return (Some(false), format!("{} is not tolerated", spell(&witness.faults)));
    }
    let sets = Region { among: model.all_faults(), at_most: Some(count), excluding: Vec::new() };
    let budget = Budget::unlimited().at_most(std::time::Duration::from_secs(10));
    match finding.undecided(&sets, &budget) {
        Ok(None) => (Some(true), "every such set is proved tolerated".into()),
        Ok(Some(set)) if order.is_some_and(|order| set.len() > order) => {
            (None, format!("sets of {} faults were not analysed: use --order {count}", set.len()))
        }
        Ok(Some(set)) => match finding.class(&set) {
            Class::Unknown(reason) => (None, format!("{} is unknown: {reason}", spell(&set))),
            _ => (None, format!("{} is unknown", spell(&set))),
        },
        Err(reason) => (None, reason.to_string()),
    }
}

/// Only a lower bound can fail a limit, and a limit within the numerical error decides nothing.
pub fn judge_risk(risk: Option<&Risk>, limit: f64) -> (Option<bool>, String) {
    /// Rounding in the bound stays far below this, relative to it.
    const BOUND_ERROR: f64 = 1e-9;
    let Some(risk) = risk else { return (None, "no risk was computed".into()) };
    match (&risk.exact, &risk.upper_bound) {
        (Ok(exact), _) if exact.min - exact.error > limit => {
            (Some(false), format!("the exact chain gives at least {:.4e}", exact.min))
        }
        (_, &Ok(bound)) if bound * (1.0 + BOUND_ERROR) <= limit || limit >= 1.0 => {
            (Some(true), format!("the upper bound is {bound:.4e}"))
        }
        (Ok(exact), _) if exact.max + exact.error <= limit => {
            (Some(true), format!("the exact chain gives at most {:.4e}", exact.max))
        }
        (Ok(exact), _) => {
            let (low, high) = ((exact.min - exact.error).max(0.0), exact.max + exact.error);
            (
                None,
                format!("the limit lies within the exact chain's range, {low:.6e} to {high:.6e}"),
            )
        }
        (Err(why), Ok(bound)) => (
            None,
            format!("the upper bound {bound:.4e} is above it, and there is no exact figure: {why}"),
        ),
        (Err(_), Err(why)) => (None, format!("there is no figure: {why}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn risk(bound: f64, exact: Option<(f64, f64)>) -> Risk {
        let exact =
            exact.map(|(p, error)| ExactRisk { min: p, max: p, error, ..ExactRisk::default() });
        Risk {
            upper_bound: Ok(bound),
            repair_credited: false,
            exact: exact.ok_or(String::new()),
            by_set: vec![],
        }
    }

    #[test]
    fn a_limit_is_judged_by_the_best_sound_figure() {
        let met = |risk: Risk| judge_risk(Some(&risk), 1e-5).0;
        assert_eq!(met(risk(1e-6, None)), Some(true));
        assert_eq!(met(risk(1e-3, None)), None);
        assert_eq!(met(risk(1e-3, Some((1e-6, 1e-12)))), Some(true));
        assert_eq!(met(risk(1e-3, Some((1e-4, 1e-12)))), Some(false));
        assert_eq!(met(risk(1e-3, Some((0.9999e-5, 1e-8)))), None);
    }
}
