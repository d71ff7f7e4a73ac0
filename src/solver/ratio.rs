//! Exact rationals in two machine words, for the hot loops of the search.
//!
//! A result that does not fit is never rounded. It abandons the computation up to the nearest
//! [`within_reach`], whose caller then turns to Z3 or to another run.

use std::cmp::Ordering;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crate::model::{Number, Sort, Term, Value};

/// In lowest terms, with a positive denominator. A Boolean is 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ratio {
    above: i64,
    below: i64,
}

struct OutOfReach;

/// Gives up on a number that is too large, or on a question beyond linear arithmetic.
///
/// It unwinds, since a `Result` from every sum and product would bury the algorithms.
#[cold]
pub fn out_of_reach() -> ! {
    resume_unwind(Box::new(OutOfReach))
}

/// `None` if the work met [`out_of_reach`]. Whatever it was changing is then half done.
pub fn within_reach<T>(work: impl FnOnce() -> T) -> Option<T> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(result) => Some(result),
        Err(cause) if cause.is::<OutOfReach>() => None,
        Err(cause) => resume_unwind(cause),
    }
}

impl Ratio {
    pub const ZERO: Ratio = Ratio::int(0);
    pub const ONE: Ratio = Ratio::int(1);

    pub const fn int(value: i64) -> Ratio {
        Ratio { above: value, below: 1 }
    }

    pub fn truth(value: bool) -> Ratio {
        Ratio::int(value.into())
    }

    pub fn of(value: &Value) -> Ratio {
        match value {
            Value::Bool(value) => Ratio::truth(*value),
            Value::Num(n) => match (n.numerator().try_into(), n.denominator().try_into()) {
                (Ok(above), Ok(below)) => Ratio { above, below },
                _ => out_of_reach(),
            },
        }
    }

    pub fn value(self, sort: Sort) -> Value {
        match sort {
            Sort::Bool => Value::Bool(!self.is_zero()),
            _ if self.is_int() => Value::int(self.above),
            _ => Value::Num(Number::from_parts(self.above.into(), (self.below as u64).into())),
        }
    }

    pub fn term(self, sort: Sort) -> Term {
        Term::constant(self.value(sort), sort)
    }

    pub fn is_zero(self) -> bool {
        self.above == 0
    }

    pub fn is_positive(self) -> bool {
        self.above > 0
    }

    pub fn is_int(self) -> bool {
        self.below == 1
    }

    /// Whether it has few enough digits for a chain of sums and products to stay within reach.
    pub fn is_short(self) -> bool {
        self.above.unsigned_abs() < 1 << 32 && self.below < 1 << 12
    }

    pub fn abs(self) -> Ratio {
        if self.above < 0 { -self } else { self }
    }

    pub fn floor(self) -> Ratio {
        Ratio::int(self.above.div_euclid(self.below))
    }

    pub fn ceil(self) -> Ratio {
        -(-self).floor()
    }

    /// The quotient that leaves a remainder of 0 or more.
    pub fn div_euclid(self, divisor: Ratio) -> Ratio {
        let quotient = self.above.checked_div_euclid(divisor.above);
        Ratio::int(quotient.unwrap_or_else(|| out_of_reach()))
    }

    /// The greatest number of which both are whole multiples.
    pub fn gcd(self, other: Ratio) -> Ratio {
        let above = gcd(self.above.unsigned_abs(), other.above.unsigned_abs());
        let shared = gcd(self.below as u64, other.below as u64) as i64;
        Ratio::reduced(above.into(), i128::from(self.below / shared) * i128::from(other.below))
    }

    pub fn approximate(self) -> f64 {
        self.above as f64 / self.below as f64
    }

    #[inline(never)]
    fn reduced(mut above: i128, mut below: i128) -> Ratio {
        if below < 0 {
            (above, below) = (-above, -below);
        }
        if let (Ok(above), Ok(below @ 1..)) = (i64::try_from(above), i64::try_from(below)) {
            let shared = gcd(above.unsigned_abs(), below as u64) as i64;
            return Ratio { above: above / shared, below: below / shared };
        }
        let (mut shared, mut rest) = (above.abs(), below);
        while rest != 0 {
            (shared, rest) = (rest, shared % rest);
        }
        let narrow = |wide: i128| wide.checked_div(shared).and_then(|n| i64::try_from(n).ok());
        match (narrow(above), narrow(below)) {
            (Some(above), Some(below @ 1..)) => Ratio { above, below },
            _ => out_of_reach(),
        }
    }

    fn wide(self) -> (i128, i128) {
        (self.above.into(), self.below.into())
    }
}

fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

impl Default for Ratio {
    fn default() -> Ratio {
        Ratio::ZERO
    }
}

impl Add for Ratio {
    type Output = Ratio;
    #[inline]
    fn add(self, other: Ratio) -> Ratio {
        match self.above.checked_add(other.above) {
            Some(sum) if self.is_int() && other.is_int() => Ratio::int(sum),
            _ => {
                let ((a, b), (c, d)) = (self.wide(), other.wide());
                Ratio::reduced(a * d + c * b, b * d)
            }
        }
    }
}

impl Neg for Ratio {
    type Output = Ratio;
    #[inline]
    fn neg(self) -> Ratio {
        Ratio { above: self.above.checked_neg().unwrap_or_else(|| out_of_reach()), ..self }
    }
}

impl Sub for Ratio {
    type Output = Ratio;
    #[inline]
    fn sub(self, other: Ratio) -> Ratio {
        self + -other
    }
}

impl Mul for Ratio {
    type Output = Ratio;
    #[inline]
    fn mul(self, other: Ratio) -> Ratio {
        match self.above.checked_mul(other.above) {
            Some(product) if self.is_int() && other.is_int() => Ratio::int(product),
            _ => {
                let ((a, b), (c, d)) = (self.wide(), other.wide());
                Ratio::reduced(a * c, b * d)
            }
        }
    }
}

impl Div for Ratio {
    type Output = Ratio;
    #[inline]
    fn div(self, other: Ratio) -> Ratio {
        if other.abs() == Ratio::ONE {
            return self * other;
        }
        let ((a, b), (c, d)) = (self.wide(), other.wide());
        Ratio::reduced(a * d, b * c)
    }
}

impl Ord for Ratio {
    #[inline]
    fn cmp(&self, other: &Ratio) -> Ordering {
        if self.below == other.below {
            return self.above.cmp(&other.above);
        }
        let ((a, b), (c, d)) = (self.wide(), other.wide());
        (a * d).cmp(&(c * b))
    }
}

impl PartialOrd for Ratio {
    #[inline]
    fn partial_cmp(&self, other: &Ratio) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_result_is_exact_or_out_of_reach() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut draw = || {
            let mut word = || random.i64(..) >> random.u32(..64);
            Ratio::reduced(word().into(), i128::from(word().saturating_abs().max(1)))
        };
        let exact = |ratio: Ratio| ratio.value(Sort::Real).number().unwrap().clone();
        let fits = |number: Number| within_reach(|| Ratio::of(&Value::Num(number)));
        let mut overflows = 0;
        for _ in 0..2000 {
            let (a, b) = (draw(), draw());
            assert_eq!(a.cmp(&b), exact(a).cmp(&exact(b)));
            assert_eq!(exact(a.floor()), exact(a).floor().into());
            assert_eq!(within_reach(|| a + b), fits(exact(a) + exact(b)));
            assert_eq!(within_reach(|| a * b), fits(exact(a) * exact(b)));
            overflows += usize::from(within_reach(|| a * b).is_none());
        }
        assert!((200..1800).contains(&overflows));
    }
}
