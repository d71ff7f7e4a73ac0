//! Merges registers that are always equal, and removes those that are constant.
//!
//! Lustre's `pre` has no value in step 0, so most equalities hold only after it. Each term is
//! therefore split into what it is in the first step and what it is later. Registers are grouped by
//! their first next value, and groups are split until the members' later next values agree too.
//! The [`Merger::facts`] are inductive together, and under them a rewritten term equals the original.

use crate::budget::Budget;
use crate::model::{Map, Register, Substitution, System, Term};

/// A long shift register takes one round for each stage. Past this, only the obvious is merged.
const MAX_ROUNDS: usize = 16;

#[derive(Default)]
pub struct Merger {
    /// True in step 0 only.
    first: Option<Term>,
    in_first: Substitution,
    in_later: Substitution,
    /// Each merged register, and the register or constant that it equals after step 0.
    merged: Map<Term, Term>,
    pub facts: Vec<Term>,
}

/// The literal of a register that is true in step 0 only.
fn first_flag((&var, register): (&Term, &Register)) -> Option<Term> {
    match (register.init?, register.next) {
        (init, next) if init.is_true() && next.is_false() => Some(var),
        (init, next) if init.is_false() && next.is_true() => Some(!var),
        _ => None,
    }
}

/// False in step 0 and true after it; or just true, if no register tells.
pub fn later(system: &System) -> Term {
    system.registers.iter().find_map(first_flag).map_or(Term::bool(true), |first| !first)
}

impl Merger {
    /// The `kept` registers are never merged away.
    pub fn new(system: &System, kept: &[Term], budget: &Budget) -> Merger {
        let first = system.registers.iter().find_map(first_flag);
        let inits = system.registers.iter().filter_map(|(&var, r)| Some((var, r.init?)));
        let mut in_first = Substitution::new(inits.clone());
        let mut order: Vec<Term> = system.registers.keys().copied().collect();
        order.sort_by_key(|var| !kept.contains(var));
        let start = |var: &Term| match first {
            Some(_) => in_first.apply(system.registers[var].next),
            None => system.registers[var].init.unwrap_or(*var),
        };
        let starts: Vec<Term> = order.iter().map(start).collect();
        let mut merged = refine(system, &order, starts, first.is_some(), budget);
        merged.retain(|var, leader| var != leader && !kept.contains(var));

        let mut facts = Vec::new();
        if let Some(first) = first {
            facts.extend(inits.map(|(var, init)| first.implies(var.equals(init))));
        }
        let later = later(system);
        facts.extend(merged.iter().map(|(&var, &leader)| later.implies(var.equals(leader))));
        facts.retain(|fact| !fact.is_true());
        let in_later = Substitution::new(merged.iter().map(|(&var, &leader)| (var, leader)));
        merged.retain(|&var, _| first != Some(var) && first.map(|first| !first) != Some(var));
        Merger { first, in_first, in_later, merged, facts }
    }

    pub fn rewrite(&mut self, term: Term) -> Term {
        let later = self.in_later.apply(term);
        self.first.map_or(later, |first| first.ite(self.in_first.apply(term), later))
    }

    /// A merged register that has no initial value becomes an input, which only step 0 reads.
    pub fn system(&mut self, system: &System) -> System {
        let constraints = system.constraints.iter().map(|&term| self.rewrite(term)).collect();
        let mut registers = system.registers.clone();
        registers.retain(|var, _| !self.merged.contains_key(var));
        registers.values_mut().for_each(|register| register.next = self.rewrite(register.next));
        System { registers, constraints }
    }
}

/// For each register, the constant or the first register that it equals.
fn refine(
    system: &System,
    order: &[Term],
    starts: Vec<Term>,
    after_first: bool,
    budget: &Budget,
) -> Map<Term, Term> {
    // Registers with the same key form a group. A key that is one constant twice stands for it.
    let leaders = |keys: Vec<(Term, Term)>| -> Map<Term, Term> {
        let mut groups = Map::default();
        let lead = |(&var, key): (&Term, (Term, Term))| match key {
            (value, next) if value == next && value.value().is_some() => (var, value),
            key => (var, *groups.entry(key).or_insert(var)),
        };
        order.iter().zip(keys).map(lead).collect()
    };
    let mut groups = leaders(starts.iter().map(|&start| (start, start)).collect());
    for _ in (0..MAX_ROUNDS).take_while(|_| budget.check().is_ok()) {
        let mut merging = Substitution::new(groups.iter().map(|(&var, &leader)| (var, leader)));
        let keys =
            groups.iter().map(|(var, &own)| (own, merging.apply(system.registers[var].next)));
        let refined = leaders(keys.collect());
        if refined == groups {
            return groups;
        }
        groups = refined;
    }
    let nexts = order.iter().map(|var| system.registers[var].next);
    leaders(
        nexts
            .zip(starts)
            .map(|(next, start)| (if after_first { next } else { start }, next))
            .collect(),
    )
}
