//! What a change did to safety: a baseline set against a new analysis.
//!
//! "Before" is what the baseline states. Its design is not at hand, so that is not checked.

use std::fmt;

use serde::Serialize;

use super::statement::{Figures, Property, Statement};
use super::subject::Design;
use super::{Certificate, baseline, spell, spell_sorted};
use crate::analysis::Analysis;
use crate::budget::Budget;
use crate::evidence::{Class, Finding, Rule};
use crate::faults::{FaultModel, FaultSet, Region};
use crate::model::{Map, Set};
use crate::text::printable;

/// How many items of a list the plain text shows.
const SHOWN: usize = 12;

#[derive(Clone, Debug, Serialize)]
pub struct Changes {
    pub reuse: Reuse,
    pub faults_added: Vec<String>,
    pub faults_removed: Vec<String>,
    /// Those of the new analysis, then those that only the baseline has.
    pub properties: Vec<PropertyChange>,
    /// Whether something that was proved no longer is.
    regression: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct Reuse {
    /// The nodes whose meaning is unchanged.
    pub reused: Vec<String>,
    pub reproved: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct PropertyChange {
    pub name: String,
    /// `None` on the side that lacks the property.
    pub verdict_before: Option<String>,
    pub verdict_after: Option<String>,
    /// Among the sets whose faults both sides have.
    pub classes: Vec<ClassChange>,
    pub cut_sets_gained: Vec<Vec<String>>,
    pub cut_sets_lost: Vec<Vec<String>>,
    pub risk_before: Option<RiskFigures>,
    pub risk_after: Option<RiskFigures>,
}

#[derive(Clone, Debug, Serialize)]
pub struct ClassChange {
    pub faults: Vec<String>,
    pub before: String,
    pub after: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct RiskFigures {
    pub upper_bound: Option<f64>,
    pub probability: Option<f64>,
}

impl Changes {
    pub fn new(
        baseline: &Certificate,
        model: &FaultModel,
        analysis: &Analysis,
        budget: &Budget,
    ) -> Changes {
        let (before, after) = (&baseline.statement, Statement::of(model, analysis));
        let earlier = baseline::findings(baseline, model);
        let names = after.properties.iter().chain(&before.properties).map(|p| p.name.as_str());
        let change = |name: &str| {
            let mut change = PropertyChange::new(name, before.property(name), after.property(name));
            if let (Some(old), Some(new)) = (before.property(name), analysis.finding(name)) {
                change.classes = listed_changes(model, old, new);
                let proved = earlier.iter().filter(|finding| finding.property.name == name);
                for finding in proved.filter(|_| old.classification.is_some()) {
                    change.classes.extend(larger_losses(model, finding, before.order, new, budget));
                }
            }
            change
        };
        let properties: Vec<_> = Set::from_iter(names).into_iter().map(change).collect();

        let old: Set<&String> = baseline.fault_model.faults.iter().map(|f| &f.name).collect();
        let new: Set<&String> = model.faults.iter().map(|fault| &fault.name).collect();
        Changes {
            reuse: Reuse::new(&baseline.design, &Design::of(model)),
            faults_added: new.difference(&old).map(|&name| name.clone()).collect(),
            faults_removed: old.difference(&new).map(|&name| name.clone()).collect(),
            regression: properties.iter().any(PropertyChange::is_regression),
            properties,
        }
    }

    /// Whether a set that was tolerated, or a property that was valid, is no longer shown to be.
    pub fn is_regression(&self) -> bool {
        self.regression
    }
}

impl Reuse {
    fn new(before: &Design, after: &Design) -> Reuse {
        let unchanged = |node: &String| before.nodes.get(node) == after.nodes.get(node);
        let (reused, reproved) = after.nodes.keys().cloned().partition(unchanged);
        Reuse { reused, reproved }
    }
}

impl PropertyChange {
    fn new(name: &str, before: Option<&Property>, after: Option<&Property>) -> PropertyChange {
        let only_in = |one: Option<&Property>, other: Option<&Property>| {
            let [mut one, other] = [one, other].map(|side| -> Map<String, Vec<String>> {
                let sets = side.map_or(&[][..], Property::cut_sets);
                sets.iter().map(|set| (spell_sorted(set), set.clone())).collect()
            });
            one.retain(|set, _| !other.contains_key(set));
            one.into_values().collect()
        };
        let risk = |side: Option<&Property>| {
            let Figures { upper_bound, exact, .. } = side?.risk.as_ref()?;
            let probability = exact.as_ref().and_then(|exact| exact.probability);
            Some(RiskFigures { upper_bound: *upper_bound, probability })
        };
        PropertyChange {
            name: name.into(),
            verdict_before: before.map(|property| property.verdict.clone()),
            verdict_after: after.map(|property| property.verdict.clone()),
            classes: Vec::new(),
            cut_sets_gained: only_in(after, before),
            cut_sets_lost: only_in(before, after),
            risk_before: risk(before),
            risk_after: risk(after),
        }
    }

    fn is_regression(&self) -> bool {
        let valid = |verdict: &Option<String>| verdict.as_deref() == Some("valid");
        (valid(&self.verdict_before) && !valid(&self.verdict_after))
            || self.classes.iter().any(ClassChange::is_regression)
    }

    fn is_empty(&self) -> bool {
        self.verdict_before == self.verdict_after
            && self.classes.is_empty()
            && self.cut_sets_gained.is_empty()
            && self.cut_sets_lost.is_empty()
            && self.risk_before.or(self.risk_after).is_none()
    }
}

impl ClassChange {
    fn is_regression(&self) -> bool {
        self.before == "tolerated"
    }
}

/// The changes among the singles, pairs and cut sets that the baseline lists.
fn listed_changes(model: &FaultModel, before: &Property, after: &Finding) -> Vec<ClassChange> {
    let ids: Map<&String, _> =
        model.all_faults().iter().map(|id| (&model.fault(id).name, id)).collect();
    let small = before.fault_sets().iter().map(|set| (&set.faults, set.class.as_str()));
    let large = before.cut_sets().iter().filter(|set| set.len() > 2);
    (small.chain(large.map(|set| (set, "non-tolerated"))))
        .filter_map(|(faults, before)| {
            let set = faults.iter().map(|name| ids.get(name).copied()).collect::<Option<_>>()?;
            let after = after.class(&set).name();
            let faults = (before != after).then(|| model.names(&set))?;
            Some(ClassChange { faults, before: before.into(), after: after.into() })
        })
        .collect()
}

/// Sets of three and more that the baseline's proofs covered: each that now has a trace, and one
/// that is now unknown for each proof.
fn larger_losses(
    model: &FaultModel,
    before: &Finding,
    order: Option<usize>,
    after: &Finding,
    budget: &Budget,
) -> Vec<ClassChange> {
    let mut lost: Set<FaultSet> = Set::default();
    for region in before.regions(Rule::Lasting) {
        let at_most = [region.at_most, order].into_iter().flatten().min();
        let region = Region { at_most, ..region };
        if at_most.is_none_or(|most| most > 2) {
            let traced = after.witnesses.iter().map(|witness| witness.faults.clone());
            lost.extend(traced.filter(|set| region.contains(set)));
            // Without an answer, the sets are not shown to be tolerated.
            let unknown = after.undecided(&region, budget);
            lost.extend(unknown.unwrap_or_else(|_| Some(region.among.clone())));
        }
    }
    let change = |set: &FaultSet| ClassChange {
        faults: model.names(set),
        before: "tolerated".into(),
        after: after.class(set).name().into(),
    };
    let larger = lost.iter().filter(|set| set.len() > 2);
    larger.filter(|set| !matches!(after.class(set), Class::Tolerated(_))).map(change).collect()
}

impl fmt::Display for Changes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Changes since the baseline")?;
        list(f, "  nodes reused", &self.reuse.reused)?;
        list(f, "  nodes proved again", &self.reuse.reproved)?;
        list(f, "  faults added", &self.faults_added)?;
        list(f, "  faults removed", &self.faults_removed)?;
        for property in self.properties.iter().filter(|property| !property.is_empty()) {
            write!(f, "{property}")?;
        }
        match self.regression {
            true => writeln!(f, "  REGRESSION: something that was proved no longer is"),
            false => writeln!(f, "  no regression"),
        }
    }
}

impl fmt::Display for PropertyChange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "  {}", printable(&self.name))?;
        if self.verdict_before != self.verdict_after {
            let [before, after] = [&self.verdict_before, &self.verdict_after]
                .map(|verdict| printable(verdict.as_deref().unwrap_or("absent")));
            writeln!(f, "    without faults: was {before}, is now {after}")?;
        }
        let mut classes: Vec<&ClassChange> = self.classes.iter().collect();
        classes.sort_by_key(|change| !change.is_regression());
        for ClassChange { faults, before, after } in classes.iter().take(SHOWN) {
            let line = format!("{} was {before}, is now {after}", spell(faults));
            writeln!(f, "    {}", printable(&line))?;
        }
        if classes.len() > SHOWN {
            writeln!(
                f,
                "    {} more sets changed class; --json lists them",
                classes.len() - SHOWN
            )?;
        }
        let spelt = |sets: &[Vec<String>]| Vec::from_iter(sets.iter().map(|set| spell(set)));
        list(f, "    cut sets gained", &spelt(&self.cut_sets_gained))?;
        list(f, "    cut sets lost", &spelt(&self.cut_sets_lost))?;
        let risks = [self.risk_before, self.risk_after];
        figure(f, "upper bound", risks.map(|risk| risk?.upper_bound))?;
        figure(f, "probability", risks.map(|risk| risk?.probability))
    }
}

fn list(f: &mut fmt::Formatter<'_>, title: &str, items: &[String]) -> fmt::Result {
    let shown = items[..items.len().min(SHOWN)].join(", ");
    match items.len() {
        0 => Ok(()),
        1..=SHOWN => writeln!(f, "{title}: {}", printable(&shown)),
        count => writeln!(f, "{title}: {} and {} more", printable(&shown), count - SHOWN),
    }
}

fn figure(f: &mut fmt::Formatter<'_>, title: &str, figures: [Option<f64>; 2]) -> fmt::Result {
    let [before, after] =
        figures.map(|figure| figure.map_or("none".into(), |p| format!("{p:.4e}")));
    match figures {
        [None, None] => Ok(()),
        _ if before == after => writeln!(f, "    {title}: {after}, as before"),
        _ => writeln!(f, "    {title}: was {before}, is now {after}"),
    }
}
