//! The search: conflict-driven clause learning under assumptions, with the simplex as its theory.
//!
//! Above level 0 only variables of the query's cone get values. The assignment of a satisfiable query
//! can be read until the solver is next changed.

use super::Lit;
use super::atoms::Arithmetic;
use super::clauses::{BINARY, Clauses, Watch};
use super::cone::Cone;
use super::order::Order;
use crate::budget::StopReason;

/// Most queries end within so few conflicts that ordering the cone by activity would not pay.
const CONFLICTS_BEFORE_ORDER: usize = 3;
const RESTART_UNIT: usize = 100;
/// Rounds of the search between two looks at the budget.
const ROUNDS_PER_POLL: usize = 128;

#[derive(Clone, Copy)]
pub enum Kind {
    Plain,
    Atom(u32),
    /// Never has a value. It stands for this unknown of the simplex.
    Anchor(u32),
}

#[derive(Clone, Copy)]
pub enum Reason {
    Decision,
    /// The other literal of a clause of two.
    Binary(Lit),
    Clause(u32),
}

pub struct Variable {
    pub kind: Kind,
    pub decidable: bool,
    pub phase: bool,
    pub seen: bool,
    pub level: u32,
    pub reason: Reason,
}

pub struct Cdcl {
    pub(super) vars: Vec<Variable>,
    /// By literal.
    values: Vec<Option<bool>>,
    pub(super) trail: Vec<Lit>,
    /// The length of the trail, and the simplex's checkpoint, where each level begins.
    levels: Vec<(usize, usize)>,
    /// How much of the trail the clauses have seen, and how much the simplex.
    propagated: usize,
    asserted: usize,
    pub(super) clauses: Clauses,
    pub(super) cone: Cone,
    pub(super) order: Order,
    /// Until the order is in use: the first member of the cone that may lack a value.
    cursor: Option<usize>,
    pub(super) arithmetic: Arithmetic,
    pub(super) random: fastrand::Rng,
    /// The assumptions that made the last query unsatisfiable.
    pub(super) core: Vec<Lit>,
    /// The literal that switches on the last query's own clause, and how many such clauses linger.
    temporary: Option<Lit>,
    lingering: usize,
    learnt_limit: usize,
    contradictory: bool,
}

impl Cdcl {
    pub fn new() -> Cdcl {
        let mut solver = Cdcl {
            vars: Vec::new(),
            values: Vec::new(),
            trail: Vec::new(),
            levels: Vec::new(),
            propagated: 0,
            asserted: 0,
            clauses: Clauses::default(),
            cone: Cone::default(),
            order: Order::default(),
            cursor: Some(0),
            arithmetic: Arithmetic::default(),
            random: fastrand::Rng::with_seed(0),
            core: Vec::new(),
            temporary: None,
            lingering: 0,
            learnt_limit: 3000,
            contradictory: false,
        };
        let truth = solver.variable(Kind::Plain, false, []);
        solver.assign(truth, Reason::Decision);
        solver
    }

    pub fn variable(
        &mut self,
        kind: Kind,
        decidable: bool,
        operands: impl IntoIterator<Item = usize>,
    ) -> Lit {
        let reason = Reason::Decision;
        self.vars.push(Variable { kind, decidable, phase: false, seen: false, level: 0, reason });
        self.values.extend([None, None]);
        self.clauses.watches.extend([Vec::new(), Vec::new()]);
        self.cone.add_variable(operands);
        self.order.add_variable();
        Lit::positive(self.vars.len() - 1)
    }

    /// Adds a clause that every query must meet.
    pub fn require(&mut self, lits: &[Lit]) {
        self.define(lits);
        lits.iter().for_each(|lit| self.cone.include_always(lit.var()));
    }

    /// Adds a clause of a definition. It counts where the cone has all of its variables.
    pub fn define(&mut self, lits: &[Lit]) {
        self.reset();
        if lits.iter().any(|&lit| self.value(lit) == Some(true)) {
            return;
        }
        let mut open: smallvec::SmallVec<[Lit; 8]> =
            lits.iter().copied().filter(|&lit| self.value(lit).is_none()).collect();
        open.sort_unstable_by(|a, b| b.cmp(a));
        open.dedup();
        match open[..] {
            [] => self.contradictory = true,
            [unit] => self.assign(unit, Reason::Decision),
            _ if open.windows(2).any(|pair| pair[0] == !pair[1]) => {}
            _ => drop(self.clauses.add(&open, 0)),
        }
    }

    #[inline]
    pub fn value(&self, lit: Lit) -> Option<bool> {
        self.values[lit.index()]
    }

    /// The constant that the literal is in every query, or else the literal.
    pub fn settled(&self, lit: Lit) -> Lit {
        let fixed = self.value(lit).filter(|_| self.vars[lit.var()].level == 0);
        fixed.map_or(lit, |value| Lit::TRUE.is(value))
    }

    /// Whether the assumptions can hold, with one literal of `one_of` if that is given.
    pub fn solve(
        &mut self,
        assumptions: &[Lit],
        one_of: Option<&[Lit]>,
        poll: &dyn Fn() -> Result<(), StopReason>,
    ) -> Result<bool, StopReason> {
        poll()?;
        self.reset();
        let mut assumptions = assumptions.to_vec();
        if let Some(lits) = one_of {
            let switch = self.variable(Kind::Plain, false, lits.iter().map(|lit| lit.var()));
            self.define(&[lits, &[!switch]].concat());
            self.temporary = Some(switch);
            assumptions.insert(0, switch);
        }
        self.core.clear();
        self.arithmetic.branches = 0;
        self.cone.begin_query();
        assumptions.iter().for_each(|lit| self.cone.include(lit.var()));
        self.search(&assumptions, poll)
    }

    fn search(
        &mut self,
        assumptions: &[Lit],
        poll: &dyn Fn() -> Result<(), StopReason>,
    ) -> Result<bool, StopReason> {
        let (mut rounds, mut conflicts, mut restarts, mut next_restart) = (0, 0, 1, RESTART_UNIT);
        while !self.contradictory {
            rounds += 1;
            if rounds % ROUNDS_PER_POLL == 0 {
                poll()?;
            }
            let conflict = match self.propagate() {
                Ok(()) => self.arithmetic.simplex.check(poll)?,
                Err(conflict) => Some(conflict),
            };
            if let Some(conflict) = conflict {
                self.contradictory = !self.learn(conflict);
                conflicts += 1;
                if conflicts == CONFLICTS_BEFORE_ORDER {
                    self.order_by_activity();
                }
            } else if self.levels.is_empty() && self.has_garbage() {
                self.collect_garbage();
            } else if conflicts >= next_restart {
                restarts += 1;
                next_restart = conflicts + RESTART_UNIT * luby(restarts);
                self.backtrack(if self.has_garbage() { 0 } else { assumptions.len() });
            } else if let Some(&assumed) = assumptions.get(self.levels.len()) {
                if self.value(assumed) == Some(false) {
                    self.explain_failure(assumed);
                    break;
                }
                self.decide(assumed);
            } else if let Some(lit) = self.choose().or_else(|| self.branch()) {
                self.decide(lit);
            } else {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Leaves the last query behind.
    fn reset(&mut self) {
        self.order.clear();
        self.cursor = Some(0);
        self.backtrack(0);
        if let Some(switch) = self.temporary.take() {
            self.lingering += 1;
            self.define(&[!switch]);
        }
    }

    fn has_garbage(&self) -> bool {
        self.clauses.learnt > self.learnt_limit || self.lingering > 50 + self.clauses.words() / 200
    }

    fn collect_garbage(&mut self) {
        let mut keep = self.learnt_limit;
        if self.clauses.learnt > self.learnt_limit {
            keep /= 2;
            self.learnt_limit += 200;
        }
        self.clauses.collect(&self.values, keep);
        self.lingering = 0;
    }

    fn order_by_activity(&mut self) {
        self.cursor = None;
        for var in self.cone.members().iter().map(|&var| var as usize) {
            if self.is_open(var) {
                self.order.insert(var);
            }
        }
    }

    fn is_open(&self, var: usize) -> bool {
        self.value(Lit::positive(var)).is_none() && self.vars[var].decidable
    }

    fn choose(&mut self) -> Option<Lit> {
        loop {
            let var = match &mut self.cursor {
                None => self.order.pop()?,
                Some(cursor) => {
                    let var = *self.cone.members().get(*cursor)?;
                    *cursor += 1;
                    var as usize
                }
            };
            if self.is_open(var) {
                return Some(Lit::positive(var).is(match self.vars[var].kind {
                    Kind::Atom(atom) => self.atom_holds(atom),
                    _ => self.vars[var].phase,
                }));
            }
        }
    }

    fn decide(&mut self, lit: Lit) {
        self.levels.push((self.trail.len(), self.arithmetic.simplex.checkpoint()));
        if self.value(lit).is_none() {
            self.assign(lit, Reason::Decision);
        }
    }

    #[inline]
    pub(super) fn matters(&self, lit: Lit) -> bool {
        self.cone.contains(lit.var()) || self.levels.is_empty()
    }

    #[inline]
    pub(super) fn assign(&mut self, lit: Lit, reason: Reason) {
        self.values[lit.index()] = Some(true);
        self.values[(!lit).index()] = Some(false);
        let var = &mut self.vars[lit.var()];
        (var.level, var.reason, var.phase) = (self.levels.len() as u32, reason, lit.is_positive());
        self.trail.push(lit);
    }

    pub(super) fn backtrack(&mut self, level: usize) {
        let Some(&(length, checkpoint)) = self.levels.get(level) else { return };
        for lit in self.trail.drain(length..) {
            self.values[lit.index()] = None;
            self.values[(!lit).index()] = None;
            if self.cursor.is_none() && self.vars[lit.var()].decidable {
                self.order.insert(lit.var());
            }
        }
        self.cursor = self.cursor.map(|_| 0);
        self.levels.truncate(level);
        (self.propagated, self.asserted) = (length, length);
        self.arithmetic.simplex.restore(checkpoint);
    }

    /// Draws all consequences and passes the bounds to the simplex, or gives a clause whose literals are all false.
    fn propagate(&mut self) -> Result<(), Vec<Lit>> {
        loop {
            while let Some(&lit) = self.trail.get(self.propagated) {
                self.propagated += 1;
                let mut watches = std::mem::take(&mut self.clauses.watches[(!lit).index()]);
                let outcome = self.visit(!lit, &mut watches);
                self.clauses.watches[(!lit).index()] = watches;
                outcome?;
            }
            while self.asserted < self.propagated {
                let lit = self.trail[self.asserted];
                self.asserted += 1;
                if let Kind::Atom(atom) = self.vars[lit.var()].kind {
                    self.assert_atom(atom, lit)?;
                }
            }
            if self.propagated == self.trail.len() {
                return Ok(());
            }
        }
    }

    fn visit(&mut self, falsified: Lit, watches: &mut Vec<Watch>) -> Result<(), Vec<Lit>> {
        let mut index = 0;
        while let Some(&Watch { blocker, clause }) = watches.get(index) {
            index += 1;
            match self.value(blocker) {
                Some(true) => continue,
                None if !self.matters(blocker) => continue,
                None if clause == BINARY => {
                    self.assign(blocker, Reason::Binary(falsified));
                    continue;
                }
                Some(false) if clause == BINARY => return Err(vec![falsified, blocker]),
                _ => {}
            }
            let lits = self.clauses.get_mut(clause);
            if lits[0] == falsified {
                lits.swap(0, 1);
            }
            let other = lits[0];
            let value = self.values[other.index()];
            watches[index - 1].blocker = other;
            if value == Some(true) {
                continue;
            }
            if let Some(at) =
                (2..lits.len()).find(|&at| self.values[lits[at].index()] != Some(false))
            {
                lits.swap(1, at);
                let watched = lits[1];
                index -= 1;
                self.clauses.watches[watched.index()].push(watches.swap_remove(index));
            } else if value == Some(false) {
                return Err(lits.to_vec());
            } else if self.matters(other) {
                self.assign(other, Reason::Clause(clause));
            }
        }
        Ok(())
    }
}

/// 1, 1, 2, 1, 1, 2, 4, ... from index 1.
fn luby(mut index: usize) -> usize {
    while !(index + 1).is_power_of_two() {
        index -= (1 << index.ilog2()) - 1;
    }
    index.div_ceil(2)
}
