//! Each kind of fault, against a run worked out by hand.

use super::*;
use crate::diagnostic::{Result, Source};
use crate::lustre::Program;
use crate::model::{Circuit, Map, Set, Simulator, Trace, Value};

fn load(design: &str, faults: &str) -> Result<FaultModel> {
    let program = Program::read(Source::new("d.lus", design), &[])?;
    let file = FaultFile::read(Source::new("f.toml", faults), &[], None)?;
    file.inject(Circuit::flatten(&program.compile("Main")?), &|node| program.compile(node))
}

/// The leaves of `y` in each step. A step is `x`, then `!` for each fault that is triggered or `_`
/// for one that is not, and then the value of every choice. `None` if it is no run.
fn run(design: &str, faults: &str, steps: &str) -> Option<String> {
    let model = load(design, faults).unwrap();
    let variable =
        |name| model.circuit.main().node.variables.iter().find(|v| v.name == name).unwrap();
    let (system, watched) = model.circuit.system(&variable("y").leaves);
    let x = Circuit::free_input(variable("x").leaves[0]);
    let read = crate::model::variables(system.terms().chain(watched.iter().copied()));
    let step = |text: &str| {
        let (value, rest) = text.split_at(text.find(['!', '_']).unwrap_or(text.len()));
        let choice = rest.trim_start_matches(['!', '_']);
        let mut inputs = Map::from_iter([(x, Value::parse(value).unwrap())]);
        inputs.extend(read.iter().filter(|&&var| var != x).filter_map(|&var| {
            Some((var, Value::parse(choice).filter(|value| value.has_sort(var.sort()))?))
        }));
        let marks = rest.chars().map(|mark| Value::Bool(mark == '!'));
        inputs.extend(model.faults.iter().map(|fault| fault.trigger).zip(marks));
        inputs
    };
    let trace = Trace { steps: steps.split(' ').map(step).collect(), ..Trace::default() };
    let run = Simulator::new(&system, &watched).run(&trace).unwrap();
    let show = |step: &Vec<Value>| step.iter().map(Value::to_string).collect::<Vec<_>>().join(",");
    run.broken.is_none().then(|| run.steps.iter().map(show).collect::<Vec<_>>().join(" "))
}

fn transient(target: &str, keys: &str) -> String {
    format!("fault = [{{ name = 'F', persistence = 'transient', target = '{target}', {keys} }}]")
}

fn through_wire(ty: &str, keys: &str, steps: &str) -> Option<String> {
    let design = format!(
        "type Gear = enum {{ Park, Drive }};
         node Wire(x: {ty}) returns (y: {ty}); let y = x; tel
         node Main(x: {ty}) returns (y: {ty}); let y = Wire(x); tel
         node Noisy(x: subrange [0, 1] of int; active: bool; d: subrange [1, 3] of int) returns (y: int);
         let assert d <> 2; y = x + d + (0 -> pre x); tel"
    );
    run(&design, &transient("y.x", keys), steps)
}

#[test]
fn each_kind_delivers_what_the_manual_says() {
    let cases = [
        ("int", "kind = 'value'", "1 2!-70 3!9 4_5", "1 -70 9 4"),
        ("int", "kind = 'value', min = 7, max = 8", "1_7 2!8", "1 8"),
        ("real", "kind = 'offset', by = 0.1", "0.2 0.2! 1", "0.2 0.3 1"),
        ("real", "kind = 'offset', min = -0.5, max = 0.5", "1!-0.5 1!0.25", "0.5 1.25"),
        ("subrange [0, 5] of int", "kind = 'offset', by = 3", "5!", "8"),
        ("int", "kind = 'stuck_at', value = -4", "1 2! 3", "1 -4 3"),
        ("Gear", "kind = 'Stuck-At', value = 'Drive'", "0 0!", "0 1"),
        ("int", "kind = 'frozen'", "1! 2! 3 4! 5! 6", "1 1 3 3 3 6"),
        ("int", "kind = 'omission'", "1 2!", "1 0"),
        ("int", "kind = 'omission', value = 9", "1 2!", "1 9"),
        ("bool", "kind = 'omission'", "true true!", "true false"),
        ("bool", "kind = 'commission'", "false false!", "false true"),
        ("int", "kind = 'commission'", "1 1!77", "1 77"),
        ("bool", "kind = 'invert'", "true true! false!", "true false true"),
        ("real", "kind = 'invert'", "1.5!", "-1.5"),
        ("int", "kind = 'delay', ticks = 2", "5! 6! 7! 8! 9 10!", "5 5 5 6 9 8"),
        ("int", "kind = 'drift', by = 10", "1 1! 1! 2! 1 1!", "1 11 21 32 1 11"),
        ("int", "kind = 'bit_flip', bit = 1", "5! 7! -1!", "7 5 -3"),
        ("int", "kind = 'node', node = 'Noisy'", "10_2 20!3 30!1", "10 33 51"),
    ];
    for (ty, keys, steps, expected) in cases {
        assert_eq!(through_wire(ty, keys, steps).as_deref(), Some(expected), "{keys}");
    }
}

#[test]
fn a_machine_integer_wraps() {
    let cases = [
        ("uint8", "kind = 'offset', by = 10", "250!", "4"),
        ("int8", "kind = 'invert'", "-128! 5!", "-128 -5"),
        ("int8", "kind = 'drift', by = 100", "0! 0! 0!", "100 -56 44"),
        ("int8", "kind = 'bit_flip'", "1!7 -1!7 1!0 -128!6", "-127 127 0 -64"),
        ("uint8", "kind = 'bit_flip', bit = 7", "1! 255!", "129 127"),
    ];
    for (ty, keys, steps, expected) in cases {
        assert_eq!(through_wire(ty, keys, steps).as_deref(), Some(expected), "{keys}");
    }
}

#[test]
fn a_choice_stays_in_its_range() {
    let cases = [
        ("subrange [0, 5] of int", "kind = 'value'", "1!6"),
        ("Gear", "kind = 'value'", "1!2"),
        ("int", "kind = 'offset', min = 1, max = 2", "1!0"),
        ("int", "kind = 'node', node = 'Noisy'", "1!4"),
        ("int", "kind = 'node', node = 'Noisy'", "1!2"),
    ];
    for (ty, keys, steps) in cases {
        assert_eq!(through_wire(ty, keys, steps), None, "{keys}");
    }
}

#[test]
fn faults_on_one_target_apply_in_order_and_a_permanent_one_stays() {
    let design = "node Main(x: int) returns (y: int); let y = x; tel";
    let faults = "fault = [{ name = 'A', target = 'y', kind = 'offset', by = 1 },
                           { name = 'B', target = 'y', kind = 'invert' }]";
    assert_eq!(run(design, faults, "5 5_! 5!_ 5").unwrap(), "5 -5 -6 -6");
}

#[test]
fn a_path_goes_through_calls_fields_and_elements() {
    let design = "type Pair = struct { a: int; b: int^2 };
        node Inner(p: Pair) returns (q: Pair); let q = p; tel
        node Outer(p: Pair) returns (q: Pair); let q = Inner(p); tel
        node Main(x: int) returns (y: Pair); let y = Outer(Pair { a = x; b = [x, x] }); tel";
    let cases = [
        ("y.q.p.b[1]", "7", "1,1,7"),
        ("Outer.Inner.q.b", "[7, 8]", "1,7,8"),
        ("y.a", "7", "7,1,1"),
        ("y.p", "{ b = 8, a = 7 }", "7,8,8"),
    ];
    for (target, value, expected) in cases {
        let faults = transient(target, &format!("kind = 'stuck_at', value = {value}"));
        assert_eq!(run(design, &faults, "1!").unwrap(), expected, "{target}");
    }
}

#[test]
fn the_memory_of_an_effect_follows_the_clock_of_its_call() {
    let design = "node Wire(x: int) returns (y: int); let y = x; tel
        node Main(x: int) returns (y: int); let y = condact(x > 0, Wire(x), 0); tel";
    let faults = transient("Wire.x", "kind = 'delay', ticks = 1");
    assert_eq!(run(design, &faults, "-1! 2! -3! 4! 5!").unwrap(), "0 2 2 2 4");
}

#[test]
fn assumptions_on_a_main_input_read_its_healthy_value_but_see_a_flag() {
    let design = "function Id(x: int) returns (y: int); let y = x; tel
        node Main(x: subrange [0, 9] of int) returns (y: int);
        let assert x < 5 and (true -> pre x < 5) and Id(x) < 5; y = x; tel";
    let faults = transient("x", "kind = 'stuck_at', value = 50");
    assert_eq!(run(design, &faults, "1! 2").unwrap(), "50 2");
    assert_eq!(run(design, &faults, "7!"), None);

    let design = "node Main(x: bool) returns (y: bool); let assert true -> not x; y = x; tel";
    let faults = transient("x", "kind = 'flag'");
    assert_eq!(run(design, &faults, "false! true").unwrap(), "true false");
    assert_eq!(run(design, &faults, "false false!"), None);
}

#[test]
fn a_guard_holds_back_only_the_beginning_of_a_fault() {
    let design = "node Main(x: bool) returns (y: int); let y = 1; tel";
    let faults = transient("y", "kind = 'omission', when = 'x'");
    assert_eq!(run(design, &faults, "false! false! true false! false!").unwrap(), "0 0 1 0 0");
    assert_eq!(run(design, &faults, "false true!"), None);
}

#[test]
fn the_schema_has_exactly_the_keys_that_are_read() {
    let schema: serde_json::Value =
        serde_json::from_str(include_str!("../../docs/faults.schema.json")).unwrap();
    let tables: &[(&str, &[&[&str]])] = &[
        ("", &[file::FILE_KEYS]),
        ("system", &[file::SYSTEM_KEYS]),
        ("requirement", &[file::REQUIREMENT_KEYS]),
        ("fault", &[mode::FAULT_KEYS, kind::EFFECT_KEYS]),
        ("effect", &[kind::EFFECT_KEYS]),
        ("channel_effect", &[&kind::EFFECT_KEYS[1..]]),
        ("channels", &[channels::CHANNEL_KEYS]),
        ("common_cause", &[common_cause::COMMON_CAUSE_KEYS]),
        ("input", &[chance::INPUT_KEYS, chance::DISTRIBUTIONS]),
        ("outcome", &[values::OUTCOME_KEYS]),
        ("event", &[chance::EVENT_KEYS]),
        ("measure", &[chance::MEASURE_KEYS, chance::MEASURED]),
    ];
    let manual =
        [include_str!("../../docs/faults.md"), include_str!("../../docs/iec61508.md")].concat();
    for (name, lists) in tables {
        let table = if name.is_empty() { &schema } else { &schema["definitions"][name] };
        let described = table["properties"].as_object().unwrap().keys().map(String::as_str);
        assert_eq!(Set::from_iter(described), Set::from_iter(lists.concat()), "{name}");
        assert!(lists.concat().iter().all(|key| manual.contains(key)), "{name}");
    }
    let kinds: Vec<&str> = kind::KINDS.iter().map(|(name, _)| *name).collect();
    for table in ["fault", "effect", "channel_effect"] {
        assert_eq!(
            schema["definitions"][table]["properties"]["kind"]["enum"],
            serde_json::json!(kinds)
        );
    }
}
