//! The chain's variables as a user would know them.

use crate::diagnostic::Diagnostic;
use crate::faults::FaultModel;
use crate::model::{Set, Term, display_name, variables};

const LISTED: usize = 6;

/// A variable in words, with its name in backticks.
pub fn of(model: &FaultModel, var: Term) -> String {
    let name = display_name(var);
    match name.split_once('#').map(|(signal, rest)| (signal, rest.split_once(':'))) {
        None => format!("`{name}`"),
        Some(("", Some(("when" | "scale", event)))) => format!("the guard of `{event}`"),
        Some(("", Some(("failed", _)))) => "the property".into(),
        Some(("", Some((_, fault)))) if model.find_fault(fault).is_some() => {
            format!("the fault `{fault}`")
        }
        Some((signal, Some((_, fault)))) if model.find_fault(fault).is_some() => {
            format!("`{signal}` under the fault `{fault}`")
        }
        _ => match remembered(model, var) {
            Some(signal) => format!("`{}`", display_name(signal)),
            None => format!("`{}`", name.trim_end_matches("#chosen")),
        },
    }
}

/// The first few distinct names.
pub fn list(names: impl IntoIterator<Item = String>) -> String {
    let names: Vec<String> = names.into_iter().collect::<Set<_>>().into_iter().collect();
    let more = names.len().saturating_sub(LISTED);
    let listed = names[..names.len() - more].join(", ");
    if more > 0 { format!("{listed} and {more} more") } else { listed }
}

/// A problem that points to where a variable, or the signal that it stands for, is declared.
pub fn about(model: &FaultModel, var: Term, problem: String) -> Diagnostic {
    let name = remembered(model, var).unwrap_or(var).var_name().unwrap_or_default();
    let signal = name.split('#').next();
    let declared = model.circuit.instances.iter().find_map(|instance| {
        instance.node.variables.iter().find(|variable| {
            variable.leaves.iter().any(|&leaf| instance.var(leaf).var_name() == signal)
        })
    });
    match declared {
        Some(variable) => Diagnostic::at(&variable.span, problem),
        None => Diagnostic::new(problem),
    }
}

/// The named signal that a register of the design keeps, or else one that it is computed from.
fn remembered(model: &FaultModel, register: Term) -> Option<Term> {
    let next = model.circuit.registers.get(&register)?.next;
    let named = variables([next]).into_iter().filter(|var| !display_name(*var).contains('#'));
    named.min_by_key(|var| var.sort() != register.sort())
}
