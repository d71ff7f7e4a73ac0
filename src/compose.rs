//! Proves a scope from the components' lemmas alone, and strengthens the lemmas until it can.
//!
//! Each component starts with what is cheap to know of it. A counterexample of the wiring either
//! replays on the real design, or shows port behaviour that some component cannot have; that component
//! then gets stronger lemmas. A lemma is used only once it is proved on its component alone.

mod candidates;
mod direct;
mod guesses;
mod library;
mod prune;
mod refine;
mod strengthen;

use std::sync::Arc;
use std::time::Duration;

use rayon::prelude::*;

pub use candidates::{contract_lemmas, exact_lemma, memory_limits};
pub use library::Library;
pub use refine::previous;

use self::library::Kind;
use crate::budget::{Budget, StopReason};
use crate::evidence::{
    Component, Composition, Lemma, Premise, ProvedLemma, Question, Scope, Splitter, dataflow_order,
    glue, may,
};
use crate::faults::{FaultModel, FaultSet};
use crate::model::{InstanceId, Map, Proof, Purpose, Set, Term, Trace, variables};
use crate::prove::{self, Verdict};

/// From this many components on, the wiring is too large for one solver query to be quick.
const MANY_COMPONENTS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// Give up as soon as the cheap kinds of lemma are used up.
    Quick,
    Thorough,
}

/// What a counterexample of the abstraction means for the real design.
pub enum Confronted {
    /// This set leaves the scope.
    Excluded(FaultSet),
    /// The scope is false.
    Real(Trace),
    /// It does not replay. These faults may occur in it.
    Spurious(FaultSet),
}

/// Why a scope was not proved.
pub enum Stall {
    Stopped(StopReason),
    /// The scope is false: without faults, or by this run.
    Refuted(Option<Trace>),
    /// No lemma was found against a false counterexample with these faults.
    TooCoarse(FaultSet),
}

pub struct Composer<'a> {
    model: &'a FaultModel,
    property: Term,
    splitter: Splitter<'a>,
    library: &'a Library,
    prover: prove::Options,
    /// The circuit's variables on which the property and the assumptions depend.
    cone: Set<Term>,
    /// Each component, with the index of its kind.
    parts: Vec<(Component, usize)>,
    /// Components that are equal but for their place share a kind, and so their lemmas.
    kinds: Map<Vec<Term>, Kind>,
    /// Invariants of earlier proofs of the wiring.
    hints: Vec<Term>,
}

impl<'a> Composer<'a> {
    pub fn new(
        model: &'a FaultModel,
        property: Term,
        library: &'a Library,
        prover: &prove::Options,
    ) -> Self {
        let circuit = &model.circuit;
        let assumed = circuit.conditions(Purpose::Assume).map(|condition| condition.term);
        let mut composer = Composer {
            model,
            property,
            splitter: Splitter::new(model),
            library,
            prover: prove::Options { jobs: 1, ..prover.clone() },
            cone: circuit.cone(assumed.chain([property])),
            parts: Vec::new(),
            kinds: Map::default(),
            hints: Vec::new(),
        };
        composer.add_children(InstanceId::MAIN);
        composer
    }

    /// Whether the property depends on no component.
    pub fn is_trivial(&self) -> bool {
        self.parts.is_empty()
    }

    /// The time that an effort may take. A quick one is paid for by a cheaper upgrade, which is worth
    /// more the more components there are.
    pub fn allowance(&self, effort: Effort, budget: &Budget) -> Budget {
        let parts = self.parts.len() as u64;
        match effort {
            Effort::Quick => {
                budget.at_most(Duration::from_millis(400 + 20 * parts + parts * parts))
            }
            Effort::Thorough => budget.clone(),
        }
    }

    /// Offers the lemmas and invariants of an earlier proof as the first candidates.
    pub fn suggest(&mut self, earlier: &Composition) {
        let circuit = &self.model.circuit;
        for premise in &earlier.premises {
            let prefix = &circuit.instance(premise.instance).prefix;
            let holder = |part: &(Component, usize)| {
                prefix.starts_with(&circuit.instance(part.0.instance).prefix)
            };
            while let Some(place) = self.parts.iter().position(holder) {
                if self.parts[place].0.instance == premise.instance {
                    self.kinds[self.parts[place].1].suggest(&premise.lemmas);
                    break;
                }
                self.open(place);
            }
        }
        self.hints.extend(&earlier.proof.invariants);
    }

    /// An earlier proof of the wiring with its lemmas proved anew, if each of them still holds.
    pub fn renew(&mut self, earlier: &Composition, budget: &Budget) -> Option<Composition> {
        self.start_kinds(budget);
        let renewed = |premise: &Premise| {
            let (_, kind) =
                self.parts.iter().find(|(component, _)| component.instance == premise.instance)?;
            let proved = |old: &Arc<ProvedLemma>| {
                self.kinds[*kind].lemmas.iter().find(|new| new.lemma == old.lemma).cloned()
            };
            Some(Premise {
                instance: premise.instance,
                lemmas: premise.lemmas.iter().map(proved).collect::<Option<_>>()?,
            })
        };
        let premises: Vec<Premise> = earlier.premises.iter().map(renewed).collect::<Option<_>>()?;
        let kept = self
            .parts
            .iter()
            .map(|(component, _)| component)
            .filter(|c| premises.iter().any(|p| p.instance == c.instance));
        Some(Composition {
            order: dataflow_order(self.model, kept),
            premises,
            proof: earlier.proof.clone(),
        })
    }

    fn add_children(&mut self, parent: InstanceId) {
        for &child in &self.model.circuit.instance(parent).children {
            // A call that cannot be cut out stays in the wiring.
            let Ok(component) = self.splitter.component(child, self.property) else { continue };
            if component.body.iter().any(|var| self.cone.contains(var)) {
                let node = &self.model.circuit.instance(child).node;
                let entry = self.kinds.entry(Kind::key(node, &component));
                let kind = entry.index();
                entry.or_insert_with(|| Kind::new(node, &component));
                self.parts.push((component, kind));
            }
        }
    }

    /// Replaces a component by the components that it is made of.
    fn open(&mut self, place: usize) {
        let (component, _) = self.parts.remove(place);
        self.add_children(component.instance);
    }

    /// Proves the scope, less the sets that `confront` excludes on the way.
    pub fn prove(
        &mut self,
        scope: &mut Scope,
        options: &prove::Options,
        effort: Effort,
        budget: &Budget,
        confront: &mut (dyn FnMut(&Trace) -> Confronted + Send),
    ) -> Result<Composition, Stall> {
        let model = self.model;
        loop {
            self.start_kinds(budget);
            budget.check().map_err(Stall::Stopped)?;
            let mut question = self.question(scope)?;
            let property = question.term(self.property);
            let mut hints: Vec<Term> =
                self.guesses(scope).into_iter().map(|guess| question.term(guess)).collect();
            hints.extend(&self.hints);
            let system = question.system([property]);
            let known = Set::from_iter(variables(system.terms().chain([property])));
            hints.retain(|&hint| variables([hint]).iter().all(|var| known.contains(var)));

            let is_large = self.parts.len() >= MANY_COMPONENTS;
            if is_large
                && let Ok(Some(proof)) = direct::prove(&system, property, &hints, &budget.part(0.7))
            {
                return Ok(self.conclude(proof));
            }

            let mut last = None;
            let mut exclude = |trace: &Trace| match confront(trace) {
                Confronted::Excluded(set) if !set.is_empty() => {
                    scope.region.excluding.push(set.clone());
                    // A large wiring goes back to the short way with each cut set.
                    (!is_large).then(|| !Term::all(set.iter().map(|fault| may(model, fault))))
                }
                other => {
                    last = Some(other);
                    None
                }
            };
            let options = prove::Options { hints, ..options.clone() };
            match (prove::prove_excluding(&system, property, &options, budget, &mut exclude), last)
            {
                (Verdict::Unknown(reason), _) => return Err(Stall::Stopped(reason)),
                (Verdict::Proved(proof), _) => {
                    let mut composition = self.conclude(proof);
                    self.prune(&mut composition, scope, budget);
                    return Ok(composition);
                }
                (Verdict::Refuted(trace), Some(Confronted::Spurious(faults))) => {
                    if !self.strengthen(&mut question, &known, &trace, effort, budget) {
                        return Err(budget
                            .check()
                            .map_or_else(Stall::Stopped, |()| Stall::TooCoarse(faults)));
                    }
                }
                (Verdict::Refuted(_), Some(Confronted::Real(trace))) => {
                    return Err(Stall::Refuted(Some(trace)));
                }
                (Verdict::Refuted(_), None) => {}
                (Verdict::Refuted(_), _) => return Err(Stall::Refuted(None)),
            }
        }
    }

    fn conclude(&mut self, proof: Proof) -> Composition {
        self.hints.clone_from(&proof.invariants);
        let premise = |(component, kind): &(Component, usize)| Premise {
            instance: component.instance,
            lemmas: self.kinds[*kind].lemmas.clone(),
        };
        let order = dataflow_order(self.model, self.parts.iter().map(|(component, _)| component));
        Composition { premises: self.parts.iter().map(premise).collect(), order, proof }
    }

    fn question(&self, scope: &Scope) -> Result<Question<'a>, Stall> {
        let lemmas =
            |kind: usize| self.kinds[kind].lemmas.iter().map(|proved| &proved.lemma).collect();
        let parts: Vec<(&Component, Vec<&Lemma>)> =
            self.parts.iter().map(|(component, kind)| (component, lemmas(*kind))).collect();
        let abstraction =
            glue(self.model, &parts).map_err(|cause| Stall::Stopped(StopReason::GaveUp(cause)))?;
        Ok(Question::new(self.model, scope, abstraction))
    }

    /// Gives each new kind its first lemmas. The premises are independent, so they run in parallel.
    fn start_kinds(&mut self, budget: &Budget) {
        if self.kinds.values().all(Kind::is_started) {
            return;
        }
        let limits = self.limits();
        let (library, prover) = (self.library, &self.prover);
        let mut kinds: Vec<&mut Kind> = self.kinds.values_mut().collect();
        kinds.par_iter_mut().for_each(|kind| kind.start(&limits, library, prover, budget));
    }
}
