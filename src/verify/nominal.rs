//! The properties that get a verdict without faults only.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use rayon::prelude::*;

use crate::analysis::Seed;
use crate::budget::Budget;
use crate::classify::{Context, Mode, Search, still_holds};
use crate::evidence::{Argument, Cover, Finding, Question, Scope, Witness, goal_term};
use crate::faults::FaultSet;
use crate::model::{Condition, Map, Set, Term, Trace};
use crate::prove::{self, Verdict};

pub fn prove(
    context: &Context<'_>,
    properties: &[&Condition],
    seeds: &Map<String, Seed>,
    budget: &Budget,
) -> Vec<Finding> {
    let mut findings: Map<String, Finding> =
        properties.iter().map(|&p| (p.name.clone(), Finding::new(p.clone(), false))).collect();
    let outdated = reuse(context, &mut findings, seeds, budget);
    // Contract obligations lean on each other, so one proof of them all is the cheapest.
    let composing = match context.mode {
        Mode::Auto => !context.model.faults.is_empty(),
        mode => mode == Mode::Compositional,
    };
    let open = undecided(&findings);
    if composing && !open.is_empty() {
        compose(context, &mut findings, open, &outdated, &budget.part(0.5));
    }
    if !undecided(&findings).is_empty() {
        prove_each(context, &mut findings, &outdated, budget);
    }
    findings.into_values().collect()
}

fn undecided(findings: &Map<String, Finding>) -> Vec<String> {
    findings
        .iter()
        .filter(|(_, finding)| finding.verdict().is_none())
        .map(|(name, _)| name.clone())
        .collect()
}

fn share_out(findings: &mut Map<String, Finding>, cover: &Arc<Cover>) {
    for name in &cover.goal {
        findings.entry(name.clone()).and_modify(|finding| finding.covers.push(Arc::clone(cover)));
    }
}

/// Takes over the proofs and runs that still hold, and returns the other proofs.
fn reuse(
    context: &Context<'_>,
    findings: &mut Map<String, Finding>,
    seeds: &Map<String, Seed>,
    budget: &Budget,
) -> Seed {
    let (mut tried, mut outdated) = (Set::default(), Seed::default());
    for (name, seed) in seeds {
        let Some(finding) = findings.get_mut(name) else { continue };
        for witness in seed.witnesses.iter().filter(|witness| witness.faults.is_empty()) {
            *finding = with_run(context, finding, &witness.trace, budget);
        }
        for cover in seed
            .covers
            .iter()
            .filter(|cover| cover.goal.contains(name) && tried.insert(Arc::as_ptr(cover)))
        {
            if cover.scope == Scope::nominal() && still_holds(cover, context.model, budget) {
                share_out(findings, cover);
            } else {
                outdated.covers.push(Arc::clone(cover));
            }
        }
    }
    outdated
}

fn with_run(context: &Context<'_>, finding: &Finding, trace: &Trace, budget: &Budget) -> Finding {
    let mut search = Search::new(context, finding.clone(), Vec::new());
    let witness = Witness { faults: FaultSet::default(), trace: trace.clone() };
    search.reuse(&Seed { covers: Vec::new(), witnesses: vec![witness] }, Some(0), budget);
    search.into_finding()
}

fn compose(
    context: &Context<'_>,
    findings: &mut Map<String, Finding>,
    goal: Vec<String>,
    outdated: &Seed,
    budget: &Budget,
) {
    let Ok(term) = goal_term(context.model, &goal) else { return };
    let together = Finding::new(Condition { term, ..findings[&goal[0]].property.clone() }, false);
    let mut search = Search::new(context, together, goal);
    search.suggest(&outdated.covers);
    search.try_composing(&Scope::nominal().region, budget);
    search.finding().covers.iter().for_each(|cover| share_out(findings, cover));
}

fn prove_each(
    context: &Context<'_>,
    findings: &mut Map<String, Finding>,
    outdated: &Seed,
    budget: &Budget,
) {
    let (model, names) = (context.model, undecided(findings));
    let mut question = Question::whole(model, &Scope::nominal());
    let terms: Vec<Term> =
        names.iter().map(|name| question.term(findings[name].property.term)).collect();
    let system = question.system(terms.iter().copied());
    let monolithic =
        outdated.covers.iter().filter(|cover| matches!(cover.argument, Argument::Monolithic(_)));
    let hints = monolithic.flat_map(|cover| cover.proof().invariants.iter().copied()).collect();
    context.searches.fetch_add(1, Ordering::Relaxed);
    let verdicts = prove::prove_all(
        &system,
        &terms,
        &prove::Options { hints, ..context.prover.clone() },
        budget,
    );

    let (mut proofs, mut runs) = (Map::default(), Vec::new());
    for ((name, &term), verdict) in names.iter().zip(&terms).zip(verdicts) {
        match verdict {
            Verdict::Proved(proof) => {
                // Properties that stand in one invariant share its proof.
                let alone = (!proof.invariants.contains(&term)).then_some(name);
                let entry = proofs.entry((alone, proof.depth, proof.invariants.clone()));
                entry.or_insert((proof, Vec::new())).1.push(name.clone());
            }
            Verdict::Refuted(trace) => runs.push((name, term, trace)),
            Verdict::Unknown(reason) => findings[name].stopped = Some(reason.to_string()),
        }
    }
    for (proof, goal) in proofs.into_values() {
        share_out(
            findings,
            &Arc::new(Cover {
                goal,
                scope: Scope::nominal(),
                argument: Argument::Monolithic(proof),
            }),
        );
    }
    let shortening = budget.share(0.5, Duration::from_millis(100));
    let replaying = Budget::unlimited().at_most(Duration::from_millis(500));
    let refuted = runs.into_par_iter().map(|(name, term, trace)| {
        let trace = if shortening.check().is_ok() {
            prove::shorten(&system, term, trace, &shortening)
        } else {
            trace
        };
        (name.clone(), with_run(context, &findings[name], &trace, &replaying))
    });
    findings.extend(refuted.collect::<Vec<_>>());
}
