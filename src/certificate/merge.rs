//! Joins the shares of one analysis.
//!
//! A share is an ordinary certificate whose evidence speaks of only some sets. Evidence adds up, so
//! what no share decides stays unknown, and the shares need not even come from one division.

use std::sync::Arc;

use super::check::Checked;
use super::{Certificate, Shard};
use crate::analysis::{Analysis, ContractCheck, subjects};
use crate::diagnostic::Diagnostic;
use crate::evidence::{Class, Finding, Witness};
use crate::faults::FaultModel;
use crate::model::{Map, Set};

const MISSING_SHARE: &str = "missing-share";

/// A certificate that has passed the checker.
pub struct Share {
    pub certificate: Certificate,
    pub checked: Checked,
}

/// The joint analysis, as yet without risk figures. The order of the shares makes no difference to a
/// class.
pub fn merge(model: &FaultModel, mut shares: Vec<Share>) -> Analysis {
    shares.sort_by_key(|share| share.certificate.provenance.shard);
    let empty =
        |(property, classified): (&_, bool)| Finding::new(Clone::clone(property), classified);
    let mut findings: Vec<Finding> = subjects(model).into_iter().map(empty).collect();
    let missing = missing_shares(&shares);
    for (index, joint) in findings.iter_mut().enumerate() {
        let parts = shares.iter().map(|share| &share.checked.findings[index]);
        parts.clone().for_each(|part| absorb(joint, part));
        let open = parts.clone().flat_map(|part| &part.open);
        let open = open.filter(|open| matches!(joint.class(&open.faults), Class::Unknown(_)));
        joint.open = Map::from_iter(open.map(|o| (&o.faults, o.clone()))).into_values().collect();
        let reasons = Set::from_iter(parts.filter_map(|part| part.stopped.as_deref()));
        joint.stopped = missing
            .clone()
            .or_else(|| (!reasons.is_empty()).then(|| Vec::from_iter(reasons).join(", or ")));
    }

    let remarks = || shares.iter().map(|share| &share.certificate.remarks);
    let warnings =
        Set::from_iter(remarks().flat_map(|r| &r.warnings).map(|w| (&w.code, &w.message)));
    let of_inputs = Set::from_iter(model.warnings.iter().map(|w| w.diagnostic.message()));
    let warnings = (warnings.into_iter())
        .filter(|&(code, message)| code != MISSING_SHARE && !of_inputs.contains(&&**message))
        .map(|(code, message)| Diagnostic::new(message).warning(code.clone().leak()))
        .chain(missing.map(|message| Diagnostic::new(message).warning(MISSING_SHARE)));
    let mut contracts: Map<(&String, &String), Option<bool>> = Map::default();
    for contract in remarks().flat_map(|remarks| &remarks.contracts) {
        let holds = contracts.entry((&contract.node, &contract.guarantee)).or_default();
        *holds = holds.or(contract.holds);
    }
    let contracts = contracts.into_iter().map(|((node, guarantee), holds)| ContractCheck {
        node: node.clone(),
        guarantee: guarantee.clone(),
        holds,
    });
    let orders = shares.iter().map(|share| share.certificate.statement.order);
    Analysis {
        order: orders.reduce(|a, b| Some(a?.max(b?))).flatten(),
        findings,
        contracts: contracts.collect(),
        warnings: warnings.collect(),
        ..Analysis::default()
    }
}

fn absorb(joint: &mut Finding, part: &Finding) {
    for cover in &part.covers {
        if !joint.covers.iter().any(|known| known.scope == cover.scope) {
            joint.covers.push(Arc::clone(cover));
        }
    }
    for witness in &part.witnesses {
        // A second run of one set may show its faults in another order.
        let differs =
            |known: &Witness| known.faults == witness.faults && known.trace != witness.trace;
        if witness.faults.len() > 1 && joint.witnesses.iter().any(differs) {
            joint.sequences.push(witness.clone());
        }
        joint.add_witness(witness.clone());
    }
    joint.sequences.extend(part.sequences.iter().cloned());
}

/// Says which shares are absent, if all that are present come from one division.
fn missing_shares(shares: &[Share]) -> Option<String> {
    const NAMED: usize = 10;
    let shards = shares.iter().map(|share| share.certificate.provenance.shard);
    let shards: Vec<Shard> = shards.collect::<Option<_>>()?;
    let count = shards.first()?.count;
    let present: Set<usize> = shards.iter().map(|shard| shard.index).collect();
    let absent = (1..=count).filter(|index| !present.contains(index)).take(NAMED + 1);
    let mut absent: Vec<String> = absent.map(|index| Shard { index, count }.to_string()).collect();
    if absent.is_empty() || shards.iter().any(|shard| shard.count != count) {
        return None;
    }
    if let Some(last) = absent.get_mut(NAMED) {
        *last = "and more".into();
    }
    Some(format!("the merge lacks share {}", absent.join(", ")))
}
