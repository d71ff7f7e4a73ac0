//! The chain of one question, still as terms: its memory, and what each kind of move does to it.
//!
//! A plan holds no rate and no mission, so two equal plans have the same states and one exploration
//! serves both. A state is the memory after a step, with all that the next move reads of that step.

mod assumptions;
mod build;
mod modules;
mod reduce;

pub use assumptions::Range;

use crate::faults::{FaultId, FaultModel, Onset, Quantity};
use crate::model::{Map, Term};

/// What the chain is built to observe.
#[derive(Clone, Debug)]
pub enum Subject {
    /// Label `i` is set once property `i` has been false. The chain ends when all are.
    Hazards(Vec<Term>),
    /// Label [`STOPPED`] is set once `until` has held, and the chain ends there.
    Measure { quantity: Quantity, of: Term, until: Option<Term> },
}

/// The label of a measure that has ended.
pub const STOPPED: usize = 0;
/// The label that a measure's variable held in the latest step, unless steps are counted instead.
pub const HOLDS: usize = 1;

/// A way to make the chain smaller or faster to solve. None changes a figure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Reduction {
    /// Clear the memory that is never read again
    Clearing,
    /// Merge the states that behave alike
    Lumping,
    /// Split a step with many draws in two
    Staging,
    /// Explore once for the properties that read the same memory
    Sharing,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    /// A field is an index into this.
    pub registers: Vec<Term>,
    /// Step 0. The registers that it still reads have no fixed first value.
    pub start: Step,
    pub moves: Vec<Move>,
    pub chances: Map<Term, Chance>,
    /// All that is neither computed nor drawn, those with a finite range first: choices, first
    /// values of registers, and results of uninterpreted functions.
    pub unknowns: Map<Term, Option<Range>>,
    pub clearings: Vec<Clearing>,
    /// The fields that are a state's labels.
    pub labels: Vec<usize>,
    /// The chain ends where this many of the first labels are all set.
    pub ending: usize,
    /// For each proof test, the faults that it tests.
    pub tests: Vec<Vec<FaultId>>,
    pub periodic: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Move {
    pub cause: Cause,
    /// Fields, and the values that they must have.
    pub guard: Vec<(usize, bool)>,
    /// The field that multiplies the rate.
    pub scale: Option<usize>,
    pub step: Step,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Tick,
    Event(usize),
    Onset(FaultId),
    Repair(FaultId),
    /// It comes at fixed times. Under periodic timing it takes the place of a tick.
    Test(usize),
    /// Without a tick, even a fault that nothing reads causes steps. It may be left out only if such
    /// a step changes nothing, so this move is never taken, but checked in every state.
    Idle,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    /// For each field.
    pub nexts: Vec<Term>,
    /// Whether a measure counts this step.
    pub counted: Term,
    /// 0, or 1 more than the index of a condition of the circuit that is assumed and false.
    pub broken: Term,
}

/// A variable that is drawn in each step.
#[derive(Clone, Debug, PartialEq)]
pub struct Chance {
    /// Constants, each with a probability above 0.
    pub outcomes: Vec<(Term, f64)>,
    /// It is settled between the steps, so the adversary knows it.
    pub early: bool,
}

/// While the fields in `when` have their values, the `dead` ones are never read again.
#[derive(Clone, Debug, PartialEq)]
pub struct Clearing {
    pub when: Vec<(usize, bool)>,
    pub dead: Vec<usize>,
}

impl Chance {
    /// The two weights are given apart, since 1 less a probability near 1 has lost its digits.
    fn coin(yes: f64, no: f64, early: bool) -> Chance {
        let outcomes = [(false, no), (true, yes)].into_iter().filter(|&(_, weight)| weight > 0.0);
        let mut outcomes: Vec<_> = outcomes.map(|(v, w)| (Term::bool(v), w / (yes + no))).collect();
        if outcomes.is_empty() {
            outcomes.push((Term::bool(false), 1.0));
        }
        Chance { outcomes, early }
    }
}

impl Step {
    pub fn terms(&self) -> impl Iterator<Item = Term> + '_ {
        self.nexts.iter().copied().chain([self.counted, self.broken])
    }
}

impl Plan {
    /// For each move: its rate per second, or 1 for a move that comes at fixed times.
    pub fn rates(&self, model: &FaultModel) -> Vec<f64> {
        let rate = |cause| match cause {
            Cause::Tick if !self.periodic => super::period(model).map_or(0.0, f64::recip),
            Cause::Tick | Cause::Test(_) => 1.0,
            Cause::Event(index) => model.events[index].rate,
            Cause::Onset(id) => match model.fault(id).onset {
                Some(Onset::Rate(rate)) => rate,
                _ => 0.0,
            },
            Cause::Repair(id) => model.fault(id).repair.unwrap_or(0.0),
            Cause::Idle => 0.0,
        };
        self.moves.iter().map(|each| rate(each.cause)).collect()
    }
}
