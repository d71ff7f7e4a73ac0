//! One signal of a run as two step lines: healthy and delivered.

use serde::Serialize;

use crate::model::{Type, Value};

/// A lane's drawing, which the template and the script share.
const WIDTH: f64 = 600.0;
const HIGH: f64 = 14.0;
const LOW: f64 = 28.0;
const MOST_STEPS: usize = 300;
/// Up to this many steps have room for their values in the drawing.
const LABELLED: usize = 8;

/// The steps that are drawn: the end of a long run.
#[derive(Clone, Serialize)]
pub struct Window {
    pub first: usize,
    steps: usize,
    /// The position of some steps' middles, and their numbers.
    ticks: Vec<(i64, usize)>,
}

#[derive(Serialize)]
pub struct Lane {
    kind: &'static str,
    name: String,
    delivered: Line,
    /// `None` where it is the same.
    healthy: Option<Line>,
    /// The outline of the steps in which they differ.
    disturbed: String,
    labels: Vec<(i64, String)>,
}

#[derive(Serialize)]
struct Line {
    path: String,
    values: Vec<String>,
}

impl Window {
    pub fn over(length: usize) -> Window {
        let steps = length.clamp(1, MOST_STEPS);
        let first = length.saturating_sub(steps);
        let ticks = (0..steps).rev().step_by(steps.div_ceil(15));
        Window {
            first,
            steps,
            ticks: ticks.map(|step| (middle(step, steps), first + step)).collect(),
        }
    }

    pub fn len(&self) -> usize {
        self.steps
    }
}

impl Lane {
    pub fn new(
        kind: &'static str,
        name: String,
        ty: &Type,
        healthy: &[Value],
        delivered: &[Value],
    ) -> Lane {
        let steps = delivered.len();
        let edge = |step: usize| (step as f64 * WIDTH / steps as f64).round();
        let levels = healthy.iter().chain(delivered).map(level);
        let (least, most) = match ty {
            Type::Bool => (0.0, 1.0),
            _ => (levels.clone().fold(f64::MAX, f64::min), levels.fold(f64::MIN, f64::max)),
        };
        let height = |value: &Value| match most > least {
            true => (LOW + (level(value) - least) / (most - least) * (HIGH - LOW)).round(),
            false => (LOW + HIGH) / 2.0,
        };
        let line = |values: &[Value]| {
            let (mut path, mut step) = (String::new(), 0);
            for stretch in values.chunk_by(|a, b| height(a) == height(b)) {
                let start = if step == 0 { "M0 " } else { "V" };
                step += stretch.len();
                path += &format!("{start}{}H{}", height(&stretch[0]), edge(step));
            }
            Line { path, values: values.iter().map(|value| show(ty, value)).collect() }
        };
        let differs: Vec<bool> = healthy.iter().zip(delivered).map(|(a, b)| a != b).collect();
        let (mut disturbed, mut step) = (String::new(), 0);
        for stretch in differs.chunk_by(|a, b| a == b) {
            if stretch[0] {
                disturbed += &format!("M{} 0H{}V32H{0}Z", edge(step), edge(step + stretch.len()));
            }
            step += stretch.len();
        }
        let has_room = (2..=LABELLED).contains(&steps) && *ty != Type::Bool;
        let labels = delivered.iter().enumerate().filter(|_| has_room);
        let mut labels =
            Vec::from_iter(labels.map(|(step, value)| (middle(step, steps), show(ty, value))));
        let turn = match kind {
            "fault" => delivered.iter().position(Value::is_true).zip(Some("active")),
            "property" => Some((steps - 1, "breaks")),
            _ => None,
        };
        labels.extend(turn.map(|(step, word)| (middle(step, steps), word.into())));
        Lane {
            kind,
            name,
            healthy: (healthy != delivered).then(|| line(healthy)),
            delivered: line(delivered),
            disturbed,
            labels,
        }
    }
}

fn middle(step: usize, steps: usize) -> i64 {
    ((step as f64 + 0.5) * WIDTH / steps as f64).round() as i64
}

fn level(value: &Value) -> f64 {
    match value {
        Value::Bool(value) => f64::from(*value),
        Value::Num(number) => number.to_f64().value().clamp(-1e300, 1e300),
    }
}

/// Exact where that is short, and else marked as rounded.
fn show(ty: &Type, value: &Value) -> String {
    let exact = ty.show(value);
    if matches!(ty, Type::Enum(_)) || (exact.len() <= 11 && !exact.contains('/')) {
        return exact;
    }
    match format!("{:.5e}", level(value)).parse::<f64>().unwrap_or_default() {
        near if (1e-3..1e7).contains(&near.abs()) => format!("≈{near}"),
        near => format!("≈{near:e}"),
    }
}
