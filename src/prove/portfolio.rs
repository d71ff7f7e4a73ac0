//! Runs the engines side by side, and turns what they find into a verdict.
//!
//! The calling thread first tries plain induction with the hints, which settles most small questions.
//! After that it only waits for messages, so no engine can keep it past its budget.

use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::cores::Cores;
use super::machine::Machine;
use super::simplify::{self, Merger};
use super::task::{Board, Message, Outcome, Task, Worker};
use super::{Exclude, Options, Technique, Verdict};
use super::{assume, bmc, confirm, explore, houdini, ic3, induction, invariants};
use crate::budget::{Budget, StopReason};
use crate::model::{Map, Proof, Set, System, Term, Trace, variables};
use crate::solver::ratio::within_reach;
use crate::solver::shield;
use crate::solver::steps::{Backend, Pace, Start};

pub const NOTHING_KNOWN: Proof = Proof { depth: 0, invariants: Vec::new() };

/// The time for each piece of preparation, and for the hints.
const PREPARATION: Duration = Duration::from_millis(200);
const HINTS: Duration = Duration::from_secs(2);

#[derive(Clone, Copy)]
struct Engine {
    technique: Technique,
    run: fn(&Worker) -> Outcome,
    /// Its share of the time.
    weight: f64,
    variant: usize,
}

/// The cheapest come first. Spare cores get further variants of IC3 and of the simulation.
fn engines(options: &Options, jobs: usize) -> Vec<Engine> {
    let engine = |technique, run, weight| Engine { technique, run, weight, variant: 0 };
    let simulation = engine(Technique::Simulation, explore::run as fn(&Worker) -> Outcome, 0.5);
    let ic3 = engine(Technique::Ic3, ic3::run, 2.0);
    let mut engines = vec![
        engine(Technique::Bmc, bmc::run, 0.7),
        ic3,
        simulation,
        engine(Technique::Invariants, invariants::run, 1.0),
        engine(Technique::Induction, induction::run, 0.5),
    ];
    for extra in 0..jobs.min(12).saturating_sub(engines.len()) {
        engines.push(Engine { variant: 1 + extra / 2, ..[ic3, simulation][extra % 2] });
    }
    engines.retain(|engine| options.uses(engine.technique));
    engines
}

/// `known` holds invariants of the system that are already confirmed.
pub fn decide(
    system: &System,
    property: Term,
    known: &Proof,
    options: &Options,
    budget: &Budget,
    exclude: &mut Exclude,
) -> Verdict {
    let roots = [&[property], &options.hints[..], &options.switches, &known.invariants].concat();
    let system =
        if options.uses(Technique::Slicing) { system.slice(roots) } else { system.clone() };
    let mut question = Question { system, property, known: known.clone(), options, budget };
    question.answer(exclude).unwrap_or_else(Verdict::Unknown)
}

struct Question<'a> {
    /// As given, with the exclusions so far.
    system: System,
    property: Term,
    known: Proof,
    options: &'a Options,
    budget: &'a Budget,
}

/// How the engines' lemmas become invariants of the system as given.
struct Translation {
    facts: Vec<Term>,
    /// What the engines took as a constraint.
    assumed: Term,
    /// The hint behind each rewritten one.
    hints: Map<Term, Term>,
    /// So many lemmas were on the board from the start.
    known: usize,
}

impl Question<'_> {
    fn answer(&mut self, exclude: &mut Exclude) -> Result<Verdict, StopReason> {
        self.budget.check()?;
        let proof = match shield::caught(|| Ok(self.try_induction()))? {
            Some(proof) => proof,
            None => match self.search(exclude)? {
                Ok(proof) => proof,
                Err(trace) => return Ok(Verdict::Refuted(trace)),
            },
        };
        let proof = match self.options.uses(Technique::Trimming) {
            true => shield::caught(|| {
                Ok(confirm::trim(&self.system, self.property, proof, self.budget))
            })?,
            false => proof,
        };
        let proof = confirm::proof(&self.system, self.property, proof, self.budget)?;
        Ok(Verdict::Proved(proof))
    }

    /// The property in a single step; then at depth 1 with the hints, which if inductive become known.
    fn try_induction(&mut self) -> Option<Proof> {
        if !self.options.uses(Technique::Induction) || !self.options.uses(Technique::Native) {
            return None;
        }
        let (system, property, hints) = (&self.system, self.property, &self.options.hints);
        let budget =
            self.budget.share(0.3, if hints.is_empty() { PREPARATION / 10 } else { HINTS });
        let attempt = || -> Result<Option<Vec<Term>>, StopReason> {
            let mut steps = Backend::Native.steps(system, Start::Anywhere, &budget);
            steps.assert_all(&system.constraints, 0);
            let holds = steps.literal(property, 0);
            if !steps.solve(&[!holds], None)? {
                return Ok(None);
            }
            let (candidates, given) = ([&hints[..], &[property]].concat(), &self.known.invariants);
            houdini::survivors(system, &candidates, given, Backend::Native, &budget).map(Some)
        };
        let Some(survivors) = within_reach(attempt)?.ok()? else { return Some(NOTHING_KNOWN) };
        self.known.depth = self.known.depth.max(1);
        self.known.invariants.extend(survivors.iter().filter(|&&term| term != property));
        survivors.contains(&property).then(|| self.known.clone())
    }

    fn search(&mut self, exclude: &mut Exclude) -> Result<Result<Proof, Trace>, StopReason> {
        let (task, translation) = shield::caught(|| self.prepare())?;
        let jobs = Some(self.options.jobs).filter(|&jobs| jobs > 0);
        let jobs = jobs.unwrap_or_else(rayon::current_num_threads);
        let (outbox, inbox) = mpsc::channel();
        let (task, cores, budget) = (Arc::new(task), Cores::new(jobs), self.budget.child());
        let team = Team { task, cores, budget, backend: self.options.backend(), outbox };
        let engines = engines(self.options, jobs);
        // For each engine: how many exclusions there were when it began, and whether it still runs.
        let mut began = vec![None; engines.len()];
        let mut running = vec![false; engines.len()];
        let mut reason = StopReason::GaveUp("no engine found a proof or a counterexample".into());
        loop {
            // An engine that has run out of ideas may have new ones once more is excluded.
            let exclusions = Some(team.task.board().exclusions.len());
            for (index, &engine) in engines.iter().enumerate() {
                if !running[index] && began[index] != exclusions {
                    (running[index], began[index]) = (true, exclusions);
                    team.start(index, engine)?;
                }
            }
            if !running.contains(&true) {
                return Err(self.budget.check().err().unwrap_or(reason));
            }
            match shield::receive(&inbox, self.budget)? {
                Message::Ended(index, outcome) => {
                    running[index] = false;
                    match outcome {
                        Ok(Some(proof)) => {
                            return Ok(Ok(self.lift(proof, &team.task, translation)));
                        }
                        Ok(None) => {}
                        Err(why) => reason = why,
                    }
                }
                Message::Counterexample(trace, reply) => {
                    let Some(trace) = self.replay(trace) else {
                        reply.send(false).ok();
                        continue;
                    };
                    let Some(constraint) = exclude(&trace) else { return Ok(Err(trace)) };
                    self.system.constraints.push(constraint);
                    if self.replay(trace).is_some() {
                        return Err(StopReason::GaveUp("a counterexample was not excluded".into()));
                    }
                    team.task.board().exclusions.push(constraint);
                    reply.send(true).ok();
                }
            }
        }
    }

    fn prepare(&self) -> Result<(Task, Translation), StopReason> {
        self.budget.check()?;
        let switches = self.options.switches.clone();
        let is_switch = Set::from_iter(switches.iter().copied());
        let mut original = self.system.clone();
        let on_switches =
            |term: &mut Term| variables([*term]).iter().all(|v| is_switch.contains(v));
        let exclusions = match switches.is_empty() {
            true => Vec::new(),
            false => original.constraints.extract_if(.., on_switches).collect(),
        };
        let merging = self.options.uses(Technique::Merging);
        let mut merger = if merging {
            Merger::new(&original, &switches, self.budget)
        } else {
            Merger::default()
        };
        self.budget.check()?;
        let mut system = merger.system(&original);
        let property = merger.rewrite(self.property);
        let mut rewritten = |terms: &[Term]| -> Map<Term, Term> {
            terms.iter().map(|&term| (merger.rewrite(term), term)).collect()
        };
        let lemmas: Vec<Term> = rewritten(&self.known.invariants).into_keys().collect();
        let mut hints = rewritten(&self.options.hints);
        for lemma in &lemmas {
            hints.swap_remove(lemma);
        }

        self.budget.check()?;
        let mut assumed = Vec::new();
        if self.options.uses(Technique::Pruning) {
            let candidates = rewritten(&assume::candidates(&original, self.property));
            let budget = self.budget.share(0.1, PREPARATION);
            let terms = candidates.keys().copied().collect();
            let found = within_reach(|| assume::conditions(&system, property, terms, &budget));
            for condition in found.and_then(Result::ok).unwrap_or_default() {
                system.constraints.push(condition);
                assumed.push(candidates[&condition]);
            }
        }
        self.budget.check()?;
        let later = simplify::later(&original);
        if self.options.uses(Technique::Slicing) {
            let roots = [&[property, later], &lemmas[..], &switches].concat();
            system = system.slice(roots.into_iter().chain(hints.keys().copied()));
        }
        let known = lemmas.len();
        let task = Task {
            machine: within_reach(|| Machine::new(&system, property)),
            hints: hints.keys().copied().collect(),
            board: Mutex::new(Board { lemmas, exclusions }),
            system,
            property,
            later,
            switches,
        };
        Ok((task, Translation { facts: merger.facts, assumed: Term::all(assumed), hints, known }))
    }

    fn replay(&self, mut trace: Trace) -> Option<Trace> {
        // The engines see a merged register as an input.
        let registers = &self.system.registers;
        let first = trace.steps.first()?.iter().filter(|(var, _)| registers.contains_key(*var));
        trace.initial.extend(first.map(|(&var, value)| (var, value.clone())));
        for inputs in &mut trace.steps {
            inputs.retain(|var, _| !registers.contains_key(var));
        }
        confirm::replay(&self.system, self.property, trace)
    }

    fn lift(&self, proof: Proof, task: &Task, translation: Translation) -> Proof {
        let Translation { facts, assumed, hints, known } = translation;
        let lemmas = [&task.board().lemmas[known..], &proof.invariants].concat();
        let lifted = lemmas.iter().map(|lemma| assumed.implies(*hints.get(lemma).unwrap_or(lemma)));
        let all = facts.into_iter().chain(self.known.invariants.iter().copied()).chain(lifted);
        let invariants = Vec::from_iter(all.collect::<Set<Term>>());
        Proof { depth: proof.depth.max(self.known.depth), invariants }
    }
}

/// The running engines. They are told to stop when it is dropped, and nobody waits for them.
struct Team {
    task: Arc<Task>,
    cores: Arc<Cores>,
    budget: Budget,
    backend: Backend,
    outbox: Sender<Message>,
}

impl Team {
    fn start(&self, index: usize, engine: Engine) -> Result<(), StopReason> {
        let mut worker = Worker {
            task: Arc::clone(&self.task),
            seat: self.cores.seat(engine.weight, &self.budget),
            backend: self.backend,
            variant: engine.variant,
            outbox: self.outbox.clone(),
        };
        shield::spawn(move || {
            let outcome = shield::caught(|| {
                worker.backend.attempt(|backend| {
                    worker.backend = backend;
                    worker.seat.check()?;
                    (engine.run)(&worker)
                })
            });
            worker.outbox.send(Message::Ended(index, outcome)).ok();
        })
    }
}

impl Drop for Team {
    fn drop(&mut self) {
        self.budget.stop(StopReason::Cancelled);
    }
}
