//! Where to spend effort: importance measures, the rates that a limit needs, and uncertainty.
//!
//! All derive from one figure, the fault tree's top event: the probability that independent faults,
//! each counted from its first occurrence on, form a set that is not proved tolerated. The exact
//! chain and credit for repair play no part.

use serde::Serialize;

use super::hazard;
use super::words::SECONDS_PER_HOUR;
use crate::budget::Budget;
use crate::evidence::{Finding, Rule};
use crate::faults::{
    Fault, FaultId, FaultModel, FaultSet, Mission, Onset, Region, Schedule, Timing,
};
use crate::model::Number;
use crate::risk::bound::{Structure, all_steps, occurrence};

const SAMPLES: usize = 10_000;
const SEED: u64 = 61_025;
/// The 95th percentile of the standard normal distribution.
const Z_95: f64 = 1.644_853_626_951_472_2;

#[derive(Clone, Debug, Serialize)]
pub struct Sensitivity {
    /// P, from which all else here is derived.
    pub top_event: f64,
    /// The part of P in which no known cut set occurs.
    pub undeveloped_share: f64,
    /// The probability of an independent event that, beside the known cut sets, gives P.
    pub undeveloped_event: f64,
    /// In the order of the fault file.
    pub faults: Vec<Importance>,
    /// Where P is above the limit: a factor on all rates that brings it within.
    pub needed_factor: Option<f64>,
    /// Present where a fault that matters has an error factor.
    pub uncertainty: Option<Uncertainty>,
    /// Shorter missions, each with its P.
    #[serde(skip)]
    pub curve: Vec<(Schedule, f64)>,
}

/// P1 is P with the fault certain, and P0 with it impossible. A quotient by zero is `None`.
#[derive(Clone, Debug, Serialize)]
pub struct Importance {
    pub fault: String,
    /// p, that it occurs within the mission. A fault that makes no difference needs no rate.
    pub probability: Option<f64>,
    /// P1 - P0.
    pub birnbaum: f64,
    /// The probability that a known cut set with this fault occurs, over P.
    pub fussell_vesely: Option<f64>,
    /// (P - P0) / P.
    pub criticality: Option<f64>,
    /// p P1 / P.
    pub diagnosis: Option<f64>,
    /// P1 / P.
    pub risk_achievement_worth: Option<f64>,
    /// P / P0.
    pub risk_reduction_worth: Option<f64>,
    /// Where P is above the limit: a rate of this fault that alone brings it within.
    pub needed_rate_per_hour: Option<f64>,
    /// The same, for a fault that has a probability for each tick.
    pub needed_probability: Option<f64>,
}

/// The distribution of P, with each rate lognormal and the stated one its median.
#[derive(Clone, Debug, Serialize)]
pub struct Uncertainty {
    pub samples: usize,
    pub seed: u64,
    pub p05: f64,
    pub median: f64,
    pub p95: f64,
    pub mean: f64,
}

/// The top event as a function of the faults' probabilities.
struct TopEvent<'a> {
    model: &'a FaultModel,
    schedule: Schedule,
    structure: Structure,
    /// Those that can make a difference.
    faults: FaultSet,
    /// By fault, as the fault file has them.
    chances: Vec<f64>,
}

impl Sensitivity {
    /// The error says why there are no figures.
    pub fn of(model: &FaultModel, finding: &Finding) -> Result<Sensitivity, String> {
        model.schedule.mission.as_ref().ok_or("no mission time is given")?;
        let structure =
            Structure::new(model, &finding.regions(Rule::Lasting), &Budget::unlimited());
        let cut_sets: Vec<FaultSet> =
            finding.witnesses.iter().map(|run| run.faults.clone()).collect();
        let faults: FaultSet =
            structure.support().iter().chain(cut_sets.iter().flat_map(FaultSet::iter)).collect();
        let schedule = all_steps(model);
        let chances = chances(model, &schedule, &faults)?;
        let top = TopEvent { model, schedule, structure, faults, chances };

        let whole = top.structure.probability(&top.chances);
        let beyond = top.structure.probability_beyond(&cut_sets, &top.chances);
        // The margin covers the rounding that the upper bound allows for.
        let target = hazard::limit(model, &finding.property.name)
            .filter(|&limit| whole > limit && top.is_a_bound())
            .map(|limit| limit * (1.0 - 1e-8));
        let birnbaum = top.structure.criticality(&top.chances);
        let importance = |id: FaultId| {
            let (fault, p, birnbaum) = (model.fault(id), top.chances[id.0], birnbaum[id.0]);
            let mut chances = top.chances.clone();
            chances[id.0] = 0.0;
            let without = top.structure.probability(&chances);
            let own = cut_sets.iter().filter(|set| set.contains(id)).cloned().collect();
            let needed = target.and_then(|target| {
                needed_onset(&top.schedule, fault, (target - without) / birnbaum)
            });
            let probability = occurrence(&top.schedule, fault).ok();
            Importance {
                fault: fault.name.clone(),
                probability,
                birnbaum,
                fussell_vesely: quotient(top.any_of(own).min(whole), whole),
                criticality: quotient(p * birnbaum, whole),
                diagnosis: probability.and_then(|p| quotient(p * (without + birnbaum), whole)),
                risk_achievement_worth: quotient(without + birnbaum, whole),
                risk_reduction_worth: quotient(whole, without),
                needed_rate_per_hour: match needed {
                    Some(Onset::Rate(rate)) => Some(rounded_down(rate * SECONDS_PER_HOUR)),
                    _ => None,
                },
                needed_probability: match needed {
                    Some(Onset::Probability(p)) => Some(rounded_down(p)),
                    _ => None,
                },
            }
        };
        Ok(Sensitivity {
            top_event: whole,
            undeveloped_share: quotient(beyond, whole).unwrap_or(0.0),
            undeveloped_event: quotient(beyond, beyond + (1.0 - whole))
                .map_or(0.0, |q| q.clamp(0.0, 1.0)),
            faults: model.all_faults().iter().map(importance).collect(),
            needed_factor: target.and_then(|target| top.needed_factor(target)).map(rounded_down),
            uncertainty: top.uncertainty(),
            curve: top.curve(),
        })
    }
}

impl TopEvent<'_> {
    /// Faults that are drawn in each of a random number of ticks are not independent. With two of
    /// them P may lie below the upper bound, and then promises nothing about a limit.
    fn is_a_bound(&self) -> bool {
        let drawn =
            |&id: &FaultId| matches!(self.model.fault(id).onset, Some(Onset::Probability(_)));
        self.schedule.timing == Timing::Periodic || self.faults.iter().filter(drawn).count() < 2
    }

    fn any_of(&self, sets: Vec<FaultSet>) -> f64 {
        if sets.is_empty() {
            return 0.0;
        }
        let region = Region { among: self.model.all_faults(), at_most: None, excluding: sets };
        Structure::new(self.model, &[region], &Budget::unlimited()).probability(&self.chances)
    }

    fn needed_factor(&self, target: f64) -> Option<f64> {
        let mut dials: Vec<_> = self
            .faults
            .iter()
            .map(|id| (id, Dial::new(&self.schedule, self.model.fault(id))))
            .collect();
        let mut chances = self.chances.clone();
        largest_factor(|factor| {
            dials.iter_mut().for_each(|(id, dial)| chances[id.0] = dial.chance(factor));
            self.structure.probability(&chances) <= target
        })
    }

    fn uncertainty(&self) -> Option<Uncertainty> {
        let spread = |id: FaultId| {
            let fault = self.model.fault(id);
            Some((id, fault.error_factor?.ln() / Z_95, Dial::new(&self.schedule, fault)))
        };
        let mut uncertain: Vec<_> = self.faults.iter().filter_map(spread).collect();
        uncertain.first()?;
        let (mut random, mut chances) = (fastrand::Rng::with_seed(SEED), self.chances.clone());
        let sample = |_| {
            for (id, sigma, dial) in &mut uncertain {
                chances[id.0] = dial.chance((*sigma * normal(&mut random)).exp());
            }
            self.structure.probability(&chances)
        };
        let mut samples: Vec<f64> = (0..SAMPLES).map(sample).collect();
        samples.sort_by(f64::total_cmp);
        let [p05, median, p95] = [5, 50, 95].map(|percent| samples[SAMPLES * percent / 100]);
        let mean = samples.iter().sum::<f64>() / SAMPLES as f64;
        Some(Uncertainty { samples: SAMPLES, seed: SEED, p05, median, p95, mean })
    }

    /// Over the last three decades of the mission.
    fn curve(&self) -> Vec<(Schedule, f64)> {
        let point = |eighths: i32| {
            let thousandths = (1000.0 * 10f64.powf(f64::from(eighths) / 8.0)) as u64;
            let mission = match self.schedule.mission.as_ref()? {
                Mission::Ticks(ticks) => Mission::Ticks(
                    (u128::from(*ticks) * u128::from(thousandths)).div_ceil(1000) as u64,
                ),
                Mission::Seconds(time) => {
                    Mission::Seconds(time * Number::from(thousandths) / Number::from(1000))
                }
            };
            let schedule = Schedule { mission: Some(mission), ..self.schedule.clone() };
            let chances = chances(self.model, &schedule, &self.faults).ok()?;
            Some((schedule, self.structure.probability(&chances)))
        };
        (-24..=0).filter_map(point).collect()
    }
}

/// A fault whose rate, or probability for each tick, can be turned up and down.
struct Dial<'a> {
    schedule: &'a Schedule,
    stated: Option<Onset>,
    fault: Fault,
}

impl<'a> Dial<'a> {
    fn new(schedule: &'a Schedule, fault: &Fault) -> Dial<'a> {
        Dial { schedule, stated: fault.onset, fault: fault.clone() }
    }

    fn onset(&self, factor: f64) -> Option<Onset> {
        Some(match self.stated? {
            Onset::Rate(rate) => Onset::Rate(rate * factor),
            Onset::Probability(p) => Onset::Probability((p * factor).min(1.0)),
        })
    }

    fn chance(&mut self, factor: f64) -> f64 {
        self.fault.onset = self.onset(factor);
        occurrence(self.schedule, &self.fault).unwrap_or(1.0)
    }
}

/// The probability that a fault occurs within the mission, if the fault file gives it.
pub fn chance(model: &FaultModel, fault: &Fault) -> Option<f64> {
    occurrence(&all_steps(model), fault).ok()
}

fn chances(model: &FaultModel, schedule: &Schedule, faults: &FaultSet) -> Result<Vec<f64>, String> {
    let chance =
        |id| if faults.contains(id) { occurrence(schedule, model.fault(id)) } else { Ok(0.0) };
    model.all_faults().iter().map(chance).collect()
}

/// The highest onset at which a fault's probability within the mission is at most `allowed`.
fn needed_onset(schedule: &Schedule, fault: &Fault, allowed: f64) -> Option<Onset> {
    let mut dial = Dial::new(schedule, fault);
    let factor = largest_factor(|factor| dial.chance(factor) <= allowed)?;
    dial.onset(factor)
}

/// The largest factor up to 1 that is `enough`, where each smaller one is too.
fn largest_factor(mut enough: impl FnMut(f64) -> bool) -> Option<f64> {
    let (mut low, mut high) = (1e-40_f64, 1.0);
    enough(low).then(|| {
        for _ in 0..32 {
            let middle = (low * high).sqrt();
            if enough(middle) { low = middle } else { high = middle }
        }
        low
    })
}

/// To three digits, so that the figure which a document shows is enough too.
fn rounded_down(value: f64) -> f64 {
    let text = format!("{value:.15e}");
    let (digits, exponent) = text.split_once('e').expect("the format has an exponent");
    format!("{}e{exponent}", &digits[..4]).parse().unwrap_or(value)
}

fn quotient(above: f64, below: f64) -> Option<f64> {
    (below > 0.0).then(|| above / below)
}

/// By the method of Box and Muller.
fn normal(random: &mut fastrand::Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos()
}
