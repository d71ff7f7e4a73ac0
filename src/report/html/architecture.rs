//! The main node as a graph: its inputs, components, outputs and properties, and who reads whom.

use serde::Serialize;

use super::layout::flow_order;
use crate::faults::{Effect, FaultId, FaultModel};
use crate::model::{InstanceId, Map, Role, Set, Term, Type};
use crate::report::Hazard;

pub struct Architecture<'a> {
    pub parts: Vec<Part<'a>>,
    /// For each part, the parts that read it.
    pub readers: Vec<Vec<usize>>,
    /// The parts, each before its readers unless they form a cycle.
    pub flow: Vec<usize>,
}

pub struct Part<'a> {
    pub kind: Kind,
    pub name: &'a str,
    /// A component's node, or a signal's type.
    pub detail: String,
    /// What it gives to its readers.
    pub outputs: Vec<(Term, &'a Type)>,
    pub faults: Vec<Entry>,
    reads: Vec<Term>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Input,
    Component,
    /// An output of the main node, or a local with a fault on it.
    Signal,
    Property,
}

/// Where a fault enters a part.
pub struct Entry {
    pub fault: FaultId,
    /// The target, without the component's name.
    pub port: String,
    /// `Input` or `Output` for a component's own ports.
    pub role: Role,
}

impl<'a> Architecture<'a> {
    /// The properties are the last parts, in the order of `hazards`.
    pub fn new(model: &'a FaultModel, hazards: &[Hazard<'a>]) -> Architecture<'a> {
        let (circuit, main) = (&model.circuit, model.circuit.main());
        let effects = || model.faults.iter().flat_map(|fault| &fault.effects);
        let faulty: Set<Term> = effects().flat_map(|e| &e.leaves).map(|leaf| leaf.signal).collect();
        let part = |kind, name, detail, outputs, reads| Part {
            kind,
            name,
            detail,
            outputs,
            faults: Vec::new(),
            reads,
        };

        let (mut parts, mut signals) = (Vec::new(), Map::default());
        for variable in &main.node.variables {
            let is_property = hazards.iter().any(|h| variable.leaves == [h.finding.property.term]);
            let kind = match variable.role {
                Role::Input => Kind::Input,
                Role::Output if !is_property => Kind::Signal,
                _ if variable.leaves.iter().any(|leaf| faulty.contains(leaf)) => Kind::Signal,
                _ => continue,
            };
            signals.extend(variable.leaves.iter().map(|&leaf| (leaf, parts.len())));
            let detail = match variable.role {
                Role::Input => format!("input: {}", variable.ty),
                Role::Output => format!("output: {}", variable.ty),
                Role::Local | Role::Ghost => variable.ty.to_string(),
            };
            let (outputs, reads) = (variable.typed_leaves().collect(), variable.leaves.clone());
            parts.push(part(kind, &variable.name, detail, outputs, reads));
        }
        let mut components = Map::default();
        for instance in main.children.iter().map(|&child| circuit.instance(child)) {
            components.insert(instance.prefix.as_str(), parts.len());
            let inputs = instance.signals(Role::Input).into_iter().map(|(signal, _)| signal);
            let reads = inputs.chain([instance.clock, instance.restart]).collect();
            let (node, outputs) = (instance.node.name.clone(), instance.signals(Role::Output));
            parts.push(part(Kind::Component, &instance.label, node, outputs, reads));
        }
        for hazard in hazards {
            let term = hazard.finding.property.term;
            parts.push(part(
                Kind::Property,
                hazard.name,
                "property".into(),
                Vec::new(),
                vec![term],
            ));
        }

        let owner = |var: Term| {
            let name = var.var_name()?;
            let component = name.find('/').and_then(|slash| components.get(&name[..=slash]));
            component.or(signals.get(&var)).copied()
        };
        let mut readers = vec![Vec::new(); parts.len()];
        for (index, part) in parts.iter().enumerate() {
            let is_own = |var| owner(var).is_none_or(|owner| owner == index);
            let cone = circuit.cone_within(part.reads.iter().copied(), is_own);
            let sources: Set<usize> = cone.into_iter().filter_map(owner).collect();
            sources.into_iter().filter(|&s| s != index).for_each(|s| readers[s].push(index));
        }
        for id in model.all_faults().iter() {
            for effect in &model.fault(id).effects {
                if let Some(index) = effect.leaves.first().and_then(|leaf| owner(leaf.signal)) {
                    parts[index].faults.push(entry(model, id, effect));
                }
            }
        }
        Architecture { flow: flow_order(&readers), parts, readers }
    }
}

fn entry(model: &FaultModel, fault: FaultId, effect: &Effect) -> Entry {
    let instance = model.circuit.instance(effect.instance);
    let is_component = instance.caller.is_some_and(|(parent, _)| parent == InstanceId::MAIN);
    let has = |role| instance.node.leaves(role).any(|x| instance.var(x) == effect.leaves[0].signal);
    let role = [Role::Input, Role::Output].into_iter().find(|&role| is_component && has(role));
    let port = effect.target.split_once('.').map_or("", |(_, port)| port);
    Entry { fault, port: port.into(), role: role.unwrap_or(Role::Local) }
}
