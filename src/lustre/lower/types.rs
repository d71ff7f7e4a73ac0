//! Type expressions to types, and the constraints that subranges and refinements put on values.

use std::fmt::Write;
use std::sync::Arc;

use super::value::Value;
use super::{Binding, Builder, Context, Scope, unsupported};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::lustre::ast::*;
use crate::lustre::library::declare;
use crate::lustre::limits;
use crate::model::{EnumType, Map, Term, Type};

/// A type with its refinements.
#[derive(Clone)]
pub struct Declared {
    pub ty: Type,
    refinements: Vec<Refinement>,
}

#[derive(Clone)]
struct Refinement {
    /// The way to the refined part, last step first. `None` leads to every element of an array.
    path: Vec<Option<usize>>,
    variable: Name,
    predicate: Arc<Expr>,
    /// `None` while it is still in the scope where it was written.
    scope: Option<Arc<Scope>>,
}

impl From<Type> for Declared {
    fn from(ty: Type) -> Declared {
        Declared { ty, refinements: Vec::new() }
    }
}

impl Declared {
    pub fn is_refined(&self) -> bool {
        !self.refinements.is_empty()
    }

    /// Moves the refinements to a larger type, of which this is one part.
    fn part_of(self, step: Option<usize>, refinements: &mut Vec<Refinement>) -> Type {
        for mut refinement in self.refinements {
            refinement.path.push(step);
            refinements.push(refinement);
        }
        self.ty
    }

    fn closed_in(mut self, scope: &Arc<Scope>) -> Declared {
        for refinement in &mut self.refinements {
            refinement.scope.get_or_insert_with(|| Arc::clone(scope));
        }
        self
    }
}

impl Scope {
    /// Text that differs between any two sets of static arguments. It depends on no layout.
    pub(super) fn signature(&self) -> String {
        let mut text = String::new();
        for (name, binding) in &self.values {
            let _ = write!(text, "{name}={:?};", binding.value.leaves());
        }
        for (name, declared) in &self.types {
            let _ = write!(text, "{name}:{:?};", declared.ty);
            for Refinement { path, variable, predicate, scope } in &declared.refinements {
                let predicate = crate::lustre::lexer::normalised(&predicate.span, usize::MAX);
                let scope = scope.as_ref().map(|scope| super::hashed(&scope.signature()));
                let _ = write!(text, "{path:?}{variable}|{predicate}{scope:?};");
            }
        }
        text
    }
}

impl Builder<'_> {
    pub(super) fn resolve(&mut self, ty: &TypeExpr) -> Result<Declared> {
        let declared = self.nested(1, &ty.span, |this| this.resolve_kind(ty))?;
        let (size, depth) = measure(&declared.ty);
        limits::VALUE_SIZE.check(size.max(declared.refinements.len()), &ty.span)?;
        limits::TYPE_NESTING.check(depth, &ty.span)?;
        self.spend(size + declared.refinements.len(), &ty.span)?;
        Ok(declared)
    }

    fn resolve_kind(&mut self, ty: &TypeExpr) -> Result<Declared> {
        let mut refinements = Vec::new();
        let ty = match &*ty.kind {
            TypeKind::Bool => Type::Bool,
            TypeKind::Int => Type::INT,
            TypeKind::Real => Type::Real,
            TypeKind::Subrange(low, high) => return self.subrange(low, high, &ty.span),
            TypeKind::Named(name, arguments) => return self.named_type(name, arguments),
            TypeKind::Tuple(parts) => {
                let part = |(i, ty)| Ok(self.resolve(ty)?.part_of(Some(i), &mut refinements));
                Type::Tuple(parts.iter().enumerate().map(part).collect::<Result<_>>()?)
            }
            TypeKind::Array(element, size) => {
                let element = self.resolve(element)?.part_of(None, &mut refinements);
                Type::Array(Box::new(element), self.size_of(size)?)
            }
            TypeKind::Refined(variable, base, predicate) => {
                let mut base = self.resolve(base)?;
                let (variable, predicate) = (variable.clone(), Arc::clone(predicate));
                base.refinements.push(Refinement {
                    path: Vec::new(),
                    variable,
                    predicate,
                    scope: None,
                });
                return Ok(base);
            }
        };
        Ok(Declared { ty, refinements })
    }

    fn subrange(
        &mut self,
        low: &Option<Expr>,
        high: &Option<Expr>,
        span: &Span,
    ) -> Result<Declared> {
        let mut end = |end: &Option<Expr>| {
            end.as_ref().map(|end| self.literal_integer(end, "a subrange's end")).transpose()
        };
        match (end(low)?, end(high)?) {
            (Some(low), Some(high)) if low > high => {
                Err(Diagnostic::at(span, format!("this subrange is empty: {low} is above {high}"))
                    .hint("the lower end comes first"))
            }
            (low, high) => Ok(Type::Int(low, high).into()),
        }
    }

    pub(super) fn named_type(
        &mut self,
        name: &Name,
        arguments: &[StaticArgument],
    ) -> Result<Declared> {
        let known = self.scope.types.get(name.as_str()).or(self.cache.types.get(name.as_str()));
        if let Some(known) = known.filter(|_| arguments.is_empty()) {
            return Ok(known.clone());
        }
        let Some(definition) = self.library.types.get(name.as_str()) else {
            let Some((signed, bits)) = machine_type(name.as_str()) else {
                let known = self.library.types.keys().chain(self.scope.types.keys());
                let known = known.map(String::as_str).chain(["bool", "int", "real"]);
                return Err(Diagnostic::at(&name.0, format!("unknown type `{name}`"))
                    .suggest(name.as_str(), known));
            };
            return Ok(Type::Machine { signed, bits }.into());
        };
        let scope = Arc::new(self.static_scope(name, &definition.parameters, arguments)?);
        let declared = self.expanding("type", name, |this| {
            this.within(Arc::clone(&scope), |this| this.type_body(definition))
        })?;
        let declared = declared.closed_in(&scope);
        if arguments.is_empty() {
            self.cache.types.insert(name.to_string(), declared.clone());
        }
        Ok(declared)
    }

    fn type_body(&mut self, definition: &TypeDefinition) -> Result<Declared> {
        let name = definition.name.to_string();
        match &definition.body {
            TypeBody::Abstract => Ok(Type::Abstract(name).into()),
            TypeBody::Alias(ty) => self.resolve(ty),
            TypeBody::Enum(variants) => {
                let variants = variants.iter().map(Name::to_string).collect();
                Ok(Type::Enum(Arc::new(EnumType { name, variants })).into())
            }
            TypeBody::Record(declared) => {
                let (mut fields, mut refinements) = (Map::default(), Vec::new());
                for (index, field) in declared.iter().enumerate() {
                    let ty = self.resolve(&field.ty)?.part_of(Some(index), &mut refinements);
                    declare(&mut fields, &field.name, ty)?;
                }
                let ty = Type::Record { name, fields: fields.into_iter().collect() };
                Ok(Declared { ty, refinements })
            }
        }
    }

    /// The scope in which a definition sees the arguments between `<<` and `>>`.
    pub(super) fn static_scope(
        &mut self,
        name: &Name,
        parameters: &[StaticParameter],
        arguments: &[StaticArgument],
    ) -> Result<Scope> {
        if parameters.len() != arguments.len() {
            let (wanted, given) = (parameters.len(), arguments.len());
            let message = format!("`{name}` takes {wanted} arguments in `<< >>`, but has {given}");
            return Err(
                Diagnostic::at(&name.0, message).hint(format!("see how `{name}` is declared"))
            );
        }
        let mut scope = Scope::default();
        for (parameter, argument) in parameters.iter().zip(arguments) {
            match (&parameter.ty, argument) {
                (None, StaticArgument::Type(ty)) => {
                    declare(&mut scope.types, &parameter.name, self.type_argument(ty)?)?;
                }
                (None, StaticArgument::Value(value)) => {
                    return Err(Diagnostic::at(&value.span, "expected a type")
                        .hint(format!("`{}` stands for a type", parameter.name)));
                }
                (Some(ty), _) => {
                    let (value, span) = self.static_value(argument)?;
                    let ty = self.within(Arc::new(scope.clone()), |this| this.resolve(ty))?;
                    self.check_constant(&parameter.name, &value, &ty, span)?;
                    declare(&mut scope.values, &parameter.name, Binding::constant(value))?;
                }
            }
        }
        Ok(scope)
    }

    fn static_value<'e>(&mut self, argument: &'e StaticArgument) -> Result<(Value, &'e Span)> {
        let (value, span) = match argument {
            StaticArgument::Value(value) => {
                (self.expression(value, Context::default())?, &value.span)
            }
            StaticArgument::Type(TypeExpr { kind, span, .. }) => match &**kind {
                TypeKind::Named(name, none) if none.is_empty() => (self.lookup(name, false)?, span),
                _ => return Err(Diagnostic::at(span, "expected a constant").hint("this is a type")),
            },
        };
        if value.is_literal() {
            Ok((value, span))
        } else {
            Err(not_literal(span, "a static argument"))
        }
    }

    fn type_argument(&mut self, ty: &TypeExpr) -> Result<Declared> {
        let declared = self.resolve(ty)?;
        for refinement in declared.refinements.iter().filter(|r| r.scope.is_none()) {
            let is_local =
                &mut |name: &str| name != refinement.variable.as_str() && self.is_local(name);
            if refinement.predicate.mentions(is_local) {
                let what = "a type argument that depends on a node's variables";
                return Err(unsupported(&ty.span, what, "pass the plain type"));
            }
        }
        Ok(declared
            .closed_in(&Arc::new(Scope { types: self.scope.types.clone(), ..Scope::default() })))
    }

    /// That a value lies in the subranges of its type, and meets its refinements.
    pub(super) fn constraint(
        &mut self,
        declared: &Declared,
        value: &Value,
        context: Context,
    ) -> Result<Term> {
        let mut terms = Vec::new();
        subranges(&declared.ty, value, &mut terms);
        for Refinement { path, variable, predicate, scope } in &declared.refinements {
            let mut parts = vec![value];
            for step in path.iter().rev() {
                let reached = parts.into_iter().map(Value::parts);
                parts = reached.flat_map(|all| step.map_or(all, |i| &all[i..=i])).collect();
            }
            for part in parts {
                let holds = |this: &mut Self| {
                    this.binding(variable, part.clone(), |this| this.boolean(predicate, context))
                };
                terms.push(match scope {
                    Some(scope) => self.within(Arc::clone(scope), holds)?,
                    None => holds(self)?,
                });
            }
        }
        Ok(Term::all(terms))
    }
}

fn subranges(ty: &Type, value: &Value, terms: &mut Vec<Term>) {
    let parts = value.parts().iter();
    match (ty, value) {
        (Type::Int(..), Value::Scalar(leaf, _)) => terms.push(ty.contains(*leaf)),
        (Type::Array(element, _), _) => parts.for_each(|part| subranges(element, part, terms)),
        (Type::Tuple(types), _) => {
            parts.zip(types).for_each(|(part, ty)| subranges(ty, part, terms))
        }
        (Type::Record { fields, .. }, _) => {
            parts.zip(fields).for_each(|(part, (_, ty))| subranges(ty, part, terms));
        }
        _ => {}
    }
}

/// The size of a value of this type, and its depth.
fn measure(ty: &Type) -> (usize, usize) {
    let around = |parts: &mut dyn Iterator<Item = &Type>| {
        parts.map(measure).fold((1usize, 1), |(size, depth), (more, inner)| {
            (size.saturating_add(more), depth.max(inner + 1))
        })
    };
    match ty {
        Type::Record { fields, .. } => around(&mut fields.iter().map(|(_, ty)| ty)),
        Type::Tuple(types) => around(&mut types.iter()),
        Type::Array(element, length) => {
            let (size, depth) = measure(element);
            (size.saturating_mul(*length.max(&1)).saturating_add(1), depth + 1)
        }
        _ => (1, 1),
    }
}

pub fn not_literal(span: &Span, what: &str) -> Diagnostic {
    let hint = "use a constant that has a value; --set NAME=VALUE gives one to a free constant";
    unsupported(span, &format!("{what} that has no fixed value"), hint)
}
