//! All that is known about one property, and the classes that follow from it.

use std::sync::Arc;

use super::{Argument, Cover, Rule, Witness};
use crate::budget::{Budget, StopReason};
use crate::faults::{FaultId, FaultModel, FaultSet, Region};
use crate::model::{ClaimKind, Condition, Sort, Term, Trace};
use crate::solver::Solver;

#[derive(Clone, Debug)]
pub struct Finding {
    pub property: Condition,
    /// Whether its fault sets were asked about. If not, only the empty set is.
    pub classified: bool,
    /// Each has this property in its goal.
    pub covers: Vec<Arc<Cover>>,
    /// In the order of their sets, none of which contains another. That of the empty set is a
    /// counterexample without faults.
    pub witnesses: Vec<Witness>,
    /// Why particular sets, and so their supersets, are undecided.
    pub open: Vec<Open>,
    /// Why any other set is.
    pub stopped: Option<String>,
    /// Runs of cut sets with their faults in a given order. Each rules out a [`Precedence`].
    pub sequences: Vec<Witness>,
}

#[derive(Clone, Debug)]
pub struct Open {
    pub faults: FaultSet,
    pub reason: String,
    /// A run that fails only if a node without a body behaves as in it.
    pub abstract_run: Option<Trace>,
}

#[derive(Clone, Copy, Debug)]
pub enum Class<'a> {
    Tolerated(&'a Cover),
    /// The witness is that of the set or of a subset.
    NonTolerated(&'a Witness),
    Unknown(&'a str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Compositional,
    Monolithic,
    Trace,
    Implied,
}

/// What a cut set needs of the order of two of its faults, to break the property.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precedence {
    /// The first must begin before the second.
    Before,
    /// The first must begin no later than the second.
    NoLater,
    /// A run shows that the first may begin after the second.
    Free,
    Unknown,
}

impl Class<'_> {
    /// As `--json` and the certificate spell it.
    pub fn name(&self) -> &'static str {
        match self {
            Class::Tolerated(_) => "tolerated",
            Class::NonTolerated(_) => "non-tolerated",
            Class::Unknown(_) => "unknown",
        }
    }

    /// How the class of `set` was shown.
    pub fn method(&self, set: &FaultSet) -> Option<Method> {
        Some(match self {
            Class::Tolerated(Cover { argument: Argument::Compositional(_), .. }) => {
                Method::Compositional
            }
            Class::Tolerated(_) => Method::Monolithic,
            Class::NonTolerated(witness) if witness.faults == *set => Method::Trace,
            Class::NonTolerated(_) => Method::Implied,
            Class::Unknown(_) => return None,
        })
    }
}

impl Method {
    pub fn name(self) -> &'static str {
        match self {
            Method::Compositional => "compositional",
            Method::Monolithic => "monolithic",
            Method::Trace => "trace",
            Method::Implied => "implied",
        }
    }
}

impl Finding {
    pub fn new(property: Condition, classified: bool) -> Finding {
        let (covers, witnesses, open, sequences) = Default::default();
        Finding { property, classified, covers, witnesses, open, stopped: None, sequences }
    }

    /// Keeps a witness unless a subset already has one, and drops those of its supersets.
    pub fn add_witness(&mut self, witness: Witness) {
        if self.witnesses.iter().any(|known| known.faults.is_subset(&witness.faults)) {
            return;
        }
        self.witnesses.retain(|known| !witness.faults.is_subset(&known.faults));
        let place = self.witnesses.partition_point(|known| known.faults < witness.faults);
        self.witnesses.insert(place, witness);
    }

    pub fn class(&self, set: &FaultSet) -> Class<'_> {
        if let Some(witness) = self.witnesses.iter().find(|witness| witness.faults.is_subset(set)) {
            return Class::NonTolerated(witness);
        }
        if let Some(cover) =
            self.covers_by(Rule::Lasting).find(|cover| cover.scope.region.contains(set))
        {
            return Class::Tolerated(cover);
        }
        let reason = self.why_open(set).map(|open| open.reason.as_str());
        Class::Unknown(reason.or(self.stopped.as_deref()).unwrap_or("it was not analysed"))
    }

    pub fn why_open(&self, set: &FaultSet) -> Option<&Open> {
        self.open
            .iter()
            .filter(|open| open.faults.is_subset(set))
            .max_by_key(|open| open.faults.len())
    }

    /// The class of the empty set.
    pub fn nominal(&self) -> Class<'_> {
        self.class(&FaultSet::default())
    }

    /// The counterexample without faults. As in Kind 2, it may rest on a node without a body.
    pub fn counterexample(&self) -> Option<&Trace> {
        match self.nominal() {
            Class::Tolerated(_) => None,
            Class::NonTolerated(witness) => Some(&witness.trace),
            Class::Unknown(_) => self.why_open(&FaultSet::default())?.abstract_run.as_ref(),
        }
    }

    /// Whether the property holds without faults. A reachability property holds when it has a run.
    pub fn verdict(&self) -> Option<bool> {
        let always = match self.nominal() {
            Class::Tolerated(_) => true,
            _ => self.counterexample().map(|_| false)?,
        };
        Some(always != (self.property.kind == ClaimKind::Reachable))
    }

    pub fn verdict_name(&self) -> &'static str {
        self.verdict().map_or("unknown", |holds| if holds { "valid" } else { "invalid" })
    }

    pub fn covers_by(&self, rule: Rule) -> impl Iterator<Item = &Cover> {
        self.covers.iter().map(Arc::as_ref).filter(move |cover| cover.scope.rule == rule)
    }

    pub fn regions(&self, rule: Rule) -> Vec<Region> {
        self.covers_by(rule).map(|cover| cover.scope.region.clone()).collect()
    }

    /// Whether all proper subsets of a non-tolerated set are tolerated.
    pub fn is_minimal(&self, set: &FaultSet) -> bool {
        set.iter().all(|fault| matches!(self.class(&set.without(fault)), Class::Tolerated(_)))
    }

    /// The witnesses of the minimal cut sets.
    pub fn cut_sets(&self) -> impl Iterator<Item = &Witness> {
        self.witnesses.iter().filter(|witness| self.is_minimal(&witness.faults))
    }

    /// Whether every set of the first `faults` faults, up to `order` members, has a class.
    pub fn is_complete(&self, faults: usize, order: Option<usize>) -> bool {
        let all = Region { among: FaultSet::all(faults), at_most: order, excluding: Vec::new() };
        let budget = Budget::unlimited().at_most(std::time::Duration::from_secs(10));
        matches!(self.undecided(&all, &budget), Ok(None))
    }

    /// A set of `within` that has no class, although its proper subsets are all tolerated.
    pub fn undecided(
        &self,
        within: &Region,
        budget: &Budget,
    ) -> Result<Option<FaultSet>, StopReason> {
        let unknown =
            |set: &FaultSet| within.contains(set) && matches!(self.class(set), Class::Unknown(_));
        let settled = |set: &FaultSet| {
            !within.contains(set) || matches!(self.class(set), Class::NonTolerated(_))
        };
        let most = |region: &Region| region.at_most.unwrap_or(usize::MAX).min(region.among.len());
        let regions = self.regions(Rule::Lasting);
        let covers_all = |r: &Region| {
            within.among.is_subset(&r.among)
                && most(within) <= most(r)
                && r.excluding.iter().all(settled)
        };
        if regions.iter().any(covers_all) || settled(&FaultSet::default()) {
            return Ok(None);
        }
        if most(within) <= 2 {
            let sets = within.among.singles_and_pairs(Some(most(within)));
            return Ok([FaultSet::default()].into_iter().chain(sets).find(unknown));
        }
        let member = |fault: FaultId| match within.among.contains(fault) {
            true => Term::var(format!("#member{}", fault.0), Sort::Bool),
            false => Term::bool(false),
        };
        let mut solver = Solver::new(budget);
        solver.assert(Term::all(within.formula(member)));
        for witness in &self.witnesses {
            solver.assert(!Term::all(witness.faults.iter().map(member)));
        }
        for region in &regions {
            let strays = within.among.iter().filter(|&fault| !region.among.contains(fault));
            solver.assert(Term::any(strays.map(member)) | !Term::all(region.formula(member)));
        }
        if !solver.check(&[])? {
            return Ok(None);
        }
        let mut set = FaultSet::default();
        for fault in within.among.iter() {
            if solver.value(member(fault))?.is_true() {
                set = set.with(fault);
            }
        }
        let shrink = |set: FaultSet, fault| Some(set.without(fault)).filter(unknown).unwrap_or(set);
        Ok(Some(set.iter().fold(set.clone(), shrink)))
    }

    /// What the cut set `set` needs of the order of two of its faults.
    pub fn precedence(
        &self,
        model: &FaultModel,
        set: &FaultSet,
        first: FaultId,
        second: FaultId,
    ) -> Precedence {
        let safe_if = |strictly| {
            let rule = Rule::After { late: first, early: second, strictly };
            self.covers_by(rule).any(|cover| cover.scope.region.contains(set))
        };
        let mut runs =
            self.witnesses.iter().chain(&self.sequences).filter(|run| run.faults == *set);
        match () {
            () if safe_if(false) => Precedence::Before,
            () if safe_if(true) => Precedence::NoLater,
            () if runs.any(|run| run.onset(model, first) > run.onset(model, second)) => {
                Precedence::Free
            }
            () => Precedence::Unknown,
        }
    }
}
