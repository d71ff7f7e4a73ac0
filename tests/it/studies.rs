//! Recomputes the tables of the case studies, straight from their pages.

use serde_json::Value;

use crate::support::{Scratch, project_file};

const HEADER: &str = "| Source | Flags | Figures | Published | Computed | Note |";
/// Marks a row that the quick tests leave out.
const SLOW: char = '†';

/// Each figure is a measure, a property for its probability, or `PROPERTY.FIELD`.
fn compute(example: &Scratch, flags: &str, figures: &str) -> Vec<Value> {
    let figures = figures.split(", ").map(|f| f.split_once('.').unwrap_or((f, "probability")));
    let asks = |fields: &[&str]| figures.clone().any(|(_, field)| fields.contains(&field));
    let faults = example.read("f.toml");
    let is_measure = |name: &str| faults.contains(&format!("[[measure]]\nname = \"{name}\""));
    let from_proofs = asks(&["cut_sets", "run_lengths", "upper_bound"]);
    let mut command = String::from(if from_proofs { "verify --order all" } else { "risk" });
    if !from_proofs {
        for (name, _) in figures.clone() {
            command +=
                &format!(" --{} {name}", if is_measure(name) { "measure" } else { "property" });
        }
        command += if asks(&["mttf_hours"]) { "" } else { " --no-mttf" };
    }
    let json = example.siv(&format!("{command} d.lus --faults f.toml --json {flags}")).json();
    let values = figures.map(|(name, field)| {
        let entries = list(&json[if is_measure(name) { "measures" } else { "properties" }]);
        let entry = entries.iter().find(|entry| entry["name"] == name).unwrap();
        assert!(!from_proofs || entry["cut_sets_complete"] == true, "{flags}: {name}");
        match field {
            _ if entry["infinite"] == true => "inf".into(),
            _ if is_measure(name) => entry["value"].clone(),
            "cut_sets" => entry[field].clone(),
            "run_lengths" => {
                list(&entry["runs"]).iter().map(|r| r["trace_length"].clone()).collect()
            }
            _ => entry["risk"][field].clone(),
        }
    });
    values.flat_map(|value| list(&value).to_vec()).collect()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

/// The order of the sets, and of their members, does not count.
fn same_sets(written: &[&str], found: &[Value]) -> bool {
    fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
        let mut items: Vec<T> = items.collect();
        items.sort();
        items
    }
    let written = written.iter().map(|set| sorted(set.trim_matches(['{', '}']).split(' ')));
    let found = found.iter().map(|set| sorted(list(set).iter().filter_map(Value::as_str)));
    sorted(written) == sorted(found)
}

fn same_number(written: &str, found: &Value) -> bool {
    let digits = written.split('e').next().unwrap().bytes().filter(u8::is_ascii_digit).count();
    let tolerance = if digits > 6 { 1e-6 } else { 1e-5 };
    let number: f64 = written.parse().unwrap();
    found == written || found.as_f64().is_some_and(|x| (x - number).abs() <= tolerance * x)
}

fn recompute(page: &str, example: &str, slow: bool) {
    let text = std::fs::read_to_string(project_file(&format!("docs/{page}.md"))).unwrap();
    let rows = text.lines().skip_while(|&line| line != HEADER).skip(2);
    let rows =
        rows.take_while(|line| line.starts_with('|')).filter(|row| row.contains(SLOW) == slow);
    let (example, mut checked, mut wrong) = (Scratch::example(example, example), 0, Vec::new());
    for row in rows {
        let cells: Vec<&str> = row.split('|').map(|cell| cell.trim().trim_matches('`')).collect();
        let [_, _, flags, figures, _, computed, _, _] = cells[..] else { panic!("bad row {row}") };
        let found = compute(&example, flags, figures);
        let written: Vec<&str> = computed.split(", ").collect();
        let agrees = match computed.starts_with('{') {
            true => same_sets(&written, &found),
            false => written.iter().zip(&found).all(|(written, found)| same_number(written, found)),
        };
        if !agrees || written.len() != found.len() {
            wrong.push(format!("{row}\n  gives {}", Value::from(found)));
        }
        checked += 1;
    }
    assert!(checked > 0 && wrong.is_empty(), "of {checked} rows:\n{}", wrong.join("\n"));
}

#[test]
fn press() {
    recompute("studies/press", "press", false);
}

#[test]
#[ignore = "takes minutes"]
fn press_in_full() {
    recompute("studies/press", "press", true);
}

#[test]
fn height_control() {
    recompute("studies/height_control", "height_control", false);
}

#[test]
#[ignore = "takes minutes"]
fn height_control_in_full() {
    recompute("studies/height_control", "height_control", true);
}

#[test]
fn pneumatic() {
    recompute("studies/pneumatic", "pneumatic", false);
}

#[test]
fn rail() {
    recompute("studies/rail", "rail", false);
}

#[test]
fn fuel() {
    recompute("studies/fuel", "fuel", false);
}

#[test]
fn voting() {
    recompute("iec61508", "voting", false);
}

/// The simplified formulas of IEC 61508-6, annex B, in hours.
#[test]
fn voted_groups_agree_with_the_simplified_formulas() {
    let (undetected, detected, interval, repair) = (5e-8, 4.5e-7, 8760.0, 8.0);
    let down_time = |part: f64| 0.1 * (interval / part + repair) + 0.9 * repair;
    let example = Scratch::example("voting", "voting");
    for (needed, channels, pairs) in [(1, 1, 0.0), (1, 2, 2.0), (2, 3, 6.0)] {
        for beta in [0.0, 0.1] {
            let own = (1.0 - beta / 2.0) * detected + (1.0 - beta) * undetected;
            let (common, common_seen) = if channels == 1 { (1.0, 1.0) } else { (beta, beta / 2.0) };
            let pfd = pairs * own * own * down_time(2.0) * down_time(3.0)
                + common_seen * detected * repair
                + common * undetected * (interval / 2.0 + repair);
            let pfh =
                pairs * own * (1.0 - beta) * undetected * down_time(2.0) + common * undetected;
            let flags = format!(
                "--set NEEDED={needed} --set CHANNELS={channels} --set PT.beta={beta} \
                 --set PT.beta_detected={beta}/2"
            );
            // The formulas for PFH take a detected failure to bring the safe state.
            let tripping = format!("{flags} --set 'PT.detected={{kind=\"commission\"}}'");
            for (flags, name, formula) in [(flags, "PFDavg", pfd), (tripping, "PFH", pfh)] {
                let found = compute(&example, &flags, name)[0].as_f64().unwrap();
                assert!((found / formula - 1.0).abs() < 0.03, "{flags}: {name} {found} {formula}");
            }
        }
    }
}
