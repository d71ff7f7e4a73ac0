//! Expressions: the dispatch over their kinds, and the Boolean ones.

use super::value::{Shape, Value};
use super::{Builder, Context};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::lustre::ast::{Binary, Expr, ExprKind, Name, TypeExpr, Unary};
use crate::lustre::{lexer, limits};
use crate::model::{ClaimKind, Sort, Term, Type};

impl Builder<'_> {
    pub(super) fn expression(&mut self, expr: &Expr, context: Context) -> Result<Value> {
        let value = self.nested(1, &expr.span, |this| this.evaluate(expr, context))?;
        let is_shared = matches!(*expr.kind, ExprKind::Name(_) | ExprKind::Select(..));
        limits::VALUE_SIZE.check(value.size(), &expr.span)?;
        self.spend(if is_shared { 1 } else { value.size() }, &expr.span)?;
        Ok(value)
    }

    /// An expression that stands for exactly one value.
    pub(super) fn single(&mut self, expr: &Expr, context: Context) -> Result<Value> {
        let value = self.expression(expr, context)?;
        match value.parts_of(&Shape::List) {
            None => Ok(value),
            Some(_) => Err(value.mismatch("one value", &expr.span)),
        }
    }

    /// The values of a list of expressions, each with its place.
    pub(super) fn values<'e>(
        &mut self,
        exprs: &'e [Expr],
        context: Context,
    ) -> Result<Vec<(Value, &'e Span)>> {
        let mut values = Vec::new();
        for expr in exprs {
            let parts = self.expression(expr, context)?.into_list();
            values.extend(parts.into_iter().map(|part| (part, &expr.span)));
        }
        Ok(values)
    }

    fn evaluate(&mut self, expr: &Expr, signed: Context) -> Result<Value> {
        use ExprKind as E;
        let (span, context) = (&expr.span, signed.unsigned());
        match &*expr.kind {
            E::Literal(term) => Ok(literal(*term)),
            E::Name(name) => self.lookup(name, context.assumed),
            E::Mode(path) => self.mode(path, span),
            E::List(parts) => self.values(parts, context).map(list),
            E::Tuple(parts) => self.tuple(parts, context),
            E::Array(parts) => self.array(parts, context),
            E::Record(ty, fields) => self.record(ty, fields, span, context),
            E::Select(whole, selector) => self.selection(expr, whole, selector, context),
            E::Update(whole, path, value) => self.update(expr, whole, path, value, context),
            E::Unary(Unary::Not, a) => self.boolean(a, signed.negated()).map(|a| Value::bool(!a)),
            E::Unary(Unary::Pre, a) => self.pre(expr, a, context),
            E::Unary(Unary::Current, a) => self.current(a, context),
            E::Unary(op, a) => self.unary(*op, a, context),
            E::Binary(op, a, b) => self.binary(expr, *op, a, b, signed),
            E::If(condition, yes, no) => self.conditional(condition, yes, no, signed),
            E::StaticIf(condition, yes, no) => self.static_conditional(condition, yes, no, signed),
            E::Quantified(which, bound, body) => {
                self.quantified(*which, bound, body, signed).map(Value::bool)
            }
            E::Any(ty) => self.any(ty, None, span, context),
            E::Call(call) => self.call(expr, call, &[], context),
            E::Merge(clock, cases) => self.merge(expr, clock, cases, context),
            E::Delay(flow, steps, first) => self.delay(expr, flow, steps, first, context),
            E::AtMostOne(parts) => self.at_most_one(parts, context),
        }
    }

    fn binary(
        &mut self,
        expr: &Expr,
        op: Binary,
        a: &Expr,
        b: &Expr,
        signed: Context,
    ) -> Result<Value> {
        let context = signed.unsigned();
        match (op, &*a.kind) {
            (Binary::And | Binary::Or | Binary::Implies | Binary::Xor, _) => {
                self.connective(op, a, b, signed).map(Value::bool)
            }
            (Binary::Equal | Binary::Unequal, _) => self
                .equality(a, b, context)
                .map(|same| Value::bool(if op == Binary::Equal { same } else { !same })),
            (Binary::Arrow | Binary::Fby, _) => self.arrow(expr, a, b, signed),
            (Binary::When, _) => self.sampled(a, b, context),
            (Binary::Repeat, _) => self.repeated(a, b, context),
            (Binary::Concatenate, _) => self.concatenated(a, b, context),
            (Binary::Assuming, ExprKind::Any(ty)) => self.any(ty, Some(b), &expr.span, context),
            (Binary::Assuming, _) => Err(Diagnostic::at(&expr.span, "`assuming` belongs to `any`")
                .hint("write `any { x: int | x > y } assuming y > 0`")),
            _ => self.arithmetic(expr, op, a, b, context),
        }
    }

    fn connective(&mut self, op: Binary, a: &Expr, b: &Expr, context: Context) -> Result<Term> {
        if op == Binary::Xor {
            let a = self.boolean(a, context.unsigned())?;
            return Ok(!a.equals(self.boolean(b, context.unsigned())?));
        }
        let a = self.boolean(a, if op == Binary::Implies { context.negated() } else { context })?;
        let b = self.provided(a, op != Binary::Or, |this| this.boolean(b, context))?;
        Ok(match op {
            Binary::And => a & b,
            Binary::Or => a | b,
            _ => a.implies(b),
        })
    }

    fn equality(&mut self, a: &Expr, b: &Expr, context: Context) -> Result<Term> {
        let (left, right) = (self.expression(a, context)?, self.expression(b, context)?);
        right.check_like(&left, &b.span)?;
        self.spend(left.size(), &a.span)?;
        Ok(Term::all(left.leaves().into_iter().zip(right.leaves()).map(|(a, b)| a.equals(b))))
    }

    fn conditional(
        &mut self,
        condition: &Expr,
        yes: &Expr,
        no: &Expr,
        context: Context,
    ) -> Result<Value> {
        let condition = self.boolean(condition, context.unsigned())?;
        let if_true = self.provided(condition, true, |this| this.expression(yes, context))?;
        let if_false = self.provided(condition, false, |this| this.expression(no, context))?;
        if_false.check_like(&if_true, &no.span)?;
        Ok(Value::choose(condition, &if_true, &if_false))
    }

    fn static_conditional(
        &mut self,
        condition: &Expr,
        yes: &Expr,
        no: &Expr,
        context: Context,
    ) -> Result<Value> {
        match self.boolean(condition, context.unsigned())?.value() {
            Some(value) => self.expression(if value.is_true() { yes } else { no }, context),
            None => Err(super::types::not_literal(&condition.span, "a condition of `with`")),
        }
    }

    fn at_most_one(&mut self, parts: &[Expr], context: Context) -> Result<Value> {
        let (mut one, mut two) = (Term::bool(false), Term::bool(false));
        for (value, span) in self.values(parts, context)? {
            let flag = value.scalar_of(&Type::Bool, span)?;
            (one, two) = (one | flag, two | (one & flag));
        }
        Ok(Value::bool(!two))
    }

    fn mode(&mut self, path: &[Name], span: &Span) -> Result<Value> {
        let path: String = path.iter().map(|name| format!("::{name}")).collect();
        let wire = self.scope.modes.get(&path).ok_or_else(|| {
            Diagnostic::at(span, format!("unknown mode `{path}`"))
                .hint("a mode is declared in the node's contract")
                .suggest(&path, self.scope.modes.keys())
        })?;
        Ok(Value::bool(*wire))
    }

    /// A choice that is asserted to be of its type, while the assumption has held.
    fn any(
        &mut self,
        ty: &TypeExpr,
        assuming: Option<&Expr>,
        span: &Span,
        context: Context,
    ) -> Result<Value> {
        let (declared, name) = (self.resolve(ty)?, self.fresh("any"));
        let context = Context { guarded: false, ..context };
        let value = self.choice(&name, &declared.ty, span);
        let mut fits = self.constraint(&declared, &value, context)?;
        self.check_no_witness(&[fits], span)?;
        if let Some(assumption) = assuming {
            let holds = self.boolean(assumption, context)?;
            let text = format!("assuming {}", lexer::normalised(&assumption.span, 40));
            self.claim(ClaimKind::Property, text, holds, &assumption.span);
            fits = self.so_far(&format!("{name}#held"), holds).implies(fits);
        }
        if !fits.is_true() {
            self.claim(ClaimKind::Assertion, lexer::normalised(span, 40), fits, span);
        }
        Ok(value)
    }
}

pub fn list(values: Vec<(Value, &Span)>) -> Value {
    Value::list(values.into_iter().map(|(value, _)| value))
}

fn literal(term: Term) -> Value {
    match term.sort() {
        Sort::Bool => Value::bool(term),
        Sort::Int => Value::int(term),
        Sort::Real => Value::Scalar(term, Type::Real),
    }
}
