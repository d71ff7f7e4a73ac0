//! A design with its faults injected: what every analysis starts from.
//!
//! Times are exact seconds, and rates are per second.

use super::{FaultId, FaultSet};
use crate::diagnostic::{Span, Warning};
use crate::model::{Circuit, InstanceId, Number, Term, Type, Value};

/// The circuit with one module for each fault, and what the fault file says about chance.
///
/// With every [`Fault::trigger`] false the circuit behaves as the design does. Its assumptions already
/// follow the rules on faults and on events. All terms here are over the circuit's variables.
#[derive(Clone, Debug)]
pub struct FaultModel {
    pub circuit: Circuit,
    pub faults: Vec<Fault>,
    pub schedule: Schedule,
    pub requirements: Vec<Requirement>,
    /// Random inputs, and the choices of `value` faults that have a distribution.
    pub draws: Vec<Draw>,
    pub events: Vec<Event>,
    pub measures: Vec<Measure>,
    /// Assumptions that always hold although a fault can reach them.
    pub exposed: Vec<ExposedAssumption>,
    pub warnings: Vec<Warning>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Schedule {
    /// The time between two ticks, or its mean.
    pub period: Option<Number>,
    pub timing: Timing,
    pub mission: Option<Mission>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Timing {
    #[default]
    Exponential,
    Periodic,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Mission {
    Seconds(Number),
    /// Steps 0 to N-1.
    Ticks(u64),
}

#[derive(Clone, Debug)]
pub struct Requirement {
    /// The name of one of the circuit's conditions that are to be proved.
    pub property: String,
    pub severity: Option<String>,
    pub tolerate: Option<usize>,
    pub max_probability: Option<f64>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Fault {
    pub name: String,
    pub description: Option<String>,
    pub persistence: Persistence,
    pub onset: Option<Onset>,
    /// The rate at which it ends.
    pub repair: Option<f64>,
    /// It stays hidden until the next multiple of this time. There it ends or, with a `repair`
    /// rate, its repair begins.
    pub proof_test: Option<Number>,
    /// The ratio of the rate's 95th percentile to its median.
    pub error_factor: Option<f64>,
    /// After step 0, it can begin only while this holds, as of the latest step.
    pub when: Option<Term>,
    pub effects: Vec<Effect>,
    /// The free Boolean `#fault:NAME`. A transient fault is active while it is true, a permanent one
    /// from the first step in which it is.
    pub trigger: Term,
    /// The wire `#active:NAME`. Effects read only this, so a chain can drive it.
    pub active: Term,
    /// The wire `#occurred:NAME`: active in this step or an earlier one.
    pub occurred: Term,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Persistence {
    Permanent,
    Transient,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Onset {
    Rate(f64),
    /// For each tick. 1 is a fault that is there from step 0.
    Probability(f64),
}

/// What a fault does to one target. A common cause shares the effects of its members.
#[derive(Clone, Debug)]
pub struct Effect {
    /// As the fault file spells it.
    pub target: String,
    /// The `kind` key.
    pub kind: &'static str,
    /// In words, with its parameters: "stuck at 0".
    pub summary: String,
    /// The instance that declares the target.
    pub instance: InstanceId,
    /// Effects apply in this order. The copies of a shared one have the same place.
    pub place: usize,
    pub leaves: Vec<EffectLeaf>,
}

/// One scalar of a target. The effect's own variables are named `signal`, `#` and more.
#[derive(Clone, Debug)]
pub struct EffectLeaf {
    /// The wire that readers see, after all faults on it.
    pub signal: Term,
    pub ty: Type,
    /// The wire that enters this effect.
    pub healthy: Term,
    /// The wire that leaves it.
    pub delivered: Term,
}

/// A free variable that is drawn anew in every step.
#[derive(Clone, Debug)]
pub struct Draw {
    pub var: Term,
    /// Distinct values whose probabilities sum to 1.
    pub outcomes: Vec<(Value, f64)>,
}

#[derive(Clone, Debug)]
pub struct Event {
    pub name: String,
    /// The free Boolean behind the main node's input.
    pub var: Term,
    pub rate: f64,
    /// Read in the latest step, like `scale`.
    pub when: Option<Term>,
    pub scale: Option<Term>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Measure {
    pub name: String,
    pub quantity: Quantity,
    /// The Boolean that is counted or timed.
    pub of: Term,
    pub horizon: Horizon,
    /// Divide a figure over the mission by the mission's length: a fraction of the time, or a count
    /// per hour. A long-run figure always is.
    pub average: bool,
    /// Set where the figure is one of IEC 61508, and so falls in a SIL band.
    pub standard: Option<Standard>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    /// The steps in which it holds.
    Count,
    /// The time for which it holds.
    Time,
    /// The steps in which it holds and did not hold before.
    Onsets,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Horizon {
    Mission,
    LongRun,
    /// The rate, or the probability that it holds, at the mission's end.
    End,
    /// Up to the first step in which this holds.
    Until(Term),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standard {
    Pfh,
    PfdAvg,
}

#[derive(Clone, Debug)]
pub struct ExposedAssumption {
    /// An index into the circuit's conditions.
    pub condition: usize,
    pub faults: FaultSet,
}

impl Schedule {
    /// Under periodic timing, `N ticks` ends with step N-1. Otherwise it is N mean periods.
    pub fn mission_seconds(&self) -> Option<Number> {
        let periods = match (self.mission.as_ref()?, self.timing) {
            (Mission::Seconds(seconds), _) => return Some(seconds.clone()),
            (Mission::Ticks(ticks), Timing::Periodic) => ticks.saturating_sub(1),
            (Mission::Ticks(ticks), Timing::Exponential) => *ticks,
        };
        Some(Number::from(periods) * self.period.as_ref()?)
    }

    /// How many steps a mission has under periodic timing, step 0 included.
    pub fn mission_steps(&self) -> Option<u64> {
        match self.mission.as_ref()? {
            Mission::Ticks(ticks) => Some(*ticks),
            Mission::Seconds(seconds) => {
                u64::try_from((seconds / self.period.as_ref()?).floor()).ok()?.checked_add(1)
            }
        }
    }
}

impl FaultModel {
    /// A design without a fault file.
    pub fn healthy(circuit: Circuit) -> FaultModel {
        FaultModel {
            circuit,
            faults: Vec::new(),
            schedule: Schedule::default(),
            requirements: Vec::new(),
            draws: Vec::new(),
            events: Vec::new(),
            measures: Vec::new(),
            exposed: Vec::new(),
            warnings: Vec::new(),
        }
    }

    pub fn fault(&self, id: FaultId) -> &Fault {
        &self.faults[id.0]
    }

    pub fn find_fault(&self, name: &str) -> Option<FaultId> {
        self.faults.iter().position(|fault| fault.name == name).map(FaultId)
    }

    pub fn all_faults(&self) -> FaultSet {
        FaultSet::all(self.faults.len())
    }

    /// Each once, in the order in which they apply.
    pub fn effects_of(&self, set: &FaultSet) -> Vec<&Effect> {
        let mut effects: Vec<&Effect> = set.iter().flat_map(|id| &self.fault(id).effects).collect();
        effects.sort_by_key(|effect| effect.place);
        effects.dedup_by_key(|effect| effect.place);
        effects
    }

    pub fn names(&self, set: &FaultSet) -> Vec<String> {
        set.iter().map(|id| self.fault(id).name.clone()).collect()
    }
}
