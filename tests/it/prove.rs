//! The prover, on Lustre text.

use crate::support::Scratch;

const TECHNIQUES: &str =
    "bmc simulation induction invariants ic3 slicing merging pruning native trimming";

/// Parts move from a tray through a machine into a box, as long as the environment behaves.
const LINE: &str = "
node line(load, unload: bool; parts: int) returns (conserved, small, twin: bool);
var total, tray, machine, box: int; sane, takes, gives: bool;
let
  sane = (parts >= 0 and not (load and unload)) and (true -> pre sane);
  total = parts -> pre total;
  takes = load and pre tray > 0;
  gives = unload and pre machine > 0;
  tray = parts -> if takes then pre tray - 1 else pre tray;
  machine = 0 -> if takes then pre machine + 1 else if gives then pre machine - 1 else pre machine;
  box = 0 -> if gives then pre box + 1 else pre box;
  conserved = sane => box <= total;
  small = sane => box < 4;
  twin = sane => box <= total;
  --%PROPERTY conserved;
  --%PROPERTY small;
  --%PROPERTY twin;
tel";

#[test]
fn pitfall_16_each_technique_can_be_switched_off() {
    let scratch = Scratch::new(&[("d.lus", LINE)]);
    for technique in TECHNIQUES.split(' ') {
        let outcome = scratch
            .siv(&format!("verify d.lus --json --timeout 30 --without {technique}"))
            .exits(1);
        for (name, verdict) in [("conserved", "valid"), ("small", "invalid"), ("twin", "valid")] {
            assert_eq!(outcome.property(name)["verdict"], verdict, "{name} without {technique}");
        }
    }
}

#[test]
fn a_failure_two_thousand_steps_deep_is_found() {
    let design = "
        node watchdog(kick, armed: bool) returns (ok: bool);
        var left: int;
        let
          left = 2000 -> if kick or not armed then 2000 else pre left - 1;
          ok = left > 0;
          --%PROPERTY ok;
        tel";
    let outcome =
        Scratch::new(&[("d.lus", design)]).siv("verify d.lus --json --timeout 30").exits(1);
    assert!(outcome.property("ok")["trace_length"].as_u64() > Some(2000));
}

#[test]
fn a_question_past_any_solver_ends_as_unknown() {
    let design = "
        node cubes(x, y, z: int) returns (ok: bool);
        let
          ok = x > 0 and y > 0 => x * x * x + y * y * y <> z * z * z;
          --%PROPERTY ok;
        tel";
    let outcome =
        Scratch::new(&[("d.lus", design)]).siv("verify d.lus --json --timeout 0.5").exits(3);
    assert_eq!(outcome.property("ok")["verdict"], "unknown");
}
