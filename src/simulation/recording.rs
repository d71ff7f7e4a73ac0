//! The values of chosen signals through one run, and what became of each claim.

use serde::Serialize;

use super::scenario::fault_name;
use crate::diagnostic::{Diagnostic, Result, Warning};
use crate::faults::FaultModel;
use crate::model::{
    Circuit, ClaimKind, Condition, Map, Purpose, Role, Simulator, Substitution, Term, Trace, Type,
    Value, display_name,
};

/// The most values that one recording holds.
const MAX_VALUES: usize = 20_000_000;

pub struct Recording {
    pub main: String,
    pub steps: usize,
    pub signals: Vec<Signal>,
    pub outcomes: Vec<Outcome>,
    /// The first step that breaks an assumption. From there on the steps are no run of the design.
    pub broken: Option<usize>,
    pub warnings: Vec<Warning>,
}

pub struct Signal {
    pub name: String,
    pub kind: Kind,
    pub ty: Type,
    pub values: Vec<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// An input of the main node, before any fault.
    Input,
    /// Whether a fault is active.
    Fault,
    /// What a fault's target delivers.
    Target,
    Output,
    Local,
    Property,
}

pub struct Outcome {
    pub name: String,
    /// It asks for a step that is reachable, so `step` is good news.
    pub is_sought: bool,
    /// The first step in which it fails, while the assumptions hold.
    pub step: Option<usize>,
}

/// The signals to show besides inputs, faults, their targets, outputs and properties.
#[derive(Clone, Copy)]
pub enum Selection<'a> {
    Everything,
    /// These, and all that is within them.
    Named(&'a [String]),
}

type Catalogue = Map<String, (Kind, Term, Type)>;

impl Recording {
    pub fn new(model: &FaultModel, trace: &Trace, selection: Selection) -> Result<Recording> {
        let circuit = &model.circuit;
        let shown = select(model, trace, selection)?;
        let conditions: Vec<&Condition> =
            circuit.conditions.iter().filter(|c| c.purpose != Purpose::Hint).collect();
        let roots =
            shown.values().map(|(_, term, _)| *term).chain(conditions.iter().map(|c| c.term));
        let roots: Vec<Term> = roots.collect();
        if roots.len().saturating_mul(trace.steps.len()) > MAX_VALUES {
            return Err(Diagnostic::new(format!(
                "this run is past the limit of {MAX_VALUES} values"
            ))
            .hint("show fewer signals, or run fewer steps"));
        }
        let (system, roots) = circuit.system_with(&roots, [], Substitution::default());
        let run = Simulator::new(&system, &roots).run(trace).map_err(|cause| {
            Diagnostic::new(format!("the simulation stopped: {cause}")).hint("run fewer steps")
        })?;

        let failure =
            |index: usize| run.steps.iter().position(|step| !step[shown.len() + index].is_true());
        let failures: Vec<(&Condition, Option<usize>)> =
            conditions.iter().enumerate().map(|(i, &c)| (c, failure(i))).collect();
        let of = |purpose| failures.iter().copied().filter(move |(c, _)| c.purpose == purpose);
        let broken = of(Purpose::Assume)
            .filter_map(|(c, step)| Some((c, step?)))
            .min_by_key(|(_, step)| *step);
        let counts = |step: &usize| broken.is_none_or(|(_, end)| *step < end);
        let undefined =
            of(Purpose::Watch).filter_map(|(c, step)| Some(undefined(c, step.filter(counts)?)));
        let outcome = |(condition, step): (&Condition, Option<usize>)| Outcome {
            name: condition.name.clone(),
            is_sought: condition.kind == ClaimKind::Reachable,
            step: step.filter(counts),
        };
        let signal =
            |(index, (name, (kind, _, ty))): (usize, (String, (Kind, Term, Type)))| Signal {
                name,
                kind,
                ty,
                values: run.steps.iter().map(|step| step[index].clone()).collect(),
            };
        Ok(Recording {
            main: circuit.main().node.name.clone(),
            steps: run.steps.len(),
            outcomes: of(Purpose::Prove).map(outcome).collect(),
            broken: broken.map(|(_, step)| step),
            warnings: broken
                .map(|(c, step)| not_a_run(c, step))
                .into_iter()
                .chain(undefined)
                .collect(),
            signals: shown.into_iter().enumerate().map(signal).collect(),
        })
    }

    /// The name of every signal that could be shown.
    pub fn names(model: &FaultModel) -> Vec<String> {
        catalogue(model, None).into_keys().collect()
    }

    pub fn has_failure(&self) -> bool {
        self.outcomes.iter().any(|outcome| !outcome.is_sought && outcome.step.is_some())
    }
}

/// Every signal. Given a trace, the faults that do not occur in it count as locals.
fn catalogue(model: &FaultModel, trace: Option<&Trace>) -> Catalogue {
    let (circuit, mut all) = (&model.circuit, Catalogue::default());
    let mut add = |name: String, kind, term, ty: &Type| {
        all.entry(name).or_insert_with(|| (kind, term, ty.clone()));
    };
    let inputs = circuit.main().signals(Role::Input);
    inputs.iter().for_each(|&(leaf, ty)| {
        add(display_name(leaf), Kind::Input, Circuit::free_input(leaf), ty)
    });
    for fault in &model.faults {
        let is_set = |step: &Map<Term, Value>| step.get(&fault.trigger).is_some_and(Value::is_true);
        let occurs = trace.is_none_or(|trace| trace.steps.iter().any(is_set));
        add(
            fault_name(model, fault),
            if occurs { Kind::Fault } else { Kind::Local },
            fault.active,
            &Type::Bool,
        );
        for leaf in fault.effects.iter().flat_map(|effect| &effect.leaves).filter(|_| occurs) {
            let is_input = inputs.iter().any(|(x, _)| *x == leaf.signal);
            let suffix = if is_input { ".delivered" } else { "" };
            add(display_name(leaf.signal) + suffix, Kind::Target, leaf.signal, &leaf.ty);
        }
    }
    let properties = circuit.conditions(Purpose::Prove).filter(|c| c.kind == ClaimKind::Property);
    let (outputs, properties): (_, Vec<_>) =
        (circuit.main().signals(Role::Output), properties.collect());
    outputs.into_iter().for_each(|(leaf, ty)| add(display_name(leaf), Kind::Output, leaf, ty));
    properties.into_iter().for_each(|c| add(c.name.clone(), Kind::Property, c.term, &Type::Bool));
    for instance in &circuit.instances {
        let roles = [Role::Input, Role::Local, Role::Ghost, Role::Output];
        for variable in
            roles.iter().flat_map(|role| instance.node.variables.iter().filter(|v| v.role == *role))
        {
            for (leaf, ty) in variable.typed_leaves() {
                let path = [instance.label.as_str(), leaf.var_name().unwrap_or_default()].join(".");
                add(path.trim_start_matches('.').to_owned(), Kind::Local, instance.var(leaf), ty);
            }
        }
    }
    all
}

fn select(model: &FaultModel, trace: &Trace, selection: Selection) -> Result<Catalogue> {
    let mut all = catalogue(model, Some(trace));
    let Selection::Named(wanted) = selection else { return Ok(all) };
    let is_within = |name: &str, outer: &str| {
        name.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
    };
    if let Some(unknown) =
        wanted.iter().find(|outer| !all.keys().any(|name| is_within(name, outer)))
    {
        return Err(Diagnostic::new(format!("--show: there is no signal `{unknown}`"))
            .suggest(unknown, all.keys()));
    }
    all.retain(|name, (kind, ..)| {
        *kind != Kind::Local || wanted.iter().any(|outer| is_within(name, outer))
    });
    Ok(all)
}

fn not_a_run(condition: &Condition, step: usize) -> Warning {
    Diagnostic::at(
        &condition.span,
        format!("step {step} breaks the assumption `{}`", condition.name),
    )
    .hint("from that step on this is no run of the design, so no failure counts")
    .warning("broken-assumption")
}

fn undefined(condition: &Condition, step: usize) -> Warning {
    Diagnostic::at(&condition.span, format!("step {step} does not meet `{}`", condition.name))
        .hint("the result is then arbitrary; guard the operation with an `if`")
        .warning("undefined-value")
}
