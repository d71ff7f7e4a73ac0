//! No assumption may make a fault look tolerated without a word.

use serde_json::json;

use super::{cut_sets, verify};

const WILD: &str = "fault = [{ name = 'F', target = 'reading', kind = 'value' }]";
const EXPOSED: &str = "assumed-under-fault";

/// `Limited` asserts what the property states.
fn design(nodes: &str, equations: &str) -> String {
    format!(
        "node Limited(x: int) returns (y: int); let assert x <= 9; y = x; tel
         {nodes}
         node Main(level: subrange [0, 9] of int; free: int; go: bool) returns (ok: bool);
         var reading, out: int;
         let reading = level; {equations} ok = out <= 9; --%PROPERTY ok; --%MAIN;
         tel"
    )
}

fn is_exposed(outcome: &crate::support::Outcome) -> bool {
    outcome.warning_codes().iter().any(|code| code == EXPOSED)
}

#[test]
fn pitfall_06_a_fault_that_breaks_a_called_assertion_is_not_tolerated() {
    for equations in ["out = Limited(reading);", "out = Limited(0 -> pre (0 -> pre reading));"] {
        let outcome = verify(&design("", equations), WILD, "");
        assert_eq!(cut_sets(&outcome), json!([["F"]]), "{equations}");
        assert!(!is_exposed(&outcome));
    }
}

#[test]
fn pitfall_04_the_range_of_a_faulty_signal_is_not_assumed() {
    let ranged = "node Ranged(x: subrange [0, 9] of int) returns (y: subrange [0, 9] of int); let y = x; tel";
    for target in ["level", "out.x", "out.y"] {
        let faults =
            format!("fault = [{{ name = 'F', target = '{target}', kind = 'offset', by = 1 }}]");
        let outcome = verify(&design(ranged, "out = Ranged(reading);"), &faults, "");
        assert_eq!(cut_sets(&outcome), json!([["F"]]), "{target}");
    }
}

#[test]
fn an_assertion_that_no_fault_reaches_stays() {
    assert_eq!(cut_sets(&verify(&design("", "out = Limited(free);"), WILD, "")), json!([]));
}

#[test]
fn an_assertion_of_the_environment_stays_with_a_warning() {
    let faults = format!("system = {{ environment = ['Limited'] }}\n{WILD}");
    let outcome = verify(&design("", "out = Limited(reading);"), &faults, "");
    assert_eq!(cut_sets(&outcome), json!([]));
    assert!(is_exposed(&outcome));
}

#[test]
fn a_fault_reaches_an_assertion_through_a_node_with_no_body() {
    let opaque = "node imported Opaque(x: int) returns (y: int); (*@contract guarantee y = x; *)";
    let outcome = verify(&design(opaque, "out = Limited(Opaque(reading));"), WILD, "");
    assert_eq!(cut_sets(&outcome), json!([["F"]]));
}

#[test]
fn a_fault_reaches_an_assertion_through_the_plant() {
    let outcome = verify(&design("", "assert free = reading; out = Limited(free);"), WILD, "");
    assert_eq!(cut_sets(&outcome), json!([["F"]]));
    assert!(is_exposed(&outcome));
}

#[test]
fn a_fault_reaches_an_assertion_through_a_choice() {
    let picks = "node Pick(x: int) returns (y: int); let y = any { n: int | n = x }; tel";
    let outcome = verify(&design(picks, "out = Limited(Pick(reading));"), WILD, "");
    assert_eq!(cut_sets(&outcome), json!([["F"]]));
}

#[test]
fn a_fault_does_not_pass_from_one_conjunct_to_another() {
    let equations = "assert reading >= 0 and free >= 0; out = Limited(free);";
    assert_eq!(cut_sets(&verify(&design("", equations), WILD, "")), json!([]));
}

#[test]
fn a_fault_reaches_an_assertion_through_the_guard_of_an_event() {
    let design = design("", "out = Limited(if go then 10 else 0);")
        .replace("out: int;", "out: int; high: bool;")
        .replace("ok = out", "high = reading > 9; ok = out");
    let faults = format!("event = [{{ name = 'go', rate = '1/h', when = 'high' }}]\n{WILD}");
    assert_eq!(cut_sets(&verify(&design, &faults, "")), json!([["F"]]));
}

#[test]
fn a_fault_node_cannot_assume_the_design_away() {
    let faults = "fault = [{ name = 'F', target = 'reading', kind = 'node', node = 'Bent' }]";
    let bent = |assertion: &str| {
        let node = format!(
            "node Bent(x: int; active: bool; d: int) returns (y: int); let assert {assertion}; y = x + 1; tel"
        );
        verify(&design(&node, "out = reading;"), faults, "")
    };
    assert_eq!(cut_sets(&bent("x < 9")), json!([["F"]]));
    assert!(is_exposed(&bent("x < d and d < 9")));
}

#[test]
fn a_distribution_does_not_restrict_a_proof() {
    let faults = "input = [{ name = 'free', uniform = [0, 9] }]";
    assert_eq!(verify(&design("", "out = free;"), faults, "").property("ok")["verdict"], "invalid");
}

#[test]
fn events_come_one_at_a_time_and_only_after_their_guard() {
    let design = "node Main(a, b, open: bool; n: int) returns (ok, never_a, never_b: bool);
        let
          ok = not (a and b) and (a => (false -> pre open)) and (b => (false -> pre n > 0));
          never_a = not a; never_b = not b;
          --%PROPERTY ok; --%PROPERTY never_a; --%PROPERTY never_b;
        tel";
    let faults = "event = [{ name = 'a', rate = '1/h', when = 'open' }, { name = 'b', rate = '1/h', scale = 'n' }]";
    let outcome = verify(design, faults, "");
    assert_eq!(outcome.property("ok")["verdict"], "valid");
    for property in ["never_a", "never_b"] {
        assert_eq!(outcome.property(property)["trace_length"], 2);
    }
}

#[test]
fn the_types_of_a_faults_node_do_not_confine_the_design() {
    let design = "
        node Noisy(x: uint8; active: bool) returns (y: uint8); let y = x; tel
        node Main(a: int16) returns (ok: bool); var s: int16;
        let s = a; ok = s >= (int16 0); --%PROPERTY ok;
        tel";
    let outcome =
        verify(design, "fault = [{ name = 'F', target = 's', kind = 'node', node = 'Noisy' }]", "");
    assert_eq!(outcome.exits(1).property("ok")["verdict"], "invalid");
}

#[test]
fn a_constant_input_is_no_flag_event_or_random_input() {
    let design = "node Main(const f: bool) returns (ok: bool); let ok = true -> (f => pre f); --%PROPERTY ok;\ntel";
    for faults in [
        "fault = [{ name = 'F', target = 'f', kind = 'flag' }]",
        "event = [{ name = 'f', rate = '1/h' }]",
        "input = [{ name = 'f', probability = 0.5 }]",
    ] {
        verify(design, faults, "").refuses(&["f.toml:1", "`const` input"]);
    }
}

#[test]
fn a_restart_does_not_mend_a_drift() {
    let design = "
        node Copy(x: int) returns (y: int); let y = x; tel
        node Main(a: int) returns (ok: bool); var s: int; again: bool;
        let again = true -> not pre again; s = (restart Copy every again)(a); ok = s - a <= 2; --%PROPERTY ok;
        tel";
    let outcome =
        verify(design, "fault = [{ name = 'F', target = 's.x', kind = 'drift', by = 1 }]", "");
    assert_eq!(cut_sets(&outcome), json!([["F"]]));
}

#[test]
fn an_assertion_by_which_a_faults_node_ends_its_runs_is_in_the_certificate() {
    let design = "
        node Ramp(x: int; active: bool; d: subrange [0, 3] of int) returns (y: int); var n: int;
        let n = if active then (0 -> pre n) + 1 else 0; assert d >= n; y = x + n; tel
        node Main(a: int) returns (ok: bool); var s: int;
        let s = a; ok = s - a <= 5; --%PROPERTY ok;
        tel";
    let scratch = crate::support::Scratch::with(
        design,
        "fault = [{ name = 'F', target = 's', kind = 'node', node = 'Ramp' }]",
    );
    assert!(is_exposed(&scratch.siv("verify d.lus --faults f.toml --json")));
    assert!(scratch.read("siv-out/d/certificate.json").contains("assertion of a fault's node"));
}
