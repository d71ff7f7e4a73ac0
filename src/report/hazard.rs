//! One classified property, with all that the documents derive from its finding.

use super::importance::Sensitivity;
use super::tree::FaultTree;
use crate::analysis::{Analysis, Risk};
use crate::certificate::FileNames;
use crate::evidence::{Class, Finding};
use crate::faults::{FaultId, FaultModel, FaultSet};
use crate::model::Map;

pub struct Hazard<'a> {
    pub name: &'a str,
    /// Its name in file names and links.
    pub id: String,
    pub severity: Option<&'a str>,
    /// The strictest `max_probability`.
    pub limit: Option<f64>,
    pub finding: &'a Finding,
    pub risk: Option<&'a Risk>,
    /// The class of each single fault and pair within the order.
    pub classes: Map<FaultSet, Class<'a>>,
    pub tree: FaultTree,
    pub sensitivity: Result<Sensitivity, String>,
}

/// The worst that is known of a fault, over all properties.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Standing {
    NoCutSet,
    Partner,
    Unknown,
    SinglePoint,
}

impl<'a> Hazard<'a> {
    pub fn all(model: &'a FaultModel, analysis: &'a Analysis) -> Vec<Hazard<'a>> {
        let mut file_names = FileNames::default();
        let classified = analysis.findings.iter().filter(|finding| finding.classified);
        let hazard = |finding: &'a Finding| {
            let name = finding.property.name.as_str();
            let mut requirements = model.requirements.iter().filter(|r| r.property == name);
            let sets = model.all_faults().singles_and_pairs(analysis.order).into_iter();
            Hazard {
                name,
                id: file_names.claim(name),
                severity: requirements.find_map(|requirement| requirement.severity.as_deref()),
                limit: limit(model, name),
                finding,
                risk: analysis.risks.get(name),
                classes: sets.map(|set| (set.clone(), finding.class(&set))).collect(),
                tree: FaultTree::of(model, finding, analysis.order),
                sensitivity: Sensitivity::of(model, finding),
            }
        };
        classified.map(hazard).collect()
    }

    pub fn alone(&self, fault: FaultId) -> Class<'a> {
        self.finding.class(&FaultSet::from_iter([fault]))
    }

    pub fn fails_without_faults(&self) -> bool {
        matches!(self.finding.nominal(), Class::NonTolerated(_))
    }

    /// The sets with a witness that hold this fault.
    pub fn cut_sets_with(&self, fault: FaultId) -> impl Iterator<Item = &'a FaultSet> {
        let sets = self.finding.witnesses.iter().map(|witness| &witness.faults);
        sets.filter(move |set| set.contains(fault))
    }

    /// The single faults and pairs that have no class, each with the reason.
    pub fn unknown(&self) -> impl Iterator<Item = (&FaultSet, &'a str)> {
        self.classes.iter().filter_map(|(set, class)| match class {
            Class::Unknown(reason) => Some((set, *reason)),
            _ => None,
        })
    }

    /// Whether a fault was shown to break the property by itself, where nothing else does.
    pub fn is_single_point(&self, fault: FaultId) -> bool {
        self.cut_sets_with(fault).any(|set| set.len() == 1)
    }
}

/// The strictest limit on a property's probability.
pub fn limit(model: &FaultModel, property: &str) -> Option<f64> {
    let requirements = model.requirements.iter().filter(|r| r.property == property);
    requirements.filter_map(|requirement| requirement.max_probability).reduce(f64::min)
}

pub fn standing(hazards: &[Hazard], fault: FaultId) -> Standing {
    let of = |hazard: &Hazard| match hazard.alone(fault) {
        _ if hazard.is_single_point(fault) => Standing::SinglePoint,
        Class::Unknown(_) => Standing::Unknown,
        _ if hazard.cut_sets_with(fault).next().is_some() => Standing::Partner,
        _ => Standing::NoCutSet,
    };
    hazards.iter().map(of).max().unwrap_or(Standing::NoCutSet)
}
