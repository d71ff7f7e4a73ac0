//! What a certificate that holds has shown, and what it has not. It is built from the evidence alone.

use std::fmt;

use serde::Serialize;

use super::discharge::Tally;
use crate::analysis::Analysis;
use crate::certificate::spell;
use crate::certificate::statement::{Assumption, Figures, Limit, Property, Statement};
use crate::faults::FaultModel;
use crate::model::Map;
use crate::text::printable;

/// How many items of a list the plain text shows.
const SHOWN: usize = 12;

#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    main: String,
    /// `None` is all.
    order: Option<usize>,
    obligations: Vec<Tally>,
    traces_replayed: usize,
    /// Whether the exact figures were computed again. If not, they were only held against the bound.
    exact_recomputed: bool,
    assumptions: Vec<Assumption>,
    requirements: Vec<Judged>,
    properties: Vec<Shown>,
}

#[derive(Clone, Debug, Serialize)]
struct Judged {
    #[serde(flatten)]
    limit: Limit,
    /// False where `met` rests on an exact figure that was not computed again.
    confirmed: bool,
}

#[derive(Clone, Debug, Serialize)]
struct Shown {
    name: String,
    verdict: String,
    sets: Option<Sets>,
    /// As stated.
    risk: Option<Figures>,
    recomputed_bound: Option<f64>,
}

/// The counts are of single faults and pairs.
#[derive(Clone, Debug, Serialize)]
struct Sets {
    tolerated: usize,
    non_tolerated: usize,
    unknown: usize,
    /// Tolerated ones that rest on an assumption which their faults can reach.
    assumed_under_fault: usize,
    cut_sets: Vec<Vec<String>>,
    cut_sets_complete: bool,
}

impl Summary {
    pub(super) fn new(
        model: &FaultModel,
        analysis: &Analysis,
        Statement { order, assumptions, requirements, properties }: Statement,
        obligations: Vec<Tally>,
        bounds: &Map<String, f64>,
        exact_recomputed: bool,
    ) -> Summary {
        let mut confirmed = analysis.clone();
        for risk in confirmed.risks.values_mut().filter(|_| !exact_recomputed) {
            risk.exact = Err(String::new());
        }
        let requirements = (requirements.into_iter().zip(confirmed.judgements(model)))
            .map(|(limit, judgement)| Judged { confirmed: limit.met == judgement.met, limit });
        let runs = analysis.findings.iter().map(|finding| {
            let open = finding.open.iter().filter(|open| open.abstract_run.is_some());
            finding.witnesses.len() + finding.sequences.len() + open.count()
        });
        Summary {
            main: model.circuit.main().node.name.clone(),
            order,
            obligations,
            traces_replayed: runs.sum(),
            exact_recomputed,
            assumptions,
            requirements: requirements.collect(),
            properties: properties
                .into_iter()
                .map(|property| Shown::new(property, bounds))
                .collect(),
        }
    }

    fn lines(&self) -> Vec<String> {
        let mut lines = vec![format!("main node: {}", self.main)];
        for Tally { solver, count } in &self.obligations {
            lines.push(format!("obligations discharged: {count} ({solver})"));
        }
        lines.push(format!("traces replayed: {}", self.traces_replayed));
        lines.push(String::new());

        let plain = |property: &&Shown| property.verdict == "valid" && property.sets.is_none();
        let (plain, notable): (Vec<&Shown>, Vec<&Shown>) = self.properties.iter().partition(plain);
        for property in notable {
            lines.push(format!("{}: {} without faults", property.name, property.verdict));
            lines.extend(property.sets.iter().flat_map(|sets| sets.lines(self.order)));
            lines.extend(property.risk_lines(self.exact_recomputed));
        }
        lines.extend(listed("valid without faults", plain.iter().map(|p| p.name.clone())));
        for Judged { limit: Limit { property, demand, met, .. }, confirmed } in &self.requirements {
            let met = met.map_or("undecided", |met| if met { "met" } else { "NOT MET" });
            let caveat =
                if *confirmed { "" } else { ", by an exact figure that was NOT recomputed" };
            lines.push(format!("requirement on {property}, {demand}: {met}{caveat}"));
        }
        let trusted = self.assumptions.iter().map(|assumption| match &assumption.exposed_to[..] {
            [] => assumption.name.clone(),
            faults => format!("{} (although {} can reach it)", assumption.name, spell(faults)),
        });
        lines.extend(listed("taken on trust", trusted));
        lines
    }
}

impl Shown {
    fn risk_lines(&self, exact_recomputed: bool) -> Vec<String> {
        let Some(risk) = &self.risk else { return Vec::new() };
        let bounds = risk.upper_bound.zip(self.recomputed_bound);
        let bound = bounds
            .map(|(stated, own)| format!("  upper bound {stated:.4e}, recomputed as {own:.4e}"));
        let exact = risk.exact.as_ref().map(|exact| {
            let figure = match exact.probability {
                Some(probability) => format!("{probability:.4e}"),
                None => format!("{:.4e} to {:.4e}", exact.min, exact.max),
            };
            let how = if exact_recomputed { "recomputed" } else { "as stated, NOT recomputed" };
            format!("  exact probability {figure} (error {:.0e}), {how}", exact.error)
        });
        bound.into_iter().chain(exact).collect()
    }

    fn new(property: Property, bounds: &Map<String, f64>) -> Shown {
        let Property { name, verdict, classification, risk, .. } = property;
        let sets = classification.map(|found| {
            let sets = || found.fault_sets.iter();
            let count = |class: &str| sets().filter(|set| set.class == class).count();
            Sets {
                tolerated: count("tolerated"),
                non_tolerated: count("non-tolerated"),
                unknown: count("unknown"),
                assumed_under_fault: sets().filter(|s| !s.assumed_under_fault.is_empty()).count(),
                cut_sets: found.cut_sets,
                cut_sets_complete: found.cut_sets_complete,
            }
        });
        Shown { recomputed_bound: bounds.get(&name).copied(), name, verdict, sets, risk }
    }
}

impl Sets {
    fn lines(&self, order: Option<usize>) -> Vec<String> {
        let Sets { tolerated, non_tolerated, unknown, assumed_under_fault: assumed, .. } = self;
        let counted =
            if order.is_some_and(|n| n < 2) { "single faults" } else { "singles and pairs" };
        let extent = order.map_or("of any size".into(), |order| format!("up to order {order}"));
        let complete = if self.cut_sets_complete { "complete" } else { "INCOMPLETE" };
        let cut_sets = shortened(self.cut_sets.iter().map(|set| spell(set)));
        let mut lines = vec![
            format!(
                "  {counted}: {tolerated} tolerated, {non_tolerated} non-tolerated, {unknown} unknown"
            ),
            format!("  minimal cut sets {extent} ({complete}): {cut_sets}"),
        ];
        if *assumed > 0 {
            lines.insert(
                1,
                format!("  resting on an assumption that their faults reach: {assumed}"),
            );
        }
        lines
    }
}

/// A title and its items, one to a line. Without items it is nothing.
fn listed(title: &str, items: impl ExactSizeIterator<Item = String>) -> Vec<String> {
    let count = items.len();
    let title = (count > 0).then(|| format!("{title}:"));
    let rest = (count > SHOWN).then(|| format!("and {} more; --json lists them", count - SHOWN));
    title.into_iter().chain(items.take(SHOWN).chain(rest).map(|item| format!("  {item}"))).collect()
}

fn shortened(items: impl ExactSizeIterator<Item = String>) -> String {
    let count = items.len();
    let shown = Vec::from_iter(items.take(SHOWN)).join(", ");
    match count {
        0 => "none".into(),
        1..=SHOWN => shown,
        _ => format!("{shown} and {} more", count - SHOWN),
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.lines().iter().try_for_each(|line| writeln!(f, "{}", printable(line)))
    }
}
