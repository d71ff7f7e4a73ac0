//! The `node` kind: a Lustre node `(x, active, free inputs...)` computes the faulty value.
//!
//! The node's variables become the effect's own, so it is no component of the design. What it assumes
//! may shape its free inputs, and binds only while the fault is active.

use std::sync::Arc;

use super::EffectLeaf;
use super::effect::Site;
use super::inject::assume_domain;
use crate::diagnostic::Result;
use crate::model::{
    Circuit, ClaimKind, Condition, Node, Purpose, Register, Role, Sort, Substitution, Term,
};

impl Site<'_> {
    pub fn through_node(&mut self, node: &Arc<Node>, leaves: &[EffectLeaf]) -> Result<Vec<Term>> {
        self.check_signature(node, leaves)?;
        let inner = Circuit::flatten(node);
        let inputs: Vec<Term> = node.leaves(Role::Input).map(Circuit::free_input).collect();
        let (healthy, given) = (&inputs[..leaves.len()], &inputs[..=leaves.len()]);
        let arguments = leaves.iter().map(|leaf| leaf.healthy).chain([self.active]);
        let mut renaming = Substitution::new(given.iter().copied().zip(arguments));
        let stem = self.var(leaves[0].signal, "node", Sort::Bool).var_name().unwrap_or_default();
        let own = |var: Term| match var.var_name() {
            Some(name) if !name.starts_with("::") => {
                Term::var(format!("{stem}:{}", name.replace('/', ":")), var.sort())
            }
            _ => var,
        };
        let mut rename = |term| renaming.apply_with(term, own);

        for (&wire, &definition) in &inner.wires {
            self.circuit.wires.insert(rename(wire), rename(definition));
        }
        for (&var, register) in &inner.registers {
            let register = Register { init: register.init, next: rename(register.next) };
            if own(var) == var {
                self.circuit.registers.insert(var, register);
            } else {
                self.add_memory(rename(var), register);
            }
        }
        for (input, ty) in inner.main().signals(Role::Input).into_iter().skip(given.len()) {
            let var = rename(Circuit::free_input(input));
            let span = &self.entry.target.span;
            assume_domain(self.circuit, self.target.instance, var, ty.contains(var), span);
        }
        for condition in inner.conditions(Purpose::Assume) {
            let cone = inner.cone([condition.term]);
            let is_free = |var: &Term| {
                !(inner.wires.contains_key(var)
                    || inner.registers.contains_key(var)
                    || given.contains(var))
            };
            let mut term = rename(condition.term);
            if condition.kind == ClaimKind::Domain {
                // The types that the node declares for `x` and `active` say nothing of the design.
                if given.iter().any(|input| cone.contains(input)) {
                    continue;
                }
            } else {
                // With no free input to shape, it could only throw runs of the design away.
                if !cone.iter().any(is_free) {
                    continue;
                }
                term = (self.active & self.instance.clock).implies(term);
                // One that reads the design or its own past may come to leave the free inputs no value.
                if cone.iter().any(|var| healthy.contains(var) || inner.registers.contains_key(var))
                {
                    self.restricting.push(self.circuit.conditions.len());
                }
            }
            self.circuit.conditions.push(Condition {
                kind: ClaimKind::Domain,
                instance: self.target.instance,
                name: format!("{stem}:{}", condition.name),
                term,
                ..condition.clone()
            });
        }
        Ok(node.leaves(Role::Output).map(rename).collect())
    }

    fn check_signature(&self, node: &Node, leaves: &[EffectLeaf]) -> Result<()> {
        let sorts = || leaves.iter().map(|leaf| leaf.ty.sort());
        let inputs = node.leaves(Role::Input).map(Term::sort).take(leaves.len() + 1);
        if inputs.eq(sorts().chain([Sort::Bool]))
            && node.leaves(Role::Output).map(Term::sort).eq(sorts())
        {
            return Ok(());
        }
        let (name, ty) = (&node.name, &self.target.ty);
        Err((self.entry.keys.require("node", "\"Noisy\"")?)
            .error(format!("`{name}` does not fit the target `{}`", self.target.path))
            .hint(format!("declare it as {name}(x: {ty}; active: bool; ...) returns (y: {ty})")))
    }
}
