//! Risk over time, on logarithmic axes.

use serde::Serialize;

use crate::faults::{FaultModel, Schedule};
use crate::report::{Hazard, words};

/// The plot's area, within the template's drawing.
const WIDTH: f64 = 560.0;
const HEIGHT: f64 = 250.0;
const MOST_DECADES: f64 = 30.0;

#[derive(Serialize)]
pub struct Chart {
    unit: &'static str,
    /// A position and its power of ten.
    x_ticks: Vec<(f64, i32)>,
    y_ticks: Vec<(f64, i32)>,
    tree: String,
    exact: String,
    limit: Option<f64>,
    mission: f64,
    /// The upper bound at the mission's end.
    bound: Option<f64>,
}

/// Whole decades, as powers of ten.
struct Axis {
    low: f64,
    high: f64,
}

impl Chart {
    /// `None` if there is no curve to draw: the risk is zero, or the mission is one step.
    pub fn new(model: &FaultModel, hazard: &Hazard) -> Option<Chart> {
        let seconds = model.schedule.mission_seconds();
        let length = |schedule: &Schedule| match schedule.mission_seconds() {
            Some(seconds) => words::hours(&seconds),
            None => schedule.mission_steps().unwrap_or(0) as f64,
        };
        let (unit, mission) =
            (if seconds.is_some() { "hours" } else { "ticks" }, length(&model.schedule));
        let visible =
            |&(time, risk): &(f64, f64)| time > 0.0 && risk > 0.0 && time >= mission * 0.99e-3;
        let tree = hazard.sensitivity.iter().flat_map(|figures| &figures.curve);
        let tree: Vec<(f64, f64)> =
            tree.map(|(until, risk)| (length(until), *risk)).filter(visible).collect();
        let exact =
            hazard.risk.and_then(|risk| risk.exact.as_ref().ok()).filter(|_| seconds.is_some());
        let exact: Vec<(f64, f64)> =
            exact.iter().flat_map(|e| e.curve.clone()).filter(visible).collect();
        let bound = hazard.risk.and_then(|risk| risk.upper_bound.clone().ok()).filter(|&b| b > 0.0);
        let limit = hazard.limit.filter(|&limit| limit > 0.0);

        let points = || tree.iter().chain(&exact);
        points().find(|point| point.0 < mission)?;
        let x = Axis::over(points().map(|point| point.0))?;
        let y = Axis::over(points().map(|point| point.1).chain(bound).chain(limit))?;
        let across = |time: f64| (x.fraction(time) * WIDTH * 10.0).round() / 10.0;
        let down = |risk: f64| ((1.0 - y.fraction(risk)) * HEIGHT * 10.0).round() / 10.0;
        let line = |points: &[(f64, f64)]| {
            let inside = points.iter().filter(|point| y.fraction(point.1) >= -1e-9);
            inside.map(|&(time, risk)| format!("{},{} ", across(time), down(risk))).collect()
        };
        Some(Chart {
            unit,
            x_ticks: x.ticks(across),
            y_ticks: y.ticks(down),
            tree: line(&tree),
            exact: line(&exact),
            limit: limit.map(down),
            mission: across(mission),
            bound: bound.map(down),
        })
    }
}

impl Axis {
    fn over(values: impl Iterator<Item = f64> + Clone) -> Option<Axis> {
        let high = (values.clone().reduce(f64::max)?.log10() - 1e-9).ceil();
        let low = (values.reduce(f64::min)?.log10() + 1e-9).floor();
        Some(Axis { low: low.clamp(high - MOST_DECADES, high - 1.0), high })
    }

    fn fraction(&self, value: f64) -> f64 {
        (value.log10() - self.low) / (self.high - self.low)
    }

    fn ticks(&self, position: impl Fn(f64) -> f64) -> Vec<(f64, i32)> {
        let stride = ((self.high - self.low) / 9.0).ceil() as usize;
        let powers = (self.low as i32..=self.high as i32).rev().step_by(stride);
        powers.map(|power| (position(10f64.powi(power)), power)).collect()
    }
}
