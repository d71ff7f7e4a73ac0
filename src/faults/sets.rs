//! Sets of faults, and the families of them that one proof covers.

use std::cmp::Ordering;

use crate::model::Term;

/// A fault's place in the fault file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FaultId(pub usize);

/// Sets order by size, and then as their members do in the fault file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct FaultSet(Vec<FaultId>);

/// The sets that lie within `among`, have at most `at_most` members, and contain none of `excluding`.
/// With a set, a region holds all its subsets.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region {
    pub among: FaultSet,
    pub at_most: Option<usize>,
    pub excluding: Vec<FaultSet>,
}

impl FaultSet {
    /// The first `count` faults.
    pub fn all(count: usize) -> FaultSet {
        (0..count).map(FaultId).collect()
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = FaultId> + Clone + '_ {
        self.0.iter().copied()
    }

    pub fn contains(&self, fault: FaultId) -> bool {
        self.0.binary_search(&fault).is_ok()
    }

    pub fn is_subset(&self, other: &FaultSet) -> bool {
        self.len() <= other.len() && self.iter().all(|fault| other.contains(fault))
    }

    pub fn with(&self, fault: FaultId) -> FaultSet {
        self.iter().chain([fault]).collect()
    }

    pub fn without(&self, fault: FaultId) -> FaultSet {
        FaultSet(self.iter().filter(|&member| member != fault).collect())
    }

    /// The single members and then, from order 2 on, the pairs.
    pub fn singles_and_pairs(&self, order: Option<usize>) -> Vec<FaultSet> {
        let order = order.unwrap_or(2);
        let mut sets: Vec<FaultSet> = Vec::new();
        if order >= 1 {
            sets.extend(self.iter().map(|fault| FaultSet(vec![fault])));
        }
        if order >= 2 {
            for (i, first) in self.iter().enumerate() {
                sets.extend(self.iter().skip(i + 1).map(|second| FaultSet(vec![first, second])));
            }
        }
        sets
    }
}

impl FromIterator<FaultId> for FaultSet {
    fn from_iter<I: IntoIterator<Item = FaultId>>(faults: I) -> Self {
        let mut faults: Vec<FaultId> = faults.into_iter().collect();
        faults.sort_unstable();
        faults.dedup();
        FaultSet(faults)
    }
}

impl Ord for FaultSet {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.len(), &self.0).cmp(&(other.len(), &other.0))
    }
}

impl PartialOrd for FaultSet {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Region {
    /// One set and its subsets.
    pub fn subsets_of(set: FaultSet) -> Region {
        Region { among: set, at_most: None, excluding: Vec::new() }
    }

    pub fn contains(&self, set: &FaultSet) -> bool {
        self.at_most.is_none_or(|most| set.len() <= most)
            && set.is_subset(&self.among)
            && !self.excluding.iter().any(|excluded| excluded.is_subset(set))
    }

    /// That the members of `among` for which `present` holds form a set of this region.
    pub fn formula(&self, present: impl Fn(FaultId) -> Term) -> Vec<Term> {
        let inside = self.excluding.iter().filter(|set| set.is_subset(&self.among));
        let mut parts: Vec<Term> = inside.map(|set| !Term::all(set.iter().map(&present))).collect();
        if let Some(most) = self.at_most.filter(|&most| most < self.among.len()) {
            // `reached[n]`: at least n of the faults so far are present.
            let mut reached = vec![Term::bool(false); most + 2];
            reached[0] = Term::bool(true);
            for fault in self.among.iter().map(&present) {
                for n in (1..most + 2).rev() {
                    reached[n] = reached[n] | (reached[n - 1] & fault);
                }
            }
            parts.push(!reached[most + 1]);
        }
        parts
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_formula_holds_of_exactly_the_sets_in_the_region() {
        let set =
            |bits: usize| (0..5).filter(|i| bits >> i & 1 == 1).map(FaultId).collect::<FaultSet>();
        for at_most in [None, Some(0), Some(1), Some(2), Some(4), Some(9)] {
            let region = Region { among: set(31), at_most, excluding: vec![set(4), set(3)] };
            for candidate in (0..32).map(set) {
                let formula = region.formula(|fault| Term::bool(candidate.contains(fault)));
                assert_eq!(Term::all(formula).is_true(), region.contains(&candidate));
            }
        }
    }
}
