//! Keeps a budget even where a solver does not: Z3 can ignore an interrupt in non-linear arithmetic,
//! and no solver looks at the clock while it takes in a huge formula.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use crate::budget::{Budget, StopReason};
use crate::model::{Op, Term, post_order};

/// Only the part that is touched takes memory.
pub const STACK_BYTES: usize = 256 << 20;
const PATIENCE: Duration = Duration::from_millis(20);
const MANY_TERMS: usize = 10_000;

pub fn is_nonlinear(terms: impl IntoIterator<Item = Term>) -> bool {
    post_order(terms).into_iter().any(is_nonlinear_operation)
}

/// Whether a solver's work on these terms could outlast its budget.
pub fn may_overrun(terms: impl IntoIterator<Item = Term>) -> bool {
    let terms = post_order(terms);
    terms.len() > MANY_TERMS || terms.into_iter().any(is_nonlinear_operation)
}

fn is_nonlinear_operation(term: Term) -> bool {
    match term.op() {
        Op::Mul => term.args()[0].value().is_none(),
        Op::Div | Op::IntDiv | Op::Mod => term.args()[1].value().is_none(),
        _ => false,
    }
}

/// Does work that may call a solver, and returns once the budget ends. Work that may overrun gets a
/// thread of its own, which is left behind if need be.
pub fn shielded<T: Send + 'static>(
    may_overrun: bool,
    budget: &Budget,
    work: impl FnOnce(&Budget) -> Result<T, StopReason> + Send + 'static,
) -> Result<T, StopReason> {
    if !may_overrun {
        return caught(|| work(budget));
    }
    let ((sender, receiver), own_budget) = (mpsc::channel(), budget.clone());
    spawn(move || drop(sender.send(caught(|| work(&own_budget)))))?;
    receive(&receiver, budget)?
}

/// Starts a thread that nobody waits for.
pub fn spawn(work: impl FnOnce() + Send + 'static) -> Result<(), StopReason> {
    let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work);
    thread
        .map(drop)
        .map_err(|error| StopReason::GaveUp(format!("no thread for an engine: {error}")))
}

/// Turns a panic into a reason.
pub fn caught<T>(work: impl FnOnce() -> Result<T, StopReason>) -> Result<T, StopReason> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(StopReason::GaveUp("an engine met an internal error".into())))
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
