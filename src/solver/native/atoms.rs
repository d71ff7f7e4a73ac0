//! Ties Boolean variables to bounds of the simplex, and makes integers whole by branching.
//!
//! An atom says that a sum is at most a limit. Sums are kept in one normal form, so all comparisons of
//! the same sum share a ladder of atoms, along which a value spreads with no clauses.

use rustc_hash::FxHashMap;

use super::Lit;
use super::cdcl::{Cdcl, Kind, Reason};
use super::simplex::{Bound, Point, Simplex};
use crate::solver::linear::Linear;
use crate::solver::ratio::{Ratio, out_of_reach};

/// Branching on unbounded integers need not end. Z3 takes over after this many in one query.
const MAX_BRANCHES: usize = 3000;
/// Plain branches come first, since cuts make the numbers grow.
const BRANCHES_BEFORE_CUTS: usize = 4;

#[derive(Default)]
pub struct Arithmetic {
    pub simplex: Simplex,
    sums: FxHashMap<Linear, usize>,
    /// For each variable of the simplex, its atoms by rising limit.
    ladders: Vec<Vec<(Point, Lit)>>,
    atoms: Vec<(usize, Point)>,
    /// For each unknown, the Boolean variable that stands for it in the cone.
    anchors: FxHashMap<usize, usize>,
    pub branches: usize,
}

impl Cdcl {
    /// A new unknown. `define` gives the variables on which its value depends.
    pub fn unknown(
        &mut self,
        integer: bool,
        define: impl FnOnce(&mut Cdcl, usize) -> Vec<usize>,
    ) -> usize {
        let unknown = self.arithmetic.simplex.add_unknown(integer);
        self.arithmetic.ladders.push(Vec::new());
        let anchor = self.variable(Kind::Anchor(unknown as u32), false, []);
        self.arithmetic.anchors.insert(unknown, anchor.var());
        // Each atom on the unknown leads to the anchor, and so to the whole definition.
        let operands = define(self, unknown);
        self.cone.set_operands(anchor.var(), operands);
        unknown
    }

    /// `sum <= 0`, or `sum < 0`.
    pub fn compare(&mut self, sum: Linear, strict: bool) -> Lit {
        let lit = self.consequence(sum, strict);
        self.vars[lit.var()].decidable = true;
        lit
    }

    /// Like [`Cdcl::compare`], for an atom that is only ever implied, and so needs no decision.
    pub fn consequence(&mut self, sum: Linear, strict: bool) -> Lit {
        let Some(&(_, leading)) = sum.parts.first() else {
            return Lit::TRUE.is(sum.constant < Ratio::ZERO || (sum.constant.is_zero() && !strict));
        };
        if !leading.is_positive() {
            return !self.consequence(sum.times(-Ratio::ONE), !strict);
        }
        let mut sum = sum.primitive();
        let limit = -std::mem::take(&mut sum.constant);
        let var = self.arithmetic.variable_for(&sum);
        let limit = match (self.arithmetic.simplex.is_integer(var), strict) {
            (true, true) => Point { real: limit.ceil() - Ratio::ONE, tiny: Ratio::ZERO },
            (true, false) => Point { real: limit.floor(), tiny: Ratio::ZERO },
            (false, _) => Point { real: limit, tiny: -Ratio::truth(strict) },
        };
        let ladder = &self.arithmetic.ladders[var];
        let rung = match ladder.binary_search_by_key(&limit, |rung| rung.0) {
            Ok(rung) => return ladder[rung].1,
            Err(rung) => rung,
        };
        let anchors: Vec<usize> = sum.variables().map(|x| self.arithmetic.anchors[&x]).collect();
        let lit = self.variable(Kind::Atom(self.arithmetic.atoms.len() as u32), false, anchors);
        self.arithmetic.atoms.push((var, limit));
        self.arithmetic.ladders[var].insert(rung, (limit, lit));
        lit
    }

    /// After a satisfiable query: the value of a sum of unknowns.
    pub fn number(&self, sum: &Linear, epsilon: Ratio) -> Ratio {
        let simplex = &self.arithmetic.simplex;
        sum.evaluate(|x| {
            let Point { real, tiny } = simplex.value(x);
            // An integer outside the cone may have been left with a fraction.
            if simplex.is_integer(x) { real.floor() } else { real + tiny * epsilon }
        })
    }

    /// Whether the simplex's present values meet the atom. Deciding that way costs no pivot.
    pub(super) fn atom_holds(&self, atom: u32) -> bool {
        let (var, limit) = self.arithmetic.atoms[atom as usize];
        self.arithmetic.simplex.value(var) <= limit
    }

    /// Passes a true literal of an atom on to the simplex, and to the weaker atoms of its ladder.
    pub(super) fn assert_atom(&mut self, atom: u32, lit: Lit) -> Result<(), Vec<Lit>> {
        let (var, limit) = self.arithmetic.atoms[atom as usize];
        let (simplex, upper) = (&mut self.arithmetic.simplex, lit.is_positive());
        let at = match (upper, simplex.is_integer(var)) {
            (true, _) => limit,
            (false, true) => Point { real: limit.real + Ratio::ONE, ..limit },
            (false, false) => Point { tiny: limit.tiny + Ratio::ONE, ..limit },
        };
        if simplex.bound(var, upper).is_some_and(|known| !known.at.exceeds(at, upper)) {
            return Ok(());
        }
        if let Some(opposite) = simplex.bound(var, !upper).filter(|b| b.at.exceeds(at, upper)) {
            return Err(vec![!lit, !opposite.reason]);
        }
        let former = simplex.bound(var, upper).map(|bound| bound.reason);
        simplex.tighten(var, upper, Bound { at, reason: lit });
        let mut rung = self.arithmetic.ladders[var].partition_point(|rung| rung.0 < limit);
        loop {
            rung = if upper { rung + 1 } else { rung.wrapping_sub(1) };
            let weaker = self.arithmetic.ladders[var].get(rung).map(|rung| rung.1.is(upper));
            let Some(weaker) = weaker.filter(|&weaker| Some(weaker) != former) else {
                return Ok(());
            };
            if self.value(weaker).is_none() && self.matters(weaker) {
                self.assign(weaker, Reason::Binary(!lit));
            }
        }
    }

    /// A literal to decide on, if an integer of the cone has a fraction.
    pub(super) fn branch(&mut self) -> Option<Lit> {
        let simplex = &self.arithmetic.simplex;
        let is_whole = |value: Point| value.real.is_int() && value.tiny.is_zero();
        let fractional: Vec<usize> = (self.cone.members().iter())
            .filter_map(|&var| match self.vars[var as usize].kind {
                Kind::Anchor(x) => Some(x as usize),
                _ => None,
            })
            .filter(|&x| simplex.is_integer(x) && !is_whole(simplex.value(x)))
            .collect();
        let branches = self.arithmetic.branches;
        let unknown = *fractional.get(self.random.usize(..fractional.len().max(1)))?;
        if branches > MAX_BRANCHES {
            out_of_reach();
        }
        let wants_cut = branches >= BRANCHES_BEFORE_CUTS && branches.is_multiple_of(2);
        let is_modest = |cut: &Linear| cut.parts.iter().all(|p| p.1.abs() <= Ratio::int(1000));
        let cut = wants_cut.then(|| simplex.cut(unknown)).flatten().filter(is_modest);
        let sum = cut.unwrap_or_else(|| Linear::variable(unknown));
        let value =
            sum.parts.iter().fold(Point::default(), |v, &(x, f)| v.plus(f, simplex.value(x)));
        let just_below = value.real.is_int() && value.tiny < Ratio::ZERO;
        let floor = value.real.floor() - Ratio::truth(just_below);
        self.arithmetic.branches += 1;
        let down = self.consequence(sum.shifted(-floor), false);
        self.cone.include(down.var());
        // Towards zero, so that the search does not run off to infinity.
        Some(down.is(floor >= Ratio::ZERO))
    }
}

impl Arithmetic {
    fn variable_for(&mut self, sum: &Linear) -> usize {
        if let [(unknown, _)] = sum.parts[..] {
            return unknown;
        }
        if let Some(&known) = self.sums.get(sum) {
            return known;
        }
        let var = self.simplex.add_sum(sum.clone());
        self.ladders.push(Vec::new());
        self.sums.insert(sum.clone(), var);
        var
    }
}
