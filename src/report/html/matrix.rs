//! The class of every single fault and pair, as a square table.

use minijinja::Value;
use serde::Serialize;

use crate::evidence::Class;
use crate::explain::advice;
use crate::faults::{FaultId, FaultModel, FaultSet};
use crate::model::{Map, Set};
use crate::report::{Hazard, words};

/// With more faults than this, only those in a cut set or an unknown set get a column.
const MOST_COLUMNS: usize = 300;

#[derive(Serialize)]
pub struct Matrix {
    columns: Vec<String>,
    /// How many faults have no column.
    left_out: usize,
    rows: Vec<Row>,
    /// For single faults and for pairs: tolerated, non-tolerated and unknown.
    counts: Vec<[usize; 3]>,
    /// Each reason for an unknown, with what to try and the sets that have it.
    unknown: Vec<(String, &'static str, String)>,
}

#[derive(Serialize)]
struct Row {
    fault: String,
    description: String,
    /// Its cells as markup. They hold none of the user's text, and are too many for a template's loop.
    cells: Value,
}

impl Matrix {
    pub fn new(model: &FaultModel, hazard: &Hazard) -> Matrix {
        let exposed: Set<FaultId> = model.exposed.iter().flat_map(|e| e.faults.iter()).collect();
        let cell = |set: FaultSet| match hazard.classes.get(&set) {
            None => "<td class=n>",
            Some(Class::Tolerated(_)) if set.iter().any(|f| exposed.contains(&f)) => {
                "<td class=a>✓*"
            }
            Some(Class::Tolerated(_)) => "<td class=t>✓",
            Some(Class::NonTolerated(witness)) if witness.faults == set => "<td class=c>✕",
            Some(Class::NonTolerated(_)) => "<td class=i>×",
            Some(Class::Unknown(_)) => "<td class=u>?",
        };
        let mut counts: Vec<[usize; 3]> = Vec::new();
        let mut notable: Set<FaultId> = Set::default();
        for (set, class) in &hazard.classes {
            let (place, is_notable) = match class {
                Class::Tolerated(_) => (0, false),
                Class::NonTolerated(witness) => (1, witness.faults == *set),
                Class::Unknown(_) => (2, true),
            };
            counts.resize(set.len(), [0; 3]);
            counts[set.len() - 1][place] += 1;
            notable.extend(set.iter().filter(|_| is_notable));
        }
        let all = model.all_faults();
        let has_column = |id: &FaultId| all.len() <= MOST_COLUMNS || notable.contains(id);
        let columns: Vec<FaultId> = match counts.len() {
            2 => all.iter().filter(has_column).take(MOST_COLUMNS).collect(),
            _ => Vec::new(),
        };
        let row = |id: FaultId| {
            let alone = FaultSet::from_iter([id]);
            let pairs = columns.iter().map(|&other| match other == id {
                true => "<td class=n>",
                false => cell(alone.with(other)),
            });
            let fault = model.fault(id);
            Row {
                fault: fault.name.clone(),
                description: words::description(fault),
                cells: Value::from_safe_string(
                    [cell(alone.clone())].into_iter().chain(pairs).collect(),
                ),
            }
        };
        let mut reasons: Map<&str, Vec<String>> = Map::default();
        for (set, reason) in hazard.unknown() {
            reasons.entry(reason).or_default().push(words::set(model, set));
        }
        Matrix {
            left_out: if counts.len() == 2 { all.len() - columns.len() } else { 0 },
            rows: all.iter().filter(|_| !counts.is_empty()).map(row).collect(),
            columns: columns.iter().map(|&id| model.fault(id).name.clone()).collect(),
            counts,
            unknown: reasons
                .into_iter()
                .map(|(why, sets)| (why.into(), advice(why), words::some_of(&sets, 40)))
                .collect(),
        }
    }
}
