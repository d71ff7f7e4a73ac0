//! Cryptographic hashes of terms, for stored formats.

use rustc_hash::FxHashMap;
use sha2::{Digest, Sha256};

use super::{Op, Term, post_order};

/// SHA-256 of each subterm of some roots, by structure alone.
pub struct Digests(FxHashMap<Term, [u8; 32]>);

impl Digests {
    pub fn new(roots: impl IntoIterator<Item = Term>) -> Self {
        let mut known: FxHashMap<Term, [u8; 32]> = FxHashMap::default();
        for term in post_order(roots) {
            let label = match term.op() {
                Op::Var(name) | Op::Apply(name) => name.to_string(),
                Op::Const(value) => value.to_string(),
                _ => String::new(),
            };
            let mut hash = Sha256::new();
            hash.update(format!(
                "{} {} {} {label}",
                term.op().name(),
                term.sort() as u8,
                label.len()
            ));
            term.args().iter().for_each(|arg| hash.update(known[arg]));
            known.insert(term, hash.finalize().into());
        }
        Digests(known)
    }

    /// The hash of one of the roots or their subterms, in hexadecimal.
    pub fn of(&self, term: Term) -> String {
        hex(&self.0[&term])
    }

    /// The hash of some facts, in whatever order they come.
    pub fn of_facts(mut facts: Vec<String>) -> String {
        facts.sort();
        let mut hash = Sha256::new();
        facts.iter().for_each(|fact| hash.update(format!("{} {fact}", fact.len())));
        hex(&hash.finalize())
    }
}

fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .flat_map(|b| [b >> 4, b & 15])
        .filter_map(|d| char::from_digit(d.into(), 16))
        .collect()
}
