//! The bound against brute force and closed forms.

use std::sync::Arc;

use super::*;
use crate::diagnostic::Source;
use crate::faults::{Event, FaultFile, FaultId, FaultSet};
use crate::lustre::Program;
use crate::model::Circuit;

/// One fault for each line of keys.
fn model(system: &str, faults: &[&str]) -> FaultModel {
    let fault = |(i, keys)| format!("{{ name = 'F{i}', target = 'x', kind = 'invert', {keys} }}");
    let faults: Vec<String> = faults.iter().enumerate().map(fault).collect();
    let text = format!("system = {{ {system} }}\nfault = [{}]", faults.join(","));
    let design = Source::new("d.lus", "node N(x: bool) returns (y: bool); let y = x; tel");
    let program = Program::read(design, &[]).unwrap();
    let node = program.compile("N").unwrap();
    let file = FaultFile::read(Source::new("f.toml", text), &[], None).unwrap();
    file.inject(Circuit::flatten(&node), &|_| Ok(Arc::clone(&node))).unwrap()
}

fn set(members: impl IntoIterator<Item = usize>) -> FaultSet {
    members.into_iter().map(FaultId).collect()
}

fn without(model: &FaultModel, cut_sets: &[&[usize]]) -> Region {
    let excluding = cut_sets.iter().map(|members| set(members.iter().copied())).collect();
    Region { among: model.all_faults(), at_most: None, excluding }
}

fn lasting(model: &FaultModel, region: &Region) -> f64 {
    let regions = std::slice::from_ref(region);
    upper_bound(model, regions, None, &Budget::unlimited()).unwrap().probability
}

fn repaired(model: &FaultModel, region: &Region) -> f64 {
    let regions = std::slice::from_ref(region);
    let bound = upper_bound(model, regions, Some(region), &Budget::unlimited()).unwrap();
    assert!(bound.repair_credited);
    bound.probability
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected, "{found} is not {expected}");
}

#[test]
fn the_structure_agrees_with_enumeration() {
    const FAULTS: usize = 7;
    let model = model("", &["rate = '1/h'"; FAULTS]);
    let of_bits = |bits: usize| set((0..FAULTS).filter(|i| bits >> i & 1 == 1));
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let mut region = || Region {
            among: of_bits(random.usize(..) | random.usize(..) | random.usize(..)),
            at_most: random.bool().then(|| random.usize(0..5)),
            excluding: (0..random.usize(0..6))
                .map(|_| of_bits(random.usize(..) & random.usize(..)))
                .collect(),
        };
        let regions = [region(), region(), region()];
        let regions = &regions[..random.usize(0..4)];
        let chances: Vec<f64> = (0..FAULTS).map(|_| random.f64().powi(8)).collect();
        let sum = |holds: &dyn Fn(&FaultSet) -> bool| {
            let weight = |set: FaultSet| {
                let each = |(i, &p)| if set.contains(FaultId(i)) { p } else { 1.0 - p };
                chances.iter().enumerate().map(each).product::<f64>()
            };
            (0..1 << FAULTS).map(of_bits).filter(holds).map(weight).sum::<f64>()
        };
        let fails = |set: &FaultSet| !regions.iter().any(|region| region.contains(set));
        let structure = Structure::new(&model, regions, &Budget::unlimited());
        assert_near(structure.probability(&chances), sum(&fails), 1e-12);
        for (id, critical) in model.all_faults().iter().zip(structure.criticality(&chances)) {
            assert_near(critical, sum(&|s| fails(&s.with(id)) && !fails(&s.without(id))), 1e-12);
        }
        let known = [set([0, 3]), set([5])];
        let beyond = sum(&|s| fails(s) && !known.iter().any(|cut| cut.is_subset(s)));
        assert_near(structure.probability_beyond(&known, &chances), beyond, 1e-12);
    }
}

#[test]
fn hundreds_of_triplex_stages_have_their_closed_form() {
    const STAGES: usize = 200;
    let model = model("mission = '10 h'", &["rate = '1e-9/h'"; 3 * STAGES]);
    // The lanes of a stage are far apart in the file.
    let pairs =
        (0..STAGES).flat_map(|s| [[0, 1], [0, 2], [1, 2]].map(|p| set(p.map(|l| l * STAGES + s))));
    let region = Region { excluding: pairs.collect(), ..without(&model, &[]) };
    let p = -(-1e-8f64).exp_m1();
    let stage = 3.0 * p * p - 2.0 * p.powi(3);
    let expected = -(STAGES as f64 * (-stage).ln_1p()).exp_m1();
    assert_near(lasting(&model, &region), expected, 1e-11);
    let triples = 600.0 * 599.0 * 598.0 / 6.0 - 600.0 * 597.0 - 200.0;
    let limited = lasting(&model, &Region { at_most: Some(2), ..region });
    assert_near(limited - expected, triples * p.powi(3), 1e-3);
}

#[test]
fn a_diagram_that_is_too_wide_stays_an_upper_bound() {
    let model = model("mission = '1 h'", &["rate = '1e-6/h'"; 90]);
    let mut random = fastrand::Rng::with_seed(2);
    let pairs = (0..400).map(|_| set([random.usize(0..90), random.usize(0..90)]));
    let pairs: crate::model::Set<FaultSet> = pairs.filter(|pair| pair.len() == 2).collect();
    let region = Region { excluding: pairs.iter().cloned().collect(), ..without(&model, &[]) };
    let over = Budget::unlimited().at_most(std::time::Duration::ZERO);
    let narrow = upper_bound(&model, std::slice::from_ref(&region), None, &over).unwrap();
    let (first_order, overlap) = (pairs.len() as f64 * 1e-12, 1e-4);
    assert!(narrow.probability > first_order * (1.0 - overlap) && narrow.probability < 1e-8);
}

#[test]
fn pitfall_24_a_mission_of_n_ticks_has_n_draws_and_one_period_fewer() {
    for (ticks, draws, periods) in [(1, 1, 0.0), (2, 2, 1.0), (50, 50, 49.0)] {
        let system = format!("timing = 'periodic', tick = '1 s', mission = '{ticks} ticks'");
        let model = model(&system, &["probability = 0.1", "rate = '0.01/s'"]);
        assert_near(lasting(&model, &without(&model, &[&[0]])), 1.0 - 0.9f64.powi(draws), 1e-12);
        assert_near(
            lasting(&model, &without(&model, &[&[1]])),
            1.0 - (-0.01f64 * periods).exp(),
            1e-12,
        );
    }
}

#[test]
fn faults_that_share_a_random_number_of_ticks_are_not_taken_as_independent() {
    for (mean, p, tolerance) in
        [(0.0, 0.1, 1e-12), (3.0, 0.1, 1e-9), (1e4, 1e-5, 1e-9), (1e9, 1e-10, 1e-6)]
    {
        let keys = format!("probability = {p}");
        let model = model(&format!("tick = '1 s', mission = '{mean} s'"), &[&keys, &keys]);
        let spared = |p: f64| (1.0 - p) * f64::exp(-mean * p);
        let both = 1.0 - 2.0 * spared(p) + spared(2.0 * p - p * p);
        assert_near(lasting(&model, &without(&model, &[&[0, 1]])), both, tolerance);
    }
}

#[test]
fn a_repaired_pair_has_its_closed_form() {
    let (fails, mends, hours) = (1e-4, 0.125, 1e4);
    let (sum, product) = (3.0 * fails + mends, 2.0 * fails * fails);
    let fast = (sum + f64::sqrt(sum * sum - 4.0 * product)) / 2.0;
    let slow = product / fast;
    let expected = 1.0 - fast / (fast - slow) * f64::exp(-slow * hours);
    for timing in ["tick = '15 Hz'", "tick = '1 s', timing = 'periodic'"] {
        let keys = "rate = '1e-4/h', repair = '8 h'";
        let model = model(&format!("{timing}, mission = '1e4 h'"), &[keys; 80]);
        let tolerance = if timing.contains("periodic") { 1e-4 } else { 1e-8 };
        assert_near(repaired(&model, &without(&model, &[&[0, 1]])), expected, tolerance);
        let pairs = (0..40).map(|i| set([2 * i, 2 * i + 1])).collect();
        let many = repaired(&model, &Region { excluding: pairs, ..without(&model, &[]) });
        assert_near(many, 1.0 - (1.0 - expected).powi(40), tolerance);
    }
}

#[test]
fn a_proof_test_starts_each_interval_afresh() {
    let model = model("mission = '10.5 year'", &["rate = '0.01/year', proof_test = '1 year'"; 2]);
    let both = |years: f64| (-0.01 * years).exp_m1().powi(2);
    let expected = 1.0 - (1.0 - both(1.0)).powi(10) * (1.0 - both(0.5));
    assert_near(repaired(&model, &without(&model, &[&[0, 1]])), expected, 1e-8);
}

#[test]
fn too_many_repaired_faults_get_a_looser_bound() {
    let model = model("mission = '1e4 h'", &["rate = '1e-6/h', repair = '8 h'"; 300]);
    let any_two = Region { at_most: Some(1), ..without(&model, &[]) };
    let frequency = 300.0 * 299.0 * 1e-12 * 8.0 * 1e4;
    assert!((frequency..2.2 * frequency).contains(&repaired(&model, &any_two)));
}

#[test]
fn only_a_fault_that_matters_needs_a_rate() {
    let model = model("mission = '1 h'", &["rate = '1/h'", "description = 'no rate'"]);
    assert_near(lasting(&model, &without(&model, &[&[0]])), 1.0 - f64::exp(-1.0), 1e-12);
    let refusal = upper_bound(&model, &[without(&model, &[&[1]])], None, &Budget::unlimited());
    assert!(refusal.unwrap_err().contains("F1"));
}

#[test]
fn a_fault_with_a_probability_is_drawn_at_each_event_too() {
    let mut model = model("tick = '1/h', mission = '10 h'", &["probability = 0.001"]);
    let (var, span) = (model.faults[0].trigger, model.faults[0].span.clone());
    let rate = 4.0 / 3600.0;
    model.events.push(Event { name: "demand".into(), var, rate, when: None, scale: None, span });
    let region = without(&model, &[&[0]]);
    assert_near(lasting(&model, &region), 1.0 - 0.999 * f64::exp(-0.05), 1e-12);
    model.events[0].scale = Some(var);
    assert_eq!(lasting(&model, &region), 1.0);
}
