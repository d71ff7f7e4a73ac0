//! k-induction, with the lemmas of the board: k steps in which the property holds lead to another.
//!
//! It never assumes that the steps differ, so its proofs need no argument about paths.

use super::bmc;
use super::task::{Bookmark, Outcome, Worker};
use crate::model::Proof;
use crate::solver::steps::Start;

/// The check of a proof grows with the square of its depth.
const MAX_DEPTH: usize = 64;

pub fn run(worker: &Worker) -> Outcome {
    up_to(worker, MAX_DEPTH)
}

pub fn up_to(worker: &Worker, max_depth: usize) -> Outcome {
    let (system, property) = (&worker.task.system, worker.task.property);
    let (mut steps, mut bookmark) = (worker.steps(Start::Anywhere), Bookmark::default());
    let mut facts = system.constraints.clone();
    steps.assert_all(&facts, 0);
    for depth in 1..=max_depth {
        let news = worker.news(&mut bookmark);
        (0..depth).for_each(|step| steps.assert_all(&news, step));
        facts.extend(news);
        steps.assert(property, depth - 1);
        steps.assert_all(&facts, depth);
        let holds = steps.literal(property, depth);
        if !steps.solve(&[!holds], None)? {
            bmc::clear(worker, depth)?;
            return Ok(Some(Proof { depth, invariants: Vec::new() }));
        }
        if steps.size() > bmc::MAX_SIZE {
            break;
        }
    }
    Ok(None)
}
