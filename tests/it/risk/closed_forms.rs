//! Chains whose figures have a formula.

use super::*;

/// That a Poisson count with this mean reaches `count`.
fn poisson_tail(mean: f64, count: u32) -> f64 {
    let first = (1..=count).map(|k| (mean / f64::from(k)).ln()).sum::<f64>() - mean;
    let terms = (count + 1..count + 2000)
        .scan(first.exp(), |term, k| Some(std::mem::replace(term, *term * mean / f64::from(k))));
    terms.sum()
}

fn counter(limit: u32) -> Scratch {
    let design = format!(
        "node Main(hit: bool) returns (ok: bool); var n: int;
         let n = 0 -> pre n + (if hit then 1 else 0); ok = n < {limit}; --%PROPERTY ok;\ntel"
    );
    Scratch::with(&design, "[system]\nmission = '1 s'\n[[event]]\nname = 'hit'\nrate = '1/s'")
}

#[test]
fn pitfall_20_a_tiny_probability_keeps_its_relative_accuracy() {
    for (limit, seconds) in [(25, 1.0), (60, 0.5), (400, 150.0)] {
        let found = risk(&counter(limit), &format!("--mission {seconds}s"));
        assert!(number(&found["probability"]) < 1e-25);
        assert_probability(&found, poisson_tail(seconds, limit));
        assert_close(&found["mttf_hours"], f64::from(limit) / 3600.0);
    }
}

#[test]
fn pitfall_21_zero_tiny_and_huge_products_of_rate_and_time() {
    let scratch =
        Scratch::with(FUSE, &format!("[system]\nmission = '1 h'\n{}", flag("f", "rate = '1/h'")));
    for (rate, hours) in [(1.0, 0.0), (0.0, 1.0), (1e-12, 1e-9), (1e-3, 500.0), (1e9, 1e9)] {
        let found = risk(&scratch, &format!("--set f.rate={rate:e}/h --mission {hours:e}h"));
        assert_probability(&found, at_least_once(rate * hours));
    }
}

#[test]
fn pitfall_22_a_limit_within_the_error_is_undecided() {
    let exit = |limit: f64| {
        let requirement = format!("[[requirement]]\nproperty = 'ok'\nmax_probability = {limit:e}");
        let faults =
            format!("[system]\nmission = '1 h'\n{requirement}\n{}", flag("f", "rate = '1/h'"));
        run(&Scratch::with(FUSE, &faults), "").code
    };
    let exact = at_least_once(1.0);
    assert_eq!([exact * 0.999_999, exact, exact * 1.000_001].map(exit), [1, 3, 0]);
}

#[test]
fn pitfall_23_a_mean_time_that_no_iteration_would_reach() {
    let design =
        "node Main(a, b: bool) returns (ok: bool); let ok = not (a and b); --%PROPERTY ok;\ntel";
    let faults = ["a", "b"].map(|name| flag(name, "rate = '1e-9/h'\nrepair = '1e3/h'")).concat();
    let found = risk(&Scratch::with(design, &faults), "--mission 1h");
    assert_close(&found["mttf_hours"], (3e-9 + 1e3) / 2e-18);
}

#[test]
fn pitfall_24_step_0_counts() {
    let scratch = Scratch::with(
        FUSE,
        &format!(
            "[system]\ntiming = 'periodic'\ntick = '1 s'\n{}",
            flag("f", "probability = 0.25")
        ),
    );
    for (mission, expected) in
        [("0s", 0.25), ("1ticks", 0.25), ("2ticks", 0.4375), ("2.5s", 0.578125)]
    {
        let found = risk(&scratch, &format!("--mission {mission}"));
        assert_probability(&found, expected);
        assert_close(&found["mttf_hours"], 3.0 / 3600.0);
    }
    // A rate has had no time in step 0.
    assert_probability(&risk(&scratch, "--mission 1ticks --set f.rate=1/s"), 0.0);
    assert_probability(&risk(&scratch, "--mission 3ticks --set f.rate=1/s"), at_least_once(2.0));
}

#[test]
fn a_million_hours_at_a_real_tick_rate() {
    for timing in ["exponential", "periodic"] {
        let faults = format!(
            "[system]\ntiming = '{timing}'\ntick = '10000 Hz'\n{}",
            flag("f", "rate = '1 FIT'")
        );
        assert_close(
            &risk(&Scratch::with(FUSE, &faults), "--mission 1e6h")["probability"],
            at_least_once(1e-3),
        );
    }
}

#[test]
fn the_design_sees_a_fault_only_in_its_next_step() {
    for keys in ["", "persistence = 'transient'"] {
        let faults =
            format!("[system]\ntick = '1 Hz'\n{}", flag("f", &format!("rate = '2/s'\n{keys}")));
        let found = risk(&Scratch::with(FUSE, &faults), "--mission 1s");
        assert_probability(&found, at_least_once(1.0).powi(2));
        assert_close(&found["mttf_hours"], 1.5 / 3600.0);
    }
}

#[test]
fn a_transient_fault_without_repair_lasts_one_step() {
    let design = "node Main(f: bool) returns (ok: bool); let ok = not (f and (false -> pre f)); --%PROPERTY ok;\ntel";
    let faults = format!(
        "[system]\ntiming = 'periodic'\ntick = '1 s'\n{}",
        flag("f", "rate = '1/s'\npersistence = 'transient'")
    );
    assert_probability(
        &risk(&Scratch::with(design, &faults), "--mission 3ticks"),
        at_least_once(1.0).powi(2),
    );
}

#[test]
fn without_a_tick_a_fault_that_nothing_reads_still_causes_a_step() {
    let design =
        "node Main(f: bool) returns (ok: bool); let ok = true -> false; --%PROPERTY ok;\ntel";
    let scratch = Scratch::with(design, &flag("f", "rate = '1/h'"));
    assert_probability(&risk(&scratch, "--mission 1h"), at_least_once(1.0));
    let never = risk(&scratch, "--mission 1h --only none");
    assert_eq!((&never["probability"], &never["mttf_infinite"]), (&0.0.into(), &true.into()));
}

#[test]
fn a_fault_that_fails_on_demand_is_drawn_in_the_step_of_the_demand() {
    let design = "node Main(f, demand: bool) returns (ok: bool); let ok = not (f and demand); --%PROPERTY ok;\ntel";
    let faults = format!(
        "[[event]]\nname = 'demand'\nrate = '5/h'\n{}",
        flag("f", "probability = 1e-3\npersistence = 'transient'")
    );
    assert_probability(&risk(&Scratch::with(design, &faults), "--mission 2h"), at_least_once(1e-2));
}

#[test]
fn reals_are_exact() {
    let design = "node Main(hit: bool) returns (ok: bool); var x: real;
        let x = 0.0 -> pre x + (if hit then 0.1 else 0.0); ok = x <> 0.3; --%PROPERTY ok;\ntel";
    let scratch = Scratch::with(design, "[[event]]\nname = 'hit'\nrate = '1/s'");
    assert_probability(&risk(&scratch, "--mission 2s"), poisson_tail(2.0, 3));
}

#[test]
fn forty_coins_in_one_step_are_not_enumerated() {
    let coins: Vec<String> = (0..40).map(|at| format!("c{at}")).collect();
    let heads =
        Vec::from_iter(coins.iter().map(|coin| format!("(if {coin} then 1 else 0)"))).join(" + ");
    let design = format!(
        "node Main({}: bool) returns (ok: bool); let ok = {heads} < 39; --%PROPERTY ok;\ntel",
        coins.join(", ")
    );
    let inputs =
        coins.iter().map(|coin| format!("[[input]]\nname = '{coin}'\nprobability = 0.5\n"));
    let faults = format!("[system]\ntiming = 'periodic'\n{}", inputs.collect::<String>());
    assert_probability(
        &risk(&Scratch::with(&design, &faults), "--mission 1ticks"),
        41.0 / 2f64.powi(40),
    );
}

#[test]
fn a_large_stiff_chain_is_inverted() {
    let design = "node Main(hit, f: bool) returns (ok: bool); var n, phase: int;
        let n = 0 -> pre n + (if hit then 1 else 0); phase = 0 -> (pre phase + 1) mod 200;
            ok = n < 4 and phase >= 0 and not f; --%PROPERTY ok;\ntel";
    let faults = format!(
        "[system]\ntick = '1e6 Hz'\n[[event]]\nname = 'hit'\nrate = '1e-4/year'\n{}",
        flag("f", "rate = '0/h'")
    );
    let found = risk(&Scratch::with(design, &faults), "--mission 1year --without lumping");
    assert_eq!(found["method"], "laplace");
    assert_probability(&found, poisson_tail(1e-4, 4));
}

#[test]
fn the_curve_follows_the_law() {
    let found = risk(&Scratch::with(FUSE, &flag("f", "rate = '1/h'")), "--mission 3h --curve");
    let curve = found["curve"].as_array().unwrap();
    assert!(curve.len() > 20 && number(&curve[curve.len() - 1][0]) == 3.0);
    curve.iter().for_each(|point| assert_close(&point[1], at_least_once(number(&point[0]))));
}

#[test]
fn each_fault_and_pair_of_the_finite_altimeter() {
    let scratch = Scratch::example("altimeter_finite", "altimeter_finite");
    let property = run(&scratch, "--by-fault --json").exits(0).property("altitude_valid");
    let found: Vec<f64> = property["by_fault"]
        .as_array()
        .unwrap()
        .iter()
        .map(|set| number(&set["risk"]["probability"]))
        .collect();
    let [f1, f2, f3, _, _, f2_f3] = found[..] else { panic!("{property}") };
    let occurs = |per_year: f64| at_least_once(per_year * 10.0 / 8760.0);
    assert_eq!((f2, f3), (0.0, 0.0));
    for (exact, bound) in [(f1, at_least_once(10.0 / 720.0)), (f2_f3, occurs(2.0) * occurs(1.0))] {
        assert!(0.99 * bound < exact && exact < bound, "{exact} {bound}");
    }
}
