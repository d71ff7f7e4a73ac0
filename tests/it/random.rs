//! Random finite designs with random faults, held against brute force in every mode and order.
//!
//! `SIV_RANDOM_SEEDS=FROM..TO` runs other seeds.

mod design;
mod oracle;

use std::collections::BTreeSet;

use fastrand::Rng;
use serde_json::Value;

use self::design::{Design, Node};
use crate::support::Scratch;

fn seeds(default: u64) -> std::ops::Range<u64> {
    let range = std::env::var("SIV_RANDOM_SEEDS").unwrap_or(format!("0..{default}"));
    let (from, to) = range.split_once("..").unwrap();
    from.parse().unwrap()..to.parse().unwrap()
}

fn mask(names: &Value) -> u8 {
    names
        .as_array()
        .unwrap()
        .iter()
        .map(|name| 1 << name.as_str().unwrap()[1..].parse::<u8>().unwrap())
        .sum()
}

/// Runs `siv verify`, holds every class and cut set against `cuts`, and has the certificate checked.
fn compare(scratch: &Scratch, flags: &str, order: u32, cuts: &[u8]) -> Value {
    let context =
        format!("{flags} --order {order}\n{}\n{}", scratch.read("d.lus"), scratch.read("f.toml"));
    let property = scratch
        .siv(&format!("verify d.lus --faults f.toml --json --timeout 60 --order {order} {flags}"))
        .property("ok");
    assert_eq!(property["verdict"], if cuts == [0] { "invalid" } else { "valid" }, "{context}");
    let sets = property["fault_sets"].as_array().unwrap();
    assert_eq!(sets.len(), if order == 1 { 4 } else { 10 });
    for set in sets {
        let fails = cuts.iter().any(|cut| cut & !mask(&set["faults"]) == 0);
        assert_eq!(
            set["class"],
            if fails { "non-tolerated" } else { "tolerated" },
            "{set} {context}"
        );
    }
    let found: BTreeSet<u8> = property["cut_sets"].as_array().unwrap().iter().map(mask).collect();
    assert_eq!(
        found,
        cuts.iter().copied().filter(|cut| cut.count_ones() <= order).collect(),
        "{context}"
    );
    assert_eq!(property["cut_sets_complete"], true, "{context}");
    let checked = scratch.siv("check siv-out/d/certificate.json d.lus --faults f.toml");
    assert_eq!(checked.code, 0, "{}{}{context}", checked.stdout, checked.stderr);
    property
}

#[test]
fn pitfall_26_every_mode_and_order_agrees_with_brute_force() {
    let (mut tolerant, mut singles, mut pairs, mut composed) = (0, 0, 0, 0);
    for seed in seeds(48) {
        let design = Design::random(&mut Rng::with_seed(seed));
        let cuts = oracle::cut_sets(&design);
        let scratch = Scratch::with(&design.lustre(), &design.toml());
        for (turn, mode) in ["auto", "monolithic", "compositional"].into_iter().enumerate() {
            let order = [2, 4, 1, 2, 3][(seed as usize + turn) % 5];
            let property = compare(&scratch, &format!("--mode {mode}"), order, &cuts);
            for set in property["fault_sets"]
                .as_array()
                .unwrap()
                .iter()
                .filter(|set| set["class"] == "tolerated")
            {
                assert!(
                    mode == "auto" || set["method"] == mode,
                    "seed {seed}: {set} in mode {mode}"
                );
                composed += usize::from(set["method"] == "compositional");
            }
        }
        tolerant +=
            usize::from((0..4).any(|fault| cuts.iter().all(|cut| cut & !(1 << fault) != 0)));
        singles += usize::from(cuts.iter().any(|cut| cut.count_ones() == 1));
        pairs += usize::from(cuts.iter().any(|cut| cut.count_ones() == 2));
    }
    assert!(
        tolerant >= 8 && singles >= 8 && pairs >= 8 && composed > 0,
        "{tolerant} {singles} {pairs} {composed}"
    );
}

#[test]
fn pitfall_15_an_edit_reanalysed_from_a_baseline_agrees_with_brute_force() {
    let mut changed = 0;
    for seed in seeds(24) {
        let mut rng = Rng::with_seed(seed ^ 0xba5e);
        let mut design = Design::random(&mut rng);
        let before = oracle::cut_sets(&design);
        let scratch = Scratch::with(&design.lustre(), &design.toml());
        let mode = ["compositional", "monolithic"][seed as usize % 2];
        compare(&scratch, &format!("--mode {mode}"), 2, &before);

        design.nodes[rng.usize(0..3)] = Node::random(&mut rng);
        scratch.write("d.lus", design.lustre());
        let after = oracle::cut_sets(&design);
        compare(
            &scratch,
            &format!("--mode {mode} --baseline siv-out/d/certificate.json"),
            2,
            &after,
        );
        changed += usize::from(before != after);
    }
    assert!(changed >= 4, "only {changed} edits changed the cut sets");
}
