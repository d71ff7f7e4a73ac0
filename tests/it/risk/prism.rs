//! The shape of the PRISM export. `scripts/compare_storm.py` checks its figures.

use super::*;

const EXPORT: &str = "export d.lus --faults f.toml --format prism";

#[test]
fn the_hazard_within_the_mission_is_the_first_property() {
    let periodic = "[system]\ntiming = 'periodic'\nmission = '50 ticks'\n";
    for (system, onset, kind, first) in [
        ("[system]\nmission = '2 h'\n", "rate = '1/h'", "ctmc", "P=? [ F<=7200.0 \"hazard\" ];"),
        (periodic, "probability = 0.1", "dtmc", "P=? [ F<=50 \"hazard\" ];"),
    ] {
        let scratch = Scratch::with(FUSE, &(system.to_owned() + &flag("f", onset)));
        let model = scratch.siv(&format!("{EXPORT} --properties p.props")).exits(0).stdout;
        assert!(model.lines().any(|line| line == kind), "{model}");
        assert_eq!(model.lines().find(|line| line.contains("=?")), Some(&*format!("// {first}")));
        assert_eq!(
            scratch.read("p.props").lines().find(|line| !line.starts_with("//")),
            Some(first)
        );
    }
}

#[test]
fn a_name_cannot_leave_its_comment() {
    let fault = "[[fault]]\nname = 'x; endmodule é'\ntarget = 'f'\nkind = 'flag'\nrate = '1/h'";
    let model = Scratch::with(FUSE, fault).siv(&format!("{EXPORT} --mission 1h")).exits(0).stdout;
    let code =
        Vec::from_iter(model.lines().filter(|line| !line.trim().starts_with("//"))).join("\n");
    assert!(code.is_ascii() && !code.contains("; endmodule"), "{model}");
}

#[test]
fn what_prism_cannot_say_is_refused() {
    let tested = Scratch::with(FUSE, &flag("f", "rate = '1/h'\nproof_test = '1 h'"));
    tested.siv(&format!("{EXPORT} --mission 2h")).refuses(&["unsupported", "proof test"]);
    let free = Scratch::with(FUSE, "[system]\ntick = '1 s'\nmission = '1 h'");
    free.siv(EXPORT).refuses(&["unsupported", "adversary", "`f`"]);
}

#[test]
fn a_step_bound_past_32_bits_gets_a_warning() {
    let faults = "[system]\ntiming = 'periodic'\ntick = '15 Hz'\n".to_owned();
    let scratch = Scratch::with(FUSE, &(faults + &flag("f", "rate = '1 FIT'")));
    let stderr = |mission| scratch.siv(&format!("{EXPORT} --mission {mission}")).exits(0).stderr;
    assert!(stderr("1e6h").contains("prism-integer"));
    assert_eq!(stderr("10h"), "");
}
