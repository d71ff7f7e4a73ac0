//! What the wiring suggests: limits for the components to keep, and invariants for its own proof.

use super::Composer;
use crate::evidence::{
    Abstraction, Component, PortRole, Question, Rule, Scope, dataflow_order, may,
};
use crate::model::{InstanceId, Limit, Limits, Map, Set, Sort, Term, conjuncts};

impl Composer<'_> {
    /// The ranges that the property and the wiring's assumptions speak of, the property's first.
    pub(super) fn limits(&self) -> Vec<(Sort, Limit)> {
        const MOST: usize = 4;
        let hidden =
            self.parts.iter().flat_map(|(component, _)| component.body.iter().copied()).collect();
        let abstraction = Abstraction { hidden, ..Default::default() };
        let (system, property) =
            Question::new(self.model, &Scope::nominal(), abstraction).pose(self.property);
        let sources = [
            Limits::implied_by(&[property]),
            Limits::mentioned_in([property]),
            Limits::implied_by(&system.constraints),
        ];
        let limits =
            sources.iter().flat_map(Limits::iter).map(|(term, limit)| (term.sort(), limit.clone()));
        limits.collect::<Set<_>>().into_iter().take(MOST).collect()
    }

    /// Candidate invariants of the wiring: each assumption holds, or holds unless a fault sits on
    /// that very component; and it holds of the values that arrive before such faults.
    pub(super) fn guesses(&self, scope: &Scope) -> Vec<Term> {
        let model = self.model;
        let mut local: Map<InstanceId, Vec<Term>> = Map::default();
        for id in scope.region.among.iter() {
            let present = if scope.rule == Rule::Concurrent {
                model.fault(id).occurred
            } else {
                may(model, id)
            };
            model
                .fault(id)
                .effects
                .iter()
                .for_each(|effect| local.entry(effect.instance).or_default().push(present));
        }
        let mut guesses = Set::default();
        let order = Set::from_iter(dataflow_order(
            model,
            self.parts.iter().map(|(component, _)| component),
        ));
        let mut parts: Vec<&(Component, usize)> = self.parts.iter().collect();
        parts.sort_by_cached_key(|(component, _)| {
            component
                .ports
                .values()
                .filter(|port| port.1 == PortRole::Output)
                .map(|port| order.get_index_of(&port.0))
                .max()
        });
        for (component, kind) in parts {
            let prefix = &model.circuit.instance(component.instance).prefix;
            let faulty = Term::any(local.get(&component.instance).into_iter().flatten().copied());
            for proved in
                self.kinds[*kind].lemmas.iter().filter(|proved| !proved.lemma.assume.is_true())
            {
                let before_faults =
                    |port| component.outside(port).map(|signal| self.splitter.healthy(signal));
                if let Ok(monitor) = proved.lemma.monitor(prefix, before_faults) {
                    guesses.insert(monitor.held_before | faulty);
                    guesses.extend(conjuncts([monitor.assume]));
                }
            }
        }
        guesses.into_iter().collect()
    }
}
