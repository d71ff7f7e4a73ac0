//! Model-based projection: from one step, a cube of states that can all do likewise.
//!
//! It follows the step's values back through the system, keeps the comparisons on which the outcome
//! rests, and then eliminates the inputs from them. The cube always holds the step's own state.

use rustc_hash::FxHashMap;

use super::cube::{Cube, Forms};
use crate::model::{Register, Sort, System, Term, Value, variables};
use crate::prove::machine::{Code, Machine};
use crate::solver::linear::Linear;
use crate::solver::ratio::{Ratio, within_reach};

/// A sum is not negative; with the flag, it is positive.
type Bound = (Linear, bool);

pub struct Projection<'a> {
    machine: &'a Machine,
    costs: &'a [u32],
    values: Vec<Ratio>,
    /// Boolean slots whose values are kept, and those among them that are still to be explained.
    kept: Vec<bool>,
    pending: Vec<usize>,
    sums: FxHashMap<usize, Linear>,
    bounds: Vec<Bound>,
}

/// Literals over the kept variables that hold for these values, and under which the other variables
/// can be chosen to make the formula true. The values must make it true.
pub fn project(
    formula: Term,
    value: &dyn Fn(Term) -> Value,
    keep: &dyn Fn(Term) -> bool,
) -> Vec<Term> {
    let kept: Vec<Term> = variables([formula]).into_iter().filter(|&var| keep(var)).collect();
    let registers = kept.iter().map(|&var| (var, Register::constant(var))).collect();
    let projected = within_reach(|| {
        let machine = Machine::new(&System { registers, constraints: vec![formula] }, formula);
        let mut values = machine.blank();
        values
            .iter_mut()
            .zip(&machine.variables)
            .for_each(|(slot, &var)| *slot = Ratio::of(&value(var)));
        (machine.admits(&mut values) && !machine.has_functions).then(|| {
            let mut forms = Forms::new(&machine);
            let cube = Projection::new(&machine, &costs(&machine), values).cube(&mut forms);
            cube.iter().map(|&literal| forms.term(literal)).collect()
        })
    });
    let pinned = |&var: &Term| var.equals(Term::constant(value(var), var.sort()));
    projected.flatten().unwrap_or_else(|| kept.iter().map(pinned).collect())
}

/// For each slot, roughly how much of the state it takes to fix its value.
pub fn costs(machine: &Machine) -> Vec<u32> {
    let mut costs: Vec<u32> = Vec::new();
    for (slot, node) in machine.nodes.iter().enumerate() {
        let [a, b, c] = node.operands();
        costs.push(match node.code {
            Code::Given => u32::from(slot < machine.registers()),
            Code::Not | Code::Floor => costs[a],
            Code::Ite => costs[a].saturating_add(costs[b].max(costs[c])),
            _ => costs[a].saturating_add(costs[b]),
        });
    }
    costs
}

impl<'a> Projection<'a> {
    /// Of a step that meets the constraints, as all steps from the cube will.
    pub fn new(machine: &'a Machine, costs: &'a [u32], values: Vec<Ratio>) -> Self {
        let kept = vec![false; values.len()];
        let (pending, sums, bounds) = Default::default();
        Projection { machine, costs, values, kept, pending, sums, bounds }
    }

    /// Keeps the value of a Boolean slot.
    pub fn keep(&mut self, slot: usize) {
        if !std::mem::replace(&mut self.kept[slot], true) {
            self.pending.push(slot);
        }
    }

    /// Keeps the next state within the cube.
    pub fn lead_into(&mut self, cube: &Cube, forms: &Forms) {
        for &literal in cube.iter() {
            let form = forms.form(literal);
            if self.machine.sort(form.parts[0].0) == Sort::Bool {
                self.keep(self.machine.next[form.parts[0].0]);
                continue;
            }
            let mut next = Linear::constant(-literal.limit);
            for &(register, factor) in &form.parts {
                next = next.plus(factor, &self.sum(self.machine.next[register]));
            }
            self.bounds.push((next, literal.strict));
        }
    }

    pub fn cube(mut self, forms: &mut Forms) -> Cube {
        self.explain_all();
        self.keep(self.machine.constraint);
        self.explain_all();
        let registers = self.machine.registers();
        let last_input = |(sum, _): &Bound| sum.variables().last().filter(|&var| var >= registers);
        while let Some(input) = self.bounds.iter().find_map(last_input) {
            self.eliminate(input);
        }
        self.bounds.into_iter().filter_map(|(sum, strict)| forms.literal(sum, strict)).collect()
    }

    fn explain_all(&mut self) {
        while let Some(slot) = self.pending.pop() {
            self.explain(slot);
        }
    }

    fn holds(&self, slot: usize) -> bool {
        !self.values[slot].is_zero()
    }

    fn explain(&mut self, slot: usize) {
        let (node, holds) = (self.machine.nodes[slot], self.holds(slot));
        let [a, b, c] = node.operands();
        match node.code {
            Code::Given if slot < self.machine.registers() => {
                let flag = Linear::variable(slot);
                self.bounds.push(if holds {
                    (flag, true)
                } else {
                    (flag.times(-Ratio::ONE), false)
                });
            }
            Code::Given => {}
            Code::And | Code::Or if holds == (node.code == Code::Or) => {
                let deciding = [a, b].into_iter().filter(|&operand| self.holds(operand) == holds);
                let cheapest = deciding.min_by_key(|&slot| (!self.kept[slot], self.costs[slot]));
                self.keep(cheapest.unwrap_or(a));
            }
            Code::Ite => {
                [a, if self.holds(a) { b } else { c }].into_iter().for_each(|s| self.keep(s))
            }
            Code::Eq if holds => {
                let gap = self.sum(a).minus(&self.sum(b));
                self.keep_zero(gap);
            }
            Code::Eq | Code::Le => {
                let (low, high) = if self.values[a] <= self.values[b] { (a, b) } else { (b, a) };
                let gap = self.sum(high).minus(&self.sum(low));
                self.bounds.push((gap, !holds));
            }
            _ => [a, b].into_iter().for_each(|operand| self.keep(operand)),
        }
    }

    fn keep_zero(&mut self, sum: Linear) {
        self.bounds.extend([(sum.times(-Ratio::ONE), false), (sum, false)]);
    }

    /// A numeric slot in terms of the variables, wherever the kept values hold.
    fn sum(&mut self, slot: usize) -> Linear {
        if let Some(known) = self.sums.get(&slot) {
            return known.clone();
        }
        let (node, value) = (self.machine.nodes[slot], self.values[slot]);
        let [a, b, c] = node.operands();
        let sum = match node.code {
            Code::Given if slot < self.machine.variables.len() => Linear::variable(slot),
            Code::Ite => {
                self.keep(a);
                self.sum(if self.holds(a) { b } else { c })
            }
            Code::Add => self.sum(a).plus(Ratio::ONE, &self.sum(b)),
            Code::Mul if self.sum(b).is_constant() => self.sum(a).times(self.values[b]),
            Code::Mul => self.sum(b).times(self.pin(a)),
            Code::Div | Code::IntDiv | Code::Mod if self.pin(b).is_zero() => Linear::default(),
            Code::Div => self.sum(a).times(Ratio::ONE / self.values[b]),
            Code::IntDiv if self.values[b] == Ratio::ONE => self.sum(a),
            Code::IntDiv | Code::Mod => {
                let divisor = self.values[b];
                let rest =
                    self.rest(a, self.values[a].div_euclid(divisor) * divisor, divisor.abs());
                if node.code == Code::Mod { rest } else { Linear::constant(value) }
            }
            Code::Floor => {
                self.rest(a, value, Ratio::ONE);
                Linear::constant(value)
            }
            _ => Linear::constant(value),
        };
        self.sums.insert(slot, sum.clone());
        sum
    }

    /// Keeps a numeric slot at its value.
    fn pin(&mut self, slot: usize) -> Ratio {
        let gap = self.sum(slot).shifted(-self.values[slot]);
        self.keep_zero(gap);
        self.values[slot]
    }

    /// What a slot has over `base`, which is kept at 0 or more and below `size`.
    fn rest(&mut self, slot: usize, base: Ratio, size: Ratio) -> Linear {
        let rest = self.sum(slot).shifted(-base);
        self.bounds.extend([(rest.clone(), false), (Linear::constant(size).minus(&rest), true)]);
        rest
    }

    /// Sets the input to the bound that is tightest in this step (Loos and Weispfenning, 1993). Where
    /// that might not be a whole number, it keeps its value.
    fn eliminate(&mut self, input: usize) {
        let machine = self.machine;
        let is_whole = |sum: &Linear| sum.variables().all(|var| machine.sort(var) == Sort::Int);
        let tidy = |(sum, strict): Bound| {
            let mut sum = sum.primitive();
            if !is_whole(&sum) {
                return (sum, strict);
            }
            sum.constant =
                if strict { sum.constant.ceil() - Ratio::ONE } else { sum.constant.floor() };
            (sum, false)
        };
        let involved = self.bounds.extract_if(.., |(sum, _)| !sum.factor(input).is_zero());
        let involved: Vec<Bound> = involved.map(tidy).collect();
        let lower = involved.iter().filter(|(sum, _)| sum.factor(input).is_positive()).count();
        if lower == 0 || lower == involved.len() {
            return;
        }
        let tightest = |lower: bool| {
            let side = involved.iter().filter(|(sum, _)| sum.factor(input).is_positive() == lower);
            side.min_by_key(|(sum, strict)| {
                let slack = sum.evaluate(|var| self.values[var]) / sum.factor(input).abs();
                let is_equality = involved.contains(&(sum.times(-Ratio::ONE), false));
                (slack, !is_equality, !strict)
            })
        };
        let is_usable = |(sum, _): &&Bound| {
            machine.sort(input) == Sort::Real
                || (is_whole(sum) && sum.factor(input).abs() == Ratio::ONE)
        };
        let pinned = (Linear::variable(input).shifted(-self.values[input]), false);
        let chosen = [true, false].into_iter().filter_map(tightest).find(is_usable);
        let (chosen, just_past) = chosen.unwrap_or(&pinned);
        for (sum, strict) in &involved {
            let ratio = sum.factor(input) / chosen.factor(input);
            let strict = if *just_past { !ratio.is_positive() } else { *strict };
            self.bounds.push((sum.plus(-ratio, chosen), strict));
        }
    }
}
