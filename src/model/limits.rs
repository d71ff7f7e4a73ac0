//! Constant bounds on terms, read off comparisons. They guide guesses, and no proof relies on them.

use super::{Map, Number, Op, Term, post_order};

/// A closed interval, open-ended where a side is missing.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Limit {
    pub low: Option<Number>,
    pub high: Option<Number>,
}

#[derive(Default)]
pub struct Limits(Map<Term, Limit>);

impl Limit {
    pub fn holds_of(&self, term: Term) -> Term {
        let constant = |number: &Number| Term::num(number.clone(), term.sort());
        let low = self.low.iter().map(|low| term.at_least(constant(low)));
        Term::all(low.chain(self.high.iter().map(|high| term.at_most(constant(high)))))
    }
}

impl Limits {
    /// The bounds that stand as conjuncts of the formulas.
    pub fn implied_by(formulas: &[Term]) -> Limits {
        let mut limits = Limits::default();
        conjuncts(formulas.iter().copied()).into_iter().for_each(|literal| limits.note(literal));
        limits
    }

    /// The bounds that stand anywhere in the formulas, with either sign, as written.
    pub fn mentioned_in(formulas: impl IntoIterator<Item = Term>) -> Limits {
        let mut limits = Limits::default();
        let junctions =
            post_order(formulas).into_iter().filter(|term| !matches!(term.op(), Op::Not));
        for term in junctions.collect::<Vec<_>>().into_iter().rev() {
            term.args().iter().for_each(|&literal| limits.note(literal));
        }
        limits
    }

    pub fn of(&self, term: Term) -> Limit {
        self.0.get(&term).cloned().unwrap_or_default()
    }

    pub fn iter(&self) -> impl Iterator<Item = (Term, &Limit)> {
        self.0.iter().map(|(&term, limit)| (term, limit))
    }

    /// A strict bound on a real is noted as if it were not strict.
    fn note(&mut self, literal: Term) {
        let strict = *literal.op() == Op::Not;
        let atom = if strict { literal.args()[0] } else { literal };
        let (&Op::Le, &[left, right]) = (atom.op(), atom.args()) else { return };
        let (small, large) = if strict { (right, left) } else { (left, right) };
        let gap = Number::from(u8::from(strict && small.sort() == super::Sort::Int));
        if let Some(high) = large.number() {
            self.0.entry(small).or_default().high.get_or_insert(high - gap);
        } else if let Some(low) = small.number() {
            self.0.entry(large).or_default().low.get_or_insert(low + gap);
        }
    }
}

/// The formulas, with nested conjunctions taken apart.
pub fn conjuncts(formulas: impl IntoIterator<Item = Term>) -> Vec<Term> {
    let mut stack: Vec<Term> = formulas.into_iter().collect();
    stack.reverse();
    let (mut seen, mut parts) = (super::Set::default(), Vec::new());
    while let Some(term) = stack.pop() {
        match term.op() {
            _ if term.is_true() || !seen.insert(term) => {}
            Op::And => stack.extend(term.args().iter().rev()),
            _ => parts.push(term),
        }
    }
    parts
}
