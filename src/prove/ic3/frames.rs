//! The frames of IC3, and the queries on them.
//!
//! A cube at level k is outside frames 1 to k. Frame 0 is the initial states. One solver serves all
//! frames: the literal of a level switches on its lemmas and the next level.

use rustc_hash::FxHashMap;

use super::cube::{Cube, Forms, Literal};
use super::project::{self, Projection};
use crate::budget::StopReason;
use crate::prove::houdini;
use crate::prove::machine::Machine;
use crate::prove::task::{Bookmark, Worker};
use crate::solver::Lit;
use crate::solver::ratio::Ratio;
use crate::solver::steps::{Start, Steps};

/// The solver is built anew after this many queries, to shed the atoms of lemmas that are gone.
const QUERIES_PER_SOLVER: usize = 2000;

pub struct Frames<'a> {
    worker: &'a Worker,
    machine: &'a Machine,
    costs: Vec<u32>,
    pub forms: Forms<'a>,
    levels: Vec<Vec<Cube>>,
    steps: Box<dyn Steps + 'a>,
    selectors: Vec<Lit>,
    encoded: FxHashMap<(Literal, usize), Lit>,
    pub bookmark: Bookmark,
    queries: usize,
    /// Holds the initial states alone.
    initial: Box<dyn Steps + 'a>,
    initial_bookmark: Bookmark,
}

impl<'a> Frames<'a> {
    pub fn new(worker: &'a Worker, machine: &'a Machine) -> Self {
        let mut frames = Frames {
            worker,
            machine,
            costs: project::costs(machine),
            forms: Forms::new(machine),
            levels: vec![Vec::new()],
            steps: worker.steps(Start::Anywhere),
            selectors: Vec::new(),
            encoded: FxHashMap::default(),
            bookmark: Bookmark::default(),
            queries: 0,
            initial: worker.steps(Start::Initial),
            initial_bookmark: Bookmark::default(),
        };
        frames.load();
        frames
    }

    pub fn last(&self) -> usize {
        self.levels.len() - 1
    }

    /// States of the last frame in which the property can fail.
    pub fn bad_cube(&mut self) -> Result<Option<Cube>, StopReason> {
        let mut assumptions = self.select(self.last());
        assumptions.push(!self.steps.literal(self.worker.task.property, 0));
        if !self.steps.solve(&assumptions, None)? {
            return Ok(None);
        }
        let values = self.machine.read(&mut *self.steps)?;
        self.expect(&values, values[self.machine.property].is_zero())?;
        let mut projection = Projection::new(self.machine, &self.costs, values);
        projection.keep(self.machine.property);
        Ok(Some(projection.cube(&mut self.forms)))
    }

    /// If no step from the frame before `level` enters the cube: the literals that this rests on.
    /// The cube must hold no initial state, and neither does the result.
    pub fn unreachable_part(
        &mut self,
        cube: &Cube,
        level: usize,
    ) -> Result<Option<Cube>, StopReason> {
        let mut assumptions = self.select(level - 1);
        let outside: Vec<Lit> = cube.iter().map(|&literal| !self.lit(literal, 0)).collect();
        let entered: Vec<Lit> = cube.iter().map(|&literal| self.lit(literal, 1)).collect();
        assumptions.extend(&entered);
        if self.steps.solve(&assumptions, Some(&outside))? {
            return Ok(None);
        }
        let used = cube.iter().zip(entered).filter(|&(_, lit)| self.steps.in_core(lit));
        let part: Cube = used.map(|(&literal, _)| literal).collect();
        if self.initial_conflict(&part)?.is_some() {
            return Ok(Some(part));
        }
        let guard = self.initial_conflict(cube)?.unwrap_or_else(|| cube.to_vec());
        Ok(Some(part.iter().copied().chain(guard).collect()))
    }

    /// Straight after the cube was found to be reachable: states from which it is.
    pub fn predecessor(&mut self, cube: &Cube) -> Result<Cube, StopReason> {
        let values = self.machine.read(&mut *self.steps)?;
        let next = |register: usize| values[self.machine.next[register]];
        self.expect(&values, cube.iter().all(|&l| l.admits(self.forms.form(l).evaluate(next))))?;
        let mut projection = Projection::new(self.machine, &self.costs, values);
        projection.lead_into(cube, &self.forms);
        Ok(projection.cube(&mut self.forms))
    }

    /// Z3 may give a division by zero another value than the machine does. IC3 would go round in circles.
    fn expect(&self, values: &[Ratio], as_asked: bool) -> Result<(), StopReason> {
        if as_asked && !values[self.machine.constraint].is_zero() {
            return Ok(());
        }
        Err(StopReason::GaveUp("a step that the solver found did not replay".into()))
    }

    pub fn is_initial(&mut self, cube: &Cube) -> Result<bool, StopReason> {
        Ok(self.initial_conflict(cube)?.is_none())
    }

    /// The highest level, from `least` on, at which a lemma plainly excludes the cube.
    pub fn level_blocking(&self, cube: &Cube, least: usize) -> Option<usize> {
        (least..self.levels.len()).rfind(|&k| self.levels[k].iter().any(|lemma| lemma.covers(cube)))
    }

    /// Excludes a cube that is unreachable at `level`, from as many frames as possible. Returns the last.
    pub fn learn(&mut self, mut cube: Cube, mut level: usize) -> Result<usize, StopReason> {
        while level < self.last()
            && let Some(part) = self.unreachable_part(&cube, level + 1)?
        {
            (cube, level) = (part, level + 1);
        }
        self.insert(cube, level);
        Ok(level)
    }

    /// Adds a frame, moves lemmas forward, and publishes those that hold for good. Whether they
    /// prove the property.
    pub fn extend(&mut self) -> Result<bool, StopReason> {
        self.levels.push(Vec::new());
        self.add_selector();
        for level in 1..self.last() {
            for cube in self.levels[level].clone() {
                if self.levels[level].contains(&cube)
                    && let Some(part) = self.unreachable_part(&cube, level + 1)?
                {
                    self.insert(part, level + 1);
                }
            }
            if self.levels[level].is_empty() {
                let cubes = self.levels[level..].iter().flatten();
                self.worker.publish(cubes.map(|cube| self.forms.lemma(cube)));
                return Ok(true);
            }
        }
        self.publish_inductive()?;
        Ok(false)
    }

    fn publish_inductive(&mut self) -> Result<(), StopReason> {
        let last = self.last();
        if self.levels[last].is_empty() {
            return Ok(());
        }
        let lemmas = self.levels[last].iter().map(|cube| self.forms.lemma(cube)).collect();
        let mut steps = self.worker.steps(Start::Anywhere);
        steps.assert_all(&self.worker.task.system.constraints, 0);
        steps.assert_all(&self.worker.news(&mut Bookmark::default()), 0);
        let inductive = houdini::sift(&mut *steps, lemmas, Some(0), 1)?;
        self.levels[last].retain(|cube| !inductive.contains(&self.forms.lemma(cube)));
        self.worker.publish(inductive);
        Ok(())
    }

    fn insert(&mut self, cube: Cube, level: usize) {
        for cubes in &mut self.levels[1..=level] {
            cubes.retain(|other| !cube.covers(other));
        }
        self.assert_lemma(&cube, level);
        self.levels[level].push(cube);
    }

    fn assert_lemma(&mut self, cube: &Cube, level: usize) {
        let mut clause: Vec<Lit> = cube.iter().map(|&literal| !self.lit(literal, 0)).collect();
        clause.push(!self.selectors[level]);
        self.steps.clause(&clause);
    }

    /// Literals of the cube that no initial state meets.
    fn initial_conflict(&mut self, cube: &Cube) -> Result<Option<Vec<Literal>>, StopReason> {
        let refuted = cube.iter().filter(|&&literal| self.forms.initially(literal) == Some(false));
        if let Some(&literal) = refuted.min_by_key(|&&literal| !self.is_later(literal)) {
            return Ok(Some(vec![literal]));
        }
        let lits: Vec<Lit> =
            cube.iter().map(|&l| self.initial.literal(self.forms.term(l), 0)).collect();
        self.initial.assert_all(&self.worker.new_exclusions(&mut self.initial_bookmark), 0);
        if self.initial.solve(&lits, None)? {
            return Ok(None);
        }
        let used = cube.iter().zip(lits).filter(|&(_, lit)| self.initial.in_core(lit));
        Ok(Some(used.map(|(&literal, _)| literal).collect()))
    }

    /// Whether the literal speaks of the register that tells step 0 from the rest.
    pub fn is_later(&self, literal: Literal) -> bool {
        let (var, later) = (self.forms.form(literal).parts[0].0, self.worker.task.later);
        self.machine.variables[var] == later.args().first().copied().unwrap_or(later)
    }

    /// Brings the solver up to date, and gives the assumptions that stand for a frame.
    fn select(&mut self, level: usize) -> Vec<Lit> {
        self.queries += 1;
        if self.queries > QUERIES_PER_SOLVER {
            self.steps = self.worker.steps(Start::Anywhere);
            (self.selectors, self.encoded, self.bookmark, self.queries) = Default::default();
            self.load();
        }
        self.steps.assert_all(&self.worker.news(&mut self.bookmark), 0);
        let before = level.checked_sub(1).map(|before| !self.selectors[before]);
        before.into_iter().chain([self.selectors[level]]).collect()
    }

    fn load(&mut self) {
        let system = &self.worker.task.system;
        self.steps.assert_all(&system.constraints, 0);
        for level in 0..self.levels.len() {
            self.add_selector();
            self.levels[level].clone().iter().for_each(|cube| self.assert_lemma(cube, level));
        }
        for (var, register) in &system.registers {
            if let Some(init) = register.init {
                let has_init = self.steps.literal(var.equals(init), 0);
                self.steps.clause(&[!self.selectors[0], has_init]);
            }
        }
    }

    fn add_selector(&mut self) {
        let selector = self.steps.fresh();
        if let Some(&before) = self.selectors.last() {
            self.steps.clause(&[!before, selector]);
        }
        self.selectors.push(selector);
    }

    fn lit(&mut self, literal: Literal, step: usize) -> Lit {
        let encode = || self.steps.literal(self.forms.term(literal), step);
        *self.encoded.entry((literal, step)).or_insert_with(encode)
    }
}
