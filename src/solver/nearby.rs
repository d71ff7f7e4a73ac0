//! Proves goals one at a time, each from the few hypotheses that share its variables.
//!
//! One query about a long chain of components takes a solver time that grows steeply with the chain,
//! although each link needs only its neighbours. What follows from some hypotheses follows from all, so
//! the choice of neighbours bears on success and never on truth.

use super::Solver;
use crate::budget::{Budget, StopReason};
use crate::model::{Map, Set, Term, conjuncts, variables};

/// How many hypotheses each try takes.
const REACH: [usize; 3] = [32, 96, 288];
/// A hypothesis with more variables than this, or a variable in more hypotheses, is near everything.
const HUB: usize = 32;

#[derive(Default)]
pub struct Hypotheses {
    formulas: Map<Term, Vec<Term>>,
    by_variable: Map<Term, Vec<Term>>,
    hubs: Vec<Term>,
}

impl Hypotheses {
    pub fn new(formulas: impl IntoIterator<Item = Term>) -> Self {
        let mut hypotheses = Hypotheses::default();
        conjuncts(formulas).into_iter().for_each(|formula| hypotheses.add(formula));
        hypotheses
    }

    /// Whether there are so many that one query with all of them may be slow.
    pub fn are_many(&self) -> bool {
        self.formulas.len() > REACH[1]
    }

    /// Whether the goal was shown to follow. If so, it serves as a hypothesis from now on.
    pub fn derive(&mut self, goal: Term, budget: &Budget) -> Result<bool, StopReason> {
        if goal.is_true() || self.formulas.contains_key(&goal) {
            return Ok(true);
        }
        let mut solver = Solver::new(budget);
        solver.assert(!goal);
        let (near, mut taken) = (self.nearest(goal), 0);
        for (round, reach) in REACH.into_iter().enumerate() {
            let reach = reach.min(near.len());
            near[taken..reach].iter().for_each(|&formula| solver.assert(formula));
            self.hubs.iter().filter(|_| round == 1).for_each(|&formula| solver.assert(formula));
            taken = reach;
            if !solver.check(&[])? {
                self.add(goal);
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn add(&mut self, formula: Term) {
        let vars = variables([formula]);
        if vars.len() > HUB || vars.is_empty() {
            self.hubs.push(formula);
        } else {
            vars.iter().for_each(|&var| self.by_variable.entry(var).or_default().push(formula));
        }
        self.formulas.insert(formula, vars);
    }

    /// Hypotheses by their distance from the goal.
    fn nearest(&self, goal: Term) -> Vec<Term> {
        let (mut vars, mut near) = (Set::from_iter(variables([goal])), Set::default());
        let mut next = 0;
        while let Some(var) = vars.get_index(next).filter(|_| near.len() < REACH[2]) {
            let readers = self.by_variable.get(var).map_or(&[][..], Vec::as_slice);
            // Of a hub, only what is said of it alone.
            for formula in
                readers.iter().filter(|f| readers.len() <= HUB || self.formulas[*f].len() == 1)
            {
                if near.insert(*formula) {
                    vars.extend(&self.formulas[formula]);
                }
            }
            next += 1;
        }
        near.into_iter().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::budget::Budget;
    use crate::model::Sort;
    use crate::solver::unsat;

    #[test]
    fn a_chain_is_refuted_only_while_every_link_holds() {
        let x = |i: usize| Term::var(format!("x{i}"), Sort::Int);
        let small = |i: usize| x(i).at_most(Term::int(9));
        for broken in [None, Some(0), Some(75), Some(149)] {
            let links = (0..150).filter(|&i| Some(i) != broken).map(|i| x(i + 1).at_most(x(i)));
            let formulas = [small(0), Term::all(links), !Term::all((1..=150).map(small))];
            assert_eq!(unsat(&formulas, &Budget::unlimited()), Ok(broken.is_none()));
        }
    }
}
