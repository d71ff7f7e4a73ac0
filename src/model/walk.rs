//! Walks over terms. None recurses, since generated designs nest thousands of levels deep.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Map, Term};

/// Every distinct subterm of the roots, operands first.
pub fn post_order(roots: impl IntoIterator<Item = Term>) -> Vec<Term> {
    let (mut order, mut seen) = (Vec::new(), FxHashSet::default());
    let mut stack: Vec<(Term, usize)> = Vec::new();
    for root in roots {
        if seen.insert(root) {
            stack.push((root, 0));
        }
        while let Some((term, next)) = stack.pop() {
            let Some(&arg) = term.args().get(next) else {
                order.push(term);
                continue;
            };
            stack.push((term, next + 1));
            if seen.insert(arg) {
                stack.push((arg, 0));
            }
        }
    }
    order
}

/// The distinct variables in the roots.
pub fn variables(roots: impl IntoIterator<Item = Term>) -> Vec<Term> {
    post_order(roots).into_iter().filter(|term| term.is_var()).collect()
}

/// Replaces terms by others, and remembers what it has rewritten.
#[derive(Clone, Default)]
pub struct Substitution {
    done: FxHashMap<Term, Term>,
}

impl Substitution {
    /// Each first term becomes the second, which is not rewritten further.
    pub fn new(pairs: impl IntoIterator<Item = (Term, Term)>) -> Self {
        Substitution { done: pairs.into_iter().collect() }
    }

    pub fn apply(&mut self, root: Term) -> Term {
        self.rewrite(root, None, |var| var)
    }

    /// Also replaces each variable that was not listed by `rename` of it.
    pub fn apply_with(&mut self, root: Term, rename: impl FnMut(Term) -> Term) -> Term {
        self.rewrite(root, None, rename)
    }

    /// Also replaces each wire that was not listed by its definition, in turn expanded.
    /// The wires must have no cycle.
    pub fn expand(&mut self, root: Term, wires: &Map<Term, Term>) -> Term {
        self.rewrite(root, Some(wires), |var| var)
    }

    fn rewrite(
        &mut self,
        root: Term,
        wires: Option<&Map<Term, Term>>,
        mut rename: impl FnMut(Term) -> Term,
    ) -> Term {
        let mut stack = vec![(root, false)];
        while let Some((term, operands_done)) = stack.pop() {
            if !operands_done && self.done.contains_key(&term) {
                continue;
            }
            let definition = wires.filter(|_| term.is_var()).and_then(|wires| wires.get(&term));
            let operands = definition.map_or(term.args(), std::slice::from_ref);
            if !operands_done && !operands.is_empty() {
                stack.push((term, true));
                stack.extend(operands.iter().rev().map(|&operand| (operand, false)));
                continue;
            }
            let args: SmallVec<[Term; 4]> = operands.iter().map(|arg| self.done[arg]).collect();
            let result = match definition {
                Some(_) => args[0],
                None if term.is_var() => rename(term),
                None => term.with_args(&args),
            };
            self.done.insert(term, result);
        }
        self.done[&root]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Sort;

    #[test]
    fn a_deep_term_needs_no_stack() {
        let x = Term::var("x", Sort::Int);
        let deep = (0..100_000).fold(x, |term, _| term + Term::int(1));
        assert_eq!(variables([deep]), [x]);
        assert_eq!(Substitution::new([(x, Term::int(1))]).apply(deep), Term::int(100_001));
    }
}
