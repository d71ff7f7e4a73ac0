//! `when`, `current` and `merge`.
//!
//! A sampled stream has a value in every step, which nothing reads while its clock is false. A clock
//! is the term that says when it ticks. Streams that meet in an operator must have one clock.

use rustc_hash::FxHashMap;

use super::value::Value;
use super::{Builder, Context};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::lustre::ast::{Binary, CallExpr, Expr, ExprKind, Unary};
use crate::model::{Set, Term, Type};

#[derive(Default)]
pub struct Clocks {
    /// By the expression's address. A constant fits any clock, and has `None`.
    known: FxHashMap<*const Expr, Option<Term>>,
    /// The clock from which each was sampled.
    parents: FxHashMap<Term, Term>,
}

impl Builder<'_> {
    /// When an expression has a value.
    pub(super) fn clock(&mut self, expr: &Expr) -> Result<Term> {
        Ok(self.infer_clock(expr)?.unwrap_or(Term::bool(true)))
    }

    pub(super) fn check_clock(&mut self, expr: &Expr, wanted: Term) -> Result<()> {
        let found = self.infer_clock(expr)?;
        join(Some(wanted), found, &expr.span).map(drop)
    }

    fn infer_clock(&mut self, expr: &Expr) -> Result<Option<Term>> {
        let Some(clocks) = &self.clocks else { return Ok(None) };
        if let Some(&known) = clocks.known.get(&std::ptr::from_ref(expr)) {
            return Ok(known);
        }
        let clock = self.nested(1, &expr.span, |this| this.infer_afresh(expr))?;
        self.clocks.get_or_insert_default().known.insert(expr, clock);
        Ok(clock)
    }

    fn infer_afresh(&mut self, expr: &Expr) -> Result<Option<Term>> {
        let base = Term::bool(true);
        match &*expr.kind {
            ExprKind::Name(name) => Ok(self.scope.values.get(name.as_str()).and_then(|b| b.clock)),
            ExprKind::Binary(Binary::When, stream, condition) => {
                let (parent, clock) = self.sampling(condition)?;
                self.check_clock(stream, parent).map(|()| Some(clock))
            }
            ExprKind::Unary(Unary::Current, stream) => {
                let clock = self.clock(stream)?;
                Ok(Some(self.parent_of(clock).unwrap_or(base)))
            }
            ExprKind::Merge(subject, _) => self.clock(subject).map(Some),
            kind => {
                let (mut operands, mut clock) = (Vec::new(), None);
                kind.each_operand(&mut |operand| operands.push(operand));
                for operand in operands {
                    clock = join(clock, self.infer_clock(operand)?, &operand.span)?;
                }
                let is_stream = matches!(
                    kind,
                    ExprKind::Call(_) | ExprKind::Any(_) | ExprKind::Mode(_) | ExprKind::Delay(..)
                ) || matches!(
                    kind,
                    ExprKind::Unary(Unary::Pre, _) | ExprKind::Binary(Binary::Arrow, ..)
                );
                Ok(clock.or(is_stream.then_some(base)))
            }
        }
    }

    fn parent_of(&self, clock: Term) -> Option<Term> {
        self.clocks.as_ref()?.parents.get(&clock).copied()
    }

    /// The clock of the condition after a `when`, and the clock that it makes.
    pub(super) fn sampling(&mut self, condition: &Expr) -> Result<(Term, Term)> {
        let (subject, ticks) = match &*condition.kind {
            // `when Red(colour)`
            ExprKind::Call(CallExpr { node, args, .. })
                if args.len() == 1 && self.library.constants.contains_key(node.as_str()) =>
            {
                let variant = self.global(node)?;
                (&args[0], self.is_case(&args[0], &variant, &node.0, Context::default())?)
            }
            _ => (condition, self.boolean(condition, Context::default())?),
        };
        let parent = self.clock(subject)?;
        self.clocks.get_or_insert_default().parents.insert(parent & ticks, parent);
        Ok((parent, parent & ticks))
    }

    fn is_case(
        &mut self,
        subject: &Expr,
        case: &Value,
        span: &Span,
        context: Context,
    ) -> Result<Term> {
        match self.expression(subject, context)? {
            Value::Scalar(term, ty @ (Type::Bool | Type::Enum(_))) => {
                Ok(term.equals(case.scalar_of(&ty, span)?))
            }
            other => Err(other.mismatch("`bool` or an enumeration", &subject.span)),
        }
    }

    pub(super) fn sampled(
        &mut self,
        stream: &Expr,
        condition: &Expr,
        context: Context,
    ) -> Result<Value> {
        let (parent, clock) = self.sampling(condition)?;
        self.check_clock(stream, parent)?;
        // An arrow on the slower clock skips its first tick, and with it the first step.
        self.provided(clock, true, |this| this.expression(stream, context))
    }

    pub(super) fn current(&mut self, stream: &Expr, context: Context) -> Result<Value> {
        let clock = self.clock(stream)?;
        if self.parent_of(clock).is_none() {
            return Err(Diagnostic::at(&stream.span, "`current` needs a sampled stream")
                .hint("write `current (x when c)`"));
        }
        let context = Context {
            assumed: context.assumed,
            first_condition: self.conditions.len(),
            ..Context::default()
        };
        let value = self.provided(clock, true, |this| this.expression(stream, context))?;
        self.check_no_witness(&value.leaves(), &stream.span)?;
        let held = self.unguarded("current", &value, clock, &stream.span);
        Ok(Value::choose(clock, &value, &held))
    }

    pub(super) fn merge(
        &mut self,
        expr: &Expr,
        subject: &Expr,
        cases: &[(Expr, Expr)],
        context: Context,
    ) -> Result<Value> {
        let (parent, mut seen, mut merged) = (self.clock(subject)?, Set::default(), None::<Value>);
        let mut wanted = 2;
        for (pattern, stream) in cases.iter().rev() {
            let case = match pattern.as_name() {
                Some(name) => self.global(name)?,
                None => self.expression(pattern, context)?,
            };
            let ticks = self.is_case(subject, &case, &pattern.span, Context::default())?;
            if let Value::Scalar(_, Type::Enum(of)) = &case {
                wanted = of.variants.len();
            }
            seen.extend(case.leaves().into_iter().filter(|leaf| leaf.value().is_some()));
            let value =
                self.provided(ticks, true, |this| this.branch(stream, parent, ticks, context))?;
            merged = Some(match merged {
                Some(rest) => {
                    value.check_like(&rest, &stream.span)?;
                    Value::choose(ticks, &value, &rest)
                }
                None => value,
            });
        }
        merged.filter(|_| seen.len() == wanted && cases.len() == wanted).ok_or_else(|| {
            Diagnostic::at(&expr.span, "`merge` needs each value of its clock exactly once")
                .hint("add the missing case, or remove the repeated one")
        })
    }

    /// As in Kind 2, a branch need not be sampled. If it is a call, that runs only when chosen.
    fn branch(
        &mut self,
        stream: &Expr,
        parent: Term,
        ticks: Term,
        context: Context,
    ) -> Result<Value> {
        let is_sampled = self.infer_clock(stream)? == Some(parent & ticks);
        if !is_sampled {
            self.check_clock(stream, parent)?;
        }
        // An arrow around the `merge` does not guard the first tick of a slower clock.
        let context = Context { guarded: context.guarded && !is_sampled, ..context };
        match &*stream.kind {
            ExprKind::Call(call) if !is_sampled => {
                self.nested(1, &stream.span, |this| this.chosen_call(stream, call, ticks, context))
            }
            _ => self.expression(stream, context),
        }
    }
}

fn join(a: Option<Term>, b: Option<Term>, span: &Span) -> Result<Option<Term>> {
    match (a, b) {
        (Some(a), Some(b)) if a != b => {
            Err(Diagnostic::at(span, "this stream is on another clock than the one that it meets")
                .hint("sample it with `when`, or hold it with `current`; `when` binds loosest"))
        }
        _ => Ok(a.or(b)),
    }
}
