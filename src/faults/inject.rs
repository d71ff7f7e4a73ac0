//! Puts the faults of a file into a circuit, in the order of the file.
//!
//! While no fault is active, every signal is what it was, and no run is lost.

use std::sync::Arc;

use super::document::Item;
use super::effect::Site;
use super::kind::{EffectEntry, Kind};
use super::mode::Mode;
use super::target::Target;
use super::{
    Effect, Fault, FaultFile, FaultModel, Persistence, Requirement, assumptions, chance, channels,
};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::model::{
    Circuit, ClaimKind, Condition, InstanceId, Map, Node, Purpose, Register, Set, Sort, Term,
};
use crate::text;

/// Gives the design's node of some name.
pub type Compile<'a> = dyn Fn(&str) -> Result<Arc<Node>> + 'a;

impl FaultFile {
    pub fn inject(&self, circuit: Circuit, compile: &Compile<'_>) -> Result<FaultModel> {
        self.check_requirements(&circuit)?;
        for table in self.root.tables("channels")? {
            channels::check_targets(table, &circuit)?;
        }
        let environment = self.environment_nodes(&circuit, compile)?;
        let mut model = FaultModel::healthy(circuit);
        model.schedule = self.schedule.clone();
        model.requirements = self.requirements.clone();
        let flags = self.ground_flags(&mut model.circuit)?;
        let (mut restricting, causes) = (Vec::new(), self.causes());
        let mut injected: Map<*const EffectEntry, Effect> = Map::default();
        for mode in &self.modes {
            let mut fault = add_module(&mut model.circuit, mode)?;
            for (position, entry) in mode.effects.iter().enumerate() {
                if let Some(shared) = injected.get(&Arc::as_ptr(entry)) {
                    fault.effects.push(shared.clone());
                    continue;
                }
                let target = Target::find(&model.circuit, &entry.target)?;
                let name = escaped(&mode.name);
                let site = Site {
                    instance: model.circuit.instance(target.instance).clone(),
                    circuit: &mut model.circuit,
                    draws: &mut model.draws,
                    restricting: &mut restricting,
                    parameters: &self.parameters,
                    compile,
                    entry,
                    target,
                    tag: if position == 0 { name } else { format!("{name}:{position}") },
                    active: Term::any(causes[&Arc::as_ptr(entry)].iter().copied()),
                    place: injected.len(),
                };
                let effect = site.inject()?;
                injected.insert(Arc::as_ptr(entry), effect.clone());
                fault.effects.push(effect);
            }
            model.faults.push(fault);
        }
        chance::add(&mut model, self, flags)?;
        assumptions::apply(&mut model, &environment, &restricting);
        if model.faults.is_empty() && model.events.is_empty() && model.draws.is_empty() {
            let notice = Diagnostic::at(&self.root.span, "the fault file lists no fault").hint(
                "the results are for the healthy design alone; `siv init` writes a first list",
            );
            model.warnings.push(notice.warning("no-faults"));
        }
        Ok(model)
    }

    /// For each effect, the `active` wires of the faults that have it.
    fn causes(&self) -> Map<*const EffectEntry, Vec<Term>> {
        let mut causes: Map<_, Vec<Term>> = Map::default();
        for mode in &self.modes {
            for entry in &mode.effects {
                causes.entry(Arc::as_ptr(entry)).or_default().push(module_var(mode, "active"));
            }
        }
        causes
    }

    fn check_requirements(&self, circuit: &Circuit) -> Result<()> {
        let claims = || circuit.conditions(Purpose::Prove);
        for Requirement { property, span, .. } in &self.requirements {
            let Some(claim) = claims().find(|claim| claim.name == *property) else {
                let node = &circuit.main().node.name;
                return Err(Diagnostic::at(span, format!("`{node}` has no property `{property}`"))
                    .hint(format!("declare it in the design: --%PROPERTY {property};"))
                    .suggest(property, claims().map(|claim| &claim.name)));
            };
            if claim.kind == ClaimKind::Reachable {
                let message =
                    format!("`{property}` asks what is reachable, so it is no requirement");
                return Err(
                    Diagnostic::at(span, message).hint("name a property that must always hold")
                );
            }
        }
        Ok(())
    }

    fn environment_nodes(&self, circuit: &Circuit, compile: &Compile<'_>) -> Result<Set<String>> {
        let called: Set<&str> = circuit.instances.iter().map(|i| i.node.name.as_str()).collect();
        let node = |item: &Item| {
            let name = item.string()?;
            if called.contains(name.as_str()) || compile(&name).is_ok() {
                return Ok(name);
            }
            Err(item.error(format!("names `{name}`, which is no node")).suggest(&name, &called))
        };
        self.environment.iter().map(node).collect()
    }

    /// An input that stands for a fault is not free: it is false but for its `flag` effects.
    /// Returns the free variables that are gone.
    fn ground_flags(&self, circuit: &mut Circuit) -> Result<Set<Term>> {
        let mut gone = Set::default();
        let effects = self.modes.iter().flat_map(|mode| &mode.effects);
        for entry in effects.filter(|entry| entry.kind == Kind::Flag) {
            let target = Target::find(circuit, &entry.target)?;
            if !target.is_main_input() || target.leaves.iter().any(|x| x.sort() != Sort::Bool) {
                let path = &target.path;
                return Err((entry.target)
                    .error(format!(
                        "`{path}` is no Boolean input of the main node, as `flag` needs"
                    ))
                    .hint("to force another signal, use the kind `stuck_at`"));
            }
            target.check_may_change(circuit, &entry.target)?;
            gone.extend(target.leaves.into_iter().map(Circuit::free_input));
        }
        for definition in circuit.wires.values_mut().filter(|term| gone.contains(*term)) {
            *definition = Term::bool(false);
        }
        Ok(gone)
    }
}

fn module_var(mode: &Mode, part: &str) -> Term {
    Term::var(format!("#{part}:{}", escaped(&mode.name)), Sort::Bool)
}

/// Adds the signals that say when the fault is active. Its effects are still to come.
fn add_module(circuit: &mut Circuit, mode: &Mode) -> Result<Fault> {
    let var = |part: &str| module_var(mode, part);
    let [trigger, active, occurred, before] = ["fault", "active", "occurred", "before"].map(var);
    let lasts = mode.persistence == Persistence::Permanent;
    circuit.wires.insert(active, if lasts { before | trigger } else { trigger });
    circuit.wires.insert(occurred, before | active);
    circuit.registers.insert(before, Register::new(Term::bool(false), occurred));

    let when = mode.when.as_ref().map(|item| Target::condition(circuit, item)).transpose()?;
    if let Some(when) = when {
        let allowed = var("enabled");
        circuit.registers.insert(allowed, Register::new(Term::bool(true), when | active));
        assume_domain(circuit, InstanceId::MAIN, allowed, active.implies(allowed), &mode.span);
    }
    Ok(Fault {
        name: mode.name.clone(),
        description: mode.description.clone(),
        persistence: mode.persistence,
        onset: mode.onset,
        repair: mode.repair,
        proof_test: mode.proof_test.clone(),
        error_factor: mode.error_factor,
        when,
        effects: Vec::new(),
        trigger,
        active,
        occurred,
        span: mode.span.clone(),
    })
}

/// Adds an assumption that comes from the fault file, under the name of the variable it is about.
pub fn assume_domain(
    circuit: &mut Circuit,
    instance: InstanceId,
    about: Term,
    term: Term,
    span: &Span,
) {
    if !term.is_true() {
        circuit.conditions.push(Condition {
            purpose: Purpose::Assume,
            kind: ClaimKind::Domain,
            instance,
            name: about.var_name().unwrap_or_default().to_owned(),
            term,
            span: span.clone(),
        });
    }
}

/// A fault's name as part of a variable's. Distinct names stay distinct.
fn escaped(name: &str) -> String {
    text::percent_escaped(name, |byte| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte))
}
