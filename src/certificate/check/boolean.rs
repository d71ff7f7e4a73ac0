//! Boolean obligations: varisat decides, and `varisat-checker` confirms its proof.

use std::cell::Cell;
use std::io::{self, Read, Write};

use varisat::{CnfFormula, Lit, ProofFormat, Solver};
use varisat_checker::{Checker, ProofTranscriptProcessor, ProofTranscriptStep};

use crate::budget::{Budget, StopReason};
use crate::model::Set;

pub fn unsat(cnf: &CnfFormula, budget: &Budget) -> Result<bool, StopReason> {
    // The checker's transcript panics on a tautology that holds a variable not yet seen.
    let is_tautology = |clause: &[Lit]| {
        let literals = Set::from_iter(clause.iter().copied());
        clause.iter().any(|&literal| literals.contains(&!literal))
    };
    let cnf = &CnfFormula::from(cnf.iter().filter(|clause| !is_tautology(clause)));
    let stopped = |cause: String| budget.check().err().unwrap_or(StopReason::GaveUp(cause));
    let proof = refute(cnf, budget).map_err(|cause| stopped(format!("varisat failed: {cause}")))?;
    let Some(proof) = proof else { return Ok(false) };
    confirm(cnf, &proof, budget)
        .map_err(|cause| stopped(format!("varisat-checker refuses varisat's proof: {cause}")))?;
    Ok(true)
}

/// The proof, unless the clauses can be satisfied.
fn refute(cnf: &CnfFormula, budget: &Budget) -> anyhow::Result<Option<Vec<u8>>> {
    let mut proof = Vec::new();
    let mut solver = Solver::new();
    solver.write_proof(Timed(&mut proof, budget), ProofFormat::Varisat);
    solver.add_formula(cnf);
    let satisfiable = solver.solve()?;
    solver.close_proof()?;
    drop(solver);
    Ok((!satisfiable).then_some(proof))
}

/// The checker alone accepts any sequence of valid steps, even one that adds axioms or shows nothing.
fn confirm(cnf: &CnfFormula, proof: &[u8], budget: &Budget) -> anyhow::Result<()> {
    let loaded = Cell::new(false);
    let mut transcript = Transcript { loaded: &loaded, refuted: false };
    let mut checker = Checker::new();
    checker.add_transcript(&mut transcript);
    checker.add_formula(cnf)?;
    loaded.set(true);
    checker.check_proof(Timed(proof, budget))?;
    drop(checker);
    anyhow::ensure!(transcript.refuted, "it ends before the empty clause");
    Ok(())
}

struct Transcript<'a> {
    loaded: &'a Cell<bool>,
    refuted: bool,
}

impl ProofTranscriptProcessor for Transcript<'_> {
    fn process_step(&mut self, step: &ProofTranscriptStep) -> anyhow::Result<()> {
        match step {
            ProofTranscriptStep::Unsat => self.refuted = true,
            ProofTranscriptStep::AddClause { .. } if self.loaded.get() => {
                anyhow::bail!("it adds a clause of its own")
            }
            _ => {}
        }
        Ok(())
    }
}

/// A stream that fails once the budget has ended. Neither crate has another way to be stopped.
struct Timed<'a, T>(T, &'a Budget);

impl<T> Timed<'_, T> {
    fn stream(&mut self) -> io::Result<&mut T> {
        self.1.check().map_err(|reason| io::Error::other(reason.to_string()))?;
        Ok(&mut self.0)
    }
}

impl<T: Write> Write for Timed<'_, T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream()?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream()?.flush()
    }
}

impl<T: Read> Read for Timed<'_, T> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.stream()?.read(bytes)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use varisat::ExtendFormula;

    use super::*;

    fn pigeons(pigeons: usize, holes: usize) -> CnfFormula {
        let seat = |pigeon: usize, hole: usize| Lit::from_index(pigeon * holes + hole, true);
        let mut cnf = CnfFormula::new();
        for pigeon in 0..pigeons {
            cnf.add_clause(&Vec::from_iter((0..holes).map(|hole| seat(pigeon, hole))));
            for (rival, hole) in (0..pigeon).flat_map(|rival| (0..holes).map(move |h| (rival, h))) {
                cnf.add_clause(&[!seat(pigeon, hole), !seat(rival, hole)]);
            }
        }
        cnf
    }

    #[test]
    fn answers_agree_with_brute_force() {
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..2000 {
            let mut cnf = CnfFormula::new();
            for _ in 0..random.usize(1..20) {
                let length = random.usize(1..4);
                let literal = |_| Lit::from_index(random.usize(0..6), random.bool());
                cnf.add_clause(&Vec::from_iter((0..length).map(literal)));
            }
            let holds =
                |bits: usize, lit: &Lit| (bits >> lit.index() & 1 == 1) == lit.is_positive();
            let satisfies = |bits| cnf.iter().all(|clause| clause.iter().any(|l| holds(bits, l)));
            assert_eq!(unsat(&cnf, &Budget::unlimited()), Ok(!(0..64).any(satisfies)), "{cnf:?}");
        }
    }

    #[test]
    fn a_proof_must_refute_these_very_clauses() {
        let (budget, roomy) = (Budget::unlimited(), pigeons(4, 4));
        let foreign = refute(&pigeons(5, 4), &budget).unwrap().unwrap();
        assert!(confirm(&pigeons(5, 4), &foreign, &budget).is_ok());
        assert!(confirm(&roomy, &foreign, &budget).is_err());

        for (more, cause) in [(CnfFormula::new(), "empty clause"), (pigeons(5, 4), "of its own")] {
            let mut proof = Vec::new();
            let mut solver = Solver::new();
            solver.write_proof(&mut proof, ProofFormat::Varisat);
            solver.add_formula(&roomy);
            solver.solve().unwrap();
            solver.add_formula(&more);
            solver.solve().unwrap();
            drop(solver);
            assert!(confirm(&roomy, &proof, &budget).unwrap_err().to_string().contains(cause));
        }
    }

    #[test]
    fn a_budget_ends_the_search() {
        let budget = Budget::unlimited().at_most(Duration::from_millis(50));
        assert_eq!(unsat(&pigeons(15, 14), &budget), Err(StopReason::Timeout));
    }
}
