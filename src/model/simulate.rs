//! The exact simulator. Every counterexample passes through it before it is believed.

use std::fmt;

use rustc_hash::FxHashMap;

use super::{Map, Op, System, Term, Value, post_order};

/// A number past this size ends a simulation, which would otherwise never finish.
const MAX_NUMBER_BITS: usize = 1 << 18;

/// All the choices that determine one run. A value that is left out is `false` or 0.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trace {
    /// The first values of the registers that have no fixed one.
    pub initial: Map<Term, Value>,
    /// The inputs of each step.
    pub steps: Vec<Map<Term, Value>>,
    pub functions: Vec<FunctionEntry>,
}

/// One point of an uninterpreted function. Of two entries for a point, the first counts.
#[derive(Clone, Debug, PartialEq)]
pub struct FunctionEntry {
    pub function: String,
    pub args: Vec<Value>,
    pub result: Value,
}

/// The values of the watched terms, step by step.
#[derive(Clone, Debug)]
pub struct Run {
    pub steps: Vec<Vec<Value>>,
    /// The first step that breaks a constraint, and that constraint's index. From there on the steps
    /// are no run of the system.
    pub broken: Option<(usize, usize)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SimulationError {
    WrongSort(Term),
    NumberTooLarge { step: usize },
}

/// A system laid out for evaluation: each term has a slot, after those of its operands.
pub struct Simulator {
    terms: Vec<(Term, Vec<usize>)>,
    /// For a register's slot: its first value, and the slot of its next one.
    registers: FxHashMap<usize, (Option<Term>, usize)>,
    constraints: Vec<usize>,
    watched: Vec<usize>,
}

impl Simulator {
    pub fn new(system: &System, watched: &[Term]) -> Simulator {
        let system = system.slice(watched.iter().copied());
        let order = post_order(system.terms().chain(watched.iter().copied()));
        let slots: FxHashMap<Term, usize> = order.iter().copied().zip(0..).collect();
        let slots_of = |terms: &[Term]| terms.iter().map(|term| slots[term]).collect::<Vec<_>>();
        let registers = system.registers.iter();
        Simulator {
            terms: order.iter().map(|&term| (term, slots_of(term.args()))).collect(),
            registers: registers.map(|(var, r)| (slots[var], (r.init, slots[&r.next]))).collect(),
            constraints: slots_of(&system.constraints),
            watched: slots_of(watched),
        }
    }

    pub fn run(&self, trace: &Trace) -> Result<Run, SimulationError> {
        self.run_until(trace, |_| false)
    }

    /// The first step in which the first watched term is false, if the constraints hold up to and
    /// including that step.
    pub fn first_failure(&self, trace: &Trace) -> Option<usize> {
        let fails = |watched: &[Value]| !watched[0].is_true();
        let run = self
            .run_until(trace, |run| run.broken.is_some() || fails(&run.steps[run.steps.len() - 1]));
        let run = run.ok().filter(|run| run.broken.is_none())?;
        run.steps.iter().position(|watched| fails(watched))
    }

    fn run_until(
        &self,
        trace: &Trace,
        done: impl Fn(&Run) -> bool,
    ) -> Result<Run, SimulationError> {
        let mut run = Run { steps: Vec::new(), broken: None };
        let (mut before, mut now) = (Vec::new(), Vec::<Value>::new());
        for (step, inputs) in trace.steps.iter().enumerate() {
            std::mem::swap(&mut before, &mut now);
            now.clear();
            for (slot, (term, args)) in self.terms.iter().enumerate() {
                let value = match term.op() {
                    Op::Var(_) => match self.registers.get(&slot) {
                        None => given(*term, inputs.get(term))?,
                        Some(&(_, next)) if step > 0 => before[next].clone(),
                        Some((Some(init), _)) => given(*term, init.value())?,
                        Some((None, _)) => given(*term, trace.initial.get(term))?,
                    },
                    Op::Apply(function) => {
                        let point = || args.iter().map(|&arg| &now[arg]);
                        let mut entries = trace.functions.iter();
                        let entry =
                            entries.find(|e| e.function == **function && point().eq(&e.args));
                        given(*term, entry.map(|entry| &entry.result))?
                    }
                    op => op.evaluate(args.len(), |i| &now[args[i]]),
                };
                if value.bits() > MAX_NUMBER_BITS {
                    return Err(SimulationError::NumberTooLarge { step });
                }
                now.push(value);
            }
            let broken = self.constraints.iter().position(|&slot| !now[slot].is_true());
            run.broken = run.broken.or(broken.map(|index| (step, index)));
            run.steps.push(self.watched.iter().map(|&slot| now[slot].clone()).collect());
            if done(&run) {
                break;
            }
        }
        Ok(run)
    }
}

fn given(term: Term, value: Option<&Value>) -> Result<Value, SimulationError> {
    match value {
        None => Ok(Value::default_of(term.sort())),
        Some(value) if value.has_sort(term.sort()) => Ok(value.clone()),
        Some(_) => Err(SimulationError::WrongSort(term)),
    }
}

impl fmt::Display for SimulationError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            SimulationError::WrongSort(term) => {
                write!(f, "the value of {term:?} has the wrong type")
            }
            SimulationError::NumberTooLarge { step } => {
                write!(f, "in step {step} a number grows past {MAX_NUMBER_BITS} bits")
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Register, Sort};

    fn summer() -> (System, Term, Term) {
        let (x, sum) = (Term::var("x", Sort::Int), Term::var("sum", Sort::Int));
        let mut system = System::default();
        system.registers.insert(sum, Register::new(Term::int(0), sum + x));
        system.constraints.push(x.at_most(Term::int(3)));
        (system, x, sum.below(Term::int(5)))
    }

    fn inputs(x: Term, values: &[&str]) -> Trace {
        let step = |text: &&str| Map::from_iter([(x, Value::parse(text).unwrap())]);
        Trace { steps: values.iter().map(step).collect(), ..Trace::default() }
    }

    #[test]
    fn a_failure_counts_only_while_the_constraints_hold() {
        let (system, x, ok) = summer();
        let simulator = Simulator::new(&system, &[ok]);
        assert_eq!(simulator.first_failure(&inputs(x, &["3", "2", "0", "9"])), Some(2));
        assert_eq!(simulator.first_failure(&inputs(x, &["3", "2", "9"])), None);
        assert_eq!(simulator.first_failure(&inputs(x, &["5", "0"])), None);
    }

    #[test]
    fn an_integer_input_refuses_a_fraction() {
        let (system, x, ok) = summer();
        let run = Simulator::new(&system, &[ok]).run(&inputs(x, &["0.5"]));
        assert_eq!(run.unwrap_err(), SimulationError::WrongSort(x));
    }
}
