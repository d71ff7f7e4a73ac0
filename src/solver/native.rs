//! A solver for Booleans and linear arithmetic, made for very many small, similar queries.
//!
//! Such a query takes it microseconds. Nothing trusts it: it only searches, and Z3, varisat or the
//! simulator confirms what it finds. It leaves by [`super::ratio::out_of_reach`] on a non-linear
//! term, an uninterpreted function, a huge number, or an integer problem on which it makes no headway.

mod atoms;
mod cdcl;
mod clauses;
mod cone;
mod encode;
mod gates;
mod learn;
mod numbers;
mod order;
mod simplex;

pub use encode::Encoder;

/// A Boolean variable of one solver, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Lit(u32);

impl Lit {
    pub const TRUE: Lit = Lit(0);
    pub const FALSE: Lit = Lit(1);

    pub fn positive(var: usize) -> Lit {
        Lit(var as u32 * 2)
    }

    pub fn var(self) -> usize {
        self.index() / 2
    }

    pub fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }

    /// The literal which says that this one has the value.
    pub fn is(self, value: bool) -> Lit {
        Lit(self.0 ^ u32::from(!value))
    }

    fn index(self) -> usize {
        self.0 as usize
    }
}

impl std::ops::Not for Lit {
    type Output = Lit;
    fn not(self) -> Lit {
        self.is(false)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::budget::Budget;
    use crate::model::{Sort, Substitution, System, Term};
    use crate::solver::random::Terms;
    use crate::solver::ratio::within_reach;
    use crate::solver::steps::{Start, Steps};
    use crate::solver::unsat;

    /// Models are checked by evaluation, and cores by Z3. Counts the answers of each kind.
    fn session(seed: u64, answers: &mut [usize; 2]) {
        let counts = [[6, 0, 0], [2, 4, 0], [2, 0, 4], [2, 2, 2]][seed as usize % 4];
        let (mut terms, system) = (Terms::new(seed, "n", counts), System::default());
        let budget = Budget::unlimited();
        let (mut solver, mut asserted) =
            (Encoder::new(&system, Start::Anywhere, &budget), Vec::new());
        for _ in 0..6 {
            asserted.push(terms.boolean(3) | terms.boolean(3));
            solver.assert(asserted[asserted.len() - 1], 0);
            let assumed: Vec<Term> = (2..6).map(|depth| terms.boolean(depth)).collect();
            let one_of = [terms.boolean(2), terms.boolean(2)];
            let (lits, clause) = (solver.literals(&assumed, 0), solver.literals(&one_of, 0));
            let satisfiable = solver.solve(&lits, Some(&clause)).unwrap();
            let needed =
                assumed.iter().zip(&lits).filter(|&(_, &l)| satisfiable || solver.in_core(l));
            let query =
                Term::all(needed.map(|(&t, _)| t).chain(asserted.clone())) & Term::any(one_of);
            if satisfiable {
                let value =
                    |&var: &Term| (var, Term::constant(solver.value(var, 0).unwrap(), var.sort()));
                assert!(
                    Substitution::new(terms.variables.iter().map(value)).apply(query).is_true(),
                    "{seed}"
                );
            } else {
                assert_ne!(
                    unsat(&[query], &budget.at_most(Duration::from_secs(1))),
                    Ok(false),
                    "{seed}"
                );
            }
            answers[usize::from(satisfiable)] += 1;
        }
    }

    #[test]
    fn random_queries_agree_with_evaluation_and_z3() {
        let mut answers = [0, 0];
        let finished =
            (0..240).filter_map(|seed| within_reach(|| session(seed, &mut answers))).count();
        assert!(
            finished > 230 && answers.iter().all(|&count| count > 300),
            "{finished} {answers:?}"
        );
    }

    #[test]
    fn a_long_search_survives_its_restarts_and_collections() {
        let (system, budget) = (System::default(), Budget::unlimited());
        let seat = |pigeon, hole| Term::var(format!("seat{pigeon}_{hole}"), Sort::Bool);
        let mut solver = Encoder::new(&system, Start::Anywhere, &budget);
        let mut seated = Vec::new();
        for pigeon in 0..9 {
            seated.push(solver.literal(Term::any((0..8).map(|hole| seat(pigeon, hole))), 0));
            for (rival, hole) in (0..pigeon).flat_map(|rival| (0..8).map(move |h| (rival, h))) {
                solver.assert(!seat(pigeon, hole) | !seat(rival, hole), 0);
            }
        }
        assert_eq!(solver.solve(&seated, None), Ok(false));
        assert_eq!(solver.solve(&seated[1..], None), Ok(true));
    }

    #[test]
    fn an_atom_of_a_definition_brings_the_whole_definition_along() {
        let (system, budget) = (System::default(), Budget::unlimited());
        let case = |rest: Term, i: usize| {
            Term::var(format!("case{i}"), Sort::Bool)
                .ite(Term::var(format!("x{i}"), Sort::Int), rest)
        };
        // Too many cases to split, so the choice gets an unknown; 7 is one of its cases.
        let choice = (0..8).fold(Term::int(7), case);
        let mut solver = Encoder::new(&system, Start::Anywhere, &budget);
        let all_small = (0..8).map(|i| Term::var(format!("x{i}"), Sort::Int).at_most(Term::int(0)));
        solver.assert(Term::all(all_small), 0);
        let large = solver.literal(choice.above(Term::int(7)), 0);
        assert_eq!(solver.solve(&[large], None), Ok(false));
    }

    #[test]
    fn a_cut_settles_what_branching_never_would() {
        let (system, budget) = (System::default(), Budget::unlimited());
        let [x, y, z] = ["x", "y", "z"].map(|name| Term::var(name, Sort::Int));
        let mut solver = Encoder::new(&system, Start::Anywhere, &budget);
        solver.assert(x.equals(y + y) & x.equals(z + z + Term::int(1)), 0);
        assert_eq!(solver.solve(&[], None), Ok(false));
    }
}
