//! `[[channels]]`: like channels in the terms of IEC 61508, expanded into plain faults.
//!
//! The rate of each kind of failure is split by coverage, and then by beta, and the parts sum to it.
//! The parts share their effect, so that two of them never undo each other.

use std::sync::Arc;

use super::document::{Item, Table};
use super::kind::{EFFECT_KEYS, EffectEntry};
use super::mode::{self, Mode};
use super::quantity::Parameters;
use super::target::Target;
use super::{Onset, Persistence};
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{Circuit, Map, Number};

pub const CHANNEL_KEYS: &[&str] = &[
    "name",
    "description",
    "targets",
    "dangerous_rate",
    "dangerous",
    "detected",
    "coverage",
    "safe_rate",
    "safe",
    "safe_coverage",
    "beta",
    "beta_detected",
    "test_interval",
    "proof_test",
    "proof_test_coverage",
    "repair",
    "error_factor",
];

/// What brings a failure to light.
#[derive(Clone, Copy, PartialEq)]
enum Finder {
    Diagnostics,
    ProofTest,
    Nothing,
}

/// One way in which a channel fails.
struct Class {
    suffix: &'static str,
    words: &'static str,
    /// The keys that may give its effect, and else the kind.
    effect: (&'static [&'static str], &'static str),
    rate: Option<f64>,
    share: Number,
    finder: Finder,
}

pub fn expand(table: &Table, parameters: &Parameters) -> Result<Vec<Mode>> {
    table.allow(&[CHANNEL_KEYS])?;
    let (name, span) = mode::name(table)?;
    let list = table.require("targets", "[\"a.trip\", \"b.trip\"]")?;
    let targets = list.list()?;
    if targets.is_empty() {
        return Err(list.error("is empty").hint("name the output of each channel"));
    }
    let title = table.optional("description", Item::string)?.unwrap_or(name.clone());
    let period = |key| table.optional(key, |item| parameters.period(item));
    let (repair, test_interval, proof_test) =
        (period("repair")?, period("test_interval")?, period("proof_test")?);
    let (beta, beta_detected) = betas(table, parameters, targets.len())?;
    let error_factor =
        table.optional("error_factor", |item| mode::error_factor(item, parameters))?;

    let (mut modes, mut by_key) = (Vec::new(), Map::default());
    for class in classes(table, parameters)? {
        let (found_at, repair, beta) = match class.finder {
            Finder::Diagnostics => (&test_interval, repair.as_ref(), &beta_detected),
            Finder::ProofTest if proof_test.is_some() => (&proof_test, repair.as_ref(), &beta),
            Finder::ProofTest | Finder::Nothing => (&None, None, &beta),
        };
        let ends = found_at.is_some() || repair.is_some();
        let key = class.effect_key(table);
        let effects = &*by_key.entry(key).or_insert(class.effects(table, targets)?);
        let fault = |unit: &str, subject: &str, share: Number, effects: &[Arc<EffectEntry>]| {
            let share = (share * &class.share).to_f64().value();
            (share > 0.0).then(|| Mode {
                name: format!("{name}{unit}_{}", class.suffix),
                description: Some(format!("{title}, {subject}: {}", class.words)),
                persistence: if ends { Persistence::Transient } else { Persistence::Permanent },
                onset: class.rate.map(|rate| Onset::Rate(rate * share)),
                repair: repair.map(mode::per_second),
                proof_test: found_at.clone(),
                error_factor,
                when: None,
                effects: effects.to_vec(),
                span: span.clone(),
            })
        };
        for (number, effect) in (1..).zip(effects.chunks(1)) {
            let subject = format!("channel {number}");
            modes.extend(fault(&number.to_string(), &subject, Number::ONE - beta, effect));
        }
        modes.extend(fault("_CC", "common cause", beta.clone(), effects));
    }
    Ok(modes)
}

/// Refuses a signal that stands for two channels: the one that was meant would never fail.
pub fn check_targets(table: &Table, circuit: &Circuit) -> Result<()> {
    let mut owners = Map::default();
    for (number, item) in (1..).zip(table.optional("targets", Item::list)?.unwrap_or_default()) {
        let target = Target::find(circuit, item)?;
        if let Some(first) = target.leaves.iter().find_map(|&leaf| owners.insert(leaf, number)) {
            let path = &target.path;
            return Err(item
                .error(format!("names `{path}`, which channel {first} already has"))
                .hint("give each channel a signal of its own"));
        }
    }
    Ok(())
}

/// For undetected and for detected failures. Redundancy is never credited by default.
fn betas(table: &Table, parameters: &Parameters, channels: usize) -> Result<(Number, Number)> {
    let fraction = |key| table.optional(key, |item| parameters.fraction(item));
    let (beta, detected) = (fraction("beta")?, fraction("beta_detected")?);
    match beta {
        _ if channels == 1 => Ok((Number::ZERO, Number::ZERO)),
        Some(beta) => Ok((beta.clone(), detected.unwrap_or(beta))),
        None => Err(Diagnostic::at(&table.span, "several channels need a `beta`")
            .hint("give the share of failures that strike all channels at once, or 0 for none")),
    }
}

/// The safe ones come first, so that a channel with both kinds of failure is dangerous.
fn classes(table: &Table, parameters: &Parameters) -> Result<Vec<Class>> {
    let fraction = |key| table.optional(key, |item| parameters.fraction(item));
    let rate = |key| table.optional(key, |item| parameters.rate(item));
    let mut classes = Vec::new();
    let mut add = |suffix, words, effect, rate, share, finder| {
        classes.push(Class { suffix, words, effect, rate, share, finder });
    };
    if ["safe_rate", "safe", "safe_coverage"].iter().any(|key| table.get(key).is_some()) {
        let (effect, rate) = ((&["safe"][..], "commission"), rate("safe_rate")?);
        let seen = fraction("safe_coverage")?.unwrap_or_default();
        add("SU", "safe, undetected", effect, rate, Number::ONE - &seen, Finder::ProofTest);
        add("SD", "safe, detected", effect, rate, seen, Finder::Diagnostics);
    }
    let (effect, rate) = ((&["dangerous"][..], "omission"), rate("dangerous_rate")?);
    let seen = fraction("coverage")?.unwrap_or_default();
    let hidden = Number::ONE - &seen;
    let tested = &hidden * fraction("proof_test_coverage")?.unwrap_or(Number::ONE);
    let when_seen = (&["detected", "dangerous"][..], effect.1);
    add("DD", "dangerous, detected", when_seen, rate, seen, Finder::Diagnostics);
    add("DU", "dangerous, undetected", effect, rate, tested.clone(), Finder::ProofTest);
    add("DN", "dangerous, missed by proof tests", effect, rate, hidden - tested, Finder::Nothing);
    Ok(classes)
}

impl Class {
    /// The first of its keys that is given, and else the last.
    fn effect_key(&self, table: &Table) -> &'static str {
        let keys = self.effect.0;
        keys.iter().find(|key| table.get(key).is_some()).unwrap_or(&keys[keys.len() - 1])
    }

    /// One for each target.
    fn effects(&self, table: &Table, targets: &[Item]) -> Result<Vec<Arc<EffectEntry>>> {
        let kind = self.effect.1;
        let span = || table.span.clone();
        let effect = match table.get(self.effect_key(table)) {
            Some(item) => item.table()?.clone(),
            None => Table::of(span(), [Item::untyped("kind", span(), kind, span())]),
        };
        effect.allow(&[&EFFECT_KEYS[1..]])?;
        targets.iter().map(|target| EffectEntry::on(target, &effect).map(Arc::new)).collect()
    }
}
