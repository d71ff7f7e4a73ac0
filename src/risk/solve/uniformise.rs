//! Chains of any size over few jumps: one pass over the matrix for each.

use rayon::prelude::*;

use super::Chain;
use super::chain::Matrix;
use crate::budget::{Budget, StopReason};
use crate::risk::dense::dot;

/// The states that one thread takes at a time.
const CHUNK: usize = 1 << 13;

/// A chain as a discrete one that jumps at a fixed rate.
pub struct Uniformised<'a> {
    chain: &'a Chain,
    rate: f64,
    /// For each state, where it is reached from, and with which probability.
    arrivals: Matrix,
    stays: Vec<f64>,
    /// The last state that one jump from this or an earlier one can reach. States are numbered
    /// breadth first, so the early passes need not visit them all.
    furthest: Vec<usize>,
}

/// The likely numbers of jumps, from `first` on, with their probabilities.
pub struct Poisson {
    pub first: usize,
    weights: Vec<f64>,
}

impl Poisson {
    /// What is left out at either end is below `tail`. The weights are built outward from the mode,
    /// and the tails are judged by their own size, never by how near the rest is to 1.
    pub fn new(mean: f64, tail: f64) -> Poisson {
        let mode = mean as usize;
        let side = |ratio: &dyn Fn(usize) -> f64| {
            let weights = (0..).scan(1.0, |weight, step| {
                *weight *= ratio(step);
                Some(*weight)
            });
            weights.take_while(|&weight| weight > tail / 4.0).collect::<Vec<f64>>()
        };
        let mut weights = side(&|step| if step < mode { (mode - step) as f64 / mean } else { 0.0 });
        let first = mode - weights.len();
        weights.reverse();
        weights.push(1.0);
        weights.extend(side(&|step| mean / (mode + step + 1) as f64));
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        Poisson { first, weights }
    }

    pub fn exactly(count: usize) -> Poisson {
        Poisson { first: count, weights: vec![1.0] }
    }

    pub fn last(&self) -> usize {
        self.first + self.weights.len() - 1
    }

    pub fn weight(&self, count: usize) -> f64 {
        count.checked_sub(self.first).map_or(0.0, |at| self.weights[at])
    }
}

/// About how many passes a stretch of time takes.
pub fn passes(discrete: bool, fastest_exit: f64, time: f64) -> f64 {
    let mean = 1.02 * fastest_exit * time;
    if discrete { time } else { mean + 12.0 * mean.sqrt() + 25.0 }
}

impl<'a> Uniformised<'a> {
    pub fn new(chain: &'a Chain) -> Uniformised<'a> {
        let matrix = chain.matrix();
        // The margin keeps the chance of staying from being a small difference of large numbers.
        let rate = if chain.discrete { 1.0 } else { (1.02 * matrix.fastest_exit()).max(1e-100) };
        let stay = |state: usize| match matrix.row(state).find(|&(to, _)| to == state) {
            Some((_, p)) => p,
            None if chain.discrete => f64::from(matrix.columns(state).is_empty()),
            None => (rate - matrix.exit_rate(state)) / rate,
        };
        let jumps = Matrix::build(chain.size(), |state, row| {
            row.extend(matrix.exits(state).map(|(to, value)| (to as u32, value / rate)));
        });
        let furthest = (0..chain.size()).scan(0, |furthest, state| {
            let last = matrix.columns(state).last().map_or(0, |&to| to as usize);
            *furthest = last.max(state).max(*furthest);
            Some(*furthest)
        });
        Uniformised {
            chain,
            rate,
            furthest: furthest.collect(),
            arrivals: jumps.transposed(),
            stays: (0..chain.size()).map(stay).collect(),
        }
    }

    /// A bound on the relative error after some passes. A run enters an absorbing state only once.
    pub fn relative_error(&self, passes: f64) -> f64 {
        let matrix = self.chain.matrix();
        let moving = (0..matrix.size()).filter(|&state| !matrix.columns(state).is_empty());
        let roundings =
            |state| self.arrivals.columns(state).len() + 2 * matrix.columns(state).len();
        let widest = moving.map(roundings).max().unwrap_or(0);
        (passes * (widest + 8) as f64 + (matrix.entries() + matrix.size()) as f64) * f64::EPSILON
    }

    /// The distribution after `time`, and what is earned until then.
    pub fn advance(
        &self,
        start: &[f64],
        time: f64,
        tail: f64,
        budget: &Budget,
    ) -> Result<(Vec<f64>, Vec<f64>), StopReason> {
        let jumps = match self.chain.discrete {
            true => Poisson::exactly(time as usize),
            false => Poisson::new(self.rate * time, tail),
        };
        let mut beyond = vec![0.0; jumps.weights.len()];
        (1..beyond.len()).rev().for_each(|at| beyond[at - 1] = beyond[at] + jumps.weights[at]);
        let (mut now, mut next) = (start.to_vec(), start.to_vec());
        let (mut end, mut earned) = (vec![0.0; now.len()], vec![0.0; self.chain.rewards().len()]);
        let mut reached = start.iter().rposition(|&mass| mass != 0.0).unwrap_or(0);
        let check_every = 100_000 / (self.arrivals.entries() + 1) + 1;
        for count in 0..=jumps.last() {
            if count >= jumps.first {
                let weight = jumps.weight(count);
                end.iter_mut().zip(&now).for_each(|(end, mass)| *end += weight * mass);
            }
            let dwell = match count.checked_sub(jumps.first) {
                _ if jumps.last() == 0 => time,
                at => at.map_or(1.0, |at| beyond[at]) / self.rate,
            };
            for (earned, reward) in earned.iter_mut().zip(self.chain.rewards()) {
                *earned += dwell * dot(&now, reward);
            }
            if count % check_every == 0 {
                budget.check()?;
            }
            if count < jumps.last() {
                reached = self.furthest[reached];
                self.jump(&now, &mut next[..=reached]);
                std::mem::swap(&mut now, &mut next);
            }
        }
        Ok((end, earned))
    }

    fn jump(&self, now: &[f64], next: &mut [f64]) {
        let fill = |(chunk, next): (usize, &mut [f64])| {
            for (state, next) in (chunk * CHUNK..).zip(next) {
                let arrived =
                    self.arrivals.row(state).fold(0.0, |sum, (from, p)| sum + now[from] * p);
                let mass = arrived + now[state] * self.stays[state];
                // Subnormal numbers are slow, and far below any figure that is reported.
                *next = if mass < 1e-300 { 0.0 } else { mass };
            }
        };
        if next.len() <= CHUNK {
            fill((0, next))
        } else {
            next.par_chunks_mut(CHUNK).enumerate().for_each(fill)
        }
    }
}
