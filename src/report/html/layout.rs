//! Lays out a directed graph in columns, from left to right.
//!
//! Every link joins neighbouring columns: an edge that skips columns passes through a waypoint in
//! each, which it shares with the other edges of its source. So a drawing can be cut between any two.

use crate::model::Map;

/// A box or a waypoint. The boxes come first, in the order in which they were given.
pub struct Slot {
    pub column: usize,
    pub centre: f64,
    pub height: f64,
}

pub struct Link {
    pub left: usize,
    pub right: usize,
    /// The box at the left end of the edges that run along this link, and those at their right ends.
    pub first: usize,
    pub last: Vec<usize>,
    /// The edges close a cycle, and flow from right to left.
    pub backward: bool,
}

pub struct Layout {
    pub slots: Vec<Slot>,
    pub links: Vec<Link>,
}

const SPACING: f64 = 14.0;

impl Layout {
    /// `successors[a]` lists each `b` with an edge from `a`.
    pub fn new(heights: &[f64], successors: &[Vec<usize>]) -> Layout {
        let order = flow_order(successors);
        let mut rank = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &node)| rank[node] = place);
        let mut rightwards = vec![Vec::new(); order.len()];
        for (a, b) in (0..order.len()).flat_map(|a| successors[a].iter().map(move |&b| (a, b))) {
            match rank[a] < rank[b] {
                true => rightwards[a].push((b, false)),
                false => rightwards[b].push((a, true)),
            }
        }
        let columns = columns(&order, &rightwards);
        let slot = |(&height, &column)| Slot { column, centre: 0.0, height };
        let mut layout =
            Layout { slots: heights.iter().zip(&columns).map(slot).collect(), links: Vec::new() };
        for (first, edges) in rightwards.iter().enumerate() {
            layout.route(first, edges);
        }
        layout.arrange();
        layout
    }

    fn route(&mut self, first: usize, edges: &[(usize, bool)]) {
        let mut trunk: Map<(usize, bool), usize> = Map::default();
        for &(last, backward) in edges {
            let mut left = first;
            for column in self.slots[first].column + 1..self.slots[last].column {
                let link = *trunk.entry((column, backward)).or_insert_with(|| {
                    let right = self.slots.len();
                    self.slots.push(Slot { column, centre: 0.0, height: 0.0 });
                    self.links.push(Link { left, right, first, last: Vec::new(), backward });
                    self.links.len() - 1
                });
                self.links[link].last.push(last);
                left = self.links[link].right;
            }
            self.links.push(Link { left, right: last, first, last: vec![last], backward });
        }
    }

    /// Sweeps to and fro, and moves each slot level with its neighbours in the column just left.
    fn arrange(&mut self) {
        let width = self.slots.iter().map(|slot| slot.column + 1).max().unwrap_or(0);
        let mut columns = vec![Vec::new(); width];
        self.slots.iter().enumerate().for_each(|(index, slot)| columns[slot.column].push(index));
        let mut neighbours = vec![[Vec::new(), Vec::new()]; self.slots.len()];
        for link in &self.links {
            neighbours[link.right][0].push(link.left);
            neighbours[link.left][1].push(link.right);
        }
        for side in [0, 1, 0, 1, 0, 1, 0] {
            for step in 0..width {
                let column = &mut columns[if side == 0 { step } else { width - 1 - step }];
                let wish = |&index: &usize| match &neighbours[index][side][..] {
                    [] => (self.slots[index].centre, index),
                    near => {
                        let sum: f64 = near.iter().map(|&other| self.slots[other].centre).sum();
                        (sum / near.len() as f64, index)
                    }
                };
                let mut wishes: Vec<(f64, usize)> = column.iter().map(wish).collect();
                wishes.sort_by(|a, b| a.0.total_cmp(&b.0));
                *column = wishes.iter().map(|&(_, index)| index).collect();
                self.stack(&wishes);
            }
        }
    }

    /// Places one column's slots in order, without overlap, as near to their wishes as can be.
    fn stack(&mut self, wishes: &[(f64, usize)]) {
        // Slots that touch move as one run: its size, and the sum of the shifts that they wish for.
        let mut runs: Vec<(usize, f64)> = Vec::new();
        let mut top = 0.0;
        for &(wish, index) in wishes {
            let slot = &mut self.slots[index];
            slot.centre = top + slot.height / 2.0;
            top += slot.height + SPACING;
            let (mut size, mut sum) = (1, wish - slot.centre);
            while let Some(above) = runs.pop_if(|run| run.1 / run.0 as f64 > sum / size as f64) {
                (size, sum) = (size + above.0, sum + above.1);
            }
            runs.push((size, sum));
        }
        let shifts =
            runs.iter().flat_map(|&(size, sum)| std::iter::repeat_n(sum / size as f64, size));
        wishes
            .iter()
            .zip(shifts)
            .for_each(|(&(_, index), shift)| self.slots[index].centre += shift);
    }
}

/// An order in which only edges that close a cycle point backwards.
pub fn flow_order(successors: &[Vec<usize>]) -> Vec<usize> {
    let (mut finished, mut seen) = (Vec::new(), vec![false; successors.len()]);
    for root in 0..successors.len() {
        let mut stack = Vec::from_iter((!seen[root]).then_some((root, 0)));
        while let Some((node, next)) = stack.pop() {
            seen[node] = true;
            match successors[node].iter().nth_back(next) {
                None => finished.push(node),
                Some(&child) => {
                    stack.push((node, next + 1));
                    stack.extend((!seen[child]).then_some((child, 0)));
                }
            }
        }
    }
    finished.reverse();
    finished
}

/// Each box stands just right of all that it reads, or, if it reads nothing, just left of its readers.
fn columns(order: &[usize], rightwards: &[Vec<(usize, bool)>]) -> Vec<usize> {
    let mut columns = vec![0; order.len()];
    for &node in order {
        for &(next, _) in &rightwards[node] {
            columns[next] = columns[next].max(columns[node] + 1);
        }
    }
    for &node in order {
        if columns[node] == 0 {
            let readers = rightwards[node].iter().map(|&(next, _)| columns[next]);
            columns[node] = readers.min().map_or(0, |nearest| nearest - 1);
        }
    }
    columns
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_edge_is_drawn_and_nothing_overlaps() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..100 {
            let size = random.usize(1..12);
            let heights: Vec<f64> = (0..size).map(|_| random.u8(20..90).into()).collect();
            let successors: Vec<Vec<usize>> = (0..size)
                .map(|a| (0..size).filter(|&b| a != b && random.u8(..4) == 0).collect())
                .collect();
            let Layout { slots, links } = Layout::new(&heights, &successors);
            let ends = links.iter().filter(|link| link.right < size);
            let mut drawn: Vec<(usize, usize)> = ends
                .map(|l| if l.backward { (l.right, l.first) } else { (l.first, l.right) })
                .collect();
            drawn.sort();
            let edges = (0..size).flat_map(|a| successors[a].iter().map(move |&b| (a, b)));
            assert_eq!(drawn, Vec::from_iter(edges));
            assert!(links.iter().all(|l| slots[l.left].column + 1 == slots[l.right].column));
            for (i, a) in slots.iter().enumerate() {
                for b in slots[..i].iter().filter(|b| b.column == a.column) {
                    assert!((a.centre - b.centre).abs() > (a.height + b.height) / 2.0);
                }
            }
        }
    }
}
