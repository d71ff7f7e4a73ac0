//! Choices that have no distribution.

use super::*;

const GUESS: &str =
    "node Main(guess, f: bool) returns (ok: bool); let ok = guess <> f; --%PROPERTY ok;\ntel";
const PERIODIC: &str = "[system]\ntiming = 'periodic'\ntick = '1 s'\n";

#[test]
fn the_adversary_chooses_before_the_draws() {
    let faults = PERIODIC.to_owned() + &flag("f", "probability = 0.3\npersistence = 'transient'");
    let found = risk(&Scratch::with(GUESS, &faults), "--mission 2ticks");
    assert!(found["probability"].is_null());
    assert_close(&found["min"], 1.0 - 0.7 * 0.7);
    assert_close(&found["max"], 1.0 - 0.3 * 0.3);
}

#[test]
fn the_adversary_knows_what_a_rate_did_between_the_steps() {
    let design = GUESS.replace("ok = guess", "ok = true -> guess");
    let found = risk(
        &Scratch::with(&design, &(PERIODIC.to_owned() + &flag("f", "rate = '1/s'"))),
        "--mission 2ticks",
    );
    assert_close(&found["min"], 0.0);
    assert_close(&found["max"], 1.0);
}

#[test]
fn choices_keep_to_the_assumptions() {
    let design = "node Main(x: int; coin: bool) returns (ok: bool);
        let assert 0 <= x and x <= 9; assert (x = 0) -> x <= pre x + 1;
            ok = not (x = 3 and coin); --%PROPERTY ok;\ntel";
    let scratch =
        Scratch::with(design, &format!("{PERIODIC}[[input]]\nname = 'coin'\nprobability = 0.5"));
    assert_close(&risk(&scratch, "--mission 3ticks")["max"], 0.0);
    assert_close(&risk(&scratch, "--mission 5ticks")["max"], 0.75);
}

#[test]
fn exponential_timing_gives_close_and_sound_bounds() {
    let design = "node Main(x: subrange [1, 3] of int; hit: bool) returns (ok: bool);
        let ok = not hit; --%PROPERTY ok;\ntel";
    for (tick, hours) in [("1/h", 10.0), ("15 Hz", 1e6)] {
        let rate = 0.01 / hours;
        let faults = format!(
            "[system]\ntick = '{tick}'\n[[event]]\nname = 'hit'\nrate = '{rate:e}/h'\nscale = 'x'"
        );
        let found = risk(&Scratch::with(design, &faults), &format!("--mission {hours}h"));
        let (min, max) = (
            number(&found["min"]) / at_least_once(0.01),
            number(&found["max"]) / at_least_once(0.03),
        );
        assert!((0.95..1.0 + 1e-9).contains(&min) && (1.0 - 1e-9..1.05).contains(&max), "{found}");
    }
}

#[test]
fn the_first_value_of_an_unguarded_pre_is_the_adversarys() {
    let design = "node Main(f: bool) returns (ok: bool); var held: bool;
        let held = pre held; ok = true -> not (held and f); --%PROPERTY ok;\ntel";
    let found = risk(
        &Scratch::with(design, &(PERIODIC.to_owned() + &flag("f", "probability = 0.5"))),
        "--mission 2ticks",
    );
    assert_close(&found["min"], 0.0);
    assert_close(&found["max"], 0.75);
}

#[test]
fn a_choice_that_no_step_reads_may_be_unbounded() {
    let design = "node Main(x: real; f: bool) returns (ok: bool); var n: int;
        let n = 0 -> 1 - pre n; ok = if n > 1 then x > 0.0 else not f; --%PROPERTY ok;\ntel";
    assert_probability(
        &risk(&Scratch::with(design, &flag("f", "rate = '1/h'")), "--mission 1h"),
        at_least_once(1.0),
    );
}
