//! The risk of one property in words and figures, each with what it rests on.

use serde::Serialize;

use crate::analysis::judge_risk;
use crate::faults::{FaultModel, Onset};
use crate::report::Hazard;
use crate::report::importance::Importance;
use crate::report::words::{self, SECONDS_PER_HOUR, figure, rough};

#[derive(Serialize)]
pub struct Figures {
    /// A label, a value and a note.
    facts: Vec<(&'static str, String, String)>,
    by_set: Vec<(String, String, usize)>,
    /// How the tree's top event stands to the upper bound.
    basis: &'static str,
    limit: Option<String>,
    /// The limit is not shown to be met, and lower rates are the way to meet it.
    is_over_limit: bool,
    /// The faults that matter, the most important first: index, rate, and needed rate.
    ranking: Vec<(usize, String, Option<String>)>,
}

impl Figures {
    pub fn new(model: &FaultModel, hazard: &Hazard) -> Figures {
        let sensitivity = hazard.sensitivity.as_ref().ok();
        let mut faults: Vec<(usize, &Importance)> =
            sensitivity.iter().flat_map(|figures| &figures.faults).enumerate().collect();
        faults.retain(|(_, fault)| fault.birnbaum > 0.0 || fault.fussell_vesely > Some(0.0));
        // Faults that differ only by rounding stay in the order of the fault file.
        let rank =
            |f: &Importance| [f.fussell_vesely, f.criticality].map(|x| x.unwrap_or(0.0) as f32);
        faults
            .sort_by(|a, b| rank(b.1).partial_cmp(&rank(a.1)).unwrap_or(std::cmp::Ordering::Equal));
        let line = |(index, fault): (usize, &Importance)| {
            let rate = fault.needed_rate_per_hour.map(|rate| Onset::Rate(rate / SECONDS_PER_HOUR));
            let needed = rate.or(fault.needed_probability.map(Onset::Probability));
            (index, words::onset(model.faults[index].onset), needed.map(|n| words::onset(Some(n))))
        };
        let by_set = hazard.risk.iter().flat_map(|risk| &risk.by_set);
        let is_over = |limit: f64| {
            judge_risk(hazard.risk, limit).0 != Some(true)
                && sensitivity.is_some_and(|s| s.needed_factor.is_some())
        };
        Figures {
            facts: facts(hazard),
            by_set: by_set
                .map(|(set, e)| (words::set(model, set), words::exact(e), e.states))
                .collect(),
            basis: basis(hazard),
            limit: hazard.limit.map(|limit| format!("{limit:e}")),
            is_over_limit: hazard.limit.is_some_and(is_over),
            ranking: faults.into_iter().map(line).collect(),
        }
    }
}

fn basis(hazard: &Hazard) -> &'static str {
    let (Ok(figures), Some(risk)) = (&hazard.sensitivity, hazard.risk) else { return "" };
    match risk.upper_bound {
        Ok(bound) if (bound - figures.top_event).abs() <= 1e-9 * bound => {
            "It equals the upper bound."
        }
        Ok(bound) if bound < figures.top_event => {
            "It is above the upper bound, since it gives no credit for repair: it overstates the \
             faults that are repaired."
        }
        _ => "It is no bound, since it takes all faults as independent. Judge by the upper bound.",
    }
}

fn facts(hazard: &Hazard) -> Vec<(&'static str, String, String)> {
    let missing = |label, why: &str| (label, "not computed".into(), why.into());
    let Some(risk) = hazard.risk else { return vec![missing("Upper bound", "")] };
    let mut facts = vec![match &risk.upper_bound {
        Ok(bound) if risk.repair_credited => {
            let note =
                "Repair earns credit: it is proved that a cut set must be active all at once.";
            ("Upper bound", figure(*bound), note.into())
        }
        Ok(bound) => {
            ("Upper bound", figure(*bound), "A fault counts from its first occurrence on.".into())
        }
        Err(why) => missing("Upper bound", why),
    }];
    match &risk.exact {
        Ok(exact) => {
            let range = if exact.probability.is_none() {
                " An adversary makes the choices that have no distribution."
            } else {
                ""
            };
            let (states, error) = (words::count(exact.states, "state"), rough(exact.error));
            let note = format!(
                "From a chain of {states}, with a numerical error of at most {error}.{range}"
            );
            facts.push(("Exact", words::exact(exact), note));
            let mean = exact.mttf_hours.map(|hours| format!("{} h", rough(hours)));
            facts.extend(mean.map(|mean| ("Mean time to hazard", mean, String::new())));
        }
        Err(why) => facts.push(missing("Exact", why)),
    }
    if let Some(limit) = hazard.limit {
        let (met, because) = judge_risk(Some(risk), limit);
        let verdict = met.map_or("Undecided", |met| if met { "Met" } else { "Not met" });
        facts.push(("Limit", format!("{limit:e}"), format!("{verdict}: {because}.")));
    }
    if let Some(interval) = hazard.sensitivity.as_ref().ok().and_then(|s| s.uncertainty.as_ref()) {
        let note = format!(
            "The 5th to 95th percentile of the tree's top event, over {} seeded samples of the rates \
             that have an error factor. Median {}, mean {}. No verdict uses it.",
            interval.samples,
            rough(interval.median),
            rough(interval.mean)
        );
        facts.push((
            "Uncertainty",
            format!("{} to {}", rough(interval.p05), rough(interval.p95)),
            note,
        ));
    }
    facts
}
