//! Widens a cube for as long as it stays unreachable, so that one lemma does the work of many.
//!
//! Besides dropping literals it adds bounds together and relaxes their limits. That finds relations
//! such as `a + b <= n`, which no comparison in the design spells out.

use rustc_hash::FxHashMap;

use super::cube::{Cube, Literal};
use super::frames::Frames;
use crate::budget::StopReason;
use crate::model::Sort;
use crate::prove::machine::Machine;
use crate::solver::ratio::Ratio;

/// Pairs of bounds that are tried for one lemma.
const MAX_SUMS: usize = 12;

pub struct Generalizer<'a> {
    machine: &'a Machine,
    is_counter: Vec<bool>,
    /// How often each form was needed in a lemma. The seldom needed are dropped first.
    uses: FxHashMap<usize, usize>,
    adds: bool,
    relaxes: bool,
}

impl<'a> Generalizer<'a> {
    pub fn new(machine: &'a Machine, variant: usize) -> Self {
        let (adds, relaxes) = (variant & 1 == 0, variant & 2 == 0);
        Generalizer {
            machine,
            is_counter: machine.counters(),
            uses: FxHashMap::default(),
            adds,
            relaxes,
        }
    }

    pub fn widen(
        &mut self,
        frames: &mut Frames,
        cube: Cube,
        level: usize,
    ) -> Result<Cube, StopReason> {
        let mut attempt = Attempt { frames, cube, level };
        let mut literals = attempt.cube.to_vec();
        literals.sort_by_key(|literal| self.uses.get(&literal.form));
        for literal in literals {
            if attempt.cube.contains(&literal) && !attempt.frames.is_later(literal) {
                attempt.replace(&[literal], None)?;
            }
        }
        if self.adds {
            self.add_bounds(&mut attempt)?;
        }
        if self.relaxes {
            for literal in self.numeric(&attempt) {
                self.relax(&mut attempt, literal)?;
            }
        }
        attempt.cube.iter().for_each(|literal| *self.uses.entry(literal.form).or_default() += 1);
        Ok(attempt.cube)
    }

    /// The bounds on counters.
    fn numeric(&self, attempt: &Attempt) -> Vec<Literal> {
        let counts =
            |&l: &Literal| attempt.frames.forms.form(l).variables().any(|v| self.is_counter[v]);
        attempt.cube.iter().copied().filter(counts).collect()
    }

    fn add_bounds(&self, attempt: &mut Attempt) -> Result<(), StopReason> {
        let mut tried = Vec::new();
        while tried.len() < MAX_SUMS {
            let bounds = self.numeric(attempt);
            let mut pairs = (0..bounds.len()).flat_map(|i| (0..i).map(move |j| (j, i)));
            let Some((i, j)) = pairs.find(|&(i, j)| !tried.contains(&[bounds[i], bounds[j]]))
            else {
                break;
            };
            let pair = [bounds[i], bounds[j]];
            tried.push(pair);
            let forms = &mut attempt.frames.forms;
            let sum = forms.sum(pair[0]).plus(Ratio::ONE, &forms.sum(pair[1]));
            if let Some(sum) = forms.literal(sum, pair[0].strict || pair[1].strict) {
                attempt.replace(&pair, Some(sum))?;
            }
        }
        Ok(())
    }

    /// Lowers the limit of an integer bound, by steps that double and then halve.
    fn relax(&self, attempt: &mut Attempt, mut literal: Literal) -> Result<(), StopReason> {
        let form = attempt.frames.forms.form(literal);
        if form.variables().any(|var| self.machine.sort(var) == Sort::Real) {
            return Ok(());
        }
        let (mut stride, mut growing) = (1, true);
        while (1..1 << 20).contains(&stride) && attempt.cube.contains(&literal) {
            let weaker = Literal { limit: literal.limit - Ratio::int(stride), ..literal };
            match attempt.replace(&[literal], Some(weaker))? {
                true => literal = weaker,
                false => growing = false,
            }
            stride = if growing { stride * 2 } else { stride / 2 };
        }
        Ok(())
    }
}

/// A cube that is unreachable at a level.
struct Attempt<'f, 'a> {
    frames: &'f mut Frames<'a>,
    cube: Cube,
    level: usize,
}

impl Attempt<'_, '_> {
    /// Makes the change if the cube stays unreachable.
    fn replace(&mut self, old: &[Literal], new: Option<Literal>) -> Result<bool, StopReason> {
        let wider = self.cube.replace(old, new);
        if self.frames.is_initial(&wider)? {
            return Ok(false);
        }
        let part = self.frames.unreachable_part(&wider, self.level)?;
        Ok(part.map(|part| self.cube = part).is_some())
    }
}
