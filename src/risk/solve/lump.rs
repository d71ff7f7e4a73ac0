//! Merges the states that no figure can tell apart.
//!
//! Blocks are split until all members of each have the same rate into every other block. Rates are
//! compared bit for bit: a merge that rounding hides is missed, and none is made up.

use super::Chain;
use super::uniformise::passes;
use crate::model::Set;
use crate::risk::explore::merge_equal;

/// The most entries that are visited. Past it the chain stays as it is.
const MAX_WORK: usize = 3_000_000;

/// With fewer jumps than this, following the chain is quicker than the search for blocks.
const FEW_JUMPS: f64 = 5000.0;

impl Chain {
    pub fn repays_lumping(&self, time: f64) -> bool {
        self.size() < 500 || passes(self.discrete, self.matrix().fastest_exit(), time) > FEW_JUMPS
    }

    pub fn lumped(self) -> Chain {
        let size: usize = self.kernels.iter().map(|k| k.matrix.entries() + self.size()).sum();
        let rounds = MAX_WORK / size;
        if rounds < 10 {
            return self;
        }
        let (mut block, mut members) = self.partition(|state, key| {
            key.push(u64::from(self.labels[state]));
            let rewards = self.kernels.iter().flat_map(|kernel| &kernel.rewards);
            key.extend(rewards.map(|reward| reward[state].to_bits()));
        });
        let mut row = Vec::new();
        for _ in 0..rounds {
            let (finer, finer_members) = self.partition(|state, key| {
                key.push(u64::from(block[state]));
                for kernel in &self.kernels {
                    row.clear();
                    row.extend(kernel.matrix.row(state).map(|(to, value)| (block[to], value)));
                    row.retain(|&(to, _)| to != block[state]);
                    merge_equal(&mut row);
                    key.push(row.len() as u64);
                    key.extend(row.iter().flat_map(|&(to, sum)| [u64::from(to), sum.to_bits()]));
                }
            });
            if finer_members.len() == members.len() {
                return self.quotient(&block, &members);
            }
            if finer_members.len() == self.size() {
                break;
            }
            (block, members) = (finer, finer_members);
        }
        self
    }

    /// Each state's block, and each block's first member. `describe` writes what members share.
    fn partition(&self, mut describe: impl FnMut(usize, &mut Vec<u64>)) -> (Vec<u32>, Vec<usize>) {
        let (mut keys, mut members) = (Set::<Vec<u64>>::default(), Vec::new());
        let mut key = Vec::new();
        let block = (0..self.size()).map(|state| {
            key.clear();
            describe(state, &mut key);
            keys.get_index_of(&key).unwrap_or_else(|| {
                members.push(state);
                keys.insert_full(key.clone()).0
            }) as u32
        });
        (block.collect(), members)
    }
}
