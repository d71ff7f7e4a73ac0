//! Finds the states of a plan, or says which variables make them too many.
//!
//! An attempt starts from hopeful guesses: that integers are small, and that no step reads the first
//! value of an unguarded `pre`. A guess that proves wrong is corrected and the attempt starts again.

mod graph;
mod machine;
mod program;
mod split;
mod step;
mod store;

use std::ops::Range;

pub use graph::{Distribution, Edge, Graph, Target, merge_equal};
pub use split::{Factor, SplitChain};

use self::machine::Cell;
use self::split::Cut;
use self::step::Stepper;
use self::store::{Eraser, Layout, Store, Widths};
use super::exact::Query;
use super::plan::{Plan, Step};
use super::{Refusal, names};
use crate::budget::{Budget, StopReason};
use crate::diagnostic::Diagnostic;
use crate::faults::FaultModel;
use crate::model::{Map, Op, Set, Term};

/// How large a chain may be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    pub states: usize,
    pub bytes: usize,
}

pub enum Explored {
    Whole(Graph),
    Split(SplitChain),
}

/// Why an attempt ended.
enum Halt {
    /// A field is too narrow for a cell.
    Widen(usize, Cell),
    /// A step reads an unknown that it cannot choose.
    Unknown(usize),
    /// The rows are long. These are the states so far.
    Split(Store),
    /// A step with no cause changes the state.
    IdleMoves,
    /// A node's own choice is read in a step with draws, to which it might react.
    Reactive(usize),
    /// A quantifier's witness is read. It is no adversary's: the property has to hold for all values.
    Witness,
    /// An unknown's range is empty.
    NoValue(usize),
    /// In the value for a field, if any.
    Overflow(Option<usize>),
    /// A condition of the circuit that is assumed.
    Broken(usize),
    TooManyOptions(Vec<usize>),
    TooManyDraws,
    /// The limit that was passed, in words, and how many distinct values each field has taken.
    TooManyStates {
        limit: String,
        spread: Vec<usize>,
    },
    Stopped(StopReason),
}

/// All that is fixed during one attempt.
struct Setting<'a> {
    plan: &'a Plan,
    layout: Layout,
    erasers: Vec<Eraser>,
    /// The fields that are labels or guards.
    observed: Set<usize>,
    /// The unknowns that are first values of registers, and those of them that some step reads.
    first_values: Set<usize>,
    read_first_values: &'a [usize],
    /// The unknowns that nodes choose for themselves.
    reactive: &'a [usize],
    limits: Limits,
    query: &'a Query,
    budget: &'a Budget,
}

impl Limits {
    /// How often a step may be run for the adversary's sake.
    fn runs(self) -> usize {
        self.states.saturating_mul(20)
    }

    /// A counter that never stops makes a long thin chain, which shows sooner than its size does.
    fn depth(self) -> usize {
        (self.states / 10).max(100_000)
    }
}

/// `None` if the plan was wrong to take a step with no cause as still.
pub fn explore(
    model: &FaultModel,
    plan: &Plan,
    mut may_split: bool,
    query: &Query,
    budget: &Budget,
) -> Result<Option<Explored>, Refusal> {
    let own = super::choices_of_nodes(model);
    let reactive: Vec<usize> =
        own.iter().filter_map(|var| plan.unknowns.get_index_of(var)).collect();
    let mut widths = Widths { integers: 8, whole: Vec::new() };
    let (mut read_first_values, mut cut) = (Vec::new(), None::<Cut>);
    loop {
        let between = cut.iter().flat_map(|cut| &cut.between);
        let layout = Layout::new(plan.registers.iter().chain(between).map(|t| t.sort()), &widths);
        let guards = plan.moves.iter().flat_map(|m| m.guard.iter().map(|g| g.0).chain(m.scale));
        let is_first_value = |at: &usize| {
            plan.unknowns
                .get_index(*at)
                .is_some_and(|(v, _)| model.circuit.registers.contains_key(v))
        };
        let setting = Setting {
            plan,
            erasers: plan.clearings.iter().map(|clearing| layout.eraser(clearing)).collect(),
            layout,
            observed: plan.labels.iter().copied().chain(guards).collect(),
            first_values: (0..plan.unknowns.len()).filter(is_first_value).collect(),
            read_first_values: &read_first_values,
            reactive: &reactive,
            limits: Limits { states: query.limits.states.min(1 << 30), ..query.limits },
            query,
            budget,
        };
        let attempt = match &cut {
            None => graph::explore(&setting, may_split).map(Explored::Whole),
            Some(cut) => split::explore(&setting, cut).map(Explored::Split),
        };
        match attempt {
            Ok(explored) => return Ok(Some(explored)),
            Err(Halt::IdleMoves) => return Ok(None),
            Err(Halt::Widen(field, cell)) if machine::is_mark(cell) => widths.whole.push(field),
            Err(Halt::Widen(..)) => widths.integers *= 2,
            Err(Halt::Split(seen)) => (cut, may_split) = (Cut::best(&setting, &seen), false),
            Err(Halt::Unknown(at))
                if setting.first_values.contains(&at)
                    && plan.unknowns[at].is_some()
                    && !read_first_values.contains(&at) =>
            {
                read_first_values.push(at);
                (cut, may_split) = (None, false);
            }
            Err(halt) => return Err(halt.refusal(model, &setting)),
        }
    }
}

impl Setting<'_> {
    fn is_witness(&self, unknown: usize) -> bool {
        let name = self.plan.unknowns.get_index(unknown).and_then(|(var, _)| var.var_name());
        name.is_some_and(|name| name.contains("#every#"))
    }

    fn fields(&self) -> Map<Term, usize> {
        self.plan.registers.iter().copied().zip(0..).collect()
    }

    fn first_stepper(&self) -> Stepper {
        let may_choose = |var| {
            let at = self.plan.unknowns.get_index_of(&var).unwrap_or_default();
            !self.first_values.contains(&at) || self.read_first_values.contains(&at)
        };
        let results = Stepper::results(&self.plan.start, &Map::default(), self);
        Stepper::new(&results, &Map::default(), may_choose, self)
    }

    fn stepper(&self, step: &Step) -> Stepper {
        let fields = self.fields();
        Stepper::new(&Stepper::results(step, &fields, self), &fields, |_| true, self)
    }

    fn clear(&self, state: &mut [u64]) {
        self.erasers.iter().for_each(|eraser| eraser.apply(state));
    }

    fn labels(&self, state: &[u64]) -> u32 {
        let fields = self.plan.labels.iter().enumerate();
        fields.map(|(bit, &field)| (self.layout.get(state, field) as u32) << bit).sum()
    }

    fn has_ended(&self, state: &[u64]) -> bool {
        self.plan.ending > 0 && self.labels(state).trailing_ones() as usize >= self.plan.ending
    }

    /// Checks the limits after some states were expanded, and reports progress now and then.
    fn carry_on(&self, store: &Store, bytes: usize, expanded: Range<usize>) -> Result<(), Halt> {
        let Limits { states, bytes: most } = self.limits;
        if store.len() > states {
            return Err(self.too_large(store, format!("it has more than {states} states")));
        }
        if bytes > most {
            let limit =
                format!("{} of its states pass the limit of {} MiB", store.len(), most >> 20);
            return Err(self.too_large(store, limit));
        }
        if expanded.start >> 14 != expanded.end >> 14 {
            self.query.report(|| format!("exploring: {} states", store.len()));
        }
        Ok(())
    }

    fn too_large(&self, store: &Store, limit: String) -> Halt {
        Halt::TooManyStates { limit, spread: self.spread(store) }
    }

    /// For each field, the number of its distinct values in a sample of the states.
    fn spread(&self, store: &Store) -> Vec<usize> {
        let sample = store.iter().step_by(store.len() / 20_000 + 1);
        let distinct =
            |field| sample.clone().map(|s| self.layout.get(s, field)).collect::<Set<_>>().len();
        (0..self.plan.registers.len()).map(distinct).collect()
    }
}

impl From<StopReason> for Halt {
    fn from(reason: StopReason) -> Halt {
        Halt::Stopped(reason)
    }
}

impl Halt {
    fn refusal(self, model: &FaultModel, setting: &Setting) -> Refusal {
        let plan = setting.plan;
        let unknown =
            |at: usize| plan.unknowns.get_index(at).map_or(Term::bool(false), |(&t, _)| t);
        let too_large = |problem: String| {
            let hint = "bound these variables, enable fewer faults with --only, or raise --max-states or --max-mib";
            Refusal::TooLarge(Diagnostic::new(problem).hint(hint))
        };
        match self {
            Halt::Stopped(reason) => Refusal::Stopped(reason),
            Halt::Unknown(at) => Refusal::Input(unbounded(model, unknown(at))),
            Halt::Reactive(at) => {
                let name = names::of(model, unknown(at));
                let problem = format!(
                    "unsupported in the exact chain: a node is free to choose {name}, and may react to the draws of the same step"
                );
                let hint = "give the node a body that fixes the value, or take it from an input of the main node";
                names::about(model, unknown(at), problem).hint(hint).into()
            }
            Halt::Witness => {
                Diagnostic::new("unsupported in the exact chain: a quantifier over many values")
                    .hint("give its variable a small range, or state the property without it")
                    .into()
            }
            Halt::NoValue(at) => {
                let problem =
                    format!("the assumptions leave no value for {}", names::of(model, unknown(at)));
                names::about(model, unknown(at), problem).hint("widen its range").into()
            }
            Halt::Broken(index) => {
                let condition = &model.circuit.conditions[index];
                let problem =
                    "this assumption can be false in the chain, which would lose probability";
                let hint =
                    "let no draw, event or fault break it: compute the signal so that it holds";
                Diagnostic::at(&condition.span, problem).hint(hint).into()
            }
            Halt::Overflow(field) => {
                let what = field.map_or("an assumption or a measure".into(), |at| {
                    names::of(model, plan.registers[at])
                });
                too_large(format!(
                    "the chain is infinite or too large: a number behind {what} outgrows an integer of 64 bits, or a fraction of 31 bits over 31"
                ))
            }
            Halt::TooManyOptions(chosen) => {
                let chosen =
                    names::list(chosen.into_iter().map(|at| names::of(model, unknown(at))));
                too_large(format!(
                    "the chain is too large: the adversary has too many choices of {chosen}"
                ))
            }
            Halt::TooManyDraws => {
                let drawn = names::list(plan.chances.keys().map(|&var| names::of(model, var)));
                too_large(format!(
                    "the chain is too large: a step has too many outcomes of {drawn}"
                ))
            }
            Halt::TooManyStates { limit, spread } => {
                let mut widest: Vec<_> = spread.into_iter().zip(&plan.registers).collect();
                widest.sort_by_key(|&(values, _)| std::cmp::Reverse(values));
                let most = widest.first().map_or(0, |&(values, _)| values);
                widest.retain(|&(values, _)| values > 1 && values * values >= most);
                let blamed = widest.iter().map(|&(values, &var)| {
                    format!("{} ({values} values or more)", names::of(model, var))
                });
                too_large(format!(
                    "the chain is infinite or too large: {limit}, through {}",
                    names::list(blamed)
                ))
            }
            Halt::Widen(..) | Halt::Split(_) | Halt::IdleMoves => {
                unreachable!("these start a new attempt")
            }
        }
    }
}

fn unbounded(model: &FaultModel, unknown: Term) -> Diagnostic {
    if let Op::Apply(function) = unknown.op() {
        let problem = format!(
            "unsupported in the exact chain: a step reads `{function}`, which has no defined value"
        );
        return Diagnostic::new(problem)
            .hint("give the function a body, or guard the division or the index");
    }
    let name = names::of(model, unknown);
    let (what, hint) = if model.circuit.registers.contains_key(&unknown) {
        (format!("the first value of {name}"), "give it a first value with `->`")
    } else {
        (name, "give it a distribution, or a finite range of integers")
    };
    let problem = format!(
        "unsupported: the chain is infinite, since {what} can be any of infinitely many values"
    );
    names::about(model, unknown, problem).hint(hint)
}
