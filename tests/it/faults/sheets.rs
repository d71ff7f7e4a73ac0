//! A fault list in CSV means what the same list in TOML does, however it was saved.

use serde_json::json;

use super::{DUPLEX, assert_bound, cut_sets, within};
use crate::support::{Outcome, Scratch};

fn verify(sheet: impl AsRef<[u8]>) -> Outcome {
    let scratch = Scratch::with(DUPLEX, "");
    scratch.write("f.csv", sheet);
    scratch.siv("verify d.lus --faults f.csv --json --mission 1h")
}

#[test]
fn every_way_to_save_a_list_gives_the_same_result() {
    let plain = "name,target,kind,by,rate\nA,a.x,value,,0.1/h\nB,b.x,offset,2,1.25/h\n";
    let german = "Faults, issue 3;;;\r\n\r\nName;Kind;By;Target;Rate [1/h];Notes\r\n\
                  A;VALUE;;a.x;0,1;\"two\r\nlines\"\r\n;;;;;\r\nB;Offset;2;b.x;1,250;\r\n";
    let saved: [Vec<u8>; 7] = [
        plain.into(),
        german.into(),
        format!("\u{feff}sep=;\n{}", plain.replace(',', " ; ")).into(),
        plain.replace("0.1/h", "\"0,1 per Hour\"").into(),
        plain.replace("rate", "rate (FIT)").replace("0.1/h", "1e8").into(),
        format!("\u{feff}{}", plain.replace(',', "\t"))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        [b"Ausf\xe4lle\n", plain.as_bytes()].concat(),
    ];
    for sheet in saved {
        let outcome = verify(sheet);
        assert_eq!(cut_sets(&outcome), json!([["A", "B"]]));
        assert_bound(&outcome, within(0.1) * within(1.25));
    }
}

#[test]
fn a_row_with_no_name_is_one_more_effect() {
    let outcome = verify("name,target,kind,rate\nboth,a.x,value,1/h\n,b.x,omission,\n");
    assert_eq!(cut_sets(&outcome), json!([["both"]]));
}

#[test]
fn what_could_be_misread_is_refused() {
    let cases = [
        ("name,target,kind,rate\nA,a.x,value,0,1/h", "f.csv:2", "no header"),
        ("name;target;kind;rate\nA;a.x;value;1,500 FIT", "f.csv:2", "thousands"),
        (
            "name;target;kind;rate\nA;a.x;value;0,5 FIT\nB;b.x;value;1.500 FIT",
            "f.csv:3",
            "thousands",
        ),
        ("name,target,kind,rate\nA,a.x,value,1/h\n\n,b.x,value,1/h", "f.csv:4", "no `name`"),
        ("name,target,kind\nA,a.x,value\nA,b.x,value", "f.csv:3", "two faults"),
        ("name,target,kind,notes\nA,a.x,value,\"open\nB,b.x,value,\n", "f.csv:2", "never closed"),
        ("name,target,kind,rat\nA,a.x,value,1/h", "f.csv:1", "`rate`"),
        ("name,target,kind,rate\nA,a.x,value,1e-6", "f.csv:2", "unit"),
        ("name,target,kind,by\nA,a.x,offset,(2)", "f.csv:2", "negative"),
        ("name,target,kind\n", "f.csv:1", "no fault"),
        ("A,a.x,value", "f.csv:1", "header"),
    ];
    for (sheet, line, cause) in cases {
        verify(sheet).refuses(&[line, cause]);
    }
}
