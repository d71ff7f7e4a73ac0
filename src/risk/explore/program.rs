//! Compiles the terms of a step, and runs them to a distribution of results.
//!
//! The draws are made one at a time. After each, all that can be computed is, and the partial
//! results that agree in what is still needed are merged. A sum of 30 coins so has 31 rows at most.

use std::cmp::Reverse;
use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::machine::{self, Cell, Code, Instruction, UNDRAWN};
use super::{Halt, Setting};
use crate::model::{Map, Op, Set, Sort, Term, post_order};
use crate::risk::plan::Plan;

pub struct Program {
    /// The constants and the marks of the unknowns, in their places.
    pub blank: Vec<Cell>,
    /// The cell and the field of each value that comes from the state.
    pub loads: Vec<(usize, usize)>,
    pub outputs: Vec<usize>,
    cells: FxHashMap<Term, u32>,
    /// What depends on no draw.
    prologue: Vec<Instruction>,
    stages: Vec<Stage>,
}

struct Stage {
    draw: usize,
    outcomes: Vec<(Cell, f64)>,
    code: Vec<Instruction>,
    /// The cells that depend on the draws so far, and that are read later.
    live: Vec<usize>,
}

/// Partial results with their probabilities.
#[derive(Default)]
struct Rows {
    cells: Vec<Cell>,
    weights: Vec<f64>,
    index: HashTable<u32>,
}

/// Buffers that are kept from one run to the next.
#[derive(Default)]
pub struct Scratch([Rows; 2]);

impl Program {
    /// The terms in `fields` are read from the state, and those in `draws` are drawn, in that order.
    /// Any other variable starts as its mark, or as false, until the caller sets it.
    pub fn new(
        outputs: &[Term],
        fields: &Map<Term, usize>,
        draws: &[Term],
        plan: &Plan,
    ) -> Program {
        let is_leaf = |term: Term| fields.contains_key(&term) || plan.unknowns.contains_key(&term);
        let order = operands_first(outputs, is_leaf);
        let draws: Vec<Term> = draws.iter().copied().filter(|draw| order.contains(draw)).collect();
        let mut compiler = Compiler {
            blank: Vec::new(),
            stage_of: Vec::new(),
            code: vec![Vec::new(); draws.len() + 1],
        };
        let (mut cells, mut loads) = (FxHashMap::default(), Vec::new());
        for term in order {
            let cell = if let Some(&field) = fields.get(&term) {
                loads.push((compiler.blank.len(), field));
                compiler.cell(0, 0)
            } else if let Some(unknown) = plan.unknowns.get_index_of(&term) {
                compiler.cell(machine::mark(unknown), 0)
            } else if term.is_var() {
                compiler.cell(0, draws.iter().position(|&draw| draw == term).map_or(0, |at| at + 1))
            } else if term.args().is_empty() {
                compiler.cell(machine::encode(term), 0)
            } else {
                compiler.operator(term, term.args().iter().map(|arg| cells[arg]).collect())
            };
            cells.insert(term, cell);
        }

        let outputs: Vec<usize> = outputs.iter().map(|term| cells[term] as usize).collect();
        let mut needed: Set<usize> = outputs.iter().copied().collect();
        let mut stages = Vec::new();
        for (at, draw) in draws.iter().enumerate().rev() {
            needed.retain(|&cell| (1..=at + 1).contains(&compiler.stage_of[cell]));
            let code = compiler.code.pop().unwrap_or_default();
            let live = needed.iter().copied().collect();
            needed.extend(code.iter().flat_map(|each| each.operands).map(|cell| cell as usize));
            let outcomes = plan.chances[draw].outcomes.iter();
            let outcomes = outcomes.map(|&(value, p)| (machine::encode(value), p)).collect();
            stages.push(Stage { draw: cells[draw] as usize, outcomes, code, live });
        }
        stages.reverse();
        let prologue = compiler.code.pop().unwrap_or_default();
        Program { blank: compiler.blank, loads, outputs, cells, prologue, stages }
    }

    pub fn has_draws(&self) -> bool {
        !self.stages.is_empty()
    }

    pub fn cell_of(&self, term: Term) -> Option<usize> {
        self.cells.get(&term).map(|&cell| cell as usize)
    }

    /// Calls `result` with the cells of each distinct result, and its probability.
    pub fn run(
        &self,
        cells: &mut [Cell],
        Scratch([rows, next]): &mut Scratch,
        setting: &Setting,
        mut result: impl FnMut(&[Cell], f64),
    ) -> Result<(), Halt> {
        machine::execute(&self.prologue, cells);
        rows.clear();
        rows.weights.push(1.0);
        let mut live: &[usize] = &[];
        for stage in &self.stages {
            next.clear();
            for (row, &weight) in rows.weights.iter().enumerate() {
                rows.restore(row, live, cells);
                stage.branch(cells, |cells, p| next.add(&stage.live, cells, weight * p));
                if 256 * next.cells.len() > setting.limits.bytes {
                    return Err(Halt::TooManyDraws);
                }
                if row % 256 == 255 {
                    setting.budget.check()?;
                }
            }
            std::mem::swap(rows, next);
            live = &stage.live;
        }
        for (row, &weight) in rows.weights.iter().enumerate() {
            rows.restore(row, live, cells);
            result(cells, weight);
        }
        Ok(())
    }
}

impl Stage {
    fn branch(&self, cells: &mut [Cell], mut outcome: impl FnMut(&[Cell], f64)) {
        // For a coin, asking whether it is read would cost about as much as tossing it.
        if self.outcomes.len() > 2 {
            cells[self.draw] = UNDRAWN;
            machine::execute(&self.code, cells);
            if !self.live.iter().any(|&cell| machine::is_mark(cells[cell])) {
                return outcome(cells, 1.0);
            }
        }
        for &(value, p) in &self.outcomes {
            cells[self.draw] = value;
            machine::execute(&self.code, cells);
            outcome(cells, p);
        }
    }
}

impl Rows {
    fn clear(&mut self) {
        self.cells.clear();
        self.weights.clear();
        self.index.clear();
    }

    fn restore(&self, row: usize, live: &[usize], cells: &mut [Cell]) {
        let values = &self.cells[row * live.len()..];
        live.iter().zip(values).for_each(|(&cell, &value)| cells[cell] = value);
    }

    fn add(&mut self, live: &[usize], cells: &[Cell], weight: f64) {
        let (end, count) = (self.cells.len(), self.weights.len() as u32);
        self.cells.extend(live.iter().map(|&cell| cells[cell]));
        let row = |row: u32| &self.cells[row as usize * live.len()..][..live.len()];
        let hash = |at: &u32| FxBuildHasher.hash_one(row(*at));
        let entry = self.index.entry(hash(&count), |&at| row(at) == row(count), hash);
        match *entry.or_insert(count).get() {
            known if known == count => self.weights.push(weight),
            known => {
                self.weights[known as usize] += weight;
                self.cells.truncate(end);
            }
        }
    }
}

struct Compiler {
    blank: Vec<Cell>,
    /// For each cell, the number of draws that have to be made before it is known.
    stage_of: Vec<usize>,
    code: Vec<Vec<Instruction>>,
}

impl Compiler {
    fn cell(&mut self, value: Cell, stage: usize) -> u32 {
        self.blank.push(value);
        self.stage_of.push(stage);
        self.blank.len() as u32 - 1
    }

    fn emit(&mut self, code: Code, operands: [u32; 3]) -> u32 {
        let stage =
            operands.map(|cell| self.stage_of[cell as usize]).into_iter().fold(0, usize::max);
        let result = self.cell(0, stage);
        self.code[stage].push(Instruction { code, result, operands });
        result
    }

    fn operator(&mut self, term: Term, mut operands: Vec<u32>) -> u32 {
        let code = match (term.op(), term.args()[0].sort() == Sort::Real) {
            (Op::Not, _) => Code::Not,
            (Op::And, _) => Code::And,
            (Op::Or, _) => Code::Or,
            (Op::Ite, _) => Code::Ite,
            (Op::Eq, _) => Code::Eq,
            (Op::Le, false) => Code::Le,
            (Op::Le, true) => Code::RealLe,
            (Op::Add, false) => Code::Add,
            (Op::Add, true) => Code::RealAdd,
            (Op::Mul, false) => Code::Mul,
            (Op::Mul, true) => Code::RealMul,
            (Op::Div, _) => Code::RealDiv,
            (Op::IntDiv, _) => Code::Div,
            (Op::Mod, _) => Code::Mod,
            (Op::ToReal, _) => Code::ToReal,
            (Op::Floor, _) => Code::Floor,
            (Op::Const(_) | Op::Var(_) | Op::Apply(_), _) => unreachable!("these are leaves"),
        };
        if !matches!(term.op(), Op::And | Op::Or | Op::Add) {
            return self.emit(code, [0, 1, 2].map(|at| *operands.get(at).unwrap_or(&operands[0])));
        }
        // Taken in the order of the draws, the operands so far fold into one live cell.
        operands.sort_by_key(|&cell| self.stage_of[cell as usize]);
        operands[1..].iter().fold(operands[0], |sum, &next| self.emit(code, [sum, next, sum]))
    }
}

/// The draws that `is_drawn` accepts, in an order that finishes one part of the design before it
/// begins the next, and makes each draw just before it is used.
pub fn draw_order(outputs: &[Term], is_drawn: impl Fn(Term) -> bool) -> Vec<Term> {
    // The longest path down to a draw, for the terms that have one.
    let mut depth: FxHashMap<Term, usize> = FxHashMap::default();
    for term in post_order(outputs.iter().copied()) {
        let below = term.args().iter().filter_map(|arg| depth.get(arg)).max().map(|d| d + 1);
        if let Some(found) = below.or((term.is_var() && is_drawn(term)).then_some(0)) {
            depth.insert(term, found);
        }
    }
    let deepest_last = |terms: &[Term]| {
        let mut terms: Vec<Term> =
            terms.iter().copied().filter(|t| depth.contains_key(t)).collect();
        terms.sort_by_key(|term| Reverse(depth[term]));
        terms.into_iter().rev()
    };
    let (mut seen, mut stack) = (Set::default(), Vec::from_iter(deepest_last(outputs)));
    while let Some(term) = stack.pop() {
        if seen.insert(term) && !matches!(term.op(), Op::Apply(_)) {
            stack.extend(deepest_last(term.args()));
        }
    }
    seen.into_iter().filter(|term| term.is_var()).collect()
}

/// Like [`post_order`], but it does not look inside a leaf.
pub fn operands_first(roots: &[Term], is_leaf: impl Fn(Term) -> bool) -> Set<Term> {
    let mut order = Set::default();
    let mut stack: Vec<(Term, bool)> = roots.iter().map(|&root| (root, false)).collect();
    while let Some((term, operands_done)) = stack.pop() {
        if operands_done || is_leaf(term) {
            order.insert(term);
        } else if !order.contains(&term) {
            stack.push((term, true));
            stack.extend(term.args().iter().map(|&arg| (arg, false)));
        }
    }
    order
}
