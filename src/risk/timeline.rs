//! The fixed times of a mission: its proof tests, and the moments at which a figure is read.
//!
//! Times are exact here, so that tests which coincide are seen to, and equal stretches stay equal.
//! The unit is the chain's: a second, or under periodic timing a step.

use dashu_base::Gcd;

use super::Refusal;
use crate::diagnostic::Diagnostic;
use crate::faults::{FaultId, FaultModel, Timing};
use crate::model::{Number, Set};

const MAX_INTERVALS: usize = 8;
const MAX_TESTS: usize = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Leg {
    Run(f64),
    /// One of the plan's proof tests. Under periodic timing it is a step, too.
    Test(usize),
    /// Read the figures.
    Look,
}

pub struct Timeline<'a> {
    model: &'a FaultModel,
    tests: &'a [Vec<FaultId>],
    intervals: Vec<(FaultId, Number)>,
}

/// Each set of faults that are at some time tested together.
pub fn coinciding_tests(
    model: &FaultModel,
    faults: impl Iterator<Item = FaultId>,
) -> Result<Vec<Vec<FaultId>>, Refusal> {
    let intervals = intervals(model, faults)?;
    let distinct: Set<&Number> = intervals.iter().map(|(_, interval)| interval).collect();
    if distinct.len() > MAX_INTERVALS {
        let problem =
            format!("unsupported: more than {MAX_INTERVALS} different proof test intervals");
        let span = &model.fault(intervals[0].0).span;
        return Err(Diagnostic::at(span, problem)
            .hint("round some of them up to a common one")
            .into());
    }
    let together = (1..1 << distinct.len()).map(|subset| {
        let members = distinct.iter().enumerate().filter(|(at, _)| subset >> at & 1 == 1);
        due(&intervals, &common_multiple(members.map(|(_, &interval)| interval)))
    });
    Ok(together.collect::<Set<_>>().into_iter().collect())
}

impl<'a> Timeline<'a> {
    pub fn new(model: &'a FaultModel, tests: &'a [Vec<FaultId>]) -> Result<Timeline<'a>, Refusal> {
        let mut faults = tests.concat();
        faults.sort_unstable();
        faults.dedup();
        Ok(Timeline { model, tests, intervals: intervals(model, faults.into_iter())? })
    }

    /// From step 0 to the end of the mission, with `looks` evenly spread. Also gives their times.
    pub fn mission(&self, looks: usize) -> Result<(Vec<Leg>, Vec<f64>), Refusal> {
        let schedule = &self.model.schedule;
        let length = match schedule.timing {
            Timing::Periodic => schedule.mission_steps().map(|n| n.saturating_sub(1).into()),
            Timing::Exponential => schedule.mission_seconds(),
        };
        let length = length.ok_or_else(|| {
            Diagnostic::new("the mission has no length").hint(
                "give `mission` under [system], or --mission; a number of ticks needs a `tick`",
            )
        })?;
        let look = |at: usize| {
            let time = &length * Number::from(at) / Number::from(looks);
            if self.is_periodic() { time.floor().into() } else { time }
        };
        let mut times: Vec<Number> = (1..=looks).map(look).collect();
        times.dedup();
        let mut legs = self.legs(&times)?;
        // A test at the very end comes after the mission, unless it is the last step.
        if !self.is_periodic() && matches!(legs[..], [.., Leg::Test(_), Leg::Look]) {
            legs.remove(legs.len() - 2);
        }
        Ok((legs, times.iter().map(|time| time.to_f64().value()).collect()))
    }

    /// The stretch after which the tests repeat, and its length. `None` without tests.
    pub fn cycle(&self) -> Result<Option<(Vec<Leg>, f64)>, Refusal> {
        if self.intervals.is_empty() {
            return Ok(None);
        }
        let length = common_multiple(self.intervals.iter().map(|(_, interval)| interval));
        Ok(Some((self.legs(std::slice::from_ref(&length))?, length.to_f64().value())))
    }

    fn is_periodic(&self) -> bool {
        self.model.schedule.timing == Timing::Periodic
    }

    fn legs(&self, looks: &[Number]) -> Result<Vec<Leg>, Refusal> {
        let end = looks.last().cloned().unwrap_or_default();
        let count = |interval: &Number| (&end / interval).to_f64().value();
        if let Some((id, _)) =
            self.intervals.iter().find(|(_, each)| count(each) > MAX_TESTS as f64)
        {
            let problem = format!("unsupported: more than {MAX_TESTS} proof tests in a row");
            let problem = Diagnostic::at(&self.model.fault(*id).span, problem);
            return Err(problem.hint("model so frequent a test as a `repair` rate").into());
        }
        let (mut legs, mut now) = (Vec::new(), Number::ZERO);
        for look in looks {
            while now < *look {
                let next = |each: &Number| Number::from((&now / each).floor() + 1) * each;
                let tests = self.intervals.iter().map(|(_, each)| next(each));
                let stop = tests.fold(look.clone(), Number::min);
                let tested = due(&self.intervals, &stop);
                let test = self.tests.iter().position(|faults| *faults == tested);
                let replaced = Number::from(u8::from(self.is_periodic() && test.is_some()));
                legs.push(Leg::Run((&stop - now - replaced).to_f64().value()));
                legs.extend(test.map(Leg::Test));
                now = stop;
            }
            legs.push(Leg::Look);
        }
        Ok(legs)
    }
}

fn intervals(
    model: &FaultModel,
    faults: impl Iterator<Item = FaultId>,
) -> Result<Vec<(FaultId, Number)>, Refusal> {
    let tested = faults.filter_map(|id| Some((id, model.fault(id).proof_test.clone()?)));
    let in_unit = |(id, seconds): (FaultId, Number)| {
        if model.schedule.timing == Timing::Exponential {
            return Ok((id, seconds));
        }
        let steps = model.schedule.period.as_ref().map(|period| seconds / period);
        let steps = steps.filter(Number::is_int).ok_or_else(|| {
            Diagnostic::at(
                &model.fault(id).span,
                "unsupported: a proof test between two periodic steps",
            )
            .hint("make `proof_test` a multiple of the tick")
        })?;
        let fault = model.fault(id);
        if steps == Number::ONE && fault.repair.is_none() {
            // The chain would give a risk of 0 for a fault that is there most of the time.
            let problem = "unsupported: a test in every step ends the fault before a step sees it";
            let hint = "give it a `repair` time, or make the tick shorter than the test interval";
            return Err(Diagnostic::at(&fault.span, problem).hint(hint).into());
        }
        Ok((id, steps))
    };
    tested.map(in_unit).collect()
}

fn due(intervals: &[(FaultId, Number)], time: &Number) -> Vec<FaultId> {
    intervals.iter().filter(|(_, interval)| (time / interval).is_int()).map(|&(id, _)| id).collect()
}

fn common_multiple<'a>(numbers: impl Iterator<Item = &'a Number>) -> Number {
    let least = |a: Number, b: Number| {
        let above = a.numerator() * b.numerator() / a.numerator().gcd(b.numerator());
        Number::from_parts(above, a.denominator().gcd(b.denominator()))
    };
    numbers.cloned().reduce(least).unwrap_or(Number::ONE)
}
