//! Names and constants. A free constant is one variable for the whole design.

use std::sync::Arc;

use super::types::{Declared, not_literal};
use super::value::Value;
use super::{Binding, Builder, Context, unsupported};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::lustre::ast::{Constant, Expr, Name};
use crate::lustre::library::{Global, declare};
use crate::lustre::limits;
use crate::model::{Claim, ClaimKind, Integer, Map, Set, Term, Type, variables};

impl Binding {
    pub(super) fn constant(value: Value) -> Binding {
        Binding { value, clock: None, is_input: false }
    }
}

impl Builder<'_> {
    pub(super) fn lookup(&mut self, name: &Name, assumed: bool) -> Result<Value> {
        if let Some((_, value)) = self.bound.iter().rfind(|(n, _)| n.as_str() == name.as_str()) {
            return Ok(value.clone());
        }
        match self.scope.values.get(name.as_str()) {
            Some(Binding { value, is_input: true, .. }) if assumed => {
                let value = value.map(&mut |leaf, _| self.healthy.apply(leaf));
                self.spend(value.size(), &name.0).map(|()| value)
            }
            Some(binding) => Ok(binding.value.clone()),
            None => self.global(name),
        }
    }

    pub(super) fn is_local(&self, name: &str) -> bool {
        self.scope.values.contains_key(name) || self.bound.iter().any(|(n, _)| n.as_str() == name)
    }

    pub(super) fn global(&mut self, name: &Name) -> Result<Value> {
        if let Some(known) = self.cache.constants.get(name.as_str()) {
            return Ok(known.clone());
        }
        let value = match self.library.constants.get(name.as_str()) {
            Some(Global::Variant(ty, index)) => {
                let ty = self.within(Arc::default(), |this| this.named_type(ty, &[]))?.ty;
                Value::Scalar(Term::int(*index), ty)
            }
            Some(Global::Constant(constant)) => {
                let mut outside = Builder::new(self.library, self.cache, name);
                outside.expanding("constant", name, |this| this.constant(constant, "::"))?
            }
            None => {
                let known = self.scope.values.keys().chain(self.library.constants.keys());
                return Err(Diagnostic::at(&name.0, format!("unknown variable `{name}`"))
                    .hint("declare it as an input, an output, or after `var`")
                    .suggest(name.as_str(), known));
            }
        };
        self.cache.constants.insert(name.to_string(), value.clone());
        Ok(value)
    }

    /// Declares the constants of a node or contract, each after those that it names.
    pub(super) fn local_constants(&mut self, constants: &[&Constant]) -> Result<()> {
        let mut waiting = Map::default();
        constants.iter().try_for_each(|&c| declare(&mut waiting, &c.name, Some(c)))?;
        (0..waiting.len()).try_for_each(|index| self.local_constant(index, &mut waiting))
    }

    fn local_constant(
        &mut self,
        index: usize,
        waiting: &mut Map<String, Option<&Constant>>,
    ) -> Result<()> {
        let Some(constant) = waiting[index].take() else { return Ok(()) };
        let mut needed = Vec::new();
        let mut note = |expr: &Expr| {
            expr.mentions(&mut |name| {
                needed.extend(waiting.get_index_of(name));
                false
            });
        };
        constant.value.iter().for_each(&mut note);
        constant.ty.iter().for_each(|ty| ty.kind.each_operand(&mut note));
        for index in needed {
            self.nested(1, &constant.name.0, |this| this.local_constant(index, waiting))?;
        }
        self.owner = constant.name.to_string();
        let value = self.constant(constant, &format!("::{}#", self.identity))?;
        self.declare(&constant.name, Binding::constant(value))
    }

    fn constant(&mut self, constant: &Constant, prefix: &str) -> Result<Value> {
        let name = &constant.name;
        let declared = constant.ty.as_ref().map(|ty| self.resolve(ty)).transpose()?;
        let Some(expr) = &constant.value else {
            let declared = declared.expect("a constant has a type or a value");
            return self.free_constant(&format!("{prefix}{name}"), &declared, &name.0);
        };
        let value = self.timeless(&expr.span, |this| this.single(expr, Context::default()))?;
        let is_constant = |var: &Term| {
            var.var_name().is_some_and(|name| name.starts_with("::"))
                || self.const_inputs.contains(var)
        };
        if !variables(value.leaves()).iter().all(is_constant) {
            return Err(Diagnostic::at(
                &expr.span,
                format!("the value of `{name}` is not constant"),
            )
            .hint("declare it after `var`, and give it an equation"));
        }
        match declared {
            Some(declared) if prefix == "::" => {
                self.check_constant(name, &value, &declared, &expr.span)?
            }
            // In a node the value may depend on `const` inputs, so its range is left to the prover.
            Some(declared) => {
                value.check_type(&declared.ty, &expr.span)?;
                self.claim_range(
                    ClaimKind::Property,
                    name.as_str(),
                    &declared,
                    &value,
                    Term::bool(true),
                    &name.0,
                )?;
            }
            None => {}
        }
        Ok(value)
    }

    pub(super) fn free_constant(
        &mut self,
        name: &str,
        declared: &Declared,
        span: &Span,
    ) -> Result<Value> {
        let value = Value::variable(name, &declared.ty);
        let constraint =
            self.timeless(span, |this| this.constraint(declared, &value, Context::default()))?;
        let term = value.is_well_formed() & constraint;
        if !variables([term]).iter().all(|var| var.var_name().is_some_and(|n| n.starts_with("::")))
        {
            let what = "a free constant whose type depends on a node's variables";
            return Err(unsupported(span, what, "make it an input"));
        }
        let name = format!("type of {}", name.trim_start_matches("::"));
        let claim = Claim { kind: ClaimKind::Domain, name, term, span: span.clone() };
        if !term.is_true() {
            self.cache.domains.extend(value.leaves().into_iter().map(|leaf| (leaf, claim.clone())));
        }
        Ok(value)
    }

    pub(super) fn check_constant(
        &mut self,
        name: &Name,
        value: &Value,
        ty: &Declared,
        span: &Span,
    ) -> Result<()> {
        value.check_type(&ty.ty, span)?;
        match self.timeless(span, |this| this.constraint(ty, value, Context::default()))? {
            fits if fits.is_true() => Ok(()),
            fits if fits.is_false() => {
                Err(Diagnostic::at(span, format!("this value is outside the type of `{name}`"))
                    .hint("change the value, or widen the type"))
            }
            _ => Err(not_literal(span, "a constant of a subrange or refinement type")),
        }
    }

    /// Runs work that must need no memory, call or choice.
    fn timeless<T>(&mut self, span: &Span, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let count = |b: &Self| b.node.registers.len() + b.node.calls.len() + b.node.choices.len();
        let before = count(self);
        let result = work(self)?;
        if count(self) == before {
            return Ok(result);
        }
        let what = "a constant that needs memory, a call, or a value that may be undefined";
        Err(unsupported(span, what, "check for a zero divisor or a bad index, or use a variable"))
    }

    pub(super) fn literal_integer(&mut self, expr: &Expr, what: &str) -> Result<Integer> {
        let term = self.expression(expr, Context::default())?.scalar_of(&Type::INT, &expr.span)?;
        term.number().map(|n| n.numerator().clone()).ok_or_else(|| not_literal(&expr.span, what))
    }

    pub(super) fn size_of(&mut self, expr: &Expr) -> Result<usize> {
        let size = self.literal_integer(expr, "an array size")?;
        if size < Integer::ZERO {
            return Err(Diagnostic::at(&expr.span, format!("the size {size} is negative"))
                .hint("a size is 0 or more"));
        }
        let size = usize::try_from(size).unwrap_or(usize::MAX);
        limits::VALUE_SIZE.check(size, &expr.span).map(|()| size)
    }

    /// Adds the domains of the free constants that the node reads, and of those that these name.
    pub(super) fn confine_free_constants(&mut self) {
        if self.cache.domains.is_empty() {
            return;
        }
        let node = &self.node;
        let terms = (node.wires.values().copied())
            .chain(node.registers.values().map(|register| register.next))
            .chain(node.claims.iter().map(|claim| claim.term))
            .chain(
                node.calls.iter().flat_map(|c| c.args.iter().copied().chain([c.clock, c.restart])),
            );
        let (mut waiting, mut added) = (variables(terms), Set::default());
        while let Some(var) = waiting.pop() {
            if let Some(claim) = self.cache.domains.get(&var).filter(|c| added.insert(c.term)) {
                waiting.extend(variables([claim.term]));
                self.node.claims.push(claim.clone());
            }
        }
    }
}
