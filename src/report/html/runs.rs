//! Each cut set's run, beside the run with the same inputs and no fault.
//!
//! Both come from the exact simulator. A signal is "disturbed" where the two differ.

use rayon::prelude::*;
use serde::Serialize;

use super::architecture::{Architecture, Kind};
use super::waveform::{Lane, Window};
use crate::evidence::{Precedence, Witness};
use crate::faults::{FaultModel, FaultSet};
use crate::model::{Map, Role, Run, Set, Simulator, Term, Type, Value, display_name};
use crate::report::{Hazard, chance, words};

/// Limits that keep the file small. Every run is in `traces/` all the same.
const MOST_RUNS: usize = 240;
const MOST_STEPS: usize = 12_000;
const MOST_LISTED: usize = 2000;
/// Of each of: faulty signals, disturbed outputs, inputs, and what the property reads.
const LANES: usize = 6;

#[derive(Serialize)]
pub struct CutSet {
    faults: Vec<Member>,
    /// No subset is unknown.
    minimal: bool,
    /// That all its faults occur within the mission.
    probability: Option<String>,
    /// The step in which the property is false.
    last: usize,
    order: Vec<String>,
    /// Where the pack keeps its trace.
    file: String,
    replay: Option<Replay>,
}

#[derive(Serialize)]
struct Member {
    id: usize,
    name: String,
    description: String,
    onset: Option<usize>,
}

#[derive(Serialize)]
struct Replay {
    window: Window,
    lanes: Vec<Lane>,
    /// The disturbed parts of the architecture, and the names of some, in the order of their turn.
    parts: Vec<usize>,
    path: Vec<String>,
    /// The step from which the run without faults breaks an assumption.
    unreal_from: Option<usize>,
}

pub struct Replays<'a> {
    model: &'a FaultModel,
    graph: &'a Architecture<'a>,
    /// What the simulator watches, in its order.
    watched: Map<Term, &'a Type>,
    simulator: Simulator,
    /// For each instance's prefix, its label.
    labels: Map<&'a str, &'a str>,
    properties: usize,
    files: Map<(String, FaultSet), String>,
}

impl<'a> Replays<'a> {
    pub fn new(
        model: &'a FaultModel,
        hazards: &[Hazard],
        graph: &'a Architecture<'a>,
        files: Map<(String, FaultSet), String>,
    ) -> Self {
        let (circuit, faults) = (&model.circuit, model.faults.iter());
        let mut watched: Map<Term, &Type> = Map::default();
        watched.extend(graph.parts.iter().flat_map(|part| part.outputs.iter().copied()));
        watched.extend(circuit.main().node.variables.iter().flat_map(|v| v.typed_leaves()));
        let leaves = faults.clone().flat_map(|fault| &fault.effects).flat_map(|e| &e.leaves);
        watched.extend(leaves.map(|leaf| (leaf.signal, &leaf.ty)));
        let flags = faults.map(|f| f.active).chain(hazards.iter().map(|h| h.finding.property.term));
        watched.extend(flags.map(|flag| (flag, &Type::Bool)));
        let (system, roots) = circuit.system(&Vec::from_iter(watched.keys().copied()));
        let labels = circuit.instances.iter().map(|i| (&*i.prefix, &*i.label)).collect();
        let simulator = Simulator::new(&system, &roots);
        Replays { model, graph, watched, simulator, labels, properties: hazards.len(), files }
    }

    /// The cut sets of the `index`th hazard.
    pub fn cut_sets(&self, index: usize, hazard: &Hazard) -> Vec<CutSet> {
        let (model, finding) = (self.model, hazard.finding);
        let witnesses = &finding.witnesses[..finding.witnesses.len().min(MOST_LISTED)];
        let steps = witnesses.iter().scan(0, |steps, witness| {
            *steps += Window::over(witness.trace.steps.len()).len();
            Some(*steps * self.properties)
        });
        let drawn = steps.take_while(|&steps| steps <= MOST_STEPS).count();
        let drawn = drawn.min(MOST_RUNS / self.properties).max(1);
        let cone = model.circuit.cone([finding.property.term]);
        let part = self.graph.parts.len() - self.properties + index;
        let cut_set = |(place, witness): (usize, &Witness)| {
            let member = |id| {
                let fault = model.fault(id);
                let description = words::description(fault);
                Member {
                    id: id.0,
                    name: fault.name.clone(),
                    description,
                    onset: witness.onset(model, id),
                }
            };
            let chances = witness.faults.iter().map(|id| chance(model, model.fault(id)));
            CutSet {
                faults: witness.faults.iter().map(member).collect(),
                minimal: finding.is_minimal(&witness.faults),
                probability: chances.product::<Option<f64>>().map(words::rough),
                last: witness.trace.steps.len().saturating_sub(1),
                order: order(model, hazard, &witness.faults),
                file: self
                    .files
                    .get(&(hazard.name.to_owned(), witness.faults.clone()))
                    .cloned()
                    .unwrap_or_default(),
                replay: (place < drawn)
                    .then(|| self.replay(hazard, part, &cone, witness))
                    .flatten(),
            }
        };
        witnesses.par_iter().enumerate().map(cut_set).collect()
    }

    fn replay(
        &self,
        hazard: &Hazard,
        part: usize,
        cone: &Set<Term>,
        witness: &Witness,
    ) -> Option<Replay> {
        let (model, property) = (self.model, hazard.finding.property.term);
        let faults = || witness.faults.iter().map(|id| model.fault(id));
        let mut spared = witness.trace.clone();
        for step in &mut spared.steps {
            step.extend(faults().map(|fault| (fault.trigger, Value::Bool(false))));
        }
        let (faulty, healthy) =
            (self.simulator.run(&witness.trace).ok()?, self.simulator.run(&spared).ok()?);
        let slot = |signal: Term| self.watched.get_index_of(&signal).expect("it is watched");
        let disturbed_from = |signal: Term| {
            let (slot, mut steps) = (slot(signal), faulty.steps.iter().zip(&healthy.steps));
            steps.position(|(a, b)| a[slot] != b[slot]).filter(|_| cone.contains(&signal))
        };

        let mut path: Vec<(usize, usize)> = Vec::new();
        for index in self.graph.flow.iter().copied() {
            let part = &self.graph.parts[index];
            let entered = part.faults.iter().filter_map(|entry| {
                witness.faults.contains(entry.fault).then(|| witness.onset(model, entry.fault))?
            });
            let left = part.outputs.iter().filter_map(|&(signal, _)| disturbed_from(signal));
            path.extend(left.chain(entered).min().map(|step| (step, index)));
        }
        path.sort_by_key(|&(step, _)| step);
        let parts: Vec<usize> = path.into_iter().map(|(_, index)| index).chain([part]).collect();

        let inputs = model.circuit.main().node.leaves(Role::Input);
        let inputs = inputs.filter(|&x| cone.contains(&x) && disturbed_from(x).is_none());
        let targets = faults().flat_map(|fault| &fault.effects).flat_map(|effect| &effect.leaves);
        let targets = targets.map(|leaf| leaf.signal).filter(|&x| disturbed_from(x).is_some());
        let operands = self.operands(property);
        let copied: Set<Term> =
            operands.iter().flat_map(|&operand| self.sources(operand)).collect();
        let components =
            parts.iter().map(|&i| &self.graph.parts[i]).filter(|p| p.kind == Kind::Component);
        let outputs = components.flat_map(|part| &part.outputs).map(|&(signal, _)| signal);
        let outputs = outputs.filter(|&x| disturbed_from(x).is_some() && !copied.contains(&x));
        let outputs: Vec<Term> = outputs.collect();
        let (early, late) = ends(&outputs, LANES);
        let signals = targets.take(LANES).chain(early.iter().chain(late).copied()).chain(operands);
        let signals: Set<Term> = signals.filter(|&signal| signal != property).collect();
        let inputs = inputs.filter(|input| !signals.contains(input)).take(LANES);

        let window = Window::over(faulty.steps.len());
        let lane = |kind, name: String, signal: Term| {
            let values = |run: &'_ Run| -> Vec<Value> {
                run.steps[window.first..].iter().map(|step| step[slot(signal)].clone()).collect()
            };
            Lane::new(kind, name, self.watched[&signal], &values(&healthy), &values(&faulty))
        };
        let lanes = (inputs.map(|input| lane("input", self.name(input), input)))
            .chain(faults().map(|fault| lane("fault", fault.name.clone(), fault.active)))
            .chain(signals.iter().map(|&signal| lane("signal", self.name(signal), signal)))
            .chain([lane("property", hazard.name.into(), property)]);
        Some(Replay {
            lanes: lanes.collect(),
            window,
            path: self.path(&parts),
            parts,
            unreal_from: healthy.broken.map(|(step, _)| step),
        })
    }

    /// The names of the first and the last parts of a path. A call and its result may share one.
    fn path(&self, parts: &[usize]) -> Vec<String> {
        const NAMED: usize = 12;
        let names: Set<&str> = parts.iter().map(|&index| self.graph.parts[index].name).collect();
        let names = Vec::from_iter(names.into_iter().map(String::from));
        let (early, late) = ends(&names, NAMED);
        let gap =
            Vec::from_iter((!late.is_empty()).then(|| format!("{} more", names.len() - NAMED)));
        [early, &gap, late].concat()
    }

    /// The named signals that the property reads directly.
    fn operands(&self, property: Term) -> Vec<Term> {
        let is_hidden = |var: Term| var == property || !self.watched.contains_key(&var);
        let cone = self.model.circuit.cone_within([property], is_hidden);
        let is_named = |var: &Term| !is_hidden(*var) && !display_name(*var).contains('#');
        cone.into_iter().rev().filter(is_named).take(LANES).collect()
    }

    /// The signals of which this one is a mere copy.
    fn sources(&self, signal: Term) -> impl Iterator<Item = Term> {
        let source =
            |wire: &Term| self.model.circuit.wires.get(wire).copied().filter(|t| t.is_var());
        std::iter::successors(source(&signal), source)
    }

    fn name(&self, signal: Term) -> String {
        let name = signal.var_name().unwrap_or_default();
        let (prefix, local) = name.split_at(name.rfind('/').map_or(0, |slash| slash + 1));
        match self.labels.get(prefix) {
            Some(label) if !label.is_empty() => format!("{label}.{local}"),
            _ => display_name(signal),
        }
    }
}

/// All the items, or else `most` of them: some from the start, and some from the end.
fn ends<T>(items: &[T], most: usize) -> (&[T], &[T]) {
    match items.len() > most {
        true => (&items[..most - most / 2], &items[items.len() - most / 2..]),
        false => (items, &[]),
    }
}

/// What is proved about the order in which the faults must begin.
fn order(model: &FaultModel, hazard: &Hazard, set: &FaultSet) -> Vec<String> {
    let pairs = set.iter().flat_map(|a| set.iter().filter(move |&b| a != b).map(move |b| (a, b)));
    let sentence = |(first, second)| {
        let relation = match hazard.finding.precedence(model, set, first, second) {
            Precedence::Before => "before",
            Precedence::NoLater => "no later than",
            Precedence::Free | Precedence::Unknown => return None,
        };
        Some(format!(
            "{} must begin {relation} {}",
            model.fault(first).name,
            model.fault(second).name
        ))
    };
    pairs.filter_map(sentence).collect()
}
