//! Bounded model checking: looks for a failing run of one step, then of two, and so on.
//!
//! A step's constraints are asserted only once all shorter runs are cleared, since a run needs no
//! successor.

use super::task::{Bookmark, Outcome, Worker};
use crate::budget::StopReason;
use crate::model::{FunctionEntry, Map, Op, System, Term, Trace, post_order};
use crate::solver::steps::{Backend, Pace, Start, Steps};

/// An unrolling stops growing here, at several hundred megabytes.
pub const MAX_SIZE: usize = 3_000_000;
const MAX_STEPS: usize = 100_000;

pub fn run(worker: &Worker) -> Outcome {
    clear(worker, usize::MAX).map(|()| None)
}

/// Reports counterexamples until none is left within the first `length` steps.
pub fn clear(worker: &Worker, length: usize) -> Result<(), StopReason> {
    let (system, property) = (&worker.task.system, worker.task.property);
    let (mut steps, mut bookmark) = (worker.steps(Start::Initial), Bookmark::default());
    for step in 0..length {
        if steps.size() > MAX_SIZE || step > MAX_STEPS {
            return Err(StopReason::GaveUp(format!(
                "no proof, and no failure within {step} steps"
            )));
        }
        steps.assert_all(&system.constraints, step);
        let holds = steps.literal(property, step);
        loop {
            steps.assert_all(&worker.new_exclusions(&mut bookmark), 0);
            if !steps.solve(&[!holds], None)? {
                break;
            }
            let roots = [&worker.task.switches[..], &[property]].concat();
            worker.report(trace(&mut *steps, system, &roots, step + 1)?, bookmark)?;
        }
    }
    Ok(())
}

/// A shortest failing run, if there is one of at most `length` steps.
pub fn shortest(
    system: &System,
    property: Term,
    length: usize,
    backend: Backend,
    pace: &dyn Pace,
) -> Result<Option<Trace>, StopReason> {
    let mut steps = backend.steps(system, Start::Initial, pace);
    for step in 0..length {
        steps.assert_all(&system.constraints, step);
        let holds = steps.literal(property, step);
        if steps.solve(&[!holds], None)? {
            return trace(&mut *steps, system, &[property], step + 1).map(Some);
        }
        if steps.size() > MAX_SIZE {
            break;
        }
    }
    Ok(None)
}

/// The run in the solver's model.
pub fn trace(
    steps: &mut dyn Steps,
    system: &System,
    roots: &[Term],
    length: usize,
) -> Result<Trace, StopReason> {
    let mut trace = Trace { steps: vec![Map::default(); length], ..Trace::default() };
    for term in post_order(system.terms().chain(roots.iter().copied())) {
        match (term.op(), system.registers.get(&term)) {
            (Op::Var(_), Some(register)) if register.init.is_some() => {}
            (Op::Var(_), Some(_)) => drop(trace.initial.insert(term, steps.value(term, 0)?)),
            (Op::Var(_), None) => {
                for (step, inputs) in trace.steps.iter_mut().enumerate() {
                    inputs.insert(term, steps.value(term, step)?);
                }
            }
            (Op::Apply(function), _) => {
                for step in 0..length {
                    let args = term.args().iter().map(|&arg| steps.value(arg, step));
                    let args = args.collect::<Result<_, _>>()?;
                    let (function, result) = (function.to_string(), steps.value(term, step)?);
                    trace.functions.push(FunctionEntry { function, args, result });
                }
            }
            _ => {}
        }
    }
    Ok(trace)
}
