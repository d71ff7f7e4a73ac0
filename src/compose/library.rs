//! The lemmas of each kind of component. A lemma is proved once, however often its node is called.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use super::{candidates, refine};
use crate::budget::Budget;
use crate::evidence::{Component, Lemma, ProvedLemma};
use crate::model::{Limit, Map, Node, Sort, Term, Trace, post_order};
use crate::prove::{self, Verdict};

/// A node of up to this many terms may be summed up by its exact input-output relation.
const SMALL: usize = 250;
/// The most lemmas that one kind gets from counterexamples.
const MAX_REFINEMENTS: usize = 200;

/// Decided candidates by the terms of their premise, shared between the properties of a run.
#[derive(Default)]
pub struct Library(Mutex<Map<Vec<Term>, Option<Arc<ProvedLemma>>>>);

/// Components that are equal but for their place in the design.
pub struct Kind {
    node: Arc<Node>,
    component: Component,
    pub lemmas: Vec<Arc<ProvedLemma>>,
    suggested: Vec<Arc<ProvedLemma>>,
    /// The sources of candidates that are not yet used, the next one last.
    untried: Option<Vec<Source>>,
    refinements: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Contract,
    Limits,
    Exact,
}

impl Library {
    /// The lemma with its proof on the component alone, if it has one.
    pub fn establish(
        &self,
        component: &Component,
        lemma: &Lemma,
        hints: &[Term],
        prover: &prove::Options,
        budget: &Budget,
    ) -> Option<Arc<ProvedLemma>> {
        let (system, monitor) = lemma.premise(component).ok()?;
        let registers =
            system.registers.iter().flat_map(|(&var, r)| [var, r.init.unwrap_or(var), r.next]);
        let named = Term::var(lemma.id(), Sort::Bool);
        let key: Vec<Term> = [named, monitor.holds]
            .into_iter()
            .chain(registers)
            .chain(system.constraints.iter().copied())
            .collect();
        let table = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = table()
            .get(&key)
            .filter(|known| known.as_ref().is_none_or(|proved| proved.lemma == *lemma))
        {
            return known.clone();
        }
        let mut options = prove::Options { hints: hints.to_vec(), ..prover.clone() };
        options.hints.extend(candidates::inner_invariants(component, lemma, &monitor));
        let proved = match prove::prove(
            &system,
            monitor.holds,
            &options,
            &budget.share(0.3, Duration::from_secs(5)),
        ) {
            Verdict::Proved(proof) => Some(Arc::new(ProvedLemma { lemma: lemma.clone(), proof })),
            Verdict::Refuted(_) => None,
            Verdict::Unknown(_) => return None,
        };
        table().insert(key, proved.clone());
        proved
    }
}

impl Kind {
    pub fn key(node: &Node, component: &Component) -> Vec<Term> {
        let system = &component.system;
        let registers =
            system.registers.iter().flat_map(|(&var, r)| [var, r.init.unwrap_or(var), r.next]);
        let outputs = component.outputs.iter().flat_map(|(&port, &value)| [port, value]);
        let name = Term::var(node.name.as_str(), Sort::Bool);
        let parts = component
            .ports
            .keys()
            .copied()
            .chain([name])
            .chain(outputs)
            .chain([name])
            .chain(registers);
        parts.chain([name]).chain(system.constraints.iter().copied()).collect()
    }

    pub fn new(node: &Arc<Node>, component: &Component) -> Kind {
        Kind {
            node: Arc::clone(node),
            component: component.clone(),
            lemmas: Vec::new(),
            suggested: Vec::new(),
            untried: None,
            refinements: 0,
        }
    }

    pub fn is_started(&self) -> bool {
        self.untried.is_some()
    }

    pub fn suggest(&mut self, lemmas: &[Arc<ProvedLemma>]) {
        for proved in lemmas {
            if !self.suggested.iter().any(|known| known.lemma == proved.lemma) {
                self.suggested.push(Arc::clone(proved));
            }
        }
    }

    /// Whether the node is little more than the wiring of its calls.
    pub fn is_mostly_calls(&self) -> bool {
        let node = &self.node;
        let own = node
            .wires
            .values()
            .copied()
            .chain(node.registers.values().map(|register| register.next));
        !node.calls.is_empty() && post_order(own).len() <= SMALL + 8 * node.calls.len()
    }

    /// Takes the earlier interface if it still holds, and else the first source that gives a lemma.
    pub fn start(
        &mut self,
        limits: &[(Sort, Limit)],
        library: &Library,
        prover: &prove::Options,
        budget: &Budget,
    ) {
        if self.is_started() {
            return;
        }
        let system = &self.component.system;
        let size = post_order(system.terms().chain(self.component.outputs.values().copied())).len();
        self.untried = Some(match () {
            () if !self.node.has_body => vec![Source::Exact],
            () if size > SMALL => vec![Source::Limits, Source::Contract],
            () if system.registers.is_empty() => vec![Source::Exact, Source::Contract],
            () => vec![Source::Exact, Source::Limits, Source::Contract],
        });
        let mut stands = !self.suggested.is_empty();
        for earlier in std::mem::take(&mut self.suggested) {
            let proved = library.establish(
                &self.component,
                &earlier.lemma,
                &earlier.proof.invariants,
                prover,
                budget,
            );
            stands &= self.add(proved);
        }
        if !stands {
            let assumed = candidates::assumed_lemma(&self.component);
            self.add(
                assumed.and_then(|lemma| {
                    library.establish(&self.component, &lemma, &[], prover, budget)
                }),
            );
            self.advance(limits, library, prover, budget);
        }
    }

    /// Moves on through the sources until one gives a new lemma. Returns whether one did.
    pub fn advance(
        &mut self,
        limits: &[(Sort, Limit)],
        library: &Library,
        prover: &prove::Options,
        budget: &Budget,
    ) -> bool {
        while let Some(source) = self.untried.as_mut().and_then(Vec::pop) {
            let component = &self.component;
            let establish =
                |lemma: &Lemma| library.establish(component, lemma, &[], prover, budget);
            // Of each list, from the strongest to the weakest, the first true one is enough.
            let lists: Vec<Vec<Lemma>> = match source {
                Source::Contract => candidates::contract_lemmas(&self.node)
                    .into_iter()
                    .map(|lemma| candidates::with_faults_inside(component, lemma))
                    .collect(),
                Source::Limits => candidates::limit_lemmas(component, limits),
                Source::Exact => vec![vec![candidates::exact_lemma(component, &self.node)]],
            };
            let proved: Vec<_> = lists.iter().map(|list| list.iter().find_map(establish)).collect();
            if budget.check().is_err() {
                self.untried.get_or_insert_default().push(source);
                return false;
            }
            if proved.into_iter().filter(|proved| self.add(proved.clone())).count() > 0 {
                return true;
            }
        }
        false
    }

    /// Adds a lemma against port behaviour that the component cannot have.
    pub fn refine(
        &mut self,
        ports: &Trace,
        limits: &[(Sort, Limit)],
        library: &Library,
        prover: &prove::Options,
        budget: &Budget,
    ) -> bool {
        self.refinements += 1;
        let component = &self.component;
        let establish = |lemma: &Lemma| library.establish(component, lemma, &[], prover, budget);
        let proved = (self.refinements <= MAX_REFINEMENTS)
            .then(|| refine::generalise(component, ports, limits, establish, budget));
        self.add(proved.flatten())
    }

    fn add(&mut self, proved: Option<Arc<ProvedLemma>>) -> bool {
        let same = |a: &Lemma, b: &Lemma| a.id() == b.id();
        let new = proved
            .filter(|proved| !self.lemmas.iter().any(|known| same(&known.lemma, &proved.lemma)));
        new.map(|proved| self.lemmas.push(proved)).is_some()
    }
}
