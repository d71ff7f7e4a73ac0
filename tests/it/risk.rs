//! `siv risk`, against closed forms, against itself with reductions off, and against the bound.

mod adversary;
mod channels;
mod closed_forms;
mod measures;
mod prism;
mod random;
mod refusals;
mod sweeps;

use serde_json::Value;

use crate::support::{Outcome, Scratch};

/// Fails in the step in which its one fault is active.
const FUSE: &str = "node Main(f: bool) returns (ok: bool); let ok = not f; --%PROPERTY ok;\ntel";

/// A fault that sets the main node's input of the same name.
fn flag(name: &str, keys: &str) -> String {
    format!("[[fault]]\nname = '{name}'\ntarget = '{name}'\nkind = 'flag'\n{keys}\n")
}

fn run(scratch: &Scratch, args: &str) -> Outcome {
    scratch.siv(&format!("risk d.lus --faults f.toml {args}"))
}

/// The figures of the property `ok`.
#[track_caller]
fn risk(scratch: &Scratch, args: &str) -> Value {
    run(scratch, &format!("--json {args}")).exits(0).property("ok")["risk"].clone()
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[track_caller]
fn assert_close(found: &Value, expected: f64) {
    assert!((number(found) - expected).abs() <= 1e-7 * expected, "{found} is not {expected:e}");
}

/// The probability is right, and its stated error is both honest and small.
#[track_caller]
fn assert_probability(risk: &Value, expected: f64) {
    let (found, error) = (number(&risk["probability"]), number(&risk["error"]));
    assert!((found - expected).abs() <= error + 1e-13 * expected, "{risk} is not {expected:e}");
    assert!(error <= 1e-6 * expected + 1e-200, "{risk}");
}

/// That something with this mean count happens at least once.
fn at_least_once(mean: f64) -> f64 {
    -(-mean).exp_m1()
}
