//! What the engines share: the question, and what has been learnt about it.
//!
//! Every lemma on the board holds initially, and is kept by any step in which all lemmas and the
//! property hold. So the board, with what one engine adds to it, is a proof.

use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::cores::Seat;
use super::machine::Machine;
use crate::budget::StopReason;
use crate::model::{Proof, System, Term, Trace};
use crate::solver::steps::{Backend, Start, Steps};

pub struct Task {
    /// Without the constraints that speak of switches alone: those are the board's exclusions.
    pub system: System,
    pub property: Term,
    /// False in step 0 and true after it; or just true, if the system has no such register.
    pub later: Term,
    pub switches: Vec<Term>,
    pub hints: Vec<Term>,
    /// `None` if a constant is too large for it.
    pub machine: Option<Machine>,
    pub board: Mutex<Board>,
}

/// Both lists only grow.
#[derive(Default)]
pub struct Board {
    pub lemmas: Vec<Term>,
    pub exclusions: Vec<Term>,
}

/// How much of the board a solver has been told.
#[derive(Clone, Copy, Default)]
pub struct Bookmark {
    lemmas: usize,
    pub exclusions: usize,
}

/// What one engine works with.
pub struct Worker {
    pub task: Arc<Task>,
    pub seat: Seat,
    pub backend: Backend,
    /// Tells apart several engines of one kind.
    pub variant: usize,
    pub outbox: Sender<Message>,
}

pub enum Message {
    /// The reply says whether it replayed and was excluded.
    Counterexample(Trace, Sender<bool>),
    /// The engine at this index has ended, perhaps with a proof.
    Ended(usize, Outcome),
}

pub type Outcome = Result<Option<Proof>, StopReason>;

impl Task {
    pub fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Worker {
    pub fn steps(&self, start: Start) -> Box<dyn Steps + '_> {
        self.backend.steps(&self.task.system, start, &self.seat)
    }

    /// The lemmas and exclusions since the bookmark, which moves on.
    pub fn news(&self, bookmark: &mut Bookmark) -> Vec<Term> {
        let mut news = self.new_exclusions(bookmark);
        let board = self.task.board();
        news.extend_from_slice(&board.lemmas[bookmark.lemmas..]);
        bookmark.lemmas = board.lemmas.len();
        news
    }

    pub fn new_exclusions(&self, bookmark: &mut Bookmark) -> Vec<Term> {
        let board = self.task.board();
        let seen = std::mem::replace(&mut bookmark.exclusions, board.exclusions.len());
        board.exclusions[seen..].to_vec()
    }

    pub fn publish(&self, lemmas: impl IntoIterator<Item = Term>) {
        self.task.board().lemmas.extend(lemmas);
    }

    /// Hands in a run that meets the exclusions up to the bookmark. `Ok` once a newer one rules it out.
    pub fn report(&self, trace: Trace, bookmark: Bookmark) -> Result<(), StopReason> {
        let (reply, answer) = mpsc::channel();
        let sent = self.outbox.send(Message::Counterexample(trace, reply));
        let excluded = sent.ok().and_then(|()| answer.recv().ok()).ok_or(StopReason::Cancelled)?;
        if excluded || self.task.board().exclusions.len() > bookmark.exclusions {
            return Ok(());
        }
        Err(StopReason::GaveUp("a counterexample did not replay".into()))
    }
}
