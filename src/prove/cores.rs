//! Shares a number of cores among more engines than that.
//!
//! Each engine has a thread, so it is plain sequential code. It runs only while it holds a core, and
//! after each slice of time the core goes to whoever has had least for its weight. Slices start
//! short, so that every engine has its try at an easy question within a few milliseconds.

use std::cell::Cell;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::budget::{Budget, StopReason};
use crate::solver::steps::Pace;

const SHORTEST_SLICE: Duration = Duration::from_micros(500);
const LONGEST_SLICE: Duration = Duration::from_millis(20);

pub struct Cores {
    queue: Mutex<Queue>,
    changed: Condvar,
}

struct Queue {
    free: usize,
    waiting: Vec<Ticket>,
    /// What the engine that was served last had used. A newcomer starts from here.
    clock: Duration,
    issued: usize,
}

/// Time used, divided by weight; and the order of arrival.
type Ticket = (Duration, usize);

/// One engine's claim on the cores.
pub struct Seat {
    cores: Arc<Cores>,
    budget: Budget,
    weight: f64,
    ticket: Cell<Ticket>,
    /// When its slice began, while it holds a core.
    since: Cell<Option<Instant>>,
}

impl Cores {
    pub fn new(count: usize) -> Arc<Cores> {
        let queue = Queue { free: count, waiting: Vec::new(), clock: Duration::ZERO, issued: 0 };
        Arc::new(Cores { queue: Mutex::new(queue), changed: Condvar::new() })
    }

    /// Seats are first served in the order in which they were made.
    pub fn seat(self: &Arc<Cores>, weight: f64, budget: &Budget) -> Seat {
        let mut queue = self.queue();
        queue.issued += 1;
        let (ticket, since) = (Cell::new((queue.clock, queue.issued)), Cell::new(None));
        Seat { cores: Arc::clone(self), budget: budget.clone(), weight, ticket, since }
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Seat {
    fn release(&self, queue: &mut Queue) {
        if let Some(since) = self.since.take() {
            let (used, arrival) = self.ticket.get();
            self.ticket.set((used + since.elapsed().div_f64(self.weight), arrival));
            queue.free += 1;
        }
    }

    fn wait_for_turn(&self) {
        let mut queue = self.cores.queue();
        self.release(&mut queue);
        let ticket = self.ticket.get();
        queue.waiting.push(ticket);
        let must_wait =
            |queue: &mut Queue| queue.waiting.iter().filter(|&&t| t < ticket).count() >= queue.free;
        if must_wait(&mut queue) && queue.free > 0 {
            self.cores.changed.notify_all();
        }
        let waited = self.cores.changed.wait_while(queue, must_wait);
        let mut queue = waited.unwrap_or_else(PoisonError::into_inner);
        queue.waiting.retain(|&other| other != ticket);
        queue.free -= 1;
        queue.clock = ticket.0;
        self.since.set(Some(Instant::now()));
    }
}

impl Pace for Seat {
    fn budget(&self) -> &Budget {
        &self.budget
    }

    fn check(&self) -> Result<(), StopReason> {
        let slice = (self.ticket.get().0 / 4).clamp(SHORTEST_SLICE, LONGEST_SLICE);
        if self.since.get().is_none_or(|since| since.elapsed() > slice) {
            self.wait_for_turn();
        }
        self.budget.check()
    }

    fn step_aside(&self) {
        self.release(&mut self.cores.queue());
        self.cores.changed.notify_all();
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.step_aside();
    }
}
