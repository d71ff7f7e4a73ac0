//! One step of a system as straight-line code over machine words.
//!
//! Each node has a slot, after those of its operands: first the registers, then the inputs, the
//! constants, what the constraints need, and the rest. It computes what the simulator does with a
//! trace that lists no function.

use rustc_hash::FxHashMap;

use crate::budget::StopReason;
use crate::model::{Map, Op, Sort, System, Term, Trace, post_order};
use crate::solver::linear::Linear;
use crate::solver::ratio::Ratio;
use crate::solver::steps::Steps;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    /// A variable, a constant, or the call of an uninterpreted function.
    Given,
    Not,
    And,
    Or,
    Iff,
    Ite,
    Eq,
    Le,
    Add,
    Mul,
    Div,
    IntDiv,
    Mod,
    Floor,
}

#[derive(Clone, Copy)]
pub struct Node {
    pub code: Code,
    /// An operator with fewer operands repeats its last.
    operands: [u32; 3],
}

pub struct Machine {
    /// The registers, then the inputs.
    pub variables: Vec<Term>,
    pub nodes: Vec<Node>,
    /// For each register: its initial value, and the slot of its next one.
    pub init: Vec<Option<Ratio>>,
    pub next: Vec<usize>,
    pub constraint: usize,
    pub property: usize,
    /// The numbers that the system mentions, in order.
    pub constants: Vec<Ratio>,
    pub has_functions: bool,
    /// The slots with only the constants filled in.
    blank: Vec<Ratio>,
    first_operator: usize,
    past_constraint: usize,
}

impl Node {
    #[inline]
    pub fn operands(self) -> [usize; 3] {
        self.operands.map(|slot| slot as usize)
    }
}

impl Machine {
    pub fn new(system: &System, property: Term) -> Machine {
        let constraint = Term::all(system.constraints.iter().copied());
        let nexts = system.registers.values().map(|register| register.next);
        let terms = post_order([constraint, property].into_iter().chain(nexts.clone()));
        let is_input = |term: &&Term| term.is_var() && !system.registers.contains_key(*term);
        let variables: Vec<Term> =
            system.registers.keys().chain(terms.iter().filter(is_input)).copied().collect();
        let is_call = |term: &Term| matches!(term.op(), Op::Apply(_));
        let fixed = terms.iter().filter(|term| term.value().is_some() || is_call(term));
        let given: Vec<Term> = variables.iter().chain(fixed).copied().collect();

        let mut slots: FxHashMap<Term, usize> = given.iter().copied().zip(0..).collect();
        let mut nodes = vec![Node { code: Code::Given, operands: [0; 3] }; given.len()];
        for &term in &terms {
            if !slots.contains_key(&term) {
                let args: Vec<usize> = term.args().iter().map(|arg| slots[arg]).collect();
                slots.insert(term, compile(term, &args, &mut nodes));
            }
        }
        let mut blank: Vec<Ratio> =
            given.iter().map(|term| term.value().map_or(Ratio::ZERO, Ratio::of)).collect();
        let init: Vec<_> = system
            .registers
            .values()
            .map(|r| r.init.and_then(Term::value).map(Ratio::of))
            .collect();
        let mut constants: Vec<Ratio> =
            blank.iter().chain(init.iter().flatten()).copied().collect();
        constants.push(Ratio::ZERO);
        constants.sort();
        constants.dedup();
        blank.resize(nodes.len(), Ratio::ZERO);
        Machine {
            next: nexts.map(|next| slots[&next]).collect(),
            constraint: slots[&constraint],
            property: slots[&property],
            has_functions: terms.iter().any(is_call),
            first_operator: given.len(),
            past_constraint: given.len().max(slots[&constraint] + 1),
            variables,
            nodes,
            init,
            constants,
            blank,
        }
    }

    pub fn registers(&self) -> usize {
        self.next.len()
    }

    pub fn sort(&self, variable: usize) -> Sort {
        self.variables[variable].sort()
    }

    pub fn blank(&self) -> Vec<Ratio> {
        self.blank.clone()
    }

    /// The first part of a step: whether the variables' values meet the constraints.
    pub fn admits(&self, values: &mut [Ratio]) -> bool {
        self.evaluate(self.first_operator..self.past_constraint, values);
        !values[self.constraint].is_zero()
    }

    /// The rest of the step.
    pub fn complete(&self, values: &mut [Ratio]) {
        self.evaluate(self.past_constraint..self.nodes.len(), values);
    }

    pub fn successor<'a>(&'a self, values: &'a [Ratio]) -> impl Iterator<Item = Ratio> + 'a {
        self.next.iter().map(|&slot| values[slot])
    }

    /// Step 0 of the solver's model.
    pub fn read(&self, steps: &mut dyn Steps) -> Result<Vec<Ratio>, StopReason> {
        let mut values = self.blank();
        for (value, &var) in values.iter_mut().zip(&self.variables) {
            *value = Ratio::of(&steps.value(var, 0)?);
        }
        self.evaluate(self.first_operator..self.nodes.len(), &mut values);
        Ok(values)
    }

    pub fn trace<'a>(&self, start: &[Ratio], inputs: impl Iterator<Item = &'a [Ratio]>) -> Trace {
        let named = |vars: &[Term], values: &[Ratio]| -> Map<_, _> {
            vars.iter().zip(values).map(|(&var, value)| (var, value.value(var.sort()))).collect()
        };
        let (registers, free) = self.variables.split_at(self.registers());
        let mut initial = named(registers, start);
        let mut inits = self.init.iter();
        initial.retain(|_, _| inits.next() == Some(&None));
        Trace {
            initial,
            steps: inputs.map(|row| named(free, row)).collect(),
            functions: Vec::new(),
        }
    }

    /// The numeric registers that arithmetic feeds, as against those that only name a mode.
    pub fn counters(&self) -> Vec<bool> {
        let numeric = |var| self.sort(var) != Sort::Bool;
        let mut counts = vec![false; self.nodes.len()];
        (self.registers()..self.variables.len()).for_each(|input| counts[input] = numeric(input));
        loop {
            for (slot, node) in self.nodes.iter().enumerate().skip(self.first_operator) {
                let [_, yes, no] = node.operands();
                counts[slot] = match node.code {
                    Code::Ite => counts[yes] || counts[no],
                    Code::Add | Code::Mul | Code::Div | Code::IntDiv | Code::Mod | Code::Floor => {
                        true
                    }
                    _ => false,
                };
            }
            let mut changed = false;
            for (register, &next) in self.next.iter().enumerate() {
                if !counts[register] && (counts[next] || (next == register && numeric(next))) {
                    (counts[register], changed) = (true, true);
                }
            }
            if !changed {
                counts.truncate(self.registers());
                return counts;
            }
        }
    }

    /// `sum >= 0` or `sum > 0` as a term. The sum is over variables, and a Boolean occurs alone.
    pub fn nonnegative(&self, sum: &Linear, strict: bool) -> Term {
        if let [(var, factor)] = sum.parts[..]
            && self.sort(var) == Sort::Bool
        {
            let meets = |value: Ratio| value.is_positive() || (value.is_zero() && !strict);
            let [no, yes] = [sum.constant, sum.constant + factor].map(|v| Term::bool(meets(v)));
            return self.variables[var].ite(yes, no);
        }
        let (plus, minus) = self.sides(sum);
        if strict { plus.above(minus) } else { plus.at_least(minus) }
    }

    /// Two terms whose difference is the sum, with no negative factor.
    pub fn sides(&self, sum: &Linear) -> (Term, Term) {
        let is_whole =
            |&(var, factor): &(usize, Ratio)| self.sort(var) == Sort::Int && factor.is_int();
        let whole = sum.constant.is_int() && sum.parts.iter().all(is_whole);
        let sort = if whole { Sort::Int } else { Sort::Real };
        let side = |positive: bool| {
            let parts = sum.parts.iter().filter(move |part| part.1.is_positive() == positive);
            parts.map(move |&(var, factor)| {
                let var = self.variables[var];
                factor.abs().term(sort) * if var.sort() == sort { var } else { var.to_real() }
            })
        };
        let with = |positive, constant: Ratio| {
            Term::sum(side(positive).chain([constant.term(sort)]), sort)
        };
        match side(true).next() {
            Some(_) => (with(true, Ratio::ZERO), with(false, -sum.constant)),
            None => (with(true, sum.constant), with(false, Ratio::ZERO)),
        }
    }

    fn evaluate(&self, slots: std::ops::Range<usize>, values: &mut [Ratio]) {
        for (slot, node) in slots.clone().zip(&self.nodes[slots]) {
            let [a, b, c] = node.operands();
            let (a, b) = (values[a], values[b]);
            values[slot] = match node.code {
                Code::Given => continue,
                Code::Not => Ratio::truth(a.is_zero()),
                Code::And => Ratio::truth(!a.is_zero() & !b.is_zero()),
                Code::Or => Ratio::truth(!a.is_zero() | !b.is_zero()),
                Code::Iff | Code::Eq => Ratio::truth(a == b),
                Code::Ite if a.is_zero() => values[c],
                Code::Ite => b,
                Code::Le => Ratio::truth(a <= b),
                Code::Add => a + b,
                Code::Mul => a * b,
                Code::Div | Code::IntDiv | Code::Mod if b.is_zero() => Ratio::ZERO,
                Code::Div => a / b,
                Code::IntDiv => a.div_euclid(b),
                Code::Mod => a - b * a.div_euclid(b),
                Code::Floor => a.floor(),
            };
        }
    }
}

/// Appends the nodes of one operator, and returns the slot of its result.
fn compile(term: Term, args: &[usize], nodes: &mut Vec<Node>) -> usize {
    let code = match term.op() {
        Op::Not => Code::Not,
        Op::And => Code::And,
        Op::Or => Code::Or,
        Op::Ite => Code::Ite,
        Op::Eq if term.args()[0].sort() == Sort::Bool => Code::Iff,
        Op::Eq => Code::Eq,
        Op::Le => Code::Le,
        Op::Add => Code::Add,
        Op::Mul => Code::Mul,
        Op::Div => Code::Div,
        Op::IntDiv => Code::IntDiv,
        Op::Mod => Code::Mod,
        Op::Floor => Code::Floor,
        Op::ToReal => return args[0],
        Op::Const(_) | Op::Var(_) | Op::Apply(_) => unreachable!("these have their slots"),
    };
    let mut push = |operands: [usize; 3]| {
        nodes.push(Node { code, operands: operands.map(|slot| slot as u32) });
        nodes.len() - 1
    };
    match *args {
        [only] => push([only; 3]),
        [condition, yes, no] if code == Code::Ite => push([condition, yes, no]),
        _ => args[1..].iter().fold(args[0], |left, &right| push([left, right, right])),
    }
}
