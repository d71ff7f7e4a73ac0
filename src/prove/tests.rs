//! The prover against explicit-state search on random finite systems, and on known traps.

use std::collections::{BTreeSet, HashSet};
use std::time::Duration;

use clap::ValueEnum;

use super::*;
use crate::model::{Map, Register, Simulator, Sort, Substitution, Value, variables};
use crate::solver::random::Terms;
use crate::solver::{Solver, unsat};

const ENGINES: [Technique; 5] = {
    use Technique::*;
    [Bmc, Simulation, Induction, Invariants, Ic3]
};
/// Every integer of a random system is from 0 to this.
const TOP: i32 = 3;

struct Case {
    system: System,
    property: Term,
    switches: Vec<Term>,
}

fn budget() -> Budget {
    Budget::unlimited().at_most(Duration::from_secs(20))
}

fn without(techniques: &[Technique]) -> Options {
    Options { without: techniques.to_vec(), jobs: 1, ..Options::default() }
}

fn int(name: &str) -> Term {
    Term::var(name, Sort::Int)
}

fn flag(name: &str) -> Term {
    Term::var(name, Sort::Bool)
}

/// With what the simplifications look for: a first-step flag, a twin register and an assumption latch.
fn random_case(seed: u64, switches: usize) -> Case {
    let mut terms =
        Terms::new(seed, "r", if seed.is_multiple_of(3) { [5, 0, 0] } else { [2, 2, 0] });
    let (state, first, twin) = (terms.variables.clone(), flag("first"), flag("twin"));
    let switches: Vec<Term> = (0..switches).map(|i| flag(&format!("switch{i}"))).collect();
    let mut system = System::default();
    system.registers.extend(switches.iter().map(|&switch| (switch, Register::constant(switch))));
    system.registers.insert(first, Register::new(Term::bool(true), Term::bool(false)));
    terms.variables.extend([flag("a"), flag("b"), twin]);
    let mut at_start = Vec::new();
    for (index, &var) in state.iter().enumerate() {
        let (init, mut next) = match var.sort() {
            Sort::Bool => (Term::bool(false), terms.boolean(1) & terms.boolean(2)),
            _ => {
                let changed = terms.number(Sort::Int, 2).modulo(Term::int(TOP + 1));
                (Term::int(0), terms.boolean(1).ite(changed, var))
            }
        };
        if let Some(&switch) = switches.get(index) {
            next = (!switch & terms.boolean(0)).ite(init, next);
            next = if index > 0 { switch.ite(next, init) } else { next };
        }
        let is_free = var.sort() == Sort::Bool && terms.random.u8(..4) == 0;
        let next = if terms.random.bool() { first.ite(init, next) } else { next };
        system.registers.insert(var, Register { init: Some(init).filter(|_| !is_free), next });
        at_start.push(var.equals(init));
    }
    system.registers.insert(twin, Register { init: None, next: system.registers[&state[0]].next });
    if terms.random.u8(..3) == 0 {
        system.constraints.push(terms.boolean(2) | terms.boolean(1));
    }
    let mut property = terms.boolean(1) | first | at_start[terms.random.usize(..at_start.len())];
    if terms.random.bool() {
        property =
            system.so_far("held".into(), terms.boolean(1) | terms.boolean(1)).implies(property);
    }
    Case { system, property, switches }
}

/// The length of a shortest failing run, by breadth-first search over all states and inputs.
fn brute_force(system: &System, property: Term) -> Option<usize> {
    let valuations = |vars: Vec<(Term, Option<Term>)>| {
        vars.iter().fold(vec![Map::default()], |partial: Vec<Map<Term, Value>>, &(var, fixed)| {
            let free = [false, true].map(Value::Bool).to_vec();
            let values = fixed.and_then(Term::value).map_or(free, |value| vec![value.clone()]);
            let extend = |map: &Map<_, _>, value: &Value| {
                map.clone().into_iter().chain([(var, value.clone())]).collect()
            };
            partial.iter().flat_map(|map| values.iter().map(|value| extend(map, value))).collect()
        })
    };
    let inputs = valuations(vec![(flag("a"), None), (flag("b"), None)]);
    let mut frontier = valuations(system.registers.iter().map(|(&var, r)| (var, r.init)).collect());
    let mut watched = vec![Term::all(system.constraints.iter().copied()), property];
    watched.extend(system.registers.values().map(|register| register.next));
    let (one_step, mut seen) = (Simulator::new(&System::default(), &watched), HashSet::new());
    for length in 1.. {
        let states = std::mem::take(&mut frontier);
        for (state, input) in states.iter().flat_map(|s| inputs.iter().map(move |i| (s, i))) {
            let steps = vec![state.clone().into_iter().chain(input.clone()).collect()];
            let values =
                one_step.run(&Trace { steps, ..Trace::default() }).unwrap().steps.remove(0);
            if values[0].is_true() && !values[1].is_true() {
                return Some(length);
            }
            if values[0].is_true() && seen.insert(values[2..].to_vec()) {
                frontier.push(system.registers.keys().copied().zip(values[2..].to_vec()).collect());
            }
        }
        if frontier.is_empty() {
            break;
        }
    }
    None
}

/// `Some(true)` for a proof, whose evidence is checked again here, like that of `Some(false)`.
#[track_caller]
fn holds(system: &System, property: Term, verdict: &Verdict) -> Option<bool> {
    match verdict {
        Verdict::Proved(proof) => {
            for obligation in proof.obligations(system, property) {
                assert_eq!(unsat(&obligation.formulas, &budget()), Ok(true));
            }
            Some(true)
        }
        Verdict::Refuted(trace) => {
            let failure = Simulator::new(system, &[property]).first_failure(trace);
            assert_eq!(failure, Some(trace.steps.len() - 1));
            Some(false)
        }
        Verdict::Unknown(StopReason::GaveUp(words)) => {
            assert!(
                !["internal", "check", "replay", "track"].iter().any(|w| words.contains(w)),
                "{words}"
            );
            None
        }
        Verdict::Unknown(_) => None,
    }
}

/// With everything on, and with each technique off in turn.
#[track_caller]
fn always_decides(system: &System, property: Term, expected: bool) {
    for off in Technique::value_variants().chunks(1).chain([&[][..]]) {
        let verdict = prove(system, property, &without(off), &budget());
        assert_eq!(
            holds(system, property, &verdict),
            Some(expected),
            "without {off:?}: {verdict:?}"
        );
    }
}

#[test]
fn pitfall_16_no_verdict_depends_on_a_technique() {
    let (techniques, mut counts) = (Technique::value_variants(), [0, 0]);
    for seed in 0..120 {
        let Case { system, property, .. } = random_case(seed, 0);
        let shortest = brute_force(&system, property);
        let options = without(&[techniques[seed as usize % techniques.len()]]);
        let verdict = prove(&system, property, &options, &budget());
        assert_eq!(holds(&system, property, &verdict), Some(shortest.is_none()), "seed {seed}");
        if let Verdict::Refuted(trace) = verdict {
            assert_eq!(Some(shorten(&system, property, trace, &budget()).steps.len()), shortest);
        }
        counts[usize::from(shortest.is_none())] += 1;
    }
    assert!(counts.iter().all(|&count| count >= 30), "{counts:?}");
}

#[test]
fn each_engine_alone_is_right_and_decides_its_share() {
    let mut decided = [0; ENGINES.len()];
    for seed in 200..280 {
        let Case { system, property, .. } = random_case(seed, 0);
        let expected = brute_force(&system, property).is_none();
        for (engine, count) in ENGINES.iter().zip(&mut decided) {
            let others: Vec<Technique> =
                ENGINES.into_iter().filter(|other| other != engine).collect();
            let is_futile = expected && matches!(engine, Technique::Bmc | Technique::Simulation);
            let time = Duration::from_millis(if is_futile {
                3
            } else if *engine == Technique::Ic3 {
                20_000
            } else {
                300
            });
            let verdict = prove(&system, property, &without(&others), &budget().at_most(time));
            let answer = holds(&system, property, &verdict);
            assert_ne!(answer, Some(!expected), "seed {seed}, {engine:?}");
            assert!(answer.is_some() || *engine != Technique::Ic3, "seed {seed}: {verdict:?}");
            *count += usize::from(answer.is_some());
        }
    }
    assert!(decided.iter().all(|&count| count >= 15), "{decided:?}");
}

#[test]
fn the_joint_search_excludes_exactly_the_failing_sets() {
    let mut mixed = 0;
    for seed in 300..360 {
        let Case { mut system, property, switches } = random_case(seed, 3);
        let is_on = |set: usize, index: usize| set >> index & 1 == 1;
        let all_of = |set| Term::all((0..3).filter(|&i| is_on(set, i)).map(|i| switches[i]));
        let fails = |&set: &usize| {
            let mut fixed = system.clone();
            (0..3)
                .for_each(|i| fixed.registers[&switches[i]].init = Some(Term::bool(is_on(set, i))));
            brute_force(&fixed, property).is_some()
        };
        let failing: BTreeSet<usize> = (0..8).filter(fails).collect();
        let mut found = Vec::new();
        let off = [ENGINES[seed as usize % 4], Technique::Bmc, Technique::Simulation];
        let options = Options {
            switches: switches.clone(),
            jobs: 2,
            ..without(&off[..1 + seed as usize % 3])
        };
        let verdict = prove_excluding(&system, property, &options, &budget(), &mut |trace| {
            let on = |&i: &usize| trace.initial.get(&switches[i]).is_some_and(Value::is_true);
            found.push((0..3).filter(on).map(|i| 1 << i).sum::<usize>());
            Some(!all_of(found[found.len() - 1]))
        });
        assert!(found.iter().all(|set| failing.contains(set)), "seed {seed}");
        assert!(
            failing.iter().all(|set| found.iter().any(|part| part & set == *part)),
            "seed {seed}"
        );
        system.constraints.extend(found.iter().map(|&set| !all_of(set)));
        assert_eq!(holds(&system, property, &verdict), Some(true), "seed {seed}: {verdict:?}");
        mixed += usize::from(!failing.is_empty() && !failing.contains(&0));
    }
    assert!(mixed >= 10, "{mixed}");
}

#[test]
fn several_properties_get_the_verdicts_that_each_gets_alone() {
    for seed in 400..420 {
        let Case { system, property, .. } = random_case(seed, 0);
        let registers = system.registers.iter();
        let mut properties: Vec<Term> =
            registers.filter_map(|(var, r)| Some(var.equals(r.init?))).collect();
        properties.extend([property, property]);
        let verdicts = prove_all(&system, &properties, &without(&[]), &budget());
        for (&property, verdict) in properties.iter().zip(&verdicts) {
            let expected = brute_force(&system, property).is_none();
            assert_eq!(holds(&system, property, verdict), Some(expected), "seed {seed}");
        }
    }
}

#[test]
fn a_projection_holds_the_model_and_only_states_that_have_one() {
    let mut projected = 0;
    for seed in 0..90 {
        let mut terms = Terms::new(seed, "p", [[2, 4, 0], [2, 0, 4], [2, 2, 2]][seed as usize % 3]);
        let formula = Term::all((0..4).map(|_| terms.boolean(3)));
        let keep = |var: Term| terms.variables.iter().step_by(2).any(|&kept| kept == var);
        let mut solver = Solver::new(&budget());
        if solver.check(&[formula]) != Ok(true) {
            continue;
        }
        let model: Map<Term, Value> =
            terms.variables.iter().map(|&v| (v, solver.value(v).unwrap())).collect();
        let cube = Term::all(project(formula, &|var| model[&var].clone(), &keep));
        let pin = |var: Term, value: Value| (var, Term::constant(value, var.sort()));
        assert!(variables([cube]).into_iter().all(keep));
        assert!(
            Substitution::new(model.iter().map(|(&v, x)| pin(v, x.clone()))).apply(cube).is_true()
        );
        solver.assert(cube);
        for _ in 0..4 {
            if solver.check(&[]) == Ok(true) {
                let kept = terms.variables.iter().filter(|&&var| keep(var));
                let point: Vec<_> = kept.map(|&var| pin(var, solver.value(var).unwrap())).collect();
                solver.assert(!Term::all(point.iter().map(|(var, value)| var.equals(*value))));
                let rest = Substitution::new(point).apply(formula);
                assert_ne!(unsat(&[rest], &budget()), Ok(true), "seed {seed}");
                projected += 1;
            }
        }
    }
    assert!(projected > 150, "{projected}");
}

#[test]
fn pitfall_10_a_counterexample_needs_no_successor() {
    let (x, before) = (flag("x"), flag("before"));
    let registers = Map::from_iter([(before, Register::new(Term::bool(true), x))]);
    always_decides(&System { registers, constraints: vec![before] }, x, false);
}

#[test]
fn pitfall_11_memory_that_only_an_assumption_reads_counts() {
    // The design's own state never changes, while the assumption lets the input rise by one a step.
    let (x, before) = (int("x"), int("before"));
    let registers = Map::from_iter([(before, Register::new(Term::int(0), x))]);
    let system = System { registers, constraints: vec![x.at_most(before + Term::int(1))] };
    always_decides(&system, x.below(Term::int(12)), false);
}

#[test]
fn pitfall_12_an_irrational_counterexample_is_unknown() {
    let x = Term::var("x", Sort::Real);
    let property = !(x * x).equals(Term::num(2, Sort::Real));
    let options = without(&[Technique::Simulation]);
    let verdict = prove(
        &System::default(),
        property,
        &options,
        &budget().at_most(Duration::from_millis(500)),
    );
    assert!(matches!(verdict, Verdict::Unknown(_)), "{verdict:?}");
}

#[test]
fn functions_products_and_huge_numbers_go_to_z3() {
    let (x, y, before) = (int("x"), int("y"), int("before"));
    let f = |arg: Term| Term::apply("f", &[arg], Sort::Int);
    let registers = Map::from_iter([(before, Register::new(Term::int(0), x))]);
    let system = System { registers, constraints: Vec::new() };
    let huge = Term::int(i128::MAX);
    for (property, expected) in [
        (x.equals(before).implies(f(x).equals(f(before))), true),
        (before.equals(Term::int(0)) | f(x).equals(f(before)), false),
        ((before * before).at_least(Term::int(0)), true),
        (!(before * y).equals(Term::int(391)), false),
        (before.below(huge), false),
    ] {
        let verdict = prove(&system, property, &without(&[]), &budget());
        assert_eq!(holds(&system, property, &verdict), Some(expected), "{property:?}: {verdict:?}");
    }
}

/// Tokens move from `stock` through `work` to `done`.
fn tokens() -> (System, [Term; 4]) {
    let all @ [total, stock, work, done] = ["total", "stock", "work", "done"].map(int);
    let when = |condition: Term| condition.ite(Term::int(1), Term::int(0));
    let (first, any) = (flag("first"), int("any"));
    let take = when(flag("a") & stock.above(Term::int(0)));
    let finish = when(flag("b") & work.above(Term::int(0)));
    let counter = |next| Register::new(Term::int(0), next);
    let registers = Map::from_iter([
        (first, Register::new(Term::bool(true), Term::bool(false))),
        (total, counter(first.ite(any, total))),
        (stock, counter(first.ite(any, stock - take))),
        (work, counter(first.ite(Term::int(0), work + take - finish))),
        (done, counter(first.ite(Term::int(0), done + finish))),
    ]);
    (System { registers, constraints: vec![any.at_least(Term::int(0))] }, all)
}

#[test]
fn a_conservation_law_is_found_and_a_deep_failure_too() {
    let (system, [total, .., done]) = tokens();
    always_decides(&system, done.at_most(total), true);
    always_decides(&system, done.below(Term::int(20)), false);
}

#[test]
fn a_proof_keeps_the_hints_that_it_needs_and_no_false_one() {
    let (system, [total, stock, work, done]) = tokens();
    let positive = |term: Term| term.at_least(Term::int(0));
    let needed = [total.equals(stock + work + done), positive(stock)];
    let hints = [&needed[..], &[positive(-done), positive(done)]].concat();
    let verdict =
        prove(&system, done.at_most(total), &Options { hints, ..without(&[]) }, &budget());
    let Verdict::Proved(proof) = verdict else { panic!("{verdict:?}") };
    assert_eq!(HashSet::from_iter(proof.invariants), HashSet::from(needed));
}

#[test]
fn a_false_proof_is_not_confirmed() {
    let (system, [total, .., done]) = tokens();
    let bare = Proof { depth: 1, invariants: Vec::new() };
    assert!(confirm::proof(&system, done.at_most(total), bare.clone(), &budget()).is_err());
    let registers = Map::from_iter([(flag("on"), Register::new(Term::bool(true), flag("a")))]);
    let boolean = System { registers, constraints: Vec::new() };
    assert!(confirm::proof(&boolean, flag("on"), bare, &budget()).is_err());
}

#[test]
fn a_property_out_of_reach_does_not_starve_the_next() {
    let (system, [.., done]) = tokens();
    let properties = [done.below(Term::int(1_000_000_000)), done.at_least(Term::int(0))];
    let verdicts =
        prove_all(&system, &properties, &without(&[]), &budget().at_most(Duration::from_secs(2)));
    assert!(
        matches!(verdicts[..], [Verdict::Unknown(StopReason::Timeout), Verdict::Proved(_)]),
        "{verdicts:?}"
    );
}
