//! The declared types of signals. A structured value is a list of scalar leaves.

use std::fmt;
use std::sync::Arc;

use super::{Integer, Sort, Term, Value};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Bool,
    /// An integer, with the ends of its subrange if it has any.
    Int(Option<Integer>, Option<Integer>),
    /// An integer that the design's arithmetic wraps into its range.
    Machine {
        signed: bool,
        bits: u32,
    },
    Real,
    /// Its leaf is the index of the variant.
    Enum(Arc<EnumType>),
    /// A type with only equality. Its leaf is an integer.
    Abstract(String),
    Record {
        name: String,
        fields: Vec<(String, Type)>,
    },
    Tuple(Vec<Type>),
    Array(Box<Type>, usize),
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct EnumType {
    pub name: String,
    pub variants: Vec<String>,
}

impl Type {
    pub const INT: Type = Type::Int(None, None);

    /// The type of all values of a sort.
    pub fn plain(sort: Sort) -> Type {
        match sort {
            Sort::Bool => Type::Bool,
            Sort::Int => Type::INT,
            Sort::Real => Type::Real,
        }
    }

    /// The scalars in order, each with its suffix: empty, or made of `.field`, `.%0` and `[3]`.
    pub fn leaves(&self) -> Vec<(String, &Type)> {
        let parts: Vec<(String, &Type)> = match self {
            Type::Record { fields, .. } => {
                fields.iter().map(|(f, t)| (format!(".{f}"), t)).collect()
            }
            Type::Tuple(types) => {
                types.iter().enumerate().map(|(i, t)| (format!(".%{i}"), t)).collect()
            }
            Type::Array(element, size) => {
                (0..*size).map(|i| (format!("[{i}]"), &**element)).collect()
            }
            scalar => return vec![(String::new(), scalar)],
        };
        let mut leaves = Vec::new();
        for (prefix, part) in parts {
            leaves
                .extend(part.leaves().into_iter().map(|(rest, t)| (format!("{prefix}{rest}"), t)));
        }
        leaves
    }

    /// The sort of a scalar.
    pub fn sort(&self) -> Sort {
        match self {
            Type::Bool => Sort::Bool,
            Type::Real => Sort::Real,
            _ => Sort::Int,
        }
    }

    /// The least and greatest value of a scalar, where it has them.
    pub fn range(&self) -> (Option<Integer>, Option<Integer>) {
        let power = |bits: u32| Integer::ONE << bits as usize;
        match self {
            Type::Int(low, high) => (low.clone(), high.clone()),
            Type::Machine { signed: true, bits } => {
                (Some(-power(bits - 1)), Some(power(bits - 1) - 1))
            }
            Type::Machine { signed: false, bits } => (Some(Integer::ZERO), Some(power(*bits) - 1)),
            Type::Enum(of) => (Some(Integer::ZERO), Some(Integer::from(of.variants.len()) - 1)),
            _ => (None, None),
        }
    }

    /// That a scalar lies in its range.
    pub fn contains(&self, leaf: Term) -> Term {
        let (low, high) = self.range();
        let low = low.map(|low| leaf.at_least(Term::int(low)));
        Term::all(low.into_iter().chain(high.map(|high| leaf.at_most(Term::int(high)))))
    }

    /// A scalar's value as the design would spell it.
    pub fn show(&self, value: &Value) -> String {
        let index = value.number().and_then(|n| usize::try_from(n.numerator()).ok());
        match (self, index) {
            (Type::Enum(of), Some(index)) if index < of.variants.len() => {
                of.variants[index].clone()
            }
            _ => value.to_string(),
        }
    }

    /// Reads what [`Type::show`] writes. It does not check the range.
    pub fn read(&self, text: &str) -> Option<Value> {
        match self {
            Type::Enum(of) => of.variants.iter().position(|name| name == text).map(Value::int),
            _ => Value::parse(text).filter(|value| value.has_sort(self.sort())),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let end = |end: &Option<Integer>| end.as_ref().map_or("*".into(), Integer::to_string);
        match self {
            Type::Bool => f.write_str("bool"),
            Type::Int(None, None) => f.write_str("int"),
            Type::Int(low, high) => write!(f, "subrange [{}, {}] of int", end(low), end(high)),
            Type::Machine { signed, bits } => {
                write!(f, "{}int{bits}", if *signed { "" } else { "u" })
            }
            Type::Real => f.write_str("real"),
            Type::Enum(of) => f.write_str(&of.name),
            Type::Abstract(name) | Type::Record { name, .. } => f.write_str(name),
            Type::Tuple(types) => {
                write!(f, "[{}]", types.iter().map(Type::to_string).collect::<Vec<_>>().join(", "))
            }
            Type::Array(element, size) => write!(f, "{element}^{size}"),
        }
    }
}
