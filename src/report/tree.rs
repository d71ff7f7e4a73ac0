//! The fault tree of one property, built from its cut sets.
//!
//! Without its undeveloped event, the tree is true of exactly the supersets of the sets that have a
//! witness. The undeveloped event stands for every set that has no class.

use super::words;
use crate::evidence::{Class, Finding};
use crate::faults::{FaultId, FaultModel, FaultSet};
use crate::model::{Map, Set};

pub struct FaultTree {
    /// The inputs of the top OR gate, the smallest cut sets first.
    pub branches: Vec<Event>,
    /// Why the tree is incomplete, if it is.
    pub undeveloped: Option<Gap>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    Basic(FaultId),
    /// The property fails without faults.
    Certain,
    Gate {
        at_least: usize,
        inputs: Vec<Event>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gap {
    /// Every set of up to this many faults has a class, and some larger one has none.
    Beyond(usize),
    /// A set that was asked about has no class.
    Unknown,
}

impl FaultTree {
    pub fn of(model: &FaultModel, finding: &Finding, order: Option<usize>) -> FaultTree {
        let undeveloped = match order {
            _ if has_every_class(model, finding) => None,
            Some(most) if finding.is_complete(model.faults.len(), order) => Some(Gap::Beyond(most)),
            _ => Some(Gap::Unknown),
        };
        let sets: Vec<&FaultSet> = finding.witnesses.iter().map(|run| &run.faults).collect();
        FaultTree { branches: factor(&sets), undeveloped }
    }

    /// How far the tree, and so the list of cut sets, is complete.
    pub fn completeness(&self) -> String {
        match self.undeveloped {
            None => "complete: no cut set of any size is missing".into(),
            Some(Gap::Beyond(order)) => format!(
                "incomplete: no cut set of up to {} is missing, but larger ones may be",
                words::count(order, "fault")
            ),
            Some(Gap::Unknown) => {
                "incomplete: some fault sets are unknown, so cut sets may be missing".into()
            }
        }
    }
}

impl Gap {
    /// The undeveloped event's label.
    pub fn label(self) -> String {
        match self {
            Gap::Beyond(order) => {
                format!("Some sets of more than {}", words::count(order, "fault"))
            }
            Gap::Unknown => "Fault sets that are unknown".into(),
        }
    }
}

impl Event {
    /// A gate with one input is that input.
    fn gate(at_least: usize, mut inputs: Vec<Event>) -> Event {
        match inputs.len() {
            0 => Event::Certain,
            1 => inputs.remove(0),
            _ => Event::Gate { at_least, inputs },
        }
    }
}

/// Whether every set of faults, of any size, is tolerated or non-tolerated.
fn has_every_class(model: &FaultModel, finding: &Finding) -> bool {
    // One set that no further fault can join mostly shows a gap, and spares the start of a solver.
    let grow = |set: FaultSet, fault| match finding.class(&set.with(fault)) {
        Class::NonTolerated(_) => set,
        _ => set.with(fault),
    };
    let large = model.all_faults().iter().fold(FaultSet::default(), grow);
    !matches!(finding.class(&large), Class::Unknown(_))
        && finding.is_complete(model.faults.len(), None)
}

/// Faults that can replace each other in every cut set share an OR gate, and all the sets of k out
/// of some n faults become one voting gate. No set may contain another.
fn factor(sets: &[&FaultSet]) -> Vec<Event> {
    let mut partners: Map<FaultId, Vec<FaultSet>> = Map::default();
    for set in sets.iter().filter(|set| set.len() > 1) {
        set.iter().for_each(|fault| partners.entry(fault).or_default().push(set.without(fault)));
    }
    partners.sort_keys();
    let mut alike: Map<Vec<FaultSet>, Vec<FaultId>> = Map::default();
    for (fault, mut partners) in partners {
        partners.sort();
        alike.entry(partners).or_default().push(fault);
    }
    let group: Map<FaultId, &[FaultId]> =
        alike.values().flat_map(|group| group.iter().map(|&fault| (fault, &group[..]))).collect();
    let leader = |fault| group.get(&fault).map_or(fault, |group| group[0]);
    let any_like = |leader: FaultId| match group.get(&leader) {
        Some(group) => Event::gate(1, group.iter().copied().map(Event::Basic).collect()),
        None => Event::Basic(leader),
    };

    let patterns: Set<FaultSet> = sets.iter().map(|set| set.iter().map(leader).collect()).collect();
    let mut voted: Set<FaultSet> = Set::default();
    let mut branches = Vec::new();
    for pattern in &patterns {
        if voted.contains(pattern) {
            continue;
        }
        let (voters, covered) = vote(pattern, &patterns, &voted);
        voted.extend(covered);
        branches.push(Event::gate(pattern.len(), voters.iter().map(any_like).collect()));
    }
    branches
}

/// Adds faults to `pattern` while every subset of its size is a pattern that is not yet `taken`.
/// Gives those faults, and the subsets.
fn vote(
    pattern: &FaultSet,
    patterns: &Set<FaultSet>,
    taken: &Set<FaultSet>,
) -> (FaultSet, Set<FaultSet>) {
    let (mut voters, mut covered) = (pattern.clone(), Set::from_iter([pattern.clone()]));
    let Some(last) = pattern.iter().last().filter(|_| pattern.len() > 1) else {
        return (voters, covered);
    };
    let stem = pattern.without(last);
    for sibling in patterns.iter().filter(|other| other.len() == pattern.len()) {
        let newcomer = sibling.iter().find(|&fault| !voters.contains(fault));
        let Some(newcomer) = newcomer.filter(|_| stem.is_subset(sibling)) else { continue };
        let swapped = |set: &FaultSet| -> Vec<FaultSet> {
            set.iter().map(|fault| set.without(fault).with(newcomer)).collect()
        };
        let needed: Vec<FaultSet> = covered.iter().flat_map(swapped).collect();
        if needed.iter().all(|set| patterns.contains(set) && !taken.contains(set)) {
            voters = voters.with(newcomer);
            covered.extend(needed);
        }
    }
    (voters, covered)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn set(bits: usize) -> FaultSet {
        (0..8).filter(|i| bits >> i & 1 == 1).map(FaultId).collect()
    }

    fn occurs(event: &Event, present: &FaultSet) -> bool {
        match event {
            Event::Basic(fault) => present.contains(*fault),
            Event::Certain => true,
            Event::Gate { at_least, inputs } => {
                inputs.iter().filter(|input| occurs(input, present)).count() >= *at_least
            }
        }
    }

    #[test]
    fn factoring_keeps_the_meaning() {
        let mut random = fastrand::Rng::with_seed(8);
        for _ in 0..300 {
            let (size, density) = (random.usize(1..4), random.f64());
            let mut sets: Vec<FaultSet> = Vec::new();
            let mut candidates: Vec<FaultSet> = (0..64).map(set).collect();
            candidates.sort();
            for candidate in candidates.into_iter().filter(|set| set.len() >= size) {
                if random.f64() < density && !sets.iter().any(|set| set.is_subset(&candidate)) {
                    sets.push(candidate);
                }
            }
            let branches = factor(&Vec::from_iter(&sets));
            for present in (0..64).map(set) {
                let expected = sets.iter().any(|set| set.is_subset(&present));
                assert_eq!(branches.iter().any(|b| occurs(b, &present)), expected, "{sets:?}");
            }
        }
    }

    #[test]
    fn redundancy_is_drawn_as_an_engineer_would() {
        let basics = |faults: &[usize]| faults.iter().map(|&i| Event::Basic(FaultId(i))).collect();
        let two_of_three = factor(&[&set(0b011), &set(0b101), &set(0b110)]);
        assert_eq!(two_of_three, [Event::gate(2, basics(&[0, 1, 2]))]);
        let two_lines = factor(&[&set(0b0101), &set(0b1001), &set(0b0110), &set(0b1010)]);
        let lines = vec![Event::gate(1, basics(&[0, 1])), Event::gate(1, basics(&[2, 3]))];
        assert_eq!(two_lines, [Event::gate(2, lines)]);
        assert_eq!(factor(&[&set(0)]), [Event::Certain]);
    }
}
