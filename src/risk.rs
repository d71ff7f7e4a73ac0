//! Residual risk: the bound from the fault modules, and the exact chain.
//!
//! The exact chain goes through three forms. A [`plan`] is its memory and its moves, as terms.
//! [`explore`] turns that into states and edges, still without rates. [`solve`] gives the figures.

pub mod bound;
pub mod dense;
pub mod exact;
pub mod explore;
mod measure;
pub mod names;
pub mod plan;
mod solve;
mod timeline;

use std::fmt;

use crate::budget::StopReason;
use crate::diagnostic::Diagnostic;
use crate::faults::FaultModel;
use crate::model::{ClaimKind, Condition, InstanceId, Purpose, Set, Term};

/// Why the exact chain gives no figure. It displays as one line, which names what is responsible.
#[derive(Clone, Debug)]
pub enum Refusal {
    /// The model has no finite chain, or lacks something that a chain needs.
    Input(Diagnostic),
    /// The chain passed a limit, and may be infinite.
    TooLarge(Diagnostic),
    /// The time ran out, or no method converged.
    Stopped(StopReason),
}

impl From<Diagnostic> for Refusal {
    fn from(problem: Diagnostic) -> Refusal {
        Refusal::Input(problem)
    }
}

impl From<StopReason> for Refusal {
    fn from(reason: StopReason) -> Refusal {
        Refusal::Stopped(reason)
    }
}

impl From<Refusal> for Diagnostic {
    fn from(refusal: Refusal) -> Diagnostic {
        match refusal {
            Refusal::Input(problem) | Refusal::TooLarge(problem) => problem,
            Refusal::Stopped(reason) => Diagnostic::new(reason.to_string()),
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Refusal::Input(problem) | Refusal::TooLarge(problem) => f.write_str(problem.message()),
            Refusal::Stopped(reason) => reason.fmt(f),
        }
    }
}

/// The properties of the requirements, or else those that the main node declares itself.
pub fn properties(model: &FaultModel) -> Vec<&Condition> {
    let is_declared = |condition: &&Condition| {
        condition.instance == InstanceId::MAIN
            && matches!(condition.kind, ClaimKind::Property | ClaimKind::Guarantee)
    };
    let is_required = |c: &&Condition| model.requirements.iter().any(|r| r.property == c.name);
    let known = model.circuit.conditions(Purpose::Prove);
    known
        .filter(|c| if model.requirements.is_empty() { is_declared(c) } else { is_required(c) })
        .collect()
}

/// The choices that nodes make for themselves: the outputs of a missing body, `any`, and undefined
/// results. Unlike an input, such a choice may depend on what is drawn in the same step.
pub fn choices_of_nodes(model: &FaultModel) -> Set<Term> {
    let instances = model.circuit.instances.iter();
    instances.flat_map(|each| each.node.choices.iter().map(|&choice| each.var(choice))).collect()
}

/// The seconds between two ticks, or their mean.
pub fn period(model: &FaultModel) -> Option<f64> {
    model.schedule.period.as_ref().map(|period| period.to_f64().value())
}
