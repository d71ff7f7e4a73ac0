//! The tightest description, in a fixed vocabulary, of the states seen so far that meet a guard.
//!
//! The vocabulary is bounds on given sums, and affine equalities (Karr, 1976). A hull only grows, and
//! can do so only a few times for each sum and each register.

use super::machine::Machine;
use crate::model::{Sort, Term};
use crate::solver::linear::Linear;
use crate::solver::ratio::{Ratio, within_reach};

/// A bound that has to give way more often than this is dropped.
const MAX_WIDENINGS: u8 = 4;
/// An equality with a larger factor is an accident of having seen few states.
const MAX_FACTOR: Ratio = Ratio::int(1000);

/// Says that a register has a value.
pub type Guard = (usize, Ratio);

pub struct Hull<'a> {
    machine: &'a Machine,
    guards: Vec<Guard>,
    is_empty: bool,
    /// Sums that are never negative, and how often each was widened.
    bounds: Vec<(Linear, u8)>,
    /// Sums that are always zero.
    equalities: Vec<Linear>,
    terms: Option<Vec<Term>>,
}

impl<'a> Hull<'a> {
    /// It bounds each of the sums from both sides.
    pub fn new(machine: &'a Machine, guards: Vec<Guard>, sums: &[Linear]) -> Self {
        let is_guard = |sum: &&Linear| guards.iter().any(|g| **sum == Linear::variable(g.0));
        let sides = sums.iter().filter(|sum| !is_guard(sum));
        let bounds =
            sides.flat_map(|sum| [(sum.clone(), 0), (sum.times(-Ratio::ONE), 0)]).collect();
        Hull { machine, guards, is_empty: true, bounds, equalities: Vec::new(), terms: None }
    }

    /// Grows to hold the state, and says whether it had to. With `widen` a bound moves on to the next
    /// constant of the system, as it would else follow a counter one by one.
    pub fn add(&mut self, state: &[Ratio], widen: bool) -> bool {
        if self.guards.iter().any(|&(var, value)| state[var] != value) {
            return false;
        }
        let at = |sum: &Linear| sum.evaluate(|var| state[var]);
        let mut grew = std::mem::take(&mut self.is_empty);
        if grew {
            self.bounds.iter_mut().for_each(|(sum, _)| sum.constant = -at(sum));
            let numeric = (0..state.len()).filter(|&var| self.machine.sort(var) != Sort::Bool);
            self.equalities =
                numeric.map(|var| Linear::variable(var).shifted(-state[var])).collect();
        }
        let machine = self.machine;
        self.bounds.retain_mut(|(sum, widenings)| {
            let slack = at(sum);
            if slack >= Ratio::ZERO {
                return true;
            }
            grew = true;
            *widenings += u8::from(widen);
            sum.constant = sum.constant - slack;
            let sort = machine.sort(sum.parts[0].0);
            let limit =
                if widen { threshold(machine, sum.constant, sort) } else { Some(sum.constant) };
            sum.constant = limit.unwrap_or_default();
            limit.is_some() && sort != Sort::Bool && *widenings <= MAX_WIDENINGS
        });
        // Equalities whose factors outgrow a machine word are of no use.
        grew |= within_reach(|| self.keep_equalities(state)).unwrap_or_else(|| {
            self.equalities.clear();
            true
        });
        if grew {
            self.terms = None;
        }
        grew
    }

    /// Keeps the combinations of the equalities that hold in the state. Whether any was lost.
    fn keep_equalities(&mut self, state: &[Ratio]) -> bool {
        let (machine, at) = (self.machine, |sum: &Linear| sum.evaluate(|var| state[var]));
        let mut grew = false;
        for sort in [Sort::Int, Sort::Real] {
            let is_broken =
                |sum: &Linear| machine.sort(sum.parts[0].0) == sort && !at(sum).is_zero();
            let broken = (0..self.equalities.len()).filter(|&i| is_broken(&self.equalities[i]));
            let Some(sparsest) = broken.min_by_key(|&i| self.equalities[i].parts.len()) else {
                continue;
            };
            let pivot = self.equalities.remove(sparsest);
            for sum in self.equalities.iter_mut().filter(|sum| is_broken(sum)) {
                *sum = sum.plus(-at(sum) / at(&pivot), &pivot).primitive();
            }
            grew = true;
        }
        grew
    }

    pub fn terms(&mut self) -> &[Term] {
        let machine = self.machine;
        self.terms.get_or_insert_with(|| {
            let equals = |&(var, value): &Guard| {
                machine.variables[var].equals(value.term(machine.sort(var)))
            };
            let unless: Vec<Term> = self.guards.iter().map(|guard| !equals(guard)).collect();
            let guarded = |claim: Term| Term::any(unless.iter().copied().chain([claim]));
            if self.is_empty {
                return vec![guarded(Term::bool(false))];
            }
            let is_plausible =
                |sum: &&Linear| sum.parts.iter().all(|part| part.1.abs() <= MAX_FACTOR);
            let sides = self.equalities.iter().filter(is_plausible).map(|sum| machine.sides(sum));
            let bounds = self.bounds.iter().map(|(sum, _)| machine.nonnegative(sum, false));
            let claims = sides.map(|(left, right)| left.equals(right)).chain(bounds);
            claims.map(guarded).filter(|term| !term.is_true()).collect()
        })
    }
}

/// The least number from `least` on that is a constant of the system or its opposite; or, for an
/// integer, next to one.
fn threshold(machine: &Machine, least: Ratio, sort: Sort) -> Option<Ratio> {
    let offsets: &[i64] = if sort == Sort::Int { &[-1, 0, 1] } else { &[0] };
    let signed = machine.constants.iter().flat_map(|&constant| [constant, -constant]);
    let near = signed.flat_map(|constant| offsets.iter().map(move |&by| constant + Ratio::int(by)));
    near.filter(|&limit| limit >= least && (sort == Sort::Real || limit.is_int())).min()
}
