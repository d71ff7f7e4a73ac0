//! The sorts and operators of terms, and what each operator means.

use dashu_base::{DivEuclid, RemEuclid};

use super::{Number, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Sort {
    Bool,
    Int,
    Real,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Op {
    Const(Value),
    Var(Box<str>),
    Not,
    /// Two or more operands, as for `Or` and `Add`.
    And,
    Or,
    Ite,
    /// On any sort.
    Eq,
    Le,
    Add,
    /// Two operands. A constant one comes first.
    Mul,
    /// Real division. Here, as for `IntDiv` and `Mod`, a zero divisor has no fixed result, so
    /// whoever builds the term chooses the value of that case with an `Ite`.
    Div,
    /// Euclidean, like `Mod`: the remainder is never negative.
    IntDiv,
    Mod,
    ToReal,
    Floor,
    /// An uninterpreted function of one or more operands.
    Apply(Box<str>),
}

impl Op {
    /// The operator's name in stored formats.
    pub fn name(&self) -> &'static str {
        match self {
            Op::Const(_) => "const",
            Op::Var(_) => "var",
            Op::Not => "not",
            Op::And => "and",
            Op::Or => "or",
            Op::Ite => "ite",
            Op::Eq => "=",
            Op::Le => "<=",
            Op::Add => "+",
            Op::Mul => "*",
            Op::Div => "/",
            Op::IntDiv => "div",
            Op::Mod => "mod",
            Op::ToReal => "to_real",
            Op::Floor => "to_int",
            Op::Apply(_) => "apply",
        }
    }

    /// The meaning of every operator but `Var` and `Apply`. A zero divisor gives 0.
    pub(super) fn evaluate<'a>(&self, count: usize, arg: impl Fn(usize) -> &'a Value) -> Value {
        static ZERO: Number = Number::ZERO;
        let num = |i: usize| arg(i).number().unwrap_or(&ZERO);
        match self {
            Op::Const(value) => value.clone(),
            Op::Not => Value::Bool(!arg(0).is_true()),
            Op::And => Value::Bool((0..count).all(|i| arg(i).is_true())),
            Op::Or => Value::Bool((0..count).any(|i| arg(i).is_true())),
            Op::Ite => arg(if arg(0).is_true() { 1 } else { 2 }).clone(),
            Op::Eq => Value::Bool(arg(0) == arg(1)),
            Op::Le => Value::Bool(num(0) <= num(1)),
            Op::Add => Value::Num((2..count).fold(num(0) + num(1), |sum, i| sum + num(i))),
            Op::Mul => Value::Num(num(0) * num(1)),
            Op::Div | Op::IntDiv | Op::Mod if num(1).is_zero() => Value::Num(Number::ZERO),
            Op::Div => Value::Num(num(0) / num(1)),
            Op::IntDiv => Value::int(num(0).numerator().div_euclid(num(1).numerator())),
            Op::Mod => Value::int(num(0).numerator().rem_euclid(num(1).numerator())),
            Op::ToReal => arg(0).clone(),
            Op::Floor => Value::int(num(0).floor()),
            Op::Var(_) | Op::Apply(_) => unreachable!("a trace gives these their values"),
        }
    }
}
