//! Proves goals one at a time, each from the few hypotheses that share its variables.
//!
//! One query about a long chain of components takes a solver time that grows steeply with the chain,
//! although each link needs only its neighbours. What follows from some hypotheses follows from all, so
//! the choice of neighbours bears on success and never on truth.

use super::Solver;
use crate::budget::{Budget, StopReason};
use crate::model::{Map, Set, Sort, Substitution, Term, conjuncts, variables};

/// How many hypotheses each try takes.
const REACH: [usize; 3] = [20, 64, 256];
/// A hypothesis with more variables than this, or a variable in more hypotheses, is near everything.
const HUB: usize = 32;

#[derive(Default)]
pub struct Hypotheses {
    formulas: Map<Term, Vec<Term>>,
    by_variable: Map<Term, Vec<Term>>,
    hubs: Vec<Term>,
    /// Whether each query so far was satisfiable. Replicated components ask the same again.
    answers: Map<Vec<Term>, bool>,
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
        for (round, reach) in REACH.into_iter().enumerate() {
            let hubs = self.hubs.iter().copied().filter(|_| round + 1 == REACH.len());
            let query = nameless([!goal].into_iter().chain(self.nearest(goal, reach)).chain(hubs));
            if !self.answers.contains_key(&query) {
                let mut solver = Solver::new(budget);
                query.iter().for_each(|&formula| solver.assert(formula));
                self.answers.insert(query.clone(), solver.check(&[])?);
            }
            if !self.answers[&query] {
                self.add(goal);
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn add(&mut self, formula: Term) {
        let vars = variables([formula]);
        // A limit on the number of faults links every switch to every other.
        let switches = vars.iter().filter(|var| var.sort() == Sort::Bool).count();
        if vars.len() > HUB || switches > HUB / 3 || vars.is_empty() {
            self.hubs.push(formula);
        } else {
            vars.iter().for_each(|&var| self.by_variable.entry(var).or_default().push(formula));
        }
        self.formulas.insert(formula, vars);
    }

    /// Hypotheses by their distance from the goal.
    fn nearest(&self, goal: Term, reach: usize) -> Vec<Term> {
        let (mut vars, mut near) = (Set::from_iter(variables([goal])), Set::default());
        let mut next = 0;
        while let Some(var) = vars.get_index(next).filter(|_| near.len() < reach) {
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

/// The formulas with their variables numbered in the order in which they appear.
fn nameless(formulas: impl Iterator<Item = Term>) -> Vec<Term> {
    let (mut renaming, mut count) = (Substitution::default(), 0);
    let mut number = |var: Term| {
        count += 1;
        Term::var(count.to_string(), var.sort())
    };
    formulas.map(|formula| renaming.apply_with(formula, &mut number)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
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
