//! Checks that earn warnings: false contracts, assumptions that leave no runs, undefined values.
//!
//! None of them changes a verdict, so each gets only a little time.

use std::sync::Arc;
use std::time::Duration;

use rayon::prelude::*;

use crate::analysis::{ContractCheck, trusted};
use crate::budget::{Budget, StopReason};
use crate::classify::Context;
use crate::compose::contract_lemmas;
use crate::diagnostic::{Diagnostic, Warning};
use crate::evidence::{Finding, Question, Scope, may};
use crate::faults::{FaultId, FaultModel, FaultSet, Region};
use crate::model::{
    Circuit, ClaimKind, Condition, InstanceId, Limits, Map, Node, Purpose, Set, Simulator, Sort,
    System, Term, Trace, Unroller, Value, variables,
};
use crate::prove::{self, Verdict};
use crate::solver::{Solver, shield};

/// Tries the guarantees of each called node on that node alone.
pub fn contracts(context: &Context<'_>, budget: &Budget) -> (Vec<ContractCheck>, Vec<Warning>) {
    let budget = budget.share(0.15, Duration::from_secs(10));
    let mut nodes = context.model.circuit.main().node.with_callees();
    nodes.pop();
    nodes.retain(|node| {
        node.has_body && node.claims.iter().any(|claim| claim.kind == ClaimKind::Guarantee)
    });
    let check = |node: &Arc<Node>| {
        let circuit = Circuit::flatten(node);
        let own = |c: &&Condition| c.instance == InstanceId::MAIN && c.kind == ClaimKind::Guarantee;
        let guarantees: Vec<&Condition> = circuit.conditions.iter().filter(own).collect();
        let (system, terms) =
            circuit.system(&guarantees.iter().map(|c| c.term).collect::<Vec<_>>());
        let limits = Limits::implied_by(
            &contract_lemmas(node).iter().map(|lemma| lemma.guarantee).collect::<Vec<_>>(),
        );
        let hints = crate::compose::memory_limits(&system, &limits);
        let verdicts = prove::prove_all(
            &system,
            &terms,
            &prove::Options { hints, jobs: 1, ..context.prover.clone() },
            &budget,
        );
        let result = |(guarantee, verdict): (&Condition, Verdict)| {
            let warning = matches!(verdict, Verdict::Refuted(_)).then(|| {
                Diagnostic::at(
                    &guarantee.span,
                    format!("this guarantee of `{}` is false, so it is not used", node.name),
                )
                .hint(format!("`--main {}` shows a run that breaks it", node.name))
                .warning("false-contract")
            });
            let holds = (!matches!(verdict, Verdict::Unknown(_))).then_some(warning.is_none());
            (
                ContractCheck { node: node.name.clone(), guarantee: guarantee.name.clone(), holds },
                warning,
            )
        };
        guarantees.into_iter().zip(verdicts).map(result).collect::<Vec<_>>()
    };
    let (checks, warnings): (Vec<_>, Vec<_>) = nodes.par_iter().flat_map_iter(check).unzip();
    (checks, warnings.into_iter().flatten().collect())
}

/// Warns if the assumptions leave no run beyond some step.
pub fn assumptions(model: &FaultModel, budget: &Budget) -> Option<Warning> {
    let first = trusted(model).into_iter().next()?;
    let system = Question::whole(model, &Scope::nominal()).system([]);
    let steps = dead_end(&system, &budget.share(0.1, Duration::from_millis(500))).ok()??;
    let culprit = |condition: &&Condition| {
        let constraints = vec![Question::whole(model, &Scope::nominal()).term(condition.term)];
        let alone = System { constraints, ..system.clone() }.slice([]);
        matches!(dead_end(&alone, &budget.share(0.02, Duration::from_millis(100))), Ok(Some(_)))
    };
    let span = model
        .circuit
        .conditions(Purpose::Assume)
        .take(20)
        .find(culprit)
        .map_or(&first.span, |c| &c.span);
    let extent = if steps == 0 {
        "no run at all".into()
    } else {
        format!("no run beyond step {}", steps - 1)
    };
    let warning = Diagnostic::at(
        span,
        format!("the assumptions leave {extent}, so properties may hold for an empty reason"),
    );
    Some(warning.hint("look for assumptions that contradict each other; `x = a -> b` means `(x = a) -> b`").warning("vacuous"))
}

/// The length of the longest run, if there is a longest one and it is within reach.
pub fn dead_end(system: &System, budget: &Budget) -> Result<Option<usize>, StopReason> {
    let system = system.slice([]);
    shield::shielded(shield::may_overrun(system.terms()), budget, move |budget| {
        longest_run(&system, budget)
    })
}

fn longest_run(system: &System, budget: &Budget) -> Result<Option<usize>, StopReason> {
    const FARTHEST: usize = 1024;
    const LONGEST_LOOP: usize = 4;
    if system.constraints.is_empty() {
        return Ok(None);
    }
    let (mut solver, mut steps) = (Solver::new(budget), Unroller::default());
    solver.assert(steps.initial(system));
    let mut lasts: Vec<Term> = Vec::new();
    for step in 0..FARTHEST {
        let alive = Term::var(format!("#alive{step}"), Sort::Bool);
        let earlier = lasts.last().copied().unwrap_or(Term::bool(true));
        solver.assert(alive.implies(earlier & steps.constraints(system, step)));
        solver.assert(steps.transition(system, step));
        lasts.push(alive);
        if step < LONGEST_LOOP {
            // A run that comes back to a state goes on for ever.
            let mut same = |to: usize| {
                Term::all(
                    system.registers.keys().map(|&r| steps.at(r, step + 1).equals(steps.at(r, to))),
                )
            };
            if solver.check(&[alive, Term::any((0..=step).map(&mut same))])? {
                return Ok(None);
            }
        }
        if (step + 1).is_power_of_two() && !solver.check(&[alive])? {
            return Ok(Some(lasts.partition_point(|&alive| solver.check(&[alive]) == Ok(true))));
        }
    }
    Ok(None)
}

/// Warns of each fault that the assumptions leave no way to change its targets.
pub fn idle_faults(context: &Context<'_>, findings: &[Finding], budget: &Budget) -> Vec<Warning> {
    let model = context.model;
    if trusted(model).is_empty() {
        return Vec::new();
    }
    let budget = budget.share(0.2, Duration::from_secs(1));
    let witnesses = || findings.iter().flat_map(|finding| &finding.witnesses);
    let is_idle = |&id: &FaultId| {
        if witnesses().any(|witness| witness.faults.contains(id)) || budget.check().is_err() {
            return false;
        }
        let leaves = model.fault(id).effects.iter().flat_map(|effect| &effect.leaves);
        let unchanged = Term::all(leaves.map(|leaf| leaf.healthy.equals(leaf.delivered)));
        let scope = Scope::lasting(Region::subsets_of(FaultSet::from_iter([id])));
        let (system, unchanged) = Question::whole(model, &scope).pose(unchanged);
        let options =
            prove::Options { switches: vec![may(model, id)], jobs: 1, ..context.prover.clone() };
        let holds = |system: &System| {
            matches!(
                prove::prove(
                    system,
                    unchanged,
                    &options,
                    &budget.at_most(Duration::from_millis(250))
                ),
                Verdict::Proved(_)
            )
        };
        !fails_at_once(&system, unchanged) && holds(&system)
    };
    let faults: Vec<FaultId> = model.all_faults().iter().collect();
    let warn = |id: FaultId| {
        let fault = model.fault(id);
        Diagnostic::at(&fault.span, format!("under the assumptions, fault `{}` on its own can never change its target", fault.name))
            .hint("it is tolerated for an empty reason: check its kind and value, and the assertions on that signal")
            .warning("vacuous")
    };
    faults.into_par_iter().filter(is_idle).map(warn).collect()
}

/// A try that needs no solver: one step with every input true or 1.
fn fails_at_once(system: &System, property: Term) -> bool {
    let on =
        |var: Term| (var, if var.sort() == Sort::Bool { Value::Bool(true) } else { Value::int(1) });
    let values: Map<Term, Value> =
        variables(system.terms().chain([property])).into_iter().map(on).collect();
    let trace = Trace { initial: values.clone(), steps: vec![values; 2], functions: Vec::new() };
    Simulator::new(system, &[property]).first_failure(&trace).is_some()
}

/// Warns where a run, with or without faults, can divide by zero or index out of bounds.
pub fn undefined_values(
    context: &Context<'_>,
    order: Option<usize>,
    budget: &Budget,
) -> Vec<Warning> {
    let model = context.model;
    let places: Vec<&Condition> =
        model.circuit.conditions(Purpose::Watch).filter(|c| !c.term.is_true()).collect();
    if places.is_empty() {
        return Vec::new();
    }
    let scope =
        Scope::lasting(Region { among: model.all_faults(), at_most: order, excluding: Vec::new() });
    let mut question = Question::whole(model, &scope);
    let terms: Vec<Term> = places.iter().map(|place| question.term(place.term)).collect();
    let system = question.system(terms.iter().copied());
    let options = prove::Options {
        switches: model.all_faults().iter().map(|id| may(model, id)).collect(),
        ..context.prover.clone()
    };
    let verdicts =
        prove::prove_all(&system, &terms, &options, &budget.share(0.1, Duration::from_secs(1)));
    let mut warned = Set::default();
    let warn = |(place, verdict): (&Condition, Verdict)| {
        let certainty = match verdict {
            Verdict::Proved(_) => return None,
            Verdict::Refuted(_) => "a run can",
            Verdict::Unknown(_) => "it is not ruled out that a run can",
        };
        let warning = Diagnostic::at(
            &place.span,
            format!("{certainty} divide by zero or index out of bounds here"),
        );
        let warning =
            warning.hint("the analysis lets the result be any value; guard it with an `if`");
        warned
            .insert((place.span.source.path.clone(), place.span.range.clone()))
            .then(|| warning.warning("undefined-value"))
    };
    places.into_iter().zip(verdicts).filter_map(warn).collect()
}
