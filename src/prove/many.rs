//! Several properties of one system.
//!
//! They are first tried as one, since they often prove each other and one proof is cheaper than many.
//! Those that are left take turns alone, each round with more time, so a hard one starves no other.
//! Every counterexample is tried on all open properties, and every proof helps the later ones.

use std::time::Duration;

use super::{Options, Verdict, portfolio};
use crate::budget::{Budget, StopReason};
use crate::model::{Proof, Set, Simulator, System, Term, Trace};

const FIRST_TURN: Duration = Duration::from_millis(400);
const GROWTH: u32 = 4;

struct Progress<'a> {
    system: &'a System,
    properties: &'a [Term],
    options: &'a Options,
    verdicts: Vec<Option<Verdict>>,
    known: Proof,
}

/// A verdict for each property, in order.
pub fn prove_all(
    system: &System,
    properties: &[Term],
    options: &Options,
    budget: &Budget,
) -> Vec<Verdict> {
    let (verdicts, known) = (vec![None; properties.len()], portfolio::NOTHING_KNOWN);
    let mut progress = Progress { system, properties, options, verdicts, known };
    let mut turn = FIRST_TURN;
    while budget.check().is_ok() && !progress.open().is_empty() {
        while let open @ [_, _, ..] = &progress.open()[..]
            && progress.attempt(open, &budget.share(0.5, turn))
        {}
        for index in progress.open() {
            match progress.open().len() {
                _ if progress.verdicts[index].is_some() => false,
                1 => progress.attempt(&[index], budget),
                count => progress.attempt(&[index], &budget.share(1.0 / count as f64, turn)),
            };
        }
        turn = turn.saturating_mul(GROWTH);
    }
    let unknown = || Verdict::Unknown(budget.check().err().unwrap_or(StopReason::Timeout));
    progress.verdicts.into_iter().map(|verdict| verdict.unwrap_or_else(unknown)).collect()
}

impl Progress<'_> {
    fn open(&self) -> Vec<usize> {
        (0..self.verdicts.len()).filter(|&index| self.verdicts[index].is_none()).collect()
    }

    /// Tries the conjunction of a group. Whether that gave some property its verdict.
    fn attempt(&mut self, group: &[usize], budget: &Budget) -> bool {
        let claims = Set::from_iter(group.iter().map(|&index| self.properties[index]));
        let (all, known) = (Term::all(claims.iter().copied()), &self.known);
        match portfolio::decide(self.system, all, known, self.options, budget, &mut |_| None) {
            Verdict::Proved(Proof { depth, invariants }) => {
                let proved: Set<Term> = invariants.iter().copied().chain(claims).collect();
                // A group shares one proof, which lists each of its properties.
                let invariants =
                    if group.len() > 1 { Vec::from_iter(proved.clone()) } else { invariants };
                let proof = Proof { depth, invariants };
                group.iter().for_each(|&i| self.verdicts[i] = Some(Verdict::Proved(proof.clone())));
                self.known.depth = self.known.depth.max(depth);
                let fresh = &proved - &Set::from_iter(self.known.invariants.iter().copied());
                self.known.invariants.extend(fresh);
                true
            }
            Verdict::Refuted(trace) => self.refute_with(&trace),
            Verdict::Unknown(reason) => {
                if let ([index], StopReason::GaveUp(_)) = (group, &reason) {
                    self.verdicts[*index] = Some(Verdict::Unknown(reason));
                }
                false
            }
        }
    }

    fn refute_with(&mut self, trace: &Trace) -> bool {
        let open = self.open();
        let watched: Vec<Term> = open.iter().map(|&index| self.properties[index]).collect();
        let Ok(run) = Simulator::new(self.system, &watched).run(trace) else { return false };
        let valid = &run.steps[..run.broken.map_or(run.steps.len(), |(step, _)| step)];
        for (column, &index) in open.iter().enumerate() {
            if let Some(failure) = valid.iter().position(|values| !values[column].is_true()) {
                let mut trace = trace.clone();
                trace.steps.truncate(failure + 1);
                self.verdicts[index] = Some(Verdict::Refuted(trace));
            }
        }
        self.open().len() < open.len()
    }
}
