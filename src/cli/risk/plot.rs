//! A sweep, or the probability over time, as an SVG plot.
//!
//! Where an adversary chooses, the greatest probability is drawn. A figure that is infinite or was
//! not computed is left out.

use std::fmt::Write;

use quick_xml::escape::escape;

use super::Point;
use super::sweep::number_and_unit;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{Map, Set};
use crate::text::printable;

/// The edges of the area that holds the data.
const LEFT: f64 = 90.0;
const RIGHT: f64 = 610.0;
const TOP: f64 = 20.0;
const BOTTOM: f64 = 400.0;
/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000"];

#[derive(Default)]
struct Chart {
    x_title: String,
    y_title: String,
    /// The names of the places 0, 1, 2 and so on, where the horizontal axis is not numeric.
    categories: Vec<String>,
    series: Map<String, Vec<Dot>>,
}

struct Dot {
    x: f64,
    y: f64,
    label: String,
}

struct Axis {
    logarithmic: bool,
    /// After the logarithm, if one is taken.
    low: f64,
    high: f64,
    ticks: Vec<(f64, String)>,
}

pub fn draw(points: &[Point], x: Option<&str>, ys: &[String]) -> Result<String> {
    let mut chart = match points[0].settings.last() {
        None => over_time(&points[0]),
        Some((last, _)) => over_sweep(points, x.unwrap_or(last), ys)?,
    };
    chart.series.retain(|_, dots| !dots.is_empty());
    if chart.series.is_empty() {
        let hint = "a curve needs a tick with a length, and no adversary; or plot a --sweep";
        return Err(Diagnostic::new("there is no figure to plot").hint(hint));
    }
    Ok(chart.svg())
}

fn over_time(point: &Point) -> Chart {
    let curves = point.properties.iter().filter_map(|hazard| {
        let curve = hazard.exact.as_ref().ok()?.curve.iter().skip(1);
        Some((
            hazard.name.clone(),
            curve.map(|&(x, y)| Dot { x, y, label: String::new() }).collect(),
        ))
    });
    Chart {
        x_title: "hours".into(),
        y_title: "probability".into(),
        series: curves.collect(),
        ..Chart::default()
    }
}

fn over_sweep(points: &[Point], x: &str, ys: &[String]) -> Result<Chart> {
    let first = &points[0];
    let properties = || first.properties.iter().map(|hazard| hazard.name.as_str());
    let figures: Vec<&str> =
        properties().chain(first.measures.iter().map(|m| m.0.as_str())).collect();
    let swept = first.settings.iter().position(|(name, _)| name == x);
    let mut named = ys.iter().map(String::as_str).chain(swept.is_none().then_some(x));
    if let Some(wrong) = named.find(|name| !figures.contains(name)) {
        let problem = Diagnostic::new(format!("there is no figure `{wrong}` to plot"));
        return Err(problem.suggest(wrong, &figures));
    }
    let ys: Vec<&str> = match ys {
        [] if properties().any(|name| name != x) => {
            properties().filter(|&name| name != x).collect()
        }
        [] => figures.iter().copied().filter(|&name| name != x).collect(),
        ys => ys.iter().map(String::as_str).collect(),
    };

    // Each line follows one swept name, and the others tell the lines apart.
    let along = swept.unwrap_or(first.settings.len() - 1);
    let values: Set<&str> = points.iter().map(|point| point.settings[along].1.as_str()).collect();
    let units: Set<_> =
        values.iter().map(|value| number_and_unit(value).map(|(_, unit)| unit)).collect();
    let unit = units[0].filter(|_| units.len() == 1);
    let mut chart = Chart {
        x_title: unit
            .filter(|u| swept.is_some() && !u.is_empty())
            .map_or(x.into(), |u| format!("{x} ({u})")),
        y_title: if let [only] = ys[..] { only.into() } else { String::new() },
        ..Chart::default()
    };
    if swept.is_some() && unit.is_none() {
        chart.categories = values.iter().map(|&value| value.to_owned()).collect();
    }
    for (&y, point) in ys.iter().flat_map(|y| points.iter().map(move |point| (y, point))) {
        let value = point.settings[along].1.as_str();
        let (x, label) = match (swept, unit) {
            (None, _) => (figure(point, x), value),
            (Some(_), Some(_)) => (number_and_unit(value).map(|(number, _)| number), ""),
            (Some(_), None) => (values.get_index_of(value).map(|at| at as f64), ""),
        };
        let others = point.settings.iter().enumerate().filter(|&(at, _)| at != along);
        let others = others.map(|(_, (name, value))| format!("{name}={value}"));
        let title = (ys.len() > 1 || point.settings.len() == 1).then(|| y.to_owned());
        let dots = chart
            .series
            .entry(Vec::from_iter(title.into_iter().chain(others)).join(", "))
            .or_default();
        let label = if values.len() <= 8 { label } else { "" };
        let finite = x.zip(figure(point, y)).filter(|(x, y)| x.is_finite() && y.is_finite());
        dots.extend(finite.map(|(x, y)| Dot { x, y, label: label.to_owned() }));
    }
    Ok(chart)
}

fn figure(point: &Point, name: &str) -> Option<f64> {
    match point.properties.iter().find(|hazard| hazard.name == name) {
        Some(hazard) => hazard.exact.as_ref().ok().map(|exact| exact.max),
        None => Some(point.measures.iter().find(|m| m.0 == name)?.1.as_ref().ok()?.value),
    }
}

impl Chart {
    fn svg(&self) -> String {
        let dots = || self.series.values().flatten();
        let x_axis = match &self.categories[..] {
            [] => Axis::over(dots().map(|dot| dot.x)),
            names => Axis {
                logarithmic: false,
                low: -0.5,
                high: names.len() as f64 - 0.5,
                ticks: (0..).map(f64::from).zip(names.iter().cloned()).collect(),
            },
        };
        let y_axis = Axis::over(dots().map(|dot| dot.y));
        let across = |x| LEFT + (RIGHT - LEFT) * x_axis.fraction(x);
        let down = |y| BOTTOM - (BOTTOM - TOP) * y_axis.fraction(y);
        let longest = self.series.keys().map(|title| title.chars().count()).max().unwrap_or(0);
        let (width, height) =
            (RIGHT as usize + 80 + 7 * longest, 460.max(40 + 18 * self.series.len()));

        let mut parts = vec![format!(r##"<rect width="{width}" height="{height}" fill="#fff"/>"##)];
        for (value, name) in &x_axis.ticks {
            let x = across(*value);
            parts.push(format!(r##"<path d="M{x:.1} {TOP}V{BOTTOM}" stroke="#ddd"/>"##));
            parts.push(label(x, BOTTOM + 18.0, "middle", name));
        }
        for (value, name) in &y_axis.ticks {
            let y = down(*value);
            parts.push(format!(r##"<path d="M{LEFT} {y:.1}H{RIGHT}" stroke="#ddd"/>"##));
            parts.push(label(LEFT - 8.0, y + 4.0, "end", name));
        }
        parts.push(format!(
            r##"<path d="M{LEFT} {TOP}V{BOTTOM}H{RIGHT}" stroke="#000" fill="none"/>"##
        ));
        parts.push(label((LEFT + RIGHT) / 2.0, BOTTOM + 44.0, "middle", &self.x_title));
        let upright = label(-(TOP + BOTTOM) / 2.0, 20.0, "middle", &self.y_title);
        parts.push(format!(r#"<g transform="rotate(-90)">{upright}</g>"#));
        for (index, (title, dots)) in self.series.iter().enumerate() {
            let (colour, dash) = (COLOURS[index % COLOURS.len()], 3 * (index / COLOURS.len()));
            let (mut path, legend) = (String::new(), TOP + 10.0 + 18.0 * index as f64);
            for dot in dots {
                let (x, y) = (across(dot.x), down(dot.y));
                let _ = write!(path, "{}{x:.1} {y:.1}", if path.is_empty() { 'M' } else { 'L' });
                parts.push(format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="3" fill="{colour}"/>"#));
                parts.extend(
                    (!dot.label.is_empty()).then(|| label(x + 5.0, y - 6.0, "start", &dot.label)),
                );
            }
            parts.push(format!(
                r#"<path d="{path}M{} {legend}h20" stroke="{colour}" stroke-width="1.5" stroke-dasharray="{dash}" fill="none"/>"#,
                RIGHT + 40.0
            ));
            parts.push(label(RIGHT + 66.0, legend + 4.0, "start", title));
        }
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" font-family=\"sans-serif\" font-size=\"12\">\n{}\n</svg>\n",
            parts.join("\n")
        )
    }
}

fn label(x: f64, y: f64, anchor: &str, text: &str) -> String {
    format!(
        r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#,
        escape(printable(text))
    )
}

impl Axis {
    /// Logarithmic where the values are positive and span more than a factor of 30.
    fn over(values: impl Iterator<Item = f64>) -> Axis {
        let (least, most) =
            values.fold((f64::MAX, f64::MIN), |(a, b), value| (a.min(value), b.max(value)));
        if least > 0.0 && most > 30.0 * least {
            let (low, high) = (least.log10().floor(), most.log10().ceil());
            let powers = (low as i32..=high as i32).step_by((high - low) as usize / 10 + 1);
            let ticks = powers.map(|power| (10f64.powi(power), format!("1e{power}"))).collect();
            return Axis { logarithmic: true, low, high, ticks };
        }
        let span = (most - least).max(most.abs() * 1e-4);
        let span = if span > 1e-290 { span } else { 1.0 };
        let power = 10f64.powf((span / 6.0).log10().floor());
        let step =
            power * [1.0, 2.0, 5.0].into_iter().find(|m| m * power * 6.0 >= span).unwrap_or(10.0);
        let first = (least / step).floor();
        let count = ((most / step).ceil() - first).clamp(1.0, 10.0);
        let tick = |at: u32| {
            let value = (first + f64::from(at)) * step;
            let rounded: f64 = format!("{value:.7e}").parse().unwrap_or(value);
            let is_plain = rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs());
            (value, if is_plain { rounded.to_string() } else { format!("{rounded:e}") })
        };
        let ticks = (0..=count as u32).map(tick).collect();
        Axis { logarithmic: false, low: first * step, high: (first + count) * step, ticks }
    }

    fn fraction(&self, value: f64) -> f64 {
        (if self.logarithmic { value.log10() } else { value } - self.low) / (self.high - self.low)
    }
}
