//! `--baseline`: what is reused, what is reported, and that nothing is believed.

use serde_json::json;

use super::{Pack, TANK, classes, edited};
use crate::support::Outcome;

fn reanalyse(pack: &Pack, (design, faults): (&str, &str), options: &str) -> Outcome {
    pack.scratch.write("d.lus", design);
    pack.scratch.write("f.toml", faults);
    let command =
        "verify d.lus --faults f.toml --out new --baseline out/certificate.json --timeout 10";
    pack.scratch.siv(&format!("{command} {options}"))
}

#[test]
fn a_node_that_keeps_its_interface_costs_no_search() {
    let pack = Pack::new(TANK, "--mode compositional");
    let retuned = edited(TANK.0, "0.5 * x + 0.5 *", "0.75 * x + 0.25 *");
    let run = reanalyse(&pack, (&retuned, TANK.1), "--json --fail-on-regression").exits(0).json();
    assert_eq!(run["reuse"], json!({"reused": ["Median"], "reproved": ["Smooth", "Tank"]}));
    assert_eq!(run["changes"]["properties"][0]["classes"], json!([]));
    assert_eq!(run["searches"], 0);
    pack.scratch.siv("check new/certificate.json d.lus --faults f.toml").exits(0);
}

#[test]
fn rates_alone_search_nothing() {
    let pack = Pack::new(TANK, "");
    let run = reanalyse(&pack, (TANK.0, &edited(TANK.1, "1e-4/h", "2e-4/h")), "--json").json();
    assert_eq!((&run["searches"], &run["reuse"]["reproved"]), (&json!(0), &json!([])));
    let bound = |side: &str| run["changes"]["properties"][0][side]["upper_bound"].as_f64().unwrap();
    let ratio = f64::exp_m1(-2e-2) / f64::exp_m1(-1e-2);
    assert!((bound("risk_after") / bound("risk_before") - ratio).abs() < 1e-9);
}

#[test]
fn a_new_cut_set_is_a_regression_only_when_asked() {
    let pack = Pack::new(TANK, "");
    let worse = edited(TANK.1, "value = 3", "value = 11");
    let worse = edited(&worse, "max_probability = 1e-3", "");
    reanalyse(&pack, (TANK.0, &worse), "").exits(0).mentions(&[
        "{A, C} was tolerated, is now non-tolerated",
        "cut sets gained: {A, C}, {B, C}",
        "REGRESSION",
    ]);
    reanalyse(&pack, (TANK.0, &worse), "--fail-on-regression").exits(1);
}

#[test]
fn a_mended_cut_set_is_no_regression() {
    let mended = edited(TANK.0, "ok = m <= top", "ok = c <= top");
    reanalyse(&Pack::new(TANK, ""), (&mended, TANK.1), "--fail-on-regression").exits(0).mentions(
        &["{A, B} was non-tolerated, is now tolerated", "cut sets lost: {A, B}", "no regression"],
    );
}

#[test]
fn a_set_that_is_now_unknown_is_a_regression() {
    let faults = edited(TANK.1, "max_probability = 1e-3", "");
    let pack = Pack::new((TANK.0, &faults), "--mode monolithic");
    let worse = edited(&faults, "value = 3", "value = 11");
    reanalyse(&pack, (TANK.0, &worse), "--order 1 --fail-on-regression")
        .exits(1)
        .mentions(&["{A, C} was tolerated, is now unknown"]);
}

#[test]
fn a_lost_set_of_three_is_a_regression() {
    let design = edited(TANK.0, "ok = m <= top", "ok = a <= top or b <= top or c <= top");
    let pack = Pack::new((&design, TANK.1), "--order 3");
    let worse = edited(TANK.1, "value = 3", "value = 11");
    reanalyse(&pack, (&design, &worse), "--order 3 --fail-on-regression")
        .exits(1)
        .mentions(&["{A, B, C} was tolerated, is now non-tolerated"]);
}

#[test]
fn renamed_faults_and_calls_cost_only_a_search() {
    let pack = Pack::new(TANK, "");
    let design = TANK.0.replace("a, b, c", "z, b, c").replace("a = Smooth", "z = Smooth");
    let faults = TANK.1.replace("\"A\"", "\"Z\"").replace("a.x", "z.x");
    let run = reanalyse(&pack, (&design, &faults), "--json --fail-on-regression").exits(0);
    assert_eq!(run.property("ok")["cut_sets"], json!([["Z", "B"]]));
    pack.scratch.siv("check new/certificate.json d.lus --faults f.toml").exits(0);
    let changes = &run.json()["changes"];
    assert_eq!(
        (&changes["faults_added"], &changes["faults_removed"]),
        (&json!(["Z"]), &json!(["A"]))
    );
}

#[test]
fn a_forged_baseline_gives_no_false_verdict() {
    let amplifying = edited(TANK.0, "0.5 * x", "0.6 * x");
    let worse = edited(TANK.1, "value = 3", "value = 11");
    let mended = edited(TANK.0, "ok = m <= top", "ok = c <= top");
    for mode in ["--mode compositional", "--mode monolithic"] {
        let source = Pack::new(TANK, mode);
        for files in [(&*amplifying, TANK.1), (TANK.0, &*worse), (&*mended, TANK.1)] {
            let pack = Pack::new(files, mode);
            pack.scratch.write("forged.json", pack.adopt(&source).to_string());
            let verify = |more| {
                pack.scratch.siv(&format!("verify d.lus --faults f.toml --json {mode} {more}"))
            };
            assert_eq!(classes(&verify("--baseline forged.json")), classes(&verify("")));
        }
    }
}

#[test]
fn a_damaged_baseline_is_bad_input() {
    let pack = Pack::new(TANK, "");
    pack.scratch.write("out/certificate.json", "{\"format\": ");
    reanalyse(&pack, TANK, "").refuses(&["certificate.json", "cut short"]);
}
