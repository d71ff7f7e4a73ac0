//! `forall` and `exists`.
//!
//! Over a finite range a quantifier is written out. Otherwise it is read only where the claim must
//! hold for every value: there a free choice, the witness, stands for the variable.

use super::types::Declared;
use super::value::Value;
use super::{Builder, Context, unsupported};
use crate::diagnostic::{Result, Span};
use crate::lustre::ast::{Binary, Expr, ExprKind, Parameter, Quantifier};
use crate::model::{Integer, Term, Type, variables};

/// A larger range is left to a witness where that is possible.
const FEW_VALUES: usize = 256;

impl Builder<'_> {
    pub(super) fn quantified(
        &mut self,
        which: Quantifier,
        bound: &[Parameter],
        body: &Expr,
        context: Context,
    ) -> Result<Term> {
        let Some((variable, rest)) = bound.split_first() else {
            return self.boolean(body, context);
        };
        let (declared, span) = (self.resolve(&variable.ty)?, &variable.name.0);
        let ranges = self.ranges(which, bound, &declared, body)?;
        let count = ranges.as_ref().map(|ranges| {
            let sizes = ranges.iter().map(|(low, high)| (high - low + 1u8).max(Integer::ZERO));
            sizes.fold(1usize, |count, size| {
                count.saturating_mul(size.try_into().unwrap_or(usize::MAX))
            })
        });
        let may_choose = context.polarity == Some(which == Quantifier::Forall);
        let values = match ranges.zip(count) {
            Some((ranges, count)) if count <= FEW_VALUES || !may_choose || is_indexed(body) => {
                self.spend(count.min(usize::MAX / 2), span)?;
                (0..count).map(|rank| nth_value(&declared.ty, &ranges, rank)).collect()
            }
            _ if may_choose => {
                let name = self.fresh(&format!("every#{}", variable.name));
                let witness = self.choice(&name, &declared.ty, span);
                self.witnesses.extend(witness.leaves());
                vec![witness]
            }
            _ => {
                let hint = "give the variable a finite type, or begin with `0 <= i and i < N`";
                return Err(unsupported(span, "a quantifier over an unbounded range here", hint));
            }
        };
        let mut cases = Vec::new();
        for value in values {
            let fits = self.constraint(&declared, &value, context.unsigned())?;
            let holds = self.nested(2, span, |this| {
                this.binding(&variable.name, value, |this| {
                    this.provided(fits, true, |this| this.quantified(which, rest, body, context))
                })
            })?;
            cases.push(if which == Quantifier::Forall {
                fits.implies(holds)
            } else {
                fits & holds
            });
        }
        Ok(if which == Quantifier::Forall { Term::all(cases) } else { Term::any(cases) })
    }

    /// The least and greatest value of each leaf of the first variable, if all are known.
    fn ranges(
        &mut self,
        which: Quantifier,
        bound: &[Parameter],
        declared: &Declared,
        body: &Expr,
    ) -> Result<Option<Vec<(Integer, Integer)>>> {
        let Type::Int(low, high) = &declared.ty else {
            let range = |(_, ty): (String, &Type)| match ty {
                Type::Bool => Some((Integer::ZERO, Integer::ONE)),
                _ => ty.range().0.zip(ty.range().1),
            };
            return Ok(declared.ty.leaves().into_iter().map(range).collect());
        };
        let mut guards =
            Guards { later: bound.iter().map(|b| b.name.as_str()).collect(), pairs: Vec::new() };
        guards.of_body(which, body);
        let name = bound[0].name.as_str();
        let low = low.clone().max(self.tightest(name, &guards, false, 0)?);
        let high = high.clone().into_iter().chain(self.tightest(name, &guards, true, 0)?).min();
        Ok(low.zip(high).map(|range| vec![range]))
    }

    /// The best bound on one side of a variable, also by way of other variables: `i < j and j < 4`.
    fn tightest(
        &mut self,
        name: &str,
        guards: &Guards,
        upper: bool,
        depth: usize,
    ) -> Result<Option<Integer>> {
        let mut bounds = Vec::new();
        for &(small, large, strict) in &guards.pairs {
            let (own, other) = if upper { (small, large) } else { (large, small) };
            if own.as_name().is_none_or(|own| own.as_str() != name) {
                continue;
            }
            self.spend(guards.pairs.len(), &own.span)?;
            let bound = match other.as_name().filter(|other| guards.later.contains(&other.as_str()))
            {
                Some(other) if depth < 3 => {
                    self.tightest(other.as_str(), guards, upper, depth + 1)?
                }
                _ if other.mentions(&mut |name| guards.later.contains(&name))
                    || !is_formula(other) =>
                {
                    None
                }
                _ => {
                    let leaves = self.expression(other, Context::default())?.leaves();
                    leaves.first().and_then(|leaf| leaf.number()).map(|n| n.numerator().clone())
                }
            };
            let gap = i8::from(strict);
            bounds.extend(bound.map(|bound| if upper { bound - gap } else { bound + gap }));
        }
        Ok(if upper { bounds.into_iter().min() } else { bounds.into_iter().max() })
    }

    /// A witness changes in every step, so it must not reach memory or a claim of its own.
    pub(super) fn check_no_witness(&self, terms: &[Term], span: &Span) -> Result<()> {
        let is_witness = |var: &Term| self.witnesses.contains(var);
        if self.witnesses.is_empty() || !variables(terms.iter().copied()).iter().any(is_witness) {
            return Ok(());
        }
        let what = "a variable of an unbounded quantifier under `pre`, `any` or such a call";
        Err(unsupported(span, what, "give the quantifier a finite range"))
    }
}

/// The comparisons without which a quantifier's body is trivial.
struct Guards<'e> {
    /// The variables that have no value yet.
    later: Vec<&'e str>,
    /// The smaller side, the larger, and whether they must differ.
    pairs: Vec<(&'e Expr, &'e Expr, bool)>,
}

impl<'e> Guards<'e> {
    fn of_body(&mut self, which: Quantifier, body: &'e Expr) {
        match (&*body.kind, which) {
            // A variable that hides another would make the comparisons ambiguous.
            (ExprKind::Quantified(same, bound, body), _)
                if *same == which
                    && bound
                        .iter()
                        .all(|variable| !self.later.contains(&variable.name.as_str())) =>
            {
                self.later.extend(bound.iter().map(|variable| variable.name.as_str()));
                self.of_body(which, body);
            }
            (ExprKind::Binary(Binary::Implies, guard, rest), Quantifier::Forall) => {
                self.of_conjunction(guard);
                if matches!(rest.as_binary(), Some((Binary::Implies, ..))) {
                    self.of_body(which, rest);
                }
            }
            (_, Quantifier::Exists) => self.of_conjunction(body),
            _ => {}
        }
    }

    fn of_conjunction(&mut self, expr: &'e Expr) {
        match expr.as_binary() {
            Some((Binary::And, a, b)) => [a, b].into_iter().for_each(|e| self.of_conjunction(e)),
            Some((op @ (Binary::Less | Binary::AtMost), a, b)) => {
                self.pairs.push((a, b, op == Binary::Less))
            }
            Some((op @ (Binary::Greater | Binary::AtLeast), a, b)) => {
                self.pairs.push((b, a, op == Binary::Greater))
            }
            Some((Binary::Equal, a, b)) => self.pairs.extend([(a, b, false), (b, a, false)]),
            _ => {}
        }
    }
}

/// Sums and products of names and numbers, which add nothing to the node when they are evaluated.
fn is_formula(expr: &Expr) -> bool {
    match &*expr.kind {
        ExprKind::Literal(_) | ExprKind::Name(_) => true,
        ExprKind::Unary(crate::lustre::ast::Unary::Negate, a) => is_formula(a),
        ExprKind::Binary(Binary::Add | Binary::Subtract | Binary::Multiply, a, b) => {
            is_formula(a) && is_formula(b)
        }
        _ => false,
    }
}

/// A body that reads arrays is best written out, since its indices are then constants.
fn is_indexed(expr: &Expr) -> bool {
    let mut found =
        matches!(&*expr.kind, ExprKind::Select(_, crate::lustre::ast::Selector::Index(_)));
    expr.kind.each_operand(&mut |operand| found = found || is_indexed(operand));
    found
}

fn nth_value(ty: &Type, ranges: &[(Integer, Integer)], rank: usize) -> Value {
    let (mut rank, mut ranges) = (Integer::from(rank), ranges.iter());
    Value::build(ty, |_, ty| {
        let (low, high) = ranges.next().expect("a range for each leaf");
        let size = high - low + 1u8;
        let value = low + &rank % &size;
        rank /= size;
        if *ty == Type::Bool { Term::bool(value.is_one()) } else { Term::int(value) }
    })
}
