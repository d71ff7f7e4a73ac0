//! A recording as a table, as CSV, as a waveform and as JSON.

use std::io;

use serde_json::json;
use vcd::{IdCode, TimescaleUnit, VarType};

use super::recording::{Outcome, Recording, Signal};
use super::sheet::STEP;
use crate::model::{Sort, Value};
use crate::text::{percent_escaped, printable};

const TABLE_WIDTH: usize = 100;

/// One line for each signal, in as many blocks of steps as the width asks for.
pub fn table(recording: &Recording) -> String {
    let names = recording.signals.iter().map(|signal| printable(&signal.name).into_owned());
    let names: Vec<String> = [STEP.to_owned()].into_iter().chain(names).collect();
    let width = |cells: &[String]| cells.iter().map(|cell| cell.chars().count()).max().unwrap_or(0);
    let margin = width(&names);
    let heads: Vec<String> = names.iter().map(|name| padded(name, margin, false)).collect();
    let (mut text, mut lines, mut used) = (String::new(), heads.clone(), margin);
    for step in 0..recording.steps {
        let cells = row(recording, step);
        let wide = width(&cells) + 2;
        if used + wide > TABLE_WIDTH && used > margin {
            text += &(std::mem::replace(&mut lines, heads.clone()).join("\n") + "\n\n");
            used = margin;
        }
        lines.iter_mut().zip(&cells).for_each(|(line, cell)| *line += &padded(cell, wide, true));
        used += wide;
    }
    text += &(lines.join("\n") + "\n");
    if !recording.outcomes.is_empty() {
        text.push('\n');
    }
    recording.outcomes.iter().fold(text, |text, outcome| text + &verdict(outcome, recording.broken))
}

fn padded(cell: &str, width: usize, to_the_right: bool) -> String {
    let space = " ".repeat(width - cell.chars().count());
    if to_the_right { space + cell } else { format!("{cell}{space}") }
}

fn verdict(outcome: &Outcome, broken: Option<usize>) -> String {
    let words = match (outcome.step, outcome.is_sought, broken) {
        (Some(step), false, _) => format!("fails in step {step}"),
        (Some(step), true, _) => format!("reached in step {step}"),
        (None, true, _) => "not reached".to_owned(),
        (None, false, None) => "holds in this run".to_owned(),
        (None, false, Some(step)) => format!("not judged from step {step} on"),
    };
    format!("{}: {words}\n", printable(&outcome.name))
}

fn row(recording: &Recording, step: usize) -> Vec<String> {
    let values = recording.signals.iter().map(|signal| signal.ty.show(&signal.values[step]));
    [step.to_string()].into_iter().chain(values).collect()
}

/// One row for each step. It can be given to `--inputs` again.
pub fn csv(recording: &Recording) -> String {
    // A spreadsheet would run a header that looks like a formula.
    let header = |signal: &Signal| match printable(&signal.name) {
        name if name.starts_with(['=', '+', '-', '@']) => format!("'{name}"),
        name => name.into_owned(),
    };
    let is_taken = recording.signals.iter().any(|signal| signal.name == STEP);
    let first = format!("{}{STEP}", if is_taken { "#" } else { "" });
    in_memory(|bytes| {
        let mut writer = csv::Writer::from_writer(bytes);
        writer.write_record([first].into_iter().chain(recording.signals.iter().map(header)))?;
        (0..recording.steps).try_for_each(|step| writer.write_record(row(recording, step)))?;
        writer.flush()
    })
}

/// A value change dump (IEEE 1364) with one step in each unit of time.
pub fn vcd(recording: &Recording) -> String {
    in_memory(|bytes| {
        let mut writer = vcd::Writer::new(bytes);
        writer.comment("one unit of time is one step")?;
        writer.timescale(1, TimescaleUnit::S)?;
        writer.add_module(&identifier(&recording.main))?;
        let mut variables: Vec<(IdCode, VarType)> = Vec::new();
        for signal in &recording.signals {
            let (kind, width) = match signal.ty.sort() {
                Sort::Bool => (VarType::Wire, 1),
                Sort::Int if signal.values.iter().all(|v| small(v).is_some()) => {
                    (VarType::Integer, 64)
                }
                _ => (VarType::Real, 64),
            };
            variables.push((writer.add_var(kind, width, &identifier(&signal.name), None)?, kind));
        }
        writer.upscope()?;
        writer.enddefinitions()?;
        for step in 0..recording.steps {
            writer.timestamp(step as u64)?;
            for (Signal { values, .. }, &(id, kind)) in recording.signals.iter().zip(&variables) {
                match (&values[step], small(&values[step])) {
                    (value, _) if step > 0 && *value == values[step - 1] => {}
                    (Value::Bool(value), _) => writer.change_scalar(id, *value)?,
                    (_, Some(value)) if kind == VarType::Integer => {
                        writer.change_vector(
                            id,
                            (0..64).rev().map(|bit| (value >> bit & 1 == 1).into()),
                        )?;
                    }
                    (Value::Num(number), _) => writer.change_real(id, number.to_f64().value())?,
                }
            }
        }
        writer.timestamp(recording.steps as u64)
    })
}

fn small(value: &Value) -> Option<i64> {
    value.number()?.numerator().try_into().ok()
}

/// A name ends at a space, a `$` begins a command, and brackets would select bits.
fn identifier(name: &str) -> String {
    let name = percent_escaped(name, |byte| byte.is_ascii_graphic() && byte != b'$');
    if name.is_empty() { "_".into() } else { name.replace('[', "(").replace(']', ")") }
}

fn in_memory(write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes).expect("memory takes every write");
    String::from_utf8_lossy(&bytes).into_owned()
}

/// Numbers are strings, so that they stay exact.
pub fn json(recording: &Recording) -> serde_json::Value {
    let signal = |Signal { name, kind, ty, values }: &Signal| {
        let show = |value: &Value| match value {
            Value::Bool(value) => json!(value),
            number => json!(ty.show(number)),
        };
        json!({ "name": name, "kind": kind, "type": ty.to_string(), "values": Vec::from_iter(values.iter().map(show)) })
    };
    let property = |outcome: &Outcome| {
        let key = if outcome.is_sought { "reached_in" } else { "fails_in" };
        json!({ "name": outcome.name, key: outcome.step })
    };
    let warning = |w: &crate::diagnostic::Warning| json!({ "code": w.code, "message": w.diagnostic.message() });
    json!({
        "schema": 1,
        "main": recording.main,
        "steps": recording.steps,
        "signals": Vec::from_iter(recording.signals.iter().map(signal)),
        "properties": Vec::from_iter(recording.outcomes.iter().map(property)),
        "assumption_broken_in": recording.broken,
        "warnings": Vec::from_iter(recording.warnings.iter().map(warning)),
    })
}
