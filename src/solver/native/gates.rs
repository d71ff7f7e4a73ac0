//! Boolean gates as clauses. Equal gates are built once, and constants are folded away.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Lit;
use super::cdcl::{Cdcl, Kind};

type Lits = SmallVec<[Lit; 4]>;

pub struct Gates {
    pub solver: Cdcl,
    conjunctions: FxHashMap<Lits, Lit>,
    choices: FxHashMap<[Lit; 3], Lit>,
}

impl Gates {
    pub fn new() -> Gates {
        let (conjunctions, choices) = Default::default();
        Gates { solver: Cdcl::new(), conjunctions, choices }
    }

    pub fn input(&mut self) -> Lit {
        self.solver.variable(Kind::Plain, true, [])
    }

    pub fn all(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        let settled = lits.into_iter().map(|lit| self.solver.settled(lit));
        let mut lits: Lits = settled.filter(|&lit| lit != Lit::TRUE).collect();
        lits.sort_unstable();
        lits.dedup();
        match lits[..] {
            [] => return Lit::TRUE,
            [only] | [only @ Lit::FALSE, ..] => return only,
            _ if lits.windows(2).any(|pair| pair[0] == !pair[1]) => return Lit::FALSE,
            _ => {}
        }
        *self.conjunctions.entry(lits).or_insert_with_key(|lits| {
            let out = self.solver.variable(Kind::Plain, true, lits.iter().map(|lit| lit.var()));
            lits.iter().for_each(|&lit| self.solver.define(&[!out, lit]));
            self.solver.define(&lits.iter().map(|&lit| !lit).chain([out]).collect::<Lits>());
            out
        })
    }

    pub fn any(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        !self.all(lits.into_iter().map(|lit| !lit))
    }

    pub fn ite(&mut self, condition: Lit, yes: Lit, no: Lit) -> Lit {
        let [condition, yes, no] = [condition, yes, no].map(|lit| self.solver.settled(lit));
        match () {
            () if !condition.is_positive() => return self.ite(!condition, no, yes),
            () if condition == Lit::TRUE || yes == no => return yes,
            () if !yes.is_positive() => return !self.ite(condition, !yes, !no),
            () if yes == Lit::TRUE || yes == condition => return self.any([condition, no]),
            () if no == Lit::TRUE || no == !condition => return self.any([!condition, yes]),
            () if no == Lit::FALSE || no == condition => return self.all([condition, yes]),
            () => {}
        }
        *self.choices.entry([condition, yes, no]).or_insert_with_key(|operands| {
            let out = self.solver.variable(Kind::Plain, true, operands.map(Lit::var));
            for value in [false, true] {
                let (out, yes, no) = (out.is(value), yes.is(value), no.is(value));
                self.solver.define(&[!condition, !yes, out]);
                self.solver.define(&[condition, !no, out]);
                // Redundant, but it spreads a value on which both branches agree.
                self.solver.define(&[!yes, !no, out]);
            }
            out
        })
    }
}
