//! What a certificate says. All of it follows from the evidence and the figures, by [`Statement::of`].

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::analysis::{Analysis, ExactRisk, Risk, Trusted, trusted};
use crate::evidence::{Class, Finding};
use crate::faults::{FaultModel, FaultSet};

/// What was found. `siv check` derives it from the evidence again.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Statement {
    /// The largest fault set asked about. Null is all.
    pub order: Option<usize>,
    pub assumptions: Vec<Assumption>,
    pub requirements: Vec<Limit>,
    pub properties: Vec<Property>,
}

/// Something that every verdict takes on trust.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Assumption {
    pub name: String,
    pub nature: String,
    /// The faults that can reach it although it always holds.
    pub exposed_to: Vec<String>,
}

/// One limit of a requirement, judged.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Limit {
    pub property: String,
    pub demand: String,
    pub severity: Option<String>,
    /// Null if undecided.
    pub met: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Property {
    pub name: String,
    /// Without faults: `valid`, `invalid` or `unknown`.
    pub verdict: String,
    /// Why the verdict is unknown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// Null where fault sets were not asked about.
    pub classification: Option<Classification>,
    pub risk: Option<Figures>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Classification {
    /// The minimal cut sets.
    pub cut_sets: Vec<Vec<String>>,
    /// Whether every set within the order is tolerated or non-tolerated.
    pub cut_sets_complete: bool,
    /// Every single fault and pair within the order.
    pub fault_sets: Vec<SetClass>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SetClass {
    pub faults: Vec<String>,
    /// `tolerated`, `non-tolerated` or `unknown`.
    pub class: String,
    /// `compositional`, `monolithic`, `trace` or `implied`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub method: Option<String>,
    /// Why the class is unknown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The assumptions that a tolerated set rests on although one of its faults can reach them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub assumed_under_fault: Vec<String>,
}

/// The probability of a hazard within the mission.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Risk")]
pub struct Figures {
    pub upper_bound: Option<f64>,
    /// Whether the bound counts a repaired fault only while it is active.
    pub repair_credited: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub why_no_bound: Option<String>,
    pub exact: Option<ChainFigures>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub why_no_exact: Option<String>,
}

/// The figures of the exact chain.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ChainFigures {
    /// Null where an adversary has a say.
    pub probability: Option<f64>,
    pub min: f64,
    pub max: f64,
    /// Bounds the numerical error, absolutely.
    pub error: f64,
    pub states: usize,
    /// Null where it is infinite or was not computed.
    pub mttf_hours: Option<f64>,
}

impl Statement {
    pub fn of(model: &FaultModel, analysis: &Analysis) -> Statement {
        let trusted = trusted(model);
        let assumptions = trusted.iter().map(|assumption| Assumption {
            name: assumption.name.clone(),
            nature: assumption.nature.into(),
            exposed_to: model.names(&assumption.exposed_to),
        });
        let limits = analysis.judgements(model).into_iter().map(|judgement| Limit {
            property: judgement.property,
            demand: judgement.demand,
            severity: judgement.severity,
            met: judgement.met,
        });
        let properties = analysis.findings.iter().map(|finding| Property {
            name: finding.property.name.clone(),
            verdict: finding.verdict_name().into(),
            reason: reason(finding.nominal()).filter(|_| finding.verdict().is_none()),
            classification: (finding.classified)
                .then(|| Classification::of(model, finding, analysis.order, &trusted)),
            risk: analysis.risks.get(&finding.property.name).map(Figures::of),
        });
        Statement {
            order: analysis.order,
            assumptions: assumptions.collect(),
            requirements: limits.collect(),
            properties: properties.collect(),
        }
    }

    pub fn property(&self, name: &str) -> Option<&Property> {
        self.properties.iter().find(|property| property.name == name)
    }
}

impl Property {
    pub fn fault_sets(&self) -> &[SetClass] {
        self.classification.as_ref().map_or(&[], |sets| &sets.fault_sets)
    }

    pub fn cut_sets(&self) -> &[Vec<String>] {
        self.classification.as_ref().map_or(&[], |sets| &sets.cut_sets)
    }
}

impl Classification {
    fn of(model: &FaultModel, finding: &Finding, order: Option<usize>, all: &[Trusted]) -> Self {
        let exposed: Vec<&Trusted> = all.iter().filter(|t| !t.exposed_to.is_empty()).collect();
        let entry = |set: &FaultSet| {
            let class = finding.class(set);
            let rests_on = exposed.iter().filter(|assumption| {
                matches!(class, Class::Tolerated(_))
                    && set.iter().any(|fault| assumption.exposed_to.contains(fault))
            });
            let mut assumed_under_fault: Vec<String> = rests_on.map(|t| t.name.clone()).collect();
            assumed_under_fault.sort();
            SetClass {
                faults: model.names(set),
                class: class.name().into(),
                method: class.method(set).map(|method| method.name().into()),
                reason: reason(class),
                assumed_under_fault,
            }
        };
        Classification {
            cut_sets: finding.cut_sets().map(|witness| model.names(&witness.faults)).collect(),
            cut_sets_complete: finding.is_complete(model.faults.len(), order),
            fault_sets: model.all_faults().singles_and_pairs(order).iter().map(entry).collect(),
        }
    }
}

fn reason(class: Class<'_>) -> Option<String> {
    if let Class::Unknown(reason) = class { Some(reason.into()) } else { None }
}

impl Figures {
    pub fn of(risk: &Risk) -> Figures {
        Figures {
            upper_bound: risk.upper_bound.clone().ok(),
            repair_credited: risk.repair_credited,
            why_no_bound: risk.upper_bound.clone().err(),
            exact: risk.exact.as_ref().ok().map(|exact| ChainFigures {
                probability: exact.probability,
                min: exact.min,
                max: exact.max,
                error: exact.error,
                states: exact.states,
                mttf_hours: exact.mttf_hours.filter(|hours| hours.is_finite()),
            }),
            why_no_exact: risk.exact.as_ref().err().cloned(),
        }
    }

    /// The figures as they are stated, for the checker to test.
    pub fn risk(&self) -> Risk {
        let why = |reason: &Option<String>| reason.clone().unwrap_or_default();
        let exact = self.exact.as_ref().map(|exact| ExactRisk {
            probability: exact.probability,
            min: exact.min,
            max: exact.max,
            error: exact.error,
            states: exact.states,
            mttf_hours: exact.mttf_hours,
            ..ExactRisk::default()
        });
        Risk {
            upper_bound: self.upper_bound.ok_or_else(|| why(&self.why_no_bound)),
            repair_credited: self.repair_credited,
            exact: exact.ok_or_else(|| why(&self.why_no_exact)),
            by_set: Vec::new(),
        }
    }
}
