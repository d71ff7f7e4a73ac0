//! The way out of the prover: a run is replayed, and a proof is checked by a solver that took no part
//! in the search. Both use the system as it was given.

use std::time::Duration;

use crate::budget::{Budget, StopReason};
use crate::model::{Proof, Simulator, System, Term, Trace};
use crate::solver::ratio::within_reach;
use crate::solver::steps::{Backend, Start};
use crate::solver::{Lit, cnf, shield, unsat};

/// The trace up to its first failing step, if it is a run of the system that has one.
pub fn replay(system: &System, property: Term, mut trace: Trace) -> Option<Trace> {
    let failure = Simulator::new(system, &[property]).first_failure(&trace)?;
    trace.steps.truncate(failure + 1);
    Some(trace)
}

/// varisat checks what is purely Boolean, and Z3 the rest.
pub fn proof(
    system: &System,
    property: Term,
    proof: Proof,
    budget: &Budget,
) -> Result<Proof, StopReason> {
    let claims = [&proof.invariants[..], &[property]].concat();
    if claims.iter().all(|claim| claim.is_true()) {
        return Ok(proof);
    }
    shielded(system.slice(claims.clone()), &claims, budget, move |system, budget| {
        for obligation in proof.obligations(system, property) {
            let holds = match cnf::encode(&obligation.formulas) {
                Some(clauses) => cnf::unsat(&clauses, budget)?,
                None => unsat(&obligation.formulas, budget)?,
            };
            if !holds {
                let name = obligation.name;
                return Err(StopReason::GaveUp(format!("a proof failed its check ({name})")));
            }
        }
        Ok(proof)
    })
}

/// Keeps the invariants that the induction step needs, directly or through others. Where that cannot
/// be worked out soon, all stay.
pub fn trim(system: &System, property: Term, proof: Proof, budget: &Budget) -> Proof {
    if proof.invariants.is_empty() {
        return proof;
    }
    let budget = budget.share(0.25, Duration::from_secs(5));
    match within_reach(|| needed(system, property, &proof, &budget)) {
        Some(Ok(Some(invariants))) => Proof { invariants, ..proof },
        _ => proof,
    }
}

fn needed(
    system: &System,
    property: Term,
    proof: &Proof,
    budget: &Budget,
) -> Result<Option<Vec<Term>>, StopReason> {
    let mut steps = Backend::Native.steps(system, Start::Anywhere, budget);
    (0..=proof.depth).for_each(|step| steps.assert_all(&system.constraints, step));
    (0..proof.depth).for_each(|step| steps.assert(property, step));
    let mut spare = proof.invariants.clone();
    let (mut kept, mut goals) = (Vec::new(), vec![property]);
    while !goals.is_empty() && !spare.is_empty() {
        let earlier = |term| (0..proof.depth).map(|step| steps.literal(term, step)).collect();
        let premises: Vec<Vec<Lit>> = spare.iter().copied().map(earlier).collect();
        let broken: Vec<Lit> =
            goals.iter().map(|&goal| !steps.literal(goal, proof.depth)).collect();
        if steps.solve(&premises.concat(), Some(&broken))? {
            return Ok(None);
        }
        let mut used = premises.iter().map(|lits| lits.iter().any(|&lit| steps.in_core(lit)));
        (goals, spare) = spare.iter().partition(|_| used.next() == Some(true));
        (0..proof.depth).for_each(|step| steps.assert_all(&goals, step));
        kept.extend_from_slice(&goals);
    }
    Ok(Some(kept))
}

/// Does work on a system, and returns once the budget ends even if Z3 does not.
pub fn shielded<T: Send + 'static>(
    system: System,
    roots: &[Term],
    budget: &Budget,
    work: impl FnOnce(&System, &Budget) -> Result<T, StopReason> + Send + 'static,
) -> Result<T, StopReason> {
    let may_overrun = shield::may_overrun(system.terms().chain(roots.iter().copied()));
    shield::shielded(may_overrun, budget, move |budget| work(&system, budget))
}
