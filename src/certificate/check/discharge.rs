//! Shows obligations unsatisfiable, each by one plain query.

use std::io::{self, Read, Seek};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use rayon::prelude::*;
use serde::Serialize;

use super::{Failure, boolean, smtlib};
use crate::budget::Budget;
use crate::diagnostic::Diagnostic;
use crate::model::Obligation;
use crate::solver::{self, cnf};

/// Who decides the obligations.
#[derive(Clone, Debug, Default)]
pub enum Prover {
    /// varisat with a checked proof for Boolean ones, and Z3 for the rest.
    #[default]
    BuiltIn,
    /// A program that takes an SMT-LIB file after these arguments.
    External { program: String, args: Vec<String> },
}

/// How many obligations one solver discharged.
#[derive(Clone, Debug, Serialize)]
pub struct Tally {
    pub solver: String,
    pub count: usize,
}

impl Prover {
    pub(super) fn discharge(
        &self,
        obligations: &[Obligation],
        budget: &Budget,
    ) -> Result<Vec<Tally>, Failure> {
        // One that stays undecided does not end the work, since a later one may yet prove false.
        let answers = Vec::from_iter(obligations.iter().map(|_| OnceLock::new()));
        let refuted =
            obligations.par_iter().zip(&answers).find_map_first(|(obligation, answer)| {
                let name = &obligation.name;
                let outcome = match self.unsat(obligation, budget) {
                    Ok((true, solver)) => Ok(solver),
                    Ok((false, _)) => {
                        return Some(format!("{name}: the obligation is false").into());
                    }
                    Err(Failure::Undecided(why)) => {
                        Err(Failure::Undecided(format!("{name}: {why}")))
                    }
                    Err(failure) => return Some(failure),
                };
                answer.get_or_init(|| outcome);
                None
            });
        refuted.map_or(Ok(()), Err)?;
        let solvers = answers.into_iter().filter_map(OnceLock::into_inner);
        let mut solvers = solvers.collect::<Result<Vec<String>, _>>()?;
        solvers.sort();
        let tally = |same: &[String]| Tally { solver: same[0].clone(), count: same.len() };
        Ok(solvers.chunk_by(String::eq).map(tally).collect())
    }

    /// The answer, and who gave it.
    fn unsat(&self, obligation: &Obligation, budget: &Budget) -> Result<(bool, String), Failure> {
        budget.check()?;
        Ok(match self {
            Prover::BuiltIn => match cnf::encode(&obligation.formulas) {
                Some(cnf) => (boolean::unsat(&cnf, budget)?, "varisat, proof checked".into()),
                None => {
                    let name = format!("Z3 {}", solver::z3_version());
                    (solver::unsat(&obligation.formulas, budget)?, name)
                }
            },
            Prover::External { program, args } => {
                let name = shell_words::join([program].into_iter().chain(args));
                (ask(Command::new(program).args(args), &name, obligation, budget)?, name)
            }
        })
    }
}

/// Only a clean exit with the one word `unsat` counts: a solver that skips a line which it cannot read
/// says so on standard output, and then answers another question.
fn ask(
    command: &mut Command,
    name: &str,
    obligation: &Obligation,
    budget: &Budget,
) -> Result<bool, Failure> {
    let (status, answer, complaint) = run(command, obligation, budget).map_err(|cause| {
        let error = Diagnostic::new(format!("cannot run the solver `{name}`: {cause}"));
        Failure::Unusable(
            error.hint("give a program that takes an .smt2 file, as in --solver cvc5"),
        )
    })?;
    match answer.trim() {
        "unsat" if status.success() => Ok(true),
        "sat" if status.success() => Ok(false),
        answer => {
            budget.check()?;
            let words = [answer, complaint.trim()].join(" ");
            let words: String = words.trim().chars().take(300).collect();
            Err(Failure::Undecided(format!("`{name}` answered \"{words}\" ({status})")))
        }
    }
}

/// How the program ended, and the beginnings of its standard output and standard error.
fn run(
    command: &mut Command,
    obligation: &Obligation,
    budget: &Budget,
) -> io::Result<(ExitStatus, String, String)> {
    let script = tempfile::Builder::new().prefix("siv-").suffix(".smt2").tempfile()?;
    std::fs::write(&script, smtlib::script(obligation))?;
    // Files, unlike pipes, never fill up while nobody reads them.
    let (output, errors) = (tempfile::tempfile()?, tempfile::tempfile()?);
    command.arg(script.path()).stdin(Stdio::null());
    let mut child = command.stdout(output.try_clone()?).stderr(errors.try_clone()?).spawn()?;
    let start = Instant::now();
    let status = loop {
        match child.try_wait()? {
            Some(status) => break status,
            None if budget.check().is_err() => child.kill()?,
            None => {}
        }
        let pause = start.elapsed() / 10;
        std::thread::sleep(pause.clamp(Duration::from_micros(500), Duration::from_millis(20)));
    };
    let beginning = |mut file: std::fs::File| -> io::Result<String> {
        let mut bytes = Vec::new();
        file.rewind()?;
        file.take(1 << 16).read_to_end(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    };
    Ok((status, beginning(output)?, beginning(errors)?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::certificate::terms::tests::every_operator;
    use crate::model::{Sort, Term};

    #[test]
    fn z3_and_cvc5_read_a_script_as_it_is_meant() {
        let (n, x) = (Term::var("n|\\ (", Sort::Int), Term::var("p", Sort::Real));
        let real = |n: i32| Term::num(n, Sort::Real);
        // With p true: 7 div -2 + 7 mod 3 + floor(-x / 3) is -2 at x = -1, and -3 at x = 1.
        let given =
            |value| vec![every_operator(), Term::var("p", Sort::Bool), x.equals(real(value))];
        let deep = (0..3000).fold(n, |term, _| term + Term::int(-1));
        let cases = [(given(-1), true), (given(1), false), (vec![deep.above(n)], true)];
        let external = |name: &str| Prover::External { program: name.into(), args: Vec::new() };
        for prover in [Prover::BuiltIn, external("z3"), external("cvc5")] {
            for (formulas, expected) in cases.clone() {
                let obligation = Obligation { name: "a\n(assert false)".into(), formulas };
                let (answer, _) = prover.unsat(&obligation, &Budget::unlimited()).unwrap();
                assert_eq!(answer, expected, "{prover:?}");
            }
        }
    }
}
