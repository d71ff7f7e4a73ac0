//! Each method against the others, on seeded random chains.

use fastrand::Rng;

use super::chain::{Kernel, Matrix};
use super::eliminate::Elimination;
use super::transient::Question;
use super::*;
use crate::budget::Budget;
use crate::risk::timeline::Leg;

/// The last state has the label, and is never left.
fn chain(size: usize, discrete: bool, mut fill: impl FnMut(usize, &mut Vec<(u32, f64)>)) -> Chain {
    let matrix = Matrix::build(size, |state, row| {
        if state + 1 < size {
            fill(state, row);
            row.retain(|&(to, _)| discrete || to as usize != state);
        }
    });
    Chain {
        kernels: vec![Kernel { matrix, rewards: Vec::new() }],
        start: (0..size).map(|state| f64::from(state == 0)).collect(),
        labels: (0..size).map(|state| u32::from(state + 1 == size)).collect(),
        discrete,
    }
}

/// With rates from 1 down to `10^-decades`.
fn random_chain(random: &mut Rng, decades: f64) -> Chain {
    let size = random.usize(3..25);
    let mut chain = chain(size, false, |state, row| {
        let targets = [state + 1, random.usize(..size - 1), random.usize(..size - 1)];
        row.extend(targets.map(|to| (to as u32, 10f64.powf(-decades * random.f64()))));
    });
    chain.reward_time(|labels| labels == 0);
    chain
}

fn inverted(question: &Question, time: f64) -> Option<Figure> {
    let shape = Elimination::new(question.chain.matrix(), 1e12, question.budget).unwrap().unwrap();
    let extra = laplace::extra_terms(question.chain, time);
    question.by_inversion(&shape, extra).unwrap().map(|figures| figures[0])
}

#[track_caller]
fn assert_overlap(a: Figure, b: Figure) {
    assert!((a.value - b.value).abs() <= a.error + b.error, "{a:?} {b:?}");
}

#[test]
fn the_methods_agree_within_their_stated_errors() {
    let (mut random, budget) = (Rng::with_seed(2), &Budget::unlimited());
    for round in 0..120 {
        let decades = if round % 2 == 0 { 3.0 } else { 12.0 };
        let (chain, time) =
            (&random_chain(&mut random, decades), 10f64.powf(decades * random.f64()));
        for ask in [Ask::Labels(1), Ask::Earned] {
            let question = Question { chain, legs: &[Leg::Run(time), Leg::Look], ask, budget };
            let squared = question.by_squaring().unwrap()[0];
            assert_overlap(squared, inverted(&question, time).unwrap());
            if time < 1e3 {
                assert_overlap(squared, question.by_uniformising().unwrap()[0]);
            }
        }
    }
}

#[test]
fn a_mean_time_is_the_time_earned_in_a_very_long_mission() {
    let (mut random, budget) = (Rng::with_seed(3), &Budget::unlimited());
    for _ in 0..60 {
        let chain = &random_chain(&mut random, 9.0).trimmed();
        let mean = Limit::of(chain, None, 1e9, budget).unwrap().totals[0];
        let legs = &[Leg::Run(1e30 * mean.value), Leg::Look];
        assert_overlap(
            mean,
            Question { chain, legs, ask: Ask::Earned, budget }.by_squaring().unwrap()[0],
        );
    }
}

/// A ring that can fail at one place only, so the probability rises in steps.
fn ring(size: usize, discrete: bool) -> Chain {
    chain(size + 1, discrete, |state, row| {
        let leak = if state == 0 { 1e-12 } else { 0.0 };
        row.extend([((state as u32 + 1) % size as u32, 1.0 - leak), (size as u32, leak)]);
    })
}

#[test]
fn the_ripple_of_a_long_cycle_is_not_missed() {
    let (chain, time, budget) = (&ring(400, false), 400.0 * 60.3, &Budget::unlimited());
    let question =
        Question { chain, legs: &[Leg::Run(time), Leg::Look], ask: Ask::Labels(1), budget };
    assert_overlap(question.by_uniformising().unwrap()[0], inverted(&question, time).unwrap());
}

#[test]
fn the_inversion_of_a_discrete_chain_encloses_its_figure() {
    let (chain, steps, budget) = (&ring(7, true), 5.4e10, &Budget::unlimited());
    let question =
        Question { chain, legs: &[Leg::Run(steps), Leg::Look], ask: Ask::Labels(1), budget };
    let found = inverted(&question, steps).unwrap();
    assert_overlap(question.by_squaring().unwrap()[0], found);
    assert!(found.error < 1e-4 * found.value);
}

#[test]
fn pitfall_23_an_inversion_that_does_not_converge_gives_no_number() {
    let path = &chain(300, false, |state, row| row.push((state as u32 + 1, 1.0)));
    let legs = &[Leg::Run(20.0), Leg::Look];
    let question =
        Question { chain: path, legs, ask: Ask::Labels(1), budget: &Budget::unlimited() };
    assert_eq!(inverted(&question, 20.0), None);
}
