//! What the assumptions mean for a chain: the ranges of the adversary's choices, and the conditions
//! that each step has to check.

use super::Chance;
use crate::budget::{Budget, StopReason};
use crate::model::{Map, Op, Set, Sort, Substitution, System, Term, variables};

/// Ranges are looked for this many operators deep.
const DEPTH: usize = 6;

/// Both ends are included. The ends of `i64` stand for no bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

pub struct Assumptions {
    /// Each with the index of its condition in the circuit.
    pub checked: Vec<(Term, usize)>,
    ranges: Map<Term, Range>,
}

impl Range {
    const ALL: Range = Range { low: i64::MIN, high: i64::MAX };

    fn meet(self, other: Range) -> Range {
        Range { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    fn hull(self, other: Range) -> Range {
        Range { low: self.low.min(other.low), high: self.high.max(other.high) }
    }
}

impl Assumptions {
    /// Keeps the assumptions that bear on the roots. What is neither drawn nor a control of the
    /// moves is the adversary's.
    pub fn new(
        assumed: impl IntoIterator<Item = (Term, usize)>,
        system: &System,
        roots: &[Term],
        (chances, controls): (&Map<Term, Chance>, &Set<Term>),
        budget: &Budget,
    ) -> Result<Assumptions, StopReason> {
        let by_chance = |var: Term| chances.contains_key(&var) || controls.contains(&var);
        let is_chosen = |var: Term| match system.registers.get(&var) {
            Some(register) => register.init.is_none(),
            None => !by_chance(var),
        };
        let cone = |roots: &[Term]| {
            let slice = system.slice(roots.iter().copied());
            variables(slice.terms().chain(roots.iter().copied()))
        };
        let mut found = Assumptions { checked: Vec::new(), ranges: Map::default() };
        let mut open = Vec::new();
        for (term, condition) in assumed {
            for part in conjuncts(term) {
                budget.check()?;
                for (var, range) in ranges(part, true, DEPTH) {
                    let known = found.ranges.entry(var).or_insert(Range::ALL);
                    *known = known.meet(range);
                }
                let is_fresh = |var| system.registers.get(&var).is_none_or(|r| r.next == var);
                let holds_for =
                    |var, value| Substitution::new([(var, value)]).apply(part).is_true();
                // Choices are made within their range, so a plain bound needs no check.
                let is_sure = |var| match chances.get(&var) {
                    Some(chance) => chance.outcomes.iter().all(|&(value, _)| holds_for(var, value)),
                    None => is_chosen(var) && is_fresh(var),
                };
                if !bounded_variable(part).is_some_and(is_sure) {
                    open.push((part, condition, cone(&[part])));
                }
            }
        }

        // An assumption on choices that nothing else reads cannot change the result.
        let mut read: Set<Term> = cone(roots).into_iter().filter(|&var| is_chosen(var)).collect();
        loop {
            let bears = |(_, _, cone): &(Term, usize, Vec<Term>)| {
                let mut chosen = cone.iter().copied().filter(|&var| is_chosen(var));
                let at_risk = cone.iter().any(|&var| by_chance(var)) || chosen.clone().count() == 0;
                chosen.clone().any(|var| read.contains(&var))
                    || (at_risk && chosen.all(|var| found.range(var).is_some()))
            };
            let (kept, rest): (Vec<_>, Vec<_>) = open.into_iter().partition(bears);
            if kept.is_empty() {
                return Ok(found);
            }
            for (term, condition, cone) in kept {
                found.checked.push((term, condition));
                read.extend(cone.into_iter().filter(|&var| is_chosen(var)));
            }
            open = rest;
        }
    }

    /// The values that a choice may take, if they are finitely many.
    pub fn range(&self, var: Term) -> Option<Range> {
        let narrow = |end: i64| end.unsigned_abs() < 1 << 62;
        match var.sort() {
            Sort::Bool if var.is_var() => Some(Range { low: 0, high: 1 }),
            _ => self.ranges.get(&var).copied().filter(|r| narrow(r.low) && narrow(r.high)),
        }
    }
}

fn conjuncts(term: Term) -> Set<Term> {
    let (mut seen, mut stack) = (Set::default(), vec![term]);
    while let Some(term) = stack.pop() {
        if seen.insert(term) && *term.op() == Op::And {
            stack.extend(term.args());
        }
    }
    seen.retain(|term| *term.op() != Op::And && !term.is_true());
    seen
}

/// The variable of a comparison between a variable and a constant, which is then its range.
fn bounded_variable(term: Term) -> Option<Term> {
    let atom = if *term.op() == Op::Not { term.args()[0] } else { term };
    let (Op::Le, &[left, right]) = (atom.op(), atom.args()) else { return None };
    let (var, bound) = if left.is_var() { (left, right) } else { (right, left) };
    (var.is_var() && bound.value().is_some()).then_some(var)
}

/// A range for some integer variables, given that `term` has the value `holds`.
fn ranges(term: Term, holds: bool, depth: usize) -> Map<Term, Range> {
    let Some(depth) = depth.checked_sub(1) else { return Map::default() };
    let parts = || term.args().iter().map(|&arg| ranges(arg, holds, depth));
    match (term.op(), holds) {
        (Op::Not, _) => ranges(term.args()[0], !holds, depth),
        (Op::And, true) | (Op::Or, false) => {
            parts().flatten().fold(Map::default(), |mut all, (var, range)| {
                let known = all.entry(var).or_insert(Range::ALL);
                *known = known.meet(range);
                all
            })
        }
        (Op::Or, true) | (Op::And, false) => {
            let either = |left: Map<Term, Range>, right: Map<Term, Range>| {
                left.iter().filter_map(|(&var, a)| Some((var, a.hull(*right.get(&var)?)))).collect()
            };
            parts().reduce(either).unwrap_or_default()
        }
        (Op::Le, _) | (Op::Eq, true) => compared(term, holds).into_iter().collect(),
        _ => Map::default(),
    }
}

fn compared(atom: Term, holds: bool) -> Option<(Term, Range)> {
    let &[left, right] = atom.args() else { return None };
    let (var, bound) = if left.is_var() { (left, right) } else { (right, left) };
    if !var.is_var() || var.sort() != Sort::Int {
        return None;
    }
    // A bound past the machine's integers stays past them, and so counts as none.
    let bound = bound.number()?.numerator();
    let far = if bound.sign() == dashu_base::Sign::Negative { i64::MIN } else { i64::MAX };
    let bound = i64::try_from(bound).unwrap_or(far);
    let range = match (atom.op(), var == left, holds) {
        (Op::Eq, _, _) => Range { low: bound, high: bound },
        (_, true, true) => Range { high: bound, ..Range::ALL },
        (_, true, false) => Range { low: bound.saturating_add(1), ..Range::ALL },
        (_, false, true) => Range { low: bound, ..Range::ALL },
        (_, false, false) => Range { high: bound.saturating_sub(1), ..Range::ALL },
    };
    Some((var, range))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_come_from_bounds_and_from_lists_of_values() {
        let (x, n) = (Term::var("x", Sort::Int), Term::int);
        let range = |term| ranges(term, true, DEPTH).get(&x).map(|r| (r.low, r.high));
        assert_eq!(range(x.above(n(-2)) & x.below(n(3))), Some((-1, 2)));
        assert_eq!(range(!(x.below(n(0)) | x.above(n(7)))), Some((0, 7)));
        assert_eq!(range(x.equals(n(4)) | x.equals(n(9))), Some((4, 9)));
        assert_eq!(range(x.equals(n(4)) | Term::var("p", Sort::Bool)), None);
    }
}
