//! Limits on a piece of work, and the reasons for which it can end undecided.

use std::fmt;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// Why a question has no answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StopReason {
    Timeout,
    Interrupted,
    Memory,
    /// The answer was no longer needed.
    Cancelled,
    /// A solver or a method gave up, in these words.
    GaveUp(String),
}

/// A deadline and a stop switch. Clones share the switch; a child also stops with its parent.
#[derive(Clone, Debug, Default)]
pub struct Budget(Arc<Limits>);

#[derive(Debug, Default)]
struct Limits {
    deadline: Option<Instant>,
    stopped: OnceLock<StopReason>,
    parent: Option<Budget>,
}

impl Budget {
    pub fn unlimited() -> Self {
        Budget::default()
    }

    /// A part of this budget that can be stopped on its own.
    pub fn child(&self) -> Self {
        self.until(None)
    }

    /// A child that ends after `time` at the latest.
    pub fn at_most(&self, time: Duration) -> Self {
        self.until(Instant::now().checked_add(time))
    }

    /// A child with a fraction of the time that is left.
    pub fn part(&self, fraction: f64) -> Self {
        self.remaining().map_or_else(|| self.child(), |left| self.at_most(left.mul_f64(fraction)))
    }

    /// A child that ends `time` earlier, but keeps at least half of what is left.
    pub fn less(&self, time: Duration) -> Self {
        self.remaining()
            .map_or_else(|| self.child(), |left| self.at_most(left - time.min(left / 2)))
    }

    /// Like [`Budget::part`], with no more than `cap`.
    pub fn share(&self, fraction: f64, cap: Duration) -> Self {
        self.at_most(self.remaining().map_or(cap, |left| left.mul_f64(fraction).min(cap)))
    }

    /// For the brief work that turns results into figures and files: a run that is cut short needs it
    /// too. It is this budget's time and a little more, whatever stopped the run.
    pub fn or_grace(&self) -> Self {
        const GRACE: Duration = Duration::from_millis(250);
        match self.check().map(|()| self.remaining()) {
            Ok(Some(left)) if left > GRACE => self.clone(),
            Ok(None) => self.clone(),
            _ => Budget::unlimited().at_most(GRACE),
        }
    }

    fn until(&self, deadline: Option<Instant>) -> Self {
        let deadline = [self.0.deadline, deadline].into_iter().flatten().min();
        Budget(Arc::new(Limits { deadline, stopped: OnceLock::new(), parent: Some(self.clone()) }))
    }

    /// Ends this budget and its children. The first reason given stays.
    pub fn stop(&self, reason: StopReason) {
        self.0.stopped.get_or_init(|| reason);
    }

    pub fn remaining(&self) -> Option<Duration> {
        self.0.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// `Err` once the work must end.
    pub fn check(&self) -> Result<(), StopReason> {
        let mut lineage = std::iter::successors(Some(self), |budget| budget.0.parent.as_ref());
        match lineage.find_map(|budget| budget.0.stopped.get()) {
            Some(reason) => Err(reason.clone()),
            None if self.remaining() == Some(Duration::ZERO) => Err(StopReason::Timeout),
            None => Ok(()),
        }
    }
}

impl fmt::Display for StopReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            StopReason::Timeout => "the time limit was reached",
            StopReason::Interrupted => "the run was interrupted",
            StopReason::Memory => "the memory limit was reached",
            StopReason::Cancelled => "the search was cancelled",
            StopReason::GaveUp(words) => words,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stop_reaches_children_and_spares_parents() {
        let parent = Budget::unlimited();
        let (left, right) = (parent.child(), parent.child());
        left.stop(StopReason::Cancelled);
        assert_eq!((parent.check(), right.check()), (Ok(()), Ok(())));
        parent.stop(StopReason::Memory);
        assert_eq!(right.child().check(), Err(StopReason::Memory));
    }

    #[test]
    fn a_child_cannot_outlast_its_parent() {
        let over = Budget::unlimited().at_most(Duration::ZERO);
        assert_eq!(over.at_most(Duration::from_secs(60)).check(), Err(StopReason::Timeout));
    }
}
