//! The exact chain: the probability of a hazard within the mission, and the mean time to it.

use std::sync::Arc;

use super::explore::{Explored, Graph, SplitChain, explore};
use super::plan::{Plan, Subject};
use super::solve::{Ask, Chain, Game, Limit, evolve, failure_curve};
use super::timeline::Timeline;
use super::{Refusal, names, period};
use crate::budget::Budget;
use crate::diagnostic::Diagnostic;
use crate::faults::{FaultModel, FaultSet};
use crate::model::{Map, Term};

pub use super::explore::Limits;
pub use super::measure::Measured;
pub use super::plan::Reduction;
pub use super::solve::{Figure, Method};

const CURVE_POINTS: usize = 24;
/// The most properties in one chain. Each may double its states.
const MAX_SHARED: usize = 8;
/// A split chain can only be followed step by step, so it is used up to this many.
const MAX_SPLIT_STEPS: u64 = 20_000;
/// The most multiplications for a mean time, which nobody asked for by name.
const MTTF_WORK: f64 = 3e9;
pub(super) const HOUR: f64 = 3600.0;

#[derive(Clone)]
pub struct Query {
    /// The faults that can occur; `None` for all.
    pub only: Option<FaultSet>,
    pub limits: Limits,
    pub mttf: bool,
    pub curve: bool,
    pub without: Vec<Reduction>,
    pub progress: Option<Arc<dyn Fn(String) + Send + Sync>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Exact {
    /// `None` where an adversary's choices matter.
    pub probability: Option<f64>,
    pub min: f64,
    pub max: f64,
    /// Absolute, for all three.
    pub error: f64,
    pub method: Method,
    /// Of the chain as it was explored, which other properties may share.
    pub states: usize,
    /// Infinite where the hazard is not certain to come; `None` where it was not computed.
    pub mttf_hours: Option<f64>,
    pub mttf_error_hours: f64,
    /// Hours, and the probability by then. Empty where it was not computed.
    pub curve: Vec<(f64, f64)>,
    /// What is left to the adversary, in words.
    pub adversary: Vec<String>,
}

/// Solves chains, and keeps their states for the next question that has the same plan.
#[derive(Default)]
pub struct Explorer {
    /// With each plan, whether it was allowed to be split, and `None` if it was too hopeful.
    known: Vec<(Arc<Plan>, bool, Option<Arc<Explored>>)>,
    /// How many chains it has explored.
    pub explorations: usize,
}

impl Query {
    /// For `siv risk`: as large a chain as a workstation holds.
    pub fn large() -> Query {
        Query {
            limits: Limits { states: 10_000_000, bytes: 4 << 30 },
            curve: false,
            ..Query::small()
        }
    }

    /// For a figure on the side: a chain that is large or infinite is refused in milliseconds.
    pub fn small() -> Query {
        Query {
            only: None,
            limits: Limits { states: 20_000, bytes: 32 << 20 },
            mttf: true,
            curve: true,
            without: Vec::new(),
            progress: None,
        }
    }

    pub(super) fn uses(&self, reduction: Reduction) -> bool {
        !self.without.contains(&reduction)
    }

    pub(super) fn report(&self, message: impl FnOnce() -> String) {
        if let Some(progress) = &self.progress {
            progress(message());
        }
    }
}

/// The figures for one property, which is a term of the model's circuit.
pub fn solve(
    model: &FaultModel,
    property: Term,
    query: &Query,
    budget: &Budget,
) -> Result<Exact, Refusal> {
    Explorer::default().alone(model, property, query, budget)
}

/// For each set, the figures with only its faults enabled.
pub fn by_fault_set(
    model: &FaultModel,
    property: Term,
    sets: &[FaultSet],
    query: &Query,
    budget: &Budget,
) -> Vec<Result<Exact, Refusal>> {
    use rayon::prelude::*;
    let with = |set: &FaultSet| Query { only: Some(set.clone()), curve: false, ..query.clone() };
    sets.par_iter().map(|set| solve(model, property, &with(set), budget)).collect()
}

impl Explorer {
    /// The figures for each property. Those that read the same memory and inputs share one chain.
    pub fn solve(
        &mut self,
        model: &FaultModel,
        properties: &[Term],
        query: &Query,
        budget: &Budget,
    ) -> Vec<Result<Exact, Refusal>> {
        let mut groups: Map<Vec<u64>, Vec<usize>> = Map::default();
        for (at, &property) in properties.iter().enumerate() {
            let guards = model.events.iter().flat_map(|e| e.when.into_iter().chain(e.scale));
            let cone = model.circuit.cone(guards.chain([property])).into_iter();
            let memory = cone.filter(|var| !model.circuit.wires.contains_key(var));
            let mut key: Vec<u64> = memory.map(Term::fingerprint).collect();
            key.sort_unstable();
            groups.entry(key).or_default().push(at);
        }
        let most = if query.uses(Reduction::Sharing) { MAX_SHARED } else { 1 };
        let mut results: Map<usize, Result<Exact, Refusal>> = Map::default();
        for group in groups.values().flat_map(|group| group.chunks(most)) {
            let terms: Vec<Term> = group.iter().map(|&at| properties[at]).collect();
            // One property's infinite memory or adversary must not cost another its figure.
            let shared =
                (group.len() > 1).then(|| self.together(model, &terms, query, budget).ok());
            match shared.flatten().filter(|all| all[0].probability.is_some()) {
                Some(all) => results.extend(group.iter().copied().zip(all.into_iter().map(Ok))),
                None => results.extend(
                    group.iter().map(|&at| (at, self.alone(model, properties[at], query, budget))),
                ),
            }
        }
        results.sort_keys();
        results.into_values().collect()
    }

    /// The plan for a subject, and its states.
    pub fn explore(
        &mut self,
        model: &FaultModel,
        subject: &Subject,
        may_split: bool,
        query: &Query,
        budget: &Budget,
    ) -> Result<(Arc<Plan>, Arc<Explored>), Refusal> {
        let enabled = query.only.clone().unwrap_or_else(|| model.all_faults());
        for idle_is_still in [true, false] {
            let reductions =
                (query.uses(Reduction::Clearing), idle_is_still && query.uses(Reduction::Clearing));
            let plan = Arc::new(Plan::new(model, subject, &enabled, reductions, budget)?);
            let may_split = may_split && plan.tests.is_empty();
            let known = self.known.iter().find(|known| (&known.0, known.1) == (&plan, may_split));
            let explored = match known {
                Some((.., explored)) => explored.clone(),
                None => {
                    self.make_room(query.limits.bytes / 8);
                    let explored = explore(model, &plan, may_split, query, budget)?.map(Arc::new);
                    self.explorations += usize::from(explored.is_some());
                    self.known.push((Arc::clone(&plan), may_split, explored.clone()));
                    explored
                }
            };
            if let Some(explored) = explored {
                return Ok((plan, explored));
            }
        }
        unreachable!("the second plan has no idle move to fail")
    }

    /// Forgets the oldest chains until the rest fit.
    fn make_room(&mut self, bytes: usize) {
        let size = |explored: &Arc<Explored>| match &**explored {
            Explored::Whole(graph) => 16 * graph.size(),
            Explored::Split(_) => bytes + 1,
        };
        while self.known.len() > 256
            || self.known.iter().filter_map(|k| k.2.as_ref()).map(size).sum::<usize>() > bytes
        {
            self.known.remove(0);
        }
    }

    fn alone(
        &mut self,
        model: &FaultModel,
        property: Term,
        query: &Query,
        budget: &Budget,
    ) -> Result<Exact, Refusal> {
        self.together(model, &[property], query, budget).map(|mut all| all.remove(0))
    }

    fn together(
        &mut self,
        model: &FaultModel,
        properties: &[Term],
        query: &Query,
        budget: &Budget,
    ) -> Result<Vec<Exact>, Refusal> {
        let (_, times) = Timeline::new(model, &[])?.mission(1)?;
        let may_split = query.uses(Reduction::Staging)
            && model.schedule.timing == crate::faults::Timing::Periodic
            && times[0] <= MAX_SPLIT_STEPS as f64;
        let subject = Subject::Hazards(properties.to_vec());
        let (plan, explored) = self.explore(model, &subject, may_split, query, budget)?;
        let hazards = Hazards { model, plan: &plan, length: times[0], query, budget };
        match &*explored {
            Explored::Whole(graph) if graph.decisions.is_empty() => hazards.of_chain(graph),
            Explored::Whole(graph) => hazards.of_game(graph),
            Explored::Split(chain) => hazards.of_split(chain),
        }
    }
}

/// The properties of one plan.
struct Hazards<'a> {
    model: &'a FaultModel,
    plan: &'a Plan,
    /// Of the mission, in the chain's unit of time.
    length: f64,
    query: &'a Query,
    budget: &'a Budget,
}

impl Hazards<'_> {
    fn of_chain(&self, graph: &Graph) -> Result<Vec<Exact>, Refusal> {
        let Hazards { model, plan, query, budget, .. } = *self;
        query.report(|| format!("solving: {} states", graph.states()));
        let chain = Chain::new(graph, plan, &plan.rates(model)).trimmed();
        let lumps = query.uses(Reduction::Lumping) && chain.repays_lumping(self.length);
        let mut chain = if lumps { chain.lumped() } else { chain };
        let (timeline, ask) = (Timeline::new(model, &plan.tests)?, Ask::Labels(plan.ending));
        let (figures, method) = evolve(&chain, &timeline.mission(1)?.0, ask, budget)?;
        let mut all = self.results(&figures, method, &chain.labels);
        all.iter_mut().for_each(|exact| exact.states = graph.states());

        // The probability stands even where these two cannot be had.
        if let Some(hours) = self.hours().filter(|_| query.mttf) {
            for (exact, mean) in all.iter_mut().zip(self.mean_times(&mut chain, &timeline)) {
                exact.mttf_hours = mean.map(|mean| mean.value * hours);
                exact.mttf_error_hours = mean.map_or(0.0, |mean| mean.error * hours);
            }
            chain.kernels.iter_mut().for_each(|kernel| kernel.rewards.clear());
        }
        if query.curve {
            let (mut legs, times) = timeline.mission(CURVE_POINTS)?;
            legs.insert(0, super::timeline::Leg::Look);
            if let Ok((figures, _)) = evolve(&chain, &legs, ask, budget) {
                self.add_curves(
                    &mut all,
                    [0.0].into_iter().chain(times).zip(figures.chunks(plan.ending)),
                );
            }
        }
        Ok(all)
    }

    /// In the chain's unit of time.
    fn mean_times(&self, chain: &mut Chain, timeline: &Timeline) -> Vec<Option<Figure>> {
        let bits = 0..self.plan.ending;
        let open: Vec<usize> = bits.clone().filter(|&bit| !chain.may_avoid(bit)).collect();
        open.iter().for_each(|bit| chain.reward_time(|labels| labels >> bit & 1 == 0));
        let cycle = timeline.cycle().ok().filter(|_| !open.is_empty());
        let limit = cycle.and_then(|cycle| Limit::of(chain, cycle, MTTF_WORK, self.budget).ok());
        let mean = |bit| match open.iter().position(|&known| known == bit) {
            None => Some(Figure::INFINITE),
            Some(at) => limit.as_ref().map(|limit| limit.totals[at]),
        };
        bits.map(mean).collect()
    }

    fn of_game(&self, graph: &Graph) -> Result<Vec<Exact>, Refusal> {
        let Hazards { model, plan, budget, .. } = *self;
        let adversary = adversary(model, plan, graph);
        if let Some(&tested) = plan.tests.iter().flatten().next() {
            let problem = format!(
                "unsupported: a proof test, while {} is left to an adversary",
                names::list(adversary)
            );
            return Err(Diagnostic::at(&model.fault(tested).span, problem)
                .hint("give it a distribution")
                .into());
        }
        let game = Game { graph, rates: &plan.rates(model), discrete: plan.periodic, budget };
        let solve = |bit| {
            let ([least, most], method) = game.solve(bit, self.length)?;
            Ok(Exact {
                probability: None,
                min: least.value,
                adversary: adversary.clone(),
                ..Exact::new(
                    Figure { error: least.error.max(most.error), ..most },
                    method,
                    &graph.labels,
                    bit,
                )
            })
        };
        (0..plan.ending).map(solve).collect()
    }

    fn of_split(&self, chain: &SplitChain) -> Result<Vec<Exact>, Refusal> {
        let (states, last) = (chain.labels.len(), self.length as usize);
        let report =
            |step| self.query.report(|| format!("solving: {states} states, step {step} of {last}"));
        let curve = failure_curve(chain, self.plan.ending, last, report, self.budget)?;
        let mut all = self.results(&curve[last], Method::SplitSteps, &chain.labels);
        if self.query.curve {
            let mut steps: Vec<usize> =
                (0..=CURVE_POINTS).map(|at| at * last / CURVE_POINTS).collect();
            steps.dedup();
            self.add_curves(
                &mut all,
                steps.into_iter().map(|step| (step as f64, &curve[step][..])),
            );
        }
        Ok(all)
    }

    fn results(&self, figures: &[Figure], method: Method, labels: &[u32]) -> Vec<Exact> {
        figures
            .iter()
            .enumerate()
            .map(|(bit, &figure)| Exact::new(figure, method, labels, bit))
            .collect()
    }

    /// The hours in the chain's unit of time, unless a tick has no length.
    fn hours(&self) -> Option<f64> {
        Some(if self.plan.periodic { period(self.model)? } else { 1.0 } / HOUR)
    }

    fn add_curves<'f>(&self, all: &mut [Exact], points: impl Iterator<Item = (f64, &'f [Figure])>) {
        let Some(hours) = self.hours() else { return };
        for (time, figures) in points {
            for (exact, figure) in all.iter_mut().zip(figures) {
                exact.curve.push((time * hours, figure.value.min(1.0)));
            }
        }
    }
}

impl Exact {
    fn new(figure: Figure, method: Method, labels: &[u32], bit: usize) -> Exact {
        let value = figure.value.min(1.0);
        let is_possible = labels.iter().any(|labels| labels >> bit & 1 == 1);
        Exact {
            probability: Some(value),
            min: value,
            max: value,
            error: if is_possible { figure.error } else { 0.0 },
            method,
            states: labels.len(),
            mttf_hours: None,
            mttf_error_hours: 0.0,
            curve: Vec::new(),
            adversary: Vec::new(),
        }
    }
}

pub(super) fn adversary(model: &FaultModel, plan: &Plan, graph: &Graph) -> Vec<String> {
    let chosen = graph.chosen.iter().filter_map(|&at| plan.unknowns.get_index(at));
    chosen.map(|(&var, _)| names::of(model, var)).collect()
}
