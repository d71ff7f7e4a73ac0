//! What `siv check` does with a true certificate.

use std::process::Command;

use serde_json::json;

use super::{BRAKE, Pack, TANK, edited};
use crate::support::{Scratch, project_file};

#[test]
fn the_summary_says_what_the_evidence_shows() {
    let pack = Pack::new(TANK, "");
    pack.check("").exits(0).mentions(&[
        "holds",
        "5 tolerated, 1 non-tolerated, 0 unknown",
        "{A, B}",
    ]);
    let summary = pack.check("--json").exits(0).json();
    assert_eq!(summary["result"], "holds");
    let bound = summary["properties"][0]["risk"]["upper_bound"].as_f64().unwrap();
    let both_fail = f64::exp_m1(-1e-2) * f64::exp_m1(-2e-2);
    assert!((bound / both_fail - 1.0).abs() < 1e-9, "{bound}");
}

#[test]
fn boolean_obligations_have_their_proofs_checked() {
    let summary = Pack::new(BRAKE, "").check("--json").exits(0).json();
    assert_eq!(summary["obligations"].as_array().unwrap().len(), 1);
    assert_eq!(summary["obligations"][0]["solver"], "varisat, proof checked");
    assert_eq!(summary["requirements"][0]["confirmed"], true);
}

#[test]
fn cvc5_gives_a_second_opinion() {
    let pack = Pack::new(TANK, "--mode compositional");
    pack.check("--solver 'cvc5 --strict-parsing'").exits(0).mentions(&["(cvc5 --strict-parsing)"]);
    let other = Pack::new((&edited(TANK.0, "0.5 * x", "0.6 * x"), TANK.1), "");
    other.forge("--solver cvc5", |c| *c = other.adopt(&pack)).rejects(&["is false"]);
}

#[test]
fn every_emitted_script_is_unsat() {
    let pack = Pack::new(TANK, "--mode compositional");
    let summary = pack.check("--json --emit-smtlib smt").exits(0).json();
    let tallies = summary["obligations"].as_array().unwrap().iter();
    let count: u64 = tallies.map(|tally| tally["count"].as_u64().unwrap()).sum();
    let files = Vec::from_iter(std::fs::read_dir(pack.scratch.path("smt")).unwrap().flatten());
    assert_eq!(files.len() as u64, count);
    for file in files {
        let answer = Command::new("z3").arg(file.path()).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&answer.stdout), "unsat\n");
    }
}

#[test]
fn only_a_clean_unsat_counts() {
    let pack = Pack::new(BRAKE, "");
    for script in ["echo unknown", "echo error; echo unsat", "echo unsat; exit 1", "true"] {
        pack.check(&format!("--solver \"sh -c '{script}'\"")).exits(3).mentions(&["answered"]);
    }
    pack.check("--solver \"sh -c 'exec sleep 60'\" --timeout 0.3")
        .exits(3)
        .mentions(&["time limit"]);
    pack.check("--solver ./absent").refuses(&["cannot run the solver"]);
    pack.check("--solver ''").refuses(&["--solver"]);
}

#[test]
fn an_assessor_may_demand_an_order() {
    let pack = Pack::new(BRAKE, "--order 1");
    pack.check("--order 1").exits(0).mentions(&["single faults: 2 tolerated", "up to order 1"]);
    pack.check("--order 2").rejects(&["only up to order 1"]);
    pack.check("--order all").rejects(&["only up to order 1"]);
}

#[test]
fn a_missing_certificate_is_bad_usage() {
    Scratch::with(TANK.0, TANK.1).siv("check absent.json d.lus").refuses(&["absent.json"]);
}

#[test]
fn options_are_recorded_but_never_applied() {
    let options = "--mission '5 h' --set top=12.0 --set A.rate=1e-9/h";
    let pack = Pack::new(TANK, options);
    pack.check("").rejects(&["--mission '5 h'", "top=12.0", "A.rate=1e-9/h"]);
    pack.check(options).exits(0).mentions(&["--mission '5 h'", "top=12.0"]);
}

#[test]
fn a_design_alone_has_a_certificate_too() {
    let scratch = Scratch::with(TANK.0, TANK.1);
    scratch.siv("verify d.lus --out out").exits(0);
    scratch
        .siv("check out/certificate.json d.lus")
        .exits(0)
        .mentions(&["valid without faults:\n  ok"]);
    scratch
        .siv("check out/certificate.json d.lus --faults f.toml")
        .rejects(&["another fault file"]);
}

#[test]
fn credit_for_repair_is_recomputed() {
    let design = edited(BRAKE.0, "y = false -> pre x", "y = x");
    let design = edited(&design, "(false -> pre demand)", "demand");
    let fault = |name: &str| {
        format!(
            "[[fault]]\nname = \"{name}\"\ntarget = \"{name}.y\"\nkind = \"omission\"\nrate = \"1e-3/h\"\nrepair = \"1/h\"\n"
        )
    };
    let faults = format!("[system]\nmission = \"100 h\"\n{}{}", fault("left"), fault("right"));
    let pack = Pack::new((&design, &faults), "");
    assert_eq!(pack.certificate["statement"]["properties"][0]["risk"]["repair_credited"], true);
    pack.check("").exits(0);
    let unproved = |c: &mut serde_json::Value| {
        let covers = c["evidence"]["covers"].clone();
        let kept = c["evidence"]["properties"][0]["covers"].as_array_mut().unwrap();
        kept.retain(|place| covers[place.as_u64().unwrap() as usize]["rule"] != "concurrent");
    };
    pack.forge("", unproved).rejects(&["the upper bound of `ok`"]);
}

#[test]
fn hashes_follow_meaning() {
    let pack = Pack::new(TANK, "--mode compositional");
    let mut design = TANK.0.replace(" = ", "  =  (* is *) ").replace("level >= 0.0", "level>=0.0");
    for equation in
        ["  a  =  (* is *) Smooth(level);\n", "  low  =  (* is *) if p < q then p else q;\n"]
    {
        let at = design.find(equation).unwrap();
        let end = at + design[at..].find("tel").unwrap();
        design = format!(
            "{}{}{equation}{}",
            &design[..at],
            &design[at + equation.len()..end],
            &design[end..]
        );
    }
    let mut tables: Vec<&str> = TANK.1.split("\n\n").collect();
    tables.reverse();
    pack.scratch.write("d.lus", format!("-- Revision B\n\n{design}"));
    pack.scratch.write("f.toml", edited(&tables.join("\n\n"), "100 h", "6000 min"));
    pack.check("").exits(0);
}

#[test]
fn a_pack_holds_no_path_and_repeats() {
    let pack = Pack::new(TANK, "--jobs 1");
    let [design, faults, out] = ["d.lus", "f.toml", "again"].map(|name| pack.scratch.path(name));
    let mut verify = pack.scratch.command("verify --jobs 1");
    verify.arg(design).arg("--faults").arg(faults).arg("--out").arg(out).output().unwrap();
    let [first, second] =
        ["out", "again"].map(|o| pack.scratch.read(&format!("{o}/certificate.json")));
    assert_eq!(first, second);
}

#[test]
fn a_trace_file_names_inputs_and_faults() {
    let pack = Pack::new(BRAKE, "");
    let text = pack.scratch.read("out/traces/ok-L+R.json");
    let trace: serde_json::Value = serde_json::from_str(&text).unwrap();
    assert_eq!(trace["faults"], json!(["L", "R"]));
    let steps = trace["run"]["steps"].as_array().unwrap();
    assert_eq!(steps[steps.len() - 2]["inputs"]["demand"], "true");
    assert_eq!(steps[steps.len() - 1]["faults"], json!(["L", "R"]));
}

/// The files in `tests/data/certificate/version-1` were written by the first release, and stay as they are.
#[test]
fn version_1_keeps_passing() {
    for (name, files, trace) in [("tank", TANK, "ok-A+B"), ("brake", BRAKE, "ok-L+R")] {
        let scratch = Scratch::with(files.0, files.1);
        for (stored, copy) in [(name, "c.json"), (trace, "t.json")] {
            let stored = project_file(&format!("tests/data/certificate/version-1/{stored}.json"));
            std::fs::copy(stored, scratch.path(copy)).unwrap();
        }
        scratch.siv("check c.json d.lus --faults f.toml").exits(0);
        scratch.siv("verify d.lus --faults f.toml --baseline c.json --fail-on-regression").exits(0);
        scratch.siv("simulate d.lus --faults f.toml --replay t.json").mentions(&["ok"]);
    }
}
