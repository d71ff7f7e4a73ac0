//! One test for each way in which a certificate can lie.
//!
//! The only hashes are those of the design and the fault model, and each forgery has them right.

use serde_json::{Value, json};

use super::{BRAKE, Pack, TANK, edited, list};

fn tank() -> Pack {
    Pack::new(TANK, "--mode compositional")
}

fn sets(certificate: &mut Value) -> &mut Value {
    &mut certificate["statement"]["properties"][0]["classification"]
}

fn risk(certificate: &mut Value) -> &mut Value {
    &mut certificate["statement"]["properties"][0]["risk"]
}

fn witness(certificate: &mut Value) -> &mut Value {
    &mut certificate["evidence"]["properties"][0]["witnesses"][0]
}

fn each(certificate: &mut Value, table: &str, edit: impl FnMut(&mut Value)) {
    list(&mut certificate["evidence"][table]).iter_mut().for_each(edit);
}

/// Adds a Boolean constant to the terms, and gives its place.
fn constant(certificate: &mut Value, value: bool) -> usize {
    let terms = list(&mut certificate["evidence"]["terms"]);
    terms.push(json!({"op": "const", "sort": "bool", "text": value.to_string()}));
    terms.len() - 1
}

#[test]
fn a_flipped_class() {
    let pack = tank();
    pack.forge("", |c| sets(c)["fault_sets"][3]["class"] = json!("tolerated"))
        .rejects(&["the set {A, B} of `ok`", "gives \"non-tolerated\""]);
    pack.forge("", |c| sets(c)["fault_sets"][0]["class"] = json!("non-tolerated"))
        .rejects(&["the set {A} of `ok`"]);
    pack.forge("", |c| sets(c)["fault_sets"][0]["method"] = json!("monolithic"))
        .rejects(&["the set {A} of `ok`"]);
}

#[test]
fn a_flipped_verdict_or_judgement() {
    let failing = edited(TANK.0, "top = 10.0", "top = 9.0");
    let pack = Pack::new((&failing, TANK.1), "");
    pack.check("").exits(0).mentions(&["ok: invalid", "NOT MET"]);
    pack.forge("", |c| c["statement"]["properties"][0]["verdict"] = json!("valid"))
        .rejects(&["the verdict on `ok`"]);
    pack.forge("", |c| c["statement"]["requirements"][0]["met"] = json!(true))
        .rejects(&["the requirement on `ok` (tolerates 1 fault)"]);
}

#[test]
fn a_dropped_set() {
    let pack = tank();
    pack.forge("", |c| drop(list(&mut sets(c)["fault_sets"]).remove(3)))
        .rejects(&["the set {A, B} of `ok`", "states nothing"]);
    pack.forge("", |c| sets(c)["cut_sets"] = json!([])).rejects(&["the cut set {A, B} of `ok`"]);
    pack.forge("", |c| *sets(c) = Value::Null).rejects(&["the set {A} of `ok`"]);
}

#[test]
fn a_set_listed_twice() {
    let twice = |c: &mut Value| {
        let entry = json!({"faults": ["B", "A"], "class": "tolerated", "method": "compositional"});
        list(&mut sets(c)["fault_sets"]).insert(0, entry);
    };
    tank().forge("", twice).rejects(&["the set {A, B} of `ok`"]);
}

#[test]
fn a_dropped_property_or_requirement() {
    let pack = tank();
    pack.forge("", |c| c["statement"]["properties"] = json!([])).rejects(&["the verdict on `ok`"]);
    pack.forge("", |c| c["evidence"]["properties"] = json!([])).rejects(&["`ok` has no evidence"]);
    pack.forge("", |c| c["statement"]["requirements"] = json!([])).rejects(&["the requirement on"]);
}

#[test]
fn a_dropped_proof() {
    tank()
        .forge("", |c| c["evidence"]["properties"][0]["covers"] = json!([]))
        .rejects(&["the verdict on `ok`", "gives \"unknown\""]);
}

#[test]
fn pitfall_19_completeness_claimed_for_a_higher_order() {
    let all_three = edited(TANK.0, "ok = m <= top", "ok = a <= top or b <= top or c <> 3.0");
    let assumed = edited(&all_three, "level >= 0.0", "level >= 4.0");
    let pack = Pack::new((&assumed, TANK.1), "");
    pack.forge("", |c| c["statement"]["order"] = json!(3))
        .rejects(&["the list of cut sets of `ok`", "gives incomplete"]);
}

#[test]
fn a_proof_stretched_over_a_cut_set() {
    // With B confined to the level's range there is no cut set, and the statement says so.
    let harmless = edited(TANK.1, "rate = \"2e-4/h\"", "rate = \"2e-4/h\"\nmin = 0\nmax = 10");
    let (pack, other) = (tank(), Pack::new((TANK.0, &harmless), "--mode compositional"));
    pack.forge("", |c| *c = pack.adopt(&other)).rejects(&["of `ok`, system", "is false"]);
}

#[test]
fn a_proof_of_another_property() {
    let design =
        edited(TANK.0, "--%PROPERTY ok;", "--%PROPERTY ok;\n  check \"easy\" level <= 11.0;");
    let borrow = |c: &mut Value| each(c, "covers", |cover| cover["goal"] = json!(["easy"]));
    Pack::new((&design, TANK.1), "").forge("", borrow).rejects(&["`ok`: cover", "no proof of it"]);
}

#[test]
fn a_proof_that_covers_no_run() {
    let vacuous = |c: &mut Value| each(c, "covers", |cover| cover["excluding"] = json!([[]]));
    tank().forge("", vacuous).rejects(&["the verdict on `ok`"]);
}

#[test]
fn a_proof_for_one_order_of_faults_only() {
    let rule = json!({"after": {"late": "A", "early": "B", "strictly": true}});
    let narrow = |c: &mut Value| each(c, "covers", |cover| cover["rule"] = rule.clone());
    tank().forge("", narrow).rejects(&["the verdict on `ok`"]);
}

#[test]
fn a_weakened_invariant() {
    let weak = json!({"depth": 1, "invariants": []});
    Pack::new(TANK, "--mode monolithic")
        .forge("", |c| each(c, "covers", |cover| cover["proof"] = weak.clone()))
        .rejects(&["of `ok`, system, induction", "is false"]);
    tank().forge("", |c| each(c, "lemmas", |lemma| lemma["proof"]["depth"] = json!(0))).rejects(&[
        "lemma",
        "induction",
        "is false",
    ]);
}

#[test]
fn pitfall_15_a_false_invariant_is_inductive_but_has_no_base() {
    let absurd = |c: &mut Value| {
        let proof = json!({"depth": 1, "invariants": [constant(c, false)]});
        each(c, "covers", |cover| cover["proof"] = proof.clone());
    };
    tank().forge("", absurd).rejects(&["of `ok`, system, base0", "is false"]);
    Pack::new(BRAKE, "").forge("", absurd).rejects(&["of `ok`, system, base0", "is false"]);
}

#[test]
fn a_false_lemma() {
    let absurd = |c: &mut Value| {
        let never = constant(c, false);
        each(c, "lemmas", |lemma| lemma["guarantee"] = json!(never));
    };
    tank().forge("", absurd).rejects(&["lemma 1 of `", "is false"]);
}

#[test]
fn a_missing_premise() {
    let forget = |cover: &mut Value| {
        let premises = list(&mut cover["composition"]["premises"]).iter_mut();
        premises.filter(|p| p["component"] == "m").for_each(|p| p["lemmas"] = json!([]));
    };
    let pack = tank();
    pack.forge("", |c| each(c, "covers", forget)).rejects(&["of `ok`, system", "is false"]);
    let remove = |cover: &mut Value| {
        list(&mut cover["composition"]["premises"]).retain(|premise| premise["component"] != "m");
    };
    pack.forge("", |c| each(c, "covers", remove)).rejects(&["the premise for `m.m` is missing"]);
}

#[test]
fn pitfall_14_a_circular_order() {
    let pack = tank();
    let order = |c: &mut Value, edit: fn(&mut Vec<Value>)| {
        each(c, "covers", |cover| edit(list(&mut cover["composition"]["order"])));
    };
    pack.forge("", |c| order(c, |outputs| outputs.reverse())).rejects(&["circular", "`m.m`"]);
    pack.forge("", |c| order(c, Vec::clear)).rejects(&["the order leaves out"]);
}

#[test]
fn an_edited_trace() {
    let pack = tank();
    let steps = |c: &mut Value, edit: fn(&mut Value)| {
        list(&mut witness(c)["run"]["steps"]).iter_mut().for_each(edit);
    };
    let no_run = ["the trace of {A, B} for `ok`", "is no run"];
    pack.forge("", |c| steps(c, |step| step["choices"] = json!({}))).rejects(&no_run);
    // This one does break the property, but the assertion too.
    pack.forge("", |c| steps(c, |step| step["inputs"]["level"] = json!("99"))).rejects(&no_run);
    pack.forge("", |c| witness(c)["faults"] = json!(["A"]))
        .rejects(&["the trace of {A} for `ok`", "with the faults {A, B}"]);
    pack.forge("", |c| steps(c, |step| step["choices"]["m"] = json!("99")))
        .rejects(&["the trace of {A, B}", "there is no choice `m`"]);
}

#[test]
fn a_trace_that_rests_on_a_missing_body() {
    let design = "node imported Source() returns (y: int);\n\
        node Main(x: int) returns (ok: bool); var y, z: int;\n\
        let y = Source(); z = x - x; ok = z = 0 or y <> 0; --%PROPERTY ok;\ntel";
    let faults = "[[fault]]\nname = \"F\"\ntarget = \"z\"\nkind = \"stuck_at\"\nvalue = 1";
    let real = |c: &mut Value| {
        let finding = &mut c["evidence"]["properties"][0];
        finding["witnesses"] = json!([{"faults": ["F"], "run": {"steps": [{"faults": ["F"]}]}}]);
        finding["open"] = json!([]);
        let entry = json!({"faults": ["F"], "class": "non-tolerated", "method": "trace"});
        *sets(c) = json!({"cut_sets": [["F"]], "cut_sets_complete": true, "fault_sets": [entry]});
    };
    Pack::new((design, faults), "").forge("", real).rejects(&["the trace of {F}", "independence"]);
}

#[test]
fn a_lowered_bound() {
    let pack = tank();
    let lower = |c: &mut Value| {
        risk(c)["upper_bound"] = json!(risk(c)["upper_bound"].as_f64().unwrap() * 0.999_999);
    };
    pack.forge("", lower).rejects(&["the upper bound of `ok`"]);
    pack.forge("", |c| risk(c)["repair_credited"] = json!(true)).rejects(&["credit for repair"]);
    pack.forge("", |c| c["fault_model"]["faults"][0]["rate_per_second"] = json!(1e-20))
        .rejects(&["the fault `A`"]);
}

#[test]
fn a_lowered_exact_figure() {
    let pack = Pack::new(BRAKE, "");
    let scale = |c: &mut Value, factor: f64| {
        for key in ["probability", "min", "max"] {
            risk(c)["exact"][key] = json!(risk(c)["exact"][key].as_f64().unwrap() * factor);
        }
    };
    pack.forge("", |c| scale(c, 0.999)).rejects(&["the exact risk of `ok`", "the chain gives"]);
    pack.forge("", |c| {
        scale(c, 0.999);
        risk(c)["exact"]["error"] = json!(risk(c)["exact"]["max"].as_f64().unwrap() * 0.002);
    })
    .rejects(&["the exact risk of `ok`", "the chain gives"]);
    pack.forge("--skip-chain", |c| risk(c)["exact"]["error"] = json!(-1e-9))
        .rejects(&["the exact risk of `ok`"]);
    pack.forge("--skip-chain", |c| scale(c, 0.999)).exits(0).mentions(&[
        "as stated, NOT recomputed",
        "met, by an exact figure that was NOT recomputed",
    ]);
}

#[test]
fn an_invented_exact_figure() {
    let invent = |c: &mut Value, p: f64| {
        risk(c)["exact"] = json!({"min": p, "max": p, "error": 0.0, "states": 9});
    };
    let pack = tank();
    pack.forge("", |c| invent(c, 1e-9)).rejects(&["the exact risk of `ok`"]);
    pack.forge("--skip-chain", |c| invent(c, 9e-4)).rejects(&["above the bound"]);
}

#[test]
fn an_added_assumption() {
    let added = json!({"name": "calm", "nature": "assertion, always assumed", "exposed_to": []});
    let pack = tank();
    pack.forge("", |c| list(&mut c["statement"]["assumptions"]).push(added))
        .rejects(&["the assumption `calm`"]);
    pack.forge("", |c| c["evidence"]["covers"][0]["assuming"] = json!([0]))
        .rejects(&["unknown field `assuming`"]);

    // The proof is one that needs the assumption, and the certificate does not own up to it.
    let assuming = edited(TANK.0, "  a = Smooth", "  assert level <= 9.0;\n  a = Smooth");
    let [with, without] =
        [&assuming, TANK.0].map(|design| edited(design, "top = 10.0", "top = 9.0"));
    let (pack, other) = (Pack::new((&without, TANK.1), ""), Pack::new((&with, TANK.1), ""));
    let hide = |c: &mut Value| {
        *c = pack.adopt(&other);
        c["statement"]["assumptions"] = pack.certificate["statement"]["assumptions"].clone();
    };
    pack.forge("", hide).rejects(&["of `ok`", "is false"]);
}

#[test]
fn a_hidden_assumption() {
    let design = edited(TANK.0, "  a = Smooth", "  assert b <= 10.0;\n  a = Smooth");
    let pack = Pack::new((&design, TANK.1), "");
    pack.check("").exits(0).mentions(&["although {B} can reach it"]);
    pack.forge("", |c| c["statement"]["assumptions"] = json!([])).rejects(&["the assumption `"]);
    pack.forge("", |c| sets(c)["fault_sets"][1]["assumed_under_fault"] = json!([]))
        .rejects(&["the set {B} of `ok`", "assuming"]);
}

#[test]
fn another_design() {
    let amplifying = edited(TANK.0, "0.5 * x", "0.6 * x");
    let (pack, other) = (Pack::new((&amplifying, TANK.1), ""), tank());
    pack.forge("", |c| *c = other.certificate.clone()).rejects(&["another design", "`Smooth`"]);
    pack.forge("", |c| *c = pack.adopt(&other)).rejects(&["lemma", "is false"]);
}

#[test]
fn another_fault_file() {
    let other = tank();
    let worse = Pack::new((TANK.0, &edited(TANK.1, "value = 3", "value = 11")), "");
    worse.forge("", |c| *c = other.certificate.clone()).rejects(&["another fault file"]);
    worse.forge("", |c| *c = worse.adopt(&other)).rejects(&["of `ok`, system", "is false"]);

    let likelier = Pack::new((TANK.0, &edited(TANK.1, "1e-4/h", "2e-4/h")), "");
    likelier.forge("", |c| *c = other.certificate.clone()).rejects(&["the fault `A`"]);
    likelier.forge("", |c| *c = likelier.adopt(&other)).rejects(&["the upper bound of `ok`"]);
}

#[test]
fn a_damaged_file() {
    let pack = tank();
    let whole = pack.scratch.read("out/certificate.json");
    let files = [
        (&whole[..whole.len() / 2], "cut short"),
        ("", "cut short"),
        ("\0\0\0\0", "not a text file"),
        ("{}", "not in the format"),
        (&"[".repeat(100_000), "damaged"),
        (&edited(&whole, "\"version\": 1", "\"version\": 2"), "unsupported version 2"),
    ];
    for (content, cause) in files {
        pack.scratch.write("out/certificate.json", content);
        pack.check("").rejects(&["certificate.json", cause]);
    }
}

/// Whatever the edit, the checker neither crashes nor confirms classes other than the true ones.
#[test]
fn random_edits() {
    fn leaves(value: &Value, path: String, found: &mut Vec<String>) {
        match value {
            Value::Array(items) => {
                items.iter().enumerate().for_each(|(i, v)| leaves(v, format!("{path}/{i}"), found))
            }
            Value::Object(map) => map.iter().for_each(|(key, v)| {
                leaves(v, format!("{path}/{}", key.replace('/', "~1")), found)
            }),
            _ => found.push(path),
        }
    }
    let pack = tank();
    let truth = pack.check("--json").json()["properties"].clone();
    let (mut random, mut paths) = (fastrand::Rng::with_seed(9), Vec::new());
    leaves(&pack.certificate["evidence"], "/evidence".into(), &mut paths);
    for _ in 0..40 {
        let path = random.choice(&paths).unwrap();
        let run = pack.forge("--json", |c| {
            let leaf = c.pointer_mut(path).unwrap();
            *leaf = match leaf.as_u64() {
                Some(n) => json!(random.choice([n + 1, n ^ 1, u64::MAX])),
                None => json!(random.choice(
                    ["", "A", "-1", "int", "+"].iter().filter(|&t| leaf != t).collect::<Vec<_>>()
                )),
            };
        });
        assert!(run.code == 1 || (run.code == 0 && run.json()["properties"] == truth), "{path}");
    }
}
