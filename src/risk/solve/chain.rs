//! A Markov chain with its rates filled in.

use crate::risk::explore::{Distribution, Graph, Target, merge_equal};
use crate::risk::plan::{Cause, Plan};

#[derive(Clone)]
pub struct Chain {
    /// First what happens all the time, and then what each proof test does.
    pub kernels: Vec<Kernel>,
    /// The distribution after step 0.
    pub start: Vec<f64>,
    /// A label, once set, stays set.
    pub labels: Vec<u32>,
    /// The first kernel holds the probabilities of one step, and not rates.
    pub discrete: bool,
}

/// Rates have no diagonal. Probabilities do, but a state whose row is empty stays where it is.
#[derive(Clone)]
pub struct Kernel {
    pub matrix: Matrix,
    /// For each reward, what each state earns: in a unit of time, or each time this is applied.
    pub rewards: Vec<Vec<f64>>,
}

/// Sparse rows, each sorted.
#[derive(Clone)]
pub struct Matrix {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Matrix {
    /// `fill` lists a row in any order, and may name a column more than once.
    pub fn build(size: usize, mut fill: impl FnMut(usize, &mut Distribution)) -> Matrix {
        let mut matrix = Matrix { starts: vec![0], columns: Vec::new(), values: Vec::new() };
        let mut row = Vec::new();
        for at in 0..size {
            row.clear();
            fill(at, &mut row);
            row.retain(|&(_, value)| value > 0.0);
            merge_equal(&mut row);
            matrix.columns.extend(row.iter().map(|&(column, _)| column));
            matrix.values.extend(row.iter().map(|&(_, value)| value));
            matrix.starts.push(matrix.columns.len());
        }
        matrix
    }

    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    #[inline]
    pub fn columns(&self, row: usize) -> &[u32] {
        &self.columns[self.starts[row]..self.starts[row + 1]]
    }

    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let values = &self.values[self.starts[row]..self.starts[row + 1]];
        self.columns(row).iter().zip(values).map(|(&column, &value)| (column as usize, value))
    }

    /// The moves that change the state.
    #[inline]
    pub fn exits(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        self.row(row).filter(move |&(column, _)| column != row)
    }

    pub fn exit_rate(&self, row: usize) -> f64 {
        self.exits(row).fold(0.0, |sum, (_, value)| sum + value)
    }

    pub fn fastest_exit(&self) -> f64 {
        (0..self.size()).map(|row| self.exit_rate(row)).fold(0.0, f64::max)
    }

    pub fn triples(&self) -> Vec<(usize, usize, f64)> {
        (0..self.size()).flat_map(|from| self.row(from).map(move |(to, p)| (from, to, p))).collect()
    }

    pub fn transposed(&self) -> Matrix {
        let mut starts = vec![0; self.size() + 1];
        self.columns.iter().for_each(|&column| starts[column as usize + 1] += 1);
        (0..self.size()).for_each(|at| starts[at + 1] += starts[at]);
        let (mut columns, mut values) = (vec![0; self.entries()], vec![0.0; self.entries()]);
        let mut next = starts.clone();
        for row in 0..self.size() {
            for (column, value) in self.row(row) {
                (columns[next[column]], values[next[column]]) = (row as u32, value);
                next[column] += 1;
            }
        }
        Matrix { starts, columns, values }
    }

    /// One application of a matrix of probabilities.
    pub fn apply(&self, before: &[f64]) -> Vec<f64> {
        let mut after = vec![0.0; before.len()];
        for (from, &mass) in before.iter().enumerate() {
            if self.columns(from).is_empty() {
                after[from] += mass;
            }
            self.row(from).for_each(|(to, p)| after[to] += mass * p);
        }
        after
    }
}

impl Chain {
    /// The graph must have no decision. `rates` has one entry for each of the plan's moves.
    pub fn new(graph: &Graph, plan: &Plan, rates: &[f64]) -> Chain {
        let state = |target| match target {
            Target::State(state) => state,
            Target::Decision(_) => unreachable!("a graph with decisions is a game"),
        };
        let kernel_of = |by: u32| match plan.moves[by as usize].cause {
            Cause::Test(index) => index + 1,
            _ => 0,
        };
        let kernel = |index: usize| {
            let matrix = Matrix::build(graph.states(), |from, row| {
                for edge in graph.row(from).iter().filter(|edge| kernel_of(edge.by) == index) {
                    let to = state(edge.target());
                    if to != from || plan.periodic || index > 0 {
                        row.push((to as u32, rates[edge.by as usize] * edge.weight));
                    }
                }
            });
            let mut counts = vec![0.0; if graph.counts.is_empty() { 0 } else { graph.states() }];
            for &(from, by, weight) in
                graph.counts.iter().filter(|count| kernel_of(count.1) == index)
            {
                counts[from as usize] += rates[by as usize] * weight;
            }
            Kernel { matrix, rewards: if counts.is_empty() { Vec::new() } else { vec![counts] } }
        };
        let mut start = vec![0.0; graph.states()];
        graph.start.iter().for_each(|edge| start[state(edge.target())] += edge.weight);
        let kernels = (0..=plan.tests.len()).map(kernel).collect();
        Chain { kernels, start, labels: graph.labels.clone(), discrete: plan.periodic }
    }

    pub fn size(&self) -> usize {
        self.start.len()
    }

    pub fn matrix(&self) -> &Matrix {
        &self.kernels[0].matrix
    }

    pub fn rewards(&self) -> &[Vec<f64>] {
        &self.kernels[0].rewards
    }

    /// Adds a reward of 1 for each unit of time in a state whose labels pass the test.
    pub fn reward_time(&mut self, test: impl Fn(u32) -> bool) {
        for (index, kernel) in self.kernels.iter_mut().enumerate() {
            let takes_time = index == 0 || self.discrete;
            let earned = self.labels.iter().map(|&labels| f64::from(takes_time && test(labels)));
            kernel.rewards.push(earned.collect());
        }
    }

    /// Without the states that are never reached. Those in which nothing more is earned and no label
    /// changes become one for each set of labels.
    pub fn trimmed(&self) -> Chain {
        let forward: Vec<&Matrix> = self.kernels.iter().map(|kernel| &kernel.matrix).collect();
        let reached = reach(&forward, |state| self.start[state] > 0.0);
        let lively = self.leads_to(|state| {
            self.kernels.iter().any(|kernel| {
                kernel.rewards.iter().any(|reward| reward[state] > 0.0)
                    || kernel.matrix.row(state).any(|(to, _)| self.labels[to] != self.labels[state])
            })
        });
        let (mut settled, mut members) = (crate::model::Map::default(), Vec::new());
        let mut block = vec![0; self.size()];
        for state in (0..self.size()).filter(|&state| reached[state]) {
            let new = members.len() as u32;
            block[state] =
                if lively[state] { new } else { *settled.entry(self.labels[state]).or_insert(new) };
            if block[state] == new {
                members.push(state);
            }
        }
        self.quotient(&block, &members)
    }

    /// Whether the graph of a trimmed chain shows that a label is not certain to come. Proof tests
    /// come in a fixed order, so with them it shows that only where the label never does.
    pub fn may_avoid(&self, bit: usize) -> bool {
        let leads = self.leads_to(|state| self.labels[state] >> bit & 1 == 1);
        if self.kernels.len() == 1 { leads.contains(&false) } else { !leads.contains(&true) }
    }

    /// Whether a run from each state can come to one of the goals.
    fn leads_to(&self, is_goal: impl Fn(usize) -> bool) -> Vec<bool> {
        let backward: Vec<Matrix> = self.kernels.iter().map(|k| k.matrix.transposed()).collect();
        reach(&Vec::from_iter(&backward), is_goal)
    }

    /// The chain over blocks of states, in which each block behaves as its entry in `members` does.
    pub fn quotient(&self, block: &[u32], members: &[usize]) -> Chain {
        let kernel = |(index, kernel): (usize, &Kernel)| Kernel {
            matrix: Matrix::build(members.len(), |from, row| {
                row.extend(kernel.matrix.row(members[from]).map(|(to, value)| (block[to], value)));
                let stays = |&(to, _): &(u32, f64)| to as usize == from;
                if (index == 0 && !self.discrete) || row.iter().all(stays) {
                    row.retain(|entry| !stays(entry));
                }
            }),
            rewards: (kernel.rewards.iter())
                .map(|reward| members.iter().map(|&state| reward[state]).collect())
                .collect(),
        };
        let mut start = vec![0.0; members.len()];
        self.start.iter().zip(block).for_each(|(mass, &block)| start[block as usize] += mass);
        Chain {
            kernels: self.kernels.iter().enumerate().map(kernel).collect(),
            start,
            labels: members.iter().map(|&state| self.labels[state]).collect(),
            discrete: self.discrete,
        }
    }
}

fn reach(matrices: &[&Matrix], is_source: impl Fn(usize) -> bool) -> Vec<bool> {
    let mut reached: Vec<bool> = (0..matrices[0].size()).map(is_source).collect();
    let mut stack: Vec<usize> = (0..reached.len()).filter(|&state| reached[state]).collect();
    while let Some(state) = stack.pop() {
        for &next in matrices.iter().flat_map(|matrix| matrix.columns(state)) {
            if !std::mem::replace(&mut reached[next as usize], true) {
                stack.push(next as usize);
            }
        }
    }
    reached
}
