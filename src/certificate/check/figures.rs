//! Holds the stated risk against what the proofs and the fault model give.

use super::Failure;
use crate::analysis::{Analysis, ExactRisk};
use crate::budget::Budget;
use crate::evidence::{Finding, Rule};
use crate::faults::FaultModel;
use crate::model::Map;
use crate::risk::Refusal;
use crate::risk::bound::{Bound, upper_bound};
use crate::risk::exact::{self, Exact, Query};

/// Two computations of one figure may differ by this much, relative to it, through rounding.
const ROUNDING: f64 = 1e-9;

/// What is done about the figures of the exact chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Chain {
    Solve,
    /// They are only held against the bound.
    Skip,
}

/// The recomputed bounds, by property.
pub fn check(
    model: &FaultModel,
    analysis: &Analysis,
    chain: Chain,
    budget: &Budget,
) -> Result<Map<String, f64>, Failure> {
    let mut bounds = Map::default();
    for finding in &analysis.findings {
        let name = &finding.property.name;
        let Some(risk) = analysis.risks.get(name) else { continue };
        if let Ok(probability) = risk.upper_bound {
            let stated = Bound { probability, repair_credited: risk.repair_credited };
            bounds.insert(name.clone(), check_bound(model, finding, stated, budget)?);
        }
        let Ok(stated) = &risk.exact else { continue };
        let located = |cause: String| format!("the exact risk of `{name}` {cause}");
        is_plausible(stated, bounds.get(name).copied().unwrap_or(1.0)).map_err(located)?;
        if chain == Chain::Solve {
            let own = solve_again(model, finding, stated, budget);
            // With the time gone, a mean time may be missing.
            budget.check()?;
            match own {
                Ok(own) => agrees(stated, &own).map_err(located)?,
                Err(Refusal::Stopped(why)) => {
                    let cause = format!("is not confirmed: {why}; --skip-chain checks all else");
                    return Err(Failure::Undecided(located(cause)));
                }
                Err(why) => return Err(located(format!("has no such chain: {why}")).into()),
            }
        }
    }
    Ok(bounds)
}

/// The bound that the evidence gives. A higher one is true as well: a run whose time is up states one.
fn check_bound(
    model: &FaultModel,
    finding: &Finding,
    stated: Bound,
    budget: &Budget,
) -> Result<f64, Failure> {
    let concurrent = finding.regions(Rule::Concurrent);
    let concurrent = concurrent.first().filter(|_| stated.repair_credited);
    let spell = |Bound { probability, repair_credited }| {
        format!("{probability:e}{}", if repair_credited { " with credit for repair" } else { "" })
    };
    let gives = match upper_bound(model, &finding.regions(Rule::Lasting), concurrent, budget) {
        Ok(own)
            if stated.probability >= own.probability * (1.0 - ROUNDING)
                && stated.repair_credited == concurrent.is_some() =>
        {
            return Ok(own.probability);
        }
        Ok(own) => spell(own),
        Err(why) => format!("none: {why}"),
    };
    // With the time gone, the figure here may be the weaker one.
    budget.check()?;
    let (name, stated) = (&finding.property.name, spell(stated));
    Err(Failure::Rejected(format!(
        "for the upper bound of `{name}` the certificate states {stated}, but the evidence gives {gives}"
    )))
}

/// What can be told without the chain.
fn is_plausible(exact: &ExactRisk, upper_bound: f64) -> Result<(), String> {
    let ExactRisk { probability, min, max, error, .. } = *exact;
    let ascending = [0.0, min, probability.unwrap_or(min), max, 1.0 + ROUNDING].is_sorted();
    if !ascending || error < 0.0 {
        return Err("is no range of probabilities".into());
    }
    if min - error > upper_bound * (1.0 + ROUNDING) {
        return Err(format!("is stated as at least {min:e}, above the bound of {upper_bound:e}"));
    }
    Ok(())
}

/// A chain far larger than the stated one is not explored to its end.
fn solve_again(
    model: &FaultModel,
    finding: &Finding,
    stated: &ExactRisk,
    budget: &Budget,
) -> Result<Exact, Refusal> {
    let mut query = Query { mttf: stated.mttf_hours.is_some(), ..Query::large() };
    let states = stated.states.max(Query::small().limits.states).saturating_mul(4);
    query.limits.states = query.limits.states.min(states);
    exact::solve(model, finding.property.term, &query, budget)
}

fn agrees(stated: &ExactRisk, own: &Exact) -> Result<(), String> {
    // A stated error far above the one here would let any figure pass.
    let error = stated.error.min(10.0 * own.error + 1e-6 * own.max) + own.error;
    let mean_time = own.mttf_hours.filter(|hours| hours.is_finite());
    let pairs = [
        ("probability", stated.probability, own.probability, error),
        ("min", Some(stated.min), Some(own.min), error),
        ("max", Some(stated.max), Some(own.max), error),
        // The certificate gives no error for it, so it is taken to be like the one here.
        ("mttf_hours", stated.mttf_hours, mean_time, 2.0 * own.mttf_error_hours),
    ];
    for (name, stated, own, error) in pairs {
        let Some(stated) = stated else { continue };
        if !own.is_some_and(|own| (stated - own).abs() <= error + ROUNDING * own) {
            let own = own.map_or("none".into(), |own| format!("{own:e}"));
            return Err(format!("has the stated {name} {stated:e}, but the chain gives {own}"));
        }
    }
    Ok(())
}
