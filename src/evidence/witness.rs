//! A run that breaks a property, and its replay on the real design.

use crate::faults::{FaultId, FaultModel, FaultSet};
use crate::model::{
    ClaimKind, Map, Obligation, Op, Purpose, Set, Simulator, Substitution, System, Term, Trace,
    Unroller, Value, post_order, variables,
};

/// A run in which only these faults occur, and whose last step breaks the property.
#[derive(Clone, Debug)]
pub struct Witness {
    pub faults: FaultSet,
    /// Over the circuit's free variables, the faults' triggers among them.
    pub trace: Trace,
}

impl Witness {
    /// The step in which a fault begins.
    pub fn onset(&self, model: &FaultModel, fault: FaultId) -> Option<usize> {
        onset(&self.trace, model.fault(fault).trigger)
    }
}

fn onset(trace: &Trace, trigger: Term) -> Option<usize> {
    trace.steps.iter().position(|step| step.get(&trigger).is_some_and(Value::is_true))
}

/// The design with all its faults free, ready to replay runs against one property.
pub struct Replayer<'a> {
    model: &'a FaultModel,
    pub system: System,
    pub property: Term,
    simulator: Simulator,
    /// The free outputs of nodes without a body, and what is trusted of them.
    unknowns: Set<Term>,
    trusted: Set<Term>,
    has_functions: bool,
}

impl<'a> Replayer<'a> {
    pub fn new(model: &'a FaultModel, property: Term) -> Self {
        let circuit = &model.circuit;
        let (system, roots) = circuit.system(&[property]);
        let mut wires = Substitution::default();
        let trusted = (circuit.conditions(Purpose::Assume))
            .filter(|c| c.kind == ClaimKind::Domain || !circuit.instance(c.instance).node.has_body)
            .map(|condition| wires.expand(condition.term, &circuit.wires))
            .collect();
        let bodiless = circuit.instances.iter().filter(|instance| !instance.node.has_body);
        let free: Set<Term> =
            bodiless.flat_map(|i| i.node.choices.iter().map(|&c| i.var(c))).collect();
        let terms = post_order(system.terms().chain([roots[0]]));
        Replayer {
            model,
            simulator: Simulator::new(&system, &roots),
            property: roots[0],
            unknowns: terms.iter().copied().filter(|term| free.contains(term)).collect(),
            has_functions: terms.iter().any(|term| matches!(term.op(), Op::Apply(_))),
            trusted,
            system,
        }
    }

    /// The faults that a trace sets off.
    pub fn faults_in(&self, trace: &Trace) -> FaultSet {
        let occurs = |&id: &FaultId| onset(trace, self.model.fault(id).trigger).is_some();
        self.model.all_faults().iter().filter(occurs).collect()
    }

    /// The trace up to its first failing step, if it is a run and has one.
    pub fn replay(&self, trace: &Trace) -> Option<Witness> {
        let last = self.simulator.first_failure(trace)?;
        let mut trace = trace.clone();
        trace.steps.truncate(last + 1);
        Some(Witness { faults: self.faults_in(&trace), trace })
    }

    /// `None` if the replay involves only what has a body. Otherwise the query that is unsatisfiable
    /// when the run breaks the property whatever the missing bodies do within their contracts.
    pub fn independence(&self, trace: &Trace) -> Option<Obligation> {
        if self.unknowns.is_empty() && !self.has_functions {
            return None;
        }
        let system = &self.system;
        let (trusted, environment): (Vec<Term>, Vec<Term>) =
            system.constraints.iter().partition(|&&c| {
                let about_unknown =
                    |t: &Term| self.unknowns.contains(t) || matches!(t.op(), Op::Apply(_));
                self.trusted.contains(&c) && post_order([c]).iter().any(about_unknown)
            });
        let mut known = variables(system.terms().chain([self.property]));
        known.retain(|var| !self.unknowns.contains(var));
        let fixed = |var: Term, values: &Map<Term, Value>| {
            let value = values.get(&var).filter(|value| value.has_sort(var.sort())).cloned();
            var.equals(Term::constant(value.unwrap_or(Value::default_of(var.sort())), var.sort()))
        };
        let mut steps = Unroller::default();
        let mut formulas = vec![steps.initial(system)];
        let (mut is_run, mut fails) = (Term::bool(true), Vec::new());
        for (step, inputs) in trace.steps.iter().enumerate() {
            let given = known.iter().filter_map(|&var| match system.registers.get(&var) {
                None => Some(fixed(var, inputs)),
                Some(register) => {
                    (step == 0 && register.init.is_none()).then(|| fixed(var, &trace.initial))
                }
            });
            formulas.push(steps.at(Term::all(given.chain(trusted.iter().copied())), step));
            formulas.push(steps.transition(system, step));
            is_run = is_run & steps.at(Term::all(environment.iter().copied()), step);
            fails.push(is_run & !steps.at(self.property, step));
        }
        formulas.push(!Term::any(fails));
        Some(Obligation { name: "independence of the missing bodies".into(), formulas })
    }
}
