//! What a node claims of itself, and the names of those claims.

use super::types::Declared;
use super::value::Value;
use super::{Builder, Context, hashed};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::lustre::ast::{Expr, Statement};
use crate::lustre::lexer::normalised;
use crate::model::{Claim, ClaimKind, Register, Sort, Term};

/// The longest text that names a claim, in bytes.
const LONGEST_NAME: usize = 200;

impl Builder<'_> {
    /// Adds a claim, unless the node has the very same.
    pub(super) fn claim(&mut self, kind: ClaimKind, name: String, term: Term, span: &Span) {
        if self.claimed.insert((term, format!("{kind:?} {name}"))) {
            let count = self.names.entry(format!("claim {name}")).or_default();
            *count += 1;
            let name = if *count == 1 { name } else { format!("{name} ({count})") };
            self.node.claims.push(Claim { kind, name, term, span: span.clone() });
        }
    }

    /// Adds a claim about the sense of the specification, which is no concern of the node's callers.
    pub(super) fn claim_as_main(&mut self, kind: ClaimKind, name: String, term: Term, span: &Span) {
        let others = self.node.claims.len();
        self.claim(kind, name, term, span);
        self.as_main.extend(self.node.claims.drain(others..));
    }

    /// The name and term of a statement. Without a label, the name is `prefix` and the text.
    pub(super) fn statement(
        &mut self,
        kind: ClaimKind,
        prefix: &str,
        statement: &Statement,
    ) -> Result<(String, Term)> {
        let Statement { label, expr } = statement;
        let mut text = normalised(&expr.span, usize::MAX);
        let digest = hashed(&format!("{prefix}{text}"));
        if text.len() > LONGEST_NAME {
            let end = (0..=LONGEST_NAME).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
            text = format!("{} ... {}", &text[..end], &digest[..8]);
        }
        self.owner = format!("#{digest}");
        let polarity = match kind {
            ClaimKind::Property => Some(true),
            ClaimKind::Guarantee if self.node.has_body => Some(true),
            ClaimKind::Reachable => Some(false),
            _ => None,
        };
        let assumed = matches!(kind, ClaimKind::Assertion | ClaimKind::Assumption);
        let term = self.boolean(expr, Context { assumed, polarity, ..Context::default() })?;
        let ticks = self.clock(expr)?;
        let term = if kind == ClaimKind::Reachable { ticks & term } else { ticks.implies(term) };
        Ok((label.clone().unwrap_or_else(|| format!("{prefix}{text}")), term))
    }

    pub(super) fn state(
        &mut self,
        kind: ClaimKind,
        prefix: &str,
        statement: &Statement,
    ) -> Result<()> {
        let (name, term) = self.statement(kind, prefix, statement)?;
        self.claim(kind, name, term, &statement.expr.span);
        Ok(())
    }

    pub(super) fn property(
        &mut self,
        statement: &Statement,
        provided: Option<&Expr>,
    ) -> Result<()> {
        let (mut name, mut term) = self.statement(ClaimKind::Property, "", statement)?;
        if let Some(condition) = provided {
            self.check_clock(condition, Term::bool(true))?;
            let applies = self.boolean(condition, Context::default())?;
            let text = normalised(&condition.span, 40);
            term = applies.implies(term);
            if statement.label.is_none() {
                name = format!("{name} provided {text}");
            }
            self.claim_as_main(
                ClaimKind::Reachable,
                format!("reachable {text}"),
                !applies,
                &condition.span,
            );
        }
        self.claim(ClaimKind::Property, name, term, &statement.expr.span);
        Ok(())
    }

    /// `check reachable e from 3 within 5`, where both steps count and the first is step 0.
    pub(super) fn reachable(
        &mut self,
        statement: &Statement,
        from: Option<Term>,
        within: Option<Term>,
    ) -> Result<()> {
        let span = &statement.expr.span;
        if from.iter().chain(&within).any(|step| step.sort() != Sort::Int) {
            return Err(Diagnostic::at(span, "a step is a whole number").hint("write `within 10`"));
        }
        let (mut name, mut sought) =
            self.statement(ClaimKind::Reachable, "reachable ", statement)?;
        if let Some(last) = within.or(from) {
            // The counter stops past the last step of interest, so that the design stays finite.
            let step = Term::var(format!("#step#{last:?}"), Sort::Int);
            let next = step.at_most(last).ite(step + Term::int(1), step);
            self.node.registers.insert(step, Register::new(Term::int(0), next));
            let window =
                [from.map(|from| step.at_least(from)), within.map(|last| step.at_most(last))];
            sought = sought & Term::all(window.into_iter().flatten());
        }
        for (word, step) in [("from", from), ("within", within)] {
            if let Some(step) = step.filter(|_| statement.label.is_none()) {
                name = format!("{name} {word} {step:?}");
            }
        }
        self.claim(ClaimKind::Reachable, name, !sought, span);
        Ok(())
    }

    /// Claims that a variable lies in its subranges and meets its refinements.
    pub(super) fn claim_range(
        &mut self,
        kind: ClaimKind,
        name: &str,
        declared: &Declared,
        value: &Value,
        clock: Term,
        span: &Span,
    ) -> Result<()> {
        self.owner = format!("{name}#range");
        let assumed = kind == ClaimKind::Assumption;
        let value = if assumed {
            value.map(&mut |leaf, _| self.healthy.apply(leaf))
        } else {
            value.clone()
        };
        let term = self.constraint(declared, &value, Context { assumed, ..Context::default() })?;
        if !term.is_true() {
            self.claim(kind, format!("{name} in range"), clock.implies(term), span);
        }
        Ok(())
    }

    /// Claims that an operation has a result wherever the enclosing conditions lead to it.
    pub(super) fn must_be_defined(
        &mut self,
        what: &str,
        defined: Term,
        expr: &Expr,
        context: Context,
    ) -> Result<()> {
        if defined.is_true() {
            return Ok(());
        }
        let conditions = &self.conditions[context.first_condition..];
        let reached = Term::all(conditions.iter().map(|&(term, is)| if is { term } else { !term }));
        self.spend(conditions.len(), &expr.span)?;
        let term = (reached & self.clock(expr)?).implies(defined);
        if !term.is_true() {
            let name = format!("{what} in {}", normalised(&expr.span, 24));
            self.claim(ClaimKind::Defined, name, term, &expr.span);
        }
        Ok(())
    }

    /// Keeps a free value to the variants of its enumerations and the range of its machine integers.
    pub(super) fn confine(&mut self, name: &str, value: &Value, span: &Span) {
        let term = value.is_well_formed();
        if !term.is_true() {
            self.claim(ClaimKind::Domain, format!("type of {name}"), term, span);
        }
    }
}
