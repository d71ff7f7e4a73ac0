//! A lemma as Lustre text over a node's ports, fit to be pasted into a contract.

use std::cell::{Cell, RefCell};

use serde::{Deserialize, Serialize};

use crate::evidence::{Lemma, Origin, first_step};
use crate::lustre::expression;
use crate::model::{Map, Node, Op, Role, Set, Term, Type, display_name, post_order};

/// While `assume` has held, `guarantee` holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Clause {
    /// Where it came from, for the reader.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub source: Option<String>,
    /// Signals of the environment that the property reads: the clause holds whatever they are.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub observes: Vec<String>,
    /// Signals that are no ports, such as a fault's activity: the clause holds for their true values.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub hidden: Vec<String>,
    /// Ghost variables, each as it would follow `var` in a contract.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ghosts: Vec<String>,
    pub assume: String,
    pub guarantee: String,
}

/// What the name of a variable begins with when it stands for a signal of the environment.
pub const OBSERVED: &str = "#observed:";

impl Clause {
    pub fn new(lemma: &Lemma, node: &Node) -> Clause {
        let writer = Writer::new(lemma, node);
        let (assume, guarantee) = (writer.write(lemma.assume), writer.write(lemma.guarantee));
        let mut ghosts = Vec::new();
        // Writing one ghost may name further ones.
        while let Some((term, name)) = writer.ghost(ghosts.len()) {
            ghosts.push(format!(
                "{name}: {} = {}",
                Type::plain(term.sort()),
                writer.definition(term)
            ));
        }
        let declared = |observed: bool| {
            let others = writer.others.borrow();
            let chosen = others.iter().filter(|(var, _)| {
                var.var_name().is_some_and(|name| name.starts_with(OBSERVED)) == observed
            });
            chosen.map(|(var, name)| format!("{name}: {}", Type::plain(var.sort()))).collect()
        };
        let source = match lemma.origin {
            Origin::Contract => "the node's contract",
            Origin::Assumed => "taken on trust",
            Origin::Limit => "a limit in the design",
            Origin::Exact => "the exact input-output relation",
            Origin::Refinement => "generalised counterexamples",
        };
        Clause {
            source: Some(source.into()),
            observes: declared(true),
            hidden: declared(false),
            ghosts,
            assume,
            guarantee,
        }
    }
}

struct Writer<'a> {
    lemma: &'a Lemma,
    ports: Map<Term, &'a Type>,
    /// Large subterms that occur twice, and would make the text grow exponentially.
    shared: Set<Term>,
    /// Whether the text being written stands to the right of an arrow.
    guarded: Cell<bool>,
    taken: RefCell<Set<String>>,
    ghosts: RefCell<Map<Term, String>>,
    others: RefCell<Map<Term, String>>,
}

impl<'a> Writer<'a> {
    fn new(lemma: &'a Lemma, node: &'a Node) -> Self {
        const LARGE: usize = 8;
        let ports = node.variables.iter().filter(|v| matches!(v.role, Role::Input | Role::Output));
        let (mut sizes, mut used, mut shared) =
            (Map::<Term, usize>::default(), Set::default(), Set::default());
        for term in post_order(lemma.terms()) {
            sizes.insert(
                term,
                term.args().iter().map(|arg| sizes[arg]).fold(1, usize::saturating_add),
            );
            shared.extend(
                term.args().iter().filter(|&arg| !used.insert(*arg) && sizes[arg] >= LARGE),
            );
        }
        Writer {
            lemma,
            taken: RefCell::new(ports.clone().map(|port| port.name.clone()).collect()),
            ports: ports.flat_map(|port| port.typed_leaves()).collect(),
            shared,
            guarded: Cell::new(false),
            ghosts: RefCell::default(),
            others: RefCell::default(),
        }
    }

    fn ghost(&self, index: usize) -> Option<(Term, String)> {
        self.ghosts.borrow().get_index(index).map(|(&term, name)| (term, name.clone()))
    }

    fn write(&self, term: Term) -> String {
        expression(term, &|part| self.special(part, None))
    }

    /// What a ghost's name stands for.
    fn definition(&self, term: Term) -> String {
        match (self.lemma.ghosts.get(&term), self.ports.get(&term)) {
            (Some(register), _) => {
                let next = self.write(register.next);
                let past = if register.next.is_var() {
                    format!("pre {next}")
                } else {
                    format!("pre ({next})")
                };
                register.init.map_or(past.clone(), |init| format!("{} -> {past}", self.write(init)))
            }
            (None, Some(Type::Enum(of))) => {
                let last = of.variants.len().saturating_sub(1);
                let cases = of.variants[..last]
                    .iter()
                    .enumerate()
                    .map(|(i, v)| format!("if {} = {v} then {i} else ", display_name(term)));
                format!("{}{last}", cases.collect::<String>())
            }
            _ => expression(term, &|part| self.special(part, Some(term))),
        }
    }

    /// The text of a subterm that is not simply its operator on its operands.
    fn special(&self, term: Term, defining: Option<Term>) -> Option<String> {
        let is_first = |flag: &Term| self.lemma.ghosts.get(flag) == Some(&first_step().1);
        if let Some(register) = self.lemma.ghosts.get(&term) {
            let simple = register.next.value().is_some() || self.is_plain_port(register.next);
            return Some(if is_first(&term) {
                "(true -> false)".into()
            } else if simple && self.guarded.get() {
                format!("pre {}", self.write(register.next))
            } else if simple && register.init.is_some() {
                format!("({})", self.definition(term))
            } else {
                self.name(&self.ghosts, term, &readable(term))
            });
        }
        if self.shared.contains(&term) && defining != Some(term) {
            return Some(self.name(&self.ghosts, term, "part"));
        }
        match (term.op(), term.args(), self.ports.get(&term)) {
            (_, _, Some(Type::Enum(_))) => {
                Some(self.name(&self.ghosts, term, &format!("{}_index", readable(term))))
            }
            (_, _, Some(Type::Machine { .. })) => Some(format!("(int {})", display_name(term))),
            (_, _, Some(_)) => Some(display_name(term)),
            (Op::Var(name), ..) if name.starts_with("::") => Some(display_name(term)),
            (Op::Var(_), ..) => Some(self.name(&self.others, term, &readable(term))),
            (Op::Ite, [flag, first, later], _) if is_first(flag) => {
                let (first, outer) = (self.write(*first), self.guarded.replace(true));
                let later = self.write(*later);
                self.guarded.set(outer);
                Some(format!("({first} -> {later})"))
            }
            (Op::Eq, &[left, right], _) => {
                let ty = [left, right]
                    .iter()
                    .filter_map(|side| self.ports.get(side))
                    .find(|ty| matches!(ty, Type::Enum(_)))?;
                Some(format!("({} = {})", self.variant(left, ty)?, self.variant(right, ty)?))
            }
            _ => None,
        }
    }

    fn is_plain_port(&self, term: Term) -> bool {
        !self.lemma.ghosts.contains_key(&term) && self.ports.contains_key(&term)
    }

    /// An integer term as a value of an enumeration, where it plainly is one.
    fn variant(&self, term: Term, ty: &Type) -> Option<String> {
        match (term.op(), term.args()) {
            (Op::Const(value), _) => Some(ty.show(value)).filter(|name| ty.read(name).is_some()),
            (Op::Ite, &[test, yes, no]) if !self.shared.contains(&term) => {
                let (yes, no) = (self.variant(yes, ty)?, self.variant(no, ty)?);
                Some(format!("(if {} then {yes} else {no})", self.write(test)))
            }
            _ => (self.is_plain_port(term) && self.ports[&term] == ty).then(|| display_name(term)),
        }
    }

    fn name(&self, names: &RefCell<Map<Term, String>>, term: Term, stem: &str) -> String {
        let fresh = || {
            let numbered = (2..).map(|n| format!("{stem}{n}"));
            std::iter::once(stem.to_owned())
                .chain(numbered)
                .find(|name| self.taken.borrow_mut().insert(name.clone()))
                .unwrap_or_default()
        };
        names.borrow_mut().entry(term).or_insert_with(fresh).clone()
    }
}

/// A Lustre name for an internal variable: its words, without hashes and marks.
fn readable(var: Term) -> String {
    let name = var.var_name().unwrap_or_default();
    if let Some(observed) = name
        .strip_prefix(OBSERVED)
        .filter(|name| name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_'))
    {
        return observed.into();
    }
    let words = name.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let is_hash = |word: &str| word.len() >= 8 && word.chars().all(|c| c.is_ascii_hexdigit());
    let words: Vec<&str> =
        words.filter(|word| !["", "copy", "observed"].contains(word) && !is_hash(word)).collect();
    match words[..] {
        [first, _, ..] if first.starts_with(|c: char| c.is_ascii_alphabetic()) => words.join("_"),
        _ => format!("g_{}", words.join("_")),
    }
}
