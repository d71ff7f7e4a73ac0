//! Seeded mutations of good files. No reader may panic on them; see `fuzz/README.md`.

use std::fs;
use std::path::Path;

use fastrand::Rng;
use siv::fuzz;

use super::folders::designs;
use crate::support::{Scratch, project_file};

const ROUNDS: u64 = 200;
const ODD: &[&str] = &[
    "0",
    "-1",
    "1",
    "2",
    "0.5",
    "99999999999999999999",
    "1e999",
    "4294967296",
    "true",
    "\"\"",
    "[]",
    "{}",
    "()",
    "é",
    "\u{1b}",
    "\n",
    "null",
    "pre ",
    "^0",
    "nan",
];

fn mutate(rng: &mut Rng, seeds: &[String]) -> String {
    let pieces = |text: &'_ str| -> Vec<String> {
        let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_' || !byte.is_ascii();
        let chunks = text.as_bytes().chunk_by(|a, b| is_word(a) && is_word(b));
        chunks.map(|chunk| String::from_utf8_lossy(chunk).into_owned()).collect()
    };
    let mut own = pieces(rng.choice(seeds).unwrap());
    let other = pieces(rng.choice(seeds).unwrap());
    let starts_word = |piece: &String| piece.starts_with(char::is_alphanumeric);
    for _ in 0..rng.usize(1..=2) {
        let (at, from) = (rng.usize(..own.len()), rng.usize(..other.len()));
        let word = |pieces: &[String], at| (at..pieces.len()).find(|&i| starts_word(&pieces[i]));
        let near = (at + rng.usize(..60)).saturating_sub(30).min(own.len() - 1);
        // Most changes put one word for another, which gets past the syntax.
        match (rng.u8(..8), word(&own, at), word(&own, near), word(&other, from)) {
            (0..3, Some(at), Some(near), _) => own[at] = own[near].clone(),
            (3, Some(at), _, Some(from)) => own[at].clone_from(&other[from]),
            (4 | 5, Some(at), ..) => own[at] = (*rng.choice(ODD).unwrap()).to_owned(),
            (6, ..) => own[at..].iter_mut().take(rng.usize(1..12)).for_each(String::clear),
            _ => {
                own[at] += &other[from..].iter().take(rng.usize(1..12)).cloned().collect::<String>()
            }
        }
    }
    own.concat()
}

fn survives(target: &str, read: fn(&[u8]) -> bool, seeds: &[String]) {
    if let Some(folder) = std::env::var_os("SIV_FUZZ_SEEDS") {
        let folder = Path::new(&folder).join(target);
        fs::create_dir_all(&folder).unwrap();
        (0..)
            .zip(seeds)
            .for_each(|(n, seed)| fs::write(folder.join(format!("seed{n}")), seed).unwrap());
    }
    assert!(seeds.iter().all(|seed| read(seed.as_bytes())), "a seed of {target} is refused");
    for finding in
        fs::read_dir(project_file(&format!("tests/data/fuzz/{target}"))).into_iter().flatten()
    {
        read(&fs::read(finding.unwrap().path()).unwrap());
    }
    let rounds = std::env::var("SIV_FUZZ_ROUNDS").map_or(ROUNDS, |rounds| rounds.parse().unwrap());
    let mut accepted = 0;
    for round in 0..rounds {
        let text = mutate(&mut Rng::with_seed(round), seeds);
        let outcome = std::panic::catch_unwind(|| read(text.as_bytes()));
        accepted +=
            u64::from(outcome.unwrap_or_else(|_| panic!("{target}, round {round}:\n{text}")));
    }
    assert!(0 < accepted && accepted < rounds, "{target} accepts {accepted} of {rounds}");
}

#[test]
fn designs_survive() {
    let seeds = [designs("valid"), designs("invalid")].concat().into_iter();
    let seeds = seeds.map(|path| fs::read_to_string(path).unwrap());
    survives(
        "lustre",
        fuzz::lustre,
        &Vec::from_iter(seeds.filter(|text| !text.contains("include"))),
    );
}

#[test]
fn fault_files_and_tables_survive() {
    survives("fault_file", fuzz::fault_file, &[fuzz::FAULTS.into()]);
    let list = "Name;Target;Kind;Rate [1/h];Value;By\nF1;a.x;stuck_at;1e-3;3;\nF2;gain;drift;0,5;;2\n;gear;value\n";
    survives("fault_list", fuzz::fault_list, &[list.into()]);
    let table = "step,level,gear,gain,F1,F1.value\n0,1,Low,0.5,false,0\n1,3,High,-2,true,5\n";
    survives("inputs", fuzz::inputs, &[table.into()]);
}

#[test]
fn stored_results_survive() {
    let scratch = Scratch::with(fuzz::DESIGN, fuzz::FAULTS);
    scratch.siv("verify d.lus --faults f.toml --out out --mode compositional").exits(0);
    let files = |folder| -> Vec<String> {
        let mut paths: Vec<_> =
            fs::read_dir(scratch.path(folder)).unwrap().map(|e| e.unwrap().path()).collect();
        paths.sort();
        paths.iter().map(|path| fs::read_to_string(path).unwrap()).collect()
    };
    survives("certificate", fuzz::certificate, &[scratch.read("out/certificate.json")]);
    survives("trace", fuzz::trace, &files("out/traces"));
    survives("interface", fuzz::interface, &files("out/interfaces"));
}
