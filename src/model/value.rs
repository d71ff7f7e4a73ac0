//! Exact values: Booleans, unbounded integers and rationals.

use std::fmt;

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::UBig;

use super::Sort;

pub type Integer = dashu_int::IBig;
pub type Number = dashu_ratio::RBig;

/// The most digits, and the largest exponent, that a written number may have.
const MAX_DIGITS: usize = 10_000;

/// The value of a term in one step. An integer is a number whose denominator is 1.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Value {
    Bool(bool),
    Num(Number),
}

impl Value {
    /// `false` or 0: what a trace means where it is silent.
    pub fn default_of(sort: Sort) -> Value {
        if sort == Sort::Bool { Value::Bool(false) } else { Value::Num(Number::ZERO) }
    }

    pub fn int(value: impl Into<Integer>) -> Value {
        Value::Num(Number::from(value.into()))
    }

    pub fn is_true(&self) -> bool {
        matches!(self, Value::Bool(true))
    }

    pub fn number(&self) -> Option<&Number> {
        match self {
            Value::Num(number) => Some(number),
            Value::Bool(_) => None,
        }
    }

    pub fn has_sort(&self, sort: Sort) -> bool {
        match self {
            Value::Bool(_) => sort == Sort::Bool,
            Value::Num(number) => sort == Sort::Real || (sort == Sort::Int && number.is_int()),
        }
    }

    /// Reads what `Display` writes.
    pub fn parse(text: &str) -> Option<Value> {
        text.parse().map(Value::Bool).ok().or_else(|| parse_number(text).map(Value::Num))
    }

    pub(super) fn bits(&self) -> usize {
        self.number().map_or(1, |n| n.numerator().bit_len() + n.denominator().bit_len())
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Bool(value) => value.fmt(f),
            Value::Num(number) => f.pad(&show_number(number)),
        }
    }
}

/// Reads `-12`, `0.1`, `.5`, `2.`, `1e-9` or `1/3` exactly.
pub fn parse_number(text: &str) -> Option<Number> {
    let Some((above, below)) = text.split_once('/') else { return parse_decimal(text) };
    let below = parse_decimal(below).filter(|below| !below.is_zero())?;
    Some(parse_decimal(above)? / below)
}

fn parse_decimal(text: &str) -> Option<Number> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let unsigned = mantissa.strip_prefix(['-', '+']).unwrap_or(mantissa);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let digits = format!("{whole}{fraction}");
    let exponent: i32 = exponent.parse().ok()?;
    if digits.len() > MAX_DIGITS
        || exponent.unsigned_abs() as usize > MAX_DIGITS
        || !digits.bytes().all(|b| b.is_ascii_digit())
    {
        return None;
    }
    let shift = exponent as isize - fraction.len() as isize;
    let scale = Number::from(UBig::from(10u8).pow(shift.unsigned_abs()));
    let number = Number::from(digits.parse::<Integer>().ok()?);
    let number = if shift < 0 { number / scale } else { number * scale };
    Some(if mantissa.starts_with('-') { -number } else { number })
}

/// Writes a number exactly: as a decimal where one exists, and else as a fraction.
pub fn show_number(number: &Number) -> String {
    let (above, below) = (number.numerator(), number.denominator());
    if number.is_int() {
        return above.to_string();
    }
    // A power of ten that the denominator divides has at most as many zeros as it has bits.
    let places = below.bit_len();
    let power = UBig::from(10u8).pow(places);
    if !(&power % below).is_zero() {
        return format!("{above}/{below}");
    }
    let digits = (above.unsigned_abs() * (power / below)).to_string();
    let digits = "0".repeat((places + 1).saturating_sub(digits.len())) + &digits;
    let (whole, fraction) = digits.split_at(digits.len() - places);
    let sign = if *above < Integer::ZERO { "-" } else { "" };
    format!("{sign}{whole}.{}", fraction.trim_end_matches('0'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_exact() {
        let tenth = Number::from_parts(1.into(), 10u8.into());
        for text in ["0.1", ".1", "1e-1", "+0.01E1", "1/10"] {
            assert_eq!(parse_number(text), Some(tenth.clone()), "{text}");
        }
        for text in ["", ".", "-", "1/0", "1e", "--1", "1_0", "0x1", "1e99999"] {
            assert_eq!(parse_number(text), None, "{text}");
        }
    }

    #[test]
    fn what_is_shown_reads_back() {
        for text in ["0", "-7", "0.125", "-0.004", "12.5", "-1/3", "true"] {
            assert_eq!(Value::parse(text).unwrap().to_string(), text);
        }
    }
}
