//! The clause store. The first two literals of a clause are the watched ones.
//!
//! A clause of two literals lives in the watch lists alone.

use super::Lit;

/// In place of a clause's address: the clause is the watched literal and the blocker.
pub const BINARY: u32 = u32::MAX;
/// A clause is its length, its glue (0 unless it was learnt), and its literals.
const HEADER: usize = 2;

#[derive(Clone, Copy)]
pub struct Watch {
    /// Another literal of the clause. While it is true, the clause needs no visit.
    pub blocker: Lit,
    pub clause: u32,
}

#[derive(Default)]
pub struct Clauses {
    arena: Vec<Lit>,
    /// For each literal, the clauses to visit when it becomes false.
    pub watches: Vec<Vec<Watch>>,
    pub learnt: usize,
}

impl Clauses {
    /// Stores two or more literals, and returns their address.
    pub fn add(&mut self, lits: &[Lit], glue: u32) -> u32 {
        let mut clause = BINARY;
        if lits.len() > 2 {
            clause = self.arena.len() as u32;
            self.arena.extend([Lit(lits.len() as u32), Lit(glue)]);
            self.arena.extend_from_slice(lits);
            self.learnt += usize::from(glue > 0);
        }
        self.watches[lits[0].index()].push(Watch { blocker: lits[1], clause });
        self.watches[lits[1].index()].push(Watch { blocker: lits[0], clause });
        clause
    }

    pub fn words(&self) -> usize {
        self.arena.len() + self.watches.len()
    }

    #[inline]
    pub fn get(&self, clause: u32) -> &[Lit] {
        let at = clause as usize;
        &self.arena[at + HEADER..at + HEADER + self.arena[at].index()]
    }

    #[inline]
    pub fn get_mut(&mut self, clause: u32) -> &mut [Lit] {
        let at = clause as usize;
        let length = self.arena[at].index();
        &mut self.arena[at + HEADER..at + HEADER + length]
    }

    /// Removes what the fixed values satisfy and, past `keep`, the learnt clauses with most glue.
    /// The values must be fully propagated.
    pub fn collect(&mut self, values: &[Option<bool>], keep: usize) {
        let value = |lit: Lit| values[lit.index()];
        for (watches, own) in self.watches.iter_mut().zip(values) {
            watches.retain(|w| w.clause == BINARY && own.is_none() && value(w.blocker).is_none());
        }
        let arena = std::mem::take(&mut self.arena);
        let (mut clauses, mut rest) = (Vec::new(), &arena[..]);
        while let [length, glue, tail @ ..] = rest {
            let lits;
            (lits, rest) = tail.split_at(length.index());
            if lits.iter().all(|&lit| value(lit) != Some(true)) {
                clauses.push((glue.0, lits));
            }
        }
        // Among equals, the newer clause stays.
        clauses.reverse();
        clauses.sort_by_key(|&(glue, _)| glue);
        self.learnt = 0;
        let mut open = Vec::new();
        for (glue, lits) in clauses {
            if glue == 0 || self.learnt < keep {
                open.clear();
                open.extend(lits.iter().filter(|&&lit| value(lit).is_none()));
                self.add(&open, glue);
            }
        }
    }
}
