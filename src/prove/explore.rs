//! Guided random simulation, for counterexamples that are too deep for a solver, and for sample states.
//!
//! For each comparison in the system it keeps the states that came closest to tipping it, and starts
//! new runs from those. So it follows a timer down to zero, and combines several such feats. An
//! *expedition* keeps one set of switches. Expeditions grow longer over time.

use super::machine::{Code, Machine};
use super::stimulus::Stimulus;
use super::task::{Bookmark, Outcome, Worker};
use crate::budget::StopReason;
use crate::model::{Sort, System, Term, Trace};
use crate::solver::ratio::{Ratio, within_reach};
use crate::solver::steps::Pace;

/// The engine ends after so many operations, about ten seconds' worth.
const EFFORT: usize = 2_000_000_000;
const SHORTEST_EXPEDITION: usize = 60;
const LONGEST_EXPEDITION: usize = 200_000;
/// Attempts at inputs that meet the constraints.
const TRIES: usize = 24;
/// The most numbers that an expedition remembers.
const MAX_MEMORY: usize = 4_000_000;

pub fn run(worker: &Worker) -> Outcome {
    let Some(machine) = &worker.task.machine else { return Ok(None) };
    let mut explorer = Explorer::new(worker, machine, worker.variant as u64);
    let mut expeditions = 0usize;
    while explorer.effort < EFFORT {
        expeditions += 1;
        // Each doubling of the length comes half as often. With switches, short ones come first.
        let turn =
            if worker.task.switches.is_empty() { expeditions } else { expeditions.div_ceil(4) };
        let length = SHORTEST_EXPEDITION << (2 * turn.trailing_zeros()).min(20);
        if let Some(trace) = explorer.expedition(length.min(LONGEST_EXPEDITION), &mut |_| {})? {
            worker.report(trace, explorer.bookmark)?;
        }
    }
    Ok(None)
}

pub struct Explorer<'a> {
    worker: &'a Worker,
    machine: &'a Machine,
    stimulus: Stimulus<'a>,
    /// The registers that are switches, and the exclusions as a system whose inputs they are.
    switches: Vec<usize>,
    exclusions: Vec<Term>,
    rules: Machine,
    pub bookmark: Bookmark,
    /// The slots whose difference is watched. Each pair has a record below zero, at it and above it.
    gauges: Vec<(usize, Option<usize>)>,
    records: Vec<Option<Record>>,
    /// The tree of the steps that lead to records. A row is a step's state, then its inputs.
    parents: Vec<Option<usize>>,
    rows: Vec<Ratio>,
    values: Vec<Ratio>,
    /// The inputs of the latest step that met the constraints.
    admitted: Vec<Ratio>,
    effort: usize,
}

#[derive(Clone, Copy)]
struct Record {
    distance: f64,
    step: usize,
    /// Runs that began here.
    visits: usize,
}

impl<'a> Explorer<'a> {
    pub fn new(worker: &'a Worker, machine: &'a Machine, seed: u64) -> Self {
        let registers = 0..machine.registers();
        let is_switch = |&var: &usize| worker.task.switches.contains(&machine.variables[var]);
        let comparisons = machine.nodes.iter().filter(|n| matches!(n.code, Code::Eq | Code::Le));
        let flags = registers.clone().filter(|&var| machine.sort(var) == Sort::Bool);
        let mut gauges: Vec<_> = (comparisons.map(|n| (n.operands()[0], Some(n.operands()[1]))))
            .chain(flags.map(|var| (machine.next[var], None)))
            .collect();
        gauges.sort_unstable();
        gauges.dedup();
        Explorer {
            worker,
            machine,
            stimulus: Stimulus::new(machine, seed),
            switches: registers.filter(is_switch).collect(),
            exclusions: Vec::new(),
            rules: Machine::new(&System::default(), Term::bool(true)),
            bookmark: Bookmark::default(),
            records: vec![None; 3 * gauges.len()],
            gauges,
            parents: Vec::new(),
            rows: Vec::new(),
            values: machine.blank(),
            admitted: vec![Ratio::ZERO; machine.variables.len() - machine.registers()],
            effort: 0,
        }
    }

    /// Takes about `length` steps, and shows the slots of each to `visit`. It ends at a failing run.
    pub fn expedition(
        &mut self,
        length: usize,
        visit: &mut dyn FnMut(&[Ratio]),
    ) -> Result<Option<Trace>, StopReason> {
        self.records.fill(None);
        self.parents.clear();
        self.rows.clear();
        let Some(switches) = self.choose_switches() else {
            self.effort = EFFORT;
            return Ok(None);
        };
        let mut taken = 0;
        while taken < length && self.rows.len() < MAX_MEMORY {
            self.worker.seat.check()?;
            taken += 1;
            // A run whose numbers outgrow a machine word just ends.
            if within_reach(|| self.excursion(&switches, &mut taken, visit)) == Some(true) {
                return Ok(Some(self.trace()));
            }
            let recorded = self.records.iter().flatten().map(|record| record.step + 1).max();
            self.parents.truncate(recorded.unwrap_or(0));
            self.rows.truncate(self.parents.len() * self.machine.variables.len());
        }
        Ok(None)
    }

    /// A few switches that the exclusions allow together. `None` if they allow nothing.
    fn choose_switches(&mut self) -> Option<Vec<usize>> {
        let news = self.worker.new_exclusions(&mut self.bookmark);
        if !news.is_empty() {
            self.exclusions.extend(news);
            let system = System { constraints: self.exclusions.clone(), ..System::default() };
            self.rules = Machine::new(&system, Term::bool(true));
        }
        let random = &mut self.stimulus.random;
        let wanted = [1, 2, 2, 3, usize::MAX][random.usize(..5)];
        random.shuffle(&mut self.switches);
        let (mut values, mut chosen) = (self.rules.blank(), Vec::new());
        self.rules.admits(&mut values).then_some(())?;
        for &switch in &self.switches {
            if chosen.len() == wanted {
                break;
            }
            let name = self.machine.variables[switch];
            if let Some(input) = self.rules.variables.iter().position(|&var| var == name) {
                values[input] = Ratio::ONE;
                if !self.rules.admits(&mut values) {
                    values[input] = Ratio::ZERO;
                    continue;
                }
            }
            chosen.push(switch);
        }
        Some(chosen)
    }

    /// One run in one mood, for as long as it sets records. Whether the property failed.
    fn excursion(
        &mut self,
        switches: &[usize],
        taken: &mut usize,
        visit: &mut dyn FnMut(&[Ratio]),
    ) -> bool {
        let machine = self.machine;
        self.stimulus.change_mood();
        let mut parent = self.depart(switches);
        let patience = 2 << self.stimulus.random.u8(..5);
        let mut idle = 0;
        for count in 0..2000 {
            let all = count == 0 && (parent.is_none() || self.stimulus.random.u8(..4) > 0);
            if idle > patience || !self.step(all) {
                break;
            }
            *taken += 1;
            self.rows.extend_from_slice(&self.values[..machine.variables.len()]);
            self.parents.push(parent);
            parent = Some(self.parents.len() - 1);
            if self.values[machine.property].is_zero() {
                return true;
            }
            visit(&self.values);
            idle = if self.keep_records() { 0 } else { idle + 1 };
            self.advance();
        }
        false
    }

    /// Sets the state: the one after a record's step, which is returned, or an initial one.
    fn depart(&mut self, switches: &[usize]) -> Option<usize> {
        let (machine, random) = (self.machine, &mut self.stimulus.random);
        let count = if random.u8(..5) == 0 { 0 } else { self.records.len() };
        let drawn = (0..count.min(12)).map(|_| random.usize(..count));
        let least_visited = drawn.filter_map(|at| Some((self.records[at]?.visits, at))).min();
        if let Some(record) = least_visited.and_then(|(_, at)| self.records[at].as_mut()) {
            record.visits += 1;
            let (step, width) = (record.step, machine.variables.len());
            self.values[..width].copy_from_slice(&self.rows[step * width..][..width]);
            machine.admits(&mut self.values);
            machine.complete(&mut self.values);
            self.advance();
            return Some(step);
        }
        self.values[..machine.variables.len()].fill(Ratio::ZERO);
        for (var, init) in machine.init.iter().enumerate() {
            self.values[var] = init.unwrap_or_else(|| self.stimulus.draw(var, &self.values));
        }
        for switch in &self.switches {
            self.values[*switch] = Ratio::truth(switches.contains(switch));
        }
        None
    }

    /// Computes a step with inputs that meet the constraints, if it finds any.
    fn step(&mut self, draw_all: bool) -> bool {
        let machine = self.machine;
        let inputs = machine.registers()..machine.variables.len();
        self.stimulus.draw_inputs(&mut self.values, draw_all);
        for attempt in 0..TRIES {
            self.effort += machine.nodes.len() + 100;
            if machine.admits(&mut self.values) {
                self.admitted.copy_from_slice(&self.values[inputs]);
                machine.complete(&mut self.values);
                return true;
            }
            if attempt % 4 == 3 {
                self.stimulus.change_mood();
                self.stimulus.draw_inputs(&mut self.values, true);
            } else {
                if attempt % 4 > 0 {
                    self.values[inputs.clone()].copy_from_slice(&self.admitted);
                }
                self.stimulus.nudge(&mut self.values);
            }
        }
        false
    }

    fn advance(&mut self) {
        let state: smallvec::SmallVec<[Ratio; 64]> = self.machine.successor(&self.values).collect();
        self.values[..state.len()].copy_from_slice(&state);
    }

    /// Whether the latest step set a record.
    fn keep_records(&mut self) -> bool {
        let (step, mut improved) = (self.parents.len() - 1, false);
        for (&(a, b), records) in self.gauges.iter().zip(self.records.chunks_exact_mut(3)) {
            let gap =
                self.values[a].approximate() - b.map_or(0.0, |b| self.values[b].approximate());
            let record = &mut records[usize::from(gap >= 0.0) + usize::from(gap > 0.0)];
            if record.is_none_or(|record| gap.abs() < record.distance) {
                *record = Some(Record { distance: gap.abs(), step, visits: 0 });
                improved = true;
            }
        }
        improved
    }

    /// The run that ends with the latest step.
    fn trace(&self) -> Trace {
        let (width, registers) = (self.machine.variables.len(), self.machine.registers());
        let path = std::iter::successors(Some(self.parents.len() - 1), |&step| self.parents[step]);
        let mut rows: Vec<&[Ratio]> =
            path.map(|step| &self.rows[step * width..][..width]).collect();
        rows.reverse();
        self.machine.trace(&rows[0][..registers], rows.iter().map(|row| &row[registers..]))
    }
}
