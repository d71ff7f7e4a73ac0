//! Takes over an earlier analysis. It is only a hint: whatever is kept is checked again.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Mode, Search};
use crate::analysis::Seed;
use crate::budget::Budget;
use crate::evidence::{Argument, Cover, Witness};
use crate::faults::FaultModel;
use crate::solver;

impl Search<'_> {
    /// Takes over whatever of an earlier analysis still holds, and keeps the rest as hints.
    pub fn reuse(&mut self, seed: &Seed, order: Option<usize>, budget: &Budget) {
        let within = |witness: &&Witness| order.is_none_or(|order| witness.faults.len() <= order);
        for witness in seed.witnesses.iter().filter(within) {
            self.hunt.keep(&witness.trace, budget);
        }
        for cover in &seed.covers {
            let compositional = matches!(cover.argument, Argument::Compositional(_));
            let fits = self.context.mode
                != if compositional { Mode::Monolithic } else { Mode::Compositional };
            let cover = Cover { goal: self.goal.clone(), ..Cover::clone(cover) };
            let cover = Arc::new(cover);
            if fits && still_holds(&cover, self.context.model, budget) {
                self.hunt.finding.covers.push(cover);
                continue;
            }
            self.suggest(std::slice::from_ref(&cover));
            if let (true, Argument::Compositional(earlier)) = (fits, &cover.argument) {
                // A changed node may keep its old interface for new reasons. Then the system's proof stands.
                let renewed = self.composer().renew(earlier, budget).map(Argument::Compositional);
                let renewed = renewed.map(|argument| Cover { argument, ..Cover::clone(&cover) });
                let model = self.context.model;
                self.hunt.finding.covers.extend(
                    renewed.filter(|cover| still_holds(cover, model, budget)).map(Arc::new),
                );
            }
        }
    }

    /// Offers the invariants and lemmas of earlier proofs as the first candidates.
    pub fn suggest(&mut self, covers: &[Arc<Cover>]) {
        for cover in covers {
            match &cover.argument {
                Argument::Monolithic(proof) => self.hints.extend(&proof.invariants),
                Argument::Compositional(composition) => self.composer().suggest(composition),
            }
        }
    }
}

/// Whether an earlier proof passes the checker's queries on this model.
pub fn still_holds(cover: &Cover, model: &FaultModel, budget: &Budget) -> bool {
    let budget = budget.part(0.3);
    cover.obligations(model).is_ok_and(|obligations| {
        obligations
            .par_iter()
            .rev()
            .all(|query| solver::unsat(&query.formulas, &budget) == Ok(true))
    })
}
