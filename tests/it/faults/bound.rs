//! The bound against the exact chain, which shares no model of the fault modules with it.

use super::verify;

/// It has no memory, so it fails in exactly the steps in which two faults are active.
const VOTER: &str = "
node Main(demand: bool) returns (ok: bool);
var a, b, c: bool;
let a = true; b = true; c = true; ok = (a and b) or (a and c) or (b and c); --%PROPERTY ok;
tel";

const LASTING: &[&str] = &[
    "rate = '0.02/h'",
    "rate = '0.05/h', repair = '3 h'",
    "rate = '0.03/h', proof_test = '4 h'",
    "rate = '0.04/h', proof_test = '2.5 h', repair = '1 h'",
];
const OTHERS: &[&str] = &[
    "probability = 0.01",
    "probability = 0.05, persistence = 'transient'",
    "rate = '0.1/h', persistence = 'transient'",
    "rate = '0.1/h', repair = '2 h', when = 'a'",
];

/// The bound, and the exact figure.
fn figures(preamble: &str, onsets: [&str; 3]) -> (f64, f64) {
    let fault =
        |(x, onset)| format!("{{ name = '{x}', target = '{x}', kind = 'omission', {onset} }},");
    let faults: String = "abc".chars().zip(onsets).map(fault).collect();
    let outcome = verify(VOTER, &format!("{preamble}\nfault = [{faults}]"), "--order all");
    let risk = &outcome.property("ok")["risk"];
    let figure = |name| risk[name].as_f64().unwrap_or_else(|| panic!("{preamble} {faults} {risk}"));
    (figure("upper_bound"), figure("max"))
}

#[test]
fn the_bound_is_exact_where_the_design_sees_every_change() {
    let cases = [
        ("system = { mission = '11 h' }", [LASTING[0], LASTING[1], LASTING[2]]),
        ("system = { mission = '11 h' }", [LASTING[3], LASTING[2], LASTING[3]]),
        (
            "system = { mission = '11 h', tick = '2 h', timing = 'periodic' }",
            [LASTING[0], LASTING[1], OTHERS[0]],
        ),
    ];
    for (preamble, onsets) in cases {
        let (bound, exact) = figures(preamble, onsets);
        assert!((bound / exact - 1.0).abs() < 1e-7, "{onsets:?}: {bound} {exact}");
    }
}

#[test]
fn the_bound_is_never_below_the_exact_figure() {
    let preambles = [
        "system = { mission = '11 h', tick = '1/h' }",
        "system = { mission = '11 h', tick = '0.5 h', timing = 'periodic' }",
        "system = { mission = '11 h', tick = '5 h' }\nevent = [{ name = 'demand', rate = '2/h' }]",
    ];
    let (mut random, onsets) = (fastrand::Rng::with_seed(3), [LASTING, OTHERS].concat());
    for preamble in preambles.iter().cycle().take(24) {
        let onsets = [(); 3].map(|()| onsets[random.usize(..onsets.len())]);
        let (bound, exact) = figures(preamble, onsets);
        assert!(
            0.0 < exact && exact <= bound * (1.0 + 1e-9),
            "{preamble} {onsets:?}: {bound} {exact}"
        );
    }
}
