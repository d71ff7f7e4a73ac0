//! Records, tuples and arrays. An index that is no constant becomes a chain of `if`s.

use super::value::{Shape, Value};
use super::{Builder, Context};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::lustre::ast::{Expr, Name, Selector, TypeExpr};
use crate::lustre::library::declare;
use crate::lustre::limits;
use crate::model::{Integer, Map, Sort, Term, Type};

impl Builder<'_> {
    pub(super) fn tuple(&mut self, parts: &[Expr], context: Context) -> Result<Value> {
        let parts = parts.iter().map(|part| self.single(part, context)).collect::<Result<_>>()?;
        Ok(Value::compound(Shape::Tuple, parts))
    }

    pub(super) fn array(&mut self, parts: &[Expr], context: Context) -> Result<Value> {
        let values = self.values(parts, context)?;
        values.iter().try_for_each(|(value, span)| value.check_like(&values[0].0, span))?;
        Ok(Value::compound(Shape::Array, values.into_iter().map(|(value, _)| value).collect()))
    }

    pub(super) fn repeated(
        &mut self,
        element: &Expr,
        size: &Expr,
        context: Context,
    ) -> Result<Value> {
        let element = self.single(element, context)?;
        Ok(Value::compound(Shape::Array, vec![element; self.size_of(size)?]))
    }

    pub(super) fn concatenated(&mut self, a: &Expr, b: &Expr, context: Context) -> Result<Value> {
        let (left, right) = (self.expression(a, context)?, self.expression(b, context)?);
        let (left, right) = (elements(&left, &a.span)?, elements(&right, &b.span)?);
        right.first().zip(left.first()).map_or(Ok(()), |(r, l)| r.check_like(l, &b.span))?;
        Ok(Value::compound(Shape::Array, [left, right].concat()))
    }

    pub(super) fn record(
        &mut self,
        ty: &TypeExpr,
        fields: &[(Name, Expr)],
        span: &Span,
        context: Context,
    ) -> Result<Value> {
        let blank = Value::build(&self.resolve(ty)?.ty, |_, _| Term::bool(false));
        let names = field_names(&blank, &ty.span)?;
        let mut given = Map::default();
        for (name, expr) in fields {
            let value = self.expression(expr, context)?;
            value.check_like(&blank.parts()[field(&blank, name)?], &expr.span)?;
            declare(&mut given, name, value)?;
        }
        let part = |name: &String| {
            given.swap_remove(name).ok_or_else(|| {
                Diagnostic::at(span, format!("the field `{name}` has no value"))
                    .hint(format!("add `{name} = ...`"))
            })
        };
        Ok(blank.with_parts(names.iter().map(part).collect::<Result<_>>()?))
    }

    pub(super) fn selection(
        &mut self,
        expr: &Expr,
        whole: &Expr,
        selector: &Selector,
        context: Context,
    ) -> Result<Value> {
        let array = self.expression(whole, context)?;
        let Selector::Index(index) = selector else {
            return self.fixed_part(&array, selector, &expr.span);
        };
        let (parts, index) = (elements(&array, &whole.span)?, self.index(index, context)?);
        if let Some(part) = position(index).and_then(|at| parts.get(at)) {
            return Ok(part.clone());
        }
        let Some(first) = parts.first() else {
            return Err(
                Diagnostic::at(&expr.span, "this array is empty").hint("give it a size above 0")
            );
        };
        self.spend(array.size(), &expr.span)?;
        self.must_be_in_bounds(index, parts.len(), expr, context)?;
        let ty = first.ty();
        let key = Term::apply(ty.to_string(), &[array.leaves(), vec![index]].concat(), Sort::Bool);
        let name = format!("#index#{}", self.digest(key));
        let outside = self.choice(&name, &ty, &expr.span);
        let pick =
            |rest, (at, part): (usize, _)| Value::choose(index.equals(Term::int(at)), part, &rest);
        Ok(parts.iter().enumerate().rev().fold(outside, pick))
    }

    /// The part that a selector of constants names, which must exist.
    pub(super) fn fixed_part(
        &mut self,
        whole: &Value,
        selector: &Selector,
        span: &Span,
    ) -> Result<Value> {
        let Selector::Slice(from, to, step) = selector else {
            return Ok(whole.parts()[self.fixed_position(whole, selector, span)?].clone());
        };
        let parts = elements(whole, span)?;
        let (from, to) = (self.bounded(from, parts.len())?, self.bounded(to, parts.len())?);
        let stride = match step {
            Some(step) => self.literal_integer(step, "a slice's step")?,
            None => Integer::from(if from <= to { 1 } else { -1 }),
        };
        let stride = isize::try_from(stride).unwrap_or(0);
        let slice: Vec<Value> = match stride {
            1.. if from <= to => {
                parts[from..=to].iter().step_by(stride.unsigned_abs()).cloned().collect()
            }
            ..=-1 if to <= from => {
                parts[to..=from].iter().rev().step_by(stride.unsigned_abs()).cloned().collect()
            }
            _ => {
                return Err(Diagnostic::at(span, "this step never leads to the end of the slice")
                    .hint("a slice that runs downwards needs a negative step"));
            }
        };
        self.spend(slice.len(), span)?;
        Ok(Value::compound(Shape::Array, slice))
    }

    fn fixed_position(&mut self, whole: &Value, selector: &Selector, span: &Span) -> Result<usize> {
        match selector {
            Selector::Field(name) => field(whole, name),
            Selector::Position(at) => {
                let parts =
                    whole.parts_of(&Shape::Tuple).ok_or_else(|| whole.mismatch("a tuple", span))?;
                self.bounded(at, parts.len())
            }
            Selector::Index(at) => self.bounded(at, elements(whole, span)?.len()),
            Selector::Slice(..) => {
                Err(super::unsupported(span, "an update of a slice", "update each element"))
            }
        }
    }

    fn bounded(&mut self, expr: &Expr, length: usize) -> Result<usize> {
        let at = self.literal_integer(expr, "a position")?;
        usize::try_from(&at).ok().filter(|&at| at < length).ok_or_else(|| {
            Diagnostic::at(
                &expr.span,
                format!("position {at} is out of bounds for {length} elements"),
            )
            .hint("positions count from 0")
        })
    }

    pub(super) fn update(
        &mut self,
        expr: &Expr,
        whole: &Expr,
        path: &[Selector],
        value: &Expr,
        context: Context,
    ) -> Result<Value> {
        limits::TYPE_NESTING.check(path.len(), &expr.span)?;
        let mut indices = Vec::new();
        let (old, new) = (self.single(whole, context)?, self.single(value, context)?);
        let mut part = &old;
        for selector in path {
            let at = match selector {
                Selector::Index(index) => {
                    let (length, index) =
                        (elements(part, &expr.span)?.len(), self.index(index, context)?);
                    self.must_be_in_bounds(index, length, expr, context)?;
                    index
                }
                _ => Term::int(self.fixed_position(part, selector, &expr.span)?),
            };
            indices.push(at);
            let reached = position(at).and_then(|at| part.parts().get(at)).or(part.parts().first());
            let Some(reached) = reached else { return Ok(old) };
            part = reached;
        }
        new.check_like(part, &value.span)?;
        Ok(replaced(&old, &indices, &new, Term::bool(true)))
    }

    fn index(&mut self, index: &Expr, context: Context) -> Result<Term> {
        match self.expression(index, context)? {
            Value::Scalar(term, Type::Int(..) | Type::Machine { .. }) => Ok(term),
            other => Err(other.mismatch("`int`", &index.span)),
        }
    }

    fn must_be_in_bounds(
        &mut self,
        index: Term,
        length: usize,
        expr: &Expr,
        context: Context,
    ) -> Result<()> {
        let inside = index.at_least(Term::int(0)) & index.below(Term::int(length));
        self.must_be_defined("index within bounds", inside, expr, context)
    }
}

/// With an index out of bounds, nothing is replaced.
fn replaced(old: &Value, indices: &[Term], new: &Value, is_meant: Term) -> Value {
    let Some((&index, rest)) = indices.split_first() else {
        return Value::choose(is_meant, new, old);
    };
    let part = |(at, part): (usize, &Value)| match is_meant & index.equals(Term::int(at)) {
        is_meant if is_meant.is_false() => part.clone(),
        is_meant => replaced(part, rest, new, is_meant),
    };
    old.with_parts(old.parts().iter().enumerate().map(part).collect())
}

fn position(index: Term) -> Option<usize> {
    usize::try_from(index.number()?.numerator()).ok()
}

pub fn elements<'v>(array: &'v Value, span: &Span) -> Result<&'v [Value]> {
    array.parts_of(&Shape::Array).ok_or_else(|| array.mismatch("an array", span))
}

fn field_names<'v>(record: &'v Value, span: &Span) -> Result<&'v [String]> {
    match record {
        Value::Compound(compound) => match &compound.shape {
            Shape::Record(names) => Some(&names.1[..]),
            _ => None,
        },
        Value::Scalar(..) => None,
    }
    .ok_or_else(|| record.mismatch("a record", span))
}

fn field(record: &Value, name: &Name) -> Result<usize> {
    let names = field_names(record, &name.0)?;
    names.iter().position(|field| field == name.as_str()).ok_or_else(|| {
        Diagnostic::at(&name.0, format!("{} has no field `{name}`", record.describe()))
            .suggest(name.as_str(), names)
    })
}
