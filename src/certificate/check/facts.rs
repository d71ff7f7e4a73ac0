//! A certificate's words as a list of facts, so that two can be compared whatever their order.
//!
//! Each record is taken apart field by field, so a new field cannot go unchecked unnoticed.

use crate::certificate::spell_sorted;
use crate::certificate::statement::{
    Assumption, Classification, Limit, Property, SetClass, Statement,
};
use crate::certificate::subject::{Design, Faults};
use crate::model::Map;

/// What is said of each item. An item that is listed twice has two values.
#[derive(Default)]
pub struct Facts(Map<String, Vec<String>>);

impl Facts {
    fn add(&mut self, item: String, value: impl Into<String>) {
        let (values, value) = (self.0.entry(item).or_default(), value.into());
        values.insert(values.partition_point(|known| *known <= value), value);
    }
}

/// `Err` names the first item on which the certificate and `source` differ.
pub fn compare(stated: Facts, shown: Facts, source: &str) -> Result<(), String> {
    let spell = |values: Option<&Vec<String>>| values.map_or("nothing".into(), |v| v.join(" and "));
    let mut items = shown.0.keys().chain(stated.0.keys());
    match items.find(|&item| stated.0.get(item) != shown.0.get(item)) {
        None => Ok(()),
        Some(item) => Err(format!(
            "for {item} the certificate states {}, but {source} gives {}",
            spell(stated.0.get(item)),
            spell(shown.0.get(item))
        )),
    }
}

pub fn of_design(Design { main, hash, nodes }: &Design) -> Facts {
    let mut facts = Facts::default();
    facts.add("the main node".into(), format!("`{main}`"));
    // A callee's hash is part of its callers', so the main node's tells least.
    let (last, first): (Vec<_>, Vec<_>) = nodes.iter().partition(|&(node, _)| node == main);
    for (node, hash) in first.into_iter().chain(last) {
        facts.add(format!("the node `{node}`"), format!("the hash {hash}"));
    }
    facts.add("the design's hash".into(), hash);
    facts
}

pub fn of_faults(Faults { hash, schedule, faults }: &Faults) -> Facts {
    let mut facts = Facts::default();
    for fault in faults {
        facts.add(format!("the fault `{}`", fault.name), serde_json::json!(fault).to_string());
    }
    facts.add("the schedule".into(), serde_json::json!(schedule).to_string());
    facts.add("the hash of its effects, draws, events and requirements".into(), hash);
    facts
}

/// The order and the figures are left out: the rest is derived for them as they are stated.
pub fn of_statement(
    Statement { order: _, assumptions, requirements, properties }: &Statement,
) -> Facts {
    let mut facts = Facts::default();
    for Assumption { name, nature, exposed_to } in assumptions {
        let value = format!("\"{nature}\", exposed to {}", spell_sorted(exposed_to));
        facts.add(format!("the assumption `{name}`"), value);
    }
    for Property { name, verdict, reason, classification, risk: _ } in properties {
        facts.add(format!("the verdict on `{name}`"), qualified(verdict, [reason]));
        let Some(Classification { cut_sets, cut_sets_complete, fault_sets }) = classification
        else {
            continue;
        };
        for SetClass { faults, class, method, reason, assumed_under_fault } in fault_sets {
            let assumed = (!assumed_under_fault.is_empty())
                .then(|| format!("assuming {}", spell_sorted(assumed_under_fault)));
            let value = qualified(class, [method, reason, &assumed]);
            facts.add(format!("the set {} of `{name}`", spell_sorted(faults)), value);
        }
        for faults in cut_sets {
            facts.add(format!("the cut set {} of `{name}`", spell_sorted(faults)), "a minimal one");
        }
        let complete = if *cut_sets_complete { "complete" } else { "incomplete" };
        facts.add(format!("the list of cut sets of `{name}`"), complete);
    }
    for Limit { property, demand, severity, met } in requirements {
        let met = met.map_or("undecided", |met| if met { "met" } else { "not met" });
        facts
            .add(format!("the requirement on `{property}` ({demand})"), qualified(met, [severity]));
    }
    facts
}

/// `"tolerated" ("compositional")`. The quotes keep a word from posing as two.
fn qualified<const N: usize>(word: &str, details: [&Option<String>; N]) -> String {
    let details = details.into_iter().flatten();
    details.fold(format!("{word:?}"), |text, detail| format!("{text} ({detail:?})"))
}
