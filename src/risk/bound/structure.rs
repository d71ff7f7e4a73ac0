//! The sets of faults that lie in no proved region, as a binary decision diagram.
//!
//! The diagram is built from the top, one fault to a level. A node stands for what each region still
//! allows. Where a level would grow too wide, the nodes that take the most faults to reach count as
//! failed, so the diagram may hold more sets than it should and never holds fewer.

use rustc_hash::FxHashMap;

use crate::budget::Budget;
use crate::faults::{FaultId, FaultModel, FaultSet, Region};
use crate::model::{Map, Set};

/// Shared among the levels, each of which may have at least `MIN_WIDTH` nodes.
const MAX_NODES: usize = 1 << 20;
const MIN_WIDTH: usize = 512;
const SAFE: usize = 0;
const FAILED: usize = 1;

#[derive(Clone, Debug)]
pub struct Structure {
    order: Vec<FaultId>,
    /// `SAFE`, `FAILED`, and then each node after those below it.
    nodes: Vec<Node>,
    root: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Node {
    level: usize,
    without: usize,
    with: usize,
}

/// A region in terms of levels.
struct Rule {
    among: Vec<usize>,
    at_most: Option<usize>,
    /// Sorted, as is each set in it.
    excluding: Vec<Vec<usize>>,
}

/// A region that the faults so far have not left.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Open<'a> {
    rule: usize,
    room: Option<usize>,
    /// What is missing of each excluded set that has begun.
    missing: Vec<&'a [usize]>,
}

impl Structure {
    pub fn new(model: &FaultModel, regions: &[Region], budget: &Budget) -> Structure {
        Structure::build(variable_order(model.faults.len(), regions), regions, budget)
    }

    /// The faults that can make a difference.
    pub fn support(&self) -> FaultSet {
        self.nodes[2..].iter().map(|node| self.order[node.level]).collect()
    }

    pub fn fails(&self, present: impl Fn(FaultId) -> bool) -> bool {
        let mut at = self.root;
        while at > FAILED {
            let node = self.nodes[at];
            at = if present(self.order[node.level]) { node.with } else { node.without };
        }
        at == FAILED
    }

    /// The probability of failure, for independent faults with these probabilities.
    pub fn probability(&self, chances: &[f64]) -> f64 {
        let mut values = Vec::with_capacity(self.nodes.len());
        values.extend([0.0, 1.0]);
        for node in &self.nodes[2..] {
            let p = chances[self.order[node.level].0];
            values.push(p * values[node.with] + (1.0 - p) * values[node.without]);
        }
        values[self.root]
    }

    /// For each fault, the probability of failing with it and not without it: Birnbaum's measure.
    pub fn criticality(&self, chances: &[f64]) -> Vec<f64> {
        let mut difference = Difference { left: self, right: self, chances, known: Map::default() };
        let (mut reach, mut critical) = (vec![0.0; self.nodes.len()], vec![0.0; chances.len()]);
        reach[self.root] = 1.0;
        for (at, node) in self.nodes.iter().enumerate().skip(2).rev() {
            let fault = self.order[node.level].0;
            reach[node.with] += reach[at] * chances[fault];
            reach[node.without] += reach[at] * (1.0 - chances[fault]);
            critical[fault] += reach[at] * difference.of(node.with, node.without);
        }
        critical
    }

    /// The probability of failing with none of these cut sets: what is owed to the unknown.
    pub fn probability_beyond(&self, cut_sets: &[FaultSet], chances: &[f64]) -> f64 {
        let among = FaultSet::all(self.order.len());
        let region = Region { among, at_most: None, excluding: cut_sets.to_vec() };
        let known = Structure::build(self.order.clone(), &[region], &Budget::unlimited());
        Difference { left: self, right: &known, chances, known: Map::default() }
            .of(self.root, known.root)
    }

    fn build(order: Vec<FaultId>, regions: &[Region], budget: &Budget) -> Structure {
        let mut level_of = vec![0; order.len()];
        order.iter().enumerate().for_each(|(level, fault)| level_of[fault.0] = level);
        let rules: Vec<Rule> = regions.iter().filter_map(|r| Rule::new(r, &level_of)).collect();
        let open =
            |(rule, of): (usize, &Rule)| Open { rule, room: of.at_most, missing: Vec::new() };
        // Each state of the level, with the fewest faults that lead to it.
        let mut states: Map<Vec<Open>, usize> = Map::default();
        states.insert(rules.iter().enumerate().map(open).collect(), 0);
        let mut levels: Vec<Vec<[Option<usize>; 2]>> = Vec::new();
        for level in 0..order.len() {
            let width = if budget.check().is_ok() { MAX_NODES / order.len() } else { 0 };
            let mut fewest: Vec<usize> = states.values().copied().collect();
            fewest.sort_unstable();
            let too_many = fewest.get(width.max(MIN_WIDTH)).copied().unwrap_or(usize::MAX);
            let mut next: Map<Vec<Open>, usize> = Map::default();
            let branches = states.iter().map(|(state, &faults)| {
                [false, true].map(|present| {
                    let state = (faults < too_many).then_some(state)?;
                    let after = state.iter().filter_map(|o| rules[o.rule].step(o, level, present));
                    let entry =
                        next.entry(Some(after.collect()).filter(|s: &Vec<_>| !s.is_empty())?);
                    let place = entry.index();
                    let fewest = entry.or_insert(usize::MAX);
                    *fewest = (*fewest).min(faults + usize::from(present));
                    Some(place)
                })
            });
            levels.push(branches.collect());
            states = next;
        }
        let last = states.keys().map(|state| if state.is_empty() { FAILED } else { SAFE });
        Structure::reduce(order, &levels, last.collect())
    }

    /// Merges equal nodes, from the bottom up. A branch that is `None` has failed.
    fn reduce(
        order: Vec<FaultId>,
        levels: &[Vec<[Option<usize>; 2]>],
        mut below: Vec<usize>,
    ) -> Structure {
        let end = |at| Node { level: order.len(), without: at, with: at };
        let mut nodes = Set::from_iter([end(SAFE), end(FAILED)]);
        for (level, branches) in levels.iter().enumerate().rev() {
            let merged = branches.iter().map(|branches| {
                let [without, with] = branches.map(|to| to.map_or(FAILED, |to| below[to]));
                if without == with {
                    with
                } else {
                    nodes.insert_full(Node { level, without, with }).0
                }
            });
            below = merged.collect();
        }
        Structure { order, nodes: nodes.into_iter().collect(), root: below[0] }
    }
}

impl Rule {
    /// `None` for a region that holds no set.
    fn new(region: &Region, level_of: &[usize]) -> Option<Rule> {
        let levels = |set: &FaultSet| {
            let mut levels: Vec<usize> = set.iter().map(|fault| level_of[fault.0]).collect();
            levels.sort_unstable();
            levels
        };
        let mut excluding: Vec<Vec<usize>> = region.excluding.iter().map(levels).collect();
        excluding.sort_unstable();
        let at_most = region.at_most.filter(|&most| most < region.among.len());
        let rule = Rule { among: levels(&region.among), at_most, excluding };
        region.contains(&FaultSet::default()).then_some(rule)
    }

    /// `None` if the region is left.
    fn step<'a>(&'a self, open: &Open<'a>, level: usize, present: bool) -> Option<Open<'a>> {
        let (here, later) = open.missing.split_at(open.missing.partition_point(|s| s[0] == level));
        if !present {
            return Some(Open { missing: later.to_vec(), ..*open });
        }
        self.among.binary_search(&level).ok()?;
        let room = open.room.map_or(Some(None), |room| room.checked_sub(1).map(Some))?;
        let beginning = &self.excluding[self.excluding.partition_point(|set| set[0] < level)..];
        let beginning = beginning.iter().take_while(|set| set[0] == level).map(Vec::as_slice);
        let mut missing = Vec::new();
        for set in here.iter().copied().chain(beginning).map(|set| &set[1..]).chain(later.to_vec())
        {
            if set.is_empty() {
                return None;
            }
            if room.is_none_or(|room| set.len() <= room) {
                missing.push(set);
            }
        }
        missing.sort_unstable();
        missing.dedup();
        // A set that holds a fault which is fatal alone adds nothing, and would split equal states.
        let fatal: Vec<usize> = missing.iter().filter(|s| s.len() == 1).map(|s| s[0]).collect();
        missing.retain(|s| s.len() == 1 || s.iter().all(|at| fatal.binary_search(at).is_err()));
        Some(Open { rule: open.rule, room, missing })
    }
}

/// Faults that share excluded sets come close together, which keeps the levels narrow.
fn variable_order(count: usize, regions: &[Region]) -> Vec<FaultId> {
    let mut sets_with: FxHashMap<FaultId, Vec<&FaultSet>> = FxHashMap::default();
    for set in regions.iter().flat_map(|region| &region.excluding) {
        set.iter().for_each(|fault| sets_with.entry(fault).or_default().push(set));
    }
    let mut order = Set::default();
    let mut stack: Vec<FaultId> = FaultSet::all(count).iter().rev().collect();
    while let Some(fault) = stack.pop() {
        if order.insert(fault) {
            let partners = sets_with.get(&fault).into_iter().flatten().flat_map(|set| set.iter());
            stack.extend(partners.rev().filter(|partner| !order.contains(partner)));
        }
    }
    order.into_iter().collect()
}

/// The probability that one diagram fails and another, in the same order, does not.
struct Difference<'a> {
    left: &'a Structure,
    right: &'a Structure,
    chances: &'a [f64],
    known: Map<(usize, usize), f64>,
}

impl Difference<'_> {
    fn of(&mut self, left: usize, right: usize) -> f64 {
        let mut stack = vec![(left, right)];
        while let Some(&pair) = stack.last() {
            if self.value(pair).is_some() {
                stack.pop();
                continue;
            }
            let (a, b) = (self.left.nodes[pair.0], self.right.nodes[pair.1]);
            let level = a.level.min(b.level);
            let split = |node: Node, at| {
                if node.level == level { (node.without, node.with) } else { (at, at) }
            };
            let (a, b) = (split(a, pair.0), split(b, pair.1));
            let branches = [(a.0, b.0), (a.1, b.1)];
            match branches.map(|branch| self.value(branch)) {
                [Some(without), Some(with)] => {
                    let p = self.chances[self.left.order[level].0];
                    self.known.insert(pair, p * with + (1.0 - p) * without);
                }
                _ => stack.extend(branches),
            }
        }
        self.value((left, right)).unwrap_or(0.0)
    }

    fn value(&self, pair: (usize, usize)) -> Option<f64> {
        match pair {
            (SAFE, _) | (_, FAILED) => Some(0.0),
            (FAILED, SAFE) => Some(1.0),
            (left, right) if left == right && std::ptr::eq(self.left, self.right) => Some(0.0),
            _ => self.known.get(&pair).copied(),
        }
    }
}
