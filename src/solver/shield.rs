//! Keeps a budget even where Z3 does not: in non-linear arithmetic it can ignore an interrupt.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use crate::budget::{Budget, StopReason};
use crate::model::{Op, Term, post_order};

/// Only the part that is touched takes memory.
pub const STACK_BYTES: usize = 256 << 20;
const PATIENCE: Duration = Duration::from_millis(20);

pub fn is_nonlinear(terms: impl IntoIterator<Item = Term>) -> bool {
    post_order(terms).into_iter().any(|term| match term.op() {
        Op::Mul => term.args()[0].value().is_none(),
        Op::Div | Op::IntDiv | Op::Mod => term.args()[1].value().is_none(),
        _ => false,
    })
}

/// Does work that may call Z3, and returns once the budget ends. Non-linear work gets a thread of its
/// own, which is left behind if need be.
pub fn shielded<T: Send + 'static>(
    nonlinear: bool,
    budget: &Budget,
    work: impl FnOnce(&Budget) -> Result<T, StopReason> + Send + 'static,
) -> Result<T, StopReason> {
    if !nonlinear {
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
