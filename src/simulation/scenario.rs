//! What the user says of a run: inputs, the steps of faults, and the values of choices.
//!
//! Every input needs a value. Any other choice that has none is `false` or 0, with a warning.

use std::str::FromStr;
use std::sync::Arc;

use super::sheet::Sheet;
use crate::diagnostic::{Diagnostic, Result, Source, Warning};
use crate::faults::{EffectLeaf, Fault, FaultModel, Persistence};
use crate::model::{
    Circuit, Map, Role, Set, Sort, Substitution, Term, Trace, Type, Value, display_name,
    post_order, variables,
};

const MAX_STEPS: usize = 1_000_000;

/// The steps in which a fault is active: `F1@3`, or `F1@3..5` with both ends.
#[derive(Clone, Debug)]
pub struct Window {
    fault: String,
    first: usize,
    last: Option<usize>,
}

pub struct Scenario<'a> {
    model: &'a FaultModel,
    /// What each name sets. A fault's name followed by `.value` sets all of its choices.
    slots: Map<String, Vec<(Term, Type)>>,
    choices: Set<Term>,
    given: Set<Term>,
    trace: Trace,
}

impl FromStr for Window {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Window, Self::Err> {
        const FORM: &str = "write F1@3 for step 3 onwards, or F1@3..5 for steps 3 to 5";
        let (fault, steps) = text.rsplit_once('@').unwrap_or((text, "0"));
        let (first, last) = steps.split_once("..").unwrap_or((steps, ""));
        let step = |text: &str| text.trim().parse::<usize>().map_err(|_| FORM);
        let (first, last) = (step(first)?, (!last.is_empty()).then(|| step(last)).transpose()?);
        if last.is_some_and(|last| last < first) {
            return Err("the last step is before the first");
        }
        Ok(Window { fault: fault.trim().to_owned(), first, last })
    }
}

impl<'a> Scenario<'a> {
    pub fn new(model: &'a FaultModel) -> Self {
        let circuit = &model.circuit;
        let terms = (circuit.wires.values().copied())
            .chain(circuit.registers.values().map(|register| register.next))
            .chain(circuit.conditions.iter().map(|condition| condition.term));
        let is_free = |var: &Term| {
            !circuit.wires.contains_key(var)
                && circuit.registers.get(var).is_none_or(|r| r.init.is_none())
        };
        let mut choices: Set<Term> = variables(terms).into_iter().filter(is_free).collect();
        let mut slots = Map::default();
        for (leaf, ty) in circuit.main().signals(Role::Input) {
            if choices.swap_remove(&Circuit::free_input(leaf)) {
                slots.insert(display_name(leaf), vec![(Circuit::free_input(leaf), ty.clone())]);
            }
        }
        for fault in &model.faults {
            choices.swap_remove(&fault.trigger);
            slots.insert(fault_name(model, fault), vec![(fault.trigger, Type::Bool)]);
            let own = fault_choices(circuit, fault);
            if !own.is_empty() {
                slots.entry(format!("{}.value", fault.name)).or_insert(own);
            }
        }
        for &var in &choices {
            slots.entry(display_name(var)).or_insert_with(|| vec![(var, Type::plain(var.sort()))]);
        }
        Scenario { model, slots, choices, given: Set::default(), trace: Trace::default() }
    }

    /// Takes one step from each row. The columns in `ignored` are results, as of an earlier run.
    pub fn read_sheet(&mut self, source: &Arc<Source>, ignored: &[String]) -> Result<()> {
        let slots = self.slots.clone();
        let known: Vec<&str> = slots.keys().chain(ignored).map(String::as_str).collect();
        let sheet = Sheet::read(source, &known)?;
        self.resize(sheet.len())?;
        for column in sheet.columns() {
            let Some(slots) = slots.get(column.name) else { continue };
            for (step, cell) in sheet.cells(column).enumerate() {
                let (text, span) = cell?;
                for (var, ty) in slots {
                    let value = value_of(column.name, &text, ty);
                    self.assign(
                        *var,
                        step,
                        value.map_err(|e| Diagnostic { span: Some(span.clone()), ..e })?,
                    );
                }
            }
        }
        Ok(())
    }

    /// Cuts the run short, or goes on with the values of its last step.
    pub fn resize(&mut self, steps: usize) -> Result<()> {
        if !(1..=MAX_STEPS).contains(&steps) {
            let message =
                format!("a run of {steps} steps is outside the limit of 1 to {MAX_STEPS}");
            return Err(Diagnostic::new(message).hint("give another number with --steps"));
        }
        let last = self.trace.steps.last().cloned().unwrap_or_default();
        self.trace.steps.resize(steps, last);
        Ok(())
    }

    /// Gives an input or a choice one value for the whole run.
    pub fn hold(&mut self, name: &str, text: &str) -> Result<()> {
        let slots = self.slots.get(&format!("{name}.value")).or(self.slots.get(name)).cloned();
        let slots = slots.ok_or_else(|| {
            Diagnostic::new(format!("--value: there is no input or choice `{name}`"))
                .hint("this design leaves nothing free")
                .suggest(name, self.slots.keys())
        })?;
        if let Some(fault) = self.model.faults.iter().find(|fault| fault.trigger == slots[0].0) {
            return Err(Diagnostic::new(format!(
                "--value: the fault `{name}` leaves no value free"
            ))
            .hint(format!("say when it is active with --fault {}@STEP", fault.name)));
        }
        for (var, ty) in slots {
            let value = value_of(name, text, &ty)?;
            (0..self.trace.steps.len()).for_each(|step| self.assign(var, step, value.clone()));
        }
        Ok(())
    }

    pub fn activate(&mut self, Window { fault: name, first, last }: &Window) -> Result<()> {
        let fault =
            self.model.find_fault(name).map(|id| self.model.fault(id)).ok_or_else(|| {
                Diagnostic::new(format!("--fault: there is no fault `{name}`"))
                    .hint("name the fault file with --faults")
                    .suggest(name, self.model.faults.iter().map(|fault| &fault.name))
            })?;
        let steps = self.trace.steps.len();
        if *first >= steps {
            let message = format!(
                "--fault: `{name}` begins in step {first}, but the last step is {}",
                steps - 1
            );
            return Err(
                Diagnostic::new(message).hint("steps count from 0; --steps makes the run longer")
            );
        }
        if last.is_some() && fault.persistence == Persistence::Permanent {
            return Err(Diagnostic::at(
                &fault.span,
                format!("--fault: `{name}` is permanent, so it has no last step"),
            )
            .hint(format!("write {name}@{first}, or give it `persistence = \"transient\"`")));
        }
        for step in *first..=last.unwrap_or(usize::MAX).min(steps - 1) {
            self.assign(fault.trigger, step, Value::Bool(true));
        }
        Ok(())
    }

    fn assign(&mut self, var: Term, step: usize, value: Value) {
        self.given.insert(var);
        if !self.model.circuit.registers.contains_key(&var) {
            self.trace.steps[step].insert(var, value);
        } else if step == 0 {
            self.trace.initial.insert(var, value);
        }
    }

    pub fn finish(mut self) -> Result<(Trace, Vec<Warning>)> {
        let circuit = &self.model.circuit;
        let is_input =
            |var: &Term| self.slots.get(&display_name(*var)).is_some_and(|s| s[0].0 == *var);
        let mut inputs =
            circuit.main().node.leaves(Role::Input).map(Circuit::free_input).filter(is_input);
        if let Some(name) = inputs.find(|var| !self.given.contains(var)).map(display_name) {
            return Err(Diagnostic::new(format!("the input `{name}` has no value")).hint(format!(
                "give it a column in the file of --inputs, or add --value {name}=VALUE"
            )));
        }
        let mut missing = Vec::new();
        // Faults may share a choice, so note what was given before any default is filled in.
        let given = self.given.clone();
        for fault in &self.model.faults {
            let own = fault_choices(circuit, fault);
            let occurs =
                self.trace.steps.iter().any(|s| s.get(&fault.trigger).is_some_and(Value::is_true));
            if occurs && own.iter().any(|(var, _)| !given.contains(var)) {
                missing.push(fault.name.clone());
            }
            for (var, ty) in
                own.into_iter().filter(|(var, _)| !self.given.contains(var)).collect::<Vec<_>>()
            {
                let value = allowed_value(circuit, var, &ty);
                (0..self.trace.steps.len()).for_each(|step| self.assign(var, step, value.clone()));
            }
        }
        missing.extend(self.choices.difference(&self.given).map(|&var| display_name(var)));
        Ok((self.trace, missing.first().map(|_| warn_of_defaults(&missing)).into_iter().collect()))
    }
}

/// A fault's name, unless a variable of the main node has that name.
pub fn fault_name(model: &FaultModel, fault: &Fault) -> String {
    let is_taken = model.circuit.main().node.variables.iter().any(|v| v.name == fault.name);
    if is_taken { format!("{}.active", fault.name) } else { fault.name.clone() }
}

/// The free variables between a fault's healthy and delivered signals.
fn fault_choices(circuit: &Circuit, fault: &Fault) -> Vec<(Term, Type)> {
    let of_leaf = |leaf: &EffectLeaf| {
        let (mut seen, mut found) = (Set::from_iter([leaf.healthy, fault.active]), Vec::new());
        let stem = format!("{}#", leaf.signal.var_name().unwrap_or_default());
        let mut waiting = variables(circuit.wires.get(&leaf.delivered).copied());
        while let Some(var) = waiting.pop() {
            if !var.var_name().is_some_and(|name| name.starts_with(&stem)) || !seen.insert(var) {
                continue;
            }
            match (circuit.wires.get(&var), circuit.registers.get(&var)) {
                (Some(&definition), _) => waiting.extend(variables([definition])),
                (None, None) if matches!(leaf.ty, Type::Enum(_)) && var.sort() == Sort::Int => {
                    found.push((var, leaf.ty.clone()))
                }
                (None, None) => found.push((var, Type::plain(var.sort()))),
                (None, Some(_)) => {}
            }
        }
        found
    };
    fault.effects.iter().flat_map(|effect| &effect.leaves).flat_map(of_leaf).collect()
}

/// `false` or 0, or else an end of the range to which a fault's choice is confined.
fn allowed_value(circuit: &Circuit, var: Term, ty: &Type) -> Value {
    let name = var.var_name().unwrap_or_default();
    let range = circuit.conditions.iter().find(|condition| condition.name == name);
    let range = range.map_or(Term::bool(true), |condition| condition.term);
    let plain = Term::constant(Value::default_of(ty.sort()), ty.sort());
    let ends = post_order([range]).into_iter().filter(|t| t.sort() == ty.sort());
    let fits = |&value: &Term| Substitution::new([(var, value)]).apply(range).is_true();
    let value = [plain].into_iter().chain(ends).filter(|term| term.value().is_some()).find(fits);
    value.and_then(Term::value).cloned().unwrap_or(Value::default_of(ty.sort()))
}

fn warn_of_defaults(names: &[String]) -> Warning {
    const SHOWN: usize = 6;
    let more = if names.len() > SHOWN { ", ..." } else { "" };
    let listed = names[..names.len().min(SHOWN)].join(", ");
    Diagnostic::new(format!(
        "these are free to take any value, and were given a default: {listed}{more}"
    ))
    .hint(format!("choose one with --value {}=VALUE", names[0]))
    .warning("default-choice")
}

/// Reads a value however a spreadsheet or a person spells it.
fn value_of(name: &str, text: &str, ty: &Type) -> Result<Value> {
    let lower = text.to_lowercase();
    let value = ty.read(text).or_else(|| match (ty, lower.as_str()) {
        (Type::Bool, "true" | "t" | "yes" | "1" | "1.0") => Some(Value::Bool(true)),
        (Type::Bool, "false" | "f" | "no" | "0" | "0.0") => Some(Value::Bool(false)),
        (Type::Enum(of), _) => {
            let mut matching =
                (0..of.variants.len()).filter(|&i| of.variants[i].to_lowercase() == lower);
            matching.next().filter(|_| matching.next().is_none()).map(Value::int)
        }
        _ => ty.read(&text.replace('\u{2212}', "-")),
    });
    value.ok_or_else(|| {
        let error =
            Diagnostic::new(format!("`{text}` is no value for `{name}`, which is of type {ty}"));
        match ty {
            Type::Enum(of) => error.suggest(text, &of.variants),
            Type::Bool => error.hint("write true or false"),
            Type::Real => error.hint("write a number such as 0.25, 1e-3 or 1/3"),
            _ => error.hint("write a whole number"),
        }
    })
}
