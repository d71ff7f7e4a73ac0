//! Counts and times: over the mission, at its end, in the long run, or until something holds.

use super::exact::{Explorer, Figure, HOUR, Method, Query, Reduction, adversary};
use super::explore::{Explored, Graph};
use super::plan::{HOLDS, Plan, STOPPED, Subject};
use super::solve::{Ask, Chain, Limit, evolve};
use super::timeline::Timeline;
use super::{Refusal, names, period};
use crate::budget::Budget;
use crate::diagnostic::Diagnostic;
use crate::faults::{FaultModel, Horizon, Measure, Quantity, Standard};

/// The most multiplications for a figure over unlimited time.
const MAX_WORK: f64 = 1e12;

#[derive(Clone, Debug, PartialEq)]
pub struct Measured {
    /// Infinite for an `until` that is not certain to come.
    pub value: f64,
    pub error: f64,
    /// "h", "1/h", "1/tick", or empty for a count or a fraction.
    pub unit: &'static str,
    pub method: Method,
    pub states: usize,
    /// For a figure of IEC 61508, the band that it surely meets: 1 to 4, or 0 for none.
    pub sil_band: Option<u8>,
}

impl Measured {
    /// To be shown with every band.
    pub const BAND_CAVEAT: &str = "A band alone is no SIL claim: IEC 61508 also sets architectural constraints and requires systematic capability.";
}

impl Explorer {
    pub fn measure(
        &mut self,
        model: &FaultModel,
        measure: &Measure,
        query: &Query,
        budget: &Budget,
    ) -> Result<Measured, Refusal> {
        let until = if let Horizon::Until(until) = measure.horizon { Some(until) } else { None };
        let subject = Subject::Measure { quantity: measure.quantity, of: measure.of, until };
        let (plan, explored) = self.explore(model, &subject, false, query, budget)?;
        let Explored::Whole(graph) = &*explored else { unreachable!("it was not to be split") };
        if !graph.decisions.is_empty() {
            let chosen = names::list(adversary(model, &plan, graph));
            let problem =
                format!("unsupported: a measure that depends on an adversary's choice of {chosen}");
            return Err(Diagnostic::at(&measure.span, problem)
                .hint("give it a distribution")
                .into());
        }
        let chain = rewarded(model, &plan, graph).trimmed();
        let chain = if query.uses(Reduction::Lumping) { chain.lumped() } else { chain };
        let (figure, method) =
            in_chain_units(model, measure, &plan, &chain, graph.counted_at_start, budget)?;

        let is_rate = measure.average || matches!(measure.horizon, Horizon::LongRun | Horizon::End);
        let hours =
            if plan.periodic { period(model) } else { Some(1.0) }.map(|seconds| seconds / HOUR);
        let (factor, unit) = match (measure.quantity == Quantity::Time, is_rate, hours) {
            (true, true, _) | (false, false, _) => (1.0, ""),
            (true, false, Some(hours)) => (hours, "h"),
            (true, false, None) => (1.0, "ticks"),
            (false, true, Some(hours)) => (hours.recip(), "1/h"),
            (false, true, None) => (1.0, "1/tick"),
        };
        let Figure { value, error } = figure.times(factor);
        let standard = measure.standard.filter(|_| unit != "1/tick");
        let sil_band = standard.map(|standard| sil_band(standard, value + error));
        Ok(Measured { value, error, unit, method, states: graph.states(), sil_band })
    }
}

/// The chain with the measure as its one reward.
fn rewarded(model: &FaultModel, plan: &Plan, graph: &Graph) -> Chain {
    let mut chain = Chain::new(graph, plan, &plan.rates(model));
    if chain.rewards().is_empty() {
        chain.reward_time(|labels| labels == 1 << HOLDS);
    }
    chain.labels.iter_mut().for_each(|labels| *labels &= 1 << STOPPED);
    chain
}

fn in_chain_units(
    model: &FaultModel,
    measure: &Measure,
    plan: &Plan,
    chain: &Chain,
    counted_at_start: f64,
    budget: &Budget,
) -> Result<(Figure, Method), Refusal> {
    let timeline = Timeline::new(model, &plan.tests)?;
    let limit =
        |chain: &Chain| Ok::<_, Refusal>(Limit::of(chain, timeline.cycle()?, MAX_WORK, budget)?);
    let at_end = |ask| {
        let (legs, times) = timeline.mission(1)?;
        let (figures, method) = evolve(chain, &legs, ask, budget)?;
        Ok::<_, Refusal>((figures[0], method, times[0]))
    };
    let plus = |a: Figure, b: Figure| Figure { value: a.value + b.value, error: a.error + b.error };
    let first = Figure { value: counted_at_start, error: counted_at_start * 1e-14 };
    match measure.horizon {
        Horizon::LongRun => Ok((limit(chain)?.rates[0], Method::Elimination)),
        Horizon::End => at_end(Ask::Rate).map(|(figure, method, _)| (figure, method)),
        Horizon::Until(_) if chain.may_avoid(STOPPED) => {
            Ok((Figure::INFINITE, Method::Elimination))
        }
        Horizon::Until(_) => {
            let mut timed = chain.clone();
            timed.reward_time(|labels| labels == 0);
            let totals = limit(&timed)?.totals;
            let total =
                if totals[1].value.is_finite() { plus(first, totals[0]) } else { totals[1] };
            Ok((total, Method::Elimination))
        }
        Horizon::Mission => {
            let (earned, method, mut length) = at_end(Ask::Earned)?;
            let mut total = plus(first, earned);
            if plan.periodic {
                // The last step counts in full, but it lasts only for what is left of the mission.
                let seconds = model.schedule.mission_seconds().zip(model.schedule.period.as_ref());
                let left = seconds.map_or(0.0, |(all, one)| (all / one).fract().to_f64().value());
                let weight = if measure.quantity == Quantity::Time { left } else { 1.0 };
                if weight > 0.0 {
                    total = plus(total, at_end(Ask::Rate)?.0.times(weight));
                }
                length += left;
            }
            if measure.average && length == 0.0 {
                let problem =
                    Diagnostic::at(&measure.span, "an average needs a mission that takes time");
                return Err(problem.hint("lengthen the mission").into());
            }
            Ok((if measure.average { total.times(length.recip()) } else { total }, method))
        }
    }
}

/// IEC 61508-1, tables 2 and 3: each band ends just below a power of ten.
fn sil_band(standard: Standard, figure: f64) -> u8 {
    let ends = match standard {
        Standard::PfdAvg => [1e-1, 1e-2, 1e-3, 1e-4],
        Standard::Pfh => [1e-5, 1e-6, 1e-7, 1e-8],
    };
    ends.iter().filter(|&&end| figure < end).count() as u8
}
