//! One `[[fault]]` as it is written: when it is active, and what it does.

use std::sync::Arc;

use super::document::{Item, Table};
use super::kind::{EFFECT_KEYS, EffectEntry};
use super::quantity::Parameters;
use super::{Onset, Persistence};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::model::Number;

/// A fault has at most one of these keys.
pub const ONSETS: &[&str] = &["rate", "probability"];

pub const FAULT_KEYS: &[&str] = &[
    "name",
    "description",
    "persistence",
    "rate",
    "probability",
    "repair",
    "proof_test",
    "when",
    "error_factor",
    "effects",
];

const PERSISTENCES: &[(&str, Persistence)] =
    &[("permanent", Persistence::Permanent), ("transient", Persistence::Transient)];

const MAX_NAME_LENGTH: usize = 200;

/// The fields are those of [`super::Fault`].
#[derive(Clone, Debug)]
pub struct Mode {
    pub name: String,
    pub description: Option<String>,
    pub persistence: Persistence,
    pub onset: Option<Onset>,
    pub repair: Option<f64>,
    pub proof_test: Option<Number>,
    pub error_factor: Option<f64>,
    pub when: Option<Item>,
    /// Faults that hold the same `Arc` share that effect: it acts once, while any of them is active.
    pub effects: Vec<Arc<EffectEntry>>,
    pub span: Span,
}

impl Mode {
    pub fn read(table: &Table, parameters: &Parameters) -> Result<Mode> {
        table.allow(&[FAULT_KEYS, EFFECT_KEYS])?;
        let (name, span) = name(table)?;
        let onset = table.one_of(ONSETS)?.map(|item| match item.key.as_str() {
            "rate" => parameters.rate(item).map(Onset::Rate),
            _ => parameters.probability(item).map(Onset::Probability),
        });
        let repair = table.optional("repair", |item| parameters.period(item))?;
        Ok(Mode {
            name,
            description: table.optional("description", Item::string)?,
            persistence: persistence(table)?,
            onset: onset.transpose()?,
            repair: repair.as_ref().map(per_second),
            proof_test: table.optional("proof_test", |item| parameters.period(item))?,
            error_factor: table.optional("error_factor", |item| error_factor(item, parameters))?,
            when: table.get("when").cloned(),
            effects: effects(table)?.into_iter().map(Arc::new).collect(),
            span,
        })
    }
}

/// The `name` of an entry, and its place.
pub fn name(table: &Table) -> Result<(String, Span)> {
    let item = table.require("name", "\"F1\"")?;
    let name = item.text()?;
    if name.trim().is_empty() || name.chars().count() > MAX_NAME_LENGTH {
        let error = item.error(format!("must have from 1 to {MAX_NAME_LENGTH} characters"));
        return Err(error.hint("give it a short name"));
    }
    Ok((name.to_owned(), item.span.clone()))
}

/// The rate of something that takes this mean time.
pub fn per_second(time: &Number) -> f64 {
    (Number::ONE / time).to_f64().value()
}

pub fn error_factor(item: &Item, parameters: &Parameters) -> Result<f64> {
    let factor = parameters.number(item)?.to_f64().value();
    if (1.0..=1e6).contains(&factor) {
        return Ok(factor);
    }
    Err(item
        .error("must lie from 1 to 1e6")
        .hint("it is the ratio of the rate's 95th percentile to its median, such as 3 or 10"))
}

fn persistence(table: &Table) -> Result<Persistence> {
    let written = table.optional("persistence", |item| item.choice(PERSISTENCES))?;
    let Some(ending) = table.get("repair").or(table.get("proof_test")) else {
        return Ok(written.unwrap_or(Persistence::Permanent));
    };
    if written == Some(Persistence::Permanent) {
        return Err(ending
            .error("ends a fault that is permanent")
            .hint("remove one of the two keys"));
    }
    if table.get("probability").is_some() {
        return Err(ending.error("needs a fault with a `rate`").hint(
            "a transient fault with a `probability` is drawn anew in each tick, so nothing ends it",
        ));
    }
    Ok(Persistence::Transient)
}

fn effects(table: &Table) -> Result<Vec<EffectEntry>> {
    let Some(list) = table.get("effects") else { return Ok(vec![EffectEntry::read(table)?]) };
    if let Some(stray) = EFFECT_KEYS.iter().find_map(|key| table.get(key)) {
        let message = format!("`{}` cannot stand beside `effects`", stray.key);
        return Err(Diagnostic::at(&stray.key_span, message).hint("move it into an effect"));
    }
    if list.list()?.is_empty() {
        return Err(list.error("is empty").hint("add { target = \"...\", kind = \"...\" }"));
    }
    let read = |item: &Item| {
        item.table()?.allow(&[EFFECT_KEYS])?;
        EffectEntry::read(item.table()?)
    };
    list.list()?.iter().map(read).collect()
}
