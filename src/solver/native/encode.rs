//! Turns the terms of successive steps into literals, as far as they are asked for.
//!
//! A register after step 0 has no variable: it is its next value of the step before.

use rustc_hash::FxHashMap;

use super::Lit;
use super::numbers::Numbers;
use crate::budget::StopReason;
use crate::model::{Op, Sort, System, Term, Value};
use crate::solver::linear::Linear;
use crate::solver::ratio::{Ratio, out_of_reach};
use crate::solver::steps::{Pace, Start, Steps};

/// A design that cannot even be encoded within the budget is out of reach.
const TERMS_PER_POLL: usize = 1 << 14;

#[derive(Clone)]
enum Encoded {
    Bool(Lit),
    Number(Linear),
}

type Place = (Term, usize);

pub struct Encoder<'a> {
    system: &'a System,
    start: Start,
    pace: &'a dyn Pace,
    numbers: Numbers,
    /// One table for each step.
    encoded: Vec<FxHashMap<Term, Encoded>>,
    entries: usize,
    /// Of the last model, once it is needed.
    epsilon: Option<Ratio>,
}

impl<'a> Encoder<'a> {
    pub fn new(system: &'a System, start: Start, pace: &'a dyn Pace) -> Self {
        Encoder {
            system,
            start,
            pace,
            numbers: Numbers::new(),
            encoded: Vec::new(),
            entries: 0,
            epsilon: None,
        }
    }

    fn encode(&mut self, root: Place) {
        if self.encoded.len() <= root.1 {
            self.encoded.resize_with(root.1 + 1, FxHashMap::default);
        }
        let mut stack = vec![root];
        while let Some(&(term, step)) = stack.last() {
            if self.encoded[step].contains_key(&term) {
                stack.pop();
                continue;
            }
            let waiting = stack.len();
            let missing = |&(term, step): &Place| !self.encoded[step].contains_key(&term);
            let alias = self.alias(term, step);
            match (alias, term.args()) {
                (Some(alias), _) => stack.extend(Some(alias).filter(missing)),
                (_, &[condition, ..]) if *term.op() == Op::Ite && missing(&(condition, step)) => {
                    stack.push((condition, step));
                }
                (_, args) => stack.extend(args.iter().rev().map(|&a| (a, step)).filter(missing)),
            }
            if stack.len() == waiting {
                let encoded = match alias {
                    Some((term, step)) => self.encoded[step][&term].clone(),
                    None if term.sort() == Sort::Bool => Encoded::Bool(self.boolean(term, step)),
                    None => Encoded::Number(self.numeric(term, step)),
                };
                self.encoded[step].insert(term, encoded);
                self.entries += 1;
                if self.entries.is_multiple_of(TERMS_PER_POLL)
                    && self.pace.budget().check().is_err()
                {
                    out_of_reach();
                }
                stack.pop();
            }
        }
    }

    /// Another term that has the same value for certain.
    fn alias(&self, term: Term, step: usize) -> Option<Place> {
        match (term.op(), term.args()) {
            (Op::Var(_), _) => {
                let register = self.system.registers.get(&term)?;
                match step {
                    0 => Some((register.init.filter(|_| self.start == Start::Initial)?, 0)),
                    _ => Some((register.next, step - 1)),
                }
            }
            (Op::Ite, &[condition, yes, no]) => match self.encoded[step].get(&condition)? {
                Encoded::Bool(lit) => match self.numbers.gates.solver.settled(*lit) {
                    Lit::TRUE => Some((yes, step)),
                    Lit::FALSE => Some((no, step)),
                    _ => None,
                },
                Encoded::Number(_) => None,
            },
            (Op::ToReal, &[operand]) => Some((operand, step)),
            _ => None,
        }
    }

    fn boolean(&mut self, term: Term, step: usize) -> Lit {
        let (encoded, args) = (&self.encoded[step], term.args());
        let (lit, sum) = (|i: usize| encoded[&args[i]].lit(), |i: usize| encoded[&args[i]].sum());
        let gates = &mut self.numbers.gates;
        match term.op() {
            Op::Const(value) => Lit::TRUE.is(value.is_true()),
            Op::Var(_) => gates.input(),
            Op::Not => !lit(0),
            Op::And => gates.all((0..args.len()).map(lit)),
            Op::Or => gates.any((0..args.len()).map(lit)),
            Op::Ite => gates.ite(lit(0), lit(1), lit(2)),
            Op::Eq if args[0].sort() == Sort::Bool => gates.ite(lit(0), lit(1), !lit(1)),
            Op::Eq | Op::Le => self.numbers.compare(&sum(0).minus(sum(1)), *term.op() == Op::Eq),
            _ => out_of_reach(),
        }
    }

    fn numeric(&mut self, term: Term, step: usize) -> Linear {
        let (encoded, args) = (&self.encoded[step], term.args());
        let sum = |i: usize| encoded[&args[i]].sum();
        let (numbers, integer) = (&mut self.numbers, term.sort() == Sort::Int);
        match term.op() {
            Op::Const(value) => Linear::constant(Ratio::of(value)),
            Op::Var(_) => numbers.input(integer),
            Op::Ite => numbers.ite(encoded[&args[0]].lit(), sum(1), sum(2), integer),
            Op::Add => (1..args.len()).fold(sum(0).clone(), |s, i| s.plus(Ratio::ONE, sum(i))),
            Op::Mul => {
                let known = usize::from(!numbers.is_constant(sum(0)));
                numbers.by_constants(sum(known), integer, |_, factor| sum(1 - known).times(factor))
            }
            Op::Div | Op::IntDiv | Op::Mod => {
                numbers.by_constants(sum(1), integer, |numbers, by| {
                    divide(numbers, term.op(), sum(0), by)
                })
            }
            Op::Floor => numbers.floor(sum(0)),
            _ => out_of_reach(),
        }
    }
}

/// A zero divisor gives 0, as in the simulator.
fn divide(numbers: &mut Numbers, op: &Op, dividend: &Linear, divisor: Ratio) -> Linear {
    if divisor.is_zero() {
        return Linear::default();
    }
    if *op == Op::Div {
        return dividend.times(Ratio::ONE / divisor);
    }
    let size = divisor.abs();
    let times = match size {
        Ratio::ONE => dividend.clone(),
        _ => numbers.floor(&dividend.times(Ratio::ONE / size)),
    };
    if *op == Op::Mod { dividend.plus(-size, &times) } else { times.times(size / divisor) }
}

impl Encoded {
    fn lit(&self) -> Lit {
        let Encoded::Bool(lit) = self else { unreachable!("terms are well sorted") };
        *lit
    }

    fn sum(&self) -> &Linear {
        let Encoded::Number(sum) = self else { unreachable!("terms are well sorted") };
        sum
    }
}

impl Steps for Encoder<'_> {
    fn literal(&mut self, term: Term, step: usize) -> Lit {
        self.encode((term, step));
        self.encoded[step][&term].lit()
    }

    fn fresh(&mut self) -> Lit {
        self.numbers.gates.input()
    }

    fn clause(&mut self, lits: &[Lit]) {
        self.numbers.gates.solver.require(lits);
    }

    fn solve(&mut self, assumptions: &[Lit], one_of: Option<&[Lit]>) -> Result<bool, StopReason> {
        self.epsilon = None;
        self.numbers.gates.solver.solve(assumptions, one_of, &|| self.pace.check())
    }

    fn in_core(&self, assumption: Lit) -> bool {
        self.numbers.gates.solver.core.binary_search(&assumption).is_ok()
    }

    fn holds(&mut self, lit: Lit) -> Result<bool, StopReason> {
        Ok(self.numbers.gates.solver.value(lit) == Some(true))
    }

    fn value(&mut self, var: Term, step: usize) -> Result<Value, StopReason> {
        let solver = &self.numbers.gates.solver;
        Ok(match self.encoded.get(step).and_then(|encoded| encoded.get(&var)) {
            Some(Encoded::Bool(lit)) => Value::Bool(solver.value(*lit) == Some(true)),
            Some(Encoded::Number(sum)) => {
                let epsilon =
                    self.epsilon.get_or_insert_with(|| solver.arithmetic.simplex.epsilon());
                self.numbers.value(sum, *epsilon).value(var.sort())
            }
            None => Value::default_of(var.sort()),
        })
    }

    fn size(&self) -> usize {
        self.numbers.gates.solver.vars.len() + self.entries
    }
}
