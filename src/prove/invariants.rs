//! Generates invariants for the other engines, in stages from the cheap to the costly.
//!
//! A stage takes the hulls of the states that a simulation met. The solver then looks for a step that
//! leaves them, and they grow to hold it, until none does. So a poor simulation costs only time.

use super::explore::Explorer;
use super::hull::{Guard, Hull};
use super::machine::Machine;
use super::task::{Bookmark, Outcome, Worker};
use super::{houdini, induction};
use crate::budget::StopReason;
use crate::model::{Set, Sort, Term};
use crate::solver::Lit;
use crate::solver::linear::Linear;
use crate::solver::ratio::Ratio;
use crate::solver::steps::{Pace, Start, Steps};

/// Past these, a stage would cost more than it brings.
const MAX_COUNTERS: usize = 24;
const MAX_MODES: usize = 10;
const MAX_CANDIDATES: usize = 200_000;

/// Whether a stage has a hull for each mode, whether it bounds differences, and its simulated steps.
const STAGES: [(bool, bool, usize); 4] =
    [(false, false, 200), (false, true, 600), (true, false, 3000), (true, true, 3000)];

type State = Vec<Ratio>;

pub fn run(worker: &Worker) -> Outcome {
    let task = &worker.task;
    let exclusions = task.board().exclusions.len();
    if !task.hints.is_empty() {
        let given = worker.news(&mut Bookmark::default());
        let (system, backend) = (&task.system, worker.backend);
        let candidates = [&task.hints[..], &[task.property]].concat();
        let survivors = houdini::survivors(system, &candidates, &given, backend, &worker.seat)?;
        worker.publish(survivors.into_iter().filter(|lemma| !given.contains(lemma)));
        if let Some(proof) = induction::up_to(worker, 1)? {
            return Ok(Some(proof));
        }
    }
    let Some(machine) = &task.machine else { return Ok(None) };
    let mut explorer = Explorer::new(worker, machine, u64::MAX);
    let mut states: Set<State> = Set::default();
    for (by_mode, differences, length) in STAGES {
        let expeditions = 1 + task.switches.len().min(30);
        for _ in 0..expeditions {
            let visit = &mut |values: &[Ratio]| {
                if machine.successor(values).all(Ratio::is_short) {
                    states.insert(machine.successor(values).collect());
                }
            };
            if let Some(trace) = explorer.expedition(length.div_ceil(expeditions), visit)? {
                worker.report(trace, explorer.bookmark)?;
            }
        }
        // The samples may be of runs that are now excluded. The engine is then started again.
        if task.board().exclusions.len() > exclusions {
            return Ok(None);
        }
        let Some(mut hulls) = hulls(worker, machine, &states, by_mode, differences)? else {
            continue;
        };
        let lemmas = novel(worker, close(worker, machine, &mut hulls)?)?;
        worker.publish(lemmas);
        if let Some(proof) = induction::up_to(worker, 2)? {
            return Ok(Some(proof));
        }
    }
    Ok(None)
}

/// The hull of all states after the first, and then one for each mode. `None` if there is no point.
fn hulls<'a>(
    worker: &Worker,
    machine: &'a Machine,
    states: &Set<State>,
    by_mode: bool,
    differences: bool,
) -> Result<Option<Vec<Hull<'a>>>, StopReason> {
    let (later, registers) = (worker.task.later, 0..machine.registers());
    let is_counter = machine.counters();
    let counters: Vec<usize> = registers.clone().filter(|&var| is_counter[var]).collect();
    let mut sums: Vec<Linear> = registers.clone().map(Linear::variable).collect();
    if differences {
        if !(2..=MAX_COUNTERS).contains(&counters.len()) {
            return Ok(None);
        }
        for (index, &a) in counters.iter().enumerate() {
            let peers = counters[..index].iter().filter(|&&b| machine.sort(a) == machine.sort(b));
            sums.extend(peers.map(|&b| Linear::variable(a).minus(&Linear::variable(b))));
        }
    }
    let is_flag = |&var: &usize| [later, !later].contains(&machine.variables[var]);
    let flag = registers.clone().find(is_flag).map(|var| (var, Ratio::truth(later.is_var())));
    let mut modes: Vec<Option<Guard>> = vec![None];
    for var in registers.filter(|var| by_mode && !is_counter[*var] && !is_flag(var)) {
        let values: Set<Ratio> = states.iter().map(|state| state[var]).collect();
        match machine.sort(var) {
            Sort::Bool => modes.extend([Ratio::ZERO, Ratio::ONE].map(|value| Some((var, value)))),
            _ if values.len() <= MAX_MODES => modes.extend(values.iter().map(|&v| Some((var, v)))),
            _ => {}
        }
    }
    if modes.len() * sums.len() > MAX_CANDIDATES {
        return Ok(None);
    }
    let mut hulls = Vec::new();
    for mode in modes {
        worker.seat.check()?;
        let mut hull = Hull::new(machine, flag.into_iter().chain(mode).collect(), &sums);
        for state in states {
            hull.add(state, false);
        }
        hulls.push(hull);
    }
    Ok(Some(hulls))
}

/// Grows the hulls until they are inductive, and returns what they then say.
fn close(worker: &Worker, machine: &Machine, hulls: &mut [Hull]) -> Result<Vec<Term>, StopReason> {
    let task = &worker.task;
    let facts = [worker.news(&mut Bookmark::default()), task.system.constraints.clone()].concat();
    let mut first = worker.steps(Start::Initial);
    first.assert_all(&worker.new_exclusions(&mut Bookmark::default()), 0);
    let (mut steps, mut fresh_size) = (worker.steps(Start::Anywhere), None);
    loop {
        let terms: Vec<Term> = hulls.iter_mut().flat_map(|hull| hull.terms()).copied().collect();
        if fresh_size.is_none() {
            steps.assert_all(&facts, 0);
            steps.assert(task.property, 0);
        }
        let broken = |steps: &mut dyn Steps, step| -> Vec<Lit> {
            terms.iter().map(|&term| !steps.literal(term, step)).collect()
        };
        let (premises, after) = (steps.literals(&terms, 0), broken(&mut *steps, 1));
        let state: State = if steps.solve(&premises, Some(&after))? {
            machine.successor(&machine.read(&mut *steps)?).collect()
        } else if let initially = broken(&mut *first, 0)
            && first.solve(&[], Some(&initially))?
        {
            let read = machine.read(&mut *first)?;
            machine.init.iter().zip(read).map(|(init, read)| init.unwrap_or(read)).collect()
        } else {
            return Ok(terms);
        };
        if hulls.iter_mut().filter_map(|hull| hull.add(&state, true).then_some(())).count() == 0 {
            // An uninterpreted function has a value in the model that the machine does not give it.
            let given = [facts, vec![task.property]].concat();
            return houdini::survivors(&task.system, &terms, &given, worker.backend, &worker.seat);
        }
        if steps.size() > 4 * *fresh_size.get_or_insert(steps.size()) + 2000 {
            (steps, fresh_size) = (worker.steps(Start::Anywhere), None);
        }
    }
}

/// Leaves out each lemma that follows from the board and from those before it.
fn novel(worker: &Worker, lemmas: Vec<Term>) -> Result<Vec<Term>, StopReason> {
    let mut steps = worker.steps(Start::Anywhere);
    steps.assert_all(&worker.news(&mut Bookmark::default()), 0);
    let mut kept = Vec::new();
    for lemma in lemmas {
        let holds = steps.literal(lemma, 0);
        if steps.solve(&[!holds], None)? {
            steps.clause(&[holds]);
            kept.push(lemma);
        }
    }
    Ok(kept)
}
