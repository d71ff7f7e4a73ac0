//! `siv export --format lustre`: the written design has the verdicts of the one it came from.

use serde_json::Value;

use super::folders::designs;
use crate::support::Scratch;

fn verdicts(json: &Value) -> Vec<String> {
    let properties = json["properties"].as_array().unwrap();
    properties.iter().map(|property| property["verdict"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn each_design_keeps_its_verdicts() {
    let scratch = Scratch::new(&[]);
    for path in [designs("valid"), designs("invalid")].concat() {
        // A step that is sought is written as a property that fails there.
        if std::fs::read_to_string(&path).unwrap().contains("reachable") {
            continue;
        }
        let design = shell_words::quote(path.to_str().unwrap());
        scratch.write(
            "e.lus",
            scratch.siv(&format!("export {design} --format lustre")).exits(0).stdout,
        );
        let [before, after] =
            [&design, "e.lus"].map(|d| scratch.siv(&format!("verify {d} --json --timeout 20")));
        assert_eq!(verdicts(&before.json()), verdicts(&after.json()), "{path:?}");
        assert!(!after.warning_codes().iter().any(|code| code.contains("pre")), "{path:?}");
    }
}

#[test]
fn only_the_allowed_faults_occur() {
    let design = "node Channel(x: bool) returns (y: bool); let y = x; tel
        node Main(in: bool) returns (a, b, c, ok: bool);
        let a = Channel(in); b = Channel(in); c = Channel(in);
        ok = (a and b or b and c or a and c) = in; --%PROPERTY ok; tel";
    let fault =
        |name| format!("[[fault]]\nname = \"{name} *) 1\"\ntarget = '{name}.x'\nkind = 'invert'\n");
    let scratch = Scratch::with(design, &["a", "b", "c"].map(fault).concat());
    for (args, code) in [
        ("--order 0", 0),
        ("--order 1", 0),
        ("", 1),
        ("--order all --only 'a *) 1'", 0),
        ("--only 'a *) 1,c *) 1'", 1),
    ] {
        let export = scratch.siv(&format!("export d.lus --faults f.toml --format lustre {args}"));
        scratch.write("e.lus", export.exits(0).stdout);
        assert_eq!(scratch.siv("verify e.lus --json").exits(code).property("ok")["name"], "ok");
    }
}
