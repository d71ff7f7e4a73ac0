//! How likely faults are to occur within the mission, with no credit for their repair.
//!
//! Faults are independent, but for one thing: under exponential timing the number of ticks is random,
//! and all faults with a `probability` have that number in common.

use super::Structure;
use crate::faults::{Fault, FaultId, FaultModel, Mission, Onset, Schedule, Timing};
use crate::model::Number;

/// Seconds between steps that come as good as infinitely often.
const INSTANT: f64 = 1e-60;

/// The model's schedule, with ticks as frequent as its steps of any kind can be. A fault with a
/// `probability` is drawn in each of them.
pub fn all_steps(model: &FaultModel) -> Schedule {
    let schedule = &model.schedule;
    let has_rate = |fault: &Fault| matches!(fault.onset, Some(Onset::Rate(_)));
    let unbounded = model.events.iter().any(|event| event.scale.is_some())
        || (schedule.period.is_none() && model.faults.iter().any(has_rate));
    let events: f64 = model.events.iter().map(|event| event.rate).sum();
    if schedule.timing == Timing::Periodic || !(unbounded || events > 0.0) {
        return schedule.clone();
    }
    let ticks = schedule.period.as_ref().map_or(0.0, |period| float(period).recip());
    let period = if unbounded { INSTANT } else { (ticks + events).recip() };
    match schedule.mission_seconds() {
        None => Schedule { mission: None, ..schedule.clone() },
        Some(seconds) => Schedule {
            period: Number::try_from(period).ok(),
            timing: Timing::Exponential,
            mission: Some(Mission::Seconds(seconds)),
        },
    }
}

/// The probability that the fault occurs at least once within the mission. The schedule is one from
/// [`all_steps`].
pub fn occurrence(schedule: &Schedule, fault: &Fault) -> Result<f64, String> {
    Ok(match onset(fault)? {
        Onset::Rate(rate) => -(-rate * exposure(schedule)?).exp_m1(),
        Onset::Probability(p) if schedule.timing == Timing::Periodic => {
            within(p, steps(schedule)? as f64)
        }
        Onset::Probability(p) if p == 0.0 || p == 1.0 => p,
        Onset::Probability(p) => p - (1.0 - p) * (-p * mean_ticks(schedule)?).exp_m1(),
    })
}

/// The probability that the faults which occur within the mission make the structure fail.
pub fn failure(model: &FaultModel, structure: &Structure) -> Result<f64, String> {
    mission(&model.schedule)?;
    let mut chances = occurrences(model, structure)?;
    let per_tick = per_tick(model, structure);
    if per_tick.len() < 2 || model.schedule.timing == Timing::Periodic {
        return Ok(structure.probability(&chances));
    }
    let terms = poisson(mean_ticks(&all_steps(model))?).into_iter().map(|(ticks, weight)| {
        per_tick.iter().for_each(|&(id, p)| chances[id.0] = within(p, ticks + 1.0));
        weight * structure.probability(&chances)
    });
    Ok(terms.sum())
}

/// By fault. It is 0 for one that makes no difference, which therefore needs no rate.
pub fn occurrences(model: &FaultModel, structure: &Structure) -> Result<Vec<f64>, String> {
    let (schedule, mut chances) = (all_steps(model), vec![0.0; model.faults.len()]);
    for id in structure.support().iter() {
        chances[id.0] = occurrence(&schedule, model.fault(id))?;
    }
    Ok(chances)
}

/// The faults that matter and that are left to chance in each tick.
pub fn per_tick(model: &FaultModel, structure: &Structure) -> Vec<(FaultId, f64)> {
    let drawn = |id| match model.fault(id).onset {
        Some(Onset::Probability(p)) if 0.0 < p && p < 1.0 => Some((id, p)),
        _ => None,
    };
    structure.support().iter().filter_map(drawn).collect()
}

pub fn onset(fault: &Fault) -> Result<Onset, String> {
    fault.onset.ok_or_else(|| format!("the fault {} has no rate", fault.name))
}

/// The seconds in which a fault with a rate can begin and still be seen by a step.
pub fn exposure(schedule: &Schedule) -> Result<f64, String> {
    mission(schedule)?;
    match (schedule.timing, &schedule.period) {
        (Timing::Periodic, Some(period)) => {
            Ok(steps(schedule)?.saturating_sub(1) as f64 * float(period))
        }
        _ => schedule.mission_seconds().as_ref().map(float).ok_or_else(no_tick),
    }
}

pub fn steps(schedule: &Schedule) -> Result<u64, String> {
    mission(schedule)?;
    schedule.mission_steps().ok_or_else(|| match schedule.period {
        Some(_) => "the mission has too many steps".to_owned(),
        None => no_tick(),
    })
}

pub fn float(number: &Number) -> f64 {
    number.to_f64().value()
}

fn mission(schedule: &Schedule) -> Result<&Mission, String> {
    schedule.mission.as_ref().ok_or_else(|| "no mission time is given".to_owned())
}

fn no_tick() -> String {
    "no `tick` says how steps relate to time".to_owned()
}

/// Those after step 0.
fn mean_ticks(schedule: &Schedule) -> Result<f64, String> {
    match mission(schedule)? {
        Mission::Ticks(ticks) => Ok(*ticks as f64),
        Mission::Seconds(time) => {
            Ok(float(&(time / schedule.period.as_ref().ok_or_else(no_tick)?)))
        }
    }
}

/// The probability of a success within so many draws.
fn within(p: f64, draws: f64) -> f64 {
    if draws == 0.0 { 0.0 } else { -(draws * (-p).ln_1p()).exp_m1() }
}

/// Poisson's distribution, with runs of near or unlikely counts gathered at their highest.
fn poisson(mean: f64) -> Vec<(f64, f64)> {
    const MAX_SUMMED_MEAN: f64 = 1e11;
    // By Bernstein's inequality, what lies further out is less than any floating-point number.
    let reach = (40.0 * mean.sqrt() + 500.0).ceil();
    let (first, mode, last) = ((mean.floor() - reach).max(0.0), mean.floor(), mean.floor() + reach);
    if mean > MAX_SUMMED_MEAN {
        return vec![(last, 1.0)];
    }
    // Weights are relative to the mode's, and the counts below `count` have none that would register.
    let (mut count, mut weight) = (mode, 1.0);
    while count > first && weight > 1e-200 {
        (count, weight) = (count - 1.0, weight * count / mean);
    }
    let (mut runs, mut mass, mut begun) = (Vec::new(), 0.0, count);
    while count < last && (count < mode || weight > 1e-300) {
        mass += weight;
        if mass > 1e-12 && count - begun + 1.0 >= 1e-7 * mean {
            runs.push((count, std::mem::take(&mut mass)));
            begun = count + 1.0;
        }
        count += 1.0;
        weight *= mean / count;
    }
    runs.push((last, mass));
    let total: f64 = runs.iter().map(|(_, mass)| mass).sum();
    runs.into_iter().map(|(count, mass)| (count, mass / total)).collect()
}
