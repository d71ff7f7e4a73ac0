//! What is asked once the sets are classified: credit for repair, the order of faults, shorter runs.

use std::time::Duration;

use rayon::prelude::*;

use super::{Approach, Mode, Search};
use crate::budget::Budget;
use crate::compose::{Effort, Stall};
use crate::evidence::{Argument, Class, Cover, Precedence, Question, Rule, Scope, Witness, may};
use crate::faults::{FaultSet, Region};
use crate::model::{Trace, Value};
use crate::prove;

impl Search<'_> {
    /// Tries to prove that the property holds unless a cut set is present all at once.
    pub fn seek_repair_credit(&mut self, region: &Region, budget: &Budget) {
        let faults = &self.context.model.faults;
        let region = self.hunt.remaining(region);
        let proved =
            self.finding().covers_by(Rule::Concurrent).any(|cover| cover.scope.region == region);
        if faults.iter().any(|fault| fault.repair.is_some() || fault.proof_test.is_some())
            && matches!(self.finding().nominal(), Class::Tolerated(_))
            && !proved
        {
            self.hunt.finding.covers.retain(|cover| cover.scope.rule != Rule::Concurrent);
            let _no_credit = self.prove_scope(Scope { region, rule: Rule::Concurrent }, budget);
        }
    }

    /// Decides, for each two faults of each cut set, whether one has to begin first.
    pub fn order_faults(&mut self, budget: &Budget) {
        let model = self.context.model;
        let sets: Vec<FaultSet> =
            self.finding().cut_sets().map(|witness| witness.faults.clone()).collect();
        let pairs = |set: &FaultSet| {
            let each = set.iter().flat_map(|first| {
                set.without(first)
                    .iter()
                    .map(|second| (set.clone(), first, second))
                    .collect::<Vec<_>>()
            });
            each.collect::<Vec<_>>()
        };
        let questions: Vec<_> = sets.iter().flat_map(pairs).collect();
        for (index, (set, late, early)) in questions.iter().cloned().enumerate() {
            let budget = budget.part(2.0 / (questions.len() - index + 1) as f64);
            for strictly in [true, false] {
                let known = self.finding().precedence(model, &set, late, early);
                if known != if strictly { Precedence::Unknown } else { Precedence::NoLater } {
                    continue;
                }
                let scope = Scope {
                    region: Region::subsets_of(set.clone()),
                    rule: Rule::After { late, early, strictly },
                };
                if let Err(Some(trace)) = self.prove_scope(scope, &budget) {
                    self.hunt.keep_sequence(&trace, &budget);
                }
            }
        }
    }

    /// Looks for a shorter run for each witness.
    pub fn shorten(&mut self, budget: &Budget) {
        let (model, hunt) = (self.context.model, &self.hunt);
        let shorter = |witness: &Witness| {
            if witness.trace.steps.len() < 2 || budget.check().is_err() {
                return None;
            }
            let scope = Scope::lasting(Region::subsets_of(witness.faults.clone()));
            let (system, property) =
                Question::whole(model, &scope).pose(hunt.finding.property.term);
            let mut trace = witness.trace.clone();
            trace
                .initial
                .extend(witness.faults.iter().map(|fault| (may(model, fault), Value::Bool(true))));
            let trace = prove::shorten(&system, property, trace, budget);
            (trace.steps.len() < witness.trace.steps.len()).then(|| hunt.realise(&scope, &trace))
        };
        let runs: Vec<Trace> = hunt.finding.witnesses.par_iter().filter_map(shorter).collect();
        for trace in runs {
            self.hunt.keep(&trace, &Budget::unlimited().at_most(Duration::from_millis(200)));
        }
    }

    /// Proves a scope with another rule, the way the sets were proved. `Err` holds a real run, if any.
    fn prove_scope(&mut self, mut scope: Scope, budget: &Budget) -> Result<(), Option<Trace>> {
        let composed = matches!(
            self.finding().nominal(),
            Class::Tolerated(Cover { argument: Argument::Compositional(_), .. })
        );
        let approaches = match self.context.mode {
            Mode::Compositional => &[Approach::Compose(Effort::Thorough)][..],
            Mode::Auto if composed => &[Approach::Compose(Effort::Quick), Approach::Whole],
            Mode::Auto | Mode::Monolithic => &[Approach::Whole],
        };
        for (index, &approach) in approaches.iter().enumerate() {
            match self.argue(
                &mut scope,
                approach,
                &budget.part(1.0 / (approaches.len() - index) as f64),
            ) {
                Ok(argument) => {
                    self.add_cover(scope, argument);
                    return Ok(());
                }
                Err(Stall::Refuted(run)) => return Err(run),
                Err(_) => {}
            }
        }
        Err(None)
    }
}
