//! Finds the signal that a dotted path names. A path that could name two signals names none.

use super::document::Item;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{
    ASSUMED, Circuit, ClaimKind, InstanceId, Role, Sort, Term, Type, Variable, variables,
};

/// A variable of one instance, or a field or element of one.
#[derive(Clone, Debug)]
pub struct Target {
    pub path: String,
    pub instance: InstanceId,
    pub role: Role,
    pub ty: Type,
    /// The wires, in the order of [`Type::leaves`].
    pub leaves: Vec<Term>,
}

impl Target {
    pub fn find(circuit: &Circuit, item: &Item) -> Result<Target> {
        Target::at(circuit, item.text()?.trim(), item)
    }

    /// A Boolean signal, or `not` and one.
    pub fn condition(circuit: &Circuit, item: &Item) -> Result<Term> {
        let text = item.text()?.trim();
        let negated = text.strip_prefix("not ");
        let target = Target::at(circuit, negated.map_or(text, str::trim), item)?;
        match target.leaves[..] {
            [leaf] if leaf.sort() == Sort::Bool => Ok(if negated.is_some() { !leaf } else { leaf }),
            _ => Err(target.mismatch(item, "a Boolean")),
        }
    }

    pub fn is_main_input(&self) -> bool {
        self.instance == InstanceId::MAIN && self.role == Role::Input
    }

    /// Refuses a `const` input, whose promise to keep its value would throw away each run in which
    /// the fault file changes it.
    pub fn check_may_change(&self, circuit: &Circuit, item: &Item) -> Result<()> {
        let domains = circuit
            .conditions
            .iter()
            .filter(|c| c.kind == ClaimKind::Domain && c.instance == InstanceId::MAIN);
        let ties_to_past = |read: Vec<Term>| {
            self.leaves.iter().any(|&leaf| read.contains(&leaf.suffixed(ASSUMED)))
                && read.iter().any(|var| circuit.registers.contains_key(var))
        };
        if domains.map(|domain| variables([domain.term])).any(ties_to_past) {
            return Err(item
                .error(format!(
                    "`{}` is a `const` input, so it cannot change during a run",
                    self.path
                ))
                .hint("remove `const` from its declaration"));
        }
        Ok(())
    }

    pub fn mismatch(&self, item: &Item, wanted: &str) -> Diagnostic {
        let Target { path, ty, .. } = self;
        item.error(format!("must name {wanted}, and `{path}` is not one"))
            .hint(format!("`{path}` has the type {ty}; name another variable"))
    }

    /// Whether the path names exactly one signal.
    pub fn is_named(circuit: &Circuit, path: &str) -> bool {
        Target::search(circuit, path).0.len() == 1
    }

    fn at(circuit: &Circuit, path: &str, item: &Item) -> Result<Target> {
        let (mut found, nearest) = Target::search(circuit, path);
        match found.len() {
            0 => Err(unknown(circuit, path, nearest, item)),
            1 => Ok(found.remove(0)),
            _ => Err(item.error(format!("`{path}` could mean more than one signal")).hint(
                "name the call by its node to mean a variable in it, or go through the call's \
                 output to mean a field of its result",
            )),
        }
    }

    /// Every reading of the path; and the deepest call that it names, with what is left of it there.
    fn search<'a>(circuit: &Circuit, path: &'a str) -> (Vec<Target>, (InstanceId, &'a str)) {
        let (mut found, mut nearest) = (Vec::new(), (InstanceId::MAIN, path));
        let mut places = vec![nearest];
        while let Some((id, rest)) = places.pop() {
            let instance = circuit.instance(id);
            if rest.len() < nearest.1.len() {
                nearest = (id, rest);
            }
            for variable in instance.node.variables.iter().filter(|v| v.role != Role::Ghost) {
                let Some(ty) = part(variable, rest) else { continue };
                let suffixes = variable.ty.leaves().into_iter().map(|(suffix, _)| suffix);
                let selector = &rest[variable.name.len()..];
                let leaves = suffixes.zip(&variable.leaves).filter(|(s, _)| within(s, selector));
                found.push(Target {
                    path: path.to_owned(),
                    instance: id,
                    role: variable.role,
                    ty: ty.clone(),
                    leaves: leaves.map(|(_, &leaf)| instance.var(leaf)).collect(),
                });
            }
            for (call, &child) in instance.node.calls.iter().zip(&instance.children) {
                let inside = |alias: &String| rest.strip_prefix(alias.as_str())?.strip_prefix('.');
                places.extend(call.aliases.iter().find_map(inside).map(|rest| (child, rest)));
            }
        }
        (found, nearest)
    }
}

/// Whether a leaf's suffix is the selector, or goes on from it.
fn within(suffix: &str, selector: &str) -> bool {
    suffix
        .strip_prefix(selector)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
}

/// The type of the part of the variable that the path selects.
fn part<'a>(variable: &'a Variable, path: &str) -> Option<&'a Type> {
    let (mut ty, mut rest) = (&variable.ty, path.strip_prefix(variable.name.as_str())?);
    while !rest.is_empty() {
        let end = rest.char_indices().skip(1).find(|(_, c)| matches!(c, '.' | '['));
        let (step, after) = rest.split_at(end.map_or(rest.len(), |(at, _)| at));
        ty = match ty {
            Type::Record { fields, .. } => {
                &fields.iter().find(|(field, _)| step.strip_prefix('.') == Some(field))?.1
            }
            Type::Tuple(types) => types.get(index(step.strip_prefix(".%")?)?)?,
            Type::Array(element, size) => {
                let at = index(step.strip_prefix('[')?.strip_suffix(']')?)?;
                (at < *size).then_some(&**element)?
            }
            _ => return None,
        };
        rest = after;
    }
    Some(ty)
}

/// Only the spelling that the leaves' names have.
fn index(digits: &str) -> Option<usize> {
    digits.parse().ok().filter(|index: &usize| index.to_string() == digits)
}

/// `rest` is what is left of the path in the deepest call that it does name.
fn unknown(
    circuit: &Circuit,
    path: &str,
    (id, rest): (InstanceId, &str),
    item: &Item,
) -> Diagnostic {
    let node = &circuit.instance(id).node;
    let reached = &path[..path.len() - rest.len()];
    let (head, tail) = rest.split_at(rest.find(['.', '[']).unwrap_or(rest.len()));
    let calls = node.calls.iter().filter(|call| call.callee.name == head && !tail.is_empty());
    let names: Vec<&str> = calls.filter_map(|call| Some(call.aliases.first()?.as_str())).collect();
    if names.len() > 1 {
        let choices: Vec<String> =
            names.iter().map(|name| format!("{reached}{name}{tail}")).collect();
        let times = names.len();
        return item
            .error(format!("`{path}` is ambiguous: `{}` calls `{head}` {times} times", node.name))
            .hint(format!("name one call: {}", choices[..times.min(8)].join(", ")));
    }
    let error = item.error(format!("`{path}` names no signal: `{}` has no `{rest}`", node.name));
    let variables = node.variables.iter().filter(|variable| variable.role != Role::Ghost);
    let known: Vec<String> = match variables.clone().find(|variable| variable.name == head) {
        Some(variable) if variable.leaves.len() > 1 => {
            variable.ty.leaves().iter().map(|(suffix, _)| format!("{head}{suffix}")).collect()
        }
        _ if tail.starts_with('.') && !node.calls.is_empty() => {
            let aliases = node.calls.iter().flat_map(|call| &call.aliases);
            aliases.map(|alias| format!("{alias}{tail}")).collect()
        }
        _ => variables.map(|variable| variable.name.clone()).collect(),
    };
    error.suggest(path, known.iter().map(|name| format!("{reached}{name}")))
}
