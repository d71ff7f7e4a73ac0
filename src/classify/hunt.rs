//! Turns runs into witnesses: replays them on the real design, and shrinks their fault sets.

use super::sample::Sampler;
use crate::budget::Budget;
use crate::compose::Confronted;
use crate::evidence::{Finding, Open, Replayer, Rule, Scope, Witness, may};
use crate::faults::{FaultId, FaultModel, FaultSet, Region};
use crate::model::{Set, Term, Trace, Value, variables};
use crate::solver;

const RESTS_ON_CONTRACT: &str = "it fails only in the abstraction of a node without a body";

pub struct Hunt<'a> {
    pub finding: Finding,
    model: &'a FaultModel,
    replayer: Replayer<'a>,
    sampler: Option<Sampler>,
    /// The variables to which a run of the real design gives values.
    free: Set<Term>,
    /// Sets that more time would not decide.
    hopeless: Vec<FaultSet>,
    found: &'a (dyn Fn(&FaultSet) + Sync),
}

/// What a prover's counterexample turned out to be.
pub enum Catch {
    /// This set is non-tolerated or set aside, and leaves the search.
    Excluded(FaultSet),
    /// A real run, under a rule that excludes nothing.
    Real(Trace),
    Spurious,
}

impl<'a> Hunt<'a> {
    pub fn new(
        model: &'a FaultModel,
        finding: Finding,
        found: &'a (dyn Fn(&FaultSet) + Sync),
    ) -> Self {
        let replayer = Replayer::new(model, finding.property.term);
        let system = &replayer.system;
        let mut free = Set::from_iter(variables(system.terms().chain([replayer.property])));
        free.retain(|var| system.registers.get(var).is_none_or(|register| register.init.is_none()));
        Hunt { finding, model, replayer, sampler: None, free, hopeless: Vec::new(), found }
    }

    pub fn set_aside(&self) -> impl Iterator<Item = FaultSet> + '_ {
        self.hopeless.iter().cloned()
    }

    /// The part of a region that is neither refuted nor set aside.
    pub fn remaining(&self, region: &Region) -> Region {
        let refuted = self.finding.witnesses.iter().map(|witness| witness.faults.clone());
        let mut region = region.clone();
        region.excluding.extend(refuted.chain(self.set_aside()));
        region.excluding.retain(|set| set.is_subset(&region.among));
        region.excluding.sort();
        region.excluding.dedup();
        region
    }

    pub fn leave_open(&mut self, open: Open) {
        self.finding.open.retain(|known| known.faults != open.faults);
        self.finding.open.push(open);
    }

    pub fn give_up(&mut self, open: Open) {
        self.hopeless.push(open.faults.clone());
        self.leave_open(open);
    }

    /// A run of a scope's system, as a run of the circuit.
    pub fn realise(&self, scope: &Scope, trace: &Trace) -> Trace {
        let registers = &self.replayer.system.registers;
        let mut real = trace.clone();
        // An abstraction shows a component's open first values as inputs of step 0.
        for (&var, value) in trace.steps.first().into_iter().flatten() {
            real.initial.entry(var).or_insert_with(|| value.clone());
        }
        real.initial.retain(|var, _| self.free.contains(var) && registers.contains_key(var));
        for step in &mut real.steps {
            step.retain(|var, _| self.free.contains(var) && !registers.contains_key(var));
        }
        let allowed = self.allowed(scope, trace);
        self.silence(&mut real, self.model.all_faults().iter().filter(|&id| !allowed.contains(id)));
        real
    }

    /// The faults that may occur in a run of a scope's system.
    fn allowed(&self, scope: &Scope, trace: &Trace) -> FaultSet {
        let switched_on = |id| trace.initial.get(&may(self.model, id)).is_some_and(Value::is_true);
        scope
            .region
            .among
            .iter()
            .filter(|&id| scope.rule == Rule::Concurrent || switched_on(id))
            .collect()
    }

    fn silence(&self, trace: &mut Trace, faults: impl Iterator<Item = FaultId>) {
        for fault in faults.map(|id| self.model.fault(id)) {
            for step in &mut trace.steps {
                step.swap_remove(&fault.trigger);
            }
        }
    }

    pub fn catch(&mut self, scope: &Scope, trace: &Trace, budget: &Budget) -> Catch {
        let real = self.realise(scope, trace);
        if scope.rule == Rule::Lasting {
            self.keep(&real, budget).map_or(Catch::Spurious, Catch::Excluded)
        } else {
            self.replayer
                .replay(&real)
                .map_or(Catch::Spurious, |witness| Catch::Real(witness.trace))
        }
    }

    /// Like `catch`, for a run of an abstraction. Its faults may well fail in some other run, and a
    /// few random tries cost less than a refinement.
    pub fn confront(&mut self, scope: &Scope, trace: &Trace, budget: &Budget) -> Confronted {
        let faults = self.allowed(scope, trace);
        match self.catch(scope, trace, budget) {
            Catch::Excluded(set) => Confronted::Excluded(set),
            Catch::Real(trace) => Confronted::Real(trace),
            Catch::Spurious if scope.rule != Rule::Lasting || faults.is_empty() => {
                Confronted::Spurious(faults)
            }
            Catch::Spurious => {
                self.sample(&Region::subsets_of(faults.clone()), budget);
                let mut refuted =
                    self.finding.witnesses.iter().map(|witness| witness.faults.clone());
                refuted
                    .find(|set| set.is_subset(&faults))
                    .map_or(Confronted::Spurious(faults), Confronted::Excluded)
            }
        }
    }

    /// Records a run of the circuit if it breaks the property, and returns its shrunken set.
    pub fn keep(&mut self, trace: &Trace, budget: &Budget) -> Option<FaultSet> {
        let witness = self.shrink(self.replayer.replay(trace)?);
        Some(self.record(witness, budget))
    }

    pub fn keep_sequence(&mut self, trace: &Trace, budget: &Budget) {
        let witness = self.replayer.replay(trace).filter(|witness| self.is_real(witness, budget));
        self.finding.sequences.extend(witness);
    }

    fn record(&mut self, witness: Witness, budget: &Budget) -> FaultSet {
        let faults = witness.faults.clone();
        let witness = self.tidy(self.trim(witness));
        if !self.is_real(&witness, budget) {
            self.give_up(Open {
                faults: faults.clone(),
                reason: RESTS_ON_CONTRACT.into(),
                abstract_run: Some(witness.trace),
            });
        } else if let Some(known) =
            self.finding.witnesses.iter_mut().find(|known| known.faults == faults)
        {
            if witness.trace.steps.len() < known.trace.steps.len() {
                *known = witness;
            }
        } else {
            (self.found)(&faults);
            self.finding.add_witness(witness);
        }
        faults
    }

    fn is_real(&self, witness: &Witness, budget: &Budget) -> bool {
        self.replayer
            .independence(&witness.trace)
            .is_none_or(|query| solver::unsat(&query.formulas, budget) == Ok(true))
    }

    /// Drops faults, many at a time and then one by one, for as long as the run still fails.
    fn shrink(&self, mut witness: Witness) -> Witness {
        let mut chunk = witness.faults.len();
        while chunk > 0 {
            chunk = chunk.div_ceil(2);
            let faults: Vec<FaultId> = witness.faults.iter().collect();
            for dropped in faults.chunks(chunk) {
                let mut trace = witness.trace.clone();
                self.silence(&mut trace, dropped.iter().copied());
                witness = self.replayer.replay(&trace).unwrap_or(witness);
            }
            chunk = if chunk == 1 { 0 } else { chunk.min(witness.faults.len()) };
        }
        witness
    }

    /// Drops the first steps, if the run fails without them. Most random runs begin with idle ones.
    fn trim(&self, witness: Witness) -> Witness {
        let steps = &witness.trace.steps;
        let lengths =
            (0..usize::BITS).map(|power| 1 << power).take_while(|&length| length < steps.len());
        let ending = |length: usize| {
            let trace =
                Trace { steps: steps[steps.len() - length..].to_vec(), ..witness.trace.clone() };
            self.replayer.replay(&trace).filter(|short| short.faults == witness.faults)
        };
        lengths.into_iter().find_map(ending).unwrap_or(witness)
    }

    /// Leaves out the choices of the faults that do not occur, if the run can do without them.
    fn tidy(&self, witness: Witness) -> Witness {
        let acting = self.model.effects_of(&witness.faults);
        let mut absent = self.model.effects_of(&self.model.all_faults());
        absent.retain(|effect| acting.iter().all(|other| other.place != effect.place));
        let leaves = || absent.iter().flat_map(|effect| &effect.leaves);
        let healthy: Set<Term> = leaves().map(|leaf| leaf.healthy).collect();
        let definitions =
            leaves().filter_map(|leaf| self.model.circuit.wires.get(&leaf.delivered).copied());
        let idle = self.model.circuit.cone_within(definitions, |var| !healthy.contains(&var));
        let mut trace = witness.trace.clone();
        trace.steps.iter_mut().for_each(|step| step.retain(|var, _| !idle.contains(var)));
        self.replayer.replay(&trace).filter(|tidy| tidy.faults == witness.faults).unwrap_or(witness)
    }

    /// Tries random runs until they stop finding new sets of the region.
    pub fn sample(&mut self, region: &Region, budget: &Budget) {
        const PATIENCE: usize = 30;
        let mut sampler = self
            .sampler
            .take()
            .unwrap_or_else(|| Sampler::new(self.model, &self.replayer, &self.free));
        let mut unexplored = self.remaining(region);
        let mut fruitless = 0;
        while fruitless < PATIENCE
            && budget.check().is_ok()
            && unexplored.contains(&FaultSet::default())
        {
            let trace = sampler.draw(self.model, &unexplored, fruitless);
            fruitless += 1;
            let Some(witness) = self.replayer.replay(&trace) else {
                continue;
            };
            let witness = self.shrink(witness);
            unexplored.excluding.push(witness.faults.clone());
            if region.contains(&witness.faults) && self.is_real(&witness, budget) {
                self.record(witness, budget);
                fruitless = 0;
            }
        }
        self.sampler = Some(sampler);
    }
}
