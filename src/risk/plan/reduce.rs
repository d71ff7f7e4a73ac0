//! Reductions of the memory that change no figure: registers that are constant after step 0, and
//! registers that are never read again once a latch has set.

use crate::model::{Map, Set, Sort, Substitution, System, Term, post_order};

/// The most terms that either search rewrites. Past it the reduction is left out.
const MAX_WORK: usize = 2_000_000;

/// While `latch` has `value`, which it then has for good, `dead` cannot affect the roots.
pub struct Latch {
    pub latch: Term,
    pub value: bool,
    pub dead: Vec<Term>,
}

/// The registers that keep the constant that step 0 gives them. `first` specialises a term to step 0.
pub fn constants(system: &System, first: &mut Substitution) -> Map<Term, Term> {
    let after_start = system.registers.iter().map(|(&var, r)| (var, first.apply(r.next)));
    let mut constants: Map<Term, Term> = after_start.filter(|(_, t)| t.value().is_some()).collect();
    for _ in 0..affordable(system) {
        let mut assumed = Substitution::new(constants.clone());
        let before = constants.len();
        constants.retain(|var, value| assumed.apply(system.registers[var].next) == *value);
        if constants.len() == before {
            return constants;
        }
    }
    Map::default()
}

pub fn latches(system: &System, roots: &[Term]) -> Vec<Latch> {
    let flags = system.registers.iter().filter(|(var, _)| var.sort() == Sort::Bool);
    let candidates = flags.flat_map(|(&var, r)| [(var, r.next, true), (var, r.next, false)]);
    let mut latches = Vec::new();
    for (latch, next, value) in candidates.take(affordable(system)) {
        let mut set = Substitution::new([(latch, Term::bool(value))]);
        if set.apply(next) != Term::bool(value) {
            continue;
        }
        // A root that is the latch itself is read from the state, so it has to stay.
        let roots: Vec<Term> = roots.iter().map(|&root| set.apply(root)).chain([latch]).collect();
        let live = system.substitute(&mut set).slice(roots).registers;
        let dead: Set<Term> =
            system.registers.keys().copied().filter(|var| !live.contains_key(var)).collect();
        if !dead.is_empty() {
            latches.push(Latch { latch, value, dead: dead.into_iter().collect() });
        }
    }
    latches
}

/// How many times the whole system may be rewritten.
fn affordable(system: &System) -> usize {
    MAX_WORK / (post_order(system.terms()).len() + 1)
}
