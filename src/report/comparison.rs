//! The change report as one table: what was, and what is now.

use serde::Serialize;

use super::words::{figure, some_of};
use crate::certificate::Changes;

const MOST_ROWS: usize = 1000;

#[derive(Serialize)]
pub struct Comparison {
    regression: bool,
    pub headline: &'static str,
    /// What became worse comes first.
    pub rows: Vec<Row>,
    pub notes: Vec<String>,
}

#[derive(Serialize)]
pub struct Row {
    pub property: String,
    pub subject: String,
    pub before: String,
    pub after: String,
    pub worse: bool,
}

impl Comparison {
    pub fn new(changes: &Changes) -> Comparison {
        let spelt = |set: &Vec<String>| format!("{{{}}}", set.join(", "));
        let (mut rows, mut notes) = (Vec::new(), Vec::new());
        let mut note = |title: &str, items: &[String]| {
            notes.extend((!items.is_empty()).then(|| format!("{title}: {}", some_of(items, 100))));
        };
        for change in &changes.properties {
            let mut row = |subject: &str, [before, after]: [String; 2], worse| {
                let (property, subject) = (change.name.clone(), subject.into());
                rows.push(Row { property, subject, before, after, worse });
            };
            let verdicts = [&change.verdict_before, &change.verdict_after];
            let verdicts = verdicts.map(|verdict| verdict.clone().unwrap_or("absent".into()));
            if verdicts[0] != verdicts[1] {
                row("without faults", verdicts.clone(), verdicts[0] == "valid");
            }
            let risks = [change.risk_before, change.risk_after];
            let bounds = ("upper bound", risks.map(|risk| risk?.upper_bound));
            for (subject, pair) in [bounds, ("exact", risks.map(|risk| risk?.probability))] {
                let shown = pair.map(|value| value.map_or("not computed".into(), figure));
                let rose = shown[0] != shown[1] && pair[0].is_some() && pair[1] > pair[0];
                if pair != [None, None] {
                    row(subject, shown, rose);
                }
            }
            for class in &change.classes {
                let classes = [class.before.clone(), class.after.clone()];
                row(&spelt(&class.faults), classes, class.before == "tolerated");
            }
            for (verb, sets) in
                [("gained", &change.cut_sets_gained), ("lost", &change.cut_sets_lost)]
            {
                let title = format!("Cut sets {verb} by {}", change.name);
                note(&title, &Vec::from_iter(sets.iter().map(spelt)));
            }
        }
        note("Faults added", &changes.faults_added);
        note("Faults removed", &changes.faults_removed);
        note("Nodes proved again", &changes.reuse.reproved);
        note("Nodes reused", &changes.reuse.reused);
        rows.sort_by_key(|row| !row.worse);
        if rows.len() > MOST_ROWS {
            notes.push(format!("{} more changes are listed by --json", rows.len() - MOST_ROWS));
            rows.truncate(MOST_ROWS);
        }
        let headline = match changes.is_regression() {
            true => "Regression: something that was proved no longer is.",
            false => "No regression: all that was proved still is.",
        };
        Comparison { regression: changes.is_regression(), headline, rows, notes }
    }
}
