//! A plain Tseitin encoding of purely Boolean formulas, for varisat.
//!
//! It simplifies nothing, and the same formulas always give the same clauses.

use std::io;

use rustc_hash::FxHashMap;
use varisat::{CnfFormula, ExtendFormula, Lit, ProofFormat};

use crate::budget::{Budget, StopReason};
use crate::model::{Op, Sort, Term, post_order};

/// Clauses that are satisfiable exactly if the formulas are together. `None` if a number or an
/// uninterpreted function occurs.
pub fn encode(formulas: &[Term]) -> Option<CnfFormula> {
    let mut cnf = CnfFormula::new();
    let mut literals: FxHashMap<Term, Lit> = FxHashMap::default();
    for term in post_order(formulas.iter().copied()) {
        if term.sort() != Sort::Bool {
            return None;
        }
        let args: Vec<Lit> = term.args().iter().map(|arg| literals[arg]).collect();
        let out = if *term.op() == Op::Not { !args[0] } else { cnf.new_lit() };
        match term.op() {
            Op::Var(_) | Op::Not => {}
            Op::Const(value) => cnf.add_clause(&[out ^ !value.is_true()]),
            Op::And => any(&mut cnf, !out, args.iter().map(|&arg| !arg).collect()),
            Op::Or => any(&mut cnf, out, args),
            Op::Ite => choice(&mut cnf, out, args[0], args[1], args[2]),
            Op::Eq => choice(&mut cnf, out, args[0], args[1], !args[1]),
            _ => return None,
        }
        literals.insert(term, out);
    }
    formulas.iter().for_each(|formula| cnf.add_clause(&[literals[formula]]));
    Some(cnf)
}

fn any(cnf: &mut CnfFormula, out: Lit, mut args: Vec<Lit>) {
    args.iter().for_each(|&arg| cnf.add_clause(&[!arg, out]));
    args.push(!out);
    cnf.add_clause(&args);
}

fn choice(cnf: &mut CnfFormula, out: Lit, condition: Lit, yes: Lit, no: Lit) {
    for (unless, chosen) in [(!condition, yes), (condition, no)] {
        cnf.add_clause(&[unless, !chosen, out]);
        cnf.add_clause(&[unless, chosen, !out]);
    }
}

/// Whether varisat finds the clauses contradictory.
pub fn unsat(clauses: &CnfFormula, budget: &Budget) -> Result<bool, StopReason> {
    let mut solver = varisat::Solver::new();
    // varisat cannot be interrupted, but it stops when it fails to write its proof.
    solver.write_proof(UntilSpent(budget), ProofFormat::BinaryDrat);
    solver.add_formula(clauses);
    solver.solve().map(|satisfiable| !satisfiable).map_err(|error| {
        budget.check().err().unwrap_or_else(|| StopReason::GaveUp(format!("varisat: {error}")))
    })
}

/// Swallows bytes for as long as a budget lasts.
struct UntilSpent<'a>(&'a Budget);

impl io::Write for UntilSpent<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.check().map(|()| bytes.len()).map_err(|reason| io::Error::other(reason.to_string()))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
