//! A proof that properties hold throughout a scope, and the queries that confirm it.

use std::sync::Arc;

use super::{Abstraction, Component, Lemma, PortRole, ProvedLemma, Question, Scope, Splitter};
use crate::faults::FaultModel;
use crate::model::{
    InstanceId, Map, Obligation, Proof, Purpose, Role, Set, Sort, Term, display_name,
};

#[derive(Clone, Debug)]
pub struct Cover {
    /// The names of the properties that it proves together. Their findings share this one cover.
    pub goal: Vec<String>,
    pub scope: Scope,
    pub argument: Argument,
}

#[derive(Clone, Debug)]
pub enum Argument {
    Monolithic(Proof),
    Compositional(Composition),
}

/// The circular assume-guarantee rule: each component keeps its lemmas, and the wiring with those
/// lemmas in place of the components keeps the property.
#[derive(Clone, Debug)]
pub struct Composition {
    pub premises: Vec<Premise>,
    /// The components' outputs, each after those that it reads within a step.
    pub order: Vec<Term>,
    pub proof: Proof,
}

/// All that the system's proof knows of one component.
#[derive(Clone, Debug)]
pub struct Premise {
    pub instance: InstanceId,
    pub lemmas: Vec<Arc<ProvedLemma>>,
}

impl Cover {
    /// The proof of the whole design, or of its wiring.
    pub fn proof(&self) -> &Proof {
        match &self.argument {
            Argument::Monolithic(proof) | Argument::Compositional(Composition { proof, .. }) => {
                proof
            }
        }
    }

    /// None, in a monolithic proof.
    pub fn premises(&self) -> &[Premise] {
        match &self.argument {
            Argument::Monolithic(_) => &[],
            Argument::Compositional(composition) => &composition.premises,
        }
    }

    /// If all of these are unsatisfiable, the goal holds in every run of the scope. Calls of one
    /// node give the same obligations, which are listed once. `Err` names a part that is malformed.
    pub fn obligations(&self, model: &FaultModel) -> Result<Vec<Obligation>, String> {
        let property = goal_term(model, &self.goal)?;
        let mut distinct: Map<Vec<Term>, String> = Map::default();
        let mut add = |owner: &str, obligations: Vec<Obligation>| {
            for Obligation { name, formulas } in obligations {
                distinct.entry(formulas).or_insert_with(|| format!("{owner}, {name}"));
            }
        };
        let mut abstraction = Abstraction::default();
        if let Argument::Compositional(Composition { premises, order, .. }) = &self.argument {
            let splitter = Splitter::new(model);
            let components =
                premises.iter().map(|premise| splitter.component(premise.instance, property));
            let components = components.collect::<Result<Vec<Component>, String>>()?;
            check_no_body_is_left(model, premises, property)?;
            check_order(model, &components, order)?;
            let mut parts = Vec::new();
            for (component, premise) in components.iter().zip(premises) {
                for (index, proved) in premise.lemmas.iter().enumerate() {
                    let label = &model.circuit.instance(premise.instance).label;
                    let owner = format!("lemma {} of `{label}`", index + 1);
                    let located = |cause| format!("{owner}: {cause}");
                    let (system, monitor) = proved.lemma.premise(component).map_err(located)?;
                    add(
                        &owner,
                        well_formed(&proved.proof)
                            .map_err(located)?
                            .obligations(&system, monitor.holds),
                    );
                }
                parts
                    .push((component, premise.lemmas.iter().map(|proved| &proved.lemma).collect()));
            }
            abstraction = glue(model, &parts)?;
        }
        let proof = well_formed(self.proof())?;
        let mut question = Question::new(model, &self.scope, abstraction);
        let property = question.term(property);
        let system = question.system(proof.invariants.iter().copied().chain([property]));
        add("system", proof.obligations(&system, property));
        Ok(distinct.into_iter().map(|(formulas, name)| Obligation { name, formulas }).collect())
    }
}

/// The conjunction of the properties with these names.
pub fn goal_term(model: &FaultModel, goal: &[String]) -> Result<Term, String> {
    let properties = || model.circuit.conditions(Purpose::Prove);
    let (known, wanted): (Set<&String>, Set<&String>) =
        (properties().map(|c| &c.name).collect(), goal.iter().collect());
    match wanted.difference(&known).next() {
        Some(name) => Err(format!("the design has no property `{name}`")),
        None => Ok(Term::all(properties().filter(|c| wanted.contains(&c.name)).map(|c| c.term))),
    }
}

fn well_formed(proof: &Proof) -> Result<&Proof, String> {
    const MAX_DEPTH: usize = 2000;
    if proof.depth > MAX_DEPTH {
        return Err(format!("an induction is deeper than the limit of {MAX_DEPTH}"));
    }
    if proof.invariants.iter().any(|invariant| invariant.sort() != Sort::Bool) {
        return Err("an invariant is not Boolean".into());
    }
    Ok(proof)
}

/// The design with each component replaced by its lemmas, which come in order in `constraints`.
pub fn glue(
    model: &FaultModel,
    parts: &[(&Component, Vec<&Lemma>)],
) -> Result<Abstraction, String> {
    let mut abstraction = Abstraction::default();
    for (component, lemmas) in parts {
        abstraction.hidden.extend(&component.body);
        abstraction.dropped.extend(&component.assumptions);
        let prefix = &model.circuit.instance(component.instance).prefix;
        for lemma in lemmas {
            let monitor = lemma.monitor(prefix, |port| component.outside(port))?;
            for (var, register) in monitor.registers {
                if abstraction
                    .registers
                    .insert(var, register)
                    .is_some_and(|other| other != register)
                {
                    return Err(format!("two lemmas both define {var:?}"));
                }
            }
            abstraction.constraints.push(monitor.holds);
        }
    }
    Ok(abstraction)
}

fn output_signals<'a>(components: impl IntoIterator<Item = &'a Component>) -> Set<Term> {
    let ports = components.into_iter().flat_map(|component| component.ports.values());
    ports.filter(|(_, role)| *role == PortRole::Output).map(|&(signal, _)| signal).collect()
}

/// The components' outputs, each after those that it reads within a step.
pub fn dataflow_order<'a>(
    model: &FaultModel,
    components: impl IntoIterator<Item = &'a Component>,
) -> Vec<Term> {
    model.circuit.in_step_order(output_signals(components))
}

/// A body that stays in the wiring does no harm to soundness, but the proof is then not compositional.
fn check_no_body_is_left(
    model: &FaultModel,
    premises: &[Premise],
    property: Term,
) -> Result<(), String> {
    let (circuit, splitter) = (&model.circuit, Splitter::new(model));
    let cone = circuit.cone([property]);
    let replaced: Set<InstanceId> = premises.iter().map(|premise| premise.instance).collect();
    let mut calls = circuit.main().children.clone();
    while let Some(id) = calls.pop() {
        let instance = circuit.instance(id);
        if replaced.contains(&id) {
            continue;
        }
        let matters = |&(output, _): &(Term, _)| cone.contains(&splitter.healthy(output));
        if instance.children.is_empty() && instance.signals(Role::Output).iter().any(matters) {
            return Err(format!("the component `{}` has no premise", instance.label));
        }
        calls.extend(&instance.children);
    }
    Ok(())
}

fn check_order(model: &FaultModel, components: &[Component], order: &[Term]) -> Result<(), String> {
    let outputs = output_signals(components);
    let (mut earlier, mut seen) = (Set::default(), Set::default());
    for &output in order {
        let mut stack: Vec<Term> = Vec::from_iter(model.circuit.wires.get(&output).copied());
        while let Some(term) = stack.pop() {
            if outputs.contains(&term) && !earlier.contains(&term) {
                let (reader, read) = (display_name(output), display_name(term));
                return Err(format!(
                    "the order is circular: `{reader}` comes before `{read}`, which it reads"
                ));
            }
            if seen.insert(term) {
                stack.extend(term.args().iter().chain(model.circuit.wires.get(&term)));
            }
        }
        earlier.insert(output);
    }
    match outputs.iter().find(|output| !earlier.contains(*output)) {
        Some(&missing) => Err(format!("the order leaves out `{}`", display_name(missing))),
        None => Ok(()),
    }
}
