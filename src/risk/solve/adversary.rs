//! The least and the greatest probability of a label, over all that an adversary can do.
//!
//! Periodic steps are solved exactly, backwards. Under exponential timing the adversary is given
//! more than it has, a sight of the future or a mission of slightly random length, and the results
//! enclose the true ones.

use super::chain::Matrix;
use super::eliminate::Elimination;
use super::transient::{POISSON_TAIL, poisson_margin};
use super::uniformise::{Poisson, passes};
use super::{Figure, Method, UNDERFLOW};
use crate::budget::{Budget, StopReason};
use crate::risk::explore::{Distribution, Edge, Graph, Target};

/// The most entries that are visited by going through the steps, periodic and exponential.
const MAX_WORK: [f64; 2] = [2e10, 5e8];
/// About how many entries are visited for a mission of random length.
const PHASE_WORK: usize = 10_000_000;
/// The chance that a mission of random length is longer than the true one, for the least figure.
const OVERRUN: f64 = 1e-25;

pub struct Game<'a> {
    pub graph: &'a Graph,
    /// For each of the plan's moves.
    pub rates: &'a [f64],
    pub discrete: bool,
    pub budget: &'a Budget,
}

#[derive(Clone, Copy, PartialEq)]
enum Aim {
    Least,
    Most,
}

impl Aim {
    fn pick(self, values: impl Iterator<Item = f64>) -> f64 {
        values.reduce(if self == Aim::Most { f64::max } else { f64::min }).unwrap_or(0.0)
    }
}

impl Game<'_> {
    /// For the label `bit`, within `length` steps or seconds after step 0.
    pub fn solve(&self, bit: usize, length: f64) -> Result<([Figure; 2], Method), StopReason> {
        let goal: Vec<f64> = self.graph.labels.iter().map(|l| f64::from(l >> bit & 1)).collect();
        let size = (self.graph.size() + self.graph.states()) as f64;
        let work = passes(self.discrete, self.fastest(), length) * size;
        let stepwise = work <= MAX_WORK[usize::from(!self.discrete)];
        let solve = |aim| match stepwise {
            true => self.by_steps(&goal, length, aim),
            false => self.by_phases(&goal, length, aim),
        };
        let (least, most) = rayon::join(|| solve(Aim::Least), || solve(Aim::Most));
        let exact = stepwise && self.discrete;
        Ok(([least?, most?], if exact { Method::ValueIteration } else { Method::Enclosure }))
    }

    fn rate(&self, edge: &Edge) -> f64 {
        self.rates[edge.by as usize] * edge.weight
    }

    fn exit_rate(&self, state: usize) -> f64 {
        self.graph.row(state).iter().map(|edge| self.rate(edge)).sum()
    }

    fn fastest(&self) -> f64 {
        (0..self.graph.states()).map(|state| self.exit_rate(state)).fold(0.0, f64::max)
    }

    /// The value of an edge's target, when the adversary does its best.
    fn worth(&self, edge: &Edge, values: &[f64], aim: Aim) -> f64 {
        match edge.target() {
            Target::State(state) => values[state],
            Target::Decision(at) => {
                aim.pick(self.graph.decisions[at].iter().map(|o| mean(o, values)))
            }
        }
    }

    fn at_start(&self, values: &[f64], aim: Aim) -> f64 {
        self.graph.start.iter().map(|edge| edge.weight * self.worth(edge, values, aim)).sum()
    }

    fn by_steps(&self, goal: &[f64], length: f64, aim: Aim) -> Result<Figure, StopReason> {
        let rate = if self.discrete { 1.0 } else { (1.02 * self.fastest()).max(1e-100) };
        let jumps = match self.discrete {
            true => Poisson::exactly(length as usize),
            false => Poisson::new(rate * length, UNDERFLOW),
        };
        let stay = |state| match self.discrete {
            true => f64::from(self.graph.row(state).is_empty()),
            false => (rate - self.exit_rate(state)) / rate,
        };
        let stays: Vec<f64> = (0..goal.len()).map(stay).collect();
        let (mut values, mut next, mut total) = (goal.to_vec(), goal.to_vec(), 0.0);
        for count in 0..=jumps.last() {
            if count >= jumps.first {
                total += jumps.weight(count) * self.at_start(&values, aim);
            }
            if count % (100_000 / goal.len() + 1) == 0 {
                self.budget.check()?;
            }
            for (state, next) in
                next.iter_mut().enumerate().filter(|&(state, _)| goal[state] == 0.0)
            {
                let edges = self.graph.row(state).iter();
                let moved: f64 =
                    edges.map(|edge| self.rate(edge) * self.worth(edge, &values, aim)).sum();
                *next = moved / rate + stays[state] * values[state];
            }
            std::mem::swap(&mut values, &mut next);
        }
        let rows = (0..goal.len()).map(|state| self.graph.row(state).len()).max().unwrap_or(0);
        let options = self.graph.decisions.iter().flatten().map(Vec::len).max().unwrap_or(0);
        let roundings = (jumps.last() + 2) * (2 * rows + options + 16) + self.graph.start.len();
        Ok(Figure::within(total.min(1.0), roundings as f64 * f64::EPSILON))
    }

    /// The mission is replaced by a row of exponential phases that is nearly always longer, for the
    /// greatest figure, or shorter, for the least. Within a phase the best policy needs no clock.
    fn by_phases(&self, goal: &[f64], length: f64, aim: Aim) -> Result<Figure, StopReason> {
        let phases = (PHASE_WORK / (self.graph.size() + goal.len())).clamp(400, 1_000_000);
        let margin = if self.discrete { poisson_margin(length) } else { 0.0 };
        let (time, tail) = match aim {
            Aim::Most => (length + margin, (phases as f64).sqrt().recip()),
            Aim::Least => ((length - margin).max(f64::MIN_POSITIVE), OVERRUN),
        };
        let mean_length = time / erlang_ratio(phases as f64, tail, aim);
        let shift = phases as f64 / mean_length;
        let mut policy = vec![0; self.graph.decisions.len()];
        let (mut values, mut tolerance) = (goal.to_vec(), 5e-14);
        let (mut done, mut changes, mut rounding) = (0, 0, 0.0);
        while done < phases {
            let shape = Elimination::new(&self.under(&policy), 1e10, self.budget)?;
            let shape = shape
                .ok_or_else(|| StopReason::GaveUp("the chain is too large to eliminate".into()))?;
            let factors = shape.factor(shift);
            while done < phases {
                if done % 64 == 0 {
                    self.budget.check()?;
                }
                let right: Vec<f64> = values.iter().map(|value| value * shift).collect();
                let tried = factors.backward(&right);
                if self.improve(&mut policy, &tried, aim, tolerance) {
                    // Rounding can make two equal options take turns.
                    changes += 1;
                    tolerance *= if changes % 100 == 0 { 4.0 } else { 1.0 };
                    break;
                }
                (values, done, changes) = (tried, done + 1, 0);
                rounding += shape.relative_error();
            }
        }
        // At each decision the policy may fall short of the best by the tolerance.
        let slack = (2.0 * tolerance * self.fastest() * mean_length + rounding).exp();
        let value = self.at_start(&values, aim);
        let lost = if self.discrete { POISSON_TAIL } else { 0.0 };
        let value = match aim {
            Aim::Most if value == 0.0 => 0.0,
            Aim::Most => (value * slack / (1.0 - tail - lost)).min(1.0),
            Aim::Least => (value / slack - tail - lost).max(0.0),
        };
        Ok(Figure::within(value, f64::EPSILON))
    }

    fn under(&self, policy: &[usize]) -> Matrix {
        Matrix::build(self.graph.states(), |state, row| {
            for edge in self.graph.row(state) {
                match edge.target() {
                    Target::State(to) => row.push((to as u32, self.rate(edge))),
                    Target::Decision(at) => {
                        let option = &self.graph.decisions[at][policy[at]];
                        row.extend(option.iter().map(|&(to, p)| (to, p * self.rate(edge))));
                    }
                }
            }
        })
    }

    /// Switches to the options that are clearly better. Says whether there was any.
    fn improve(&self, policy: &mut [usize], values: &[f64], aim: Aim, tolerance: f64) -> bool {
        let mut changed = false;
        for (chosen, options) in policy.iter_mut().zip(&self.graph.decisions) {
            let mut best = mean(&options[*chosen], values);
            for (at, value) in options.iter().map(|option| mean(option, values)).enumerate() {
                let gain = if aim == Aim::Most { value - best } else { best - value };
                if gain > tolerance * best + 1e-300 {
                    (*chosen, best, changed) = (at, value, true);
                }
            }
        }
        changed
    }
}

fn mean(option: &Distribution, values: &[f64]) -> f64 {
    option.iter().map(|&(to, p)| p * values[to as usize]).sum()
}

/// The multiple of its mean that a sum of exponential phases stays above, or for the least figure
/// below, but for a chance of `tail`. By Chernoff's bound.
fn erlang_ratio(phases: f64, tail: f64, aim: Aim) -> f64 {
    let (mut near, mut far) = (1.0, if aim == Aim::Most { 1e-3 } else { 1e3 });
    for _ in 0..60 {
        let ratio: f64 = (near + far) / 2.0;
        if phases * (ratio - 1.0 - ratio.ln()) >= -tail.ln() { far = ratio } else { near = ratio }
    }
    far
}
