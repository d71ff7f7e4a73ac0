//! IC3 (Bradley, 2011), over linear arithmetic by model-based projection.
//!
//! Frame k holds every state that k steps or fewer can reach, and none before the last holds a bad
//! one. A cube of states that leads to a failure is traced back until it meets an initial state, or
//! is shown to be unreachable; then it is widened, and its negation becomes a lemma.

mod cube;
mod frames;
mod generalize;
mod project;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use self::cube::Cube;
use self::frames::Frames;
use self::generalize::Generalizer;
pub use self::project::project;
use super::bmc;
use super::task::{Bookmark, Outcome, Worker};
use crate::budget::StopReason;
use crate::model::Proof;
use crate::solver::steps::Start;

/// From each state of the cube, some input leads into the successor's cube or, if there is none,
/// breaks the property.
struct Goal {
    cube: Cube,
    successor: Option<usize>,
}

pub fn run(worker: &Worker) -> Outcome {
    let machine = worker.task.machine.as_ref().filter(|machine| !machine.has_functions);
    let Some(machine) = machine else { return Ok(None) };
    let mut frames = Frames::new(worker, machine);
    let mut generalizer = Generalizer::new(machine, worker.variant);
    loop {
        while let Some(bad) = frames.bad_cube()? {
            if let Some(path) = block(&mut frames, &mut generalizer, bad)? {
                report(worker, &frames, &path)?;
            }
        }
        if frames.extend()? {
            return Ok(Some(Proof { depth: 1, invariants: Vec::new() }));
        }
    }
}

/// Removes the cube from the last frame, or returns cubes that lead to it from an initial state.
fn block(
    frames: &mut Frames,
    generalizer: &mut Generalizer,
    bad: Cube,
) -> Result<Option<Vec<Cube>>, StopReason> {
    let last = frames.last();
    let mut queue = BinaryHeap::from([(Reverse(last), 0)]);
    let mut goals = vec![Goal { cube: bad, successor: None }];
    while let Some((Reverse(level), index)) = queue.pop() {
        let cube = &goals[index].cube;
        if frames.is_initial(cube)? {
            let path =
                std::iter::successors(Some(&goals[index]), |goal| Some(&goals[goal.successor?]));
            return Ok(Some(path.map(|goal| goal.cube.clone()).collect()));
        }
        let blocked = match frames.level_blocking(cube, level) {
            Some(level) => level,
            // It was initial when it was found, so a switch of it has been excluded since.
            None if level == 0 => continue,
            None => match frames.unreachable_part(cube, level)? {
                Some(part) => {
                    let lemma = generalizer.widen(frames, part, level)?;
                    frames.learn(lemma, level)?
                }
                None => {
                    let cube = frames.predecessor(cube)?;
                    queue.extend([(Reverse(level), index), (Reverse(level - 1), goals.len())]);
                    goals.push(Goal { cube, successor: Some(index) });
                    continue;
                }
            },
        };
        // The goal still leads to a failure, so later frames must lose it too.
        if blocked < last {
            queue.push((Reverse(blocked + 1), index));
        }
    }
    Ok(None)
}

/// Finds a run through the cubes, and hands it in.
fn report(worker: &Worker, frames: &Frames, path: &[Cube]) -> Result<(), StopReason> {
    let (task, mut bookmark) = (&worker.task, Bookmark::default());
    let mut steps = worker.steps(Start::Initial);
    steps.assert_all(&worker.new_exclusions(&mut bookmark), 0);
    for (step, cube) in path.iter().enumerate() {
        steps.assert_all(&task.system.constraints, step);
        cube.iter().for_each(|&literal| steps.assert(frames.forms.term(literal), step));
    }
    steps.assert(!task.property, path.len() - 1);
    if steps.solve(&[], None)? {
        let roots = [&task.switches[..], &[task.property]].concat();
        worker.report(bmc::trace(&mut *steps, &task.system, &roots, path.len())?, bookmark)
    } else if bookmark.exclusions > frames.bookmark.exclusions {
        Ok(())
    } else {
        Err(StopReason::GaveUp("IC3 lost the track of a counterexample".into()))
    }
}
