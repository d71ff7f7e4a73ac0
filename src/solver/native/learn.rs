//! Conflict analysis: the clause at the first unique implication point, and the failed assumptions.
//!
//! No variable is `seen` between two analyses.

use super::Lit;
use super::cdcl::{Cdcl, Reason};
use super::clauses::BINARY;

/// How far back a literal is traced to show that it is redundant.
const MINIMISE_DEPTH: usize = 12;

impl Cdcl {
    /// Learns from a clause whose literals are all false, and jumps back. False if nothing can hold.
    pub(super) fn learn(&mut self, conflict: Vec<Lit>) -> bool {
        let top = conflict.iter().map(|&lit| self.level(lit)).max().unwrap_or(0);
        if top == 0 {
            return false;
        }
        let mut learnt = self.resolve(conflict, top);
        self.minimise(&mut learnt);
        learnt[1..].sort_unstable_by_key(|&lit| std::cmp::Reverse(self.level(lit)));
        let glue = learnt.chunk_by(|&a, &b| self.level(a) == self.level(b)).count();
        self.backtrack(learnt.get(1).map_or(0, |&lit| self.level(lit)) as usize);
        let reason = match (learnt.len() > 1).then(|| self.clauses.add(&learnt, glue as u32)) {
            None => Reason::Decision,
            Some(BINARY) => Reason::Binary(learnt[1]),
            Some(clause) => Reason::Clause(clause),
        };
        self.assign(learnt[0], reason);
        self.order.decay();
        true
    }

    /// Records the assumptions that made `assumed` false.
    pub(super) fn explain_failure(&mut self, assumed: Lit) {
        self.core.push(assumed);
        self.vars[assumed.var()].seen = self.level(assumed) > 0;
        for index in (0..self.trail.len()).rev() {
            let lit = self.trail[index];
            if self.level(lit) == 0 {
                break;
            }
            if !std::mem::take(&mut self.vars[lit.var()].seen) {
                continue;
            }
            if self.causes(lit).is_empty() {
                self.core.push(lit);
            }
            for index in 0..self.causes(lit).len() {
                let cause = self.causes(lit)[index];
                self.vars[cause.var()].seen = self.level(cause) > 0;
            }
        }
        self.core.sort_unstable();
    }

    /// Resolves until one literal of level `top` is left, which comes first. The others stay `seen`.
    fn resolve(&mut self, mut clause: Vec<Lit>, top: u32) -> Vec<Lit> {
        let (mut learnt, mut open, mut index) = (vec![Lit::FALSE], 0, self.trail.len());
        loop {
            for lit in clause.drain(..) {
                let var = &mut self.vars[lit.var()];
                if var.level > 0 && !std::mem::replace(&mut var.seen, true) {
                    self.order.bump(lit.var());
                    if var.level == top { open += 1 } else { learnt.push(lit) }
                }
            }
            index -= 1;
            while !self.vars[self.trail[index].var()].seen {
                index -= 1;
            }
            let lit = self.trail[index];
            self.vars[lit.var()].seen = false;
            open -= 1;
            if open == 0 {
                learnt[0] = !lit;
                return learnt;
            }
            clause.extend_from_slice(self.causes(lit));
        }
    }

    fn minimise(&mut self, learnt: &mut Vec<Lit>) {
        let mut marked = learnt.clone();
        let levels = learnt.iter().fold(0, |levels, &lit| levels | self.level_bit(lit));
        let first = learnt[0];
        learnt
            .retain(|&lit| lit == first || !self.follows(lit, levels, MINIMISE_DEPTH, &mut marked));
        marked.iter().for_each(|lit| self.vars[lit.var()].seen = false);
    }

    /// Whether the `seen` literals imply the value of this one.
    fn follows(&mut self, lit: Lit, levels: u64, depth: usize, marked: &mut Vec<Lit>) -> bool {
        let count = self.causes(lit).len();
        for index in 0..count {
            let cause = self.causes(lit)[index];
            if self.vars[cause.var()].seen || self.level(cause) == 0 {
                continue;
            }
            let hopeless = depth == 0 || levels & self.level_bit(cause) == 0;
            if hopeless || !self.follows(cause, levels, depth - 1, marked) {
                return false;
            }
            self.vars[cause.var()].seen = true;
            marked.push(cause);
        }
        count > 0
    }

    /// The false literals that forced the value of this one's variable.
    fn causes(&self, lit: Lit) -> &[Lit] {
        match &self.vars[lit.var()].reason {
            Reason::Decision => &[],
            Reason::Binary(other) => std::slice::from_ref(other),
            Reason::Clause(clause) => &self.clauses.get(*clause)[1..],
        }
    }

    fn level(&self, lit: Lit) -> u32 {
        self.vars[lit.var()].level
    }

    fn level_bit(&self, lit: Lit) -> u64 {
        1 << (self.level(lit) % 64)
    }
}
