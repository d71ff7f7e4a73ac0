//! One safety question: does a property hold in every step of every run?
//!
//! Several engines search a simplified copy of the system, and none of them is trusted. A verdict
//! leaves this module only through [`confirm`], which works on the system as it was given.

mod assume;
mod bmc;
mod confirm;
mod cores;
mod explore;
mod houdini;
mod hull;
mod ic3;
mod induction;
mod invariants;
mod machine;
mod many;
mod portfolio;
mod simplify;
mod stimulus;
mod task;
#[cfg(test)]
mod tests;

pub use ic3::project;
pub use many::prove_all;

use crate::budget::{Budget, StopReason};
use crate::model::{Proof, System, Term, Trace};
use crate::solver::steps::Backend;

#[derive(Clone, Debug)]
pub enum Verdict {
    /// Confirmed by [`Proof::obligations`] in a fresh solver, on the system as given.
    Proved(Proof),
    /// Replayed by the simulator on the system as given. Its last step is the first that fails. It
    /// need not be the shortest: see [`shorten`].
    Refuted(Trace),
    Unknown(StopReason),
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Untrusted candidate invariants, tried first. A proof keeps those that it needs.
    pub hints: Vec<Term>,
    /// Boolean constant registers. Constraints on them alone must stay true when one is turned off.
    pub switches: Vec<Term>,
    /// How many engines run at a time; 0 for as many as rayon has threads.
    pub jobs: usize,
    pub without: Vec<Technique>,
}

/// An engine or an optimisation that can be switched off. No verdict depends on one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Technique {
    /// Bounded model checking
    Bmc,
    /// Guided random simulation
    Simulation,
    /// k-induction
    Induction,
    /// Generated invariants
    Invariants,
    /// IC3, also called PDR
    Ic3,
    /// Leaving out what the property does not depend on
    Slicing,
    /// Merging equal registers, and removing constant ones
    Merging,
    /// Leaving out runs in which the property can no longer fail
    Pruning,
    /// The built-in solver; without it, Z3 does the search
    Native,
    /// Dropping the invariants that a proof does not need
    Trimming,
}

/// Rules out a counterexample with a constraint on the switches, or ends the search with `None`.
pub type Exclude<'a> = dyn FnMut(&Trace) -> Option<Term> + Send + 'a;

impl Options {
    fn uses(&self, technique: Technique) -> bool {
        !self.without.contains(&technique)
    }

    fn backend(&self) -> Backend {
        if self.uses(Technique::Native) { Backend::Native } else { Backend::Z3 }
    }
}

pub fn prove(system: &System, property: Term, options: &Options, budget: &Budget) -> Verdict {
    prove_excluding(system, property, options, budget, &mut |_| None)
}

/// The joint search: each counterexample goes to `exclude`, and the engines go on with all that they
/// have learnt. A proof holds for the system with all the constraints that `exclude` returned.
pub fn prove_excluding(
    system: &System,
    property: Term,
    options: &Options,
    budget: &Budget,
    exclude: &mut Exclude,
) -> Verdict {
    portfolio::decide(system, property, &portfolio::NOTHING_KNOWN, options, budget, exclude)
}

/// A shortest counterexample, if one is found within the budget; else the one given.
pub fn shorten(system: &System, property: Term, trace: Trace, budget: &Budget) -> Trace {
    let (sliced, limit) = (system.slice([property]), trace.steps.len().saturating_sub(1));
    let found = confirm::shielded(sliced, &[property], budget, move |system, budget| {
        Backend::Native.attempt(|backend| bmc::shortest(system, property, limit, backend, budget))
    });
    found.ok().flatten().and_then(|short| confirm::replay(system, property, short)).unwrap_or(trace)
}
