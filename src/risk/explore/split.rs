//! A periodic step with many draws, as the product of two sparse halves.
//!
//! Where a plant moves at random and a controller then reads it through faulty sensors, a state has
//! the product of both halves' outcomes as successors. Cut between them, it has only their sum, as
//! the states in the middle are shared. Each half also reads only a part of the state, and is run
//! once for each value of that part.

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::graph::{self, Target};
use super::program::{draw_order, operands_first};
use super::step::{Listener, Sink, Stepper, Successors};
use super::store::Store;
use super::{Halt, Setting};
use crate::model::{Map, Set, Sort, Term, post_order};

const BATCH: usize = 1 << 14;
const CHUNK: usize = 1 << 9;
const MISSING: u32 = u32::MAX;

/// The results of each half. The first passes `between` to the second, in fields after the plan's.
pub struct Cut {
    pub between: Vec<Term>,
    halves: [Vec<(Term, Sink)>; 2],
}

pub struct SplitChain {
    pub start: Vec<(usize, f64)>,
    pub labels: Vec<u32>,
    /// From the states to those in the middle, and back. A state in which the chain ends has no row.
    pub halves: [Factor; 2],
}

/// A sparse matrix whose rows share their probabilities.
#[derive(Default)]
pub struct Factor {
    /// For each row: where its targets begin, and its pattern.
    rows: Vec<(u32, u32)>,
    targets: Vec<u32>,
    patterns: Vec<Vec<f64>>,
}

impl Factor {
    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    pub fn size(&self) -> usize {
        self.targets.len()
    }

    #[inline]
    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        let (start, pattern) = self.rows[row];
        let weights = self.patterns.get(pattern as usize).map_or(&[][..], Vec::as_slice);
        (&self.targets[start as usize..][..weights.len()], weights)
    }
}

impl Cut {
    /// Of the cuts for which the halves read little, judged by the states seen so far, the earliest.
    /// Each further draw before the cut would multiply the states in the middle.
    pub fn best(setting: &Setting, seen: &Store) -> Option<Cut> {
        let (plan, fields) = (setting.plan, setting.fields());
        let results = Stepper::results(&plan.moves[0].step, &fields, setting);
        let outputs: Vec<Term> = results.iter().map(|&(term, _)| term).collect();
        let draws = draw_order(&outputs, |var| plan.chances.contains_key(&var));
        let spread = setting.spread(seen);
        let bits = |term: &Term| match fields.get(term) {
            _ if term.sort() == Sort::Bool => 1.0,
            Some(&field) => (spread[field] as f64 + 1.0).log2(),
            None => 3.0,
        };
        let cost = |cut: &Cut| -> f64 {
            let half = |(results, passed): (&Vec<(Term, Sink)>, &[Term])| {
                let outputs: Vec<Term> = results.iter().map(|&(term, _)| term).collect();
                let is_read = |term: &Term| fields.contains_key(term) || passed.contains(term);
                let terms = operands_first(&outputs, |term| is_read(&term));
                terms.iter().filter(|term| is_read(term)).map(bits).sum::<f64>().exp2()
            };
            cut.halves.iter().zip([&[][..], &cut.between]).map(half).sum()
        };
        let cuts = (1..draws.len()).map(|count| Cut::after(&draws[..count], &results, setting));
        let cuts: Vec<(f64, Cut)> = cuts.map(|cut| (cost(&cut), cut)).collect();
        let least = cuts.iter().map(|(cost, _)| *cost).fold(f64::INFINITY, f64::min);
        cuts.into_iter().find(|(cost, _)| *cost <= 16.0 * least).map(|(_, cut)| cut)
    }

    /// The first half makes these draws, and computes all that it can from what it reads anyway.
    fn after(draws: &[Term], results: &[(Term, Sink)], setting: &Setting) -> Cut {
        let (plan, fields) = (setting.plan, setting.fields());
        let order = post_order(results.iter().map(|&(term, _)| term));
        // 0 depends on no draw, 1 on the first half's alone, and 2 on others.
        let mut half: FxHashMap<Term, u8> = FxHashMap::default();
        for &term in &order {
            let own = u8::from(plan.chances.contains_key(&term))
                * if draws.contains(&term) { 1 } else { 2 };
            half.insert(term, term.args().iter().map(|arg| half[arg]).fold(own, u8::max));
        }
        let mut early: Set<Term> =
            post_order(order.iter().copied().filter(|t| half[t] == 1)).into_iter().collect();
        for &term in &order {
            if !term.is_var() && term.args().iter().all(|arg| early.contains(arg)) {
                early.insert(term);
            }
        }
        early.retain(|term| !fields.contains_key(term) && term.value().is_none());

        let (mut first, mut second): (Vec<_>, Vec<_>) =
            results.iter().partition(|(t, _)| early.contains(t));
        let between = loop {
            let outputs: Vec<Term> = second.iter().map(|&(term, _)| term).collect();
            let read = operands_first(&outputs, |term| early.contains(&term));
            // A register that the second half still reads cannot be written by the first.
            let clashes = |(_, sink): &(Term, Sink)| {
                sink.field().is_some_and(|at| read.contains(&plan.registers[at]))
            };
            let Some(at) = first.iter().position(clashes) else {
                break read.into_iter().filter(|term| early.contains(term)).collect::<Vec<_>>();
            };
            second.push(first.remove(at));
        };
        let passed = between.iter().enumerate();
        first.extend(passed.map(|(at, &term)| (term, Sink::Passed(fields.len() + at))));
        Cut { between, halves: [first, second] }
    }
}

pub fn explore(setting: &Setting, cut: &Cut) -> Result<SplitChain, Halt> {
    let (graph, mut states) = graph::begin(setting)?;
    let mut middle = Store::new(setting.layout.words);
    let mut fields = setting.fields();
    let mut first = Half::new(&cut.halves[0], &fields, 0..0, setting);
    let passed = fields.len()..fields.len() + cut.between.len();
    fields.extend(cut.between.iter().copied().zip(passed.clone()));
    let mut second = Half::new(&cut.halves[1], &fields, passed, setting);
    while first.factor.rows() < states.len() {
        let done = first.factor.rows();
        first.extend(&states, &mut middle, true)?;
        while second.factor.rows() < middle.len() {
            second.extend(&middle, &mut states, false)?;
            let stores = states.bytes() + middle.bytes() + 40 * (states.len() + middle.len());
            setting.carry_on(
                &states,
                stores + first.bytes + second.bytes,
                done..first.factor.rows(),
            )?;
            setting.budget.check()?;
        }
    }
    let start = graph.start.iter().filter_map(|edge| match edge.target() {
        Target::State(state) => Some((state, edge.weight)),
        Target::Decision(_) => None,
    });
    Ok(SplitChain {
        start: start.collect(),
        labels: states.iter().map(|state| setting.labels(state)).collect(),
        halves: [first.factor, second.factor],
    })
}

struct Half<'a> {
    setting: &'a Setting<'a>,
    stepper: Stepper,
    /// The bits that it reads, that it writes, and that pass through unchanged.
    read: Vec<u64>,
    written: Vec<u64>,
    kept: Vec<u64>,
    /// The values of `read` that were met. Each has a pattern, and the `written` bits that go with it.
    keys: Store,
    results: Vec<Vec<u64>>,
    factor: Factor,
    bytes: usize,
}

impl<'a> Half<'a> {
    fn new(
        results: &[(Term, Sink)],
        fields: &Map<Term, usize>,
        dropped: Range<usize>,
        setting: &'a Setting,
    ) -> Half<'a> {
        let stepper = Stepper::new(results, fields, |_| false, setting);
        let layout = &setting.layout;
        Half {
            setting,
            read: layout.mask(stepper.reads()),
            written: layout.mask(stepper.writes()),
            kept: layout.mask(stepper.writes().chain(dropped)).iter().map(|word| !word).collect(),
            stepper,
            keys: Store::new(layout.words),
            results: Vec::new(),
            factor: Factor::default(),
            bytes: 0,
        }
    }

    /// Adds the rows of the next batch of sources.
    fn extend(&mut self, sources: &Store, targets: &mut Store, is_first: bool) -> Result<(), Halt> {
        let batch = self.factor.rows()..sources.len().min(self.factor.rows() + BATCH);
        let mut key = self.read.clone();
        let mut pattern = |source: &[u64]| {
            if is_first && self.setting.has_ended(source) {
                return MISSING;
            }
            key.iter_mut()
                .zip(source)
                .zip(&self.read)
                .for_each(|((key, word), read)| *key = word & read);
            self.keys.intern(&key)
        };
        let rows: Vec<(usize, u32)> = batch.map(|row| (row, pattern(sources.get(row)))).collect();
        self.run_new_keys()?;

        let mut end = self.factor.size();
        for &(_, pattern) in &rows {
            self.factor.rows.push((end as u32, pattern));
            end += self.factor.patterns.get(pattern as usize).map_or(0, Vec::len);
        }
        self.bytes += 5 * (end - self.factor.size());
        if self.bytes > self.setting.limits.bytes || end >= MISSING as usize {
            return Err(Halt::TooManyDraws);
        }
        let look_up = |rows: &[(usize, u32)]| {
            let (mut found, mut missing, mut target) = (Vec::new(), Vec::new(), self.read.clone());
            for &(row, pattern) in rows.iter().filter(|&&(_, pattern)| pattern != MISSING) {
                let source = sources.get(row);
                for result in self.results[pattern as usize].chunks_exact(target.len()) {
                    for (at, word) in target.iter_mut().enumerate() {
                        *word = source[at] & self.kept[at] | result[at];
                    }
                    if !is_first {
                        self.setting.clear(&mut target);
                    }
                    found.push(targets.find(&target).unwrap_or_else(|| {
                        missing.extend_from_slice(&target);
                        MISSING
                    }));
                }
            }
            (found, missing)
        };
        for (found, missing) in rows.par_chunks(CHUNK).map(look_up).collect::<Vec<_>>() {
            let mut missing = missing.chunks_exact(self.read.len()).map(|row| targets.intern(row));
            let number = |id| if id == MISSING { missing.next().unwrap_or(id) } else { id };
            self.factor.targets.extend(found.into_iter().map(number));
        }
        Ok(())
    }

    fn run_new_keys(&mut self) -> Result<(), Halt> {
        let keys = (self.results.len()..self.keys.len()).into_par_iter();
        let runner = || self.stepper.runner(self.setting);
        let patterns = keys.map_init(runner, |runner, key| {
            self.setting.budget.check()?;
            let mut pattern =
                Pattern { written: &self.written, words: Vec::new(), weights: Vec::new() };
            runner.expand(self.keys.get(key), &mut pattern)?;
            Ok((pattern.words, pattern.weights))
        });
        for pattern in patterns.collect::<Vec<Result<_, Halt>>>() {
            let (words, weights) = pattern?;
            self.bytes += 8 * (words.len() + weights.len()) + 100;
            self.results.push(words);
            self.factor.patterns.push(weights);
        }
        Ok(())
    }
}

struct Pattern<'a> {
    written: &'a [u64],
    words: Vec<u64>,
    weights: Vec<f64>,
}

impl Listener for Pattern<'_> {
    fn option(&mut self, successors: &mut Successors) {
        let words = successors.words.iter().zip(self.written.iter().cycle());
        self.words = words.map(|(word, written)| word & written).collect();
        self.weights.clone_from(&successors.weights);
    }

    fn decision(&mut self, _: f64) {}
}
