//! Numbers. A machine integer is an integer that every operation wraps into its range.

use dashu_base::BitTest;
use rustc_hash::FxHashSet;

use super::value::Value;
use super::{Builder, Context};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::lustre::ast::{Binary, Expr, Unary};
use crate::lustre::limits;
use crate::model::{ASSUMED, Integer, Number, Op, Role, Sort, Term, Type};

impl Builder<'_> {
    pub(super) fn unary(&mut self, op: Unary, operand: &Expr, context: Context) -> Result<Value> {
        let (x, ty) = self.number(operand, context)?;
        let whole = if ty == Type::Real { x.floor() } else { x };
        let (term, ty) = match op {
            Unary::ToInt => (whole, Type::INT),
            Unary::ToReal => (if ty == Type::Real { x } else { x.to_real() }, Type::Real),
            Unary::ToMachine { signed, bits } => {
                let ty = Type::Machine { signed, bits };
                (wrap(whole, &ty), ty)
            }
            Unary::BitNot => {
                let (signed, bits) = machine(&ty, &operand.span)?;
                (if signed { Term::int(-1) - x } else { power(bits) - Term::int(1) - x }, ty)
            }
            _ => (wrap(-x, &ty), ty),
        };
        Ok(Value::Scalar(term, ty))
    }

    pub(super) fn arithmetic(
        &mut self,
        expr: &Expr,
        op: Binary,
        a: &Expr,
        b: &Expr,
        context: Context,
    ) -> Result<Value> {
        let ((x, ty), (y, other)) = (self.number(a, context)?, self.number(b, context)?);
        let is_shift = matches!(op, Binary::ShiftLeft | Binary::ShiftRight);
        let wanted = match is_shift {
            true => Type::Machine { signed: false, bits: machine(&ty, &a.span)?.1 },
            false => ty.clone(),
        };
        Value::Scalar(y, other).scalar_of(&wanted, &b.span)?;
        let term = match op {
            Binary::Less => return Ok(Value::bool(x.below(y))),
            Binary::AtMost => return Ok(Value::bool(x.at_most(y))),
            Binary::Greater => return Ok(Value::bool(x.above(y))),
            Binary::AtLeast => return Ok(Value::bool(x.at_least(y))),
            Binary::Add => wrap(x + y, &ty),
            Binary::Subtract => wrap(x - y, &ty),
            Binary::Multiply => wrap(x * y, &ty),
            Binary::Divide | Binary::Div | Binary::Mod => {
                self.divide(op, x, y, &ty, expr, context)?
            }
            _ => {
                let (signed, bits) = machine(&ty, &a.span)?;
                self.spend(4 * bits as usize, &expr.span)?;
                if is_shift { shift(op, x, y, bits, &ty) } else { bitwise(op, x, y, signed, bits) }
            }
        };
        let bits =
            term.number().map_or(0, |n| n.numerator().bit_len().max(n.denominator().bit_len()));
        limits::NUMBER_BITS.check(bits, &expr.span)?;
        Ok(Value::Scalar(term, ty))
    }

    fn number(&mut self, expr: &Expr, context: Context) -> Result<(Term, Type)> {
        match self.expression(expr, context)? {
            Value::Scalar(term, ty @ (Type::Int(..) | Type::Real | Type::Machine { .. })) => {
                Ok((term, ty))
            }
            other => Err(other.mismatch("a number", &expr.span)),
        }
    }

    /// A zero divisor gives any value, which is the same for equal operands within one node and step.
    fn divide(
        &mut self,
        op: Binary,
        x: Term,
        y: Term,
        ty: &Type,
        expr: &Expr,
        context: Context,
    ) -> Result<Term> {
        let (span, is_mod) = (&expr.span, op == Binary::Mod);
        let result = match ty {
            Type::Real if op == Binary::Divide => x.divide(y),
            Type::Real => return Err(Value::Scalar(x, Type::Real).mismatch("`int`", span)),
            Type::Machine { signed: true, .. } => wrap(truncating(is_mod, x, y), ty),
            _ if is_mod => x.modulo(y),
            _ => x.int_div(y),
        };
        if *ty == Type::INT {
            self.divisions.push(([x, y], span.clone()));
        }
        let is_zero = y.equals(Term::num(0, y.sort()));
        if is_zero.is_false() {
            return Ok(result);
        }
        let name = if is_mod { "mod" } else { "div" };
        let key = Term::apply(ty.to_string(), &[x, y], Sort::Bool);
        let name = format!("{name}#{}", self.digest(key));
        let any = self.choice(&name, ty, span).leaves()[0];
        self.must_be_defined("nonzero divisor", !is_zero, expr, context)?;
        Ok(is_zero.ite(any, result))
    }

    /// Warns of the first integer division with an operand that is not plainly positive or zero.
    pub(super) fn warn_of_rounding(&mut self) {
        if self.divisions.is_empty() {
            return;
        }
        // The search ends at the first negative source, so all that it has passed before is safe.
        let mut safe = FxHashSet::default();
        for variable in &self.node.variables {
            let natural =
                variable.typed_leaves().filter(|(_, ty)| ty.range().0 >= Some(Integer::ZERO));
            for (leaf, _) in natural {
                safe.insert(leaf);
                if variable.role == Role::Input {
                    safe.insert(Term::suffixed(leaf, ASSUMED));
                }
            }
        }
        let found =
            self.divisions.iter().find(|(operands, _)| self.may_be_negative(operands, &mut safe));
        if let Some((_, span)) = found {
            let message = "an operand may be negative here, where `div` and `mod` differ from C's";
            let hint =
                "they are Euclidean: -7 div 2 is -4 and -7 mod 2 is 1, but C gives -3 and -1";
            self.cache.warn(Diagnostic::at(span, message).hint(hint).warning("euclidean-division"));
        }
    }

    fn may_be_negative(&self, terms: &[Term], safe: &mut FxHashSet<Term>) -> bool {
        let mut waiting = terms.to_vec();
        while let Some(term) = waiting.pop() {
            match (term.op(), self.node.wires.get(&term), self.node.registers.get(&term)) {
                _ if !safe.insert(term) => {}
                (Op::Mod, ..) => {}
                (Op::Const(_), ..) if term.number() >= Some(&Number::ZERO) => {}
                (Op::Ite, ..) => waiting.extend(&term.args()[1..]),
                (Op::Add | Op::Mul | Op::IntDiv, ..) => waiting.extend(term.args()),
                (_, Some(&definition), _) => waiting.push(definition),
                (_, _, Some(register)) if register.init.is_some() => {
                    waiting.extend(register.init.into_iter().chain([register.next]));
                }
                _ => return true,
            }
        }
        false
    }
}

fn machine(ty: &Type, span: &Span) -> Result<(bool, u32)> {
    match ty {
        Type::Machine { signed, bits } => Ok((*signed, *bits)),
        _ => Err(Diagnostic::at(
            span,
            format!("type mismatch: expected a machine integer, found `{ty}`"),
        )
        .hint("convert it, as in `(uint8 x)`")),
    }
}

fn power(bits: u32) -> Term {
    Term::int(Integer::ONE << bits as usize)
}

fn wrap(term: Term, ty: &Type) -> Term {
    match *ty {
        Type::Machine { signed: false, bits } => term.modulo(power(bits)),
        Type::Machine { signed: true, bits } => {
            (term + power(bits - 1)).modulo(power(bits)) - power(bits - 1)
        }
        _ => term,
    }
}

/// Division that rounds towards zero, as machines do.
fn truncating(is_mod: bool, x: Term, y: Term) -> Term {
    let euclidean = |x: Term| if is_mod { x.modulo(y) } else { x.int_div(y) };
    x.at_least(Term::int(0)).ite(euclidean(x), -euclidean(-x))
}

fn shift(op: Binary, x: Term, places: Term, bits: u32, ty: &Type) -> Term {
    let by = |n| if op == Binary::ShiftLeft { wrap(x * power(n), ty) } else { x.int_div(power(n)) };
    (0..bits).rev().fold(by(bits), |longer, n| places.equals(Term::int(n)).ite(by(n), longer))
}

fn bitwise(op: Binary, x: Term, y: Term, signed: bool, bits: u32) -> Term {
    let column = |n| {
        let [x, y] = [x, y].map(|v| v.int_div(power(n)).modulo(Term::int(2)).equals(Term::int(1)));
        let weight = if signed && n == bits - 1 { -power(n) } else { power(n) };
        (if op == Binary::BitAnd { x & y } else { x | y }).ite(weight, Term::int(0))
    };
    Term::sum((0..bits).map(column), Sort::Int)
}
