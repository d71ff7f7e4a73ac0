//! Linear sums over numbered variables. The parts are sorted by variable, and none has the factor 0.

use smallvec::SmallVec;

use super::ratio::Ratio;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Linear {
    pub parts: SmallVec<[(usize, Ratio); 2]>,
    pub constant: Ratio,
}

impl Linear {
    pub fn constant(constant: Ratio) -> Linear {
        Linear { parts: SmallVec::new(), constant }
    }

    pub fn variable(var: usize) -> Linear {
        Linear { parts: [(var, Ratio::ONE)].into_iter().collect(), constant: Ratio::ZERO }
    }

    pub fn is_constant(&self) -> bool {
        self.parts.is_empty()
    }

    pub fn variables(&self) -> impl Iterator<Item = usize> + '_ {
        self.parts.iter().map(|&(var, _)| var)
    }

    pub fn factor(&self, var: usize) -> Ratio {
        let found = self.parts.binary_search_by_key(&var, |&(var, _)| var);
        found.map_or(Ratio::ZERO, |index| self.parts[index].1)
    }

    pub fn evaluate(&self, value: impl Fn(usize) -> Ratio) -> Ratio {
        self.parts.iter().fold(self.constant, |sum, &(var, factor)| sum + factor * value(var))
    }

    pub fn times(&self, factor: Ratio) -> Linear {
        Linear::default().plus(factor, self)
    }

    pub fn minus(&self, other: &Linear) -> Linear {
        self.plus(-Ratio::ONE, other)
    }

    pub fn shifted(mut self, amount: Ratio) -> Linear {
        self.constant = self.constant + amount;
        self
    }

    /// `self + factor * other`.
    pub fn plus(&self, factor: Ratio, other: &Linear) -> Linear {
        let mut parts = SmallVec::with_capacity(self.parts.len() + other.parts.len());
        let mut mine = &self.parts[..];
        for &(var, theirs) in &other.parts {
            let mut sum = factor * theirs;
            while let [part, rest @ ..] = mine
                && part.0 <= var
            {
                if part.0 == var {
                    sum = sum + part.1;
                } else {
                    parts.push(*part);
                }
                mine = rest;
            }
            if !sum.is_zero() {
                parts.push((var, sum));
            }
        }
        parts.extend_from_slice(mine);
        Linear { parts, constant: self.constant + factor * other.constant }
    }

    /// The positive multiple whose factors are whole numbers with no common divisor.
    pub fn primitive(self) -> Linear {
        let shared = self.parts.iter().fold(Ratio::ZERO, |shared, part| shared.gcd(part.1));
        if shared.is_zero() || shared == Ratio::ONE {
            self
        } else {
            self.times(Ratio::ONE / shared)
        }
    }
}
