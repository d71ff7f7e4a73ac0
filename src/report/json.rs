//! The results as the JSON document of `siv verify --json`. Fields are only ever added.

use serde::Serialize;
use serde_json::{Value as Json, json};

use crate::analysis::{Analysis, ExactRisk, Risk, trusted};
use crate::diagnostic::Warning;
use crate::evidence::{Class, Finding, Precedence, Witness};
use crate::explain::{self, Tracer};
use crate::faults::{FaultModel, FaultSet};
use crate::model::{ClaimKind, display_name};

#[derive(Serialize, Default)]
pub struct Document {
    schema: u32,
    properties: Vec<Property>,
    requirements: Vec<Json>,
    contracts: Vec<Json>,
    trusted: Vec<Json>,
    searches: usize,
    /// What a baseline adds.
    #[serde(flatten)]
    pub extra: serde_json::Map<String, Json>,
    warnings: Vec<Json>,
}

#[derive(Serialize)]
struct Property {
    name: String,
    node: String,
    kind: &'static str,
    verdict: &'static str,
    reason: Option<String>,
    trace_length: Option<usize>,
    fault_sets: Vec<Set>,
    cut_sets: Vec<Vec<String>>,
    cut_sets_complete: bool,
    /// One for each non-tolerated set that has a run of its own, known to be minimal or not.
    runs: Vec<Json>,
    /// The assumptions that a fault can reach, on which every tolerated set rests.
    assumed_under_fault: Vec<String>,
    risk: Json,
}

#[derive(Serialize)]
struct Set {
    faults: Vec<String>,
    class: &'static str,
    method: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    contained_by: Vec<Json>,
}

impl Document {
    /// Where there are several main nodes, a name that two of them use gets the node's in front.
    pub fn new(results: &[(&FaultModel, &Analysis)], warnings: &[Warning]) -> Document {
        let mut document = Document {
            schema: 1,
            warnings: warnings.iter().map(warning).collect(),
            ..Document::default()
        };
        for &(model, analysis) in results {
            document
                .properties
                .extend(analysis.findings.iter().map(|finding| property(model, analysis, finding)));
            document.requirements.extend(analysis.judgements(model).into_iter().map(|j| {
                json!({ "property": j.property, "severity": j.severity, "demand": j.demand, "met": j.met, "because": j.because })
            }));
            document.contracts.extend(
                analysis
                    .contracts
                    .iter()
                    .map(|c| json!({ "node": c.node, "guarantee": c.guarantee, "holds": c.holds })),
            );
            document.trusted.extend(trusted(model).into_iter().map(|t| {
                json!({ "name": t.name, "nature": t.nature, "place": t.span.to_string(), "exposed_to": model.names(&t.exposed_to) })
            }));
            document.searches += analysis.searches;
        }
        if results.len() > 1 {
            let names: Vec<String> =
                document.properties.iter().map(|property| property.name.clone()).collect();
            for property in &mut document.properties {
                if names.iter().filter(|name| **name == property.name).count() > 1 {
                    property.name = format!("{}.{}", property.node, property.name);
                }
            }
        }
        document
    }

    /// Adds a figure to the `risk` of a property.
    pub fn add_to_risk(&mut self, property: &str, key: &str, value: Json) {
        let risk = self
            .properties
            .iter_mut()
            .find(|p| p.name == property)
            .and_then(|p| p.risk.as_object_mut());
        risk.into_iter().for_each(|risk| drop(risk.insert(key.into(), value.clone())));
    }
}

pub fn warning(warning: &Warning) -> Json {
    let (diagnostic, span) = (&warning.diagnostic, warning.diagnostic.span.as_ref());
    json!({
        "code": warning.code,
        "message": diagnostic.message,
        "file": span.map(|span| span.source.file_name()),
        "line": span.map(|span| span.line()),
        "hint": diagnostic.hint,
    })
}

fn property(model: &FaultModel, analysis: &Analysis, finding: &Finding) -> Property {
    let asked = if finding.classified { model.all_faults() } else { FaultSet::default() };
    let explainer = explain::Containers::new(model, finding);
    let set = |set: FaultSet| {
        let class = finding.class(&set);
        let stops = if set.len() == 1 { explainer.containment(&set) } else { Vec::new() };
        Set {
            faults: model.names(&set),
            class: class.name(),
            method: class.method(&set).map(|method| method.name()),
            reason: if let Class::Unknown(reason) = class { Some(reason.into()) } else { None },
            contained_by: stops.into_iter().map(|c| json!({ "component": model.circuit.instance(c.instance).label, "assume": c.assume })).collect(),
        }
    };
    let runs = finding.witnesses.iter().filter(|witness| !witness.faults.is_empty());
    let tracer = runs.clone().next().map(|_| Tracer::new(model, finding));
    let undecided = finding.verdict().is_none();
    Property {
        name: finding.property.name.clone(),
        node: model.circuit.main().node.name.clone(),
        kind: match finding.property.kind {
            ClaimKind::Reachable => "reachability",
            ClaimKind::Assumption => "assumption",
            ClaimKind::Guarantee => "guarantee",
            ClaimKind::Range => "range",
            _ => "property",
        },
        verdict: finding.verdict_name(),
        reason: if let Class::Unknown(reason) = finding.nominal() {
            undecided.then(|| reason.into())
        } else {
            None
        },
        trace_length: finding.counterexample().map(|trace| trace.steps.len()),
        fault_sets: asked.singles_and_pairs(analysis.order).into_iter().map(set).collect(),
        cut_sets: finding
            .cut_sets()
            .filter(|_| finding.classified)
            .map(|witness| model.names(&witness.faults))
            .collect(),
        cut_sets_complete: finding.classified && finding.is_complete(asked.len(), analysis.order),
        runs: tracer
            .iter()
            .flat_map(|tracer| {
                runs.clone().map(move |witness| run(model, finding, tracer, witness))
            })
            .collect(),
        assumed_under_fault: model
            .exposed
            .iter()
            .filter(|_| finding.classified)
            .map(|e| model.circuit.conditions[e.condition].name.clone())
            .collect(),
        risk: risk(model, analysis.risks.get(&finding.property.name)),
    }
}

fn run(model: &FaultModel, finding: &Finding, tracer: &Tracer<'_>, witness: &Witness) -> Json {
    let name = |id| model.fault(id).name.clone();
    let onsets: serde_json::Map<String, Json> =
        witness.faults.iter().map(|id| (name(id), json!(witness.onset(model, id)))).collect();
    let mut order = Vec::new();
    for first in witness.faults.iter() {
        for second in witness.faults.without(first).iter() {
            let must_begin = match finding.precedence(model, &witness.faults, first, second) {
                Precedence::Before => "before",
                Precedence::NoLater => "no later than",
                Precedence::Free => "any time",
                Precedence::Unknown => "unknown",
            };
            order.push(
                json!({ "fault": name(first), "must_begin": must_begin, "other": name(second) }),
            );
        }
    }
    let path: Vec<String> =
        tracer.propagation(witness).iter().map(|hop| display_name(hop.signal)).collect();
    json!({
        "faults": model.names(&witness.faults),
        "minimal": finding.is_minimal(&witness.faults),
        "trace_length": witness.trace.steps.len(),
        "onsets": onsets,
        "path": path,
        "order": order,
    })
}

fn risk(model: &FaultModel, risk: Option<&Risk>) -> Json {
    let mut figures = exact(risk.and_then(|risk| risk.exact.as_ref().ok()));
    figures["upper_bound"] = json!(risk.and_then(|risk| risk.upper_bound.as_ref().ok()));
    if let Some(risk) = risk {
        figures["repair_credited"] = json!(risk.repair_credited);
        figures["no_bound_because"] = json!(risk.upper_bound.as_ref().err());
        figures["no_exact_because"] = json!(risk.exact.as_ref().err());
        let row = |(set, figures): &(FaultSet, ExactRisk)| json!({ "faults": model.names(set), "risk": exact(Some(figures)) });
        figures["by_set"] = risk.by_set.iter().map(row).collect();
    }
    figures
}

fn exact(exact: Option<&ExactRisk>) -> Json {
    let mttf = exact.and_then(|exact| exact.mttf_hours);
    json!({
        "upper_bound": null,
        "probability": exact.and_then(|exact| exact.probability),
        "min": exact.map(|exact| exact.min),
        "max": exact.map(|exact| exact.max),
        "error": exact.map(|exact| exact.error),
        "states": exact.map(|exact| exact.states),
        "mttf_hours": mttf.filter(|hours| hours.is_finite()),
        "mttf_infinite": mttf.map(f64::is_infinite),
    })
}
