//! `siv verify --shard` and `siv merge`.

use serde_json::json;

use super::{Pack, TANK, classes, edited};
use crate::support::{Outcome, Scratch};

/// Three shares, in the folders `1` to `3`.
fn divided() -> Scratch {
    let scratch = Scratch::with(TANK.0, &edited(TANK.1, "max_probability = 1e-3", ""));
    for share in 1..=3 {
        let run =
            scratch.siv(&format!("verify d.lus --faults f.toml --shard {share}/3 --out {share}"));
        assert!([0, 3].contains(&run.code), "{}", run.stderr);
    }
    scratch
}

fn merge(scratch: &Scratch, folders: &[&str]) -> Outcome {
    let files = folders.iter().map(|folder| format!("{folder}/certificate.json "));
    let files = String::from_iter(files);
    scratch.siv(&format!("merge {files} --design d.lus --faults f.toml --out all --json"))
}

fn check(scratch: &Scratch, folder: &str) {
    scratch.siv(&format!("check {folder}/certificate.json d.lus --faults f.toml")).exits(0);
}

#[test]
fn all_shares_give_what_one_run_gives() {
    let scratch = divided();
    let whole = scratch.siv("verify d.lus --faults f.toml --json");
    let merged = merge(&scratch, &["3", "1", "2", "1"]).exits(0);
    assert_eq!(classes(&merged), classes(&whole));
    assert_eq!(merged.property("ok")["cut_sets_complete"], true);
    let bound = |run: &Outcome| run.property("ok")["risk"]["upper_bound"].as_f64().unwrap();
    assert!((bound(&merged) / bound(&whole) - 1.0).abs() < 1e-9);
    ["1", "2", "3", "all"].iter().for_each(|folder| check(&scratch, folder));

    let first = scratch.read("all/certificate.json");
    merge(&scratch, &["1", "2", "3"]).exits(0);
    assert_eq!(scratch.read("all/certificate.json"), first);
}

#[test]
fn a_missing_share_shows_as_unknown() {
    let scratch = divided();
    let merged = merge(&scratch, &["1"]).mentions(&["lacks share 2/3, 3/3"]);
    assert!(classes(&merged).iter().any(|(_, class)| class == "unknown"));
    assert_eq!(merged.property("ok")["cut_sets_complete"], false);
    check(&scratch, "all");

    // The pack so far is a share like any other.
    let merged = merge(&scratch, &["all", "2", "3"]).exits(0);
    assert_eq!(merged.property("ok")["cut_sets"], json!([["A", "B"]]));
    assert!(!merged.warning_codes().contains(&"missing-share".into()));
}

#[test]
fn a_foreign_false_or_damaged_share_is_refused() {
    let pack = Pack::new((&edited(TANK.0, "0.5 * x", "0.6 * x"), TANK.1), "");
    let other = Pack::new(TANK, "");
    for (share, cause) in [
        (other.certificate.to_string(), "another design"),
        (pack.adopt(&other).to_string(), "is false"),
        ("{".into(), "cut short"),
    ] {
        pack.scratch.write("bad/certificate.json", share);
        merge(&pack.scratch, &["out", "bad"]).refuses(&["bad/certificate.json", cause]);
        assert!(!pack.scratch.path("all/certificate.json").exists());
    }
}
