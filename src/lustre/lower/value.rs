//! The value of an expression: a tree of typed terms. Its types have no subranges.

use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Result, Span};
use crate::model::{Term, Type};

#[derive(Clone)]
pub enum Value {
    Scalar(Term, Type),
    Compound(Arc<Compound>),
}

pub struct Compound {
    pub shape: Shape,
    pub parts: Vec<Value>,
    size: usize,
}

#[derive(Clone, PartialEq)]
pub enum Shape {
    /// Several values side by side, or none. It is never a part of another value.
    List,
    Tuple,
    Array,
    /// The type's name, and those of its fields.
    Record(Arc<(String, Vec<String>)>),
}

impl Value {
    pub fn bool(term: Term) -> Value {
        Value::Scalar(term, Type::Bool)
    }

    pub fn int(term: Term) -> Value {
        Value::Scalar(term, Type::INT)
    }

    pub fn compound(shape: Shape, parts: Vec<Value>) -> Value {
        let size = parts.iter().map(Value::size).fold(1, usize::saturating_add);
        Value::Compound(Arc::new(Compound { shape, parts, size }))
    }

    pub fn list(values: impl IntoIterator<Item = Value>) -> Value {
        let parts: Vec<Value> = values.into_iter().flat_map(Value::into_list).collect();
        <[Value; 1]>::try_from(parts)
            .map_or_else(|all| Value::compound(Shape::List, all), |[one]| one)
    }

    pub fn into_list(self) -> Vec<Value> {
        self.parts_of(&Shape::List).map_or_else(|| vec![self.clone()], <[Value]>::to_vec)
    }

    /// A variable for each leaf, named `name` and the leaf's suffix.
    pub fn variable(name: &str, ty: &Type) -> Value {
        Value::build(ty, |suffix, ty| Term::var(format!("{name}{suffix}"), ty.sort()))
    }

    pub fn build(ty: &Type, mut leaf: impl FnMut(&str, &Type) -> Term) -> Value {
        let mut leaves = ty.leaves().into_iter().map(|(suffix, ty)| leaf(&suffix, ty));
        Value::from_leaves(ty, &mut leaves)
    }

    fn from_leaves(ty: &Type, leaves: &mut dyn Iterator<Item = Term>) -> Value {
        let (shape, types): (Shape, Vec<&Type>) = match ty {
            Type::Record { name, fields } => {
                let names = fields.iter().map(|(name, _)| name.clone()).collect();
                let types = fields.iter().map(|(_, ty)| ty).collect();
                (Shape::Record(Arc::new((name.clone(), names))), types)
            }
            Type::Tuple(types) => (Shape::Tuple, types.iter().collect()),
            Type::Array(element, size) => (Shape::Array, vec![element; *size]),
            scalar => {
                let ty = if let Type::Int(..) = scalar { Type::INT } else { scalar.clone() };
                return Value::Scalar(leaves.next().expect("a term for each leaf"), ty);
            }
        };
        Value::compound(shape, types.into_iter().map(|ty| Value::from_leaves(ty, leaves)).collect())
    }

    /// The number of values in the tree.
    pub fn size(&self) -> usize {
        if let Value::Compound(compound) = self { compound.size } else { 1 }
    }

    pub fn parts(&self) -> &[Value] {
        if let Value::Compound(compound) = self { &compound.parts } else { &[] }
    }

    pub fn parts_of(&self, shape: &Shape) -> Option<&[Value]> {
        matches!(self, Value::Compound(compound) if compound.shape == *shape).then(|| self.parts())
    }

    /// The same shape around other parts.
    pub fn with_parts(&self, parts: Vec<Value>) -> Value {
        match self {
            Value::Compound(compound) => Value::compound(compound.shape.clone(), parts),
            Value::Scalar(..) => self.clone(),
        }
    }

    pub fn each_leaf<'a>(&'a self, visit: &mut impl FnMut(Term, &'a Type)) {
        match self {
            Value::Scalar(term, ty) => visit(*term, ty),
            Value::Compound(compound) => compound.parts.iter().for_each(|p| p.each_leaf(visit)),
        }
    }

    pub fn leaves(&self) -> Vec<Term> {
        let mut leaves = Vec::new();
        self.each_leaf(&mut |leaf, _| leaves.push(leaf));
        leaves
    }

    pub fn is_literal(&self) -> bool {
        self.leaves().iter().all(|leaf| leaf.value().is_some())
    }

    pub fn map(&self, change: &mut impl FnMut(Term, &Type) -> Term) -> Value {
        match self {
            Value::Scalar(term, ty) => Value::Scalar(change(*term, ty), ty.clone()),
            _ => self.with_parts(self.parts().iter().map(|part| part.map(change)).collect()),
        }
    }

    /// Combines two values of one type leaf by leaf.
    pub fn zip(&self, other: &Value, join: &mut impl FnMut(Term, Term, &Type) -> Term) -> Value {
        match (self, other) {
            (Value::Scalar(a, ty), Value::Scalar(b, _)) => {
                Value::Scalar(join(*a, *b, ty), ty.clone())
            }
            _ => {
                let pairs = self.parts().iter().zip(other.parts());
                self.with_parts(pairs.map(|(a, b)| a.zip(b, join)).collect())
            }
        }
    }

    pub fn choose(condition: Term, yes: &Value, no: &Value) -> Value {
        yes.zip(no, &mut |yes, no, _| condition.ite(yes, no))
    }

    /// That the leaves hold values of their types. Only enumerations and machine integers may not.
    pub fn is_well_formed(&self) -> Term {
        let mut bounds = Vec::new();
        self.each_leaf(&mut |leaf, ty| bounds.push(ty.contains(leaf)));
        Term::all(bounds)
    }

    pub fn ty(&self) -> Type {
        let compound = match self {
            Value::Scalar(_, ty) => return ty.clone(),
            Value::Compound(compound) => compound,
        };
        let mut types = compound.parts.iter().map(Value::ty);
        match &compound.shape {
            Shape::List | Shape::Tuple => Type::Tuple(types.collect()),
            Shape::Array => {
                Type::Array(Box::new(types.next().unwrap_or(Type::Bool)), compound.parts.len())
            }
            Shape::Record(names) => Type::Record {
                name: names.0.clone(),
                fields: names.1.iter().cloned().zip(types).collect(),
            },
        }
    }

    /// Its type, for a message.
    pub fn describe(&self) -> String {
        match self.parts_of(&Shape::List) {
            Some(parts) => format!("{} values", parts.len()),
            None => format!("`{}`", self.ty()),
        }
    }

    /// Checks that this value, written at `span`, has the type of `model`.
    pub fn check_like(&self, model: &Value, span: &Span) -> Result<()> {
        if self.is_like(model) {
            return Ok(());
        }
        let lists = self.parts_of(&Shape::List).zip(model.parts_of(&Shape::List));
        match lists.filter(|(own, models)| own.len() == models.len()) {
            Some((own, models)) => {
                own.iter().zip(models).try_for_each(|(a, b)| a.check_like(b, span))
            }
            None => Err(self.mismatch(&model.describe(), span)),
        }
    }

    pub fn check_type(&self, ty: &Type, span: &Span) -> Result<()> {
        self.check_like(&Value::build(ty, |_, _| Term::bool(false)), span)
    }

    fn is_like(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Scalar(_, a), Value::Scalar(_, b)) => a == b,
            (Value::Compound(a), Value::Compound(b)) => {
                a.shape == b.shape
                    && a.parts.len() == b.parts.len()
                    && a.parts.iter().zip(&b.parts).all(|(a, b)| a.is_like(b))
            }
            _ => false,
        }
    }

    pub fn scalar_of(&self, wanted: &Type, span: &Span) -> Result<Term> {
        match self {
            Value::Scalar(term, ty) if ty == wanted => Ok(*term),
            _ => Err(self.mismatch(&format!("`{wanted}`"), span)),
        }
    }

    pub fn mismatch(&self, expected: &str, span: &Span) -> Diagnostic {
        let found = self.describe();
        let hint = match (expected, found.as_str()) {
            ("`real`", "`int`") => {
                "write a real with a point, as in `1.0`, or convert with `real(x)`"
            }
            ("`int`", "`real`") => "convert the integer with `real(x)`, or the real with `int(x)`",
            ("`bool`", "`int`" | "`real`") => {
                "compare the number, as in `x <> 0`; `not` binds tighter than a comparison"
            }
            ("`int`" | "`real`", "`bool`") => "convert with `if b then 1 else 0`",
            _ if found.ends_with("values") || expected.ends_with("values") => {
                "both sides need the same number of values"
            }
            _ => "no value changes its type by itself; check the declarations",
        };
        Diagnostic::at(span, format!("type mismatch: expected {expected}, found {found}"))
            .hint(hint)
    }
}
