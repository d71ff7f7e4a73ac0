//! `siv simulate`.

use crate::support::Scratch;

const DESIGN: &str = "type Gear = enum { Low, High };
node Sum(x: real) returns (total: real); let total = x + (0.0 -> pre total); tel
node Main(flow: real; gear: Gear; open: bool) returns (level: real; ok: bool);
let
  assert flow >= -1.0;
  level = Sum(if open and gear = High then flow else 0.0);
  ok = level < 10.0;
  --%PROPERTY ok;
tel";

const FAULTS: &str = "
[[fault]]
name = 'noise'
target = 'level.x'
kind = 'value'
min = 2
max = 20
persistence = 'transient'
[[fault]]
name = 'valve'
target = 'open'
kind = 'stuck_at'
value = true";

const INPUTS: &str = "flow,gear,open\n0.5,High,true\n1.25,High,true\n2,High,false\n-1,Low,true\n";

fn scratch() -> Scratch {
    Scratch::new(&[("d.lus", DESIGN), ("f.toml", FAULTS), ("in.csv", INPUTS)])
}

fn levels(scratch: &Scratch, args: &str) -> String {
    let json = scratch.siv(&format!("simulate d.lus --faults f.toml --json {args}")).json();
    let level = json["signals"].as_array().unwrap().iter().find(|s| s["name"] == "level").unwrap();
    level["values"]
        .as_array()
        .unwrap()
        .iter()
        .map(|v| v.as_str().unwrap())
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn faults_act_in_the_steps_given() {
    for (args, expected) in [
        ("", "0.5 1.75 1.75 1.75"),
        ("--fault valve@1", "0.5 1.75 3.75 3.75"),
        ("--fault noise@1..2 --value noise=3", "0.5 3.5 6.5 6.5"),
        ("--fault noise@0..0 --fault noise@3", "2 3.25 3.25 5.25"),
        ("--value flow=1/3 --steps 2", "1/3 2/3"),
        ("--value gear=High --steps 5", "0.5 1.75 1.75 0.75 -0.25"),
    ] {
        assert_eq!(levels(&scratch(), &format!("--inputs in.csv {args}")), expected, "{args}");
    }
}

#[test]
fn the_table_shows_inputs_faults_outputs_and_verdicts() {
    let run = scratch()
        .siv("simulate d.lus --faults f.toml --inputs in.csv --fault noise@2 --value noise=9");
    let expected = "\
step      0     1      2      3
flow    0.5  1.25      2     -1
gear   High  High   High    Low
open   true  true  false   true
noise false false   true   true
level.x 0.5  1.25      9      9
level   0.5  1.75  10.75  19.75
ok     true  true  false  false

ok: fails in step 2";
    let words = |text: &str| {
        text.lines().map(|l| l.split_whitespace().collect::<Vec<_>>().join(" ")).collect::<Vec<_>>()
    };
    assert_eq!(words(&run.exits(1).stdout), words(expected));
}

#[test]
fn a_table_saved_another_way_gives_the_same_run() {
    let semicolons = "Test 7\n\nOpen;Gear;Flow;# note\nTRUE;high;0,5;a\n;;;\n1;High;1,25\n0;High;2\n1;Low;\u{2212}1\n";
    let utf16 = ["\u{feff}", &INPUTS.replace(',', "\t").replace('\n', "\r\n")].concat();
    let utf16: Vec<u8> = utf16.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let scratch = scratch();
    let own =
        scratch.siv("simulate d.lus --faults f.toml --inputs in.csv --all --format csv").stdout;
    for bytes in [semicolons.as_bytes(), &utf16, own.as_bytes()] {
        scratch.write("other.csv", bytes);
        assert_eq!(levels(&scratch, "--inputs other.csv"), "0.5 1.75 1.75 1.75");
    }
}

#[test]
fn what_is_unclear_is_refused() {
    for (table, words) in [
        ("flow,gear\n1,Low", "`open` has no value"),
        ("flow,gear,opne\n1,Low,true", "did you mean `open`?"),
        ("flow,gear,open\n,Low,true", "no value for `flow`"),
        ("flow,gear,open\n1,Lwo,true", "did you mean `Low`?"),
        ("flow,gear,open\n1,5,Low,true", "no header"),
        ("flow;gear;open\n1,250;Low;true", "thousands"),
        ("flow,gear,open,flow\n1,Low,true,2", "two columns"),
        ("step,flow,gear,open\n0,1,Low,true\n2,1,Low,true", "numbered `2`"),
        ("flow,gear,open\n", "no row"),
    ] {
        Scratch::new(&[("d.lus", DESIGN), ("in.csv", table)])
            .siv("simulate d.lus --inputs in.csv")
            .refuses(&[words]);
    }
    for (args, words) in [
        ("--fault valve@1..2", "permanent"),
        ("--fault valve@4", "last step is 3"),
        ("--fault vlave@0", "did you mean `valve`?"),
        ("--value valve=true", "no value free"),
        ("--show levle", "did you mean `level`?"),
    ] {
        scratch()
            .siv(&format!("simulate d.lus --faults f.toml --inputs in.csv {args}"))
            .refuses(&[words]);
    }
}

#[test]
fn a_failure_after_a_broken_assumption_does_not_count() {
    let scratch = scratch();
    scratch.write("in.csv", "flow,gear,open\n1,High,true\n-2,High,true\n50,High,true\n");
    let run = scratch.siv("simulate d.lus --inputs in.csv --json").exits(3);
    assert_eq!(run.json()["assumption_broken_in"], 1);
    assert_eq!(run.warning_codes(), ["broken-assumption"]);
    assert!(run.property("ok")["fails_in"].is_null());
}

#[test]
fn a_saved_trace_replays_to_its_failure() {
    let design = "node Main(x: int) returns (ok: bool); var y: int;
        let y = 0 -> pre y + x; ok = y < 7; assert x <= 3; --%PROPERTY ok; tel";
    let scratch = Scratch::new(&[("d.lus", design)]);
    let length =
        scratch.siv("verify d.lus --out out --json").property("ok")["trace_length"].clone();
    let run = scratch.siv("simulate d.lus --replay out/traces/ok.json --json").exits(1);
    assert_eq!(run.property("ok")["fails_in"], length.as_u64().unwrap() - 1);
}

#[test]
fn like_names_stay_apart_in_the_waveform() {
    let names = ["F 1", "F_1", "F$1", "F%201", "Öl", "Äl"];
    let faults = names.map(|name| format!("{{ name = '{name}', target = 'x', kind = 'invert' }}"));
    let scratch = Scratch::with(
        "node M() returns (x: bool); let x = true; tel",
        &format!("fault = [{}]", faults.join(", ")),
    );
    let dump = scratch.siv("simulate d.lus --faults f.toml --all --format vcd").exits(0).stdout;
    let header = vcd::Parser::new(dump.as_bytes()).parse_header().unwrap();
    for name in ["F%201", "F_1", "F%241", "F%25201", "%C3%96l", "%C3%84l"] {
        assert!(header.find_var(&["M", name]).is_some(), "no {name} in {dump}");
    }
}

#[test]
fn the_waveform_reads_back() {
    let design = "node M() returns (n: int; r: real; odd: bool);
        let n = 0 -> pre n - 1; r = real(n) / 4.0; odd = n mod 2 = 1; tel";
    let dump =
        Scratch::new(&[("d.lus", design)]).siv("simulate d.lus --steps 2 --format vcd").stdout;
    let mut parser = vcd::Parser::new(dump.as_bytes());
    let header = parser.parse_header().unwrap();
    let [n, r, odd] = ["n", "r", "odd"].map(|name| header.find_var(&["M", name]).unwrap().code);
    let commands: Vec<vcd::Command> = parser.map(Result::unwrap).collect();
    let second_step = [
        vcd::Command::Timestamp(1),
        vcd::Command::ChangeVector(n, vcd::Vector::filled(vcd::Value::V1, 64)),
        vcd::Command::ChangeReal(r, -0.25),
        vcd::Command::ChangeScalar(odd, vcd::Value::V1),
        vcd::Command::Timestamp(2),
    ];
    assert!(commands.ends_with(&second_step), "{dump}");
}
