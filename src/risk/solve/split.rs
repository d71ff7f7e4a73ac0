//! Follows a split chain, step by step.

use rayon::prelude::*;

use super::Figure;
use super::transient::label_masses;
use crate::budget::{Budget, StopReason};
use crate::risk::explore::{Factor, SplitChain};

/// Each part has sums of its own. Their number is fixed, so the result does not depend on threads.
const PARTS: usize = 4;

/// For each step from 0 to `last`, the probability of each of `labels` labels.
pub fn failure_curve(
    chain: &SplitChain,
    labels: usize,
    last: usize,
    mut report: impl FnMut(usize),
    budget: &Budget,
) -> Result<Vec<Vec<Figure>>, StopReason> {
    let [first, second] = &chain.halves;
    let mut now = vec![0.0; first.rows()];
    chain.start.iter().for_each(|&(state, p)| now[state] += p);
    let ended: Vec<usize> = (0..now.len()).filter(|&state| first.row(state).0.is_empty()).collect();
    // A sum has no more terms than its half has rows, and each weight comes from far fewer.
    let per_step = 2.0 * (first.rows() + second.rows() + 1024) as f64 * f64::EPSILON;
    let mut sums = [second, first].map(|half| vec![vec![0.0; half.rows()]; PARTS]);
    let (mut middle, mut next) = (vec![0.0; second.rows()], now.clone());
    let mut curve = Vec::new();
    for step in 0..=last {
        let masses = label_masses(&chain.labels, &now, labels).into_iter();
        curve.push(masses.map(|mass| Figure::within(mass, per_step * (step + 1) as f64)).collect());
        if step < last {
            budget.check()?;
            report(step);
            spread(first, &now, &mut sums[0], &mut middle);
            spread(second, &middle, &mut sums[1], &mut next);
            ended.iter().for_each(|&state| next[state] += now[state]);
            std::mem::swap(&mut now, &mut next);
        }
    }
    Ok(curve)
}

fn spread(half: &Factor, before: &[f64], sums: &mut [Vec<f64>], after: &mut [f64]) {
    let share = before.len().div_ceil(PARTS).max(1);
    before.par_chunks(share).zip(&mut *sums).enumerate().for_each(|(part, (masses, sums))| {
        for (row, &mass) in (part * share..).zip(masses).filter(|(_, mass)| **mass > 1e-300) {
            let (targets, weights) = half.row(row);
            targets.iter().zip(weights).for_each(|(&to, p)| sums[to as usize] += mass * p);
        }
    });
    after.fill(0.0);
    for sums in sums {
        after.iter_mut().zip(sums).for_each(|(total, sum)| *total += std::mem::take(sum));
    }
}
