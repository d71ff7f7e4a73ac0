//! `pre`, `->` and `fby`.
//!
//! A `pre` whose first value is never used shares its register with every other one of the same term.
//! An unguarded `pre` never does, since each has a first value of its own.

use super::value::Value;
use super::{Builder, Context};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::lustre::ast::{Binary, Expr, ExprKind, Unary};
use crate::model::{self, Register, Sort, Term};

/// Keeps the names in a long chain of `pre`s from growing with each link.
const LONGEST_NAME: usize = 60;

impl Builder<'_> {
    /// True up to and including the clock's first tick.
    pub(super) fn first(&mut self, clock: Term) -> Term {
        let suffix =
            if clock.is_true() { String::new() } else { format!("#{}", self.digest(clock)) };
        let first = Term::var(format!("#first{suffix}"), Sort::Bool);
        self.node.registers.insert(first, Register::new(Term::bool(true), first & !clock));
        first
    }

    /// The value of a term at the clock's last tick, and `init` before there is one.
    pub(super) fn previous(&mut self, term: Term, init: Option<Term>, clock: Term) -> Term {
        let plain = Term::constant(model::Value::default_of(term.sort()), term.sort());
        let init = init.unwrap_or(plain);
        let mut name = match term.var_name() {
            Some(name) if !name.starts_with("::") && name.len() <= LONGEST_NAME => {
                format!("pre#{name}")
            }
            _ => format!("pre#{}", self.digest(term)),
        };
        if init != plain {
            name = format!("{name}={}", init.value().expect("a constant")).replace('/', ":");
        }
        if !clock.is_true() {
            name = format!("{name}#on#{}", self.digest(clock));
        }
        let var = Term::var(name, term.sort());
        self.node.registers.insert(var, Register::new(init, clock.ite(term, var)));
        var
    }

    /// Registers that start with any value of their types, and follow `value` on a clock.
    pub(super) fn unguarded(
        &mut self,
        kind: &str,
        value: &Value,
        clock: Term,
        span: &Span,
    ) -> Value {
        let follow = |value: &Value| {
            let name = self.fresh(kind);
            let before = Value::variable(&name, &value.ty());
            for (var, next) in before.leaves().into_iter().zip(value.leaves()) {
                self.node
                    .registers
                    .insert(var, Register { init: None, next: clock.ite(next, var) });
            }
            // Later values come from signals, which are not for this claim to constrain.
            let is_well_formed = before.is_well_formed();
            if !is_well_formed.is_true() {
                let term = self.first(Term::bool(true)).implies(is_well_formed);
                self.claim(model::ClaimKind::Domain, format!("type of {name}"), term, span);
            }
            before
        };
        Value::list(value.clone().into_list().iter().map(follow).collect::<Vec<_>>())
    }

    /// That a term has held up to and including this step.
    pub(super) fn so_far(&mut self, name: &str, term: Term) -> Term {
        if term.is_true() {
            return term;
        }
        let before = Term::var(name, Sort::Bool);
        self.node.registers.insert(before, Register::new(Term::bool(true), before & term));
        before & term
    }

    pub(super) fn pre(&mut self, expr: &Expr, operand: &Expr, context: Context) -> Result<Value> {
        let (clock, value) = (self.clock(expr)?, self.remembered(operand, context)?);
        if context.guarded {
            return Ok(value.map(&mut |leaf, _| self.previous(leaf, None, clock)));
        }
        if !context.seems_guarded {
            let warning =
                Diagnostic::at(&expr.span, "this `pre` may have any value in the first step")
                    .hint("give it one with `->`, as in `0 -> pre x`");
            self.cache.warn(warning.warning("unguarded-pre"));
        }
        Ok(self.unguarded("pre", &value, clock, &expr.span))
    }

    /// An operand that is read in a later step, whatever leads to it in this one.
    pub(super) fn remembered(&mut self, operand: &Expr, context: Context) -> Result<Value> {
        let (assumed, first_condition) = (context.assumed, self.conditions.len());
        let value =
            self.expression(operand, Context { assumed, first_condition, ..Context::default() })?;
        self.check_no_witness(&value.leaves(), &operand.span).map(|()| value)
    }

    pub(super) fn arrow(
        &mut self,
        expr: &Expr,
        first: &Expr,
        rest: &Expr,
        context: Context,
    ) -> Result<Value> {
        let (clock, start) = (self.clock(expr)?, self.expression(first, context)?);
        self.warn_of_loose_arrow(first, rest);
        if let ExprKind::Unary(Unary::Pre, operand) = &*rest.kind {
            let value = self.remembered(operand, context)?;
            value.check_like(&start, &rest.span).map_err(|e| explain_loose_arrow(first, e))?;
            return Ok(self.followed_by(&start, &value, clock));
        }
        let is_first = self.first(clock);
        let later = Context { guarded: true, ..context };
        let later = self.provided(is_first, false, |this| this.expression(rest, later))?;
        later.check_like(&start, &rest.span).map_err(|e| explain_loose_arrow(first, e))?;
        Ok(Value::choose(is_first, &start, &later))
    }

    /// `start -> pre value`. A constant start needs no flag for the first step.
    pub(super) fn followed_by(&mut self, start: &Value, value: &Value, clock: Term) -> Value {
        start.zip(value, &mut |start, value, _| match start.value() {
            Some(_) => self.previous(value, Some(start), clock),
            None => self.first(clock).ite(start, self.previous(value, None, clock)),
        })
    }

    pub(super) fn delay(
        &mut self,
        expr: &Expr,
        flow: &Expr,
        steps: &Expr,
        first: &Expr,
        context: Context,
    ) -> Result<Value> {
        let (clock, steps) = (self.clock(expr)?, self.size_of(steps)?);
        let mut value = self.remembered(flow, context)?;
        let start = if steps > 1 {
            self.remembered(first, context)?
        } else {
            self.expression(first, context)?
        };
        start.check_like(&value, &first.span)?;
        for _ in 0..steps {
            self.spend(value.size(), &expr.span)?;
            value = self.followed_by(&start, &value, clock);
        }
        Ok(value)
    }

    fn warn_of_loose_arrow(&mut self, first: &Expr, rest: &Expr) {
        if is_bare_equality(first)
            && !is_comparison(rest)
            && !matches!(*rest.kind, ExprKind::Literal(_))
        {
            let warning = Diagnostic::at(&first.span, "this `=` is read in the first step only");
            self.cache.warn(explain_loose_arrow(first, warning).warning("arrow-precedence"));
        }
    }
}

fn is_bare_equality(expr: &Expr) -> bool {
    !expr.in_parentheses && matches!(expr.as_binary(), Some((Binary::Equal, ..)))
}

fn is_comparison(expr: &Expr) -> bool {
    use Binary::*;
    matches!(expr.as_binary(), Some((Equal | Unequal | Less | AtMost | Greater | AtLeast, ..)))
}

fn explain_loose_arrow(first: &Expr, diagnostic: Diagnostic) -> Diagnostic {
    let hint = "`x = a -> b` means `(x = a) -> b`; write that, or `x = (a -> b)`";
    if is_bare_equality(first) { diagnostic.hint(hint) } else { diagnostic }
}
