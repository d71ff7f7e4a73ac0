//! Sparse elimination without subtraction, after Grassmann, Taksar and Heyman.
//!
//! It solves systems in `shift - Q`, for the generator `Q`. A pivot is never a diagonal entry less
//! something. It is the sum of all that leaves its state, so a rate of 1e-12 beside one of 1e6 keeps
//! its digits. Strongly connected blocks are factored apart, and no fill arises between them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::{AddAssign, Div, Mul, Range};

use super::chain::Matrix;
use crate::budget::{Budget, StopReason};

/// The most entries of the factors.
const MAX_FILL: usize = 40_000_000;
/// What ordering costs for each entry, in multiplications.
const ORDERING_COST: f64 = 100.0;

/// A real or a complex number.
pub trait Scalar:
    Copy + From<f64> + AddAssign + Mul<Output = Self> + Div<Output = Self> + Mul<f64, Output = Self>
{
}
impl Scalar for f64 {}
impl Scalar for num_complex::Complex64 {}

/// The order of elimination and the shape of the factors. Within it, states go by their positions.
pub struct Elimination {
    /// The state at each position. No move leads to an earlier block.
    order: Vec<usize>,
    blocks: Vec<Range<usize>>,
    /// The moves within a block, and those that leave it.
    inner: Matrix,
    outer: Matrix,
    /// For each row: where its entries begin, and where those after the diagonal do.
    starts: Vec<(usize, usize)>,
    columns: Vec<u32>,
    /// The multiplications of one factorisation.
    pub work: f64,
}

pub struct Factors<'a, S> {
    shape: &'a Elimination,
    values: Vec<S>,
    /// The reciprocal of each pivot.
    dwells: Vec<S>,
}

impl Elimination {
    /// `None` if it would take more than `max_work` multiplications.
    pub fn new(
        matrix: &Matrix,
        max_work: f64,
        budget: &Budget,
    ) -> Result<Option<Elimination>, StopReason> {
        let (mut order, blocks) = components(matrix);
        let mut position = vec![0; order.len()];
        order.iter().enumerate().for_each(|(at, &state)| position[state] = at);
        for block in blocks.iter().filter(|block| block.len() > 4) {
            budget.check()?;
            let entries: usize =
                order[block.clone()].iter().map(|&s| matrix.columns(s).len()).sum();
            if entries as f64 * ORDERING_COST > max_work {
                return Ok(None);
            }
            reorder(matrix, &mut order[block.clone()], block, &position);
            block.clone().for_each(|at| position[order[at]] = at);
        }
        let ends: Vec<usize> = blocks.iter().flat_map(|b| b.clone().map(|_| b.end)).collect();
        let part = |within: bool| {
            Matrix::build(order.len(), |at, row| {
                let moves = matrix.exits(order[at]).map(|(to, rate)| (position[to] as u32, rate));
                row.extend(moves.filter(|&(to, _)| ((to as usize) < ends[at]) == within));
            })
        };
        let (inner, outer) = (part(true), part(false));
        let mut shape = Elimination {
            order,
            blocks,
            inner,
            outer,
            starts: Vec::new(),
            columns: Vec::new(),
            work: 0.0,
        };
        Ok(shape.find_fill(max_work, budget)?.then_some(shape))
    }

    /// The entries that one solution visits.
    pub fn size(&self) -> usize {
        self.columns.len() + self.outer.entries() + self.order.len()
    }

    /// Of a solution with no shift, to first order: each row is rounded once for each of its
    /// entries, and a result answers twice to every row.
    pub fn relative_error(&self) -> f64 {
        4.0 * (self.size() + 4 * self.order.len()) as f64 * f64::EPSILON
    }

    pub fn factor<S: Scalar>(&self, shift: S) -> Factors<'_, S> {
        let (zero, size) = (S::from(0.0), self.order.len());
        let (mut values, mut dwells) =
            (Vec::with_capacity(self.columns.len()), Vec::with_capacity(size));
        let (mut row, mut leaks) = (vec![zero; size], Vec::with_capacity(size));
        for at in 0..size {
            self.inner.row(at).for_each(|(to, rate)| row[to] = S::from(rate));
            let mut leak = shift;
            leak += S::from(self.outer.exit_rate(at));
            for &through in &self.columns[self.lower(at)] {
                let (through, upper) = (through as usize, self.upper(through as usize));
                let share = std::mem::replace(&mut row[through], zero) * dwells[through];
                leak += share * leaks[through];
                for (&to, &rate) in self.columns[upper.clone()].iter().zip(&values[upper]) {
                    row[to as usize] += share * rate;
                }
                values.push(share);
            }
            // What comes back to the state itself has not left it.
            row[at] = zero;
            let mut pivot = leak;
            for &to in &self.columns[self.upper(at)] {
                let rate = std::mem::replace(&mut row[to as usize], zero);
                pivot += rate;
                values.push(rate);
            }
            leaks.push(leak);
            dwells.push(S::from(1.0) / pivot);
        }
        Factors { shape: self, values, dwells }
    }

    fn lower(&self, row: usize) -> Range<usize> {
        self.starts[row].0..self.starts[row].1
    }

    fn upper(&self, row: usize) -> Range<usize> {
        self.starts[row].1..self.starts.get(row + 1).map_or(self.columns.len(), |next| next.0)
    }

    /// False if the factors would be too costly.
    fn find_fill(&mut self, max_work: f64, budget: &Budget) -> Result<bool, StopReason> {
        let mut seen_in = vec![usize::MAX; self.order.len()];
        let (mut pending, mut lower, mut upper) = (BinaryHeap::new(), Vec::new(), Vec::new());
        for at in 0..self.order.len() {
            seen_in[at] = at;
            let mut arrivals = self.inner.columns(at);
            loop {
                for &to in arrivals {
                    if std::mem::replace(&mut seen_in[to as usize], at) != at {
                        if (to as usize) < at { pending.push(Reverse(to)) } else { upper.push(to) }
                    }
                }
                let Some(Reverse(through)) = pending.pop() else { break };
                lower.push(through);
                arrivals = &self.columns[self.upper(through as usize)];
                self.work += arrivals.len() as f64;
            }
            self.starts.push((self.columns.len(), self.columns.len() + lower.len()));
            self.columns.extend(lower.drain(..).chain(upper.drain(..)));
            if self.work > max_work || self.columns.len() > MAX_FILL {
                return Ok(false);
            }
            if at % 1024 == 0 {
                budget.check()?;
            }
        }
        Ok(true)
    }
}

impl<S: Scalar> Factors<'_, S> {
    /// The row vector `x` with `x (shift - Q) = start`.
    pub fn forward(&self, start: &[f64]) -> Vec<S> {
        let mut x: Vec<S> = self.shape.order.iter().map(|&state| S::from(start[state])).collect();
        self.shape.blocks.iter().for_each(|block| self.pass_through(block, &mut x));
        self.by_state(&x)
    }

    fn pass_through(&self, block: &Range<usize>, x: &mut [S]) {
        for at in block.clone() {
            x[at] = x[at] * self.dwells[at];
            self.scatter(self.shape.upper(at), x[at], x);
        }
        self.return_through(block, x);
    }

    fn return_through(&self, block: &Range<usize>, x: &mut [S]) {
        for at in block.clone().rev() {
            let mass = x[at];
            self.scatter(self.shape.lower(at), mass, x);
            self.shape.outer.row(at).for_each(|(to, rate)| x[to] += mass * rate);
        }
    }

    fn scatter(&self, entries: Range<usize>, mass: S, x: &mut [S]) {
        for (&to, &value) in self.shape.columns[entries.clone()].iter().zip(&self.values[entries]) {
            x[to as usize] += mass * value;
        }
    }

    fn by_state(&self, by_position: &[S]) -> Vec<S> {
        let mut by_state = by_position.to_vec();
        self.shape.order.iter().zip(by_position).for_each(|(&state, &x)| by_state[state] = x);
        by_state
    }
}

impl Factors<'_, f64> {
    /// The column vector `x` with `(shift - Q) x = right`.
    pub fn backward(&self, right: &[f64]) -> Vec<f64> {
        let shape = self.shape;
        let gather = |entries: Range<usize>, x: &[f64]| -> f64 {
            entries.map(|entry| self.values[entry] * x[shape.columns[entry] as usize]).sum()
        };
        let mut x: Vec<f64> = shape.order.iter().map(|&state| right[state]).collect();
        for block in shape.blocks.iter().rev() {
            for at in block.clone() {
                let outside: f64 = shape.outer.row(at).map(|(to, rate)| rate * x[to]).sum();
                x[at] += outside + gather(shape.lower(at), &x);
            }
            for at in block.clone().rev() {
                x[at] = (x[at] + gather(shape.upper(at), &x)) * self.dwells[at];
            }
        }
        self.by_state(&x)
    }

    /// With no shift: the mean time that is spent in each state, and its share of the long run.
    /// Every state must be reachable from `start`.
    pub fn settle(&self, start: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let shape = self.shape;
        let mut x: Vec<f64> = shape.order.iter().map(|&state| start[state]).collect();
        let mut shares = vec![0.0; x.len()];
        for block in &shape.blocks {
            if block.clone().any(|at| !shape.outer.columns(at).is_empty()) {
                self.pass_through(block, &mut x);
                // An overflow must not pass for a time that is truly infinite.
                x[block.clone()].iter_mut().filter(|x| x.is_infinite()).for_each(|x| *x = f64::NAN);
                continue;
            }
            let arrived: f64 = x[block.clone()].iter().sum();
            shares[block.end - 1] = 1.0;
            self.return_through(block, &mut shares);
            let total: f64 = shares[block.clone()].iter().sum();
            shares[block.clone()].iter_mut().for_each(|share| *share = *share / total * arrived);
            x[block.clone()].fill(f64::INFINITY);
        }
        (self.by_state(&x), self.by_state(&shares))
    }
}

/// Sorts the states of one block by approximate minimum degree.
fn reorder(matrix: &Matrix, states: &mut [usize], block: &Range<usize>, position: &[usize]) {
    let (mut starts, mut columns) = (vec![0], Vec::new());
    for &state in &*states {
        let (start, targets) = (columns.len(), matrix.exits(state).map(|(to, _)| position[to]));
        columns.extend(targets.filter(|at| block.contains(at)).map(|at| (at - block.start) as i64));
        columns[start..].sort_unstable();
        starts.push(columns.len() as i64);
    }
    // Any order is right, so where none is found the present one stays.
    if let Ok((picks, ..)) =
        amd::order(states.len() as i64, &starts, &columns, &amd::Control::default())
    {
        let sorted: Vec<usize> = picks.iter().map(|&pick| states[pick as usize]).collect();
        states.copy_from_slice(&sorted);
    }
}

/// The strongly connected components by Tarjan's method, each before those that it leads to.
fn components(matrix: &Matrix) -> (Vec<usize>, Vec<Range<usize>>) {
    const DONE: usize = usize::MAX;
    let size = matrix.size();
    let (mut order, mut blocks, mut free) = (vec![0; size], Vec::new(), size);
    // 0 for a state not yet seen; else the least height on `open` that it is known to reach.
    let (mut low, mut open) = (vec![0; size], Vec::new());
    let mut path: Vec<(usize, usize, usize)> = Vec::new();
    for root in 0..size {
        let mut entering = Some(root).filter(|&root| low[root] == 0);
        loop {
            if let Some(state) = entering.take() {
                open.push(state);
                low[state] = open.len();
                path.push((state, 0, open.len()));
            }
            let Some((state, next, height)) = path.last_mut() else { break };
            match matrix.columns(*state).get(*next).map(|&to| to as usize) {
                Some(to) if low[to] == 0 => entering = Some(to),
                Some(to) => (low[*state], *next) = (low[*state].min(low[to]), *next + 1),
                None => {
                    if low[*state] == *height {
                        let block = free - (open.len() + 1 - *height)..free;
                        for (at, member) in block.clone().zip(open.drain(*height - 1..)) {
                            (order[at], low[member]) = (member, DONE);
                        }
                        free = block.start;
                        blocks.push(block);
                    }
                    path.pop();
                }
            }
        }
    }
    blocks.reverse();
    (order, blocks)
}
