//! A main node with every call expanded, and every signal still named.
//!
//! A variable `y` of the call `b` within the call `a` is `a/b/y`. An input `x` of the main node is a
//! wire from the free variable `x#in`; that of a call is a wire from its argument. So every signal
//! that the user can name is a wire, and a fault is a change to that wire's definition.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{ClaimKind, Map, Node, Register, Role, Set, Substitution, System, Term, Type};
use crate::diagnostic::Span;

#[derive(Clone, Debug)]
pub struct Circuit {
    /// The main node first. A parent comes before its calls.
    pub instances: Vec<Instance>,
    pub wires: Map<Term, Term>,
    pub registers: Map<Term, Register>,
    pub conditions: Vec<Condition>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct InstanceId(pub usize);

/// The main node, or one call below it.
#[derive(Clone, Debug)]
pub struct Instance {
    /// What its variables' names begin with: nothing for the main node, else `a/` or `a/b/`.
    pub prefix: String,
    /// The path that a user would write: `a.b`.
    pub label: String,
    pub node: Arc<Node>,
    /// The parent, and the index of the call in the parent's node.
    pub caller: Option<(InstanceId, usize)>,
    /// In the order of the node's calls.
    pub children: Vec<InstanceId>,
    /// Whether it takes a step: `true`, or the wire `#clock` of this instance or one above it.
    pub clock: Term,
    /// Whether it starts afresh: `false`, or a wire `#restart` likewise.
    pub restart: Term,
}

/// A claim of one instance. Its term is true while the instance takes no step.
#[derive(Clone, Debug)]
pub struct Condition {
    pub purpose: Purpose,
    pub kind: ClaimKind,
    pub instance: InstanceId,
    /// The claim's name, after the instance's label.
    pub name: String,
    pub term: Term,
    pub span: Span,
}

/// What the analysis does with a condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// It holds in every step of every run.
    Assume,
    /// It gets a verdict.
    Prove,
    /// A called node's guarantee: of use only once it is proved.
    Hint,
    /// Breaking it earns a warning.
    Watch,
}

impl InstanceId {
    pub const MAIN: InstanceId = InstanceId(0);
}

impl Instance {
    /// The circuit's name for a variable of this instance's node.
    pub fn var(&self, local: Term) -> Term {
        match local.var_name() {
            Some(name) if !name.starts_with("::") && !self.prefix.is_empty() => {
                Term::var(format!("{}{name}", self.prefix), local.sort())
            }
            _ => local,
        }
    }

    /// The wires of the variables that have one role, with their scalar types.
    pub fn signals(&self, role: Role) -> Vec<(Term, &Type)> {
        let variables = self.node.variables.iter().filter(|variable| variable.role == role);
        variables.flat_map(|v| v.typed_leaves()).map(|(leaf, ty)| (self.var(leaf), ty)).collect()
    }
}

impl Circuit {
    pub fn main(&self) -> &Instance {
        &self.instances[0]
    }

    pub fn instance(&self, id: InstanceId) -> &Instance {
        &self.instances[id.0]
    }

    /// The free variable behind a leaf of a main input.
    pub fn free_input(leaf: Term) -> Term {
        Term::var(format!("{}#in", leaf.var_name().unwrap_or_default()), leaf.sort())
    }

    pub fn conditions(&self, purpose: Purpose) -> impl Iterator<Item = &Condition> {
        self.conditions.iter().filter(move |condition| condition.purpose == purpose)
    }

    /// The system under all assumptions, sliced to the roots, and the roots in its terms.
    pub fn system(&self, roots: &[Term]) -> (System, Vec<Term>) {
        let assumed = self.conditions(Purpose::Assume).map(|condition| condition.term);
        self.system_with(roots, assumed, Substitution::default())
    }

    /// Like [`Circuit::system`] with the given constraints, and with some variables replaced. A wire
    /// that is replaced by itself becomes an input.
    pub fn system_with(
        &self,
        roots: &[Term],
        constraints: impl IntoIterator<Item = Term>,
        mut replaced: Substitution,
    ) -> (System, Vec<Term>) {
        let mut expand = |term| replaced.expand(term, &self.wires);
        let roots: Vec<Term> = roots.iter().map(|&root| expand(root)).collect();
        let constraints = constraints.into_iter().map(&mut expand).collect();
        let system = System::gather(constraints, roots.iter().copied(), |var| {
            self.registers.get(&var).map(|r| Register { init: r.init, next: expand(r.next) })
        });
        (system, roots)
    }

    /// The signals, each after those of them that it reads within a step.
    pub fn in_step_order(&self, signals: impl IntoIterator<Item = Term>) -> Vec<Term> {
        let signals: Set<Term> = signals.into_iter().collect();
        let (mut order, mut seen) = (Vec::new(), FxHashSet::default());
        let mut stack: Vec<(Term, bool)> =
            signals.iter().rev().map(|&signal| (signal, false)).collect();
        while let Some((term, operands_done)) = stack.pop() {
            if operands_done {
                order.extend(signals.get(&term));
            } else if seen.insert(term) {
                stack.push((term, true));
                stack.extend(
                    term.args().iter().chain(self.wires.get(&term)).rev().map(|&t| (t, false)),
                );
            }
        }
        order
    }

    /// Every variable on which the roots depend, in this step or through memory.
    pub fn cone(&self, roots: impl IntoIterator<Item = Term>) -> Set<Term> {
        self.cone_within(roots, |_| true)
    }

    /// Like [`Circuit::cone`], but looks behind only the variables that are `inside`.
    pub fn cone_within(
        &self,
        roots: impl IntoIterator<Item = Term>,
        inside: impl Fn(Term) -> bool,
    ) -> Set<Term> {
        let (mut cone, mut seen) = (Set::default(), FxHashSet::default());
        let mut stack: Vec<Term> = roots.into_iter().collect();
        while let Some(term) = stack.pop() {
            if !seen.insert(term) {
                continue;
            }
            stack.extend(term.args());
            if term.is_var() && cone.insert(term) && inside(term) {
                stack.extend(self.wires.get(&term));
                stack.extend(self.registers.get(&term).map(|register| register.next));
            }
        }
        cone
    }
}

/// A variable as a user would write it: `a.b.y`.
pub fn display_name(var: Term) -> String {
    let name = var.var_name().unwrap_or_default();
    name.strip_suffix("#in").unwrap_or(name).trim_start_matches("::").replace('/', ".")
}
