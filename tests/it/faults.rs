//! The fault file as a user meets it.

mod assumptions;
mod bound;
mod refusals;
mod sheets;

use serde_json::{Value, json};

use crate::support::{Outcome, Scratch, project_file};

/// Two lanes, of which one is enough.
const DUPLEX: &str = "
type Gear = enum { Park, Drive };
node Lane(x: int; on: bool) returns (y: int); let y = x; tel
node Main(x: subrange [0, 9] of int; on: bool; gear: Gear) returns (ok: bool);
var a, b: int;
let a = Lane(x, on); b = Lane(x, on); ok = a = x or b = x; --%PROPERTY ok;
tel";

const PAIR: &str = "
system = { mission = '1 h' }
fault = [{ name = 'A', target = 'a.x', kind = 'value', rate = '0.1/h' },
         { name = 'B', target = 'b.x', kind = 'value', rate = '0.3/h' }]
";

fn verify(design: &str, faults: &str, flags: &str) -> Outcome {
    Scratch::with(design, faults).siv(&format!("verify d.lus --faults f.toml --json {flags}"))
}

fn cut_sets(outcome: &Outcome) -> Value {
    let property = outcome.property("ok");
    assert_eq!(property["cut_sets_complete"], true);
    property["cut_sets"].clone()
}

#[track_caller]
fn assert_bound(outcome: &Outcome, expected: f64) {
    let found = outcome.property("ok")["risk"]["upper_bound"].as_f64().unwrap();
    assert!((found - expected).abs() < 1e-9 * expected, "{found} is not {expected}");
}

fn within(hazard: f64) -> f64 {
    -(-hazard).exp_m1()
}

#[test]
fn a_setting_wins_over_a_preset_and_a_preset_over_a_parameter() {
    let faults = PAIR.replace("'0.1/h'", "'twice'").replace("'0.3/h'", "'other'")
        + "[parameters]\ngrade = 'plain'\nbase = '0.05/h'\ntwice = '2 * base'\nother = '0.3/h'
           [presets.grade]\nplain = {}\ngood = { base = '0.01/h', other = '0.02/h' }";
    let cases = [
        ("", 0.1, 0.3),
        ("--set grade=good", 0.02, 0.02),
        ("--set other=1/h --set grade=good", 0.02, 1.0),
        ("--set 'A.rate=24 per day' --mission 30min", 0.5, 0.15),
        ("--set system.mission=2h", 0.2, 0.6),
    ];
    for (flags, a, b) in cases {
        assert_bound(&verify(DUPLEX, &faults, flags), within(a) * within(b));
    }
    verify(DUPLEX, &faults, "--set grade=goud").refuses(&["goud", "`good`"]);
    verify(DUPLEX, &faults, "--set C.rate=1/h").refuses(&["no entry `C`"]);
    verify(DUPLEX, &faults, "--set A.rte=1/h").refuses(&["--set", "`rate`"]);
    verify(DUPLEX, &faults, "--set requirement.ok.tolerate=2").exits(1);
}

#[test]
fn a_common_cause_is_a_cut_set_and_keeps_each_total_rate() {
    let faults =
        format!("{PAIR}common_cause = [{{ name = 'C', faults = ['A', 'B'], beta = 0.1 }}]");
    for (flags, a, b) in [("", 0.09, 0.29), ("--set C.additional=true", 0.1, 0.3)] {
        let outcome = verify(DUPLEX, &faults, flags);
        assert_eq!(cut_sets(&outcome), json!([["C"], ["A", "B"]]));
        assert_bound(&outcome, 1.0 - (1.0 - within(0.01)) * (1.0 - within(a) * within(b)));
    }
}

#[test]
fn channels_expand_into_a_fault_for_each_way_to_fail() {
    let faults = "system = { mission = '1 h' }
        [[channels]]
        name = 'L'
        targets = ['a.x', 'b.x']
        dangerous = { kind = 'value' }
        detected = { kind = 'offset', by = 0 }
        dangerous_rate = '1/h'
        coverage = '60%'
        proof_test_coverage = 0.75
        beta = 0.1
        beta_detected = 0";
    let outcome = verify(DUPLEX, faults, "--order all");
    let pairs = [["L1_DU", "L2_DU"], ["L1_DU", "L2_DN"], ["L2_DU", "L1_DN"], ["L1_DN", "L2_DN"]];
    let singles = [json!(["L_CC_DU"]), json!(["L_CC_DN"])].into_iter();
    assert_eq!(cut_sets(&outcome), singles.chain(pairs.map(|pair| json!(pair))).collect::<Value>());
    assert_bound(&outcome, 1.0 - (1.0 - within(0.04)) * (1.0 - within(0.36).powi(2)));
}

/// Fails only if `x` is first zeroed and then raised by one.
const STACKED: &str = "node Main(i: bool) returns (ok: bool); var x, y: int;
let x = 5; y = 5; ok = x <> 1; --%PROPERTY ok;\ntel";
const BIAS: &str = "[[fault]]\nname = 'bias'\ntarget = 'x'\nkind = 'offset'\nby = 1\n";

#[test]
fn channels_act_at_their_place_in_the_file() {
    let channels = "[[channels]]\nname = 'L'\ntargets = ['x']\n";
    let before = verify(STACKED, &format!("{channels}{BIAS}"), "");
    assert_eq!(cut_sets(&before), json!([["L1_DU", "bias"]]));
    assert_eq!(cut_sets(&verify(STACKED, &format!("{BIAS}{channels}"), "")), json!([]));
}

#[test]
fn a_common_cause_acts_at_the_place_of_each_member() {
    let zero = |x| format!("[[fault]]\nname = '{x}0'\ntarget = '{x}'\nkind = 'omission'\n");
    let group = "[[common_cause]]\nname = 'C'\nfaults = ['x0', 'y0']\nbeta = 0.1";
    let scratch = Scratch::with(STACKED, &format!("{}{}{BIAS}{group}", zero("x"), zero("y")));
    for mode in ["monolithic", "compositional"] {
        let outcome =
            scratch.siv(&format!("verify d.lus --faults f.toml --json --mode {mode} --out o"));
        assert_eq!(cut_sets(&outcome), json!([["x0", "bias"], ["bias", "C"]]));
        scratch.siv("check o/certificate.json d.lus --faults f.toml").exits(0);
    }
}

#[test]
fn a_channel_that_fails_twice_over_stays_failed() {
    let design = "node Main(i: bool) returns (ok: bool); var a, b: bool;
        let a = true; b = true; ok = a or b; --%PROPERTY ok;\ntel";
    let group = "fault = [{ name = 'A', target = 'a', kind = 'invert', rate = '1/h' },
                          { name = 'B', target = 'b', kind = 'invert', rate = '1/h' }]
        common_cause = [{ name = 'C', faults = ['A', 'B'], beta = 0.5 }]";
    let channels = "[[channels]]\nname = 'L'\ntargets = ['a', 'b']\ndangerous_rate = '1/h'
        dangerous = { kind = 'invert' }\ncoverage = 0.6\nbeta = 0.5";
    for faults in [group, channels] {
        let flags = "--json --mission 1h";
        let outcome =
            Scratch::with(design, faults).siv(&format!("risk d.lus --faults f.toml {flags}"));
        let found = outcome.property("ok")["risk"]["probability"].as_f64().unwrap();
        let expected = 1.0 - (1.0 - within(0.5)) * (1.0 - within(0.5).powi(2));
        assert!((found - expected).abs() < 1e-7, "{found} is not {expected}");
    }
}

#[test]
fn periodic_timing_never_gives_a_risk_that_no_step_could_see() {
    let faults = "system = { tick = '1 h', timing = 'periodic', mission = '9 h' }
        requirement = [{ property = 'ok', max_probability = 1e-9 }]
        fault = [{ name = 'F', target = 'ok', kind = 'omission', rate = '1/h', proof_test = '1 h' }]";
    verify(STACKED, faults, "").exits(3);
    let risk = Scratch::with(STACKED, faults).siv("risk d.lus --faults f.toml");
    risk.refuses(&["a test in every step", "`repair`"]);
    verify(STACKED, faults, "--mission '0 ticks'").refuses(&["holds no step"]);
}

#[test]
fn an_empty_fault_file_gets_a_warning() {
    assert_eq!(verify(DUPLEX, "", "").warning_codes(), ["no-faults"]);
}

#[test]
fn names_that_differ_only_in_odd_characters_are_different_faults() {
    let faults = PAIR.replace("'A'", "'a/b@1'").replace("'B'", "'a%2Fb%401'");
    assert_eq!(cut_sets(&verify(DUPLEX, &faults, "")), json!([["a/b@1", "a%2Fb%401"]]));
}

#[test]
fn what_init_writes_verifies_with_no_editing_and_holds_no_rate() {
    let scratch = Scratch::with(DUPLEX, "");
    scratch.siv("init d.lus --out f.toml").refuses(&["f.toml", "exists"]);
    scratch.siv("init d.lus --out new.toml").exits(0);
    assert_eq!(scratch.siv("init d.lus").exits(0).stdout, scratch.read("new.toml"));
    let outcome = scratch.siv("verify d.lus --faults new.toml --json").exits(0);
    let cut_sets = cut_sets(&outcome);
    assert_eq!(
        (cut_sets.as_array().unwrap().len(), &cut_sets[0]),
        (4, &json!(["a_x_wrong", "b_x_wrong"]))
    );
    assert!(outcome.property("ok")["risk"]["upper_bound"].is_null());
}

#[test]
fn examples_writes_every_bundled_file_and_overwrites_none() {
    let scratch = Scratch::new(&[]);
    scratch.siv("examples out").exits(0);
    for folder in ["lustre-examples", "faults"] {
        for file in std::fs::read_dir(project_file(folder)).unwrap().map(Result::unwrap) {
            let copy = scratch.read(&format!("out/{folder}/{}", file.file_name().display()));
            assert_eq!(copy, std::fs::read_to_string(file.path()).unwrap());
        }
    }
    scratch.siv("examples out").exits(0);
    scratch.write("out/faults/rail.toml", "# mine");
    scratch.siv("examples out").refuses(&["rail.toml"]);
    assert_eq!(scratch.read("out/faults/rail.toml"), "# mine");
}

#[test]
fn the_samples_of_version_1_keep_their_meaning() {
    let sample = |name: &str| {
        std::fs::read_to_string(project_file(&format!("tests/data/faults/{name}"))).unwrap()
    };
    for name in ["version1.toml", "version1.csv"] {
        let scratch = Scratch::new(&[("d.lus", &sample("design.lus")), (name, &sample(name))]);
        let outcome =
            scratch.siv(&format!("verify d.lus --faults {name} --json --order all --mission 1h"));
        assert_eq!(cut_sets(&outcome), json!([["A", "B"]]));
        assert_bound(&outcome, within(0.1) * within(0.3));
    }
}
