//! What the engines ask of a solver: queries over successive steps of one system.
//!
//! The native solver and Z3 both serve it, so an engine is written once.

use rustc_hash::FxHashMap;

use super::native::{Encoder, Lit};
use super::ratio::within_reach;
use super::z3::Solver;
use crate::budget::{Budget, StopReason};
use crate::model::{Op, Sort, System, Term, Unroller, Value};

/// Each step follows from the one before. The system's constraints hold only where they are asserted.
pub trait Steps {
    fn literal(&mut self, term: Term, step: usize) -> Lit;
    fn fresh(&mut self) -> Lit;
    fn clause(&mut self, lits: &[Lit]);
    /// Whether the assumptions can hold, with one literal of `one_of` if that is given.
    fn solve(&mut self, assumptions: &[Lit], one_of: Option<&[Lit]>) -> Result<bool, StopReason>;
    /// Whether the last query needed this assumption to be unsatisfiable.
    fn in_core(&self, assumption: Lit) -> bool;
    /// The value of a literal of the last query in its model. Any change to the solver ends the model.
    fn holds(&mut self, lit: Lit) -> Result<bool, StopReason>;
    /// The value in the model of an input, of a register in step 0, or of a part of a function call.
    fn value(&mut self, term: Term, step: usize) -> Result<Value, StopReason>;
    /// Grows with the memory in use.
    fn size(&self) -> usize;

    fn assert(&mut self, term: Term, step: usize) {
        let mut stack = vec![term];
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some(term) = stack.pop() {
            let parts = match term.op() {
                Op::And => {
                    stack.extend(term.args().iter().filter(|&&part| seen.insert(part)));
                    continue;
                }
                Op::Or => term.args(),
                _ => std::slice::from_ref(&term),
            };
            let lits = self.literals(parts, step);
            self.clause(&lits);
        }
    }

    fn assert_all(&mut self, terms: &[Term], step: usize) {
        terms.iter().for_each(|&term| self.assert(term, step));
    }

    fn literals(&mut self, terms: &[Term], step: usize) -> Vec<Lit> {
        terms.iter().map(|&term| self.literal(term, step)).collect()
    }
}

/// What step 0 is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    Initial,
    Anywhere,
}

/// How a solver shares the processor.
pub trait Pace {
    fn budget(&self) -> &Budget;

    /// Called often. It may pause the thread, and is `Err` once the work must end.
    fn check(&self) -> Result<(), StopReason> {
        self.budget().check()
    }

    /// Announces a call that may be long, and that cannot pause.
    fn step_aside(&self) {}
}

impl Pace for Budget {
    fn budget(&self) -> &Budget {
        self
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    Native,
    Z3,
}

impl Backend {
    pub fn steps<'a>(
        self,
        system: &'a System,
        start: Start,
        pace: &'a dyn Pace,
    ) -> Box<dyn Steps + 'a> {
        match self {
            Backend::Native => Box::new(Encoder::new(system, start, pace)),
            Backend::Z3 => Box::new(Z3Steps::new(system, start, pace)),
        }
    }

    /// Does the work with this backend, and again with Z3 if it is out of the native solver's reach.
    pub fn attempt<T>(
        self,
        mut work: impl FnMut(Backend) -> Result<T, StopReason>,
    ) -> Result<T, StopReason> {
        let mut outcome = within_reach(|| work(self));
        if outcome.is_none() && self == Backend::Native {
            outcome = within_reach(|| work(Backend::Z3));
        }
        outcome.unwrap_or_else(|| Err(StopReason::GaveUp("the numbers grew too large".into())))
    }
}

struct Z3Steps<'a> {
    system: &'a System,
    pace: &'a dyn Pace,
    solver: Solver,
    unroller: Unroller,
    last_step: usize,
    /// The term of each variable, and back.
    terms: Vec<Term>,
    lits: FxHashMap<Term, Lit>,
    core: Vec<Term>,
}

impl<'a> Z3Steps<'a> {
    fn new(system: &'a System, start: Start, pace: &'a dyn Pace) -> Self {
        pace.step_aside();
        let (mut solver, mut unroller) = (Solver::new(pace.budget()), Unroller::default());
        if start == Start::Initial {
            solver.assert(unroller.initial(system));
        }
        let (terms, (lits, core)) = (vec![Term::bool(true)], Default::default());
        Z3Steps { system, pace, solver, unroller, last_step: 0, terms, lits, core }
    }

    fn term(&self, lit: Lit) -> Term {
        if lit.is_positive() { self.terms[lit.var()] } else { !self.terms[lit.var()] }
    }
}

impl Steps for Z3Steps<'_> {
    fn literal(&mut self, term: Term, step: usize) -> Lit {
        while self.last_step < step {
            self.solver.assert(self.unroller.transition(self.system, self.last_step));
            self.last_step += 1;
        }
        let term = self.unroller.at(term, step);
        if let Some(&known) = self.lits.get(&term) {
            return known;
        }
        let lit = self.fresh();
        self.solver.assert(self.term(lit).equals(term));
        self.lits.insert(term, lit);
        lit
    }

    fn fresh(&mut self) -> Lit {
        // The names of all other variables end in `@` and a step.
        self.terms.push(Term::var(format!("literal{}", self.terms.len()), Sort::Bool));
        Lit::positive(self.terms.len() - 1)
    }

    fn clause(&mut self, lits: &[Lit]) {
        self.solver.assert(Term::any(lits.iter().map(|&lit| self.term(lit))));
    }

    fn solve(&mut self, assumptions: &[Lit], one_of: Option<&[Lit]>) -> Result<bool, StopReason> {
        let mut terms: Vec<Term> = assumptions.iter().map(|&lit| self.term(lit)).collect();
        terms.extend(one_of.map(|lits| Term::any(lits.iter().map(|&lit| self.term(lit)))));
        self.pace.check()?;
        self.pace.step_aside();
        let satisfiable = self.solver.check(&terms)?;
        self.core = if satisfiable { Vec::new() } else { self.solver.core() };
        Ok(satisfiable)
    }

    fn in_core(&self, assumption: Lit) -> bool {
        self.core.contains(&self.term(assumption))
    }

    fn holds(&mut self, lit: Lit) -> Result<bool, StopReason> {
        Ok(self.solver.value(self.term(lit))?.is_true())
    }

    fn value(&mut self, term: Term, step: usize) -> Result<Value, StopReason> {
        self.solver.value(self.unroller.at(term, step))
    }

    fn size(&self) -> usize {
        self.terms.len() + 100 * self.last_step * self.system.registers.len()
    }
}
