//! One move on packed states: the adversary's options, and the successors under each.
//!
//! The step is first run with no choice made. Only when a choice's mark reaches a result are its
//! values tried, so a choice that this state does not read costs nothing, and may be unbounded.

use super::machine::{self, Cell};
use super::program::{Program, Scratch, draw_order};
use super::store::Layout;
use super::{Halt, Setting};
use crate::model::{Map, Term, variables};
use crate::risk::plan::Step;

/// Where a result goes.
#[derive(Clone, Copy, PartialEq)]
pub enum Sink {
    Broken,
    Counted,
    /// It may keep the mark of a first value that nothing has read yet.
    Memory(usize),
    /// A label or a guard, which has to be known.
    Observed(usize),
    /// A value on its way to the second half of a split step. It may hold any mark.
    Passed(usize),
}

pub struct Stepper {
    program: Program,
    sinks: Vec<Sink>,
    /// The draws that the adversary sees, each with its cell.
    early: Vec<(usize, Vec<(Cell, f64)>)>,
    /// The cell of each unknown that this step may choose.
    choices: Map<usize, usize>,
}

/// What a step leads to, once all choices are made.
#[derive(Default)]
pub struct Successors {
    pub words: Vec<u64>,
    pub weights: Vec<f64>,
    /// The probability that the step is counted.
    pub counted: f64,
}

/// A stepper with the buffers of one thread.
pub struct Runner<'a> {
    stepper: &'a Stepper,
    setting: &'a Setting<'a>,
    cells: Vec<Cell>,
    scratch: Scratch,
    successors: Successors,
    /// How often the step has been run.
    pub runs: usize,
    /// The unknowns that were branched on.
    pub chosen: Vec<usize>,
}

/// What one run showed, short of a successor for every draw.
#[derive(Default)]
struct Doubts {
    /// The lowest mark that reached an assumption, and that reached any other result.
    marks: [Option<(Cell, Sink)>; 2],
    broken: Option<usize>,
    holds: bool,
    too_wide: Option<(usize, Cell)>,
}

impl Stepper {
    /// The results of a step, but for the fields that keep their value.
    pub fn results(step: &Step, fields: &Map<Term, usize>, setting: &Setting) -> Vec<(Term, Sink)> {
        let changed =
            step.nexts.iter().enumerate().filter(|(at, next)| fields.get(*next) != Some(at));
        let changed = changed.map(|(field, &next)| {
            let observed = setting.observed.contains(&field);
            (next, if observed { Sink::Observed(field) } else { Sink::Memory(field) })
        });
        [(step.broken, Sink::Broken), (step.counted, Sink::Counted)]
            .into_iter()
            .chain(changed)
            .collect()
    }

    /// `may_choose` tells which unknowns are the adversary's in this step.
    pub fn new(
        results: &[(Term, Sink)],
        fields: &Map<Term, usize>,
        may_choose: impl Fn(Term) -> bool,
        setting: &Setting,
    ) -> Stepper {
        let plan = setting.plan;
        let (outputs, sinks): (Vec<Term>, Vec<Sink>) = results.iter().copied().unzip();
        let is_choice = |var: &Term| {
            !fields.contains_key(var) && plan.unknowns.contains_key(var) && may_choose(*var)
        };
        let choices: Vec<Term> =
            variables(outputs.iter().copied()).into_iter().filter(is_choice).collect();
        let (early, late): (Vec<Term>, Vec<Term>) = draw_order(&outputs, |var| {
            !fields.contains_key(&var) && plan.chances.contains_key(&var)
        })
        .into_iter()
        .partition(|var| plan.chances[var].early && !choices.is_empty());
        let program = Program::new(&outputs, fields, &late, plan);
        let early = early.iter().filter_map(|var| {
            let outcomes = plan.chances[var].outcomes.iter();
            Some((
                program.cell_of(*var)?,
                outcomes.map(|&(v, p)| (machine::encode(v), p)).collect(),
            ))
        });
        let choices = choices
            .iter()
            .filter_map(|&var| Some((plan.unknowns.get_index_of(&var)?, program.cell_of(var)?)));
        Stepper { early: early.collect(), choices: choices.collect(), program, sinks }
    }

    pub fn has_choices(&self) -> bool {
        !self.choices.is_empty()
    }

    pub fn reads(&self) -> impl Iterator<Item = usize> + '_ {
        self.program.loads.iter().map(|&(_, field)| field)
    }

    pub fn writes(&self) -> impl Iterator<Item = usize> + '_ {
        self.sinks.iter().filter_map(|sink| sink.field())
    }

    pub fn runner<'a>(&'a self, setting: &'a Setting) -> Runner<'a> {
        Runner {
            stepper: self,
            setting,
            cells: self.program.blank.clone(),
            scratch: Scratch::default(),
            successors: Successors::default(),
            runs: 0,
            chosen: Vec::new(),
        }
    }
}

impl Sink {
    pub fn field(self) -> Option<usize> {
        match self {
            Sink::Memory(field) | Sink::Observed(field) | Sink::Passed(field) => Some(field),
            Sink::Broken | Sink::Counted => None,
        }
    }
}

/// What a [`Runner`] reports.
pub trait Listener {
    /// One way for the adversary to choose.
    fn option(&mut self, successors: &mut Successors);
    /// The options since the last call make one decision, which arises with this probability.
    fn decision(&mut self, weight: f64);
}

impl Runner<'_> {
    pub fn expand(&mut self, state: &[u64], listener: &mut impl Listener) -> Result<(), Halt> {
        for &(cell, field) in &self.stepper.program.loads {
            self.cells[cell] = self.setting.layout.get(state, field);
        }
        self.settle(state, 0, 1.0, listener)
    }

    fn settle(
        &mut self,
        state: &[u64],
        at: usize,
        weight: f64,
        listener: &mut impl Listener,
    ) -> Result<(), Halt> {
        let Some((cell, outcomes)) = self.stepper.early.get(at) else {
            if let Some(condition) = self.choose(state, listener)? {
                return Err(Halt::Broken(condition));
            }
            listener.decision(weight);
            return Ok(());
        };
        outcomes.iter().try_for_each(|&(value, p)| {
            self.cells[*cell] = value;
            self.settle(state, at + 1, weight * p, listener)
        })
    }

    /// Reports each option. If the assumptions allow none, it returns one that is broken.
    fn choose(
        &mut self,
        state: &[u64],
        listener: &mut impl Listener,
    ) -> Result<Option<usize>, Halt> {
        let doubts = self.run(state)?;
        let mark = match (doubts.marks, doubts.broken) {
            ([None, _], Some(condition)) if doubts.holds => return Err(Halt::Broken(condition)),
            ([None, _], Some(condition)) => return Ok(Some(condition)),
            ([assumed, other], _) => assumed.or(other),
        };
        let Some((mark, sink)) = mark else {
            if let Some((field, value)) = doubts.too_wide {
                return Err(Halt::Widen(field, value));
            }
            listener.option(&mut self.successors);
            return Ok(None);
        };
        let unknown = machine::unknown(mark).ok_or(Halt::Overflow(sink.field()))?;
        if self.setting.is_witness(unknown) {
            return Err(Halt::Witness);
        }
        let (Some(&cell), Some(range)) =
            (self.stepper.choices.get(&unknown), self.setting.plan.unknowns[unknown])
        else {
            return Err(Halt::Unknown(unknown));
        };
        if self.stepper.program.has_draws() && self.setting.reactive.contains(&unknown) {
            return Err(Halt::Reactive(unknown));
        }
        if !self.chosen.contains(&unknown) {
            self.chosen.push(unknown);
        }
        if range.low > range.high {
            return Err(Halt::NoValue(unknown));
        }
        let (mut broken, mut allowed) = (None, false);
        for value in range.low..=range.high {
            if self.runs > self.setting.limits.runs()
                || range.high - range.low > self.setting.limits.states as i64
            {
                return Err(Halt::TooManyOptions(self.chosen.clone()));
            }
            if self.runs.is_multiple_of(1024) {
                self.setting.budget.check()?;
            }
            self.cells[cell] = value;
            broken = self.choose(state, listener)?;
            allowed |= broken.is_none();
        }
        self.cells[cell] = mark;
        Ok(broken.filter(|_| !allowed))
    }

    fn run(&mut self, state: &[u64]) -> Result<Doubts, Halt> {
        let (Stepper { program, sinks, choices, .. }, setting) = (self.stepper, self.setting);
        let (successors, mut doubts) = (&mut self.successors, Doubts::default());
        successors.words.clear();
        successors.weights.clear();
        successors.counted = 0.0;
        self.runs += 1;
        let record = |cells: &[Cell], weight: f64| {
            let start = successors.words.len();
            successors.words.extend_from_slice(state);
            successors.weights.push(weight);
            for (&cell, &sink) in program.outputs.iter().zip(sinks) {
                let value = cells[cell];
                if machine::is_mark(value) {
                    let unread =
                        |at| !choices.contains_key(&at) && setting.first_values.contains(&at);
                    let may_stay = match sink {
                        Sink::Memory(_) => machine::unknown(value).is_some_and(unread),
                        _ => matches!(sink, Sink::Passed(_)),
                    };
                    if !may_stay {
                        doubts.mark(value, sink);
                        continue;
                    }
                }
                match sink {
                    Sink::Broken if value == 0 => doubts.holds = true,
                    Sink::Broken => doubts.broken = Some(value as usize - 1),
                    Sink::Counted => successors.counted += weight * value as f64,
                    Sink::Memory(field) | Sink::Observed(field) | Sink::Passed(field) => {
                        doubts.store(&setting.layout, &mut successors.words[start..], field, value);
                    }
                }
            }
        };
        program.run(&mut self.cells, &mut self.scratch, setting, record)?;
        Ok(doubts)
    }
}

impl Doubts {
    fn mark(&mut self, mark: Cell, sink: Sink) {
        // An overflow may be the fault of a choice that is not yet made, so it comes last.
        // The design's own memory is the best thing to blame for it.
        let rank = |mark, sink| {
            (machine::unknown(mark).unwrap_or(usize::MAX), !matches!(sink, Sink::Memory(_)))
        };
        let lowest = &mut self.marks[usize::from(sink != Sink::Broken)];
        if lowest.is_none_or(|(known, its)| rank(mark, sink) < rank(known, its)) {
            *lowest = Some((mark, sink));
        }
    }

    fn store(&mut self, layout: &Layout, state: &mut [u64], field: usize, value: Cell) {
        if !layout.set(state, field, value) {
            self.too_wide = Some((field, value));
        }
    }
}
