//! The numbers in the pack.

use sha2::{Digest, Sha256};

use super::*;

/// A, B, C, V and L of the triplex.
const RATES: [f64; 5] = [1e-3, 2e-3, 3e-3, 1e-6, 1e-2];

fn chances(rates: [f64; 5]) -> [f64; 5] {
    rates.map(|rate| -(-rate * 10.0f64).exp_m1())
}

fn top_event([a, b, c, v, _]: [f64; 5]) -> f64 {
    v + (1.0 - v) * (a * b + a * c + b * c - 2.0 * a * b * c)
}

fn sensitivity(scratch: &Scratch, flags: &str) -> Value {
    let outcome = scratch.siv(&format!("{VERIFY} --order all --json {flags}"));
    outcome.property("ok")["risk"]["sensitivity"].clone()
}

#[track_caller]
fn assert_near(found: &Value, expected: f64, tolerance: f64) {
    let found = found.as_f64().unwrap();
    assert!((found - expected).abs() <= tolerance * expected, "{found} is not {expected}");
}

#[test]
fn every_figure_is_the_certificates() {
    let scratch = verified("triplex", "", 1);
    let (certificate, html) = (certificate(&scratch), scratch.read("out/report.html"));
    let property = &certificate["statement"]["properties"][0];
    let shown = |name: &str| between(&html, &format!("data-figure=\"{name}\">"), "<");
    let spelt = |figure: &Value| format!("{:.4e}", figure.as_f64().unwrap());
    let (bound, exact) = (spelt(&property["risk"]["upper_bound"]), &property["risk"]["exact"]);
    assert_eq!(shown("upper-bound"), [bound.as_str()]);
    // On a busy machine `siv verify` does not wait for the chain.
    let exact = Vec::from_iter(exact.get("max").map(spelt));
    assert_eq!(Vec::from_iter(shown("exact").iter().filter_map(|e| e.rsplit(' ').next())), exact);
    assert_has(&scratch.read("out/summary.md"), &[&bound, &exact.concat()]);
    assert_has(&scratch.read("out/fault-trees/ok.svg"), &[&bound]);

    let list = |value: &Value| value.as_array().unwrap().clone();
    let names =
        |set: &Value| Vec::from_iter(list(set).iter().map(|f| f.as_str().unwrap().to_owned()));
    let classification = &property["classification"];
    let cut_sets = list(&classification["cut_sets"]);
    assert_eq!(shown("cut-set"), Vec::from_iter(cut_sets.iter().map(|set| names(set).join(" + "))));

    let rows = between(between(&html, "<tbody>", "</table>")[0], "</th>", "</tr>");
    let cells: Vec<Vec<&str>> = rows.iter().map(|row| between(row, "<td class=", ">")).collect();
    let mut counts = [[0; 3]; 2];
    for set in list(&classification["fault_sets"]) {
        let places =
            Vec::from_iter(names(&set["faults"]).iter().map(|name| "ABCVL".find(name).unwrap()));
        let (cell, count) = match (set["class"].as_str().unwrap(), set["method"].as_str()) {
            ("tolerated", _) => ("t", 0),
            ("non-tolerated", Some("trace")) => ("c", 1),
            ("non-tolerated", _) => ("i", 1),
            _ => ("u", 2),
        };
        counts[places.len() - 1][count] += 1;
        match places[..] {
            [a, b] => assert_eq!([cells[a][b + 1], cells[b][a + 1]], [cell; 2]),
            _ => assert_eq!(cells[places[0]][0], cell),
        }
    }
    assert_eq!(counts, [[4, 1, 0], [3, 7, 0]]);
    assert_eq!(shown("count"), Vec::from_iter(counts.concat().iter().map(i32::to_string)));

    let digest = Sha256::digest(scratch.read("out/certificate.json"));
    let digest: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();
    let hash = |part: &str| certificate[part]["hash"].as_str().unwrap();
    assert_has(&html, &[hash("design"), hash("fault_model"), &digest]);
}

#[test]
fn the_printed_command_checks_the_certificate() {
    let scratch = verified("triplex", "--mission '2 h' --set V.rate=1e-7/h", 1);
    let summary = scratch.read("out/summary.md");
    scratch.write("certificate.json", scratch.read("out/certificate.json"));
    scratch.siv(between(&summary, "    siv ", "\n")[0]).exits(0);
}

#[test]
fn pitfall_18_each_importance_measure_follows_its_printed_formula() {
    let scratch = design("triplex");
    let found = sensitivity(&scratch, "");
    let (p, top) = (chances(RATES), top_event(chances(RATES)));
    assert_near(&found["top_event"], top, 1e-12);
    let in_a_pair = |own: f64, x: f64, y: f64| own * (x + y - x * y);
    let own_sets = [
        in_a_pair(p[0], p[1], p[2]),
        in_a_pair(p[1], p[0], p[2]),
        in_a_pair(p[2], p[0], p[1]),
        p[3],
        0.0,
    ];
    for index in 0..5 {
        let [certain, never] = [1.0, 0.0].map(|chance| {
            top_event(std::array::from_fn(|i| if i == index { chance } else { p[i] }))
        });
        for (measure, expected) in [
            ("birnbaum", certain - never),
            ("fussell_vesely", own_sets[index] / top),
            ("criticality", (top - never) / top),
            ("diagnosis", p[index] * certain / top),
            ("risk_achievement_worth", certain / top),
            ("risk_reduction_worth", top / never),
        ] {
            assert_near(&found["faults"][index][measure], expected, 1e-9);
        }
        let share: f64 = fmea(&scratch, "Share of the risk: ok")[index].parse().unwrap();
        assert_near(&share.into(), own_sets[index] / top, 1e-6);
    }
    let formulas = ["<dt>Fussell-Vesely<dd>P(", "<dt>Diagnosis<dd>", "<dt>Birnbaum<dd>"];
    assert_has(&scratch.read("out/report.html"), &formulas);
}

#[test]
fn a_needed_rate_meets_the_limit_and_a_higher_one_does_not() {
    let scratch = design("triplex");
    let found = sensitivity(&scratch, "");
    let needed = |index: usize| found["faults"][index]["needed_rate_per_hour"].as_f64();
    // B and C alone exceed the limit, so A cannot mend it; nor can V or the lamp.
    assert_eq!([0, 3, 4].map(needed), [None; 3]);
    for (index, name) in [(1, "B"), (2, "C")] {
        let bound = |rate: f64| {
            let outcome =
                scratch.siv(&format!("{VERIFY} --order all --json --set {name}.rate={rate}/h"));
            outcome.property("ok")["risk"]["upper_bound"].as_f64().unwrap()
        };
        let rate = needed(index).unwrap();
        assert!(bound(rate) <= 5e-4 && bound(rate * 1.01) > 5e-4);
    }
    let factor = found["needed_factor"].as_f64().unwrap();
    let scaled = |factor: f64| top_event(chances(RATES.map(|rate| rate * factor)));
    assert!(scaled(factor) <= 5e-4 && scaled(factor * 1.01) > 5e-4);
}

#[test]
fn an_error_factor_gives_the_percentiles_of_its_rate() {
    let scratch = design("triplex");
    assert!(sensitivity(&scratch, "")["uncertainty"].is_null());
    let interval = sensitivity(&scratch, "--set C.error_factor=3")["uncertainty"].clone();
    for (percentile, factor) in [("p05", 1.0 / 3.0), ("median", 1.0), ("p95", 3.0)] {
        let rates = std::array::from_fn(|i| RATES[i] * if i == 2 { factor } else { 1.0 });
        assert_near(&interval[percentile], top_event(chances(rates)), 0.04);
    }
    assert_eq!(sensitivity(&scratch, "--set C.error_factor=3")["uncertainty"], interval);
}

#[test]
fn the_fmea_has_a_row_for_each_fault() {
    let scratch = verified("triplex", "", 1);
    let column = |heading| fmea(&scratch, heading);
    assert_eq!(column("Fault"), ["A", "B", "C", "V", "L"]);
    assert_eq!(column("Component")[2..], ["c (Lane)", "voted (Majority)", "Triplex"]);
    assert_eq!(column("Rate per hour"), ["1e-3", "2e-3", "3e-3", "1e-6", "1e-2"]);
    assert_eq!(column("Requirements broken alone")[2..], ["none found", "ok", "none found"]);
    assert_eq!(column("Partners in cut sets")[2..], ["ok: {A}, {B}", "none found", "none found"]);
    assert_eq!(column("Severity")[2..], ["hazardous", "hazardous", ""]);
}

#[test]
fn a_baseline_shows_what_became_worse() {
    let scratch = verified("triplex", "", 1);
    scratch
        .write("d.lus", scratch.read("d.lus").replace("(a and b) or (a and c) or (b and c)", "a"));
    scratch.siv(&format!("{VERIFY} --baseline out/certificate.json")).exits(1);
    assert_has(
        &scratch.read("out/report.html"),
        &["Regression:", "<td>{A}<td>tolerated", "non-tolerated (worse)"],
    );
    assert_has(
        &scratch.read("out/summary.md"),
        &["ok, {A}: was tolerated, is now non-tolerated (worse)"],
    );
}
