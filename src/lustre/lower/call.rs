//! Calls. Each is an instance of its own, even where two have the same text.

use std::sync::Arc;

use super::expression::list;
use super::node::specialise;
use super::value::Value;
use super::{Binding, Builder, Context, Scope, unsupported};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::lustre::ast::{CallExpr, Expr, Name, NodeDefinition, TypeKind, Unary};
use crate::lustre::causality::Compiled;
use crate::model::{Call, Map, Role, Set, Term, Type};

/// A call that has been added to the node.
struct Instance {
    results: Value,
    /// The clock of its arguments.
    base: Term,
    /// What must hold besides for it to take a step.
    active: Term,
}

/// The values given to a call, each with where it is written.
type Arguments<'e> = Vec<(Value, &'e Span)>;

impl Builder<'_> {
    /// `names` are the variables on the left, if the call is a whole right side.
    pub(super) fn call(
        &mut self,
        expr: &Expr,
        call: &CallExpr,
        names: &[String],
        context: Context,
    ) -> Result<Value> {
        if !self.library.nodes.contains_key(call.node.as_str()) {
            return self.built_in(call, context);
        }
        let instance = self.instance(expr, call, names, Term::bool(true), context)?;
        if call.clock.is_some() {
            self.held(expr, call, instance, context)
        } else {
            Ok(instance.results)
        }
    }

    /// A call whose outputs are read only where `chosen` holds, and which by default runs only then.
    pub(super) fn chosen_call(
        &mut self,
        expr: &Expr,
        call: &CallExpr,
        chosen: Term,
        context: Context,
    ) -> Result<Value> {
        if !self.library.nodes.contains_key(call.node.as_str()) {
            return self.built_in(call, context);
        }
        let instance = self.instance(expr, call, &[], chosen, context)?;
        if instance.active == chosen {
            Ok(instance.results)
        } else {
            self.held(expr, call, instance, context)
        }
    }

    fn built_in(&mut self, call: &CallExpr, context: Context) -> Result<Value> {
        let name = &call.node;
        let is_plain = call.clock.is_none() && call.restart.is_none() && call.statics.is_empty();
        match (name.as_str(), &call.args[..]) {
            ("floor", [operand]) if is_plain => self.unary(Unary::ToInt, operand, context),
            ("nor", operands) if is_plain => {
                let flags = self.values(operands, context)?;
                let flags = flags.iter().map(|(flag, span)| flag.scalar_of(&Type::Bool, span));
                Ok(Value::bool(!Term::any(flags.collect::<Result<Vec<_>>>()?)))
            }
            _ => Err(Diagnostic::at(&name.0, format!("unknown node `{name}`"))
                .suggest(name.as_str(), self.library.nodes.keys())),
        }
    }

    fn instance(
        &mut self,
        expr: &Expr,
        call: &CallExpr,
        names: &[String],
        usually: Term,
        context: Context,
    ) -> Result<Instance> {
        let definition = &self.library.nodes[call.node.as_str()];
        let name = match names.first() {
            Some(name) => self.unique(name.clone()),
            None => self.fresh(call.node.as_str()),
        };
        // The callee takes its first step whatever arrow stands around the call.
        let is_timeless = !definition.notes.has_memory && definition.notes.calls.is_empty();
        let seems_guarded = (context.guarded || context.seems_guarded) && is_timeless;
        let inner = Context { guarded: false, seems_guarded, ..context.unsigned() };
        let base = self.clock(expr)?;
        let mut control = |condition: &Option<Expr>, otherwise| {
            condition.as_ref().map_or(Ok(otherwise), |condition| self.boolean(condition, inner))
        };
        let (active, restart) =
            (control(&call.clock, usually)?, control(&call.restart, Term::bool(false))?);
        let values = self.values(&call.args, inner)?;
        let (callee, values) = self.callee(definition, call, values)?;

        let inputs = callee.node.variables.iter().filter(|v| v.role == Role::Input);
        values
            .iter()
            .zip(inputs)
            .try_for_each(|((value, span), input)| value.check_type(&input.ty, span))?;
        let args = list(values).leaves();
        if callee.has_memory || !callee.is_plain {
            self.check_no_witness(&args, &expr.span)?;
        }
        self.check_no_witness(&[active, restart], &expr.span)?;
        if callee.is_open {
            self.check_not_repeated(&callee, &args, &expr.span)?;
        }
        let outputs = callee.node.variables.iter().filter(|v| v.role == Role::Output);
        let results =
            Value::list(outputs.map(|v| Value::variable(&format!("{name}#out#{}", v.name), &v.ty)));
        if !self.witnesses.is_empty() && self.check_no_witness(&args, &expr.span).is_err() {
            self.witnesses.extend(results.leaves());
        }
        self.spend(args.len() + results.size(), &expr.span)?;
        self.node.calls.push(Call {
            name,
            aliases: names.to_vec(),
            callee: Arc::clone(&callee.node),
            args,
            results: results.leaves(),
            clock: base & active,
            restart: base & active & restart,
            span: expr.span.clone(),
        });
        self.callees.push(callee);
        Ok(Instance { results, base, active })
    }

    /// Kind 2 takes equal calls for one. Here they are two components, which need not agree if they
    /// have no body, so a claim that repeats such a call would change its meaning.
    fn check_not_repeated(&mut self, callee: &Compiled, args: &[Term], span: &Span) -> Result<()> {
        let key = (Arc::as_ptr(&callee.node), args.to_vec());
        match self.open_calls.insert(key, self.is_specifying) {
            Some(was_specifying) if was_specifying || self.is_specifying => {
                let what = "a claim that repeats a call of a node without a body";
                let hint = "call it once and name the result, or declare it `function imported`";
                Err(unsupported(span, what, hint))
            }
            _ => Ok(()),
        }
    }

    /// The node to call, and the arguments that it takes as inputs.
    ///
    /// A `const` input stays an input, which a fault can reach, unless the callee needs its value.
    fn callee<'e>(
        &mut self,
        definition: &NodeDefinition,
        call: &CallExpr,
        values: Arguments<'e>,
    ) -> Result<(Arc<Compiled>, Arguments<'e>)> {
        check_count(&call.node, "inputs", definition.inputs.len(), values.len())?;
        let mut scope = match infer_types(definition, &values).filter(|_| call.statics.is_empty()) {
            Some(scope) => scope,
            None => self.static_scope(&call.node, &definition.statics, &call.statics)?,
        };
        let general = specialise(self.library, self.cache, definition, scope.clone(), &call.node.0);
        let Err(error) = general else { return Ok((general?, values)) };
        let (mut streams, statics) = (Vec::new(), scope.values.len());
        for (input, (value, span)) in definition.inputs.iter().zip(values) {
            if input.is_const && value.is_literal() {
                let ty = self.within(Arc::new(scope.clone()), |this| this.resolve(&input.ty))?;
                value.check_type(&ty.ty, span)?;
                scope.values.insert(input.name.to_string(), Binding::constant(value));
            } else {
                streams.push((value, span));
            }
        }
        if scope.values.len() == statics {
            return Err(error);
        }
        Ok((specialise(self.library, self.cache, definition, scope, &call.node.0)?, streams))
    }

    /// The outputs of a clocked call, which keep their values between its steps.
    fn held(
        &mut self,
        expr: &Expr,
        call: &CallExpr,
        instance: Instance,
        context: Context,
    ) -> Result<Value> {
        let Instance { results, base, active } = instance;
        self.check_no_witness(&results.leaves(), &expr.span)?;
        if call.defaults.is_empty() {
            let before = self.unguarded("held", &results, base & active, &expr.span);
            return Ok(Value::choose(active, &results, &before));
        }
        let defaults = list(self.values(&call.defaults, Context { guarded: false, ..context })?);
        defaults.check_like(&results, &call.defaults[0].span)?;
        self.check_no_witness(&defaults.leaves(), &expr.span)?;
        let outputs = results.map(&mut |leaf, _| Term::suffixed(leaf, "#held"));
        let before = self.followed_by(&defaults, &outputs, base);
        let definitions = Value::choose(active, &results, &before);
        self.node.wires.extend(outputs.leaves().into_iter().zip(definitions.leaves()));
        Ok(outputs)
    }

    /// Adds `Node` where a node is called once, and `Node#k` for its k-th call in the text.
    pub(super) fn name_calls(&mut self) {
        let calls = &mut self.node.calls;
        let (mut by_node, mut uses) =
            (Map::<String, Vec<usize>>::default(), Map::<String, usize>::default());
        for (index, call) in calls.iter().enumerate() {
            by_node.entry(call.callee.name.clone()).or_default().push(index);
            call.aliases.iter().for_each(|alias| *uses.entry(alias.clone()).or_default() += 1);
        }
        // The branches of an `if` block may each define a variable by a call.
        calls.iter_mut().for_each(|call| call.aliases.retain(|alias| uses[alias] == 1));
        let variables: Set<&str> = self.node.variables.iter().map(|v| v.name.as_str()).collect();
        for (node, mut indices) in by_node {
            indices.sort_by_key(|&index| calls[index].span.range.start);
            if indices.len() == 1 && !variables.contains(node.as_str()) {
                calls[indices[0]].aliases.push(node.clone());
            }
            for (rank, index) in indices.into_iter().enumerate() {
                calls[index].aliases.push(format!("{node}#{}", rank + 1));
            }
        }
    }
}

/// The type arguments, if each is the whole type of some input.
fn infer_types(definition: &NodeDefinition, values: &[(Value, &Span)]) -> Option<Scope> {
    let mut scope = Scope::default();
    for parameter in &definition.statics {
        let is_it = |kind: &TypeKind| matches!(kind, TypeKind::Named(name, _) if name.as_str() == parameter.name.as_str());
        let at = definition.inputs.iter().position(|input| is_it(&input.ty.kind))?;
        scope.types.insert(parameter.name.to_string(), values[at].0.ty().into());
    }
    Some(scope)
}

pub fn check_count(name: &Name, what: &str, wanted: usize, given: usize) -> Result<()> {
    if wanted == given {
        return Ok(());
    }
    let message = format!("`{name}` has {wanted} {what}, but is given {given}");
    Err(Diagnostic::at(&name.0, message).hint(format!("see how `{name}` is declared")))
}
