//! Small chains over any length of time, by scaling and squaring.
//!
//! Only non-negative numbers are added and multiplied, so a tiny probability is as accurate as a
//! large one. Every row is rescaled to sum to 1 after each product. Rounding then amounts to a small
//! relative change of the rates, where it would otherwise be a leak that doubles with each squaring.

use crate::budget::{Budget, StopReason};

/// Terms of the series for the shortest stretch, in which a jump has a chance of 1/8 at most.
const TERMS: usize = 16;

/// What a chain does over one stretch of time.
#[derive(Clone, Debug)]
pub struct Flow {
    size: usize,
    /// Row by row: the probability of ending in each state.
    entries: Vec<f64>,
    /// For each reward, what a run from each state earns on average.
    earned: Vec<Vec<f64>>,
    /// The products behind it, one after another.
    depth: usize,
}

impl Flow {
    /// `time` in a continuous chain of `(from, to, rate)` moves. A reward is a rate for each state.
    pub fn continuous(
        size: usize,
        moves: &[(usize, usize, f64)],
        rewards: &[Vec<f64>],
        time: f64,
        budget: &Budget,
    ) -> Result<Flow, StopReason> {
        let exits = exit_sums(size, moves);
        let fastest = exits.iter().copied().fold(0.0, f64::max);
        // Even a path through every state then has few jumps in any one piece.
        let pieces = 8.0 * (2.0 * fastest * time).max(size as f64).max(1.0);
        if !pieces.is_finite() {
            return Err(StopReason::GaveUp("a rate times the mission overflows".into()));
        }
        let squarings = pieces.log2().ceil() as i32;
        let piece = time / 2f64.powi(squarings);
        let mut flow = Flow::series(moves, &exits, 2.0 * fastest, rewards, piece);
        for _ in 0..squarings {
            budget.check()?;
            flow = flow.then(&flow);
        }
        Ok(flow)
    }

    /// One step of a discrete chain of `(from, to, probability)` moves. A state with no move stays;
    /// the moves of any other sum to 1, so list its chance of staying too.
    pub fn step(size: usize, moves: &[(usize, usize, f64)], rewards: &[Vec<f64>]) -> Flow {
        let mut entries = vec![0.0; size * size];
        moves.iter().for_each(|&(from, to, p)| entries[from * size + to] += p);
        for (state, row) in entries.chunks_exact_mut(size).enumerate() {
            if row.iter().all(|&p| p == 0.0) {
                row[state] = 1.0;
            }
        }
        Flow { size, entries, earned: rewards.to_vec(), depth: 1 }.rescaled()
    }

    /// This stretch `count` times over.
    pub fn repeated(&self, count: u64, budget: &Budget) -> Result<Flow, StopReason> {
        let Some(top) = count.checked_ilog2() else {
            let nothing = vec![vec![0.0; self.size]; self.earned.len()];
            return Ok(Flow::step(self.size, &[], &nothing));
        };
        let mut flow = self.clone();
        for bit in (0..top).rev() {
            budget.check()?;
            flow = flow.then(&flow);
            if count >> bit & 1 == 1 {
                flow = flow.then(self);
            }
        }
        Ok(flow)
    }

    /// This stretch, and then `later`.
    pub fn then(&self, later: &Flow) -> Flow {
        let entries = self.rows().flat_map(|row| later.apply(row)).collect();
        let earned = self.earned.iter().zip(&later.earned).map(|(first, second)| {
            self.rows().zip(first).map(|(row, first)| first + dot(row, second)).collect()
        });
        let depth = self.depth.max(later.depth) + 1;
        Flow { size: self.size, entries, earned: earned.collect(), depth }.rescaled()
    }

    /// The distribution at the end, from that at the start.
    pub fn apply(&self, start: &[f64]) -> Vec<f64> {
        let mut end = vec![0.0; self.size];
        for (&mass, row) in start.iter().zip(self.rows()).filter(|(mass, _)| **mass != 0.0) {
            end.iter_mut().zip(row).for_each(|(sum, p)| *sum += mass * p);
        }
        end
    }

    /// The mean of each reward, from a distribution at the start.
    pub fn earned(&self, start: &[f64]) -> Vec<f64> {
        self.earned.iter().map(|earned| dot(start, earned)).collect()
    }

    /// A bound on the relative error of a result, to first order. Each product changes an entry by
    /// `size` roundings at most, and a result answers to the entries of `size` rows. The constant
    /// covers a probability that has decayed to the edge of the number range.
    pub fn relative_error(&self) -> f64 {
        let size = self.size as f64;
        (self.depth as f64) * (size + 4.0) * (2.0 * size + 750.0) * f64::EPSILON
    }

    fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.entries.chunks_exact(self.size)
    }

    /// Uniformisation at `rate`, over a time in which a jump is unlikely.
    fn series(
        moves: &[(usize, usize, f64)],
        exits: &[f64],
        rate: f64,
        rewards: &[Vec<f64>],
        time: f64,
    ) -> Flow {
        let size = exits.len();
        let decay = (-rate * time).exp();
        // The time spent after exactly k jumps, over the k-th term of the exponential series.
        let dwell = |k: usize| {
            let terms = (k + 2..k + TERMS).scan(1.0, |term, j| {
                *term *= rate * time / j as f64;
                Some(*term)
            });
            decay * time / (k + 1) as f64 * (1.0 + terms.sum::<f64>())
        };
        let dwells: Vec<f64> = (0..=TERMS).map(dwell).collect();
        let mut entries = vec![0.0; size * size];
        let mut earned = vec![vec![0.0; size]; rewards.len()];
        for (start, row) in entries.chunks_exact_mut(size).enumerate() {
            let mut term = vec![0.0; size];
            term[start] = 1.0;
            for (k, dwell) in dwells.iter().enumerate() {
                row.iter_mut().zip(&term).for_each(|(sum, term)| *sum += term);
                for (earned, reward) in earned.iter_mut().zip(rewards) {
                    earned[start] += dwell * dot(&term, reward);
                }
                let scale = time / (k + 1) as f64;
                let stays = term.iter().zip(exits).map(|(mass, exit)| mass * (rate - exit) * scale);
                let mut next: Vec<f64> = stays.collect();
                for &(from, to, rate) in moves.iter().filter(|(from, to, _)| from != to) {
                    next[to] += term[from] * rate * scale;
                }
                term = next;
            }
        }
        Flow { size, entries, earned, depth: TERMS }.rescaled()
    }

    fn rescaled(mut self) -> Flow {
        for row in self.entries.chunks_exact_mut(self.size) {
            let sum: f64 = row.iter().sum();
            // Subnormal numbers are slow, and far below any figure that is reported.
            row.iter_mut().for_each(|p| *p = if *p < 1e-300 { 0.0 } else { *p / sum });
        }
        self
    }
}

pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).fold(0.0, |sum, (a, b)| sum + a * b)
}

fn exit_sums(size: usize, moves: &[(usize, usize, f64)]) -> Vec<f64> {
    let mut exits = vec![0.0; size];
    for &(from, _, rate) in moves.iter().filter(|(from, to, _)| from != to) {
        exits[from] += rate;
    }
    exits
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_within(found: f64, expected: f64, flow: &Flow) {
        assert!(flow.relative_error() < 1e-9);
        assert!((found - expected).abs() <= flow.relative_error() * expected, "{found} {expected}");
    }

    #[test]
    fn a_slow_failure_beside_a_fast_clock_has_its_closed_form() {
        let rate = 1e-13;
        let moves = [(0, 1, 1e6), (1, 0, 1e6), (0, 2, rate), (1, 2, rate)];
        for time in [0.0, 1e-9, 1.0, 3.6e9, 1e13, 1e18] {
            let up = [vec![1.0, 1.0, 0.0]];
            let flow = Flow::continuous(3, &moves, &up, time, &Budget::unlimited()).unwrap();
            let failed = -(-rate * time).exp_m1();
            assert_within(flow.apply(&[1.0, 0.0, 0.0])[2], failed, &flow);
            assert_within(flow.earned(&[1.0, 0.0, 0.0])[0], failed / rate, &flow);
        }
    }

    #[test]
    fn a_long_path_keeps_its_tiny_probability() {
        let moves: Vec<_> = (0..30).map(|state| (state, state + 1, 1.0)).collect();
        let flow = Flow::continuous(31, &moves, &[], 0.01, &Budget::unlimited()).unwrap();
        let poisson = |n: i32| (1..=n).fold((-0.01f64).exp(), |p, k| p * 0.01 / f64::from(k));
        assert_within(flow.entries[30], (30..40).map(poisson).sum(), &flow);
    }

    #[test]
    fn many_steps_have_the_geometric_law() {
        let step = Flow::step(2, &[(0, 0, 1.0 - 1e-18), (0, 1, 1e-18)], &[]);
        for count in [0, 1, 5, 54_000_000_000, 1 << 61] {
            let flow = step.repeated(count, &Budget::unlimited()).unwrap();
            assert_within(flow.apply(&[1.0, 0.0])[1], -(-1e-18 * count as f64).exp_m1(), &flow);
        }
    }
}
