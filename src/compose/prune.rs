//! Keeps the lemmas that a proof used: they are the interface, and all that an upgrade must keep.

use super::Composer;
use crate::budget::{Budget, StopReason};
use crate::evidence::{Component, Composition, Lemma, Question, Scope, glue};
use crate::model::{Set, Sort, Term, Unroller, variables};
use crate::solver::{Solver, shield};

impl Composer<'_> {
    /// Drops the lemmas without which the proof is confirmed all the same.
    pub(super) fn prune(&self, composition: &mut Composition, scope: &Scope, budget: &Budget) {
        if let Ok(used) = self.used_lemmas(composition, scope, budget) {
            let mut used = used.into_iter();
            composition
                .premises
                .iter_mut()
                .for_each(|premise| premise.lemmas.retain(|_| used.next().unwrap_or(true)));
        }
    }

    /// For each lemma of each premise in turn, whether the proof needs it.
    fn used_lemmas(
        &self,
        composition: &Composition,
        scope: &Scope,
        budget: &Budget,
    ) -> Result<Vec<bool>, StopReason> {
        let (model, proof) = (self.model, &composition.proof);
        let parts: Vec<(&Component, Vec<&Lemma>)> = (self.parts.iter().zip(&composition.premises))
            .map(|((component, _), premise)| {
                (component, premise.lemmas.iter().map(|proved| &proved.lemma).collect())
            })
            .collect();
        // A lemma whose memory the invariant speaks of stays in any case, and needs no switch.
        let mentioned = Set::from_iter(variables(proof.invariants.iter().copied()));
        let mut switches = Vec::new();
        for (component, lemmas) in &parts {
            let prefix = &model.circuit.instance(component.instance).prefix;
            for lemma in lemmas {
                let monitor = lemma
                    .monitor(prefix, |port| component.outside(port))
                    .map_err(StopReason::GaveUp)?;
                let stays = lemmas.len() == 1
                    || monitor.registers.keys().any(|var| mentioned.contains(var));
                switches.push(if stays {
                    Term::bool(true)
                } else {
                    Term::var(format!("#use{}", switches.len()), Sort::Bool)
                });
            }
        }
        let optional: Vec<Term> =
            switches.iter().copied().filter(|switch| switch.is_var()).collect();
        if optional.is_empty() {
            return Ok(vec![true; switches.len()]);
        }
        let mut abstraction = glue(model, &parts).map_err(StopReason::GaveUp)?;
        for (constraint, switch) in abstraction.constraints.iter_mut().zip(&switches) {
            *constraint = switch.implies(*constraint);
        }
        let mut question = Question::new(model, scope, abstraction);
        let property = question.term(self.property);
        let system = question.system(proof.invariants.iter().copied().chain([property]));

        if shield::is_nonlinear(system.terms().chain([property])) {
            return Err(StopReason::GaveUp("Z3 might not keep the time limit".into()));
        }
        let mut steps = Unroller::default();
        let throughout: Vec<Term> = optional
            .iter()
            .map(|&switch| Term::all((0..=proof.depth).map(|step| steps.at(switch, step))))
            .collect();
        let mut needed = Set::default();
        for obligation in proof.obligations(&system, property) {
            let mut solver = Solver::new(budget);
            obligation.formulas.into_iter().for_each(|formula| solver.assert(formula));
            if solver.check(&throughout)? {
                return Err(StopReason::GaveUp(
                    "the proof does not hold with all its lemmas".into(),
                ));
            }
            needed.extend(solver.core());
        }
        let needed: Set<Term> = optional
            .iter()
            .zip(throughout)
            .filter(|(_, on)| needed.contains(on))
            .map(|(&switch, _)| switch)
            .collect();
        Ok(switches
            .into_iter()
            .map(|switch| switch.is_true() || needed.contains(&switch))
            .collect())
    }
}
