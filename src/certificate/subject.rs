//! What a certificate is about: the design and the fault model, by hashes that follow meaning.

use std::fmt;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::evidence::{circuit_hash, node_hashes};
use crate::faults::{Fault, FaultModel, Mission, Onset, Persistence, Timing};
use crate::model::{Digests, Map, Number, Term, show_number};
use crate::project::Request;

/// How `siv verify` was called. It is a record for people: the checker applies none of it.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Provenance {
    /// The design's file name, without its folder.
    pub design: String,
    /// The fault file's name, likewise.
    pub faults: Option<String>,
    /// The value of `--main`.
    pub main: Option<String>,
    /// The value of `--mission`.
    pub mission: Option<String>,
    /// Each `NAME=VALUE` of `--set`.
    pub set: Vec<String>,
    /// The file name of each `--interface`.
    pub interfaces: Vec<String>,
    pub shard: Option<Shard>,
}

/// The value of `--shard`: share `index` of `count`, from 1.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(deny_unknown_fields)]
pub struct Shard {
    pub index: usize,
    pub count: usize,
}

/// Hashes are SHA-256. Comments, layout and the order of equations change none of them.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Design {
    pub main: String,
    pub hash: String,
    /// The hash of each node at or below the main one. It covers the node's callees.
    pub nodes: Map<String, String>,
}

/// The inputs of the risk figures.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "FaultModel")]
pub struct Faults {
    /// Covers the design with its faults injected, and every number and requirement of the fault file.
    pub hash: String,
    pub schedule: Times,
    pub faults: Vec<FaultRates>,
}

/// Times are exact.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Schedule")]
pub struct Times {
    /// `exponential` or `periodic`.
    timing: String,
    tick_seconds: Option<String>,
    mission_seconds: Option<String>,
    mission_ticks: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Fault")]
pub struct FaultRates {
    pub name: String,
    /// `permanent` or `transient`.
    persistence: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    rate_per_second: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    probability_per_tick: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    repair_per_second: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    proof_test_seconds: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error_factor: Option<f64>,
}

impl Provenance {
    pub fn of(request: &Request) -> Provenance {
        let name = |path: &PathBuf| path.file_name().unwrap_or_default().to_string_lossy().into();
        Provenance {
            design: name(&request.design),
            faults: request.faults.as_ref().map(name),
            main: request.main.clone(),
            mission: request.mission.clone(),
            set: request.set.iter().map(|(name, value)| format!("{name}={value}")).collect(),
            interfaces: request.interfaces.iter().map(name).collect(),
            shard: None,
        }
    }
}

/// The files, and the options that change their meaning, as one would type them.
impl fmt::Display for Provenance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let single =
            [("--faults", &self.faults), ("--main", &self.main), ("--mission", &self.mission)];
        let single = single.into_iter().filter_map(|(flag, value)| Some([flag, value.as_ref()?]));
        let set = self.set.iter().map(|assignment| ["--set", assignment]);
        let interfaces = self.interfaces.iter().map(|file| ["--interface", file]);
        let options = single.chain(set).chain(interfaces);
        f.write_str(&shell_words::join([&*self.design].into_iter().chain(options.flatten())))
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl Design {
    pub fn of(model: &FaultModel) -> Design {
        let main = &model.circuit.main().node;
        let mut nodes = node_hashes(main);
        nodes.sort_keys();
        Design { main: main.name.clone(), hash: nodes[&main.name].clone(), nodes }
    }
}

impl Faults {
    pub fn of(model: &FaultModel) -> Faults {
        let faults = model.faults.iter().map(FaultRates::of).collect();
        Faults { hash: fault_model_hash(model), schedule: Times::of(model), faults }
    }
}

impl Times {
    fn of(model: &FaultModel) -> Times {
        let (seconds, ticks) = match &model.schedule.mission {
            Some(Mission::Seconds(seconds)) => (Some(seconds), None),
            Some(Mission::Ticks(ticks)) => (None, Some(*ticks)),
            None => (None, None),
        };
        let timing = match model.schedule.timing {
            Timing::Exponential => "exponential",
            Timing::Periodic => "periodic",
        };
        Times {
            timing: timing.into(),
            tick_seconds: exactly(model.schedule.period.as_ref()),
            mission_seconds: exactly(seconds),
            mission_ticks: ticks,
        }
    }
}

impl FaultRates {
    fn of(fault: &Fault) -> FaultRates {
        let (rate_per_second, probability_per_tick) = match fault.onset {
            Some(Onset::Rate(rate)) => (Some(rate), None),
            Some(Onset::Probability(probability)) => (None, Some(probability)),
            None => (None, None),
        };
        let persistence = match fault.persistence {
            Persistence::Permanent => "permanent",
            Persistence::Transient => "transient",
        };
        FaultRates {
            name: fault.name.clone(),
            persistence: persistence.into(),
            rate_per_second,
            probability_per_tick,
            repair_per_second: fault.repair,
            proof_test_seconds: exactly(fault.proof_test.as_ref()),
            error_factor: fault.error_factor,
        }
    }
}

fn exactly(number: Option<&Number>) -> Option<String> {
    number.map(show_number)
}

/// The hash of all that a certificate's verdicts and figures depend on.
fn fault_model_hash(model: &FaultModel) -> String {
    let digest = |term: Term| Digests::new([term]).of(term);
    let mut facts = vec![fact("circuit", circuit_hash(&model.circuit))];
    facts.push(fact("schedule", Times::of(model)));
    facts.extend(model.faults.iter().map(|fault| fact("fault", FaultRates::of(fault))));
    for r in &model.requirements {
        facts.push(fact("requirement", (&r.property, &r.severity, r.tolerate, r.max_probability)));
    }
    for draw in &model.draws {
        let outcomes = draw.outcomes.iter();
        facts.extend(outcomes.map(|(v, p)| fact("draw", (draw.var.var_name(), v.to_string(), p))));
    }
    for event in &model.events {
        let (when, scale) = (event.when.map(digest), event.scale.map(digest));
        facts.push(fact("event", (event.var.var_name(), event.rate, when, scale)));
    }
    Digests::of_facts(facts)
}

fn fact(label: &str, content: impl Serialize) -> String {
    serde_json::json!([label, content]).to_string()
}
