//! From a fault model to a plan.
//!
//! The design, the fault modules and the observers become one system whose control variables say
//! which event or change is happening. It is sliced and reduced once, and each move then fixes them.

use super::assumptions::Assumptions;
use super::modules::{Clock, Module};
use super::{Cause, Chance, Clearing, Move, Plan, Step, Subject, reduce};
use crate::budget::Budget;
use crate::diagnostic::Diagnostic;
use crate::faults::{FaultId, FaultModel, FaultSet, Onset, Quantity, Timing};
use crate::model::{ClaimKind, Condition, post_order, variables};
use crate::model::{Map, Op, Purpose, Register, Set, Sort, Substitution, System, Term};
use crate::risk::{Refusal, period, timeline};

/// The design with its modules and observers.
struct Product<'a> {
    model: &'a FaultModel,
    system: System,
    modules: Map<FaultId, Module>,
    chances: Map<Term, Chance>,
    controls: Set<Term>,
    labels: Vec<Term>,
    ending: usize,
    /// For each event, the registers that keep its `when` and its `scale`.
    guards: Vec<(Option<Term>, Option<Term>)>,
    counted: Term,
    broken: Term,
}

impl Plan {
    /// With `clearing`, dead memory is cleared. With `idle_is_still`, so are the modules whose
    /// changes cause steps, and the plan has the move [`Cause::Idle`] to check that this was right.
    pub fn new(
        model: &FaultModel,
        subject: &Subject,
        enabled: &FaultSet,
        (clearing, idle_is_still): (bool, bool),
        budget: &Budget,
    ) -> Result<Plan, Refusal> {
        let (mut product, assumptions) = Product::new(model, subject, enabled, budget)?;
        let mut first = product.first_step();
        let whole = product.system.clone();
        let (first_counted, first_broken) = (product.counted, product.broken);
        let mut constants = Substitution::new(reduce::constants(&whole, &mut first));
        product.system = whole.substitute(&mut constants);
        product.counted = constants.apply(product.counted);
        product.broken = constants.apply(product.broken);

        let mut at_start: Vec<Term> = vec![first.apply(first_counted), first.apply(first_broken)];
        let read = product.system.slice(product.roots());
        at_start.extend(read.registers.keys().map(|var| first.apply(whole.registers[var].next)));
        let left_out = product.slice(&at_start, clearing && idle_is_still)?;
        let start = Step {
            nexts: product.fields().map(|var| first.apply(whole.registers[&var].next)).collect(),
            counted: at_start[0],
            broken: at_start[1],
        };

        let tests = timeline::coinciding_tests(model, product.modules.keys().copied())?;
        let mut moves = product.moves(&tests);
        let mut clearings = if clearing { product.clearings(idle_is_still) } else { Vec::new() };
        if product.changes_are_steps()
            && (product.skip_dead_onsets(&mut moves, &clearings) || left_out)
        {
            moves.push(product.stepping(Cause::Idle, &[]));
        }
        let labels: Vec<usize> = product.labels.iter().map(|&var| product.field(var)).collect();
        if product.ending > 0 {
            let ending = &labels[..product.ending];
            clearings.push(Clearing {
                when: ending.iter().map(|&field| (field, true)).collect(),
                dead: (0..start.nexts.len()).filter(|field| !ending.contains(field)).collect(),
            });
        }

        let is_unknown = |term: &Term| match term.op() {
            Op::Var(_) => !product.chances.contains_key(term),
            op => matches!(op, Op::Apply(_)),
        };
        let later = post_order(moves.iter().flat_map(|each| each.step.terms()));
        let later = later.into_iter().filter(|term| !product.system.registers.contains_key(term));
        let unknowns = post_order(start.terms()).into_iter().chain(later).filter(is_unknown);
        let mut unknowns: Map<_, _> = unknowns.map(|t| (t, assumptions.range(t))).collect();
        unknowns.sort_by_key(|_, range| range.is_none());
        let drawn = variables(start.terms().chain(moves.iter().flat_map(|each| each.step.terms())));
        let drawn = drawn.iter().filter_map(|var| Some((*var, product.chances.get(var)?.clone())));
        Ok(Plan {
            registers: product.fields().collect(),
            start,
            moves,
            chances: drawn.collect(),
            unknowns,
            clearings,
            labels,
            ending: product.ending,
            tests,
            periodic: product.is_periodic(),
        })
    }
}

impl<'a> Product<'a> {
    fn new(
        model: &'a FaultModel,
        subject: &Subject,
        enabled: &FaultSet,
        budget: &Budget,
    ) -> Result<(Product<'a>, Assumptions), Refusal> {
        let no = Term::bool(false);
        let mut product = Product {
            model,
            system: System::default(),
            modules: Map::default(),
            chances: Map::default(),
            controls: model.events.iter().map(|event| event.var).collect(),
            labels: Vec::new(),
            ending: 0,
            guards: Vec::new(),
            counted: no,
            broken: Term::int(0),
        };
        product.add_chance(enabled)?;

        let conditions = model.circuit.conditions.iter().enumerate();
        let assumed: Vec<(usize, Term)> = conditions
            .filter(|(_, c)| c.purpose == Purpose::Assume && !is_rule_of_moves(c))
            .map(|(index, condition)| (index, condition.term))
            .collect();
        let mut terms: Vec<Term> = match subject {
            Subject::Hazards(properties) => properties.clone(),
            Subject::Measure { of, until, .. } => vec![*of, until.unwrap_or(no)],
        };
        terms.extend(model.events.iter().flat_map(|e| e.when.into_iter().chain(e.scale)));
        terms.extend(enabled.iter().filter_map(|id| model.fault(id).when));
        terms.extend(assumed.iter().map(|&(_, term)| term));
        let driven = model.all_faults();
        let driven = driven.iter().flat_map(|id| {
            let active = product.modules.get(&id).map_or(no, |module| module.active);
            [(model.fault(id).active, active), (model.fault(id).trigger, active)]
        });
        let (design, expanded) = model.circuit.system_with(&terms, [], Substitution::new(driven));
        product.system.registers.extend(design.registers);
        let expanded: Map<Term, Term> = terms.into_iter().zip(expanded).collect();
        product.observe(subject, |term| expanded[&term]);
        for (&id, module) in &product.modules {
            if let Some((allowed, when)) = module.allowed.zip(model.fault(id).when) {
                product.system.registers.insert(allowed, Register::new(!no, expanded[&when]));
            }
        }

        let assumptions = Assumptions::new(
            assumed.iter().map(|&(index, term)| (expanded[&term], index)),
            &product.system,
            &product.roots(),
            (&product.chances, &product.controls),
            budget,
        )?;
        for &(holds, condition) in assumptions.checked.iter().rev() {
            product.broken = holds.ite(product.broken, Term::int(condition + 1));
        }
        Ok((product, assumptions))
    }

    /// Adds the draws, and a module for each enabled fault.
    fn add_chance(&mut self, enabled: &FaultSet) -> Result<(), Refusal> {
        let model = self.model;
        if let Some(event) = model.events.first().filter(|_| self.is_periodic()) {
            let problem =
                Diagnostic::at(&event.span, "unsupported: an event under periodic timing");
            return Err(problem
                .hint("use exponential timing, or draw the input in each step")
                .into());
        }
        for draw in &model.draws {
            let possible = draw.outcomes.iter().filter(|(_, p)| *p > 0.0);
            let outcomes = possible.map(|(v, p)| (Term::constant(v.clone(), draw.var.sort()), *p));
            self.chances.insert(draw.var, Chance { outcomes: outcomes.collect(), early: false });
        }
        for id in enabled.iter() {
            let fault = model.fault(id);
            let has_rate = matches!(fault.onset, Some(Onset::Rate(_))) || fault.repair.is_some();
            if has_rate && self.is_periodic() && period(model).is_none() {
                let problem = format!("`{}` has a rate, but the tick has no length", fault.name);
                let problem = Diagnostic::at(&fault.span, problem);
                return Err(problem.hint("give `tick` under [system]").into());
            }
            let module = Module::new(id, fault, self.clock())?;
            self.system.registers.extend(module.registers.clone());
            self.chances.extend(module.chances.clone());
            let controls = module.changes.iter().map(|change| change.control);
            let controls = controls.chain([module.begins, module.tested]);
            self.controls
                .extend(controls.filter(|c| c.is_var() && !module.chances.contains_key(c)));
            self.modules.insert(id, module);
        }
        Ok(())
    }

    /// Adds the registers that are read from a state: the labels and the events' guards.
    fn observe(&mut self, subject: &Subject, expanded: impl Fn(Term) -> Term) {
        let periodic = self.is_periodic();
        let mut keep = |name: String, next: &dyn Fn(Term) -> Term, sort| {
            let var = Term::var(name, sort);
            let init = if sort == Sort::Bool { Term::bool(false) } else { Term::num(0, sort) };
            self.system.registers.insert(var, Register::new(init, next(var)));
            var
        };
        match *subject {
            Subject::Hazards(ref properties) => {
                for (index, &property) in properties.iter().enumerate() {
                    let failed = |before| before | !expanded(property);
                    self.labels.push(keep(format!("#failed:{index}"), &failed, Sort::Bool));
                }
                self.ending = properties.len();
            }
            Subject::Measure { quantity, of, until } => {
                let (mut of, stop) = (expanded(of), until.map_or(Term::bool(false), &expanded));
                self.labels.push(keep("#stopped".into(), &|before| before | stop, Sort::Bool));
                self.ending = usize::from(until.is_some());
                if quantity == Quantity::Onsets {
                    of = of & !keep("#held".into(), &|_| of, Sort::Bool);
                }
                if quantity == Quantity::Time || periodic {
                    self.labels.push(keep("#holds".into(), &|_| of, Sort::Bool));
                } else {
                    self.counted = of & !stop;
                }
            }
        }
        for event in &self.model.events {
            let when = event.when.map(&expanded);
            let scale = event.scale.map(&expanded).map(|scale| {
                let scale = when.map_or(scale, |when| when.ite(scale, Term::num(0, scale.sort())));
                keep(format!("#scale:{}", event.name), &|_| scale, scale.sort())
            });
            let when =
                when.map(|when| keep(format!("#when:{}", event.name), &|_| when, Sort::Bool));
            self.guards.push((when, scale));
        }
    }

    fn clock(&self) -> Clock {
        match (self.model.schedule.timing, period(self.model)) {
            (Timing::Periodic, period) => Clock::Periodic(period.unwrap_or(0.0)),
            (Timing::Exponential, Some(_)) => Clock::Ticks,
            (Timing::Exponential, None) => Clock::Changes,
        }
    }

    fn is_periodic(&self) -> bool {
        matches!(self.clock(), Clock::Periodic(_))
    }

    fn changes_are_steps(&self) -> bool {
        self.clock() == Clock::Changes
    }

    fn roots(&self) -> Vec<Term> {
        let guards = self.guards.iter().flat_map(|&(when, scale)| when.into_iter().chain(scale));
        self.labels.iter().copied().chain(guards).chain([self.counted, self.broken]).collect()
    }

    fn fields(&self) -> impl Iterator<Item = Term> + '_ {
        self.system.registers.keys().copied()
    }

    fn field(&self, register: Term) -> usize {
        self.system.registers.get_index_of(&register).expect("the slice keeps every root")
    }

    /// Sets the given controls, clears the others, and folds the draws that have one outcome.
    fn fixing(&self, set: &[Term]) -> Vec<(Term, Term)> {
        let sure = self.chances.iter().filter(|(_, chance)| chance.outcomes.len() == 1);
        let sure = sure.map(|(&var, chance)| (var, chance.outcomes[0].0));
        self.controls.iter().map(|var| (*var, Term::bool(set.contains(var)))).chain(sure).collect()
    }

    fn first_step(&self) -> Substitution {
        let inits = self.system.registers.iter().filter_map(|(&var, r)| Some((var, r.init?)));
        let early = self.chances.iter().filter(|(_, chance)| chance.early);
        let early = early.map(|(&var, _)| (var, Term::bool(false)));
        Substitution::new(self.fixing(&[]).into_iter().chain(inits).chain(early))
    }

    /// Drops what cannot reach a root. Says whether that includes a module that causes steps.
    fn slice(&mut self, at_start: &[Term], idle_is_still: bool) -> Result<bool, Refusal> {
        let mut roots = self.roots();
        let sliced = self.system.slice(roots.iter().copied());
        let terms = sliced.terms().chain(roots.iter().chain(at_start).copied());
        let read: Set<Term> = variables(terms).into_iter().collect();
        let keep_all = self.changes_are_steps() && !idle_is_still;
        let mut left_out = false;
        self.modules.retain(|_, module| {
            let changes = !module.changes.is_empty();
            let stays = read.contains(&module.begins) || (keep_all && changes);
            left_out |= changes && !stays;
            stays
        });
        for (&id, module) in &self.modules {
            let fault = self.model.fault(id);
            if fault.onset.is_none() {
                let problem = format!("the fault `{}` has no rate or probability", fault.name);
                let hint = "give it one, or leave it out with --only";
                return Err(Diagnostic::at(&fault.span, problem).hint(hint).into());
            }
            if !module.changes.is_empty() {
                roots.extend(module.memory());
            }
        }
        self.system = self.system.slice(roots);
        Ok(left_out)
    }

    fn moves(&self, tests: &[Vec<FaultId>]) -> Vec<Move> {
        let mut moves = Vec::new();
        if !self.changes_are_steps() {
            moves.push(self.stepping(Cause::Tick, &[]));
        }
        for (index, (event, &(when, scale))) in
            self.model.events.iter().zip(&self.guards).enumerate()
        {
            moves.push(Move {
                guard: when.map(|when| (self.field(when), true)).into_iter().collect(),
                scale: scale.map(|scale| self.field(scale)),
                ..self.stepping(Cause::Event(index), &[event.var])
            });
        }
        for change in self.modules.values().flat_map(|module| &module.changes) {
            let mut made = if self.changes_are_steps() {
                self.stepping(change.cause, &[change.control])
            } else {
                let sets = change.sets.iter().map(|&(var, value)| (var, Term::bool(value)));
                self.between_steps(change.cause, sets.collect())
            };
            made.guard = change.guard.iter().map(|&(var, is)| (self.field(var), is)).collect();
            moves.push(made);
        }
        moves.extend(tests.iter().enumerate().map(|(index, faults)| self.test(index, faults)));
        moves
    }

    fn stepping(&self, cause: Cause, controls: &[Term]) -> Move {
        let mut fixed = Substitution::new(self.fixing(controls));
        let step = Step {
            nexts: self.system.registers.values().map(|r| fixed.apply(r.next)).collect(),
            counted: fixed.apply(self.counted),
            broken: fixed.apply(self.broken),
        };
        Move { cause, guard: Vec::new(), scale: None, step }
    }

    fn between_steps(&self, cause: Cause, sets: Map<Term, Term>) -> Move {
        let nexts = self.fields().map(|var| sets.get(&var).copied().unwrap_or(var)).collect();
        let step = Step { nexts, counted: Term::bool(false), broken: Term::int(0) };
        Move { cause, guard: Vec::new(), scale: None, step }
    }

    fn test(&self, index: usize, faults: &[FaultId]) -> Move {
        let (cause, modules) = (Cause::Test(index), faults.iter().map(|id| &self.modules[id]));
        let controls: Vec<Term> = modules.clone().map(|module| module.tested).collect();
        if self.is_periodic() {
            return self.stepping(cause, &controls);
        }
        let undrawn = self.chances.keys().map(|&var| (var, Term::bool(false)));
        let undrawn = undrawn.filter(|(var, _)| var.sort() == Sort::Bool);
        let mut fixed = Substitution::new(self.fixing(&controls).into_iter().chain(undrawn));
        let registers = modules.clone().flat_map(|module| &module.registers);
        let mut quiet =
            self.between_steps(cause, registers.map(|(&v, r)| (v, fixed.apply(r.next))).collect());
        if self.changes_are_steps() {
            let changed = fixed.apply(Term::any(modules.map(|module| module.test_ends_it)));
            let (step, stepped) = (&mut quiet.step, self.stepping(cause, &controls).step);
            for (next, &stepped) in step.nexts.iter_mut().zip(&stepped.nexts) {
                *next = changed.ite(stepped, *next);
            }
            step.counted = changed & stepped.counted;
            step.broken = changed.ite(stepped.broken, step.broken);
        }
        quiet
    }

    fn clearings(&self, idle_is_still: bool) -> Vec<Clearing> {
        let mut roots = self.roots();
        if self.changes_are_steps() && !idle_is_still {
            let registers = self.modules.values().flat_map(Module::memory);
            roots.extend(registers.filter(|var| self.system.registers.contains_key(var)));
        }
        let clearing = |latch: reduce::Latch| {
            let dead = latch.dead.iter().filter(|&&var| !self.has_live_partner(var, &latch));
            let dead = dead.map(|&var| self.field(var)).collect();
            Clearing { when: vec![(self.field(latch.latch), latch.value)], dead }
        };
        let latches = reduce::latches(&self.system, &roots).into_iter();
        let clearings = latches.filter(|l| self.labels[..self.ending] != [l.latch]).map(clearing);
        clearings.filter(|clearing| !clearing.dead.is_empty()).collect()
    }

    /// A module's registers guard its changes, so they are cleared together or not at all.
    fn has_live_partner(&self, var: Term, latch: &reduce::Latch) -> bool {
        let owner = self.modules.values().find(|module| module.memory().any(|own| own == var));
        owner.is_some_and(|module| module.memory().any(|own| !latch.dead.contains(&own)))
    }

    /// Guards each onset by the latches that clear its module. Says whether there is any.
    fn skip_dead_onsets(&self, moves: &mut [Move], clearings: &[Clearing]) -> bool {
        let mut any = false;
        for onset in moves.iter_mut().filter(|each| matches!(each.cause, Cause::Onset(_))) {
            let (on, _) = onset.guard[0];
            // A fault that lasts one step never sets `on`, and may be read all the same.
            let lasts = !onset.step.nexts[on].is_false();
            for clearing in clearings.iter().filter(|clearing| clearing.dead.contains(&on)) {
                let unset = clearing.when.iter().map(|&(latch, set)| (latch, !set));
                onset.guard.extend(unset.filter(|_| lasts));
                any = true;
            }
        }
        any
    }
}

/// Whether a condition says when an event or a fault may come. The moves' guards enforce that.
fn is_rule_of_moves(condition: &Condition) -> bool {
    condition.kind == ClaimKind::Domain && condition.name.contains("#enabled")
}
