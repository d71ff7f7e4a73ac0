//! Counts and times, and proof tests.

use super::*;

const UNIT: &str =
    "node Main(f, demand: bool) returns (missed: bool); let missed = f and demand; tel";

#[track_caller]
fn measured(system: &str, fault: &str, measure: &str) -> Value {
    let demand = if system.contains("periodic") {
        "[[input]]\nprobability = 0.5"
    } else {
        "[[event]]\nrate = '3/h'"
    };
    let faults = format!(
        "[system]\n{system}\n{demand}\nname = 'demand'\n{}[[measure]]\nname = 'm'\n{measure}",
        flag("f", fault)
    );
    run(&Scratch::with(UNIT, &faults), "--json").exits(0).json()["measures"][0].clone()
}

#[test]
fn a_repaired_unit_has_the_textbook_figures() {
    let value = |measure| {
        measured("mission = '2 h'", "rate = '1/h'\nrepair = '4/h'", measure)["value"].clone()
    };
    let down_at_end = 0.2 * at_least_once(10.0);
    let downtime = 0.2 * 2.0 - down_at_end / 5.0;
    assert_close(&value("time = 'f'"), downtime);
    assert_close(&value("time = 'f'\naverage = true"), downtime / 2.0);
    assert_close(&value("time = 'f'\nover = 'end'"), down_at_end);
    assert_close(&value("time = 'f'\nover = 'long_run'"), 0.2);
    assert_close(&value("onsets = 'f'"), 2.0 - downtime);
    assert_close(&value("count = 'missed'"), 3.0 * downtime);
    assert_close(&value("count = 'missed'\nover = 'long_run'"), 0.6);
    assert_close(&value("count = 'demand'\nuntil = 'f'"), 3.0);
    assert_close(&value("time = 'f'\nuntil = 'missed'"), 1.0 / 3.0);
}

#[test]
fn a_total_until_something_uncertain_is_infinite() {
    let found = measured("", "probability = 0", "count = 'demand'\nuntil = 'f'");
    assert_eq!((&found["value"], &found["infinite"]), (&Value::Null, &true.into()));
}

#[test]
fn periodic_steps_count_in_full_and_last_until_the_mission_ends() {
    let system = "timing = 'periodic'\ntick = '1 h'\nmission = '2.5 h'";
    let value = |measure| measured(system, "probability = 0.1", measure)["value"].clone();
    assert_close(&value("count = 'demand'"), 1.5);
    assert_close(&value("time = 'demand'"), 1.25);
    assert_close(&value("onsets = 'demand'"), 1.0);
    assert_close(&value("count = 'demand'\nuntil = 'f'"), 4.5);
}

#[test]
fn a_proof_test_gives_the_exact_pfd_and_its_band() {
    let fault = "rate = '1e-6/h'\nproof_test = '8000 h'";
    let exact = 1.0 - at_least_once(8e-3) / 8e-3;
    for over in ["mission", "long_run"] {
        let found = measured("mission = '80000 h'", fault, &format!("pfd = 'f'\nover = '{over}'"));
        assert_close(&found["value"], exact);
        assert_eq!(found["sil_band"], 2);
    }
    // The step of the test already sees the unit as good as new.
    let found = measured(
        "timing = 'periodic'\ntick = '1 h'\nmission = '9 h'",
        "rate = '1/h'\nproof_test = '3 h'",
        "time = 'f'",
    );
    assert_close(&found["value"], 3.0 * (at_least_once(1.0) + at_least_once(2.0)));
}

#[test]
fn tests_with_different_intervals_combine() {
    let design =
        "node Main(a, b: bool) returns (ok: bool); let ok = not (a and b); --%PROPERTY ok;\ntel";
    let faults = flag("a", "rate = '1/h'\nproof_test = '1 h'")
        + &flag("b", "rate = '1/h'\nproof_test = '2 h'");
    let found = risk(&Scratch::with(design, &faults), "--mission 4h");
    // The cycle is survived if b stays sound, or a does in each hour from that in which b fails.
    let (fails, holds) = (at_least_once(1.0), (-1f64).exp());
    let survives = holds * holds + fails * holds * holds + holds * fails * holds;
    assert_probability(&found, 1.0 - survives * survives);
}

#[test]
fn a_band_comes_with_its_caveat() {
    let text = run(&Scratch::example("pneumatic", "pneumatic"), "").exits(0).stdout;
    assert!(text.contains("SIL 4") && text.contains("no SIL claim"), "{text}");
}
