//! Candidate invariants for a proof of the whole design under faults. None is believed unproved.

use crate::compose::memory_limits;
use crate::evidence::{Rule, Scope, may};
use crate::faults::{FaultId, FaultModel};
use crate::model::{InstanceId, Limits, Sort, System, Term, variables};

/// With more, the candidates could not be sifted in time.
const MOST_REGISTERS: usize = 1000;

/// The memory keeps the limits that the property sets, except in a component that may have a fault.
pub fn limits_kept(
    model: &FaultModel,
    scope: &Scope,
    system: &System,
    property: Term,
) -> Vec<Term> {
    let is_large = system.registers.len() > MOST_REGISTERS;
    if is_large || scope.region.among.is_empty() || scope.rule == Rule::Concurrent {
        return Vec::new();
    }
    let excused = |keeps: Term| {
        let mut registers = variables([keeps]);
        registers.retain(|var| var.sort() != Sort::Bool);
        let holds_one = |instance: InstanceId| {
            let prefix = &model.circuit.instance(instance).prefix;
            let mut names = registers.iter().filter_map(|var| var.var_name());
            instance != InstanceId::MAIN && names.any(|name| name.starts_with(prefix))
        };
        let is_near = |&id: &FaultId| model.fault(id).effects.iter().any(|e| holds_one(e.instance));
        keeps | Term::any(scope.region.among.iter().filter(is_near).map(|id| may(model, id)))
    };
    memory_limits(system, &Limits::implied_by(&[property])).into_iter().map(excused).collect()
}
