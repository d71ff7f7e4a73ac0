//! Deals the fault sets out to shares that run apart.
//!
//! The faults fall into groups, so a set of k faults lies within some k groups. Each choice of k
//! groups is one joint search, and the shares take those in turn.

use std::str::FromStr;

use crate::faults::{FaultSet, Region};

/// Share `index` of `count`, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub index: usize,
    pub count: usize,
}

impl Shard {
    pub const WHOLE: Shard = Shard { index: 1, count: 1 };

    /// This share's part of the sets of up to `order` of `faults` faults. Where the order leaves
    /// nothing to split, the one search goes to the share whose `turn` it is.
    pub fn regions(self, faults: usize, order: Option<usize>, turn: usize) -> Vec<Region> {
        let picks = order.unwrap_or(faults).min(faults);
        let mut groups = picks;
        while groups < faults && picks > 0 && choices(groups, picks).len() < self.count {
            groups += 1;
        }
        let all = FaultSet::all(faults);
        let region = |chosen: Vec<usize>| Region {
            among: all
                .iter()
                .filter(|fault| groups > 0 && chosen.contains(&(fault.0 * groups / faults)))
                .collect(),
            at_most: order,
            excluding: Vec::new(),
        };
        let mine = |task: &usize| (task + turn) % self.count + 1 == self.index;
        choices(groups, picks)
            .into_iter()
            .enumerate()
            .filter(|(task, _)| mine(task))
            .map(|(_, chosen)| region(chosen))
            .collect()
    }
}

/// Every way to choose `picks` of the numbers below `from`.
fn choices(from: usize, picks: usize) -> Vec<Vec<usize>> {
    let mut ways = vec![Vec::new()];
    for left in (0..picks).rev() {
        let extend = |way: Vec<usize>| {
            let first = way.last().map_or(0, |last| last + 1);
            (first..from - left).map(move |next| [&way[..], &[next]].concat())
        };
        ways = ways.into_iter().flat_map(extend).collect();
    }
    ways
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Shard, Self::Err> {
        let numbers = text
            .split_once('/')
            .and_then(|(i, n)| i.trim().parse().ok().zip(n.trim().parse().ok()));
        match numbers {
            Some((index, count)) if 1 <= index && index <= count && count <= 10_000 => {
                Ok(Shard { index, count })
            }
            _ => Err("write I/N, with I from 1 to N and N at most 10000, as in 2/8"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shares_together_hold_every_set() {
        for (faults, order, count) in [
            (7, Some(2), 1),
            (7, Some(2), 4),
            (3, Some(2), 9),
            (7, Some(1), 3),
            (6, Some(3), 5),
            (5, None, 2),
            (0, Some(2), 2),
            (4, Some(0), 2),
        ] {
            let regions: Vec<Region> = (1..=count)
                .flat_map(|index| Shard { index, count }.regions(faults, order, 1))
                .collect();
            for bits in 0..1usize << faults {
                let set: FaultSet =
                    FaultSet::all(faults).iter().filter(|fault| bits >> fault.0 & 1 == 1).collect();
                let held = regions.iter().any(|region| region.contains(&set));
                assert_eq!(
                    held,
                    order.is_none_or(|order| set.len() <= order),
                    "{set:?} of {faults} in {count}"
                );
            }
        }
    }
}
