//! `siv verify`: classes, the rules on assumptions, requirements, exit codes and limits.

use std::io::Read;
use std::process::Stdio;

use serde_json::json;

use crate::support::Scratch;

const VERIFY: &str = "verify d.lus --faults f.toml --json";

fn fault(name: &str, target: &str, keys: &str) -> String {
    format!("[[fault]]\nname = \"{name}\"\ntarget = \"{target}\"\n{keys}\n")
}

fn flags(names: &[&str], keys: &str) -> String {
    names.iter().map(|name| fault(name, name, &format!("kind = \"flag\"\n{keys}"))).collect()
}

fn main(inputs: &str, body: &str) -> String {
    format!("node Main({inputs}) returns (ok: bool);\n{body}\n--%PROPERTY ok;\ntel\n")
}

/// True, but no linear invariant shows it: a cube is never the sum of two.
const HARD: &str = "(x * x * x + y * y * y <> z * z * z or x <= 0 or y <= 0)";

#[test]
fn pitfall_17_a_fault_that_masks_another_does_not_excuse_the_pair() {
    let scratch = Scratch::with(&main("a, b: bool", "let ok = a = b;"), &flags(&["a", "b"], ""));
    let property = scratch.siv(VERIFY).exits(0).property("ok");
    assert_eq!(property["cut_sets"], json!([["a"], ["b"]]));
    assert_eq!(
        property["fault_sets"][2],
        json!({"faults": ["a", "b"], "class": "non-tolerated", "method": "implied"})
    );
}

#[test]
fn pitfall_19_one_hard_set_costs_one_unknown_and_leaves_the_list_incomplete() {
    let body = format!("let ok = not (hard and b) and not (b and c) and (not hard or {HARD});");
    let scratch = Scratch::with(
        &main("hard, b, c: bool; x, y, z: int", &body),
        &flags(&["hard", "b", "c"], ""),
    );
    let property =
        scratch.siv(&format!("{VERIFY} --timeout 6 --mode monolithic")).exits(0).property("ok");
    let classes: Vec<_> = property["fault_sets"]
        .as_array()
        .unwrap()
        .iter()
        .map(|set| set["class"].as_str().unwrap())
        .collect();
    assert_eq!(
        classes,
        ["unknown", "tolerated", "tolerated", "non-tolerated", "unknown", "non-tolerated"]
    );
    assert_eq!(property["cut_sets"], json!([["b", "c"]]));
    assert_eq!(
        (&property["cut_sets_complete"], &property["runs"][0]["minimal"]),
        (&json!(false), &json!(false))
    );
    scratch.siv("check siv-out/d/certificate.json d.lus --faults f.toml").exits(0);
}

#[test]
fn pitfall_06_a_called_nodes_assertion_ends_with_a_fault_that_reaches_it() {
    let design = "node Gate(x: int) returns (y: int); let assert x < 5; y = x; tel\n".to_owned()
        + &main("x, z: int", "var y, w: int; let y = Gate(x); w = z; ok = y < 5;");
    let faults =
        fault("near", "y.x", "kind = \"offset\"\nby = 1") + &fault("far", "w", "kind = \"value\"");
    let outcome = Scratch::with(&design, &faults).siv(VERIFY).exits(0);
    assert_eq!(outcome.property("ok")["cut_sets"], json!([["near"]]));
    assert_eq!(
        outcome.json()["trusted"][0]["nature"],
        "assertion, assumed until a fault can reach it"
    );
}

#[test]
fn a_verdict_that_rests_on_an_exposed_assumption_says_so() {
    let design = main("x: int", "var y: int; let y = x; assert y = x; ok = y = x;");
    let scratch = Scratch::with(&design, &fault("F", "y", "kind = \"value\""));
    let outcome = scratch.siv(VERIFY).exits(0);
    assert_eq!(outcome.warning_codes(), ["assumed-under-fault", "vacuous"]);
    assert_eq!(outcome.property("ok")["assumed_under_fault"].as_array().unwrap().len(), 1);
    assert!(
        scratch.siv("verify d.lus --faults f.toml").stdout.contains("although {F} can reach it")
    );
}

#[test]
fn pitfall_07_assumptions_that_end_every_run_are_reported() {
    let warnings = |assertion: &str| {
        let design = main(
            "x: int",
            &format!("var n: int; let n = 0 -> pre n + 1; assert {assertion}; ok = n >= 0;"),
        );
        Scratch::with(&design, "").siv("verify d.lus --json").exits(0).json()["warnings"]
            .to_string()
    };
    assert!(warnings("x = 0 -> false").contains("no run beyond step 0"));
    assert!(warnings("n < 6").contains("no run beyond step 5"));
    assert!(warnings("x < x").contains("no run at all"));
    assert!(!warnings("x > n").contains("vacuous"));
}

#[test]
fn pitfall_03_a_zero_divisor_under_a_fault_is_replayed_and_reported() {
    let design = main("x: subrange [1, 9] of int", "var d: int; let d = x; ok = 10 div d <= 10;");
    let scratch = Scratch::with(&design, &fault("zero", "d", "kind = \"omission\""));
    let outcome = scratch.siv(VERIFY).exits(0);
    assert_eq!(outcome.property("ok")["cut_sets"], json!([["zero"]]));
    assert!(outcome.warning_codes().contains(&"undefined-value".to_owned()));
    assert!(
        !scratch.siv("verify d.lus --json").warning_codes().contains(&"undefined-value".to_owned())
    );
}

#[test]
fn pitfall_25_the_exit_code_follows_the_requirements() {
    let design = main("a, b, c: bool", "let ok = not (a and b and c);");
    let code = |requirement: &str, flags_given: &str| {
        let faults = format!(
            "[system]\nmission = \"1 h\"\n[[requirement]]\nproperty = \"ok\"\n{requirement}\n"
        );
        let scratch =
            Scratch::with(&design, &(faults + &flags(&["a", "b", "c"], "rate = \"0.01/h\"")));
        let outcome = scratch.siv(&format!("{VERIFY} {flags_given}"));
        assert_eq!(outcome.json()["schema"], 1);
        outcome.code
    };
    assert_eq!(code("tolerate = 2", ""), 0);
    assert_eq!(code("tolerate = 3", ""), 3);
    assert_eq!(code("tolerate = 3", "--order all"), 1);
    assert_eq!(code("max_probability = 1e-6", ""), 0);
    assert_eq!(code("max_probability = 1e-7", ""), 1);
}

#[test]
fn the_altimeters_bound_is_the_closed_form() {
    let risk =
        &Scratch::example("altimeter", "altimeter").siv(VERIFY).property("altitude_valid")["risk"];
    let [p1, p2, p3] =
        [1.0 / 720.0, 2.0 / 8760.0, 1.0 / 8760.0].map(|rate: f64| -(-rate * 10.0).exp_m1());
    assert!(
        (risk["upper_bound"].as_f64().unwrap() / (p1 + (1.0 - p1) * p2 * p3) - 1.0).abs() < 1e-9
    );
}

#[test]
fn the_order_of_faults_is_proved() {
    let order = |ok: &str| {
        let scratch =
            Scratch::with(&main("a, b: bool", &format!("let ok = {ok};")), &flags(&["a", "b"], ""));
        let run = scratch.siv(&format!("{VERIFY} --sequences")).exits(0).property("ok")["runs"][0]
            .clone();
        scratch.siv("check siv-out/d/certificate.json d.lus --faults f.toml").exits(0);
        [0, 1].map(|index| run["order"][index]["must_begin"].as_str().unwrap().to_owned())
    };
    assert_eq!(order("not (a and b)"), ["any time", "any time"]);
    assert_eq!(order("true -> not (b and not pre b and pre a)"), ["before", "any time"]);
    assert_eq!(order("true -> not (b and not pre b and a)"), ["no later than", "any time"]);
}

#[test]
fn a_timeout_keeps_what_is_decided() {
    let design = format!(
        "node Main(x, y, z: int) returns ();\nlet check \"hard\" {HARD}; check \"easy\" x + 1 > x; tel"
    );
    let outcome = Scratch::with(&design, "").siv("verify d.lus --json --timeout 2").exits(3);
    assert_eq!(
        [&outcome.property("hard")["verdict"], &outcome.property("easy")["verdict"]],
        ["unknown", "valid"]
    );
}

#[test]
fn the_memory_cap_costs_an_unknown_with_its_reason() {
    let design = main("x, y, z: int", &format!("let ok = {HARD};"));
    let outcome =
        Scratch::with(&design, "").siv("verify d.lus --json --memory 1M --timeout 20").exits(3);
    assert_eq!(outcome.property("ok")["reason"], "the memory limit was reached");
}

#[test]
fn ctrl_c_leaves_a_certificate_to_resume_from() {
    let body = format!("let ok = not a and (not hard or {HARD});");
    let scratch =
        Scratch::with(&main("a, hard: bool; x, y, z: int", &body), &flags(&["a", "hard"], ""));
    let child = scratch.command(VERIFY).stdout(Stdio::null()).spawn().unwrap();
    std::thread::sleep(std::time::Duration::from_secs(2));
    // SAFETY: the process is this test's own child, and has not been waited for.
    unsafe { libc::kill(child.id() as i32, libc::SIGINT) };
    assert_eq!(child.wait_with_output().unwrap().status.code(), Some(3));
    assert!(scratch.read("siv-out/d/certificate.json").contains("interrupted"));
    scratch.siv("check siv-out/d/certificate.json d.lus --faults f.toml").exits(0);
    let resumed =
        scratch.siv(&format!("{VERIFY} --baseline siv-out/d/certificate.json --timeout 0"));
    assert_eq!(resumed.property("ok")["fault_sets"][0]["class"], "non-tolerated");
}

#[test]
fn a_closed_pipe_loses_nothing() {
    let scratch = Scratch::example("altimeter", "altimeter");
    let mut child =
        scratch.command(VERIFY).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let mut errors = String::new();
    child.stderr.take().unwrap().read_to_string(&mut errors).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(0), "{errors}");
    assert!(scratch.path("siv-out/d/certificate.json").exists());
}

#[test]
fn repeated_runs_agree() {
    let scratch = Scratch::example("altimeter", "altimeter");
    let result = |jobs: usize| {
        let property = scratch
            .siv(&format!("{VERIFY} --jobs {jobs} --mode monolithic"))
            .property("altitude_valid");
        ["fault_sets", "cut_sets", "risk"].map(|key| property[key].clone())
    };
    assert_eq!([result(2), result(4)], [result(1), result(1)]);
}

#[test]
fn names_cannot_steer_the_terminal() {
    let faults = fault("F\\u001b[2J", "a", "kind = \"flag\"");
    let outcome = Scratch::with(&main("a: bool", "let ok = not a;"), &faults)
        .siv("verify d.lus --faults f.toml");
    assert!(!(outcome.stdout + &outcome.stderr).contains('\x1b'));
}
