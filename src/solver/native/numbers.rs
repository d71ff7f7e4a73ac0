//! Numeric terms as linear sums of *cells*, where a cell is a choice between sums of unknowns.
//!
//! A comparison splits into the cases of its cells while they are few. So mode logic that is held in
//! integers becomes purely Boolean, with no ranges declared. Where the cases would multiply, a cell
//! gets an unknown of its own. The guards of a list of cases exclude each other and cover everything.

use rustc_hash::FxHashMap;

use super::Lit;
use super::gates::Gates;
use crate::model::Map;
use crate::solver::linear::Linear;
use crate::solver::ratio::{Ratio, out_of_reach};

/// The most cases into which a sum is split: if all are constants, and otherwise.
const CONSTANT_CASES: usize = 48;
const LINEAR_CASES: usize = 8;

type Cases = Vec<(Lit, Linear)>;

struct Cell {
    cases: Cases,
    is_constant: bool,
    integer: bool,
    unknown: Option<usize>,
}

pub struct Numbers {
    pub gates: Gates,
    cells: Vec<Cell>,
    choices: FxHashMap<(Lit, Linear, Linear), Linear>,
    floors: FxHashMap<Linear, usize>,
}

impl Numbers {
    pub fn new() -> Numbers {
        let (cells, choices, floors) = Default::default();
        Numbers { gates: Gates::new(), cells, choices, floors }
    }

    pub fn input(&mut self, integer: bool) -> Linear {
        let unknown = self.gates.solver.unknown(integer, |_, _| Vec::new());
        self.cell(vec![(Lit::TRUE, Linear::variable(unknown))], integer)
    }

    /// The value in the last model of a sum of inputs.
    pub fn value(&self, sum: &Linear, epsilon: Ratio) -> Ratio {
        sum.evaluate(|cell| self.gates.solver.number(&self.cells[cell].cases[0].1, epsilon))
    }

    pub fn ite(&mut self, condition: Lit, yes: &Linear, no: &Linear, integer: bool) -> Linear {
        if yes == no {
            return yes.clone();
        }
        let key = (condition, yes.clone(), no.clone());
        if let Some(known) = self.choices.get(&key) {
            return known.clone();
        }
        let mut guards: Map<Linear, [Lit; 2]> = Map::default();
        for (side, branch) in [yes, no].into_iter().enumerate() {
            for (guard, sum) in self.cases(branch) {
                guards.entry(sum).or_insert([Lit::FALSE; 2])[side] = guard;
            }
        }
        let merge = |(sum, [yes, no]): (_, [Lit; 2])| (self.gates.ite(condition, yes, no), sum);
        let cases = guards.into_iter().map(merge).collect();
        let result = self.cell(cases, integer);
        self.choices.insert(key, result.clone());
        result
    }

    /// `sum <= 0`, or `sum = 0`.
    pub fn compare(&mut self, sum: &Linear, equal: bool) -> Lit {
        let mut outcomes = Vec::new();
        for (guard, sum) in self.cases(sum) {
            let below = equal.then(|| self.gates.solver.compare(sum.clone(), true));
            let at_most = self.gates.solver.compare(sum, false);
            outcomes.push((guard, self.gates.all([at_most, !below.unwrap_or(Lit::FALSE)])));
        }
        if let [(guard, yes), (_, no)] = outcomes[..] {
            return self.gates.ite(guard, yes, no);
        }
        let ways: Vec<Lit> =
            outcomes.iter().map(|&(g, holds)| self.gates.all([g, holds])).collect();
        let result = self.gates.any(ways);
        // Redundant, but a guard then settles the result before its rivals are known to be false.
        for (guard, holds) in outcomes {
            self.gates.solver.define(&[!guard, holds, !result]);
        }
        result
    }

    /// An operation that is linear once its second operand is known, which must be a choice of constants.
    pub fn by_constants(
        &mut self,
        operand: &Linear,
        integer: bool,
        mut operation: impl FnMut(&mut Numbers, Ratio) -> Linear,
    ) -> Linear {
        if !self.is_constant(operand) {
            out_of_reach();
        }
        let mut result: Option<Linear> = None;
        for (guard, constant) in self.cases(operand) {
            if !constant.is_constant() {
                out_of_reach();
            }
            let value = operation(self, constant.constant);
            result = Some(match result {
                Some(rest) => self.ite(guard, &value, &rest, integer),
                None => value,
            });
        }
        result.unwrap_or_default()
    }

    pub fn is_constant(&self, sum: &Linear) -> bool {
        sum.variables().all(|cell| self.cells[cell].is_constant)
    }

    pub fn floor(&mut self, sum: &Linear) -> Linear {
        let mut cases = self.cases(sum);
        if !cases.iter().all(|(_, sum)| sum.is_constant()) {
            let sum = self.unknowns(sum);
            let floor = self.floor_unknown(sum);
            return self.cell(vec![(Lit::TRUE, Linear::variable(floor))], true);
        }
        cases.iter_mut().for_each(|(_, sum)| sum.constant = sum.constant.floor());
        let cases = self.merge(cases);
        self.cell(cases, true)
    }

    fn floor_unknown(&mut self, sum: Linear) -> usize {
        *self.floors.entry(sum).or_insert_with_key(|sum| {
            self.gates.solver.unknown(true, |solver, floor| {
                let excess = Linear::variable(floor).minus(sum);
                let not_above = solver.consequence(excess.clone(), false);
                let near = !solver.consequence(excess.shifted(Ratio::ONE), false);
                [not_above, near].iter().for_each(|&lit| solver.define(&[lit]));
                vec![not_above.var(), near.var()]
            })
        })
    }

    fn cell(&mut self, mut cases: Cases, integer: bool) -> Linear {
        cases.retain(|&(guard, _)| guard != Lit::FALSE);
        let is_constant = cases.iter().all(|(_, sum)| sum.is_constant());
        if is_constant && cases.len() <= 1 {
            return cases.pop().map(|(_, sum)| sum).unwrap_or_default();
        }
        self.cells.push(Cell { cases, is_constant, integer, unknown: None });
        Linear::variable(self.cells.len() - 1)
    }

    fn cases(&mut self, sum: &Linear) -> Cases {
        let counts = sum.variables().map(|cell| self.cells[cell].cases.len());
        let limit = if self.is_constant(sum) { CONSTANT_CASES } else { LINEAR_CASES };
        if counts.fold(1, usize::saturating_mul) > limit {
            return vec![(Lit::TRUE, self.unknowns(sum))];
        }
        let mut cases = vec![(Lit::TRUE, Linear::constant(sum.constant))];
        for &(cell, factor) in &sum.parts {
            let mut product = Vec::new();
            for (guard, sum) in &cases {
                for (own, part) in &self.cells[cell].cases {
                    product.push((self.gates.all([*guard, *own]), sum.plus(factor, part)));
                }
            }
            cases = if cases.len() > 1 { self.merge(product) } else { product };
        }
        cases
    }

    /// Joins the cases that have the same sum.
    fn merge(&mut self, cases: Cases) -> Cases {
        let mut guards: Map<Linear, Vec<Lit>> = Map::default();
        for (guard, sum) in cases.into_iter().filter(|&(guard, _)| guard != Lit::FALSE) {
            guards.entry(sum).or_default().push(guard);
        }
        guards.into_iter().map(|(sum, guards)| (self.gates.any(guards), sum)).collect()
    }

    /// The sum with no cases: each choice in it becomes an unknown.
    fn unknowns(&mut self, sum: &Linear) -> Linear {
        let add = |total: Linear, &(cell, factor): &(usize, Ratio)| {
            let Cell { cases, integer, unknown, .. } = &mut self.cells[cell];
            if let [(_, only)] = &cases[..] {
                return total.plus(factor, only);
            }
            let unknown = unknown.get_or_insert_with(|| name(&mut self.gates, cases, *integer));
            total.plus(factor, &Linear::variable(*unknown))
        };
        sum.parts.iter().fold(Linear::constant(sum.constant), add)
    }
}

/// A new unknown that equals the sum of whichever case holds.
fn name(gates: &mut Gates, cases: &Cases, integer: bool) -> usize {
    gates.solver.unknown(integer, |solver, unknown| {
        let mut operands = Vec::new();
        for (guard, sum) in cases {
            let gap = Linear::variable(unknown).minus(sum);
            for side in [solver.consequence(gap.clone(), false), !solver.consequence(gap, true)] {
                solver.define(&[!*guard, side]);
                operands.extend([guard.var(), side.var()]);
            }
        }
        solver.define(&cases.iter().map(|case| case.0).collect::<Vec<_>>());
        // The range of a choice of constants is known before the choice is made.
        let constants = cases.iter().map(|(_, sum)| sum.is_constant().then_some(sum.constant));
        if let (Some(Some(low)), Some(Some(high))) = (constants.clone().min(), constants.max()) {
            let gap = |end: Ratio| Linear::variable(unknown).shifted(-end);
            for end in [!solver.consequence(gap(low), true), solver.consequence(gap(high), false)] {
                solver.define(&[end]);
            }
        }
        operands
    })
}
