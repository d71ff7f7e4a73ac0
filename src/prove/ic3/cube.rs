//! Sets of states as conjunctions of linear bounds. A Boolean register counts as 0 or 1.

use crate::model::{Set, Sort, Term};
use crate::prove::machine::Machine;
use crate::solver::linear::Linear;
use crate::solver::ratio::Ratio;

/// A form is at least a limit, or above it. Of two literals on one form, the greater is the stronger.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Literal {
    pub form: usize,
    pub limit: Ratio,
    pub strict: bool,
}

/// Sorted, with at most one literal on each form.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Cube(Vec<Literal>);

/// The sums of registers that literals speak of, each with whole factors and no constant.
pub struct Forms<'a> {
    machine: &'a Machine,
    sums: Set<Linear>,
}

impl Literal {
    /// Whether it holds where its form has this value.
    pub fn admits(self, value: Ratio) -> bool {
        if self.strict { value > self.limit } else { value >= self.limit }
    }
}

impl Cube {
    /// Whether every state of the other cube is plainly in this one.
    pub fn covers(&self, other: &Cube) -> bool {
        let mut theirs = other.iter();
        self.len() <= other.len()
            && self.iter().all(|mine| {
                theirs
                    .find(|l| l.form >= mine.form)
                    .is_some_and(|l| l.form == mine.form && l >= mine)
            })
    }

    pub fn replace(&self, old: &[Literal], new: Option<Literal>) -> Cube {
        self.iter().copied().filter(|literal| !old.contains(literal)).chain(new).collect()
    }
}

impl FromIterator<Literal> for Cube {
    fn from_iter<I: IntoIterator<Item = Literal>>(literals: I) -> Cube {
        let mut literals = Vec::from_iter(literals);
        literals.sort_unstable_by(|a, b| a.form.cmp(&b.form).then(b.cmp(a)));
        literals.dedup_by_key(|literal| literal.form);
        Cube(literals)
    }
}

impl std::ops::Deref for Cube {
    type Target = [Literal];
    fn deref(&self) -> &[Literal] {
        &self.0
    }
}

impl<'a> Forms<'a> {
    pub fn new(machine: &'a Machine) -> Self {
        Forms { machine, sums: Set::default() }
    }

    /// `sum >= 0` or `sum > 0`. `None` if the sum is a constant.
    pub fn literal(&mut self, sum: Linear, mut strict: bool) -> Option<Literal> {
        let mut sum = Some(sum).filter(|sum| !sum.is_constant())?.primitive();
        let mut limit = -std::mem::take(&mut sum.constant);
        if sum.variables().all(|var| self.machine.sort(var) != Sort::Real) {
            limit =
                if std::mem::take(&mut strict) { limit.floor() + Ratio::ONE } else { limit.ceil() };
        }
        Some(Literal { form: self.sums.insert_full(sum).0, limit, strict })
    }

    pub fn form(&self, literal: Literal) -> &Linear {
        &self.sums[literal.form]
    }

    /// What the literal says is not negative.
    pub fn sum(&self, literal: Literal) -> Linear {
        self.form(literal).clone().shifted(-literal.limit)
    }

    pub fn term(&self, literal: Literal) -> Term {
        self.machine.nonnegative(&self.sum(literal), literal.strict)
    }

    /// That the state is outside the cube.
    pub fn lemma(&self, cube: &Cube) -> Term {
        Term::any(cube.iter().map(|&literal| !self.term(literal)))
    }

    /// Its value in every initial state, where the fixed initial values decide that.
    pub fn initially(&self, literal: Literal) -> Option<bool> {
        let mut value = Ratio::ZERO;
        for &(var, factor) in &self.form(literal).parts {
            value = value + factor * self.machine.init[var]?;
        }
        Some(literal.admits(value))
    }
}
