//! One component's interface, on its own, by counterexample-guided assumption generation.
//!
//! Start from the contract's assumption. Find a run in which the guarantee fails, project it onto
//! what the environment controls, and assume that this never happens; repeat until the proof goes
//! through. The projection generalises, so the loop also ends on integers and reals.

use rayon::prelude::*;

use super::clause::OBSERVED;
use super::{Clause, Entry, InterfaceFile, Ports, effects_on, faults_on};
use crate::analysis::own_properties;
use crate::budget::{Budget, StopReason};
use crate::compose::{contract_lemmas, exact_lemma, memory_limits, previous};
use crate::diagnostic::{Diagnostic, Result};
use crate::evidence::{
    Abstraction, Lemma, Origin, Question, Scope, Splitter, first_step, node_hashes,
};
use crate::faults::{FaultModel, FaultSet, Region};
use crate::model::{
    Circuit, ClaimKind, InstanceId, Limits, Map, Op, Register, Role, Set, Simulator, Substitution,
    System, Term, Trace, Unroller, Value, conjuncts, display_name, variables,
};
use crate::prove::{self, Verdict};
use crate::solver;
use crate::verify::dead_end;

/// The most counterexamples that one assumption is built from.
const MAX_ROUNDS: usize = 60;

/// The interface of a node, or of one call of it, and whether all of it was decided.
pub fn generate(
    model: &FaultModel,
    component: &str,
    order: Option<usize>,
    budget: &Budget,
) -> Result<(InterfaceFile, bool)> {
    let circuit = &model.circuit;
    let called = || (1..circuit.instances.len()).map(InstanceId);
    let mut calls: Vec<InstanceId> =
        called().filter(|&id| circuit.instance(id).node.name == component).collect();
    if calls.is_empty() {
        calls.extend(called().find(|&id| circuit.instance(id).label == component));
    }
    let Some(&first) = calls.first() else {
        let names: Set<&String> =
            circuit.instances[1..].iter().map(|instance| &instance.node.name).collect();
        return Err(Diagnostic::new(format!(
            "`{}` calls no node `{component}`",
            circuit.main().node.name
        ))
        .suggest(component, names));
    };
    let mut file = InterfaceFile::blank(model, first, &node_hashes(&circuit.main().node));
    file.component.take_if(|_| calls.len() > 1);

    let mut cases = vec![(first, FaultSet::default())];
    cases.extend(calls.iter().flat_map(|&id| {
        faults_on(model, id).singles_and_pairs(order).into_iter().map(move |set| (id, set))
    }));
    let share = (rayon::current_num_threads() as f64 / cases.len() as f64).min(1.0);
    let each = budget.remaining().map_or(std::time::Duration::MAX / 4, |left| left.mul_f64(share));
    let solve = |(id, set): &(InstanceId, FaultSet)| {
        let (case, budget) = (Case { model, id: *id, faults: set }, budget.at_most(each));
        let (source, goals) = goals(model, *id);
        let clause = |goal: &Lemma| {
            let lemma = case.weakest_found(goal, &budget)?;
            Ok(lemma.map(|lemma| Clause {
                source: Some(source.into()),
                ..Clause::new(&lemma, &circuit.instance(*id).node)
            }))
        };
        goals.iter().map(clause).collect::<Vec<Result<Option<Clause>, StopReason>>>()
    };
    let mut decided = true;
    for ((id, set), results) in cases.iter().zip(cases.par_iter().map(solve).collect::<Vec<_>>()) {
        let stopped = results
            .iter()
            .find_map(|result| result.as_ref().err())
            .map(|reason| format!("unknown: {reason}"));
        let unmet = results
            .contains(&Ok(None))
            .then(|| "no assumption was found that an environment can meet".to_owned());
        let clause: Vec<Clause> = results.into_iter().flatten().flatten().collect();
        decided &= stopped.is_none();
        if set.is_empty() {
            decided &= !clause.is_empty();
            file.nominal = clause;
        } else {
            file.add(Entry {
                faults: model.names(set),
                effects: effects_on(model, *id, set),
                ports: Ports::Outer,
                note: stopped.or(unmet),
                clause,
            });
        }
    }
    Ok((file, decided))
}

/// What the component is to guarantee: its contract; else the system's properties that read its
/// outputs; else the very outputs that it gives without faults.
fn goals(model: &FaultModel, id: InstanceId) -> (&'static str, Vec<Lemma>) {
    let circuit = Circuit::flatten(&model.circuit.main().node);
    let instance = circuit.instance(id);
    let contract = contract_lemmas(&instance.node);
    if !contract.is_empty() {
        return ("the node's contract, with a generated assumption", contract);
    }
    let observed = |signal: Term, free: Term| {
        (free, Term::var(format!("{OBSERVED}{}", display_name(signal)), signal.sort()))
    };
    let mut cut: Map<Term, Term> = circuit
        .main()
        .node
        .leaves(Role::Input)
        .map(|x| observed(x, Circuit::free_input(x)))
        .collect();
    for &peer in &circuit.main().children {
        cut.extend(
            circuit.instance(peer).signals(Role::Output).into_iter().map(|(y, _)| observed(y, y)),
        );
    }
    let outputs: Set<Term> = instance.node.leaves(Role::Output).collect();
    cut.extend(outputs.iter().map(|&y| (instance.var(y), y)));
    let goal = |property: Term| {
        let (system, terms) = circuit.system_with(&[property], [], Substitution::new(cut.clone()));
        let lemma = Lemma {
            ghosts: system.registers,
            assume: Term::bool(true),
            guarantee: terms[0],
            origin: Origin::Refinement,
        };
        variables(lemma.terms()).iter().any(|var| outputs.contains(var)).then_some(lemma)
    };
    let properties: Vec<Lemma> =
        own_properties(&circuit).filter_map(|property| goal(property.term)).collect();
    if !properties.is_empty() {
        return ("the system's property, with a generated assumption", properties);
    }
    let node = std::sync::Arc::clone(&instance.node);
    let alone = Splitter::new(&FaultModel::healthy(circuit)).component(id, Term::bool(true));
    (
        "the outputs without faults, with a generated assumption",
        Vec::from_iter(alone.ok().map(|component| exact_lemma(&component, &node))),
    )
}

/// One call, alone with the modules of some of its faults.
struct Case<'a> {
    model: &'a FaultModel,
    id: InstanceId,
    faults: &'a FaultSet,
}

impl Case<'_> {
    /// Tries an assumption on the present step, and then one that also reads the step before.
    fn weakest_found(&self, goal: &Lemma, budget: &Budget) -> Result<Option<Lemma>, StopReason> {
        let mut outcome = Ok(None);
        for (with_past, share) in [(false, 0.5), (true, 1.0)] {
            outcome = self.strengthen(goal.clone(), with_past, &budget.part(share));
            if matches!(outcome, Ok(Some(_))) {
                break;
            }
        }
        outcome
    }

    fn strengthen(
        &self,
        mut lemma: Lemma,
        with_past: bool,
        budget: &Budget,
    ) -> Result<Option<Lemma>, StopReason> {
        let node = &self.model.circuit.instance(self.id).node;
        let is_observed =
            |var: &Term| var.var_name().is_some_and(|name| name.starts_with(OBSERVED));
        let environment: Vec<Term> = node
            .leaves(Role::Input)
            .chain(variables(lemma.terms()).into_iter().filter(is_observed))
            .collect();
        let (first, first_register) = first_step();
        if with_past {
            let unset = |var: Term| Term::constant(Value::default_of(var.sort()), var.sort());
            lemma.ghosts.extend(
                environment.iter().map(|&var| (previous(var), Register::new(unset(var), var))),
            );
            lemma.ghosts.insert(first, first_register);
        }
        for _ in 0..MAX_ROUNDS {
            let posed = self.pose(&lemma, &environment)?;
            let mut hints = memory_limits(&posed.system, &Limits::implied_by(&[lemma.guarantee]));
            hints.extend(&posed.mirrors);
            let trace = match prove::prove(
                &posed.system,
                posed.guarantee,
                &prove::Options { hints, jobs: 1, ..Default::default() },
                budget,
            ) {
                Verdict::Refuted(trace) => trace,
                Verdict::Unknown(reason) => return Err(reason),
                Verdict::Proved(_)
                    if dead_end(
                        &posed.system,
                        &budget.share(0.3, std::time::Duration::from_secs(2)),
                    )?
                    .is_some() =>
                {
                    return Ok(None);
                }
                Verdict::Proved(_) => {
                    return Ok(Some(lemma.substitute(&mut Substitution::default())));
                }
            };
            let mut cube = posed.project(&trace, &environment, with_past)?;
            cube.extend(with_past.then(|| if trace.steps.len() == 1 { first } else { !first }));
            lemma.assume = simplify(
                lemma.assume & Term::any(cube.into_iter().map(|literal| !literal)),
                budget,
            )?;
            if lemma.assume.is_false() {
                return Ok(None);
            }
        }
        Err(StopReason::GaveUp(format!("no assumption after {MAX_ROUNDS} counterexamples")))
    }

    /// The component with free inputs, under the lemma's assumption.
    fn pose(&self, lemma: &Lemma, environment: &[Term]) -> Result<Posed, StopReason> {
        let (circuit, splitter) = (&self.model.circuit, Splitter::new(self.model));
        let instance = circuit.instance(self.id);
        let inputs: Set<Term> = instance.node.leaves(Role::Input).collect();
        let signal = |port: Term| match port.var_name() {
            Some(name) if name.starts_with(OBSERVED) => port,
            _ if inputs.contains(&port) => splitter.healthy(instance.var(port)),
            _ => instance.var(port),
        };
        let monitor = lemma.monitor("", |port| Some(signal(port))).map_err(StopReason::GaveUp)?;
        let free: Vec<Term> = environment.iter().map(|&port| signal(port)).collect();
        let controls =
            [instance.clock, instance.restart].into_iter().filter(|control| control.is_var());
        let outside = |&index: &usize| {
            let condition = &circuit.conditions[index];
            let within = circuit.instance(condition.instance).prefix.starts_with(&instance.prefix);
            let of_choices = || {
                variables([condition.term]).iter().all(|var| {
                    !circuit.wires.contains_key(var) && !circuit.registers.contains_key(var)
                })
            };
            // The generated assumption has to imply the component's own assertions where they matter.
            condition.kind == ClaimKind::Assertion
                || !(within || condition.kind == ClaimKind::Domain && of_choices())
        };
        let types = instance
            .signals(Role::Input)
            .into_iter()
            .filter(|(_, ty)| !matches!(ty, crate::model::Type::Int(..)));
        let abstraction = Abstraction {
            hidden: free.iter().copied().chain(controls).collect(),
            dropped: (0..circuit.conditions.len()).filter(outside).collect(),
            registers: monitor.registers,
            constraints: types
                .map(|(input, ty)| ty.contains(splitter.healthy(input)))
                .chain([monitor.assume])
                .collect(),
        };
        let mut question = Question::new(
            self.model,
            &Scope::lasting(Region::subsets_of(self.faults.clone())),
            abstraction,
        );
        let guarantee = question.term(monitor.guarantee);
        let mirrored = lemma.ghosts.keys().filter_map(|&ghost| {
            let register = Term::var(ghost.var_name()?.strip_prefix("#copy:")?, ghost.sort());
            Some(lemma.ghost("", ghost).equals(instance.var(register)))
        });
        Ok(Posed {
            system: question.system([guarantee]),
            guarantee,
            free,
            mirrors: mirrored.collect(),
        })
    }
}

struct Posed {
    system: System,
    guarantee: Term,
    /// The system's input for each signal of the environment.
    free: Vec<Term>,
    /// That each ghost agrees with the register that it copies.
    mirrors: Vec<Term>,
}

impl Posed {
    /// What the environment did in a counterexample's last step, or last two, as far as it mattered.
    fn project(
        &self,
        trace: &Trace,
        environment: &[Term],
        with_past: bool,
    ) -> Result<Vec<Term>, StopReason> {
        let (system, last) = (&self.system, trace.steps.len() - 1);
        let mut steps = Unroller::default();
        let mut path = vec![steps.initial(system), !steps.at(self.guarantee, last)];
        let on_environment =
            |constraint: &Term| variables([*constraint]).iter().any(|var| self.free.contains(var));
        path.push(steps.at(
            Term::all(system.constraints.iter().copied().filter(|c| !on_environment(c))),
            last,
        ));
        for step in 0..last {
            path.extend([steps.constraints(system, step), steps.transition(system, step)]);
        }
        let vars = variables(
            system.terms().chain([self.guarantee]).chain(system.registers.keys().copied()),
        );
        let run = Simulator::new(system, &vars)
            .run(trace)
            .map_err(|error| StopReason::GaveUp(error.to_string()))?;
        let mut values: Map<Term, Value> = Map::default();
        for (step, row) in run.steps.into_iter().enumerate() {
            values.extend(vars.iter().map(|&var| steps.at(var, step)).zip(row));
        }
        let mut kept: Map<Term, Term> = Map::default();
        for (&free, &port) in self.free.iter().zip(environment) {
            kept.insert(steps.at(free, last), port);
            kept.extend(
                (with_past && last > 0).then(|| (steps.at(free, last - 1), previous(port))),
            );
        }
        let value = |var: Term| values.get(&var).cloned().unwrap_or(Value::default_of(var.sort()));
        let cube = prove::project(Term::all(path), &value, &|var| kept.contains_key(&var));
        let mut ports = Substitution::new(kept);
        Ok(cube.into_iter().map(|literal| ports.apply(literal)).collect())
    }
}

/// An equivalent assumption in which each clause, and each literal of a clause, is needed.
fn simplify(assume: Term, budget: &Budget) -> Result<Term, StopReason> {
    let implies = |given: Term, claim: Term| solver::unsat(&[given, !claim], budget);
    let without = |parts: &[Term], index: usize| [&parts[..index], &parts[index + 1..]].concat();
    let mut clauses = conjuncts([assume]);
    for clause in clauses.iter_mut().filter(|clause| *clause.op() == Op::Or) {
        let mut literals = clause.args().to_vec();
        for index in (0..literals.len()).rev() {
            if implies(assume, Term::any(without(&literals, index)))? {
                literals.remove(index);
            }
        }
        *clause = Term::any(literals);
    }
    for index in (0..clauses.len()).rev() {
        if implies(Term::all(without(&clauses, index)), clauses[index])? {
            clauses.remove(index);
        }
    }
    Ok(Term::all(clauses))
}
