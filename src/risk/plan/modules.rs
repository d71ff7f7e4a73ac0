//! One small machine for each fault, which drives its `active` wire.
//!
//! A module is written once, over control variables that say what happens in this move. The plan
//! gets each move by fixing them. Under periodic timing, onset and repair are draws instead.

use super::{Cause, Chance};
use crate::budget::{Budget, StopReason};
use crate::faults::{Fault, FaultId, Onset, Persistence};
use crate::model::{Map, Register, Sort, Term};
use crate::risk::dense::Flow;

/// When the design takes its steps.
#[derive(Clone, Copy, PartialEq)]
pub enum Clock {
    /// This many seconds apart.
    Periodic(f64),
    /// At a rate, and at each event.
    Ticks,
    /// At each event, and at each change of a fault.
    Changes,
}

pub struct Module {
    pub active: Term,
    pub registers: Map<Term, Register>,
    pub chances: Map<Term, Chance>,
    pub changes: Vec<Change>,
    /// The control that stands for the onset. With no rate or probability, nothing sets it.
    pub begins: Term,
    /// The register that keeps the fault's `when`. The plan, which sees the design, defines it.
    pub allowed: Option<Term>,
    /// The control that is true in a proof test of this fault.
    pub tested: Term,
    /// That a proof test would end the fault now.
    pub test_ends_it: Term,
}

/// A change that races with the tick.
pub struct Change {
    pub cause: Cause,
    pub control: Term,
    pub guard: Vec<(Term, bool)>,
    /// The registers' values after it, where the change causes no step.
    pub sets: Vec<(Term, bool)>,
}

impl Module {
    pub fn new(id: FaultId, fault: &Fault, clock: Clock) -> Result<Module, StopReason> {
        let period = if let Clock::Periodic(seconds) = clock { Some(seconds) } else { None };
        let var = |role: &str| Term::var(format!("#{role}:{}", fault.name), Sort::Bool);
        let no = Term::bool(false);
        let lasts = fault.persistence == Persistence::Permanent
            || fault.repair.is_some()
            || fault.proof_test.is_some();
        let (on, found, begins) = (var("on"), var("found"), var("begins"));
        let ends = if fault.repair.is_some() { var("ends") } else { no };
        let tested = if fault.proof_test.is_some() { var("tested") } else { no };
        let waits = fault.proof_test.is_some() && fault.repair.is_some();
        let in_repair = if waits { found } else { on };

        let (mut chances, mut changes) = (Map::default(), Vec::new());
        let allowed = fault.when.map(|_| var("allowed"));
        let may = allowed.unwrap_or(Term::bool(true));
        let starts = begins & may;
        let stays = on & !(in_repair & ends);
        let mut present = stays | (!on & starts);
        match (fault.onset, period) {
            (None, _) => {}
            (Some(Onset::Probability(p)), _) => {
                chances.insert(begins, Chance::coin(p, 1.0 - p, false));
                present = stays | starts;
            }
            (Some(Onset::Rate(_)), None) => changes.push(Change {
                cause: Cause::Onset(id),
                control: begins,
                guard: [(on, false)].into_iter().chain(allowed.map(|var| (var, true))).collect(),
                sets: vec![(on, true)],
            }),
            (Some(Onset::Rate(rate)), Some(period)) => {
                let [from_off, from_repair] = one_period(rate, fault.repair, waits, period)?;
                let [off, hidden, mending] = from_off;
                chances.insert(begins, Chance::coin(hidden + mending, off, true));
                let [off, hidden, mending] = from_repair;
                if fault.repair.is_some() {
                    chances.insert(ends, Chance::coin(off + hidden, mending, true));
                }
                if waits {
                    chances.insert(var("recurs"), Chance::coin(hidden, off, true));
                    present = present | (found & ends & var("recurs") & may);
                }
            }
        }
        match (fault.repair, period) {
            (None, _) => {}
            (Some(_), None) => changes.push(Change {
                cause: Cause::Repair(id),
                control: ends,
                guard: vec![(in_repair, true)],
                sets: vec![(on, false), (found, false)],
            }),
            (Some(rate), Some(period)) => {
                let (ended, left) = (-(-rate * period).exp_m1(), (-rate * period).exp());
                chances.entry(ends).or_insert(Chance::coin(ended, left, true));
            }
        }
        if fault.repair.is_none() {
            // The same value, in the form that shows `on` to be a latch.
            present = on | starts;
        }

        let active = if waits { present } else { present & !tested };
        // A fault of one step waits in `on` for the tick, in which `begins` is false.
        let pending = if clock == Clock::Ticks && !changes.is_empty() { starts } else { no };
        let mut registers =
            Map::from_iter([(on, Register::new(no, if lasts { active } else { pending }))]);
        if waits {
            registers.insert(found, Register::new(no, (found & !ends) | (present & tested)));
        }
        let test_ends_it = if waits { no } else { on & tested };
        Ok(Module { active, registers, chances, changes, begins, allowed, tested, test_ends_it })
    }

    pub fn memory(&self) -> impl Iterator<Item = Term> + '_ {
        self.registers.keys().copied().chain(self.allowed)
    }
}

/// Where a module is one period after it was off, and after it was in repair: off, hidden until its
/// proof test, or in repair.
fn one_period(
    rate: f64,
    repair: Option<f64>,
    waits: bool,
    period: f64,
) -> Result<[[f64; 3]; 2], StopReason> {
    let moves = [(0, if waits { 1 } else { 2 }, rate), (2, 0, repair.unwrap_or(0.0))];
    let flow = Flow::continuous(3, &moves, &[], period, &Budget::unlimited())?;
    Ok([[1.0, 0.0, 0.0], [0.0, 0.0, 1.0]].map(|start| {
        let end = flow.apply(&start);
        [end[0], end[1], end[2]]
    }))
}
