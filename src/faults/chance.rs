//! Random inputs, events and measures. Of these, only the rule on events restricts a proof.

use super::document::{Item, Table};
use super::file::distinct;
use super::inject::assume_domain;
use super::quantity::Parameters;
use super::target::Target;
use super::{Draw, Event, FaultFile, FaultModel, Horizon, Measure, Quantity, Standard, mode};
use crate::diagnostic::Result;
use crate::model::{Circuit, InstanceId, Number, Register, Set, Sort, Term, Type, Value};

pub const INPUT_KEYS: &[&str] = &["name", "description"];
/// An `[[input]]` also has one of these keys.
pub const DISTRIBUTIONS: &[&str] = &["distribution", "uniform", "probability"];
pub const EVENT_KEYS: &[&str] = &["name", "description", "rate", "when", "scale"];
pub const MEASURE_KEYS: &[&str] = &["name", "description", "over", "until", "average"];
/// A `[[measure]]` has one of these keys.
pub const MEASURED: &[&str] = &["count", "time", "onsets", "pfh", "pfd"];

const HORIZONS: &[(&str, Horizon)] =
    &[("mission", Horizon::Mission), ("long_run", Horizon::LongRun), ("end", Horizon::End)];
const MAX_OUTCOMES: usize = 1 << 16;

/// `taken` holds the free inputs that already have a meaning.
pub fn add(model: &mut FaultModel, file: &FaultFile, mut taken: Set<Term>) -> Result<()> {
    let (root, parameters) = (&file.root, &file.parameters);
    for table in root.tables("input")? {
        model.draws.push(draw(&model.circuit, table, parameters, &mut taken)?);
    }
    for table in root.tables("event")? {
        model.events.push(event(&model.circuit, table, parameters, &mut taken)?);
    }
    for table in root.tables("measure")? {
        model.measures.push(measure(&model.circuit, table)?);
    }
    assume_event_rule(&mut model.circuit, &model.events);
    distinct("measures called", model.measures.iter().map(|m| (m.name.as_str(), &m.span)))
}

/// The scalar input of the main node that an entry names, and its free variable.
fn claim_input<'a>(
    circuit: &Circuit,
    table: &'a Table,
    taken: &mut Set<Term>,
) -> Result<(&'a Item, Target, Term)> {
    let name = table.require("name", "\"demand\"")?;
    let target = Target::find(circuit, name)?;
    let path = &target.path;
    if !target.is_main_input() {
        return Err(name
            .error(format!("`{path}` is no input of the main node"))
            .hint("only an input can be drawn, or be an event"));
    }
    if matches!(target.ty, Type::Record { .. } | Type::Tuple(_) | Type::Array(..)) {
        return Err(target.mismatch(name, "one field or element"));
    }
    target.check_may_change(circuit, name)?;
    let var = Circuit::free_input(target.leaves[0]);
    if !taken.insert(var) {
        return Err(name
            .error(format!("`{path}` is already a flag, a random input or an event"))
            .hint("keep one entry for it"));
    }
    Ok((name, target, var))
}

fn draw(
    circuit: &Circuit,
    table: &Table,
    parameters: &Parameters,
    taken: &mut Set<Term>,
) -> Result<Draw> {
    table.allow(&[INPUT_KEYS, DISTRIBUTIONS])?;
    let (name, target, var) = claim_input(circuit, table, taken)?;
    let example = "[{ value = 0, p = 0.9 }, { value = 1, p = 0.1 }]";
    let item =
        table.one_of(DISTRIBUTIONS)?.map_or_else(|| table.require("distribution", example), Ok)?;
    let ty = &target.ty;
    let outcomes = match item.key.as_str() {
        "uniform" if matches!(ty, Type::Bool | Type::Enum(_)) => {
            return Err(target.mismatch(name, "a number, for `uniform`"));
        }
        "uniform" => uniform(item, ty, parameters)?,
        "probability" if *ty == Type::Bool => {
            let otherwise = (Number::ONE - parameters.fraction(item)?).to_f64().value();
            let both = [(true, parameters.probability(item)?), (false, otherwise)];
            both.into_iter().filter(|&(_, p)| p > 0.0).map(|(b, p)| (Value::Bool(b), p)).collect()
        }
        "probability" => return Err(target.mismatch(name, "a Boolean, for `probability`")),
        _ => parameters.distribution(item, ty, |value| ty.contains(value).is_true())?,
    };
    Ok(Draw { var, outcomes })
}

fn uniform(item: &Item, ty: &Type, parameters: &Parameters) -> Result<Vec<(Value, f64)>> {
    let [low, high] = item.list()? else {
        return Err(item.error("needs two ends").hint("write it as in uniform = [0, 7]"));
    };
    for end in [low, high] {
        if !ty.contains(parameters.amount(end, &Type::INT)?).is_true() {
            let error = end.error("lies outside the range of the input");
            return Err(error.hint(format!("the input has the type {ty}")));
        }
    }
    let (low, high) = (parameters.number(low)?.floor(), parameters.number(high)?.floor());
    let count = usize::try_from(high - &low + 1).ok().filter(|n| (1..=MAX_OUTCOMES).contains(n));
    let count = count.ok_or_else(|| {
        item.error(format!("must span from 1 to {MAX_OUTCOMES} integers"))
            .hint("put the lower end first")
    })?;
    Ok((0..count).map(|i| (Value::int(&low + i), 1.0 / count as f64)).collect())
}

fn event(
    circuit: &Circuit,
    table: &Table,
    parameters: &Parameters,
    taken: &mut Set<Term>,
) -> Result<Event> {
    table.allow(&[EVENT_KEYS])?;
    let (name, target, var) = claim_input(circuit, table, taken)?;
    if target.ty != Type::Bool {
        return Err(target.mismatch(name, "a Boolean"));
    }
    let numeric = |item: &Item| {
        let scale = Target::find(circuit, item)?;
        match scale.ty {
            Type::Int(..) | Type::Machine { .. } | Type::Real => Ok(scale.leaves[0]),
            _ => Err(scale.mismatch(item, "a number")),
        }
    };
    Ok(Event {
        name: target.path,
        var,
        rate: parameters.rate(table.require("rate", "\"1/day\"")?)?,
        when: table.optional("when", |item| Target::condition(circuit, item))?,
        scale: table.optional("scale", numeric)?,
        span: name.span.clone(),
    })
}

/// At most one event in a step, none in step 0, and each only after a step that enabled it.
fn assume_event_rule(circuit: &mut Circuit, events: &[Event]) {
    let mut earlier = Term::bool(false);
    for event in events {
        let name = event.var.var_name().unwrap_or_default().trim_end_matches("#in");
        let enabled = Term::var(format!("{name}#enabled"), Sort::Bool);
        let positive = event.scale.map(|scale| scale.above(Term::num(0, scale.sort())));
        let next = Term::all(event.when.into_iter().chain(positive));
        circuit.registers.insert(enabled, Register::new(Term::bool(false), next));
        let rule = event.var.implies(enabled & !earlier);
        assume_domain(circuit, InstanceId::MAIN, enabled, rule, &event.span);
        earlier = earlier | event.var;
    }
}

fn measure(circuit: &Circuit, table: &Table) -> Result<Measure> {
    table.allow(&[MEASURE_KEYS, MEASURED])?;
    let (name, span) = mode::name(table)?;
    let of = table.one_of(MEASURED)?.map_or_else(|| table.require("time", "\"down\""), Ok)?;
    let (quantity, standard) = match of.key.as_str() {
        "count" => (Quantity::Count, None),
        "time" => (Quantity::Time, None),
        "onsets" => (Quantity::Onsets, None),
        "pfh" => (Quantity::Onsets, Some(Standard::Pfh)),
        _ => (Quantity::Time, Some(Standard::PfdAvg)),
    };
    let horizon = match table.one_of(&["over", "until"])? {
        None => Horizon::Mission,
        Some(over) if over.key == "over" => over.choice(HORIZONS)?,
        Some(until) => Horizon::Until(Target::condition(circuit, until)?),
    };
    for averaged in ["pfh", "pfd"] {
        table.one_of(&[averaged, "until"]).and(table.one_of(&[averaged, "average"]))?;
    }
    table.one_of(&["average", "until"])?;
    Ok(Measure {
        name,
        quantity,
        of: Target::condition(circuit, of)?,
        horizon,
        average: table.optional("average", Item::bool)?.unwrap_or(standard.is_some()),
        // A band is for an average, and not for the figure at one instant.
        standard: standard.filter(|_| horizon != Horizon::End),
        span,
    })
}
