//! A plan as guarded commands with one initial state.
//!
//! The draws of a step become the branches of a command, and the adversary's choices become
//! different commands. A periodic step with many draws first stores some, one in each transition.

use crate::budget::Budget;
use crate::diagnostic::{Diagnostic, Result};
use crate::faults::FaultModel;
use crate::model::{Map, Number, Sort, Substitution, Term, Value, parse_number, variables};
use crate::risk::explore::Graph;
use crate::risk::plan::{Cause, Plan, Step};
use crate::risk::{Refusal, choices_of_nodes, names, period};

/// The most branches that a periodic step is given by choice, and that any command may have.
const FEW: usize = 64;
const MAX_BRANCHES: usize = 4096;

pub struct Command {
    pub about: String,
    pub guard: Term,
    /// A rate or a probability, and the new values of some variables.
    pub branches: Vec<(Term, Vec<(Term, Term)>)>,
}

pub struct Commands {
    pub kind: &'static str,
    /// Every variable, with its first value.
    pub initial: Map<Term, Term>,
    /// The values of the variables that are not the plan's, in ascending order.
    pub ranges: Map<Term, Vec<Value>>,
    pub list: Vec<Command>,
    /// Under periodic timing, the transitions in one step.
    pub phases: Option<usize>,
    /// For each label: where time passes, and how many hours in each unit.
    pub hours: Option<Vec<Vec<(Term, f64)>>>,
}

/// The values of all fields, and their probability.
type Outcomes = Vec<(Vec<Term>, f64)>;

struct Builder<'a> {
    model: &'a FaultModel,
    plan: &'a Plan,
    /// Whether the adversary's choices matter. If not, the first that is allowed is taken.
    is_game: bool,
    /// The draws that are kept in variables.
    stored: Vec<Term>,
    budget: &'a Budget,
}

impl Command {
    /// With each new value replaced.
    pub fn with(&self, mut replace: impl FnMut(Term, Term) -> Term) -> Command {
        let mut branches = self.branches.clone();
        for (var, value) in branches.iter_mut().flat_map(|(_, updates)| updates) {
            *value = replace(*var, *value);
        }
        Command { about: self.about.clone(), guard: self.guard, branches }
    }

    pub fn terms(&self) -> impl Iterator<Item = Term> + '_ {
        let values = self.branches.iter().flat_map(|(_, updates)| updates).map(|update| update.1);
        self.branches.iter().map(|branch| branch.0).chain(values).chain([self.guard])
    }
}

impl Commands {
    pub fn new(
        model: &FaultModel,
        plan: &Plan,
        graph: Option<&Graph>,
        budget: &Budget,
    ) -> Result<Commands> {
        if let Some(&tested) = plan.tests.iter().flatten().next() {
            let problem = Diagnostic::at(
                &model.fault(tested).span,
                "unsupported in PRISM: a proof test at fixed times",
            );
            return Err(problem.hint("approximate it by a `repair` rate of 2 over the interval"));
        }
        let is_chosen = |var: &Term| !model.circuit.registers.contains_key(var);
        let is_game =
            graph.map_or(plan.unknowns.keys().any(is_chosen), |graph| !graph.decisions.is_empty());
        if is_game && !plan.periodic {
            let chosen = names::list(plan.unknowns.keys().map(|&var| names::of(model, var)));
            let problem = format!(
                "unsupported in PRISM: exponential timing, with an adversary who chooses {chosen}"
            );
            return Err(
                Diagnostic::new(problem).hint("give each a distribution, or use periodic timing")
            );
        }
        let unbounded = plan.unknowns.iter().find(|(var, range)| range.is_none() && is_chosen(var));
        if let Some((&var, _)) = unbounded.filter(|_| graph.is_none()) {
            let problem =
                format!("unsupported in PRISM: {} has no finite range", names::of(model, var));
            return Err(names::about(model, var, problem).hint("give it a distribution or a range"));
        }
        let own = choices_of_nodes(model).into_iter().find(|var| plan.unknowns.contains_key(var));
        if let Some(var) = own.filter(|_| graph.is_none() && !plan.chances.is_empty()) {
            let problem =
                format!("unsupported in PRISM: a node is free to choose {}", names::of(model, var));
            return Err(
                names::about(model, var, problem).hint("give the node a body that fixes it")
            );
        }
        let mut builder = Builder { model, plan, is_game, stored: Vec::new(), budget };
        if plan.periodic { builder.periodic() } else { builder.exponential() }
    }
}

impl Builder<'_> {
    fn periodic(&mut self) -> Result<Commands> {
        let (plan, mut branches) = (self.plan, 1usize);
        for (&var, chance) in plan.chances.iter().rev() {
            branches = branches.saturating_mul(chance.outcomes.len());
            // The adversary sees whatever is stored.
            if if self.is_game { chance.early } else { branches > FEW } {
                self.stored.push(var);
            }
        }
        let (started, phase) = (Term::var("#started", Sort::Bool), Term::var("#phase", Sort::Int));
        let (running, last) = (!self.ended(), self.stored.len());
        let mut commands = self.blank(if self.is_game { "mdp" } else { "dtmc" });
        commands.phases = Some(last + 1);
        commands.initial.insert(started, Term::bool(false));
        let (mut ready, mut resets) = (running, vec![(started, Term::bool(true))]);
        if last > 0 {
            ready = ready & phase.equals(Term::int(last));
            resets.extend(self.stored.iter().chain([&phase]).map(|&var| (var, zero(var))));
            commands.initial.extend(resets[1..].iter().copied());
            commands.ranges.insert(phase, vec![Value::int(0), Value::int(last)]);
        }
        for (at, &var) in self.stored.iter().enumerate() {
            let outcomes = &plan.chances[&var].outcomes;
            let values = outcomes.iter().map(|outcome| outcome.0).chain([zero(var)]);
            let mut values: Vec<Value> =
                values.filter_map(|value| value.value().cloned()).collect();
            values.sort_unstable();
            values.dedup();
            commands.ranges.insert(var, values);
            let branch = |&(value, p)| (real(p), vec![(var, value), (phase, Term::int(at + 1))]);
            commands.list.push(Command {
                about: format!("Draw {}.", names::of(self.model, var)),
                guard: running & phase.equals(Term::int(at)),
                branches: outcomes.iter().map(branch).collect(),
            });
        }
        for (about, step, is_first) in
            [("Step 0.", &plan.start, true), ("A tick.", &plan.moves[0].step, false)]
        {
            for (allowed, outcomes) in self.options(step, is_first)? {
                let branch = |(nexts, p): &(Vec<Term>, f64)| {
                    (real(*p), [self.updates(nexts), resets.clone()].concat())
                };
                let guard = ready & if is_first { !started } else { started } & allowed;
                commands.list.push(Command {
                    about: about.into(),
                    guard,
                    branches: outcomes.iter().map(branch).collect(),
                });
            }
        }
        let hours = period(self.model)
            .filter(|_| !self.is_game)
            .map(|seconds| seconds / 3600.0 / (last + 1) as f64);
        commands.hours = hours.map(|hours| vec![vec![(started, hours)]; plan.labels.len()]);
        Ok(commands)
    }

    fn exponential(&self) -> Result<Commands> {
        let (model, plan) = (self.model, self.plan);
        let mut commands = self.blank("ctmc");
        let first = commands.list.len();
        for (each, rate) in plan.moves.iter().zip(plan.rates(model)).filter(|(_, rate)| *rate > 0.0)
        {
            let about = match each.cause {
                Cause::Event(index) => format!("The event {}.", model.events[index].name),
                Cause::Onset(id) => format!("The fault {} begins.", model.fault(id).name),
                Cause::Repair(id) => format!("The fault {} ends.", model.fault(id).name),
                _ => "A tick.".into(),
            };
            let scale = each.scale.map(|field| plan.registers[field]);
            let scale =
                scale.map_or(real(1.0), |s| if s.sort() == Sort::Int { s.to_real() } else { s });
            let guard =
                !self.ended() & self.holds(&each.guard, &plan.registers) & scale.above(real(0.0));
            for (allowed, outcomes) in self.options(&each.step, false)? {
                let branches =
                    outcomes.iter().map(|(nexts, p)| (real(rate * p) * scale, self.updates(nexts)));
                commands.list.push(Command {
                    about: about.clone(),
                    guard: guard & allowed,
                    branches: branches.collect(),
                });
            }
        }
        let starts = self
            .options(&plan.start, true)?
            .into_iter()
            .next()
            .unwrap_or((Term::bool(true), Vec::new()))
            .1;
        commands.hours = Some(vec![vec![(Term::bool(true), 1.0 / 3600.0)]; plan.labels.len()]);
        match &starts[..] {
            [(values, _)] => {
                commands.initial.extend(plan.registers.iter().copied().zip(values.iter().copied()))
            }
            _ => self.start_at_random(&mut commands, first, &starts),
        }
        Ok(commands)
    }

    /// Step 0 takes no time, which a rate cannot say. So the initial state stands for all of its
    /// outcomes at once. It is left at a rate that none of them exceeds, to wherever an outcome
    /// would then be in a chain uniformised at that rate. This is exact, and adds no stiffness.
    fn start_at_random(&self, commands: &mut Commands, first: usize, starts: &Outcomes) {
        let (registers, started) = (&self.plan.registers, Term::var("#started", Sort::Bool));
        let jumps_from = |values: &Vec<Term>| {
            let mut state =
                Substitution::new(registers.iter().copied().zip(values.iter().copied()));
            let mut jumps: Outcomes = Vec::new();
            for command in &commands.list[first..] {
                let enabled = state.apply(command.guard).is_true();
                for (rate, updates) in command.branches.iter().filter(|_| enabled) {
                    let updates: Map<Term, Term> = updates.iter().copied().collect();
                    let target = registers
                        .iter()
                        .map(|var| state.apply(*updates.get(var).unwrap_or(var)))
                        .collect();
                    jumps.push((
                        target,
                        state.apply(*rate).number().map_or(0.0, |n| n.to_f64().value()),
                    ));
                }
            }
            jumps
        };
        let jumps: Vec<Outcomes> = starts.iter().map(|(values, _)| jumps_from(values)).collect();
        let exit = |jumps: &Outcomes| jumps.iter().map(|jump| jump.1).sum::<f64>();
        // A hazard in step 0 shows only once the state is left, which 40 mean stays make sure of.
        let mission =
            self.model.schedule.mission_seconds().map_or(1.0, |time| time.to_f64().value());
        let rate = jumps.iter().map(exit).fold(40.0 / mission.max(1e-9), f64::max);
        let mut targets: Map<Vec<Term>, f64> = Map::default();
        for ((values, p), jumps) in starts.iter().zip(&jumps) {
            for (target, share) in
                jumps.iter().cloned().chain([(values.clone(), rate - exit(jumps))])
            {
                *targets.entry(target).or_default() += p * share;
            }
        }
        targets.retain(|_, rate| *rate > 0.0);
        let branch = |(values, rate): (&Vec<Term>, &f64)| {
            (real(*rate), [self.updates(values), vec![(started, Term::bool(true))]].concat())
        };
        commands.list.iter_mut().for_each(|command| command.guard = started & command.guard);
        let about = "Step 0 and whatever comes first after it.".into();
        commands.list.push(Command {
            about,
            guard: !started,
            branches: targets.iter().map(branch).collect(),
        });
        commands.initial.insert(started, Term::bool(false));
        let hours = |&field: &usize| {
            let safe: f64 =
                starts.iter().filter(|(values, _)| values[field].is_false()).map(|s| s.1).sum();
            vec![(started, 1.0 / 3600.0), (!started, safe.abs() / 3600.0)]
        };
        commands.hours = Some(self.plan.labels.iter().map(hours).collect());
    }

    fn blank(&self, kind: &'static str) -> Commands {
        let about = "Nothing happens after the last hazard.".into();
        Commands {
            kind,
            initial: self.plan.registers.iter().map(|&var| (var, zero(var))).collect(),
            ranges: Map::default(),
            list: vec![Command {
                about,
                guard: self.ended(),
                branches: vec![(real(1.0), Vec::new())],
            }],
            phases: None,
            hours: None,
        }
    }

    fn ended(&self) -> Term {
        Term::all(self.plan.labels.iter().map(|&field| self.plan.registers[field]))
    }

    fn holds(&self, fields: &[(usize, bool)], values: &[Term]) -> Term {
        Term::all(fields.iter().map(|&(field, value)| values[field].equals(Term::bool(value))))
    }

    fn updates(&self, nexts: &[Term]) -> Vec<(Term, Term)> {
        self.plan
            .registers
            .iter()
            .copied()
            .zip(nexts.iter().copied())
            .filter(|(var, next)| var != next)
            .collect()
    }

    /// For each way to choose: where it is allowed, and what may come of it.
    fn options(&self, step: &Step, is_first: bool) -> Result<Vec<(Term, Outcomes)>> {
        let plan = self.plan;
        let mut terms = step.nexts.clone();
        for clearing in &plan.clearings {
            let cleared = self.holds(&clearing.when, &terms);
            clearing
                .dead
                .iter()
                .for_each(|&at| terms[at] = cleared.ite(zero(terms[at]), terms[at]));
        }
        terms.push(step.broken);
        // The exploration has shown that no step reads an unknown that has no range.
        let unknowns =
            plan.unknowns.iter().filter(|(var, _)| is_first || !plan.registers.contains(var));
        let choices = unknowns.map(|(&var, range)| {
            let value =
                |n: i64| if var.sort() == Sort::Bool { Term::bool(n == 1) } else { Term::int(n) };
            let values = range.map(|r| {
                (r.low..=r.high).take(MAX_BRANCHES + 1).map(|n| (value(n), 1.0)).collect()
            });
            (var, values.unwrap_or(vec![(zero(var), 1.0)]))
        });
        let (mut options, mut taken) = (Vec::new(), Term::bool(false));
        for (chosen, _) in self.branch(terms, choices)? {
            let read = variables(chosen.iter().copied());
            let draws = plan
                .chances
                .iter()
                .filter(|(var, _)| read.contains(var) && !self.stored.contains(var));
            let mut outcomes =
                self.branch(chosen, draws.map(|(&var, chance)| (var, chance.outcomes.clone())))?;
            let kept = outcomes.iter_mut().filter_map(|(terms, _)| terms.pop());
            let allowed = Term::all(kept.map(|broken| broken.equals(Term::int(0))));
            if !(allowed & !taken).is_false() {
                options.push((allowed & !taken, outcomes));
            }
            taken = if self.is_game { taken } else { taken | allowed };
        }
        Ok(options)
    }

    /// The distinct rows that come of giving the variables each of their values.
    fn branch(
        &self,
        terms: Vec<Term>,
        vars: impl Iterator<Item = (Term, Vec<(Term, f64)>)>,
    ) -> Result<Outcomes> {
        let mut rows = Map::from_iter([(terms, 1.0)]);
        for (var, values) in vars {
            for (terms, weight) in std::mem::take(&mut rows) {
                self.budget.check().map_err(Refusal::from)?;
                for &(value, p) in &values {
                    let mut given = Substitution::new([(var, value)]);
                    *rows
                        .entry(terms.iter().map(|&term| given.apply(term)).collect())
                        .or_default() += weight * p;
                }
                if rows.len().max(values.len()) > MAX_BRANCHES {
                    let name = names::of(self.model, var);
                    let problem = format!(
                        "unsupported in PRISM: with {name}, one step has more than {MAX_BRANCHES} cases"
                    );
                    return Err(Diagnostic::new(problem)
                        .hint("draw fewer values, or use periodic timing with no adversary"));
                }
            }
        }
        Ok(rows.into_iter().collect())
    }
}

fn zero(like: Term) -> Term {
    Term::constant(Value::default_of(like.sort()), like.sort())
}

fn real(value: f64) -> Term {
    Term::num(parse_number(&format!("{value:e}")).unwrap_or(Number::ZERO), Sort::Real)
}
