//! One node of a design, checked and reduced to scalars.
//!
//! Each variable in a node's terms is exactly one of: a leaf of an input, that leaf with the suffix
//! [`ASSUMED`], a wire, a register, a call's result, a choice, or a free constant of the whole design
//! (its name begins with `::`). Names hold no `/` or `@`, and the ones that the user did not write
//! hold a `#`. No name depends on layout or on the order of equations, because certificates store
//! names. The wires, seen through the calls, have no cycle.

use std::sync::Arc;

use super::{Map, Register, Term, Type};
use crate::diagnostic::Span;

/// Where an assertion, an assumption or a range names the input `x`, it reads `x#assumed`. In a main
/// node that is the healthy value, before any fault. In a called node it is `x`.
pub const ASSUMED: &str = "#assumed";

#[derive(Clone, Debug)]
pub struct Node {
    pub name: String,
    pub span: Span,
    /// Inputs and outputs in their declared order, then the rest.
    pub variables: Vec<Variable>,
    /// Each leaf of an output, local or ghost is a wire of its own name, so a fault can be put on it.
    pub wires: Map<Term, Term>,
    pub registers: Map<Term, Register>,
    pub calls: Vec<Call>,
    /// Variables that are free in every step: a zero divisor's result, a missing body's outputs.
    pub choices: Vec<Term>,
    pub claims: Vec<Claim>,
    /// That the assumptions have held up to and including this step; in a function, in this step.
    pub assumptions_held: Term,
    /// Without a body, each output is a wire from a choice, and the claims read that choice.
    pub has_body: bool,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub ty: Type,
    pub role: Role,
    /// One variable for each of [`Type::leaves`], named `name` and the leaf's suffix.
    pub leaves: Vec<Term>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Input,
    Output,
    Local,
    /// A variable of the contract.
    Ghost,
}

#[derive(Clone, Debug)]
pub struct Call {
    /// Unique in the parent. Where the call is a whole right side, the first variable on the left.
    pub name: String,
    /// Every name by which a fault's target may mean this call, the most readable first.
    pub aliases: Vec<String>,
    pub callee: Arc<Node>,
    /// One term for each leaf of the callee's inputs.
    pub args: Vec<Term>,
    /// One variable for each leaf of the callee's outputs. It is meaningless while the clock is false.
    pub results: Vec<Term>,
    /// The callee takes a step only when this holds.
    pub clock: Term,
    /// When this holds, the callee's memory is as in step 0.
    pub restart: Term,
    pub span: Span,
}

/// A Boolean statement that a node makes about itself.
#[derive(Clone, Debug)]
pub struct Claim {
    pub kind: ClaimKind,
    /// Unique in the node: the user's name, or else one made from the statement's text.
    pub name: String,
    pub term: Term,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ClaimKind {
    Property,
    /// Its term is true in the steps that are not sought, so a counterexample is the witness.
    Reachable,
    Assertion,
    /// A contract's assumption, or the range or refinement of an input.
    Assumption,
    /// Holds while [`Node::assumptions_held`] does.
    Guarantee,
    /// The range or refinement of an output or local.
    Range,
    /// No zero divisor and no index out of bounds at this place.
    Defined,
    /// Confines choices or free constants to their type. It reads no signal that a fault can reach.
    Domain,
}

impl Node {
    pub fn leaves(&self, role: Role) -> impl Iterator<Item = Term> + '_ {
        self.variables.iter().filter(move |v| v.role == role).flat_map(|v| v.leaves.iter().copied())
    }

    /// This node and each one below it, once, callees first.
    pub fn with_callees(self: &Arc<Self>) -> Vec<Arc<Node>> {
        fn visit(node: &Arc<Node>, found: &mut Map<*const Node, Arc<Node>>) {
            if !found.contains_key(&Arc::as_ptr(node)) {
                node.calls.iter().for_each(|call| visit(&call.callee, found));
                found.insert(Arc::as_ptr(node), Arc::clone(node));
            }
        }
        let mut found = Map::default();
        visit(self, &mut found);
        found.into_values().collect()
    }
}

impl Variable {
    /// Each leaf with its scalar type.
    pub fn typed_leaves(&self) -> impl Iterator<Item = (Term, &Type)> {
        self.leaves.iter().copied().zip(self.ty.leaves().into_iter().map(|(_, ty)| ty))
    }
}
