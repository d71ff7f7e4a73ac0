//! Compositional proofs, safety interfaces, and the classic ways to get them wrong.

use serde_json::json;

use crate::support::{Outcome, Scratch, project_file};

const COMPOSE: &str = "verify d.lus --faults f.toml --json --mode compositional --timeout 60";

fn fault(name: &str, target: &str, keys: &str) -> String {
    format!("[[fault]]\nname = \"{name}\"\ntarget = \"{target}\"\n{keys}\n")
}

fn any_value(name: &str, target: &str) -> String {
    fault(name, target, "kind = \"value\"")
}

/// The classes of the sets in order, a letter each: tolerated by composition, non-tolerated, unknown.
fn classes(outcome: &Outcome, property: &str) -> String {
    let letter =
        |set: &serde_json::Value| match (set["class"].as_str().unwrap(), set["method"].as_str()) {
            ("tolerated", Some("compositional")) => 'c',
            ("tolerated", _) => 'm',
            ("non-tolerated", _) => 'X',
            _ => '?',
        };
    outcome.property(property)["fault_sets"].as_array().unwrap().iter().map(letter).collect()
}

#[test]
fn the_altimeter_gives_the_published_table_without_contracts() {
    // F1, F2, F3, F1+F2, F1+F3, F2+F3
    for (design, table) in [("altimeter", "XccXXX"), ("altimeter_upgrade", "ccccXX")] {
        let scratch = Scratch::example(design, "altimeter");
        assert_eq!(classes(&scratch.siv(COMPOSE).exits(0), "altitude_valid"), table);
        let whole = scratch.siv("verify d.lus --faults f.toml --json --mode monolithic").exits(0);
        assert_eq!(classes(&whole, "altitude_valid"), table.replace('c', "m"));
    }
}

#[test]
fn a_class_is_explained() {
    let property =
        Scratch::example("altimeter", "altimeter").siv(COMPOSE).property("altitude_valid");
    assert_eq!(property["fault_sets"][2]["contained_by"][0]["component"], "altitude");
    let path: Vec<&str> = property["runs"][0]["path"]
        .as_array()
        .unwrap()
        .iter()
        .map(|s| s.as_str().unwrap())
        .collect();
    let place = |signal| {
        path.iter().position(|hop| *hop == signal).unwrap_or_else(|| panic!("{signal} in {path:?}"))
    };
    assert!(place("adc1.pressure") < place("function1.measured"));
    assert!(place("function1.measured") < place("altitude.first"));
    assert!(place("altitude.first") < place("altitude_valid"));
}

#[test]
fn pitfall_14_two_guarantees_cannot_justify_each_other_within_a_step() {
    // Each contract is true, and each assumption is the other's guarantee. Yet both outputs copy `x`.
    let design = "
        node Left(x, other: int) returns (y: int);
        (*@contract assume other >= 0 and x = other; guarantee y >= 0; *) let y = x; tel
        node Right(x, other: int) returns (y: int);
        (*@contract assume other >= 0 and x = other; guarantee y >= 0; *) let y = x; tel
        node Main(x: int) returns (ok: bool); var a, b: int;
        let a = Left(x, b); b = Right(x, a); ok = a >= 0; --%PROPERTY ok;
        tel";
    let outcome = Scratch::with(design, &any_value("F", "a.x")).siv(COMPOSE).exits(1);
    assert_eq!(outcome.property("ok")["verdict"], "invalid");
}

#[test]
fn pitfall_13_a_loop_through_pre_is_proved_by_induction_over_time() {
    let design = "
        node Half(x: real) returns (y: real);
        (*@contract assume x >= 0.0 and x <= 8.0; guarantee y >= 0.0 and y <= 4.0; *) let y = x / 2.0; tel
        node Raise(x: real) returns (y: real);
        (*@contract assume x >= 0.0 and x <= 4.0; guarantee y >= 0.0 and y <= 7.0; *) let y = x + 3.0; tel
        node Main() returns (ok: bool); var a, b: real;
        let a = Half(0.0 -> pre b); b = Raise(a); ok = b <= 7.0; --%PROPERTY ok;
        tel";
    let faults = fault("small", "a.x", "kind = \"offset\"\nby = 1")
        + &fault("large", "a.x", "kind = \"offset\"\nby = 2");
    assert_eq!(classes(&Scratch::with(design, &faults).siv(COMPOSE).exits(0), "ok"), "cXX");
}

const SMOOTH: &str = "
    node Smooth(x: real) returns (y: real);
    (*@contract assume x >= 0.0 and x <= 1.0; guarantee y >= 0.0 and y <= 1.0; *)
    var state: real;
    let state = 0.0 -> 0.5 * pre state + 0.5 * pre x; y = state; tel
    node Main(x: real) returns (ok: bool); var y: real;
    let assert x >= 0.0 and x <= 1.0; y = Smooth(x); ok = y <= 1.0; --%PROPERTY ok;
    tel";

#[test]
fn a_guarantee_is_not_used_after_its_assumption_broke() {
    // The input is wrong in one step only, and the output one step later, when the input is fine again.
    let faults =
        fault("spike", "y.x", "kind = \"stuck_at\"\nvalue = 9\npersistence = \"transient\"");
    let outcome = Scratch::with(SMOOTH, &faults).siv(COMPOSE);
    assert_eq!(classes(&outcome, "ok"), "X");
    assert_eq!(outcome.property("ok")["runs"][0]["trace_length"], 2);
}

#[test]
fn a_lemma_proved_without_a_fault_is_not_used_with_it() {
    let faults = fault("inside", "y.state", "kind = \"offset\"\nby = 0.25")
        + &fault("low", "y.state", "kind = \"omission\"");
    assert_eq!(classes(&Scratch::with(SMOOTH, &faults).siv(COMPOSE), "ok"), "XcX");
}

#[test]
fn an_empty_assumption_proves_nothing() {
    let design = SMOOTH
        .replace("assume x >= 0.0 and x <= 1.0", "assume x < x")
        .replace("ok = y <= 1.0", "ok = y <= 0.5");
    let scratch = Scratch::with(&design, &any_value("F", "y.x"));
    assert_eq!(scratch.siv(COMPOSE).exits(1).property("ok")["verdict"], "invalid");
    let interface =
        scratch.siv("interface d.lus --faults f.toml --component Smooth --json").exits(3).json();
    assert_eq!(interface["nominal"], json!(null));
}

#[test]
fn a_false_contract_is_reported_and_not_trusted() {
    let design = SMOOTH.replace("y <= 1.0; *)", "y <= 0.5; *)");
    let outcome = Scratch::with(&design, &fault("F", "y.y", "kind = \"offset\"\nby = 0.25"))
        .siv(COMPOSE)
        .exits(0);
    assert!(outcome.warning_codes().contains(&"false-contract".to_owned()));
    assert_eq!(classes(&outcome, "ok"), "X");
}

/// A sum too long for its node to count as small.
fn padding(of: &str) -> String {
    (1..=120).map(|n| format!("(if {of} = {n} then 1 else 0)")).collect::<Vec<_>>().join(" + ")
}

#[test]
fn a_large_component_gets_lemmas_from_counterexamples() {
    let design = format!(
        "node Larger(a, b: int) returns (y, tag: int); let y = if a > b then a else b; tag = {}; tel
         node Main(x, z: int) returns (ok: bool); var y, tag: int;
         let y, tag = Larger(x, z); ok = y >= x; --%PROPERTY ok;
         tel",
        padding("a")
    );
    let scratch = Scratch::with(&design, &(any_value("B", "y.b") + &any_value("A", "y.a")));
    assert_eq!(classes(&scratch.siv(COMPOSE).exits(0), "ok"), "cXX");
    assert!(scratch.read("siv-out/d/interfaces/y.toml").contains("generalised counterexamples"));
}

#[test]
fn components_nest() {
    let design = format!(
        "node Copy(x: int) returns (y: int); let y = x; tel
         node Tag(x: int) returns (tag: int); let tag = {}; tel
         node Unit(x: int) returns (y, tag: int); var half: int; let half = Copy(x); y = Copy(half); tag = Tag(x); tel
         node Main(x: int) returns (ok: bool); var y, tag: int;
         let y, tag = Unit(x); ok = y = x; --%PROPERTY ok;
         tel",
        padding("x")
    );
    let scratch =
        Scratch::with(&design, &(any_value("T", "y.tag.x") + &any_value("H", "y.half.x")));
    assert_eq!(classes(&scratch.siv(COMPOSE).exits(0), "ok"), "cXX");
    assert!(scratch.path("siv-out/d/interfaces/y_half.toml").exists());
}

const VOTER: &str = "
    node Voter(a, b, c: int) returns (m: int);
    (*@contract assume a >= 0 and b >= 0; guarantee m >= 0; *)
    let m = if a > b then (if b > c then b else if a > c then c else a)
            else (if a > c then a else if b > c then c else b); tel";
const IMPORTED: &str = "node imported Voter(a, b, c: int) returns (m: int);";
const SYSTEM: &str = "
    node Main(x: subrange [0, 9] of int) returns (ok: bool); var v: int;
    let v = Voter(x, x, x); ok = v >= 0; --%PROPERTY ok;
    tel";

fn voter_faults() -> String {
    any_value("A", "v.a") + &any_value("C", "v.c")
}

#[test]
fn a_node_without_a_body_is_trusted_to_keep_its_contract_and_no_more() {
    let design =
        format!("{IMPORTED} (*@contract assume a >= 0 and b >= 0; guarantee m >= 0; *) {SYSTEM}");
    let faults = voter_faults() + &fault("wire", "v", "kind = \"stuck_at\"\nvalue = -1");
    let outcome = Scratch::with(&design, &faults).siv(COMPOSE).exits(0);
    assert_eq!(classes(&outcome, "ok"), "?cX?XX");
    assert!(
        outcome.property("ok")["fault_sets"][0]["reason"]
            .as_str()
            .unwrap()
            .contains("without a body")
    );
    assert!(outcome.json()["trusted"].to_string().contains("contract of a node without a body"));
}

#[test]
fn an_integrator_proves_the_system_from_a_suppliers_interface() {
    let scratch = Scratch::with(&format!("{VOTER}{SYSTEM}"), &voter_faults());
    scratch.siv("interface d.lus --faults f.toml --component Voter --out shipped").exits(0);
    let file = scratch.read("shipped/interfaces/v.toml");
    for stored in
        [file, std::fs::read_to_string(project_file("tests/data/interface/version1.toml")).unwrap()]
    {
        scratch.write("voter.toml", stored);
        scratch.write("d.lus", format!("{IMPORTED}{SYSTEM}"));
        // A alone is tolerated by the entry for A, since the contract's assumption no longer holds.
        assert_eq!(
            classes(&scratch.siv(&format!("{COMPOSE} --interface voter.toml")).exits(0), "ok"),
            "cc?"
        );
        scratch
            .siv("check siv-out/d/certificate.json d.lus --faults f.toml --interface voter.toml")
            .exits(0);
        scratch.siv("check siv-out/d/certificate.json d.lus --faults f.toml").exits(1);
    }
    scratch.write("f.toml", fault("A", "v.a", "kind = \"offset\"\nby = -20"));
    assert_eq!(classes(&scratch.siv(&format!("{COMPOSE} --interface voter.toml")), "ok"), "?");
}

#[test]
fn a_damaged_or_foreign_interface_is_refused() {
    let scratch = Scratch::with(&format!("{VOTER}{SYSTEM}"), &voter_faults());
    let file = scratch.siv("interface d.lus --faults f.toml --component Voter").stdout;
    let refuses = |design: String, interface: &str, words: &[&str]| {
        scratch.write("d.lus", design + SYSTEM);
        scratch.write("voter.toml", interface);
        scratch
            .siv("verify d.lus --interface voter.toml")
            .refuses(&[&["voter.toml:", "hint"], words].concat());
    };
    let unsealed: String = file
        .lines()
        .filter(|line| !line.starts_with("checksum"))
        .map(|line| format!("{line}\n"))
        .collect();
    refuses(IMPORTED.into(), &file[..file.find("[[single]]").unwrap()], &["cut short"]);
    refuses(IMPORTED.into(), &file[..file.len() / 2], &["damaged"]);
    refuses(IMPORTED.into(), &file.replace("version = 1", "version = 9"), &["version 1"]);
    refuses(
        IMPORTED.into(),
        &unsealed.replace("guarantee = \"", "guarantee = \"q and "),
        &["does not fit", "`q`"],
    );
    refuses(IMPORTED.replace("b, c", "b, d"), &file, &["another version", "inputs"]);
    refuses(VOTER.replace("a > b", "a >= b"), &file, &["another version", "body"]);
}

#[test]
fn every_clause_of_the_altimeter_can_be_pasted_into_a_contract() {
    let scratch = Scratch::example("altimeter_upgrade", "altimeter");
    scratch.siv(COMPOSE).exits(0);
    let design = scratch.read("d.lus");
    for component in ["adc1", "function1", "bus", "altitude"] {
        let file: toml::Table =
            scratch.read(&format!("siv-out/d/interfaces/{component}.toml")).parse().unwrap();
        let node = file["node"].as_str().unwrap();
        for clause in file["nominal"].as_array().unwrap() {
            let ghosts =
                clause.get("ghosts").into_iter().flat_map(|ghosts| ghosts.as_array().unwrap());
            let ghosts: String =
                ghosts.map(|ghost| format!("var {};\n", ghost.as_str().unwrap())).collect();
            let [assume, guarantee] =
                ["assume", "guarantee"].map(|key| clause[key].as_str().unwrap());
            let declared = design.find(&format!(" {node}(")).unwrap();
            let body = declared + design[declared..].find("\nlet\n").unwrap();
            let contract = format!(
                "\n(*@contract\n{ghosts}assume {assume};\nguarantee \"pasted\" {guarantee};\n*)"
            );
            scratch
                .write("pasted.lus", format!("{}{contract}{}", &design[..body], &design[body..]));
            assert_eq!(
                scratch.siv(&format!("verify pasted.lus --main {node} --json")).property("pasted")
                    ["verdict"],
                "valid"
            );
        }
    }
}

#[test]
fn assumption_generation_ends_on_the_reals() {
    let scratch = Scratch::example("altimeter_upgrade", "altimeter");
    scratch.write(
        "f.toml",
        any_value("first", "altitude.first") + &any_value("out", "altitude.altitude"),
    );
    let interface = scratch
        .siv("interface d.lus --faults f.toml --component Voter --json --order 1")
        .exits(0)
        .json();
    assert_eq!(interface["nominal"][0]["observes"], json!(["true_altitude: real"]));
    let under_first = interface["single"][0]["clause"][0]["assume"].as_str().unwrap();
    assert!(under_first.contains("second") && under_first.contains("backup"), "{under_first}");
    assert!(interface["single"][1]["note"].as_str().unwrap().contains("no assumption"));
}

#[test]
fn a_suppliers_assertion_does_not_vanish_from_its_interface() {
    let system = "
        node Main(a: subrange [0, 10] of int) returns (ok: bool); var s, t: int;
        let s = a; t = Limited(s); ok = t <= 10; --%PROPERTY ok;
        tel";
    let body = "node Limited(x: int) returns (y: int); let assert x <= 10; y = x; tel";
    let scratch =
        Scratch::with(&format!("{body}{system}"), &fault("F", "s", "kind = \"offset\"\nby = 5"));
    scratch.siv("interface d.lus --component Limited --out alone").exits(0);
    scratch.siv("verify d.lus --mode compositional --out proved").exits(0);
    scratch.write("d.lus", format!("node imported Limited(x: int) returns (y: int);{system}"));
    let outcome = scratch.siv(&format!("{COMPOSE} --interface alone/interfaces/t.toml")).exits(0);
    assert_eq!(classes(&outcome, "ok"), "?");
    scratch
        .siv(&format!("{COMPOSE} --interface proved/interfaces/t.toml"))
        .refuses(&["own assertions"]);
}
