//! Decides which fault sets a property tolerates.
//!
//! A set stands for "these faults may occur", so a superset of a cut set needs no search. One joint
//! search finds the cut sets and ends in a proof for everything else. Only when that stalls is the
//! work split, so that one hard set costs one `unknown`.

mod further;
mod guesses;
mod hunt;
mod reuse;
mod sample;
mod shard;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

pub use reuse::still_holds;
pub use shard::Shard;

use self::hunt::{Catch, Hunt};
use crate::budget::{Budget, StopReason};
use crate::compose::{Composer, Effort, Library, Stall};
use crate::evidence::{Argument, Cover, Finding, Open, Question, Rule, Scope, may};
use crate::faults::{FaultModel, FaultSet, Region};
use crate::model::{Term, Trace};
use crate::prove::{self, Verdict};

/// How a set may be proved tolerated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Mode {
    /// Compositional where that is quick, and else monolithic
    #[default]
    Auto,
    /// From the components' safety interfaces only
    Compositional,
    /// On the whole design at once
    Monolithic,
}

/// What the searches of one run share.
pub struct Context<'a> {
    pub model: &'a FaultModel,
    pub mode: Mode,
    pub prover: prove::Options,
    pub library: Library,
    pub searches: AtomicUsize,
    /// Told of each cut set as it is found.
    pub found: &'a (dyn Fn(&FaultSet) + Sync),
}

/// The search for one property, or for several that are tried together without faults.
pub struct Search<'a> {
    context: &'a Context<'a>,
    goal: Vec<String>,
    hunt: Hunt<'a>,
    composer: Option<Composer<'a>>,
    /// Invariants of earlier monolithic proofs.
    hints: Vec<Term>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Approach {
    Compose(Effort),
    Whole,
}

impl<'a> Search<'a> {
    /// `finding.property.term` is the conjunction of the properties in `goal`.
    pub fn new(context: &'a Context<'a>, finding: Finding, goal: Vec<String>) -> Self {
        let hunt = Hunt::new(context.model, finding, context.found);
        Search { context, goal, hunt, composer: None, hints: Vec::new() }
    }

    pub fn finding(&self) -> &Finding {
        &self.hunt.finding
    }

    pub fn into_finding(self) -> Finding {
        self.hunt.finding
    }

    /// Classifies every set of the region, as far as the budget allows.
    pub fn classify(&mut self, region: &Region, budget: &Budget) {
        let mut stopped = self.jointly(region, budget).err();
        // Each round allows a set four times the time of the round before.
        let mut slice = Duration::from_millis(500);
        while stopped.is_some() && budget.check().is_ok() {
            let (retry, reason) = self.piecewise(region, slice, budget);
            stopped = reason;
            if !retry {
                break;
            }
            slice *= 4;
        }
        self.hunt.finding.stopped =
            stopped.map(|reason| budget.check().err().unwrap_or(reason).to_string());
    }

    /// One quick compositional try, for a goal that has a cheaper fallback.
    pub fn try_composing(&mut self, region: &Region, budget: &Budget) {
        let effort =
            if self.context.mode == Mode::Compositional { Effort::Thorough } else { Effort::Quick };
        if !self.is_settled(region, budget) {
            let _undecided = self.attempt(region, Approach::Compose(effort), budget);
        }
    }

    pub fn is_settled(&self, region: &Region, budget: &Budget) -> bool {
        self.finding().undecided(region, budget) == Ok(None)
    }

    fn jointly(&mut self, region: &Region, budget: &Budget) -> Result<(), StopReason> {
        if self.is_settled(region, budget) {
            return Ok(());
        }
        // Without faults there is nothing to split, so the joint search may have all the time.
        let fraction = if region.among.is_empty() { 1.0 } else { 0.6 };
        let thorough = Approach::Compose(Effort::Thorough);
        let mode = self.context.mode;
        match mode {
            Mode::Monolithic => self.attempt(region, Approach::Whole, &budget.part(fraction)),
            Mode::Compositional => self.attempt(region, thorough, &budget.part(fraction)),
            Mode::Auto if self.composer().is_trivial() => {
                self.attempt(region, Approach::Whole, &budget.part(fraction))
            }
            Mode::Auto => {
                (self.attempt(region, Approach::Compose(Effort::Quick), &budget.part(0.3)))
                    .or_else(|_| self.attempt(region, Approach::Whole, &budget.part(fraction)))
                    .or_else(|_| self.attempt(region, thorough, &budget.part(0.3)))
            }
        }
    }

    /// Gives each least undecided set a slice of time of its own. Between sizes it tries the joint
    /// search again without the hard sets. Returns whether more time could help, and what stopped it.
    fn piecewise(
        &mut self,
        region: &Region,
        slice: Duration,
        budget: &Budget,
    ) -> (bool, Option<StopReason>) {
        let approach = match self.context.mode {
            Mode::Compositional => Approach::Compose(Effort::Thorough),
            Mode::Auto | Mode::Monolithic => Approach::Whole,
        };
        let (mut rest, mut size) = (region.clone(), 0);
        let (mut retry, mut stopped) = (false, None);
        loop {
            rest.excluding.extend(
                self.hunt
                    .set_aside()
                    .filter(|set| !rest.excluding.contains(set))
                    .collect::<Vec<_>>(),
            );
            let next = budget.check().and_then(|()| self.finding().undecided(&rest, budget));
            let set = match next {
                Ok(Some(set)) => set,
                Ok(None) => return (retry, stopped),
                Err(reason) => return (false, Some(reason)),
            };
            if set.len() > size {
                size = set.len();
                let layer = Region { at_most: Some(size), ..rest.clone() };
                let _undecided = self.attempt(&layer, approach, &budget.share(0.3, slice * 4));
            } else if let Err(reason) =
                self.attempt(&Region::subsets_of(set.clone()), approach, &budget.at_most(slice))
            {
                retry |= reason == StopReason::Timeout;
                self.hunt.leave_open(Open {
                    faults: set.clone(),
                    reason: reason.to_string(),
                    abstract_run: None,
                });
                rest.excluding.push(set);
                stopped = Some(reason);
            }
        }
    }

    /// One joint search over a region. It ends in a cover of all that it has not refuted or set aside.
    fn attempt(
        &mut self,
        region: &Region,
        approach: Approach,
        budget: &Budget,
    ) -> Result<(), StopReason> {
        let budget = &match approach {
            Approach::Compose(effort) => self.composer().allowance(effort, budget),
            Approach::Whole => budget.clone(),
        };
        if approach != Approach::Whole {
            self.hunt.sample(region, budget);
        }
        loop {
            let mut scope = Scope::lasting(self.hunt.remaining(region));
            if !scope.region.contains(&FaultSet::default()) {
                return Ok(());
            }
            match self.argue(&mut scope, approach, budget) {
                Ok(argument) => {
                    self.add_cover(scope, argument);
                    return Ok(());
                }
                Err(Stall::Stopped(reason)) => return Err(reason),
                Err(Stall::Refuted(_)) => {}
                Err(Stall::TooCoarse(_)) if approach == Approach::Compose(Effort::Quick) => {
                    return Err(StopReason::GaveUp(TOO_COARSE.into()));
                }
                Err(Stall::TooCoarse(faults)) => self.refute_or_set_aside(faults, budget)?,
            }
        }
    }

    /// The interfaces let a set fail. Only a run of the real design can show that it does.
    fn refute_or_set_aside(&mut self, faults: FaultSet, budget: &Budget) -> Result<(), StopReason> {
        let scope = Scope::lasting(Region::subsets_of(faults.clone()));
        let (system, property) =
            Question::whole(self.context.model, &scope).pose(self.finding().property.term);
        let options = self.options(&scope, Vec::new());
        let verdict =
            prove::prove(&system, property, &options, &budget.share(0.2, Duration::from_secs(5)));
        budget.check()?;
        if let Verdict::Refuted(trace) = verdict
            && let Catch::Excluded(_) = self.hunt.catch(&scope, &trace, budget)
        {
            return Ok(());
        }
        if self.context.mode != Mode::Compositional {
            return Err(StopReason::GaveUp(TOO_COARSE.into()));
        }
        self.hunt.give_up(Open { faults, reason: TOO_COARSE.into(), abstract_run: None });
        Ok(())
    }

    /// Proves a scope. Under the lasting rule, each set that a real run refutes leaves its region.
    fn argue(
        &mut self,
        scope: &mut Scope,
        approach: Approach,
        budget: &Budget,
    ) -> Result<Argument, Stall> {
        let (model, property) = (self.context.model, self.finding().property.term);
        let mut options = self.options(
            scope,
            if approach == Approach::Whole { self.hints.clone() } else { Vec::new() },
        );
        let original = scope.clone();
        self.context.searches.fetch_add(1, Ordering::Relaxed);
        if let Approach::Compose(_) = approach {
            self.composer();
        }
        let hunt = &mut self.hunt;
        match (approach, &mut self.composer) {
            (Approach::Compose(effort), Some(composer)) => {
                let mut confront = |trace: &Trace| hunt.confront(&original, trace, budget);
                composer
                    .prove(scope, &options, effort, budget, &mut confront)
                    .map(Argument::Compositional)
            }
            _ => {
                let (system, property) = Question::whole(model, scope).pose(property);
                options.hints.extend(guesses::limits_kept(model, scope, &system, property));
                let mut exclude = |trace: &Trace| match hunt.catch(&original, trace, budget) {
                    Catch::Excluded(set) if !set.is_empty() => {
                        scope.region.excluding.push(set.clone());
                        Some(!Term::all(set.iter().map(|fault| may(model, fault))))
                    }
                    _ => None,
                };
                match prove::prove_excluding(&system, property, &options, budget, &mut exclude) {
                    Verdict::Proved(proof) => Ok(Argument::Monolithic(proof)),
                    Verdict::Unknown(reason) => Err(Stall::Stopped(reason)),
                    Verdict::Refuted(trace) => Err(match hunt.catch(&original, &trace, budget) {
                        Catch::Excluded(_) => Stall::Refuted(None),
                        Catch::Real(trace) => Stall::Refuted(Some(trace)),
                        Catch::Spurious => Stall::Stopped(StopReason::GaveUp(
                            "a counterexample did not replay".into(),
                        )),
                    }),
                }
            }
        }
    }

    fn add_cover(&mut self, scope: Scope, argument: Argument) {
        if let Argument::Monolithic(proof) = &argument {
            self.hints.clone_from(&proof.invariants);
        }
        self.hunt.finding.covers.push(Arc::new(Cover { goal: self.goal.clone(), scope, argument }));
    }

    fn options(&self, scope: &Scope, hints: Vec<Term>) -> prove::Options {
        let among = scope.region.among.iter().filter(|_| scope.rule != Rule::Concurrent);
        let switches = among.map(|fault| may(self.context.model, fault)).collect();
        prove::Options { hints, switches, ..self.context.prover.clone() }
    }

    fn composer(&mut self) -> &mut Composer<'a> {
        let (context, property) = (self.context, self.hunt.finding.property.term);
        self.composer.get_or_insert_with(|| {
            Composer::new(context.model, property, &context.library, &context.prover)
        })
    }
}

const TOO_COARSE: &str = "the components' interfaces are too coarse, and no stronger one was found";
