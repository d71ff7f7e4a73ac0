//! What each kind of fault delivers in place of the healthy value.
//!
//! An effect reads nothing but its healthy value and whether a fault that has it is active. Its
//! variables are named after the wire, the first such fault and its position in that fault, so they
//! stay as other faults change.

use std::sync::Arc;

use super::document::Item;
use super::inject::{Compile, assume_domain};
use super::kind::{EffectEntry, Kind};
use super::quantity::Parameters;
use super::target::Target;
use super::{Draw, Effect, EffectLeaf};
use crate::diagnostic::Result;
use crate::model::{ASSUMED, Circuit, Instance, Integer, Node, Register, Sort, Term, Type, Value};

/// The most values that one `delay` remembers.
const MAX_DELAY: usize = 10_000;
/// The highest bit that can flip in an unbounded integer.
const MAX_BIT: usize = 127;

/// One effect on its way into the circuit.
pub struct Site<'a> {
    pub circuit: &'a mut Circuit,
    pub draws: &'a mut Vec<Draw>,
    /// The conditions from a fault's own node that may restrict the healthy value.
    pub restricting: &'a mut Vec<usize>,
    pub parameters: &'a Parameters,
    pub compile: &'a Compile<'a>,
    pub entry: &'a EffectEntry,
    pub target: Target,
    pub instance: Instance,
    /// What the names of its variables end in.
    pub tag: String,
    pub active: Term,
    pub place: usize,
}

impl Site<'_> {
    pub fn inject(mut self) -> Result<Effect> {
        let types = self.target.ty.leaves().into_iter().map(|(_, ty)| ty.clone());
        let leaves: Vec<EffectLeaf> = (self.target.leaves.iter().zip(types))
            .map(|(&signal, ty)| EffectLeaf {
                signal,
                ty,
                healthy: self.var(signal, "healthy", signal.sort()),
                delivered: self.var(signal, "delivered", signal.sort()),
            })
            .collect();
        if leaves.is_empty() {
            return Err(self.target.mismatch(&self.entry.target, "a signal with a value"));
        }
        let faulty = self.faulty(&leaves)?;
        for (leaf, faulty) in leaves.iter().zip(faulty) {
            let wires = &mut self.circuit.wires;
            let definition = wires.insert(leaf.signal, leaf.delivered).expect("a signal is a wire");
            wires.insert(leaf.healthy, definition);
            wires.insert(leaf.delivered, self.active.ite(faulty, leaf.healthy));
        }
        Ok(Effect {
            summary: self.summary(&leaves),
            target: self.target.path,
            kind: self.entry.kind.name(),
            instance: self.target.instance,
            place: self.place,
            leaves,
        })
    }

    /// What each leaf is while the fault is active.
    fn faulty(&mut self, leaves: &[EffectLeaf]) -> Result<Vec<Term>> {
        let keys = &self.entry.keys;
        let each: fn(&mut Self, &EffectLeaf) -> Result<Term> = match self.entry.kind {
            Kind::Omission if keys.get("value").is_none() => |_, leaf| Ok(zero(leaf.ty.sort())),
            Kind::Commission if keys.get("value").is_none() => Self::commission,
            Kind::StuckAt | Kind::Omission | Kind::Commission => {
                return self.parameters.constants(keys.require("value", "0")?, &self.target.ty);
            }
            Kind::Node => return self.through_node(&self.node()?, leaves),
            Kind::Value => Self::any_value,
            Kind::Offset => Self::offset,
            Kind::Frozen => Self::frozen,
            Kind::Invert => Self::invert,
            Kind::Delay => Self::delay,
            Kind::Drift => Self::drift,
            Kind::BitFlip => Self::bit_flip,
            Kind::Flag => Self::flag,
        };
        leaves.iter().map(|leaf| each(self, leaf)).collect()
    }

    fn commission(&mut self, leaf: &EffectLeaf) -> Result<Term> {
        if leaf.ty == Type::Bool { Ok(Term::bool(true)) } else { self.any_value(leaf) }
    }

    fn any_value(&mut self, leaf: &EffectLeaf) -> Result<Term> {
        let (keys, parameters) = (&self.entry.keys, self.parameters);
        let end = |key, declared: Option<Integer>| match keys.get(key) {
            Some(item) => {
                self.check_numeric(leaf).and(parameters.constant(item, &leaf.ty)).map(Some)
            }
            None => Ok(declared.map(Term::int)),
        };
        let (low, high) = leaf.ty.range();
        let (low, high) = (end("min", low)?, end("max", high)?);
        let var = self.choice(leaf, leaf.ty.sort(), low, high)?;
        if let Some(item) = keys.get("distribution") {
            let fits = |value| between(value, low, high).is_true();
            let outcomes = parameters.distribution(item, &leaf.ty, fits)?;
            self.draws.push(Draw { var, outcomes });
        }
        Ok(var)
    }

    fn offset(&mut self, leaf: &EffectLeaf) -> Result<Term> {
        self.check_numeric(leaf)?;
        let keys = &self.entry.keys;
        keys.one_of(&["by", "min"]).and(keys.one_of(&["by", "max"]))?;
        let amount = |key| self.parameters.amount(keys.require(key, "1")?, &leaf.ty);
        let by = match keys.get("min").or(keys.get("max")) {
            None => amount("by")?,
            Some(_) => {
                let (low, high) = (amount("min")?, amount("max")?);
                self.choice(leaf, leaf.ty.sort(), Some(low), Some(high))?
            }
        };
        Ok(wrap(leaf.healthy + by, &leaf.ty))
    }

    fn frozen(&mut self, leaf: &EffectLeaf) -> Result<Term> {
        let last = self.remember(leaf, "last", leaf.delivered);
        Ok(self.started().ite(last, leaf.healthy))
    }

    fn invert(&mut self, leaf: &EffectLeaf) -> Result<Term> {
        if leaf.ty == Type::Bool {
            return Ok(!leaf.healthy);
        }
        self.check_numeric(leaf)?;
        Ok(wrap(-leaf.healthy, &leaf.ty))
    }

    fn delay(&mut self, leaf: &EffectLeaf) -> Result<Term> {
        let most = (MAX_DELAY / self.target.leaves.len()).max(1);
        let ticks = self.parameters.count(self.entry.keys.require("ticks", "2")?, 1, most)?;
        let started = self.started();
        Ok((1..=ticks).fold(leaf.healthy, |newer, age| {
            started.ite(self.remember(leaf, &format!("past{age}"), newer), leaf.healthy)
        }))
    }

    fn drift(&mut self, leaf: &EffectLeaf) -> Result<Term> {
        self.check_numeric(leaf)?;
        let by = self.parameters.amount(self.entry.keys.require("by", "1")?, &leaf.ty)?;
        let (so_far, none) = (self.var(leaf.signal, "drift", by.sort()), zero(by.sort()));
        let now = wrap(so_far + by, &leaf.ty);
        let register = Register::new(none, self.active.ite(now, none));
        self.add_memory(so_far, register);
        Ok(wrap(leaf.healthy + now, &leaf.ty))
    }

    /// In two's complement.
    fn bit_flip(&mut self, leaf: &EffectLeaf) -> Result<Term> {
        let flipped = |bit: usize| {
            let weight = Term::int(Integer::ONE << bit);
            let is_set = leaf.healthy.int_div(weight).modulo(Term::int(2)).equals(Term::int(1));
            let is_sign = leaf.ty.range().0.is_some_and(|low| low == -(Integer::ONE << bit));
            let worth = if is_sign && width(&leaf.ty).is_some() { -weight } else { weight };
            leaf.healthy + is_set.ite(-worth, worth)
        };
        if !matches!(leaf.ty, Type::Int(..) | Type::Machine { .. }) {
            return Err(self.target.mismatch(&self.entry.target, "an integer, for `bit_flip`"));
        }
        let keys = &self.entry.keys;
        match width(&leaf.ty).map(|bits| bits - 1) {
            Some(top) if keys.get("bit").is_none() => {
                let chosen =
                    self.choice(leaf, Sort::Int, Some(Term::int(0)), Some(Term::int(top)))?;
                let pick = |other, bit| chosen.equals(Term::int(bit)).ite(flipped(bit), other);
                Ok((0..top).fold(flipped(top), pick))
            }
            top => {
                let bit = keys.require("bit", "0")?;
                Ok(flipped(self.parameters.count(bit, 0, top.unwrap_or(MAX_BIT))?))
            }
        }
    }

    /// Unlike any other fault on an input, a flag is seen by the assumptions too.
    fn flag(&mut self, leaf: &EffectLeaf) -> Result<Term> {
        let assumed = format!("{}{ASSUMED}", leaf.signal.var_name().unwrap_or_default());
        let assumed = &mut self.circuit.wires[&Term::var(assumed, Sort::Bool)];
        *assumed = *assumed | self.active;
        Ok(Term::bool(true))
    }

    fn node(&self) -> Result<Arc<Node>> {
        let item = self.entry.keys.require("node", "\"Noisy\"")?;
        (self.compile)(item.text()?).map_err(|mut error| {
            error.span.get_or_insert_with(|| item.span.clone());
            error
        })
    }

    pub fn var(&self, signal: Term, part: &str, sort: Sort) -> Term {
        Term::var(format!("{}#{part}:{}", signal.var_name().unwrap_or_default(), self.tag), sort)
    }

    /// A value that is free in each step, within its range.
    fn choice(
        &mut self,
        leaf: &EffectLeaf,
        sort: Sort,
        low: Option<Term>,
        high: Option<Term>,
    ) -> Result<Term> {
        let keys = &self.entry.keys;
        let written = keys.get("min").or(keys.get("max")).unwrap_or(&self.entry.target);
        if low.zip(high).is_some_and(|(low, high)| low.above(high).is_true()) {
            return Err(written.error("leaves no value").hint("`min` must not be above `max`"));
        }
        let var = self.var(leaf.signal, "choice", sort);
        let range = between(var, low, high);
        assume_domain(self.circuit, self.target.instance, var, range, &written.span);
        Ok(var)
    }

    /// A fault's memory follows the instance's clock. It outlasts a restart, which mends no sensor.
    pub fn add_memory(&mut self, var: Term, Register { init, next }: Register) {
        self.circuit
            .registers
            .insert(var, Register { init, next: self.instance.clock.ite(next, var) });
    }

    /// The value of `next` in the instance's step before.
    fn remember(&mut self, leaf: &EffectLeaf, part: &str, next: Term) -> Term {
        let var = self.var(leaf.signal, part, next.sort());
        // The first value is never delivered. One within the range keeps the range an invariant.
        let (low, high) = leaf.ty.range();
        let mut firsts = [zero(next.sort())].into_iter().chain(low.or(high).map(Term::int));
        let first = firsts.find(|&value| leaf.ty.contains(value).is_true());
        let register = Register::new(first.unwrap_or(zero(next.sort())), next);
        self.add_memory(var, register);
        var
    }

    /// That the instance has taken a step before this one.
    fn started(&mut self) -> Term {
        let var = self.var(self.target.leaves[0], "started", Sort::Bool);
        let register = Register::new(Term::bool(false), Term::bool(true));
        self.add_memory(var, register);
        var
    }

    fn check_numeric(&self, leaf: &EffectLeaf) -> Result<()> {
        if matches!(leaf.ty, Type::Int(..) | Type::Machine { .. } | Type::Real) {
            return Ok(());
        }
        let wanted = format!("a number, for this `{}` fault", self.entry.kind.name());
        Err(self.target.mismatch(&self.entry.target, &wanted))
    }

    fn summary(&self, leaves: &[EffectLeaf]) -> String {
        let shown = |item: &Item| match self.parameters.number(item) {
            Ok(number) => Value::Num(number).to_string(),
            Err(_) => item.text().unwrap_or(item.span.text()).to_owned(),
        };
        let key = |key| self.entry.keys.get(key).map(shown);
        let given = |name| key(name).unwrap_or_default();
        let any = match (key("min"), key("max")) {
            (Some(low), Some(high)) => format!("any value from {low} to {high}"),
            (Some(low), None) => format!("any value from {low} up"),
            (None, Some(high)) => format!("any value up to {high}"),
            (None, None) => "any value".to_owned(),
        };
        let ty = &leaves[0].ty;
        match self.entry.kind {
            Kind::Value => any,
            Kind::Offset => format!("offset by {}", key("by").unwrap_or(any)),
            Kind::StuckAt => format!("stuck at {}", given("value")),
            Kind::Frozen => "frozen at its last value".to_owned(),
            Kind::Omission => {
                let default = ty.show(&Value::default_of(ty.sort()));
                format!("omitted: reads {}", key("value").unwrap_or(default))
            }
            Kind::Commission => {
                let default = if *ty == Type::Bool { "true".to_owned() } else { any };
                format!("spurious: reads {}", key("value").unwrap_or(default))
            }
            Kind::Invert => "inverted".to_owned(),
            Kind::Delay if given("ticks") == "1" => "late by 1 step".to_owned(),
            Kind::Delay => format!("late by {} steps", given("ticks")),
            Kind::Drift => format!("drifts by {} in each step", given("by")),
            Kind::BitFlip => {
                key("bit").map_or("one bit flipped".into(), |n| format!("bit {n} flipped"))
            }
            Kind::Node => format!("passed through {}", given("node")),
            Kind::Flag => "set to true".to_owned(),
        }
    }
}

fn zero(sort: Sort) -> Term {
    Term::constant(Value::default_of(sort), sort)
}

fn between(value: Term, low: Option<Term>, high: Option<Term>) -> Term {
    let low = low.map(|low| value.at_least(low));
    Term::all(low.into_iter().chain(high.map(|high| value.at_most(high))))
}

fn width(ty: &Type) -> Option<usize> {
    if let Type::Machine { bits, .. } = ty { Some(*bits as usize) } else { None }
}

/// A machine integer has no values beyond its range, even under a fault.
fn wrap(value: Term, ty: &Type) -> Term {
    match (width(ty), ty.range().0.map(Term::int)) {
        (Some(bits), Some(low)) => (value - low).modulo(Term::int(Integer::ONE << bits)) + low,
        _ => value,
    }
}
