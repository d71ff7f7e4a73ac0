//! Seeded random terms, for tests.

use crate::model::{Number, Sort, Term};

pub struct Terms {
    pub random: fastrand::Rng,
    pub variables: Vec<Term>,
}

impl Terms {
    /// Over the Boolean, integer and real variables `{prefix}0`, `{prefix}1` and so on.
    pub fn new(seed: u64, prefix: &str, counts: [usize; 3]) -> Terms {
        let sorts = [Sort::Bool, Sort::Int, Sort::Real].into_iter().zip(counts);
        let sorts = sorts.flat_map(|(sort, count)| std::iter::repeat_n(sort, count));
        let variables = sorts.enumerate().map(|(i, sort)| Term::var(format!("{prefix}{i}"), sort));
        Terms { random: fastrand::Rng::with_seed(seed), variables: variables.collect() }
    }

    pub fn boolean(&mut self, depth: usize) -> Term {
        let Some(depth) = depth.checked_sub(1) else { return self.leaf(Sort::Bool) };
        let sort = self.random.choice(&self.variables).map_or(Sort::Bool, |var| var.sort());
        match (self.random.u8(..8), sort) {
            (0, _) => self.boolean(depth) & self.boolean(depth),
            (1, _) | (5, Sort::Bool) => self.boolean(depth) | self.boolean(depth),
            (2, _) => self.boolean(depth).ite(self.boolean(depth), self.boolean(depth)),
            (3, _) => !self.boolean(depth + 1),
            (4, Sort::Bool) => self.boolean(depth).equals(self.boolean(depth)),
            (_, Sort::Bool) => self.leaf(sort),
            (4, _) => self.number(sort, depth).equals(self.number(sort, depth)),
            (5, _) => self.number(sort, depth).below(self.number(sort, depth)),
            _ => self.number(sort, depth).at_most(self.number(sort, depth)),
        }
    }

    pub fn number(&mut self, sort: Sort, depth: usize) -> Term {
        let Some(depth) = depth.checked_sub(1) else { return self.leaf(sort) };
        let factor = Term::num([-3, -1, 2, 3][self.random.usize(..4)], sort);
        let mixes = self.variables.iter().any(|var| var.sort() == Sort::Real);
        match (self.random.u8(..12), sort) {
            (0..=2, _) => self.number(sort, depth) + self.number(sort, depth),
            (3, _) => factor * self.number(sort, depth),
            (4..=6, _) => {
                self.boolean(depth).ite(self.number(sort, depth), self.number(sort, depth))
            }
            (7, Sort::Int) if self.random.bool() => self.number(sort, depth).int_div(factor),
            (7, Sort::Int) => self.number(sort, depth).modulo(factor),
            (7, _) => self.number(sort, depth).divide(factor),
            (8, Sort::Int) if mixes => self.number(Sort::Real, depth).floor(),
            (8, Sort::Real) => self.number(Sort::Int, depth).to_real(),
            (9, _) => self.leaf(Sort::Bool).ite(factor, Term::num(0, sort)) * self.leaf(sort),
            _ => self.leaf(sort),
        }
    }

    fn leaf(&mut self, sort: Sort) -> Term {
        let fitting: Vec<Term> =
            self.variables.iter().copied().filter(|v| v.sort() == sort).collect();
        match (self.random.choice(fitting), sort) {
            (Some(var), Sort::Bool) => {
                if self.random.bool() {
                    var
                } else {
                    !var
                }
            }
            (None, Sort::Bool) => Term::bool(self.random.bool()),
            (Some(var), _) if self.random.u8(..3) > 0 => var,
            (_, Sort::Int) => Term::int(self.random.i32(-2..5)),
            _ => Term::num(Number::from(self.random.i32(-4..9)) / Number::from(2), sort),
        }
    }
}
