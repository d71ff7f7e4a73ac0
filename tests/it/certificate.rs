//! Certificates: writing, checking, forging, reusing and merging them.

mod baseline;
mod boundary;
mod checking;
mod forgeries;
mod output;
mod shares;

use serde_json::Value;

use crate::support::{Outcome, Scratch};

/// Real-valued, with a compositional proof. `{A, B}` is its one cut set.
const TANK: (&str, &str) =
    (include_str!("../data/certificate/tank.lus"), include_str!("../data/certificate/tank.toml"));
/// Boolean, with an exact chain that meets the requirement although the bound does not.
const BRAKE: (&str, &str) =
    (include_str!("../data/certificate/brake.lus"), include_str!("../data/certificate/brake.toml"));

/// A design and a fault file, as `d.lus` and `f.toml`, with their pack in `out`.
struct Pack {
    scratch: Scratch,
    certificate: Value,
}

impl Pack {
    fn new((design, faults): (&str, &str), options: &str) -> Pack {
        let scratch = Scratch::with(design, faults);
        let run =
            scratch.siv(&format!("verify d.lus --faults f.toml --out out --timeout 10 {options}"));
        assert_ne!(run.code, 2, "{}", run.stderr);
        let certificate = serde_json::from_str(&scratch.read("out/certificate.json")).unwrap();
        Pack { scratch, certificate }
    }

    fn check(&self, options: &str) -> Outcome {
        self.scratch.siv(&format!("check out/certificate.json d.lus --faults f.toml {options}"))
    }

    /// Checks an edited copy of the certificate, which stays behind as `forged.json`.
    fn forge(&self, options: &str, edit: impl FnOnce(&mut Value)) -> Outcome {
        let mut forged = self.certificate.clone();
        edit(&mut forged);
        assert!(forged != self.certificate, "the edit changed nothing");
        self.scratch.write("forged.json", forged.to_string());
        self.scratch.siv(&format!("check forged.json d.lus --faults f.toml {options}"))
    }

    /// Gives another certificate the hashes and the rates of this one.
    fn adopt(&self, other: &Pack) -> Value {
        let mut forged = other.certificate.clone();
        for part in ["design", "fault_model"] {
            forged[part] = self.certificate[part].clone();
        }
        forged
    }
}

impl Outcome {
    /// Each of the words is on standard output or standard error.
    #[track_caller]
    fn mentions(self, words: &[&str]) -> Outcome {
        let text = format!("{}{}", self.stdout, self.stderr);
        words.iter().for_each(|word| assert!(text.contains(word), "no `{word}` in:\n{text}"));
        self
    }

    #[track_caller]
    fn rejects(self, words: &[&str]) {
        self.exits(1).mentions(words);
    }
}

/// `text` with a change that is known to apply.
#[track_caller]
fn edited(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "no `{from}`");
    text.replacen(from, to, 1)
}

#[track_caller]
fn list(value: &mut Value) -> &mut Vec<Value> {
    value.as_array_mut().unwrap()
}

/// The sets of the property `ok` in the output of `--json`, each with its class.
fn classes(run: &Outcome) -> Vec<(Value, Value)> {
    let mut property = run.property("ok");
    let sets = list(&mut property["fault_sets"]).iter();
    sets.map(|set| (set["faults"].clone(), set["class"].clone())).collect()
}
