//! A run as it is stored: in a file of its own under `traces/`, and inside a certificate.
//!
//! Only what the design leaves free is stored, by name. All else follows by simulation.

use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::FileNames;
use super::json::{self, Format};
use crate::analysis::Analysis;
use crate::diagnostic::{Diagnostic, Result};
use crate::faults::{FaultId, FaultModel, FaultSet, Persistence};
use crate::model::{Circuit, FunctionEntry, Map, Role, Term, Trace, Type, Value, variables};

const FORMAT: Format = Format { name: "siv-trace", version: 1 };

/// A run whose last step breaks a property.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TraceFile {
    format: String,
    version: u32,
    pub main: String,
    pub property: String,
    /// The faults that occur in it.
    pub faults: Vec<String>,
    run: StoredRun,
}

/// Exact values by name: `true`, `-3`, `0.1`, `1/3`, or a variant. One left out is false or 0.
type Values = Map<String, String>;

/// All the choices that determine one run.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Run")]
pub(super) struct StoredRun {
    /// The first values of the memory that has no fixed one, and the free constants.
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    initial: Values,
    steps: Vec<Step>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    functions: Vec<FunctionPoint>,
}

/// Values are exact: `true`, `-3`, `0.1`, `1/3`, or a variant. One that is left out is false or 0.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Step {
    /// The main node's inputs, before any fault.
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    inputs: Values,
    /// The faults that are active.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    faults: Vec<String>,
    /// Whatever else is free, such as the value that a fault delivers.
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    choices: Values,
}

/// One point of an uninterpreted function.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct FunctionPoint {
    function: String,
    args: Vec<String>,
    result: String,
}

/// The names of all that one design leaves free.
pub(super) struct Vocabulary<'a> {
    model: &'a FaultModel,
    faults: Map<&'a str, FaultId>,
    inputs: Variables,
    choices: Variables,
    initial: Variables,
}

struct Variables {
    noun: &'static str,
    by_name: Map<&'static str, (Term, Type)>,
}

/// What to do with a name or a value that does not fit the design.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Misfit {
    Refuse,
    /// For a baseline, which speaks of an earlier design.
    Skip,
}

impl TraceFile {
    pub fn read(path: &Path) -> Result<TraceFile> {
        FORMAT.read(path)
    }

    pub fn to_json(&self) -> String {
        json::write(self)
    }

    /// The run over the free variables of `model`, the faults' triggers among them.
    pub fn trace(&self, model: &FaultModel) -> Result<Trace> {
        Vocabulary::new(model).read(&self.run, Misfit::Refuse).map_err(|cause| {
            Diagnostic::new(format!("the trace does not fit the design: {cause}"))
                .hint("give the design, the fault file and the options that it was found with")
        })
    }
}

/// The trace files of an analysis, each with its path in the output folder.
pub fn files(model: &FaultModel, analysis: &Analysis) -> Vec<(String, Vec<u8>)> {
    let vocabulary = Vocabulary::new(model);
    let file = |(property, _, trace): (&str, FaultSet, &Trace)| {
        vocabulary.file(property, trace).to_json().into_bytes()
    };
    paths(model, analysis).into_values().zip(runs(analysis).map(file)).collect()
}

/// Where the trace of each property and fault set goes in the output folder.
pub fn paths(model: &FaultModel, analysis: &Analysis) -> Map<(String, FaultSet), String> {
    let mut names = FileNames::default();
    let place = |(property, faults, _): (&str, FaultSet, _)| {
        let stem = match faults.is_empty() {
            true => names.claim(property),
            false => names.claim(&format!("{property}-{}", model.names(&faults).join("+"))),
        };
        ((property.to_owned(), faults), format!("traces/{stem}.json"))
    };
    runs(analysis).map(place).collect()
}

fn runs(analysis: &Analysis) -> impl Iterator<Item = (&str, FaultSet, &Trace)> {
    analysis.findings.iter().flat_map(|finding| {
        let nominal = finding.counterexample().map(|trace| (FaultSet::default(), trace));
        let faulty = finding.witnesses.iter().filter(|witness| !witness.faults.is_empty());
        (nominal.into_iter().chain(faulty.map(|witness| (witness.faults.clone(), &witness.trace))))
            .map(|(faults, trace)| (finding.property.name.as_str(), faults, trace))
    })
}

impl<'a> Vocabulary<'a> {
    pub fn new(model: &'a FaultModel) -> Self {
        let circuit = &model.circuit;
        let name = |var: Term| var.var_name().unwrap_or_default();
        let inputs = (circuit.main().signals(Role::Input).into_iter())
            .map(|(leaf, ty)| (name(leaf), (Circuit::free_input(leaf), ty.clone())));
        let inputs = Variables { noun: "input", by_name: inputs.collect() };

        let terms = (circuit.wires.values().copied())
            .chain(circuit.registers.iter().flat_map(|(&var, register)| [var, register.next]))
            .chain(circuit.conditions.iter().map(|condition| condition.term));
        let mut free: Map<_, _> = (variables(terms).into_iter())
            .filter(|var| !circuit.wires.contains_key(var))
            .filter(|var| circuit.registers.get(var).is_none_or(|r| r.init.is_none()))
            .map(|var| (name(var), (var, Type::plain(var.sort()))))
            .collect();
        let triggers = model.faults.iter().map(|fault| fault.trigger);
        for listed_apart in triggers.chain(inputs.by_name.values().map(|&(var, _)| var)) {
            free.swap_remove(name(listed_apart));
        }
        free.sort_unstable_keys();
        let (initial, choices) =
            free.into_iter().partition(|(_, (var, _))| circuit.registers.contains_key(var));
        Vocabulary {
            model,
            faults: model.all_faults().iter().map(|id| (&*model.fault(id).name, id)).collect(),
            inputs,
            choices: Variables { noun: "choice", by_name: choices },
            initial: Variables { noun: "memory", by_name: initial },
        }
    }

    pub fn fault(&self, name: &str) -> Result<FaultId, String> {
        self.faults.get(name).copied().ok_or_else(|| format!("there is no fault `{name}`"))
    }

    pub fn fault_set(&self, names: &[String], misfit: Misfit) -> Result<FaultSet, String> {
        misfit.collect(names.iter().map(|name| self.fault(name)))
    }

    fn file(&self, property: &str, trace: &Trace) -> TraceFile {
        let run = self.write(trace);
        let occurs = |name: &&&str| run.steps.iter().flat_map(|s| &s.faults).any(|f| f == **name);
        TraceFile {
            format: FORMAT.name.into(),
            version: FORMAT.version,
            main: self.model.circuit.main().node.name.clone(),
            property: property.into(),
            faults: self.faults.keys().filter(occurs).map(|&name| name.into()).collect(),
            run,
        }
    }

    pub fn write(&self, trace: &Trace) -> StoredRun {
        let telling = |var: Term, value: &Value| *value != Value::default_of(var.sort());
        let mut active = FaultSet::default();
        let step = |values: &Map<Term, Value>| {
            let is_active = |&id: &FaultId| {
                let fault = self.model.fault(id);
                values.get(&fault.trigger).is_some_and(Value::is_true)
                    || (fault.persistence == Persistence::Permanent && active.contains(id))
            };
            active = self.faults.values().copied().filter(is_active).collect();
            Step {
                inputs: self.inputs.write(values, |_, _| true),
                faults: self.model.names(&active),
                choices: self.choices.write(values, telling),
            }
        };
        let point = |entry: &FunctionEntry| FunctionPoint {
            function: entry.function.clone(),
            args: entry.args.iter().map(Value::to_string).collect(),
            result: entry.result.to_string(),
        };
        StoredRun {
            initial: self.initial.write(&trace.initial, telling),
            steps: trace.steps.iter().map(step).collect(),
            functions: trace.functions.iter().map(point).collect(),
        }
    }

    pub fn read(&self, run: &StoredRun, misfit: Misfit) -> Result<Trace, String> {
        let step = |step: &Step| {
            let mut values = self.inputs.read(&step.inputs, misfit)?;
            values.extend(self.choices.read(&step.choices, misfit)?);
            let faults = self.fault_set(&step.faults, misfit)?;
            values
                .extend(faults.iter().map(|id| (self.model.fault(id).trigger, Value::Bool(true))));
            Ok(values)
        };
        let steps = run.steps.iter().map(step).enumerate().map(|(index, values)| {
            values.map_err(|cause: String| format!("in step {index}, {cause}"))
        });
        let value =
            |text: &String| Value::parse(text).ok_or_else(|| format!("`{text}` is no value"));
        let point = |point: &FunctionPoint| {
            Ok(FunctionEntry {
                function: point.function.clone(),
                args: point.args.iter().map(value).collect::<Result<_, String>>()?,
                result: value(&point.result)?,
            })
        };
        Ok(Trace {
            initial: self.initial.read(&run.initial, misfit)?,
            steps: steps.collect::<Result<_, _>>()?,
            functions: misfit.collect(run.functions.iter().map(point))?,
        })
    }
}

impl Variables {
    fn write(&self, values: &Map<Term, Value>, keep: impl Fn(Term, &Value) -> bool) -> Values {
        let spell = |(&name, (var, ty)): (&&str, &(Term, Type))| {
            let value = values.get(var).filter(|value| keep(*var, value))?;
            Some((name.to_owned(), ty.show(value)))
        };
        self.by_name.iter().filter_map(spell).collect()
    }

    fn read(&self, values: &Values, misfit: Misfit) -> Result<Map<Term, Value>, String> {
        misfit.collect(values.iter().map(|(name, text)| {
            let (var, ty) = (self.by_name.get(name.as_str()))
                .ok_or_else(|| format!("there is no {} `{name}`", self.noun))?;
            // An input that the property does not read may lie outside its enumeration.
            let number = || Type::plain(var.sort()).read(text);
            let value = ty.read(text).or_else(number);
            Ok((
                *var,
                value.ok_or_else(|| format!("`{name}` is of type {ty}, and `{text}` is not"))?,
            ))
        }))
    }
}

impl Misfit {
    pub fn collect<T, C: FromIterator<T>>(
        self,
        items: impl Iterator<Item = Result<T, String>>,
    ) -> Result<C, String> {
        items.filter(|item| item.is_ok() || self == Misfit::Refuse).collect()
    }
}
