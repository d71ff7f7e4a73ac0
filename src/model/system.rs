//! A transition system: what the provers, the simulator and the chain work on.

use rustc_hash::FxHashSet;

use super::{Map, Substitution, Term};

/// One scalar of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Register {
    /// A constant, or `None` for any value.
    pub init: Option<Term>,
    /// Its value in the next step, from this step's variables.
    pub next: Term,
}

/// Registers and constraints. Every other variable is an input, free in each step.
///
/// A run is a sequence of steps in each of which the constraints hold. It needs no successor.
#[derive(Clone, Debug, Default)]
pub struct System {
    pub registers: Map<Term, Register>,
    pub constraints: Vec<Term>,
}

impl Register {
    pub fn new(init: Term, next: Term) -> Register {
        Register { init: Some(init), next }
    }

    /// Keeps the value that `var` has in step 0, which is any.
    pub fn constant(var: Term) -> Register {
        Register { init: None, next: var }
    }
}

impl System {
    /// Keeps the registers on which the roots or the constraints depend.
    pub fn slice(&self, roots: impl IntoIterator<Item = Term>) -> System {
        let constraints = self.constraints.clone();
        System::gather(constraints, roots, |var| self.registers.get(&var).copied())
    }

    /// The system of these constraints and of the registers that they and the roots lead to.
    pub fn gather(
        mut constraints: Vec<Term>,
        roots: impl IntoIterator<Item = Term>,
        mut register: impl FnMut(Term) -> Option<Register>,
    ) -> System {
        constraints.retain(|constraint| !constraint.is_true());
        let (mut registers, mut seen) = (Map::default(), FxHashSet::default());
        let mut stack: Vec<Term> = constraints.iter().copied().chain(roots).collect();
        while let Some(term) = stack.pop() {
            if !seen.insert(term) {
                continue;
            }
            stack.extend(term.args());
            if let Some(found) = term.is_var().then(|| register(term)).flatten() {
                registers.insert(term, found);
                stack.push(found.next);
            }
        }
        System { registers, constraints }
    }

    /// Rewrites the constraints and the registers' next values.
    pub fn substitute(&self, substitution: &mut Substitution) -> System {
        let mut system = self.clone();
        let nexts = system.registers.values_mut().map(|register| &mut register.next);
        for term in nexts.chain(&mut system.constraints) {
            *term = substitution.apply(*term);
        }
        system
    }

    /// Adds a register called `name`, and returns "`term` has held up to and including this step".
    #[cfg(test)]
    pub fn so_far(&mut self, name: String, term: Term) -> Term {
        let before = Term::var(name, super::Sort::Bool);
        self.registers.insert(before, Register::new(Term::bool(true), before & term));
        before & term
    }

    /// The next values and the constraints.
    pub fn terms(&self) -> impl Iterator<Item = Term> + '_ {
        self.registers.values().map(|r| r.next).chain(self.constraints.iter().copied())
    }
}
