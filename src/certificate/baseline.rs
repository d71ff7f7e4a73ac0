//! An earlier certificate as a source of hints. Whoever uses one must check it again.

use super::Certificate;
use super::restore::Reader;
use super::trace::Misfit;
use crate::analysis::{Seed, subjects};
use crate::evidence::Finding;
use crate::faults::FaultModel;
use crate::model::Map;

/// The proofs and traces of a baseline, by property, as far as their names still mean something.
pub fn seeds(baseline: &Certificate, model: &FaultModel) -> Map<String, Seed> {
    let seed = |finding: Finding| {
        let witnesses = finding.witnesses.into_iter().chain(finding.sequences).collect();
        (finding.property.name, Seed { covers: finding.covers, witnesses })
    };
    findings(baseline, model).into_iter().map(seed).collect()
}

/// What the baseline claims of each property that `model` still has.
pub(super) fn findings(baseline: &Certificate, model: &FaultModel) -> Vec<Finding> {
    let evidence = &baseline.evidence;
    let Ok(reader) = Reader::new(evidence, model, Misfit::Skip) else { return Vec::new() };
    let stored: Map<&str, _> = evidence.properties.iter().map(|p| (&*p.name, p)).collect();
    (subjects(model).into_iter())
        .filter_map(|(property, classified)| {
            let stored = stored.get(&*property.name)?;
            reader.finding(stored, Finding::new(property.clone(), classified)).ok()
        })
        .collect()
}
