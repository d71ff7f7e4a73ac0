//! Chains that get no figure, and why.

use super::*;

fn ticking(inputs: &str, body: &str, faults: &str) -> Scratch {
    let design = format!(
        "node Main({inputs}) returns (ok: bool); var level: int;\nlet {body} --%PROPERTY ok;\ntel"
    );
    Scratch::with(&design, &format!("[system]\ntick = '1 s'\nmission = '1 h'\n{faults}"))
}

#[track_caller]
fn assert_too_large(scratch: &Scratch, words: &[&str]) {
    let risk = run(scratch, "--json --max-states 5000").exits(3).property("ok")["risk"].clone();
    assert!(risk["probability"].is_null() && risk["mttf_infinite"].is_null());
    assert!(words.iter().all(|word| risk["reason"].as_str().unwrap().contains(word)), "{risk}");
}

#[test]
fn memory_that_grows_is_named() {
    assert_too_large(
        &ticking("", "level = 0 -> pre level + 1; ok = level >= 0;", ""),
        &["`level`", "5000 states"],
    );
}

#[test]
fn an_overflow_is_not_wrapped() {
    assert_too_large(
        &ticking("", "level = 1 -> 2 * pre level; ok = level > 0;", ""),
        &["`level`", "64 bits"],
    );
}

#[test]
fn a_wide_choice_is_named() {
    let scratch = ticking("x: subrange [0, 1000000000] of int", "level = x; ok = level <> 7;", "");
    assert_too_large(&scratch, &["`x`", "choices"]);
}

#[test]
fn an_unbounded_choice_is_named() {
    run(&ticking("speed: int", "level = speed; ok = level > 0;", ""), "")
        .refuses(&["`speed`", "infinite", "d.lus:1"]);
    let fault = "[[fault]]\nname = 'F'\ntarget = 'level'\nkind = 'value'\nrate = '1/h'";
    run(&ticking("", "level = 1; ok = level > 0;", fault), "")
        .refuses(&["`level`", "`F`", "infinite"]);
    run(&ticking("", "level = pre level; ok = level > 0;", ""), "")
        .refuses(&["first value", "`level`"]);
}

#[test]
fn an_assertion_that_a_draw_can_break_is_an_error() {
    let faults = "[[input]]\nname = 'x'\nuniform = [0, 7]";
    for property in ["level < 3", "true"] {
        let scratch =
            ticking("x: int", &format!("assert x < 7; level = x; ok = {property};"), faults);
        run(&scratch, "").refuses(&["assumption", "d.lus:2"]);
    }
}

#[test]
fn what_is_missing_or_misspelt_is_named() {
    let scratch = Scratch::with(FUSE, &flag("f", ""));
    run(&scratch, "").refuses(&["mission"]);
    run(&scratch, "--mission 1h").refuses(&["`f` has no rate"]);
    run(&scratch, "--mission 1h --only g").refuses(&["no fault `g`"]);
    run(&scratch, "--mission 1h --property okay").refuses(&["no property `okay`"]);
    scratch.siv("risk d.lus").refuses(&["--faults"]);
}

#[test]
fn one_refused_property_leaves_the_other_its_figure() {
    let design = "node Main(f: bool) returns (ok, other: bool); var n: int;
        let n = 0 -> pre n + 1; ok = not f; other = n >= 0; --%PROPERTY ok; --%PROPERTY other;\ntel";
    let faults = format!(
        "[system]\ntiming = 'periodic'\nmission = '1 ticks'\n{}",
        flag("f", "probability = 0.5")
    );
    let outcome = run(&Scratch::with(design, &faults), "--json --max-states 100").exits(3);
    assert_probability(&outcome.property("ok")["risk"], 0.5);
}

#[test]
fn a_node_that_could_react_to_a_draw_gets_no_figure() {
    let design = "node imported Box(x: bool) returns (y: bool);
        node Main(x: bool) returns (ok: bool); let ok = Box(x) <> x; --%PROPERTY ok;\ntel";
    let system = "[system]\ntiming = 'periodic'\nmission = '1 ticks'\n";
    let drawn = format!("{system}[[input]]\nname = 'x'\nprobability = 0.5");
    run(&Scratch::with(design, &drawn), "").refuses(&["unsupported", "react"]);
    assert_close(&risk(&Scratch::with(design, system), "")["max"], 1.0);
}

#[test]
fn a_quantifiers_witness_is_no_adversary() {
    let body = "level = 0; ok = true; check \"all\" forall (j: bool^9) j <> true^9;";
    run(&ticking("", body, ""), "--property all").refuses(&["unsupported", "quantifier"]);
}
