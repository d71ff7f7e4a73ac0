//! Answers a false counterexample: finds the components to blame, and learns more of them.

use rayon::prelude::*;

use super::library::Kind;
use super::{Composer, Effort, refine};
use crate::budget::Budget;
use crate::evidence::{PortRole, Question};
use crate::model::{Map, Set, Simulator, System, Term, Trace, Value};

impl Composer<'_> {
    /// Strengthens the components that cannot behave as in a false counterexample. `known` holds the
    /// variables to which that run gives a meaning. Returns whether anything changed.
    pub(super) fn strengthen(
        &mut self,
        question: &mut Question<'_>,
        known: &Set<Term>,
        trace: &Trace,
        effort: Effort,
        budget: &Budget,
    ) -> bool {
        let signals: Set<Term> = self
            .parts
            .iter()
            .flat_map(|(component, _)| component.ports.values().map(|port| port.0))
            .collect();
        let watched: Vec<Term> = signals.iter().map(|&signal| question.term(signal)).collect();
        let system: System = question.system(watched.iter().copied());
        let Ok(run) = Simulator::new(&system, &watched).run(trace) else { return false };

        let mut blamed: Map<usize, (usize, Trace)> = Map::default();
        for (place, (component, kind)) in self.parts.iter().enumerate() {
            let seen = |(_, (signal, role)): &(&Term, &(Term, PortRole))| {
                *role != PortRole::Output || known.contains(signal)
            };
            let step = |values: &Vec<Value>| {
                let ports = component.ports.iter().filter(seen);
                ports
                    .filter_map(|(&port, (signal, _))| {
                        Some((port, values[signals.get_index_of(signal)?].clone()))
                    })
                    .collect()
            };
            let steps: Vec<Map<_, _>> = run.steps.iter().map(step).collect();
            let ports =
                Trace { initial: steps[0].clone(), steps, functions: trace.functions.clone() };
            if !blamed.contains_key(kind) && !refine::can_produce(component, &ports) {
                blamed.insert(*kind, (place, ports));
            }
        }

        let limits = self.limits();
        let (library, prover) = (self.library, &self.prover);
        let mut kinds: Vec<(usize, &mut Kind)> = self
            .kinds
            .values_mut()
            .enumerate()
            .filter(|(index, _)| blamed.contains_key(index))
            .collect();
        let stuck = kinds.par_iter_mut().filter_map(|(index, kind)| {
            (!kind.advance(&limits, library, prover, budget)).then_some(*index)
        });
        let stuck: Vec<usize> = stuck.collect();
        if stuck.len() < blamed.len() {
            return true;
        }
        let nested: Vec<usize> =
            stuck.iter().copied().filter(|&kind| self.kinds[kind].is_mostly_calls()).collect();
        let to_open: Vec<usize> =
            (0..self.parts.len()).filter(|&place| nested.contains(&self.parts[place].1)).collect();
        to_open.iter().rev().for_each(|&place| self.open(place));
        if !to_open.is_empty() || effort == Effort::Quick {
            return !to_open.is_empty();
        }
        let mut kinds: Vec<(usize, &mut Kind)> = self
            .kinds
            .values_mut()
            .enumerate()
            .filter(|(index, _)| stuck.contains(index))
            .collect();
        let prover = &self.prover;
        kinds
            .par_iter_mut()
            .map(|(index, kind)| kind.refine(&blamed[&*index].1, &limits, library, prover, budget))
            .reduce(|| false, |a, b| a || b)
    }
}
