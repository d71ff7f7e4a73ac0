//! What is unknown, incomplete or assumed says so in every document.

use super::*;

/// Nothing is known of what the filter does with a negative input, so the fault has no class.
const OPAQUE: &str = "
    function imported Filter(x: int) returns (y: int);
    (*@contract guarantee x >= 0 => y >= 0; *)
    node Main(x: subrange [0, 9] of int) returns (ok: bool);
    var y: int;
    let y = Filter(x); ok = y >= 0; --%PROPERTY ok;
    tel";

fn one_fault(target: &str) -> String {
    format!(
        "system = {{ mission = '1 h' }}
         requirement = [{{ property = 'ok', tolerate = 1 }}]
         fault = [{{ name = 'F', target = '{target}', kind = 'offset', by = -20, rate = '1e-3/h' }}]"
    )
}

#[test]
fn an_unknown_is_no_pass_anywhere() {
    let scratch = Scratch::with(OPAQUE, &one_fault("y.x"));
    scratch.siv(VERIFY).exits(3);
    let html = scratch.read("out/report.html");
    assert_has(
        &html,
        &["banner undecided", "<td class=u>?", "there may be one", "class=\"undeveloped\""],
    );
    assert_has(&scratch.read("out/junit.xml"), &["errors=\"1\"", "<error type=\"undecided\""]);
    assert_has(&scratch.read("out/summary.md"), &["UNDECIDED", "incomplete"]);
    assert_has(&scratch.read("out/fault-trees/ok.svg"), &["incomplete", "class=\"undeveloped\""]);
    assert_has(&scratch.read("out/fault-trees/open-psa.xml"), &["value=\"undeveloped\"", "9.995"]);
    assert_eq!(fmea(&scratch, "Class alone"), ["unknown"]);
}

#[test]
fn pitfall_19_a_tree_says_up_to_which_order_it_is_complete() {
    let files =
        ["report.html", "fault-trees/ok.svg", "fault-trees/open-psa.xml", "fmea.csv", "summary.md"];
    let (cut_short, whole) =
        (verified("triplex", "--order 1", 1), verified("triplex", "--order all", 1));
    for file in files.map(|file| format!("out/{file}")) {
        assert_has(&cut_short.read(&file), &["incomplete: no cut set of up to 1 fault is missing"]);
        assert_has(&whole.read(&file), &["complete: no cut set of any size is missing"]);
        assert!(!whole.read(&file).contains("incomplete"), "{file}");
    }
    let undeveloped =
        |scratch: &Scratch| scratch.read("out/fault-trees/ok.svg").contains("undeveloped");
    assert_eq!((undeveloped(&cut_short), undeveloped(&whole)), (true, false));
}

#[test]
fn a_verdict_that_rests_on_an_exposed_assumption_says_so() {
    let design = "node Main(x: int) returns (ok: bool);
                  var y: int;
                  let y = x; assert y >= 0; ok = y >= 0; --%PROPERTY ok;
                  tel";
    let scratch = Scratch::with(design, &one_fault("y"));
    scratch.siv(VERIFY).exits(0);
    for file in ["report.html", "junit.xml", "summary.md", "fmea.csv", "fault-trees/open-psa.xml"] {
        assert_has(
            &scratch.read(&format!("out/{file}")),
            &["rests on the assumption", "F can reach"],
        );
    }
    assert_has(&scratch.read("out/fault-trees/ok.svg"), &["rests on an assumption"]);
    assert_has(&scratch.read("out/report.html"), &["<td class=a>✓*", "✓ met*"]);
}

#[test]
fn junit_fails_what_is_not_met() {
    let junit = verified("triplex", "--mission '1 h'", 1).read("out/junit.xml");
    assert_has(
        &junit,
        &["tests=\"3\" failures=\"1\" errors=\"0\"", "message=\"{V} is not tolerated\""],
    );
}

#[test]
fn a_design_that_fails_without_faults_has_no_tolerated_fault() {
    let design = "node Main(x: int) returns (ok: bool); let ok = x > 0; --%PROPERTY ok;\ntel";
    let scratch = Scratch::with(design, &one_fault("x"));
    scratch.siv(VERIFY).exits(1);
    assert_has(&scratch.read("out/report.html"), &["fails without any fault", "class=\"house\""]);
    assert_eq!(fmea(&scratch, "Requirements broken alone"), ["ok (fails without faults)"]);
}

#[test]
fn faults_without_rates_still_get_a_pack() {
    let scratch = design("triplex");
    scratch.write("f.toml", "fault = [{ name = 'V', target = 'voted.m', kind = 'invert' }]");
    scratch.siv(VERIFY).exits(0);
    assert_has(
        &scratch.read("out/report.html"),
        &["banner unjudged", "1 single point", "not computed"],
    );
    assert_eq!(fmea(&scratch, "Share of the risk: ok"), ["not computed"]);
}

#[test]
fn a_pack_without_faults_claims_nothing_about_them() {
    let scratch = design("triplex");
    scratch.siv("verify d.lus --out out").exits(0);
    let words = ["banner unjudged", "No fault was analysed", "What faults would do"];
    assert_has(&scratch.read("out/report.html"), &words);
}

#[test]
fn the_export_is_the_packs_tree_and_warns_when_it_is_incomplete() {
    let scratch = verified("triplex", "--order 1", 1);
    let export = scratch.siv("export d.lus --faults f.toml --format open-psa --order 1").exits(0);
    assert_eq!(export.stdout, scratch.read("out/fault-trees/open-psa.xml"));
    assert_has(&export.stderr, &["the tree of ok is incomplete"]);
    scratch.siv("export d.lus --format open-psa").refuses(&["no faults", "--faults"]);
}
