//! Decides whether bounds on linear sums can hold together, after Dutertre and de Moura (2006).
//!
//! There are as many *slots* as unknowns. Each slot is held by an unknown or by a sum, which is then
//! within its bounds, and each unknown has a row that gives it in terms of the slots. A sum has no
//! row until it is violated, so thousands of idle sums cost nothing. Whatever may be out of bounds is
//! among the `suspects`.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Lit;
use crate::budget::StopReason;
use crate::solver::linear::Linear;
use crate::solver::ratio::{Ratio, out_of_reach};

/// After this many pivots in one check, Bland's rule takes over, which cannot cycle.
const FREE_PIVOTS: usize = 200;
/// Entries of rows that are rewritten between two looks at the budget.
const WORK_PER_POLL: usize = 100_000;
/// A long chain of sums fills the rows in, to the square of its length. Z3 takes over past this.
const MAX_FILL: usize = 2_000_000;

/// `real + tiny * ε` for an arbitrarily small ε, which turns a strict bound into a weak one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Point {
    pub real: Ratio,
    pub tiny: Ratio,
}

#[derive(Clone, Copy)]
pub struct Bound {
    pub at: Point,
    pub reason: Lit,
}

#[derive(Default)]
struct Variable {
    /// Over the unknowns. `None` for an unknown itself.
    sum: Option<Linear>,
    integer: bool,
    /// The lower and the upper one.
    bounds: [Option<Bound>; 2],
    slot: Option<usize>,
    suspected: bool,
    /// Of an unknown: its value, its row, and the bounded sums in which it occurs.
    value: Point,
    row: Linear,
    users: Vec<usize>,
}

struct Slot {
    holder: usize,
    /// The unknowns in whose rows it occurs.
    column: Vec<usize>,
}

#[derive(Default)]
pub struct Simplex {
    variables: Vec<Variable>,
    slots: Vec<Slot>,
    suspects: BinaryHeap<Reverse<usize>>,
    /// The variable, side and former bound of each tightening.
    history: Vec<(usize, bool, Option<Bound>)>,
    /// The entries of all rows, and those rewritten since the last look at the budget.
    entries: usize,
    work: usize,
}

impl Point {
    /// `self + factor * other`.
    #[inline]
    pub fn plus(self, factor: Ratio, other: Point) -> Point {
        let tiny = if other.tiny.is_zero() { self.tiny } else { self.tiny + factor * other.tiny };
        Point { real: self.real + factor * other.real, tiny }
    }

    /// Whether it lies strictly outside an upper or a lower limit.
    #[inline]
    pub fn exceeds(self, limit: Point, upper: bool) -> bool {
        if upper { self > limit } else { self < limit }
    }
}

impl Simplex {
    pub fn add_unknown(&mut self, integer: bool) -> usize {
        let (var, slot) = (self.variables.len(), self.slots.len());
        let row = Linear::variable(slot);
        self.variables.push(Variable { integer, slot: Some(slot), row, ..Variable::default() });
        self.slots.push(Slot { holder: var, column: vec![var] });
        self.entries += 1;
        var
    }

    /// The factors must be whole numbers, and the constant 0.
    pub fn add_sum(&mut self, sum: Linear) -> usize {
        let integer = sum.variables().all(|var| self.is_integer(var));
        self.variables.push(Variable { sum: Some(sum), integer, ..Variable::default() });
        self.variables.len() - 1
    }

    pub fn is_integer(&self, var: usize) -> bool {
        self.variables[var].integer
    }

    pub fn bound(&self, var: usize, upper: bool) -> Option<Bound> {
        self.variables[var].bounds[usize::from(upper)]
    }

    pub fn value(&self, var: usize) -> Point {
        let Some(sum) = &self.variables[var].sum else { return self.variables[var].value };
        let add =
            |total: Point, &(x, factor): &(usize, _)| total.plus(factor, self.variables[x].value);
        sum.parts.iter().fold(Point::default(), add)
    }

    /// Sets a bound that is tighter than the one before, and does not cross the opposite one.
    pub fn tighten(&mut self, var: usize, upper: bool, bound: Bound) {
        if self.is_unbounded(var) {
            self.for_operands(var, |users| users.push(var));
        }
        let former = self.variables[var].bounds[usize::from(upper)].replace(bound);
        self.history.push((var, upper, former));
        let value = self.value(var);
        if value.exceeds(bound.at, upper) {
            match self.variables[var].slot {
                Some(slot) => self.shift(slot, bound.at.plus(-Ratio::ONE, value)),
                None => self.suspect(var),
            }
        }
    }

    pub fn checkpoint(&self) -> usize {
        self.history.len()
    }

    /// Takes back later bounds. The values stay, as a start for the next check.
    pub fn restore(&mut self, checkpoint: usize) {
        while self.history.len() > checkpoint
            && let Some((var, upper, former)) = self.history.pop()
        {
            self.variables[var].bounds[usize::from(upper)] = former;
            if self.is_unbounded(var) {
                self.for_operands(var, |users| users.truncate(users.len() - 1));
            }
        }
    }

    /// Brings every variable within its bounds, or gives a clause that the bounds' reasons break.
    pub fn check(
        &mut self,
        poll: &dyn Fn() -> Result<(), StopReason>,
    ) -> Result<Option<Vec<Lit>>, StopReason> {
        let mut pivots = 0;
        while let Some(Reverse(var)) = self.suspects.pop() {
            self.variables[var].suspected = false;
            let value = self.value(var);
            let broken = [false, true].into_iter().find_map(|upper| {
                self.bound(var, upper).filter(|b| value.exceeds(b.at, upper)).map(|b| (upper, b))
            });
            let Some((too_high, bound)) = broken else { continue };
            let row = self.row(var);
            let Some((slot, factor)) = self.entering(&row, too_high, pivots > FREE_PIVOTS) else {
                self.suspect(var);
                let stuck = row.parts.iter().filter_map(|&(slot, factor)| {
                    self.bound(self.slots[slot].holder, factor.is_positive() != too_high)
                });
                return Ok(Some(stuck.chain([bound]).map(|bound| !bound.reason).collect()));
            };
            let gap = bound.at.plus(-Ratio::ONE, value);
            self.shift(slot, Point::default().plus(Ratio::ONE / factor, gap));
            self.pivot(var, &row, slot);
            pivots += 1;
            if self.work > WORK_PER_POLL {
                self.work = 0;
                poll()?;
            }
        }
        Ok(None)
    }

    /// For an integer unknown with a fractional value: an integer sum with such a value too, which
    /// the tight bounds keep from going down. To branch on it is to make a Gomory cut.
    pub fn cut(&self, unknown: usize) -> Option<Linear> {
        let mut cut = Linear::variable(unknown);
        for &(slot, factor) in &self.variables[unknown].row.parts {
            let holder = self.slots[slot].holder;
            if !self.is_integer(holder) {
                return None;
            }
            let at_top = self.bound(holder, true).is_some_and(|top| top.at == self.value(holder));
            let whole = if at_top { factor.ceil() } else { factor.floor() };
            let own = Linear::variable(holder);
            cut = cut.plus(-whole, self.variables[holder].sum.as_ref().unwrap_or(&own));
        }
        Some(cut)
    }

    /// A value for ε that keeps every bound.
    pub fn epsilon(&self) -> Ratio {
        let mut epsilon = Ratio::ONE;
        for &(var, upper, _) in self.history.iter().filter(|entry| !self.is_integer(entry.0)) {
            let Some(bound) = self.bound(var, upper) else { continue };
            let excess = self.value(var).plus(-Ratio::ONE, bound.at);
            let excess = Point::default().plus(Ratio::int(if upper { 1 } else { -1 }), excess);
            while (excess.real + epsilon * excess.tiny).is_positive() {
                epsilon = epsilon / Ratio::int(2);
            }
        }
        epsilon
    }

    fn is_unbounded(&self, var: usize) -> bool {
        matches!(self.variables[var].bounds, [None, None])
    }

    fn for_operands(&mut self, var: usize, change: impl Fn(&mut Vec<usize>)) {
        let mut index = 0;
        while let Some(&(x, _)) = self.variables[var].sum.as_ref().and_then(|s| s.parts.get(index))
        {
            change(&mut self.variables[x].users);
            index += 1;
        }
    }

    fn suspect(&mut self, var: usize) {
        let variable = &mut self.variables[var];
        if !variable.suspected && variable.slot.is_none() {
            variable.suspected = true;
            self.suspects.push(Reverse(var));
        }
    }

    fn row(&self, var: usize) -> Linear {
        let Some(sum) = &self.variables[var].sum else { return self.variables[var].row.clone() };
        let add = |row: Linear, &(x, factor): &(usize, _)| row.plus(factor, &self.variables[x].row);
        sum.parts.iter().fold(Linear::default(), add)
    }

    /// A slot that has room to move the row towards its bound.
    fn entering(&self, row: &Linear, too_high: bool, bland: bool) -> Option<(usize, Ratio)> {
        let has_room = |&(slot, factor): &(usize, Ratio)| {
            let (holder, up) = (self.slots[slot].holder, factor.is_positive() != too_high);
            self.bound(holder, up).is_none_or(|bound| bound.at.exceeds(self.value(holder), up))
        };
        row.parts.iter().copied().filter(has_room).min_by_key(|&(slot, factor)| {
            let Slot { holder, ref column } = self.slots[slot];
            let cost = (factor.abs() != Ratio::ONE, !self.is_unbounded(holder), column.len());
            (Some(cost).filter(|_| !bland), holder)
        })
    }

    fn shift(&mut self, slot: usize, amount: Point) {
        for index in 0..self.slots[slot].column.len() {
            let x = self.slots[slot].column[index];
            let unknown = &mut self.variables[x];
            unknown.value = unknown.value.plus(unknown.row.factor(slot), amount);
            if !self.is_unbounded(x) {
                self.suspect(x);
            }
            for index in 0..self.variables[x].users.len() {
                self.suspect(self.variables[x].users[index]);
            }
        }
    }

    /// Hands the slot to `var`, whose row this is.
    fn pivot(&mut self, var: usize, row: &Linear, slot: usize) {
        let former = std::mem::replace(&mut self.slots[slot].holder, var);
        self.variables[former].slot = None;
        self.variables[var].slot = Some(slot);
        self.suspect(former);
        // The former holder, less the new one, in terms of the slots as they now are.
        let change = Linear::variable(slot).minus(row).times(Ratio::ONE / row.factor(slot));
        for index in 0..self.slots[slot].column.len() {
            let x = self.slots[slot].column[index];
            let before = &self.variables[x].row;
            let after = before.plus(before.factor(slot), &change);
            for other in change.variables() {
                let column = &mut self.slots[other].column;
                if before.factor(other).is_zero() {
                    column.push(x);
                } else if after.factor(other).is_zero()
                    && let Some(at) = column.iter().position(|&y| y == x)
                {
                    column.swap_remove(at);
                }
            }
            self.work += after.parts.len();
            self.entries = self.entries + after.parts.len() - before.parts.len();
            if self.entries > self.slots.len() + MAX_FILL {
                out_of_reach();
            }
            self.variables[x].row = after;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::ratio::within_reach;

    /// Each unknown lies above the one before it.
    fn staircase(length: usize) -> Simplex {
        let mut simplex = Simplex::default();
        let unknowns: Vec<usize> = (0..length).map(|_| simplex.add_unknown(false)).collect();
        let one = Bound { at: Point { real: Ratio::ONE, tiny: Ratio::ZERO }, reason: Lit::TRUE };
        for pair in unknowns.windows(2) {
            let rise = simplex.add_sum(Linear::variable(pair[1]).minus(&Linear::variable(pair[0])));
            simplex.tighten(rise, false, one);
        }
        simplex
    }

    #[test]
    fn a_long_check_stops_with_the_budget_and_can_go_on() {
        let mut simplex = staircase(800);
        assert_eq!(simplex.check(&|| Err(StopReason::Timeout)), Err(StopReason::Timeout));
        assert_eq!(simplex.check(&|| Ok(())), Ok(None));
        assert!((1..800).all(|x| simplex.value(x).real > simplex.value(x - 1).real));
    }

    #[test]
    fn rows_that_fill_in_are_out_of_reach() {
        assert_eq!(within_reach(|| staircase(2500).check(&|| Ok(()))), None);
    }
}
