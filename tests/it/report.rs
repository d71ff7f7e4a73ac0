//! The certification pack: what its documents say, against the certificate and closed forms.

mod figures;
mod honesty;
mod text;

use quick_xml::events::Event;
use serde_json::Value;

use crate::support::{Scratch, project_file};

const VERIFY: &str = "verify d.lus --faults f.toml --out out";

fn design(name: &str) -> Scratch {
    let read = |extension| {
        std::fs::read_to_string(project_file(&format!("tests/data/report/{name}.{extension}")))
    };
    Scratch::with(&read("lus").unwrap(), &read("toml").unwrap())
}

/// The design `name` with its pack in `out`.
fn verified(name: &str, flags: &str, code: i32) -> Scratch {
    let scratch = design(name);
    scratch.siv(&format!("{VERIFY} {flags}")).exits(code);
    scratch
}

fn certificate(scratch: &Scratch) -> Value {
    serde_json::from_str(&scratch.read("out/certificate.json")).unwrap()
}

/// What follows each `start`, up to the next `end`.
fn between<'a>(text: &'a str, start: &str, end: &str) -> Vec<&'a str> {
    text.split(start).skip(1).map(|rest| rest.split(end).next().unwrap().trim()).collect()
}

/// One column of `fmea.csv`.
fn fmea(scratch: &Scratch, heading: &str) -> Vec<String> {
    let mut reader = csv::Reader::from_path(scratch.path("out/fmea.csv")).unwrap();
    let column = reader.headers().unwrap().iter().position(|name| name == heading).unwrap();
    reader.records().map(|record| record.unwrap()[column].to_owned()).collect()
}

/// The names of a document's elements. It must be well formed.
fn elements(xml: &str) -> Vec<String> {
    let (mut reader, mut names) = (quick_xml::Reader::from_str(xml), Vec::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Eof => return names,
            Event::Start(element) | Event::Empty(element) => {
                element.attributes().for_each(|attribute| _ = attribute.unwrap());
                names.push(element.split_whitespace().next().unwrap().to_owned());
            }
            _ => {}
        }
    }
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(
            text.contains(part),
            "no `{part}` in:\n{}",
            text.rsplit("</style>").next().unwrap()
        );
    }
}
