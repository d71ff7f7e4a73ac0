//! Copies of a system's terms for successive steps: `x` in step 3 is the variable `x@3`.

use super::{Substitution, System, Term};

#[derive(Default)]
pub struct Unroller {
    steps: Vec<Substitution>,
}

impl Unroller {
    pub fn at(&mut self, term: Term, step: usize) -> Term {
        if self.steps.len() <= step {
            self.steps.resize_with(step + 1, Substitution::default);
        }
        self.steps[step].apply_with(term, |var| {
            Term::var(format!("{}@{step}", var.var_name().unwrap_or_default()), var.sort())
        })
    }

    /// That step 0 is the first step of a run.
    pub fn initial(&mut self, system: &System) -> Term {
        let fixed = system.registers.iter().filter_map(|(&var, r)| Some(var.equals(r.init?)));
        self.at(Term::all(fixed), 0)
    }

    /// That `step + 1` follows `step`.
    pub fn transition(&mut self, system: &System, step: usize) -> Term {
        let registers = system.registers.iter();
        Term::all(registers.map(|(&var, r)| self.at(var, step + 1).equals(self.at(r.next, step))))
    }

    pub fn constraints(&mut self, system: &System, step: usize) -> Term {
        self.at(Term::all(system.constraints.iter().copied()), step)
    }
}
