//! Figures over unlimited time: totals until the chain ends, and rates in the long run.
//!
//! Both come from direct elimination. No iteration is used, since on a stiff chain an iteration
//! stops changing long before it is right.

use super::chain::{Kernel, Matrix};
use super::eliminate::Elimination;
use super::transient::{Ask, Question};
use super::{Chain, Figure};
use crate::budget::{Budget, StopReason};
use crate::risk::timeline::Leg;

/// With proof tests, the chain from one cycle of them to the next is dense.
const MAX_CYCLED_STATES: usize = 600;

pub struct Limit {
    /// For each reward: its total, which may be infinite, and its long-run rate.
    pub totals: Vec<Figure>,
    pub rates: Vec<Figure>,
}

impl Limit {
    /// The chain must be trimmed. `cycle` is the stretch after which its proof tests repeat, and
    /// that stretch's length. Elimination may take `max_work` multiplications.
    pub fn of(
        chain: &Chain,
        cycle: Option<(Vec<Leg>, f64)>,
        max_work: f64,
        budget: &Budget,
    ) -> Result<Limit, StopReason> {
        let Some((legs, length)) = cycle else {
            return Limit::direct(chain, 0.0, max_work, budget);
        };
        if chain.size() > MAX_CYCLED_STATES {
            let problem = format!(
                "with proof tests, unlimited time is solved up to {MAX_CYCLED_STATES} states"
            );
            return Err(StopReason::GaveUp(problem));
        }
        let question = Question { chain, legs: &legs, ask: Ask::Labels(0), budget };
        let flows = question.flows()?;
        let from = |state: usize| {
            let start: Vec<f64> = (0..chain.size()).map(|at| f64::from(at == state)).collect();
            question.walk(&start, |now, time| flows.advance(now, time))
        };
        let walks = (0..chain.size()).map(from).collect::<Result<Vec<_>, _>>()?;
        let matrix = Matrix::build(chain.size(), |state, row| {
            row.extend((0..).zip(walks[state].end.iter().copied()))
        });
        let earned = |reward| walks.iter().map(|walk| walk.earned[reward]).collect();
        let kernel = Kernel { matrix, rewards: (0..chain.rewards().len()).map(earned).collect() };
        let cycled = Chain { kernels: vec![kernel], discrete: true, ..chain.clone() }.trimmed();
        let mut limit = Limit::direct(&cycled, 2.0 * flows.relative_error, f64::INFINITY, budget)?;
        limit.rates.iter_mut().for_each(|rate| *rate = rate.times(length.recip()));
        Ok(limit)
    }

    fn direct(
        chain: &Chain,
        error_so_far: f64,
        max_work: f64,
        budget: &Budget,
    ) -> Result<Limit, StopReason> {
        let shape = Elimination::new(chain.matrix(), max_work, budget)?;
        let shape = shape
            .ok_or_else(|| StopReason::GaveUp("the chain is too large to eliminate".into()))?;
        let factors = shape.factor(0.0);
        let (times, shares) = factors.settle(&chain.start);
        let overflowed = |(time, share): (&f64, &f64)| time.is_nan() || !share.is_finite();
        if times.iter().zip(&shares).any(overflowed) {
            return Err(StopReason::GaveUp("a mean time is beyond the range of numbers".into()));
        }
        let weigh = |weights: &[f64]| {
            let figure = |reward: &Vec<f64>| {
                let earning = weights.iter().zip(reward).filter(|(_, reward)| **reward > 0.0);
                let sum = earning.fold(0.0, |sum, (weight, reward)| sum + weight * reward);
                Figure::within(sum, error_so_far + shape.relative_error())
            };
            chain.rewards().iter().map(figure).collect()
        };
        Ok(Limit { totals: weigh(&times), rates: weigh(&shares) })
    }
}
