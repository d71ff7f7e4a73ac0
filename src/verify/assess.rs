//! The risk figures that follow from what was proved.

use std::time::Duration;

use crate::analysis::{ExactRisk, Risk, bound};
use crate::budget::Budget;
use crate::evidence::{Class, Finding};
use crate::faults::{FaultModel, FaultSet};
use crate::model::{Map, Term};
use crate::risk::exact::{self, Explorer, Query};

/// The chain is a figure on the side here; `siv risk` is for those that take longer.
const CHAIN_TIME: Duration = Duration::from_secs(2);
/// With more, merely laying the chain out takes a noticeable time, and it is hardly ever small.
const MOST_FAULTS: usize = 100;
/// The most non-tolerated sets that get a chain of their own.
const MOST_SETS: usize = 64;

/// The bound of each classified property and, where the chain is small, its exact figures.
pub fn assess(model: &FaultModel, findings: &[Finding], budget: &Budget) -> Map<String, Risk> {
    let findings: Vec<&Finding> = findings.iter().filter(|finding| finding.classified).collect();
    let properties: Vec<Term> = findings.iter().map(|finding| finding.property.term).collect();
    let chains = chains(model, &properties, &budget.share(0.8, CHAIN_TIME));
    let rest = budget.share(0.5, CHAIN_TIME);
    let risk = |(finding, chain): (&Finding, Result<ExactRisk, String>)| {
        let bound = bound(model, finding, &budget.or_grace());
        let risk = Risk {
            repair_credited: bound.as_ref().is_ok_and(|bound| bound.repair_credited),
            upper_bound: bound.map(|bound| bound.probability),
            by_set: if chain.is_ok() { by_set(model, finding, &rest) } else { Vec::new() },
            exact: chain,
        };
        (finding.property.name.clone(), risk)
    };
    findings.into_iter().zip(chains).map(risk).collect()
}

fn chains(
    model: &FaultModel,
    properties: &[Term],
    budget: &Budget,
) -> Vec<Result<ExactRisk, String>> {
    if model.faults.len() > MOST_FAULTS {
        let why = format!("with more than {MOST_FAULTS} faults, only `siv risk` tries the chain");
        return vec![Err(why); properties.len()];
    }
    let chains = Explorer::default().solve(model, properties, &Query::small(), budget).into_iter();
    chains.map(|chain| chain.map(ExactRisk::from).map_err(|refusal| refusal.to_string())).collect()
}

fn by_set(model: &FaultModel, finding: &Finding, budget: &Budget) -> Vec<(FaultSet, ExactRisk)> {
    let sets = model.all_faults().singles_and_pairs(None).into_iter();
    let sets: Vec<FaultSet> = sets
        .filter(|set| matches!(finding.class(set), Class::NonTolerated(_)))
        .take(MOST_SETS)
        .collect();
    let chains = exact::by_fault_set(
        model,
        finding.property.term,
        &sets,
        &Query { mttf: false, ..Query::small() },
        budget,
    );
    sets.into_iter()
        .zip(chains)
        .filter_map(|(set, chain)| Some((set, chain.ok()?.into())))
        .collect()
}
