//! Checks a node and reduces it to scalar terms, in one pass.
//!
//! Every variable is a wire of its own name, so an expression never needs another's definition and
//! the equations are taken in any order. Types are checked on the values as they are built. All that
//! is unnamed in the text is named after its `owner`, the equation or claim that it stands in.

mod aggregate;
mod arithmetic;
mod call;
mod claim;
mod clock;
mod constant;
mod contract;
mod equation;
mod expression;
mod memory;
mod node;
mod quantifier;
mod types;
mod value;

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

pub use self::node::main_node;
use self::types::Declared;
use self::value::Value;
use super::ast::{Expr, Name};
use super::causality::Compiled;
use super::library::Library;
use super::limits;
use crate::diagnostic::{Diagnostic, Result, Span, Warning};
use crate::model::{Claim, Map, Node, Set, Sort, Substitution, Term, Type};

/// What the nodes of one design share.
#[derive(Default)]
pub struct Cache {
    /// By name and specialisation.
    nodes: Map<String, Result<Arc<Compiled>>>,
    mains: Map<String, Arc<Node>>,
    constants: Map<String, Value>,
    types: Map<String, Declared>,
    /// For each leaf of a free constant, the claim that confines it to its type.
    domains: Map<Term, Claim>,
    /// The definitions that are being expanded, to catch one that leads back to itself.
    open: Set<String>,
    call_depth: usize,
    nesting: usize,
    work: usize,
    warnings: Map<(&'static str, Option<Place>), Warning>,
}

/// A file, and a byte in it.
type Place = (PathBuf, usize);

/// The names that an expression sees, besides the design's own.
#[derive(Clone, Default)]
struct Scope {
    values: Map<String, Binding>,
    types: Map<String, Declared>,
    /// The wire of each mode, by its path.
    modes: Map<String, Term>,
}

#[derive(Clone)]
struct Binding {
    value: Value,
    /// The steps in which it has a value. A constant has no clock.
    clock: Option<Term>,
    /// It may hold the node's inputs, whose healthy values an assumption reads.
    is_input: bool,
}

/// What the surroundings of an expression mean for it.
#[derive(Clone, Copy, Default)]
struct Context {
    /// Its value in step 0 is never used.
    guarded: bool,
    /// Only a fault could bring its value in step 0 to light, so that needs no warning.
    seems_guarded: bool,
    /// It is part of an assertion or an assumption.
    assumed: bool,
    /// It is part of a claim that is to be proved: `true` under an even number of negations.
    polarity: Option<bool>,
    /// The first of [`Builder::conditions`] that bears on it.
    first_condition: usize,
}

/// One node in the making.
struct Builder<'a> {
    library: &'a Library,
    cache: &'a mut Cache,
    node: Node,
    /// The node's name with its specialisation.
    identity: String,
    scope: Arc<Scope>,
    /// Indices and quantified variables, innermost last.
    bound: Vec<(Name, Value)>,
    owner: String,
    /// The conditions of the enclosing `if`s, each with the value that leads here.
    conditions: Vec<(Term, bool)>,
    /// How often each name has been asked for.
    names: FxHashMap<String, usize>,
    digests: FxHashMap<u64, Set<Term>>,
    claimed: FxHashSet<(Term, String)>,
    callees: Vec<Arc<Compiled>>,
    /// From each leaf of an input to its healthy value.
    healthy: Substitution,
    const_inputs: Set<Term>,
    /// Present in a node that samples streams.
    clocks: Option<clock::Clocks>,
    /// The choices that stand for the variables of unbounded quantifiers.
    witnesses: Set<Term>,
    /// The operands of each integer division.
    divisions: Vec<([Term; 2], Span)>,
    /// The claims that only a main node makes.
    as_main: Vec<Claim>,
    /// It is at work on a claim or a contract, not on an equation.
    is_specifying: bool,
    /// Each call that leads to a missing body, with whether a claim or a contract makes it.
    open_calls: FxHashMap<(*const Node, Vec<Term>), bool>,
    /// The work done for this node alone.
    size: usize,
}

impl Cache {
    /// Keeps one warning of each kind for each place.
    pub fn warn(&mut self, warning: Warning) {
        let place =
            warning.diagnostic.span.as_ref().map(|s| (s.source.path.clone(), s.range.start));
        self.warnings.entry((warning.code, place)).or_insert(warning);
    }

    pub fn warnings(&self) -> Vec<Warning> {
        self.warnings.values().cloned().collect()
    }
}

impl<'a> Builder<'a> {
    fn new(library: &'a Library, cache: &'a mut Cache, name: &Name) -> Self {
        let node = Node {
            name: name.to_string(),
            span: name.0.clone(),
            variables: Vec::new(),
            wires: Map::default(),
            registers: Map::default(),
            calls: Vec::new(),
            choices: Vec::new(),
            claims: Vec::new(),
            assumptions_held: Term::bool(true),
            has_body: true,
        };
        Builder {
            library,
            cache,
            node,
            identity: name.to_string(),
            scope: Arc::default(),
            bound: Vec::new(),
            owner: String::new(),
            conditions: Vec::new(),
            names: FxHashMap::default(),
            digests: FxHashMap::default(),
            claimed: FxHashSet::default(),
            callees: Vec::new(),
            healthy: Substitution::default(),
            const_inputs: Set::default(),
            clocks: None,
            witnesses: Set::default(),
            divisions: Vec::new(),
            as_main: Vec::new(),
            is_specifying: true,
            open_calls: FxHashMap::default(),
            size: 0,
        }
    }

    fn spend(&mut self, work: usize, span: &Span) -> Result<()> {
        self.size += work;
        self.cache.work += work;
        limits::EXPANDED_SIZE.check(self.cache.work, span)
    }

    /// Counts levels of recursion against the limit that keeps the stack from overflowing.
    fn nested<T>(
        &mut self,
        levels: usize,
        span: &Span,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        limits::NESTING.check(self.cache.nesting + levels, span)?;
        self.cache.nesting += levels;
        let result = work(self);
        self.cache.nesting -= levels;
        result
    }

    /// Expands a definition that must not lead back to itself.
    fn expanding<T>(
        &mut self,
        kind: &str,
        name: &Name,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        if !self.cache.open.insert(format!("{kind} {name}")) {
            return Err(Diagnostic::at(&name.0, format!("the {kind} `{name}` depends on itself"))
                .hint("break the circle of definitions"));
        }
        let result = self.nested(4, &name.0, work);
        self.cache.open.pop();
        result
    }

    fn within<T>(&mut self, scope: Arc<Scope>, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = (std::mem::replace(&mut self.scope, scope), std::mem::take(&mut self.bound));
        let result = work(self);
        (self.scope, self.bound) = outer;
        result
    }

    fn binding<T>(&mut self, name: &Name, value: Value, work: impl FnOnce(&mut Self) -> T) -> T {
        self.bound.push((name.clone(), value));
        let result = work(self);
        self.bound.pop();
        result
    }

    /// Works on something that matters only where the condition has the given value.
    fn provided<T>(&mut self, condition: Term, is: bool, work: impl FnOnce(&mut Self) -> T) -> T {
        self.conditions.push((condition, is));
        let result = work(self);
        self.conditions.pop();
        result
    }

    fn declare(&mut self, name: &Name, binding: Binding) -> Result<()> {
        super::library::declare(&mut Arc::make_mut(&mut self.scope).values, name, binding)
    }

    /// `name` the first time, then `name#2` and so on.
    fn unique(&mut self, name: String) -> String {
        let count = self.names.entry(name.clone()).or_default();
        *count += 1;
        if *count == 1 { name } else { format!("{name}#{count}") }
    }

    /// A name for the next thing of its kind in the current equation.
    fn fresh(&mut self, kind: &str) -> String {
        self.unique(format!("{}#{kind}", self.owner))
    }

    /// Text that stands for this term and no other.
    fn digest(&mut self, term: Term) -> String {
        let (rank, _) = self.digests.entry(term.fingerprint()).or_default().insert_full(term);
        format!("{:016x}{}", term.fingerprint(), "'".repeat(rank))
    }

    /// Any value of a type, anew in each step. Only enumerations and machine integers are confined.
    fn choice(&mut self, name: &str, ty: &Type, span: &Span) -> Value {
        let value = Value::variable(name, ty);
        if self.names.insert(format!("choice {name}"), 1).is_none() {
            self.node.choices.extend(value.leaves());
            self.confine(name, &value, span);
        }
        value
    }

    fn boolean(&mut self, expr: &Expr, context: Context) -> Result<Term> {
        let value = self.expression(expr, context)?;
        value.scalar_of(&Type::Bool, &expr.span)
    }
}

impl Context {
    /// For an operand that may count either way towards the claim.
    fn unsigned(self) -> Context {
        Context { polarity: None, ..self }
    }

    fn negated(self) -> Context {
        Context { polarity: self.polarity.map(|positive| !positive), ..self }
    }
}

/// Text that stands for a longer one in names.
fn hashed(text: &str) -> String {
    format!("{:016x}", Term::var(text, Sort::Bool).fingerprint())
}

fn unsupported(span: &Span, what: &str, hint: &str) -> Diagnostic {
    Diagnostic::at(span, format!("{what} is unsupported")).hint(hint)
}
