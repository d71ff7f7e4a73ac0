//! Random runs of the real design, with as many faults as can be on without a known cut set.
//!
//! One such run tests thousands of pairs at once, and needs no solver.

use fastrand::Rng;

use crate::evidence::Replayer;
use crate::faults::{FaultId, FaultModel, FaultSet, Persistence, Region};
use crate::model::{Limits, Map, Number, Set, Sort, Term, Trace, Value, post_order};

pub struct Sampler {
    rng: Rng,
    /// The free variables but for the triggers, each with whether it is a first value.
    free: Vec<(Term, bool)>,
    limits: Limits,
    /// The numbers that the design mentions.
    landmarks: Vec<Number>,
    far: Number,
}

impl Sampler {
    pub fn new(model: &FaultModel, replayer: &Replayer<'_>, free: &Set<Term>) -> Sampler {
        let system = &replayer.system;
        let triggers: Set<Term> = model.faults.iter().map(|fault| fault.trigger).collect();
        let terms = post_order(system.terms().chain([replayer.property]));
        let mut landmarks: Vec<Number> =
            terms.iter().filter_map(|term| term.number()).cloned().collect();
        landmarks.push(Number::ZERO);
        let largest = landmarks.iter().map(|n| n.ceil().max(-n.floor())).max().unwrap_or_default();
        Sampler {
            rng: Rng::with_seed(0x517),
            free: free
                .difference(&triggers)
                .map(|&var| (var, system.registers.contains_key(&var)))
                .collect(),
            limits: Limits::implied_by(&system.constraints),
            landmarks,
            far: Number::from(largest.max(10.into()) * 100),
        }
    }

    /// A run whose faults contain no set that the region excludes. It may break an assumption.
    ///
    /// Runs get longer as more of them have been `fruitless`: exact numbers grow with every step, so
    /// a long run of a deep design costs far more than its steps suggest.
    pub fn draw(&mut self, model: &FaultModel, region: &Region, fruitless: usize) -> Trace {
        let length = 1 << self.rng.usize(0..=(fruitless / 3).min(3));
        // Faults tend to defeat redundancy when they strike together and pull the same way.
        let push = self.rng.bool().then(|| self.rng.bool());
        let mut trace = Trace { steps: vec![Map::default(); length], ..Trace::default() };
        for index in 0..self.free.len() {
            let (var, is_initial) = self.free[index];
            let mut value = self.value(var, push);
            if is_initial {
                trace.initial.insert(var, value);
                continue;
            }
            let steady = var.sort() != Sort::Bool && self.rng.bool();
            for step in &mut trace.steps {
                step.insert(var, value.clone());
                if !steady {
                    value = self.value(var, push);
                }
            }
        }
        for fault in self.faults(region).iter().map(|id| model.fault(id)) {
            let onset = if push.is_some() { 0 } else { self.rng.usize(0..length) };
            let flickers = fault.persistence == Persistence::Transient && self.rng.bool();
            for step in &mut trace.steps[onset..] {
                step.insert(fault.trigger, Value::Bool(!flickers || self.rng.bool()));
            }
        }
        trace
    }

    fn faults(&mut self, region: &Region) -> FaultSet {
        let mut candidates: Vec<FaultId> = region.among.iter().collect();
        self.rng.shuffle(&mut candidates);
        // Small sets find what larger ones mask.
        let most = region.at_most.filter(|_| self.rng.usize(0..4) == 0).unwrap_or(usize::MAX);
        let mut set = FaultSet::default();
        for fault in candidates {
            let larger = set.with(fault);
            let mut related = region.excluding.iter().filter(|known| known.contains(fault));
            if larger.len() <= most && !related.any(|known| known.is_subset(&larger)) {
                set = larger;
            }
        }
        set
    }

    fn value(&mut self, var: Term, push: Option<bool>) -> Value {
        if var.sort() == Sort::Bool {
            return Value::Bool(self.rng.bool());
        }
        let limit = self.limits.of(var);
        let low = limit.low.clone().unwrap_or(-self.far.clone());
        let high = limit.high.clone().unwrap_or(self.far.clone());
        let unbounded = limit.low.is_none() && limit.high.is_none();
        let number = match (push.filter(|_| unbounded), self.rng.usize(0..4)) {
            (Some(up), _) => {
                if up {
                    high.clone()
                } else {
                    low.clone()
                }
            }
            (None, 0) => {
                if self.rng.bool() {
                    high.clone()
                } else {
                    low.clone()
                }
            }
            (None, 1) if !unbounded => {
                &low + (&high - &low) * Number::from_parts(self.rng.u8(0..=16).into(), 16u8.into())
            }
            _ => {
                &self.landmarks[self.rng.usize(0..self.landmarks.len())]
                    + Number::from(self.rng.i8(-1..=1))
            }
        };
        let number = number.min(high).max(low);
        Value::Num(if var.sort() == Sort::Int { number.floor().into() } else { number })
    }
}
