//! Large stiff chains, by inverting the Laplace transform. The cost does not grow with the time.
//!
//! The method is the Fourier series with Euler summation, as in Abate and Whitt. Its points lie on a
//! line in the right half plane, where elimination is stable whatever the chain's spectrum.

use std::collections::VecDeque;
use std::f64::consts::PI;

use num_complex::Complex64;
use rayon::prelude::*;

use super::Chain;
use super::eliminate::Elimination;
use crate::budget::{Budget, StopReason};
use crate::risk::dense::dot;

/// One inversion. Its aliasing is about `exp(-damping)`, and it magnifies rounding by
/// `exp(damping / 2 / fineness)`.
#[derive(Clone, Copy)]
pub struct Contour {
    damping: f64,
    fineness: usize,
    /// The terms that are summed as they are, and those after them that are averaged.
    plain: usize,
    averaged: usize,
}

/// Each shares no point with the one before, and is finer in every respect.
pub const CONTOURS: [Contour; 5] = [
    Contour { damping: 22.0, fineness: 1, plain: 16, averaged: 14 },
    Contour { damping: 25.0, fineness: 1, plain: 24, averaged: 18 },
    Contour { damping: 42.0, fineness: 2, plain: 48, averaged: 20 },
    Contour { damping: 66.0, fineness: 3, plain: 96, averaged: 24 },
    Contour { damping: 92.0, fineness: 4, plain: 256, averaged: 28 },
];

/// The factorisations of the first two contours, which mostly settle a figure.
pub fn points(extra: usize) -> usize {
    CONTOURS[..2].iter().map(|contour| contour.plain + contour.averaged + extra).sum()
}

/// Further terms for a chain that may still oscillate at `time`.
///
/// Two inversions that both stop short of a ripple's frequency would agree, and be wrong. A ripple
/// lasts only on a cycle of many slow moves, and its frequency is bounded by their number.
pub fn extra_terms(chain: &Chain, time: f64) -> usize {
    let any = depth(chain, |_| true) as f64;
    let slow = depth(chain, |rate| rate * time <= 4.0 * any * any) as f64;
    let by_spectrum = 2.3 * (chain.matrix().fastest_exit() * time).sqrt();
    (by_spectrum.min(2.0 * slow) as usize).saturating_sub(CONTOURS[0].plain)
}

/// The most counted moves that it takes to reach any state.
fn depth(chain: &Chain, counts: impl Fn(f64) -> bool) -> usize {
    let mut depths = vec![None; chain.size()];
    let mut queue: VecDeque<_> =
        (0..chain.size()).filter(|&s| chain.start[s] > 0.0).map(|s| (s, 0)).collect();
    while let Some((state, depth)) = queue.pop_front() {
        if depths[state].is_none() {
            depths[state] = Some(depth);
            for (to, rate) in chain.matrix().exits(state).filter(|&(to, _)| depths[to].is_none()) {
                if counts(rate) {
                    queue.push_back((to, depth + 1))
                } else {
                    queue.push_front((to, depth))
                }
            }
        }
    }
    depths.into_iter().flatten().max().unwrap_or(0)
}

impl Contour {
    pub fn with_extra(self, terms: usize) -> Contour {
        Contour { plain: self.plain + terms, ..self }
    }

    /// The distribution after `time`, and what is earned until then.
    pub fn advance(
        self,
        chain: &Chain,
        shape: &Elimination,
        start: &[f64],
        time: f64,
        budget: &Budget,
    ) -> Result<(Vec<f64>, Vec<f64>), StopReason> {
        let (mut end, mut dwell) = (vec![0.0; start.len()], vec![0.0; start.len()]);
        // Terms are added in order, so the sum does not depend on the number of threads.
        for batch in self.points(time).chunks(rayon::current_num_threads().min(8)) {
            budget.check()?;
            let solve = |&(point, _): &(Complex64, Complex64)| shape.factor(point).forward(start);
            let solutions: Vec<Vec<Complex64>> = if shape.size() < 5000 {
                batch.iter().map(solve).collect()
            } else {
                batch.par_iter().map(solve).collect()
            };
            for (&(point, weight), solution) in batch.iter().zip(solutions) {
                let integrated = weight / point;
                for ((end, dwell), x) in end.iter_mut().zip(&mut dwell).zip(solution) {
                    *end += (weight * x).re;
                    *dwell += (integrated * x).re;
                }
            }
        }
        Ok((end, chain.rewards().iter().map(|reward| dot(&dwell, reward)).collect()))
    }

    /// The points at which the transform is taken, each with its weight.
    fn points(self, time: f64) -> Vec<(Complex64, Complex64)> {
        let mut binomial = vec![0.5f64.powi(self.averaged as i32)];
        for j in 0..self.averaged {
            binomial.push(binomial[j] * (self.averaged - j) as f64 / (j + 1) as f64);
        }
        let fineness = self.fineness as f64;
        let (real, span) = (self.damping / 2.0 / fineness, fineness * time);
        let point = |k: usize| {
            let past = k.div_ceil(self.fineness).saturating_sub(self.plain);
            let share = if k == 0 { 0.5 } else { binomial[past..].iter().sum() };
            let turn = (k % (2 * self.fineness)) as f64 * PI / fineness;
            let weight = Complex64::from_polar(real.exp() / span * share, turn);
            (Complex64::new(real / time, k as f64 * PI / span), weight)
        };
        (0..=(self.plain + self.averaged) * self.fineness).map(point).collect()
    }
}
