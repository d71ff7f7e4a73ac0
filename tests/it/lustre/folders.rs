//! The designs under `tests/data/lustre`. To add a test, drop in a file.
//!
//! Every property must be valid, except those whose name begins with `bad` or follows `-- fails:`.
//! `-- warns:` names a warning's code. In `error/`, `-- error:` gives words of the message, and
//! `-- here` marks its line.

use std::path::PathBuf;

use crate::support::{Outcome, Scratch, project_file};

pub fn designs(folder: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(project_file(&format!("tests/data/lustre/{folder}"))).unwrap();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    assert!(!paths.is_empty());
    paths
}

fn marked<'a>(text: &'a str, mark: &str) -> Vec<&'a str> {
    text.lines().filter_map(|line| line.strip_prefix(mark)).collect()
}

fn verify(path: &PathBuf) -> (String, Outcome) {
    let quoted = shell_words::quote(path.to_str().unwrap());
    let outcome = Scratch::new(&[]).siv(&format!("verify {quoted} --json --timeout 20"));
    (std::fs::read_to_string(path).unwrap(), outcome)
}

fn check(path: &PathBuf) {
    let (text, outcome) = verify(path);
    let (json, fails) = (outcome.json(), marked(&text, "-- fails: "));
    let properties = json["properties"].as_array().unwrap();
    assert!(!properties.is_empty(), "{path:?}");
    let mut failures = 0;
    for property in properties {
        let name = property["name"].as_str().unwrap();
        let is_bad = name.starts_with("bad") || fails.contains(&name);
        assert_eq!(
            property["verdict"],
            if is_bad { "invalid" } else { "valid" },
            "{path:?}: {name}"
        );
        failures += usize::from(is_bad);
    }
    assert_eq!(failures, fails.len() + text.matches("\"bad").count(), "{path:?}");
    for code in marked(&text, "-- warns: ") {
        assert!(outcome.warning_codes().contains(&code.to_owned()), "{path:?}: no {code}");
    }
    outcome.exits(i32::from(failures > 0));
}

fn check_those(test: impl Fn(&str) -> bool) {
    let mut paths = [designs("valid"), designs("invalid")].concat();
    paths.retain(|path| test(path.file_name().unwrap().to_str().unwrap()));
    assert!(!paths.is_empty());
    paths.iter().for_each(check);
}

#[test]
fn each_design_gets_its_verdicts() {
    check_those(|name| !name.starts_with("pitfall_"));
}

macro_rules! pitfalls {
    ($($name:ident)*) => {$(
        #[test]
        fn $name() {
            check_those(|name| name == concat!(stringify!($name), ".lus"));
        }
    )*};
}

pitfalls! {
    pitfall_01_each_unguarded_pre_is_free
    pitfall_02_division_is_euclidean
    pitfall_03_a_zero_divisor_gives_any_value
    pitfall_04_a_range_is_proved_not_assumed
    pitfall_05_an_index_out_of_bounds_gives_any_value
    pitfall_07_an_arrow_binds_loosely
    pitfall_08_a_clocked_call_has_its_own_first_step
    pitfall_09_a_sibling_clock_hides_nothing
    pitfall_14_feedback_through_a_contract
}

#[test]
fn each_error_names_its_line_cause_and_hint() {
    for path in designs("error") {
        let (text, outcome) = verify(&path);
        let line = text.lines().position(|line| line.ends_with("-- here")).unwrap() + 1;
        let place = format!("{}:{line}:", path.file_name().unwrap().to_str().unwrap());
        outcome.refuses(&[marked(&text, "-- error: "), vec![&place, "hint:"]].concat());
    }
}
