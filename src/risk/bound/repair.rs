//! The bound with credit for repair: the probability that the faults leave a region all at once.
//!
//! A fault with `repair` or `proof_test` counts while it is active, and any other from its first
//! occurrence on. A chain over the fault modules gives the exact figure where it is small. Elsewhere
//! the mission is cut into windows, in each of which repair is ignored.

use petgraph::unionfind::UnionFind;

use super::Structure;
use super::occurrence::{self, exposure, float, onset, steps};
use crate::budget::{Budget, StopReason};
use crate::faults::{Fault, FaultId, FaultModel, FaultSet, Onset, Region, Timing};
use crate::model::{Map, Number, Set};
use crate::risk::dense::Flow;

const MAX_STATES: usize = 256;
/// A limit on the number of proof tests, times the square of the number of states.
const MAX_TEST_WORK: usize = 1 << 28;

pub fn failure(model: &FaultModel, region: &Region, budget: &Budget) -> Result<f64, String> {
    let mut total = 0.0;
    for part in independent_parts(model, region) {
        let structure = Structure::new(model, &[part], budget);
        let mut least = occurrence::failure(model, &structure)?;
        if structure.support().iter().any(|id| ends(model.fault(id))) {
            least =
                least.min(match Chain::new(model, &structure).map(|chain| chain.solve(budget)) {
                    Some(Ok(exact)) => exact,
                    _ => by_windows(model, &structure)?,
                });
        }
        total += (1.0 - total) * least;
    }
    Ok(total)
}

fn ends(fault: &Fault) -> bool {
    fault.repair.is_some() || fault.proof_test.is_some()
}

/// Regions whose intersection is this one, and no two of which depend on the same fault.
fn independent_parts(model: &FaultModel, region: &Region) -> Vec<Region> {
    let limited = region.at_most.is_some_and(|most| most < region.among.len());
    if limited || region.excluding.iter().any(FaultSet::is_empty) {
        return vec![region.clone()];
    }
    let all = model.all_faults();
    let outside = all.iter().filter(|&id| !region.among.contains(id));
    let inside = region.excluding.iter().filter(|set| set.is_subset(&region.among)).cloned();
    let sets: Vec<FaultSet> = outside.map(|id| FaultSet::from_iter([id])).chain(inside).collect();
    let first = |set: &FaultSet| set.iter().next().map_or(0, |id| id.0);
    let mut linked = UnionFind::new(all.len());
    for set in &sets {
        set.iter().for_each(|id| _ = linked.union(first(set), id.0));
    }
    let mut parts: Map<usize, Vec<FaultSet>> = Map::default();
    sets.into_iter().for_each(|set| parts.entry(linked.find(first(&set))).or_default().push(set));
    parts
        .into_values()
        .map(|excluding| Region { among: all.clone(), at_most: None, excluding })
        .collect()
}

/// To fail in a window, each fault of a set must be active at its start or begin within it.
fn by_windows(model: &FaultModel, structure: &Structure) -> Result<f64, String> {
    let schedule = &model.schedule;
    let (time, mut ever) = (exposure(schedule)?, occurrence::occurrences(model, structure)?);
    if schedule.timing == Timing::Exponential {
        // These depend on one another, so take them as certain.
        occurrence::per_tick(model, structure).iter().for_each(|(id, _)| ever[id.0] = 1.0);
    }
    // A step may see the end of a fault one period late.
    let lag =
        schedule.period.as_ref().filter(|_| schedule.timing == Timing::Periodic).map_or(0.0, float);
    let with_windows = |windows: f64| {
        let chance = |(fault, &ever): (&Fault, &f64)| match fault.onset {
            Some(Onset::Rate(rate)) if ends(fault) => {
                let hidden =
                    fault.proof_test.as_ref().map_or(0.0, |interval| float(interval) + lag);
                let mending = fault.repair.map_or(0.0, f64::recip);
                ever.min(rate * (hidden + mending + time / windows))
            }
            _ => ever,
        };
        let chances: Vec<f64> = model.faults.iter().zip(&ever).map(chance).collect();
        windows * structure.probability(&chances)
    };
    Ok((0..100).map(|power| with_windows(1.5f64.powi(power).floor())).fold(1.0, f64::min))
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Phase {
    Absent,
    /// Active, with no repair under way.
    Present,
    InRepair,
}

/// The modules of the faults that matter. The state after the last of `states` is failure.
struct Chain<'a> {
    model: &'a FaultModel,
    structure: &'a Structure,
    faults: Vec<(FaultId, &'a Fault, Onset)>,
    states: Set<Vec<Phase>>,
}

impl<'a> Chain<'a> {
    /// `None` if it is too large.
    fn new(model: &'a FaultModel, structure: &'a Structure) -> Option<Chain<'a>> {
        let module = |id| Some((id, model.fault(id), onset(model.fault(id)).ok()?));
        let faults: Vec<_> = structure.support().iter().map(module).collect::<Option<_>>()?;
        let mut states = Set::from_iter([vec![Phase::Absent; faults.len()]]);
        let mut next = 0;
        while let Some(state) = states.get_index(next).cloned() {
            for (i, (_, fault, _)) in faults.iter().enumerate() {
                let in_repair = fault.repair.map(|_| Phase::InRepair);
                for phase in [first_phase(fault)].into_iter().chain(in_repair) {
                    let after = changed(&state, i, phase);
                    let place = |id| faults.binary_search_by_key(&id, |(id, ..)| *id);
                    if !structure.fails(|id| place(id).is_ok_and(|i| after[i] != Phase::Absent)) {
                        states.insert(after);
                    }
                }
            }
            next += 1;
            if states.len() > MAX_STATES {
                return None;
            }
        }
        Some(Chain { model, structure, faults, states })
    }

    fn solve(&self, budget: &Budget) -> Result<f64, StopReason> {
        let start = self.draw(&self.states[0], 0.0);
        let tested = self.faults.iter().any(|(_, fault, _)| fault.proof_test.is_some());
        let drawn = !occurrence::per_tick(self.model, self.structure).is_empty();
        let (end, error) = match self.model.schedule.timing {
            Timing::Periodic if !tested => self.periodic(&start, budget)?,
            Timing::Periodic if drawn => return Err(no_chain()),
            // Whatever periodic steps see of the modules, continuous time sees too.
            Timing::Periodic | Timing::Exponential => self.exponential(start, budget)?,
        };
        Ok(end[self.states.len()] * (1.0 + error))
    }

    /// The distribution at the mission's end, and its relative error.
    fn periodic(&self, start: &[f64], budget: &Budget) -> Result<(Vec<f64>, f64), StopReason> {
        let schedule = &self.model.schedule;
        let period = schedule.period.as_ref().ok_or_else(no_chain)?;
        let count = steps(schedule).map_err(StopReason::GaveUp)?.saturating_sub(1);
        let step = Flow::step(start.len(), &self.draws(float(period), 1.0), &[]);
        let flow = step.repeated(count, budget)?;
        Ok((flow.apply(start), flow.relative_error()))
    }

    fn exponential(
        &self,
        mut now: Vec<f64>,
        budget: &Budget,
    ) -> Result<(Vec<f64>, f64), StopReason> {
        let end = self.model.schedule.mission_seconds().ok_or_else(no_chain)?;
        let (moves, size) = (self.moves(), now.len());
        let intervals = || self.faults.iter().filter_map(|(_, fault, _)| fault.proof_test.as_ref());
        let tests: f64 =
            Set::from_iter(intervals()).iter().map(|&each| float(&(&end / each))).sum();
        if tests * (size * size + 1000) as f64 > MAX_TEST_WORK as f64 {
            return Err(no_chain());
        }
        let mut flows: Map<Number, Flow> = Map::default();
        let (mut time, mut error) = (Number::ZERO, 0.0);
        while time < end {
            budget.check()?;
            let due = intervals().map(|each| Number::from((&time / each).floor() + 1) * each);
            let until = due.fold(end.clone(), Ord::min);
            let length = &until - &time;
            if !flows.contains_key(&length) {
                let flow = Flow::continuous(size, &moves, &[], float(&length), budget)?;
                flows.insert(length.clone(), flow);
            }
            error += flows[&length].relative_error();
            now = self.tested(&flows[&length].apply(&now), &until);
            time = until;
        }
        Ok((now, error))
    }

    fn place(&self, state: &[Phase]) -> usize {
        self.states.get_index_of(state).unwrap_or(self.states.len())
    }

    /// The moves in continuous time, with their rates.
    fn moves(&self) -> Vec<(usize, usize, f64)> {
        let period = occurrence::all_steps(self.model).period;
        let mut moves = period.map_or(Vec::new(), |period| self.draws(0.0, float(&period).recip()));
        for (from, state) in self.states.iter().enumerate() {
            for (i, &(_, fault, onset)) in self.faults.iter().enumerate() {
                let (phase, rate) = match (state[i], onset, fault.repair) {
                    (Phase::Absent, Onset::Rate(rate), _) => (first_phase(fault), rate),
                    (Phase::InRepair, _, Some(rate)) => (Phase::Absent, rate),
                    _ => continue,
                };
                moves.push((from, self.place(&changed(state, i, phase)), rate));
            }
        }
        moves
    }

    /// [`Chain::draw`] from each state, as moves whose probabilities are scaled.
    fn draws(&self, seconds: f64, scale: f64) -> Vec<(usize, usize, f64)> {
        let rows = self.states.iter().map(|state| self.draw(state, seconds)).enumerate();
        let moves =
            rows.flat_map(|(from, row)| (0..).zip(row).map(move |(to, p)| (from, to, p * scale)));
        moves.filter(|&(.., p)| p > 0.0).collect()
    }

    /// The distribution after the modules have run on for some time, and one tick has drawn its faults.
    fn draw(&self, from: &[Phase], seconds: f64) -> Vec<f64> {
        let mut active = vec![0.0; self.model.faults.len()];
        let mut outcomes = Vec::new();
        for (&phase, &(id, fault, onset)) in from.iter().zip(&self.faults) {
            let [absent, present] = run_on(phase, fault, onset, seconds);
            active[id.0] = present;
            outcomes.push((
                absent,
                if phase == Phase::Absent { first_phase(fault) } else { phase },
                present,
            ));
        }
        let chance = |to: &Vec<Phase>| {
            let each = to.iter().zip(&outcomes).map(|(&to, &(absent, phase, present))| match to {
                Phase::Absent => absent,
                _ if to == phase => present,
                _ => 0.0,
            });
            each.product::<f64>()
        };
        self.states.iter().map(chance).chain([self.structure.probability(&active)]).collect()
    }

    /// The distribution after the proof tests that are due at this time.
    fn tested(&self, before: &[f64], time: &Number) -> Vec<f64> {
        let is_due =
            |fault: &Fault| fault.proof_test.as_ref().is_some_and(|each| (time / each).is_int());
        let due: Vec<bool> = self.faults.iter().map(|(_, fault, _)| is_due(fault)).collect();
        let mut after = vec![0.0; before.len()];
        after[self.states.len()] = before[self.states.len()];
        for (state, mass) in self.states.iter().zip(before) {
            let phases = state.iter().enumerate().map(|(i, &phase)| match phase {
                Phase::Present if due[i] => {
                    self.faults[i].1.repair.map_or(Phase::Absent, |_| Phase::InRepair)
                }
                phase => phase,
            });
            after[self.place(&phases.collect::<Vec<_>>())] += mass;
        }
        after
    }
}

fn first_phase(fault: &Fault) -> Phase {
    if fault.repair.is_some() && fault.proof_test.is_none() {
        Phase::InRepair
    } else {
        Phase::Present
    }
}

fn changed(state: &[Phase], place: usize, phase: Phase) -> Vec<Phase> {
    let mut state = state.to_vec();
    state[place] = phase;
    state
}

/// The probabilities that a module is absent, and that it is active, some time and one tick later.
fn run_on(phase: Phase, fault: &Fault, onset: Onset, seconds: f64) -> [f64; 2] {
    let (fails, mends) = match (phase, onset) {
        (Phase::Present, _) => return [0.0, 1.0],
        (_, Onset::Probability(p)) => return [1.0 - p, p],
        (_, Onset::Rate(rate)) => (rate, fault.repair.unwrap_or(0.0)),
    };
    let total = fails + mends;
    // With this probability the module has forgotten its phase.
    let (mixed, kept) = (-(-total * seconds).exp_m1(), (-total * seconds).exp());
    let share = |rate: f64| if mixed == 0.0 { 0.0 } else { mixed * rate / total };
    match phase {
        Phase::Absent => [share(mends) + kept, share(fails)],
        _ => [share(mends), share(fails) + kept],
    }
}

fn no_chain() -> StopReason {
    StopReason::GaveUp("the fault modules have no small chain".to_owned())
}
