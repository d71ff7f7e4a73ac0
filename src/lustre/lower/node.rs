//! A whole node: its variables, contract and body, and the checks that need all of it.

use std::sync::Arc;

use super::equation::Definitions;
use super::types::Declared;
use super::value::Value;
use super::{Binding, Builder, Cache, Scope, hashed, unsupported};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::lustre::ast::{Body, NodeDefinition, Parameter};
use crate::lustre::causality::{Compiled, cycle_error};
use crate::lustre::library::Library;
use crate::lustre::limits;
use crate::model::{ASSUMED, ClaimKind, Node, Role, Set, Substitution, Term, Type, Variable};

/// A node whose inputs come from the environment, which keeps to their types.
pub fn main_node(library: &Library, cache: &mut Cache, name: &str) -> Result<Arc<Node>> {
    if let Some(known) = cache.mains.get(name) {
        return Ok(Arc::clone(known));
    }
    let definition = library.nodes.get(name).ok_or_else(|| {
        Diagnostic::new(format!("the design has no node `{name}`"))
            .suggest(name, library.nodes.keys())
    })?;
    let mut scope = Scope::default();
    for parameter in &definition.statics {
        if parameter.ty.is_some() {
            let hint = "call it from a node that gives the constant a value";
            return Err(unsupported(&parameter.name.0, "a main node with a static constant", hint));
        }
        let name = parameter.name.to_string();
        scope.types.insert(name.clone(), Type::Abstract(name).into());
    }
    cache.work = 0;
    let compiled = specialise(library, cache, definition, scope, &definition.name.0)?;
    let called = Arc::clone(&compiled.node);
    let mut builder = Builder::new(library, cache, &definition.name);
    builder.node.claims.clone_from(&compiled.as_main);
    builder.constrain_environment(&called, definition);
    let node = match builder.node {
        Node { claims, .. } if claims.is_empty() => called,
        Node { claims, registers, .. } => {
            let mut node = Node::clone(&called);
            node.claims.extend(claims);
            node.registers.extend(registers);
            Arc::new(node)
        }
    };
    cache.mains.insert(name.to_owned(), Arc::clone(&node));
    Ok(node)
}

/// The node for the types and constants in `scope`, compiled once.
pub(super) fn specialise(
    library: &Library,
    cache: &mut Cache,
    definition: &NodeDefinition,
    scope: Scope,
    called_at: &Span,
) -> Result<Arc<Compiled>> {
    let name = &definition.name;
    let identity = match scope.signature() {
        plain if plain.is_empty() => name.to_string(),
        signature => format!("{name}#{}", hashed(&signature)),
    };
    if let Some(known) = cache.nodes.get(&identity) {
        return known.clone();
    }
    limits::CALL_DEPTH.check(cache.call_depth + 1, called_at)?;
    if !cache.open.insert(format!("node {identity}")) {
        return Err(Diagnostic::at(
            called_at,
            format!("recursion: the node `{name}` calls itself"),
        )
        .hint("use `pre` to refer to earlier values"));
    }
    cache.call_depth += 1;
    let mut builder = Builder::new(library, cache, name);
    (builder.identity, builder.scope) = (identity.clone(), Arc::new(scope));
    let compiled = builder.build(definition).map(Arc::new);
    cache.call_depth -= 1;
    cache.open.pop();
    cache.nodes.insert(identity, compiled.clone());
    compiled
}

impl Builder<'_> {
    fn build(mut self, definition: &NodeDefinition) -> Result<Compiled> {
        self.node.has_body = definition.body.is_some();
        if definition.notes.has_clocks {
            self.clocks.get_or_insert_default();
        }
        self.interface(definition)?;
        let locals = definition.body.iter().flat_map(|body| &body.locals);
        let locals: Set<&str> = locals.map(|local| local.name.as_str()).collect();
        let modes = self.contract(&definition.contract, &locals)?;
        Arc::make_mut(&mut self.scope).modes = modes;
        let definitions =
            definition.body.as_ref().map(|body| self.implementation(body)).transpose()?;

        let assumptions =
            self.node.claims.iter().filter(|claim| claim.kind == ClaimKind::Assumption);
        let assumed = Term::all(assumptions.map(|claim| claim.term));
        self.node.assumptions_held =
            if definition.is_function { assumed } else { self.so_far("#held", assumed) };
        self.name_calls();
        self.confine_free_constants();
        self.warn_of_rounding();
        let compiled = Compiled::new(self.node, self.callees, self.as_main, self.size + 1);
        check_whole(&compiled, definition, &definitions.unwrap_or_default())?;
        Ok(compiled)
    }

    fn interface(&mut self, definition: &NodeDefinition) -> Result<()> {
        let inputs = definition.inputs.iter().map(|input| (input, Role::Input));
        let outputs = definition.outputs.iter().map(|output| (output, Role::Output));
        let (fixed, mut declared) = (Arc::clone(&self.scope), Vec::new());
        for (parameter, role) in inputs.chain(outputs) {
            if let Some(clock) = &parameter.clock {
                let hint = "pass the stream on the node's own clock, and sample it inside";
                return Err(unsupported(&clock.span, "an input or output on a clock", hint));
            }
            let name = parameter.name.as_str();
            declared.push((
                parameter,
                role,
                match parameter.is_const && fixed.values.contains_key(name) {
                    true => self.resolve(&parameter.ty)?,
                    false => self.variable(parameter, name, role)?,
                },
            ));
        }
        self.healthy =
            Substitution::new(self.node.leaves(Role::Input).map(|x| (x, x.suffixed(ASSUMED))));
        if !self.node.has_body {
            self.choose_outputs(definition)?;
        }
        for (parameter, role, declared) in declared {
            let kind =
                if role == Role::Input { ClaimKind::Assumption } else { self.promise(&declared) };
            self.claim_declared(kind, parameter, &declared)?;
        }
        Ok(())
    }

    /// A refinement may be impossible to meet, so a missing body owes it only under its assumptions.
    pub(super) fn promise(&self, declared: &Declared) -> ClaimKind {
        if declared.is_refined() && !self.node.has_body {
            ClaimKind::Guarantee
        } else {
            ClaimKind::Range
        }
    }

    fn claim_declared(
        &mut self,
        kind: ClaimKind,
        parameter: &Parameter,
        declared: &Declared,
    ) -> Result<()> {
        let name = &parameter.name;
        let Binding { value, clock, .. } = self.scope.values[name.as_str()].clone();
        self.claim_range(
            kind,
            name.as_str(),
            declared,
            &value,
            clock.unwrap_or(Term::bool(true)),
            &name.0,
        )
    }

    /// Declares a variable, whose leaves are called `name`.
    pub(super) fn variable(
        &mut self,
        parameter: &Parameter,
        name: &str,
        role: Role,
    ) -> Result<Declared> {
        let declared = self.resolve(&parameter.ty)?;
        let value = Value::variable(name, &declared.ty);
        let (ty, leaves, span) = (declared.ty.clone(), value.leaves(), parameter.name.0.clone());
        if parameter.is_const {
            self.const_inputs.extend(&leaves);
        }
        self.node.variables.push(Variable { name: name.to_owned(), ty, role, leaves, span });
        let clock = match &parameter.clock {
            Some(condition) => self.sampling(condition)?.1,
            None => Term::bool(true),
        };
        self.declare(
            &parameter.name,
            Binding { value, clock: Some(clock), is_input: role == Role::Input },
        )?;
        Ok(declared)
    }

    /// The outputs of a missing body are choices, or for a function the same for the same inputs.
    fn choose_outputs(&mut self, definition: &NodeDefinition) -> Result<()> {
        let inputs: Vec<Term> = self.node.leaves(Role::Input).collect();
        let outputs = self.node.variables.iter().filter(|v| v.role == Role::Output).cloned();
        for Variable { name, ty, leaves, span, .. } in outputs.collect::<Vec<_>>() {
            let function = format!("{}#{name}", self.identity);
            let chosen = match (definition.is_function, &inputs[..]) {
                (false, _) => self.choice(&format!("{name}#chosen"), &ty, &span),
                (true, []) => Value::variable(&format!("::{function}"), &ty),
                (true, _) => {
                    self.spend(inputs.len() * leaves.len(), &span)?;
                    Value::build(&ty, |suffix, ty| {
                        Term::apply(format!("{function}{suffix}"), &inputs, ty.sort())
                    })
                }
            };
            self.confine(&format!("{name}#chosen"), &chosen, &span);
            self.node.wires.extend(leaves.into_iter().zip(chosen.leaves()));
            Arc::make_mut(&mut self.scope).values[&name].value = chosen;
        }
        Ok(())
    }

    fn implementation(&mut self, body: &Body) -> Result<Definitions> {
        self.local_constants(&body.constants.iter().collect::<Vec<_>>())?;
        // A clock may be declared after the variables on it.
        let (plain, sampled): (Vec<_>, Vec<_>) =
            body.locals.iter().partition(|local| local.clock.is_none());
        let mut locals = Vec::new();
        for local in plain.into_iter().chain(sampled) {
            locals.push((local, self.variable(local, local.name.as_str(), Role::Local)?));
        }
        let definitions = self.body(&body.items)?;
        self.is_specifying = true;
        for (local, declared) in locals {
            self.claim_declared(ClaimKind::Range, local, &declared)?;
        }
        for variable in
            self.node.variables.iter().filter(|v| matches!(v.role, Role::Output | Role::Local))
        {
            for leaf in &variable.leaves {
                let definition = definitions.get(leaf).ok_or_else(|| {
                    let name = if variable.leaves.iter().any(|l| definitions.contains_key(l)) {
                        format!("{leaf:?}")
                    } else {
                        variable.name.clone()
                    };
                    Diagnostic::at(
                        &variable.span,
                        format!("`{name}` has no equation; a missing equation is unsupported"),
                    )
                    .hint(format!(
                        "add `{name} = ...;`, or make it an input if it is meant to be free"
                    ))
                })?;
                self.node.wires.insert(*leaf, definition.term);
            }
        }
        Ok(definitions)
    }

    /// The healthy inputs of a main node are of their types, and a `const` one never changes.
    fn constrain_environment(&mut self, node: &Node, definition: &NodeDefinition) {
        for (input, parameter) in node.variables.iter().zip(&definition.inputs) {
            let mut leaves = input.leaves.iter();
            let healthy = Value::build(&input.ty, |_, _| {
                Term::suffixed(*leaves.next().expect("a leaf"), ASSUMED)
            });
            self.confine(&input.name, &healthy, &input.span);
            if parameter.is_const && !definition.is_function {
                let always = Term::bool(true);
                let same =
                    healthy.leaves().into_iter().map(|x| x.equals(self.previous(x, None, always)));
                let same = Term::all(same.collect::<Vec<_>>());
                let term = self.first(always) | same;
                self.claim(
                    ClaimKind::Domain,
                    format!("{} is constant", input.name),
                    term,
                    &input.span,
                );
            }
        }
    }
}

fn check_whole(
    compiled: &Compiled,
    definition: &NodeDefinition,
    definitions: &Definitions,
) -> Result<()> {
    let (name, span) = (&definition.name, &definition.name.0);
    limits::EXPANDED_SIZE.check(compiled.size, span)?;
    limits::CALL_DEPTH.check(compiled.depth, span)?;
    if definition.is_function && compiled.has_memory {
        return Err(Diagnostic::at(span, format!("the function `{name}` has memory")).hint(
            "declare it as a `node`; a function has no `pre` or `->`, and calls no node that has",
        ));
    }
    let Some(mut cycle) = compiled.cycle() else { return Ok(()) };
    let start = cycle.iter().position(|var| definitions.contains_key(var));
    cycle.rotate_left(start.unwrap_or(0));
    let span = start.map_or(span, |_| &definitions[&cycle[0]].span);
    Err(Diagnostic { span: Some(span.clone()), ..cycle_error(&cycle) })
}
