//! The way out of the prover: a run is replayed, and a proof is checked by a solver that took no part
//! in the search. Both use the system as it was given.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::cores;
use crate::budget::{Budget, StopReason};
use crate::model::{Op, Proof, Simulator, System, Term, Trace, post_order};
use crate::solver::ratio::within_reach;
use crate::solver::steps::{Backend, Start};
use crate::solver::{Lit, cnf, unsat};

const PATIENCE: Duration = Duration::from_millis(20);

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

/// Does work that may call Z3, and returns once the budget ends even if Z3 does not.
///
/// Z3 can ignore an interrupt in non-linear arithmetic, so there the work gets a thread of its own,
/// which is left behind if need be.
pub fn shielded<T: Send + 'static>(
    system: System,
    roots: &[Term],
    budget: &Budget,
    work: impl FnOnce(&System, &Budget) -> Result<T, StopReason> + Send + 'static,
) -> Result<T, StopReason> {
    let is_nonlinear = |term: Term| match term.op() {
        Op::Mul => term.args()[0].value().is_none(),
        Op::Div | Op::IntDiv | Op::Mod => term.args()[1].value().is_none(),
        _ => false,
    };
    if !post_order(system.terms().chain(roots.iter().copied())).into_iter().any(is_nonlinear) {
        return cores::caught(|| work(&system, budget));
    }
    let ((sender, receiver), own_budget) = (mpsc::channel(), budget.clone());
    cores::spawn(move || drop(sender.send(cores::caught(|| work(&system, &own_budget)))))?;
    receive(&receiver, budget)?
}

/// The next message, unless the budget ends first.
pub fn receive<T>(receiver: &mpsc::Receiver<T>, budget: &Budget) -> Result<T, StopReason> {
    loop {
        budget.check()?;
        match receiver.recv_timeout(budget.remaining().map_or(PATIENCE, |left| left.min(PATIENCE)))
        {
            Ok(message) => return Ok(message),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Err(StopReason::Cancelled),
        }
    }
}
