//! The kinds of effect, and the keys that each takes.

use super::document::{Item, Table};
use crate::diagnostic::{Diagnostic, Result};

/// The keys of an effect, whatever its kind.
pub const EFFECT_KEYS: &[&str] =
    &["target", "kind", "value", "by", "min", "max", "distribution", "ticks", "node", "bit"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Value,
    Offset,
    StuckAt,
    Frozen,
    Omission,
    Commission,
    Invert,
    Delay,
    Drift,
    BitFlip,
    Node,
    Flag,
}

pub const KINDS: &[(&str, Kind)] = &[
    ("value", Kind::Value),
    ("offset", Kind::Offset),
    ("stuck_at", Kind::StuckAt),
    ("frozen", Kind::Frozen),
    ("omission", Kind::Omission),
    ("commission", Kind::Commission),
    ("invert", Kind::Invert),
    ("delay", Kind::Delay),
    ("drift", Kind::Drift),
    ("bit_flip", Kind::BitFlip),
    ("node", Kind::Node),
    ("flag", Kind::Flag),
];

/// An effect as it is written. Its values are read once the target's type is known.
#[derive(Clone, Debug)]
pub struct EffectEntry {
    pub target: Item,
    pub kind: Kind,
    pub keys: Table,
}

impl Kind {
    pub fn name(self) -> &'static str {
        KINDS.iter().find(|(_, kind)| *kind == self).map_or("", |(name, _)| name)
    }

    fn keys(self) -> &'static [&'static str] {
        match self {
            Kind::Value => &["min", "max", "distribution"],
            Kind::Offset => &["by", "min", "max"],
            Kind::StuckAt | Kind::Omission | Kind::Commission => &["value"],
            Kind::Delay => &["ticks"],
            Kind::Drift => &["by"],
            Kind::BitFlip => &["bit"],
            Kind::Node => &["node"],
            Kind::Frozen | Kind::Invert | Kind::Flag => &[],
        }
    }
}

impl EffectEntry {
    pub fn read(table: &Table) -> Result<EffectEntry> {
        EffectEntry::on(table.require("target", "\"sensor.x\"")?, table)
    }

    pub fn on(target: &Item, table: &Table) -> Result<EffectEntry> {
        let kind = table.require("kind", "\"value\"")?.choice(KINDS)?;
        let mut foreign = EFFECT_KEYS[2..].iter().filter(|key| !kind.keys().contains(key));
        if let Some(item) = foreign.find_map(|key| table.get(key)) {
            let message = format!("the kind `{}` has no key `{}`", kind.name(), item.key);
            return Err(Diagnostic::at(&item.key_span, message).hint(match kind.keys() {
                [] => "remove it".to_owned(),
                keys => format!("its keys are: {}", keys.join(", ")),
            }));
        }
        Ok(EffectEntry { target: target.clone(), kind, keys: table.clone() })
    }
}
