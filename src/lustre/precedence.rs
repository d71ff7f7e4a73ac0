//! Groups operators and operands, which the grammar hands over as a flat row.
//!
//! The table is Kind 2's. `current`, `fby` and `|`, which Kind 2 lacks, stand where Lustre V6 has them.

use super::ast::{Binary, Expr, ExprKind, Parameter, Quantifier, TypeKind, Unary};
use super::parse::Parser;
use crate::diagnostic::{Diagnostic, Result};

pub enum Operator {
    Unary(Unary),
    /// `if c then a else`, which acts on what follows like any prefix.
    If(Expr, Expr),
    StaticIf(Expr, Expr),
    Quantified(Quantifier, Vec<Parameter>),
    /// A binary operator with its left operand.
    Binary(Binary, Expr),
}

/// An operand after its prefix operators, each with its start.
pub type Operand = (Vec<(usize, Operator)>, Expr);

/// A row in the making: the operators that still wait for the end of their last operand.
pub struct Row {
    waiting: Vec<(usize, Operator)>,
    last: Expr,
}

/// Loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    When,
    Else,
    Concatenation,
    Arrow,
    Quantifier,
    Implication,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    BitOr,
    BitAnd,
    Shift,
    Prefix,
    Repeat,
    Fby,
}

fn level(op: Binary) -> Level {
    use Binary::*;
    match op {
        When | Assuming => Level::When,
        Concatenate => Level::Concatenation,
        Arrow => Level::Arrow,
        Implies => Level::Implication,
        Or | Xor => Level::Or,
        And => Level::And,
        Equal | Unequal | Less | AtMost | Greater | AtLeast => Level::Comparison,
        Add | Subtract => Level::Sum,
        Multiply | Divide | Div | Mod => Level::Product,
        BitOr => Level::BitOr,
        BitAnd => Level::BitAnd,
        ShiftLeft | ShiftRight => Level::Shift,
        Repeat => Level::Repeat,
        Fby => Level::Fby,
    }
}

impl Operator {
    /// Whether its operand ends before an operator of this level.
    fn ends_before(&self, next: Level) -> bool {
        let own = match self {
            // A clock is a name or its negation, never a longer expression.
            Operator::Binary(Binary::When, _) => return true,
            Operator::Binary(op, _) => level(*op),
            Operator::Unary(Unary::Negate) => Level::Sum,
            Operator::Unary(_) => Level::Prefix,
            Operator::If(..) | Operator::StaticIf(..) => Level::Else,
            Operator::Quantified(..) => Level::Quantifier,
        };
        own > next
            || (own == next && !matches!(own, Level::Arrow | Level::Implication | Level::Fby))
    }
}

impl Row {
    pub fn new((waiting, last): Operand) -> Row {
        Row { waiting, last }
    }

    pub fn push(self, parser: &mut Parser, op: Binary, (prefixes, last): Operand) -> Result<Row> {
        parser.notes.has_clocks |= op == Binary::When;
        let Row { mut waiting, last: left } = self.close(parser, Some(level(op)))?;
        waiting.push((left.span.range.start, Operator::Binary(op, left)));
        waiting.extend(prefixes);
        Ok(Row { waiting, last })
    }

    pub fn finish(self, parser: &mut Parser) -> Result<Expr> {
        Ok(self.close(parser, None)?.last)
    }

    fn close(self, parser: &mut Parser, next: Option<Level>) -> Result<Row> {
        let Row { mut waiting, mut last } = self;
        while let Some((start, operator)) =
            waiting.pop_if(|(_, operator)| next.is_none_or(|next| operator.ends_before(next)))
        {
            let end = last.span.range.end;
            let kind = match operator {
                Operator::Unary(op) => {
                    if op == Unary::Negate {
                        warn_of_minus(parser, waiting.last().map(|(_, outer)| outer), &last);
                    }
                    ExprKind::Unary(op, last)
                }
                Operator::If(condition, yes) => ExprKind::If(condition, yes, last),
                Operator::StaticIf(condition, yes) => ExprKind::StaticIf(condition, yes, last),
                Operator::Quantified(which, bound) => ExprKind::Quantified(which, bound, last),
                Operator::Binary(op, left) => binary(parser, op, left, last)?,
            };
            last = parser.expr(start, kind, end)?;
        }
        Ok(Row { waiting, last })
    }
}

fn binary(parser: &Parser, op: Binary, left: Expr, right: Expr) -> Result<ExprKind> {
    let (start, end) = (right.span.range.start, right.span.range.end);
    Ok(match (op, &*left.kind) {
        (Binary::Fby, _) => {
            let before = parser.expr(start, ExprKind::Unary(Unary::Pre, right), end)?;
            ExprKind::Binary(Binary::Arrow, left, before)
        }
        // `any int^3` is any array, not one integer three times.
        (Binary::Repeat, ExprKind::Any(element)) if !left.in_parentheses => {
            let array = TypeKind::Array(element.clone(), right);
            ExprKind::Any(parser.ty(element.span.range.start, array, end)?)
        }
        _ => ExprKind::Binary(op, left, right),
    })
}

/// Other dialects negate first, which gives `-x div 2` and `a / -b * c` another value.
fn warn_of_minus(parser: &mut Parser, outer: Option<&Operator>, operand: &Expr) {
    fn product(expr: &Expr) -> Option<(Binary, &Expr, &Expr)> {
        expr.as_binary().filter(|(op, ..)| !expr.in_parentheses && level(*op) == Level::Product)
    }
    let mut operators = std::iter::successors(product(operand), |(_, left, _)| product(left));
    let is_divisor =
        matches!(outer, Some(Operator::Binary(Binary::Divide | Binary::Div | Binary::Mod, _)));
    if operators.any(|(op, ..)| is_divisor || matches!(op, Binary::Div | Binary::Mod)) {
        let message = "the minus sign applies to all of this, as in Kind 2; JKind negates first";
        let warning = Diagnostic::at(&operand.span, message).hint("add parentheses");
        parser.warnings.push(warning.warning("minus-precedence"));
    }
}
