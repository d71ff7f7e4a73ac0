//! The reachable states and all their moves, found breadth first.
//!
//! Threads expand a batch of states against a table that none of them changes. Their finds are
//! numbered afterwards, in order, so the graph does not depend on the number of threads.

use std::ops::Range;

use rayon::prelude::*;

use super::machine;
use super::step::{Listener, Runner, Stepper, Successors};
use super::store::{Layout, Store};
use super::{Halt, Setting};
use crate::model::{Set, Sort, Value};
use crate::risk::plan::{Cause, Move};

/// The states that one thread takes at a time, and the most that all take together.
const CHUNK: usize = 256;
const BATCH: usize = 64 * CHUNK;

/// An edge with this bit leads to a decision.
const DECISION: u32 = 1 << 31;

/// It holds no rates: the rate of an edge is that of its move, times its weight.
#[derive(Default)]
pub struct Graph {
    /// Where step 0 leads.
    pub start: Vec<Edge>,
    edges: Vec<Edge>,
    ends: Vec<usize>,
    /// For each decision, the distinct distributions among which the adversary picks.
    pub decisions: Vec<Vec<Distribution>>,
    pub labels: Vec<u32>,
    /// The state, the move, and the weight with which that move is counted.
    pub counts: Vec<(u32, u32, f64)>,
    pub counted_at_start: f64,
    /// The unknowns that were left to the adversary.
    pub chosen: Set<usize>,
    packed: Option<(Layout, Store)>,
}

#[derive(Clone, Copy, Debug)]
pub struct Edge {
    to: u32,
    /// An index into the plan's moves.
    pub by: u32,
    pub weight: f64,
}

pub enum Target {
    State(usize),
    Decision(usize),
}

pub type Distribution = Vec<(u32, f64)>;

impl Edge {
    pub fn target(self) -> Target {
        match self.to & DECISION {
            0 => Target::State(self.to as usize),
            _ => Target::Decision((self.to ^ DECISION) as usize),
        }
    }
}

impl Graph {
    pub fn states(&self) -> usize {
        self.ends.len()
    }

    pub fn row(&self, state: usize) -> &[Edge] {
        &self.edges[state.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[state]]
    }

    /// The values that a field takes, in ascending order.
    pub fn values(&self, field: usize, sort: Sort) -> Vec<Value> {
        let cells = self
            .packed
            .iter()
            .flat_map(|(layout, store)| store.iter().map(|state| layout.get(state, field)));
        let cells: Set<i64> = cells.filter(|&cell| !machine::is_mark(cell)).collect();
        let mut values: Vec<Value> =
            cells.into_iter().map(|cell| machine::decode(cell, sort)).collect();
        values.sort_unstable();
        values
    }

    /// The number of edges, and of outcomes in decisions.
    pub fn size(&self) -> usize {
        self.edges.len() + self.decisions.iter().flatten().map(Vec::len).sum::<usize>()
    }
}

/// Runs step 0, and gives the graph with no state expanded.
pub fn begin(setting: &Setting) -> Result<(Graph, Store), Halt> {
    let (mut graph, mut store) = (Graph::default(), Store::new(setting.layout.words));
    let stepper = setting.first_stepper();
    let mut runner = stepper.runner(setting);
    let mut found = Found::new(setting, &store);
    runner.expand(&vec![0; setting.layout.words], &mut found)?;
    let mut finds = found.finds;
    finds.chosen.append(&mut runner.chosen);
    finds.merge(&mut graph, &mut store);
    graph.start = std::mem::take(&mut graph.edges);
    graph.counted_at_start = graph.counts.drain(..).map(|(.., weight)| weight).sum();
    Ok((graph, store))
}

pub fn explore(setting: &Setting, may_split: bool) -> Result<Graph, Halt> {
    let (mut graph, mut store) = begin(setting)?;
    let steppers: Vec<Stepper> =
        setting.plan.moves.iter().map(|m| setting.stepper(&m.step)).collect();
    let may_split = may_split && graph.decisions.is_empty() && !steppers[0].has_choices();
    let runners = || steppers.iter().map(|stepper| stepper.runner(setting)).collect::<Vec<_>>();
    let (mut own_runners, mut runs, mut outcomes, mut batches) = (runners(), 0, 0, 0);
    while graph.states() < store.len() {
        // Batches grow with the graph, so that a chain with huge rows is noticed early.
        let first = graph.states();
        let last = store.len().min(first + (first / 2).clamp(1, BATCH));
        let batch: Vec<Result<Finds, Halt>> = if last - first <= CHUNK {
            vec![expand(setting, &store, first..last, &mut own_runners)]
        } else {
            let chunks = (first..last).into_par_iter().step_by(CHUNK);
            let chunks = chunks.map(|from| from..last.min(from + CHUNK));
            chunks
                .map_init(runners, |runners, chunk| expand(setting, &store, chunk, runners))
                .collect()
        };
        for finds in batch {
            let finds = finds?;
            runs += finds.runs;
            outcomes +=
                finds.decisions.iter().flatten().map(|option| option.len() + 3).sum::<usize>();
            finds.merge(&mut graph, &mut store);
        }
        if may_split && graph.edges.len() > 200_000.max(24 * graph.states()) {
            return Err(Halt::Split(store));
        }
        if runs > setting.limits.runs() && !graph.chosen.is_empty() {
            return Err(Halt::TooManyOptions(graph.chosen.into_iter().collect()));
        }
        batches += 1;
        if batches > setting.limits.depth() {
            return Err(
                setting.too_large(&store, format!("it is more than {} steps deep", batches - 1))
            );
        }
        // Solving takes about twice the room of the graph again.
        let bytes = store.bytes() + 48 * (graph.edges.len() + outcomes) + 64 * store.len();
        setting.carry_on(&store, bytes, first..last)?;
    }
    graph.labels = store.iter().map(|state| setting.labels(state)).collect();
    graph.packed = Some((setting.layout.clone(), store));
    Ok(graph)
}

fn expand(
    setting: &Setting,
    store: &Store,
    states: Range<usize>,
    runners: &mut [Runner],
) -> Result<Finds, Halt> {
    let mut found = Found::new(setting, store);
    for from in states {
        setting.budget.check()?;
        let state = store.get(from);
        found.from = from as u32;
        let moves = if setting.has_ended(state) { &[][..] } else { &setting.plan.moves };
        for (by, (each, runner)) in moves.iter().zip(&mut *runners).enumerate() {
            found.by = by as u32;
            found.scale = scale(setting, each, state);
            if found.scale <= 0.0 {
                continue;
            }
            let (edges, counts) = (found.finds.edges.len(), found.finds.counts.len());
            runner.expand(state, &mut found)?;
            if each.cause == Cause::Idle {
                let moved = found.finds.edges.drain(edges..).any(|edge| edge.to != found.from);
                if moved || found.finds.counts.len() > counts {
                    return Err(Halt::IdleMoves);
                }
            }
        }
        found.finds.ends.push(found.finds.edges.len());
        if 48 * found.finds.edges.len() > setting.limits.bytes / 16 && found.finds.ends.len() > 1 {
            return Err(Halt::TooManyDraws);
        }
    }
    for runner in runners {
        found.finds.runs += std::mem::take(&mut runner.runs);
        found.finds.chosen.append(&mut runner.chosen);
    }
    Ok(found.finds)
}

/// What multiplies a move's rate in a state. It is not above 0 where the move is disabled.
fn scale(setting: &Setting, each: &Move, state: &[u64]) -> f64 {
    let get = |field| setting.layout.get(state, field);
    if each.guard.iter().any(|&(field, value)| get(field) != i64::from(value)) {
        return 0.0;
    }
    each.scale
        .map_or(1.0, |field| machine::approximate(get(field), setting.plan.registers[field].sort()))
}

/// A piece of the graph, in which a state from `known` on is a row of `fresh`.
struct Finds {
    known: u32,
    fresh: Store,
    edges: Vec<Edge>,
    ends: Vec<usize>,
    decisions: Vec<Vec<Distribution>>,
    counts: Vec<(u32, u32, f64)>,
    chosen: Vec<usize>,
    runs: usize,
}

impl Finds {
    fn merge(mut self, graph: &mut Graph, store: &mut Store) {
        let numbers: Vec<u32> = self.fresh.iter().map(|state| store.intern(state)).collect();
        let number = |to: u32| to.checked_sub(self.known).map_or(to, |at| numbers[at as usize]);
        for edge in &mut self.edges {
            let is_decision = edge.to & DECISION != 0;
            edge.to =
                if is_decision { edge.to + graph.decisions.len() as u32 } else { number(edge.to) };
        }
        self.decisions.iter_mut().flatten().flatten().for_each(|(to, _)| *to = number(*to));
        graph.ends.extend(self.ends.iter().map(|end| end + graph.edges.len()));
        graph.edges.append(&mut self.edges);
        graph.decisions.append(&mut self.decisions);
        graph.counts.append(&mut self.counts);
        graph.chosen.extend(self.chosen);
    }
}

/// Gathers what the runners report.
struct Found<'a> {
    setting: &'a Setting<'a>,
    store: &'a Store,
    finds: Finds,
    from: u32,
    by: u32,
    scale: f64,
    /// The first option of the decision at hand, and the others that differ, as bits.
    first: Distribution,
    counted: f64,
    others: Set<(Vec<(u32, u64)>, u64)>,
}

impl<'a> Found<'a> {
    fn new(setting: &'a Setting, store: &'a Store) -> Found<'a> {
        let finds = Finds {
            known: store.len() as u32,
            fresh: Store::new(setting.layout.words),
            edges: Vec::new(),
            ends: Vec::new(),
            decisions: Vec::new(),
            counts: Vec::new(),
            chosen: Vec::new(),
            runs: 0,
        };
        let (first, others) = (Vec::new(), Set::default());
        Found { setting, store, finds, from: 0, by: 0, scale: 1.0, first, counted: 0.0, others }
    }
}

impl Listener for Found<'_> {
    fn option(&mut self, successors: &mut Successors) {
        let start = self.first.len();
        let states = successors.words.chunks_exact_mut(self.setting.layout.words);
        for (state, &weight) in states.zip(&successors.weights) {
            self.setting.clear(state);
            let Finds { known, fresh, .. } = &mut self.finds;
            let to = self.store.find(state).unwrap_or_else(|| *known + fresh.intern(state));
            self.first.push((to, weight));
        }
        if start == 0 {
            self.counted = successors.counted;
            return merge_equal(&mut self.first);
        }
        let mut option = self.first.split_off(start);
        merge_equal(&mut option);
        if option != self.first || successors.counted != self.counted {
            let bits = option.iter().map(|&(to, p)| (to, p.to_bits())).collect();
            self.others.insert((bits, successors.counted.to_bits()));
        }
    }

    fn decision(&mut self, weight: f64) {
        let (finds, by, weight) = (&mut self.finds, self.by, weight * self.scale);
        if self.counted > 0.0 {
            finds.counts.push((self.from, by, weight * self.counted));
        }
        if self.others.is_empty() {
            return finds.edges.extend(self.first.drain(..).map(|(to, p)| Edge {
                to,
                by,
                weight: weight * p,
            }));
        }
        finds.edges.push(Edge { to: DECISION | finds.decisions.len() as u32, by, weight });
        let others = self.others.drain(..).map(|(option, _)| {
            option.into_iter().map(|(to, bits)| (to, f64::from_bits(bits))).collect()
        });
        finds.decisions.push([std::mem::take(&mut self.first)].into_iter().chain(others).collect());
    }
}

/// Sorts by target, and adds up the weights of each.
pub fn merge_equal(row: &mut Distribution) {
    row.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    row.dedup_by(|later, kept| {
        let equal = later.0 == kept.0;
        if equal {
            kept.1 += later.1;
        }
        equal
    });
}
