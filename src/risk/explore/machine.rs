//! The instructions of a compiled step, on 64-bit cells.
//!
//! A cell holds a Boolean, an integer, a fraction in lowest terms, or a mark for a value that is not
//! known. A mark spreads through arithmetic and stops at a branch that is not taken. So a step can be
//! run before its choices are made, and an overflow matters only where its result is used.

use dashu_base::Gcd;

use crate::model::{Number, Sort, Term, Value};

pub type Cell = i64;

/// A result that does not fit. It is never wrapped or rounded.
pub const OVERFLOW: Cell = i64::MIN;
/// A draw that has not been made.
pub const UNDRAWN: Cell = i64::MIN + 1;
const FIRST_UNKNOWN: Cell = i64::MIN + 2;
const FIRST_VALUE: Cell = i64::MIN + (1 << 32);

#[derive(Clone, Copy, Debug)]
pub enum Code {
    Not,
    And,
    Or,
    Ite,
    Eq,
    Le,
    Add,
    Mul,
    Div,
    Mod,
    RealLe,
    RealAdd,
    RealMul,
    RealDiv,
    ToReal,
    Floor,
}

/// An operand that the code does not take repeats the first.
#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub code: Code,
    pub result: u32,
    pub operands: [u32; 3],
}

pub fn is_mark(cell: Cell) -> bool {
    cell < FIRST_VALUE
}

/// The mark of one of a plan's unknowns. Where two marks meet, the lower one goes on.
pub fn mark(unknown: usize) -> Cell {
    FIRST_UNKNOWN + unknown as i64
}

pub fn unknown(cell: Cell) -> Option<usize> {
    (FIRST_UNKNOWN..FIRST_VALUE).contains(&cell).then(|| (cell - FIRST_UNKNOWN) as usize)
}

pub fn encode(constant: Term) -> Cell {
    let small = |n: &Number| {
        Some((i64::try_from(n.numerator()).ok()?, i64::try_from(n.denominator()).ok()?))
    };
    match constant.number().map(small) {
        None => Cell::from(constant.is_true()),
        Some(Some((above, below))) if constant.sort() == Sort::Real => fraction(above, below),
        Some(whole) => integer(whole.map(|(above, _)| above)),
    }
}

/// The cell must not be a mark.
pub fn decode(cell: Cell, sort: Sort) -> Value {
    let (above, below) = parts(cell);
    match sort {
        Sort::Bool => Value::Bool(cell != 0),
        Sort::Int => Value::int(cell),
        Sort::Real => Value::Num(Number::from(above) / Number::from(below)),
    }
}

pub fn approximate(cell: Cell, sort: Sort) -> f64 {
    let (above, below) = if sort == Sort::Real { parts(cell) } else { (cell, 1) };
    above as f64 / below as f64
}

pub fn execute(instructions: &[Instruction], cells: &mut [Cell]) {
    for &Instruction { code, result, operands: [a, b, c] } in instructions {
        let (a, b) = (cells[a as usize], cells[b as usize]);
        let least = a.min(b);
        cells[result as usize] = match code {
            Code::Not => a ^ Cell::from(a >= 0),
            Code::And => {
                if a == 0 || b == 0 {
                    0
                } else {
                    least
                }
            }
            Code::Or => {
                if a == 1 || b == 1 {
                    1
                } else {
                    least
                }
            }
            Code::Ite => match (a, cells[c as usize]) {
                (0, otherwise) => otherwise,
                (_, otherwise) if a == 1 || b == otherwise => b,
                _ => a,
            },
            _ if is_mark(least) => least,
            Code::Eq => Cell::from(a == b),
            Code::Le => Cell::from(a <= b),
            Code::Add => integer(a.checked_add(b)),
            Code::Mul => integer(a.checked_mul(b)),
            Code::Div | Code::Mod | Code::RealDiv if b == 0 => 0,
            Code::Div => integer(a.checked_div_euclid(b)),
            Code::Mod => integer(a.checked_rem_euclid(b)),
            Code::ToReal => fraction(a, 1),
            code => on_fractions(code, parts(a), parts(b)),
        };
    }
}

/// Both parts of a fraction have 31 bits, so nothing here can overflow.
fn on_fractions(code: Code, (a, b): (i64, i64), (c, d): (i64, i64)) -> Cell {
    match code {
        Code::RealLe => Cell::from(a * d <= c * b),
        Code::RealAdd => fraction(a * d + c * b, b * d),
        Code::RealMul => fraction(a * c, b * d),
        Code::RealDiv => fraction(a * d * c.signum(), b * c.abs()),
        _ => a.div_euclid(b),
    }
}

fn integer(value: Option<i64>) -> Cell {
    value.filter(|&value| !is_mark(value)).unwrap_or(OVERFLOW)
}

/// The numerator is the upper half, and the denominator less 1 the lower, so that 0 is all zeros.
fn fraction(above: i64, below: i64) -> Cell {
    let common = above.unsigned_abs().gcd(below.unsigned_abs()) as i64;
    let (above, below) = (above / common, below / common);
    let fits = |part: i64| part.unsigned_abs() < 1 << 31;
    if fits(above) && fits(below) { above << 32 | (below - 1) } else { OVERFLOW }
}

fn parts(cell: Cell) -> (i64, i64) {
    (cell >> 32, (cell & 0xffff_ffff) + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(code: Code, a: Cell, b: Cell) -> Cell {
        let mut cells = [a, b, 0];
        execute(&[Instruction { code, result: 2, operands: [0, 1, 0] }], &mut cells);
        cells[2]
    }

    #[test]
    fn arithmetic_agrees_with_the_exact_terms_or_overflows() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut number = || random.i64(..) >> random.u32(20..64);
        let mut compared = 0;
        for _ in 0..2000 {
            let (x, y) = (Term::int(number()), Term::int(number() | 1));
            let (p, q) = (
                x.to_real().divide(y.to_real()),
                Term::int(number() | 1).to_real().divide(Term::num(6, Sort::Real)),
            );
            for (code, a, b, exact) in [
                (Code::Add, x, y, x + y),
                (Code::Mul, x, y, x * y),
                (Code::Div, x, y, x.int_div(y)),
                (Code::Mod, x, y, x.modulo(y)),
                (Code::RealAdd, p, q, p + q),
                (Code::RealMul, p, q, p * q),
                (Code::RealDiv, p, q, p.divide(q)),
                (Code::RealLe, p, q, p.at_most(q)),
                (Code::Floor, p, p, p.floor()),
                (Code::ToReal, x, x, x.to_real()),
            ] {
                let found = run(code, encode(a), encode(b));
                if found != OVERFLOW {
                    assert_eq!(Some(&decode(found, exact.sort())), exact.value(), "{code:?}");
                    compared += 1;
                }
            }
        }
        assert!((10_000..20_000).contains(&compared), "{compared}");
    }

    #[test]
    fn a_mark_stops_only_where_the_result_is_certain() {
        assert_eq!([run(Code::And, mark(3), 0), run(Code::Or, 1, mark(3))], [0, 1]);
        assert_eq!([run(Code::And, mark(3), 1), run(Code::Not, mark(3), mark(3))], [mark(3); 2]);
        assert_eq!(run(Code::Eq, mark(3), mark(3)), mark(3));
    }
}
