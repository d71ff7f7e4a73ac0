//! Interrupts a call into Z3 once its budget has ended.
//!
//! One thread serves the whole process. It sleeps while no call is under way.

use std::sync::{Condvar, Mutex, MutexGuard, Once, PoisonError};
use std::thread::{self, ThreadId};
use std::time::Duration;

use z3::{Context, ContextHandle};

use crate::budget::Budget;

const PATROL: Duration = Duration::from_millis(5);

struct Call {
    thread: ThreadId,
    budget: Budget,
    context: ContextHandle<'static>,
    interrupted: bool,
}

static CALLS: Mutex<Vec<Call>> = Mutex::new(Vec::new());
static CALL_BEGAN: Condvar = Condvar::new();

/// Runs `call`, which uses this thread's context. Also says whether it was interrupted.
pub fn watch<T>(budget: &Budget, call: impl FnOnce() -> T) -> (T, bool) {
    static START: Once = Once::new();
    START.call_once(|| drop(thread::spawn(patrol)));

    let context = Context::thread_local();
    // SAFETY: the handle is used only while it is listed, and `listing` takes it off the list before
    // `context` is dropped, also on a panic.
    let handle =
        unsafe { std::mem::transmute::<ContextHandle<'_>, ContextHandle<'_>>(context.handle()) };
    let thread = thread::current().id();
    calls().push(Call { thread, budget: budget.clone(), context: handle, interrupted: false });
    let listing = Listing(thread);
    CALL_BEGAN.notify_one();
    let result = call();
    (result, listing.end())
}

struct Listing(ThreadId);

impl Listing {
    fn end(&self) -> bool {
        let mut calls = calls();
        let index = calls.iter().position(|call| call.thread == self.0);
        index.is_some_and(|index| calls.swap_remove(index).interrupted)
    }
}

impl Drop for Listing {
    fn drop(&mut self) {
        self.end();
    }
}

fn calls() -> MutexGuard<'static, Vec<Call>> {
    CALLS.lock().unwrap_or_else(PoisonError::into_inner)
}

fn patrol() {
    loop {
        let waited = CALL_BEGAN.wait_while(calls(), |calls| calls.is_empty());
        let mut calls = waited.unwrap_or_else(PoisonError::into_inner);
        // Z3 forgets an interrupt that comes just as a call begins, so it is sent again each round.
        for call in calls.iter_mut().filter(|call| call.budget.check().is_err()) {
            call.context.interrupt();
            call.interrupted = true;
        }
        drop(calls);
        thread::sleep(PATROL);
    }
}
