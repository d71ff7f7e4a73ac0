//! The figures of `siv risk` as text, JSON and CSV.

use std::fmt::Write;

use serde_json::{Map, Value, json};

use super::{Hazard, Point};
use crate::diagnostic::Warning;
use crate::risk::Refusal;
use crate::risk::exact::{Exact, Measured, Method};
use crate::text::printable;

const NO_FIGURE: &str = "not computed";

pub fn text(points: &[Point], curves: bool) -> String {
    let mut text = match points {
        [point] if point.settings.is_empty() => details(point, curves),
        _ => comparison(points),
    };
    let measures = points.iter().flat_map(|point| &point.measures);
    if measures.flat_map(|(_, measured)| measured).any(|measured| measured.sil_band.is_some()) {
        let _ = writeln!(text, "\n{}", Measured::BAND_CAVEAT);
    }
    text
}

fn details(point: &Point, curves: bool) -> String {
    let mut tables = Vec::new();
    if !point.properties.is_empty() {
        let row = |hazard: &Hazard| {
            let limit = hazard.limit.map(|(limit, is)| format!("{}: at most {limit:e}", word(is)));
            [vec![hazard.name.clone()], figures(&hazard.exact), vec![limit.unwrap_or_default()]]
                .concat()
        };
        let head =
            ["property", "probability", "error", "mean time to hazard", "states", "requirement"];
        tables.push(table(&head, point.properties.iter().map(row)));
    }
    for hazard in &point.properties {
        let name = printable(&hazard.name);
        if let Some(exact) = hazard.exact.as_ref().ok().filter(|exact| exact.probability.is_none())
        {
            let kind = if exact.method == Method::Enclosure { "bounds on " } else { "" };
            let choices = printable(&exact.adversary.join(", ")).into_owned();
            tables.push(format!(
                "{name}: {kind}the least and greatest probability over all choices of {choices}\n"
            ));
        }
        if !hazard.by_fault.is_empty() {
            let row = |(faults, exact): &(Vec<String>, _)| {
                [vec![faults.join(", ")], figures(exact)].concat()
            };
            let head = [
                &format!("{name}, with only"),
                "probability",
                "error",
                "mean time to hazard",
                "states",
            ];
            tables.push(table(&head, hazard.by_fault.iter().map(row)));
        }
        if let Some(exact) =
            hazard.exact.as_ref().ok().filter(|exact| curves && !exact.curve.is_empty())
        {
            let rows = exact.curve.iter().map(|&(hours, p)| vec![number(hours), number(p)]);
            tables.push(table(&["hours", &name], rows));
        }
    }
    if !point.measures.is_empty() {
        let row = |(name, measured): &(String, Result<Measured, Refusal>)| {
            let more =
                measured.iter().flat_map(|m| [error(m.error), m.states.to_string(), band(m)]);
            [name.clone(), amount(measured)].into_iter().chain(more).collect()
        };
        tables.push(table(
            &["measure", "value", "error", "states", "band"],
            point.measures.iter().map(row),
        ));
    }
    tables.join("\n")
}

/// One row for each point of a sweep.
fn comparison(points: &[Point]) -> String {
    let first = &points[0];
    let head = first.settings.iter().map(|(name, _)| name);
    let head = head.chain(first.properties.iter().map(|hazard| &hazard.name));
    let head: Vec<&str> =
        head.chain(first.measures.iter().map(|(name, _)| name)).map(String::as_str).collect();
    let row = |point: &Point| {
        let hazards = point.properties.iter().map(|hazard| {
            let unmet = hazard.limit.filter(|&(_, is)| is != Some(true));
            probability(&hazard.exact)
                + &unmet.map(|(_, is)| format!(" ({})", word(is))).unwrap_or_default()
        });
        let measures = point.measures.iter().map(|(_, measured)| {
            let band =
                measured.as_ref().ok().filter(|measured| measured.sil_band.is_some()).map(band);
            amount(measured) + &band.map(|band| format!(" ({band})")).unwrap_or_default()
        });
        point
            .settings
            .iter()
            .map(|(_, value)| value.clone())
            .chain(hazards)
            .chain(measures)
            .collect()
    };
    table(&head, points.iter().map(row))
}

fn figures(exact: &Result<Exact, Refusal>) -> Vec<String> {
    let more = exact.iter().flat_map(|exact| {
        let mean = exact.mttf_hours.map_or("-".into(), |hours| with_unit(hours, "h"));
        [error(exact.error), mean, exact.states.to_string()]
    });
    [probability(exact)]
        .into_iter()
        .chain(more)
        .chain(std::iter::repeat(String::new()))
        .take(4)
        .collect()
}

fn probability(exact: &Result<Exact, Refusal>) -> String {
    match exact {
        Ok(Exact { probability: Some(p), .. }) => number(*p),
        Ok(exact) => format!("{} to {}", number(exact.min), number(exact.max)),
        Err(_) => NO_FIGURE.into(),
    }
}

fn amount(measured: &Result<Measured, Refusal>) -> String {
    measured.as_ref().map_or(NO_FIGURE.into(), |measured| with_unit(measured.value, measured.unit))
}

fn with_unit(value: f64, unit: &str) -> String {
    match unit.strip_prefix('1') {
        _ if value.is_infinite() => "infinite".into(),
        Some(per) => format!("{}{per}", number(value)),
        None => format!("{} {unit}", number(value)).trim_end().into(),
    }
}

fn number(value: f64) -> String {
    if value == 0.0 { "0".into() } else { format!("{value:.6e}") }
}

/// One digit, rounded up.
fn error(error: f64) -> String {
    if error == 0.0 {
        return "0".into();
    }
    let power = 10f64.powf(error.log10().floor());
    format!("{:.0e}", (error / power).ceil() * power)
}

fn band(measured: &Measured) -> String {
    match measured.sil_band {
        None => String::new(),
        Some(0) => "below SIL 1".into(),
        Some(band) => format!("SIL {band}"),
    }
}

fn word(met: Option<bool>) -> &'static str {
    match met {
        Some(true) => "met",
        Some(false) => "not met",
        None => "undecided",
    }
}

/// Aligned columns, without those that are empty in every row.
fn table(head: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let head = head.iter().map(|&title| title.to_owned()).collect();
    let tame = |row: Vec<String>| row.iter().map(|cell| printable(cell).into_owned()).collect();
    let rows: Vec<Vec<String>> = [head].into_iter().chain(rows).map(tame).collect();
    let cells = |column| rows.iter().filter_map(move |row: &Vec<String>| row.get::<usize>(column));
    let used =
        (0..rows[0].len()).filter(|&column| cells(column).skip(1).any(|cell| !cell.is_empty()));
    let width = |column| cells(column).map(|cell| cell.chars().count()).max().unwrap_or(0);
    let columns: Vec<(usize, usize)> = used.map(|column| (column, width(column))).collect();
    let line = |row: &Vec<String>| {
        let cells =
            columns.iter().filter_map(|&(at, width)| Some(format!("{:width$}", row.get(at)?)));
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

pub fn json(points: &[Point], explorations: usize, warnings: &[Warning]) -> Value {
    let point = |point: &Point| {
        let settings = point.settings.iter().map(|(name, value)| (name.clone(), json!(value)));
        json!({
            "set": Map::from_iter(settings),
            "properties": Vec::from_iter(point.properties.iter().map(hazard_json)),
            "measures": Vec::from_iter(point.measures.iter().map(|(name, m)| measure_json(name, m))),
        })
    };
    let warnings =
        warnings.iter().map(|w| json!({ "code": w.code, "message": w.diagnostic.message() }));
    let mut document = json!({ "schema": 1, "properties": [], "measures": [] });
    if points[0].settings.is_empty() {
        let mut only = point(&points[0]);
        for key in ["properties", "measures"] {
            document[key] = only[key].take();
        }
    } else {
        document["sweep"] = points.iter().map(point).collect();
    }
    document["explorations"] = json!(explorations);
    document["warnings"] = warnings.collect();
    document
}

fn hazard_json(hazard: &Hazard) -> Value {
    let limit =
        hazard.limit.map(|(limit, is)| json!({ "max_probability": limit, "status": word(is) }));
    let by_fault = hazard
        .by_fault
        .iter()
        .map(|(faults, exact)| json!({ "faults": faults, "risk": risk_json(exact) }));
    json!({
        "name": hazard.name,
        "verdict": null,
        "trace_length": null,
        "fault_sets": null,
        "cut_sets": null,
        "cut_sets_complete": null,
        "risk": risk_json(&hazard.exact),
        "requirement": limit,
        "by_fault": Vec::from_iter(by_fault),
    })
}

fn risk_json(result: &Result<Exact, Refusal>) -> Value {
    let exact = result.as_ref().ok();
    let mean = exact.and_then(|exact| exact.mttf_hours);
    let finite = exact.filter(|_| mean.is_some_and(f64::is_finite));
    json!({
        "upper_bound": null,
        "probability": exact.and_then(|exact| exact.probability),
        "min": exact.map(|exact| exact.min),
        "max": exact.map(|exact| exact.max),
        "error": exact.map(|exact| exact.error),
        "states": exact.map(|exact| exact.states),
        "mttf_hours": finite.and(mean),
        "mttf_error_hours": finite.map(|exact| exact.mttf_error_hours),
        "mttf_infinite": mean.map(f64::is_infinite),
        "method": exact.map(|exact| exact.method),
        "curve": exact.map(|exact| &exact.curve).filter(|curve| !curve.is_empty()),
        "reason": result.as_ref().err().map(Refusal::to_string),
    })
}

fn measure_json(name: &str, result: &Result<Measured, Refusal>) -> Value {
    let measured = result.as_ref().ok();
    json!({
        "name": name,
        "value": measured.map(|measured| measured.value).filter(|value| value.is_finite()),
        "infinite": measured.map(|measured| measured.value.is_infinite()),
        "unit": measured.map(|measured| measured.unit),
        "error": measured.map(|measured| measured.error),
        "states": measured.map(|measured| measured.states),
        "method": measured.map(|measured| measured.method),
        "sil_band": measured.and_then(|measured| measured.sil_band),
        "reason": result.as_ref().err().map(Refusal::to_string),
    })
}

/// One record for each figure of each point. A cell is empty where nothing was computed.
pub fn csv(points: &[Point]) -> String {
    const HEAD: [&str; 10] =
        ["kind", "name", "value", "min", "max", "error", "unit", "mttf_hours", "states", "status"];
    let real = |value: Option<f64>| value.map(|value| format!("{value:e}")).unwrap_or_default();
    let head = points[0].settings.iter().map(|(name, _)| inert(name)).chain(HEAD.map(String::from));
    let mut records: Vec<Vec<String>> = vec![head.collect()];
    for point in points {
        let mut add = |kind: &str, name: &str, figures: Result<[String; 8], &Refusal>| {
            let failed = |refusal: &Refusal| {
                std::array::from_fn(|at| {
                    if at == 7 { inert(&refusal.to_string()) } else { String::new() }
                })
            };
            let settings = point.settings.iter().map(|(_, value)| inert(value));
            records.push(
                settings
                    .chain([kind.into(), inert(name)])
                    .chain(figures.unwrap_or_else(failed))
                    .collect(),
            );
        };
        for Hazard { name, exact, limit, .. } in &point.properties {
            add(
                "property",
                name,
                exact.as_ref().map(|e| {
                    let [value, min, max, error, mean] =
                        [e.probability, Some(e.min), Some(e.max), Some(e.error), e.mttf_hours]
                            .map(real);
                    let status = limit.map_or("", |(_, is)| word(is));
                    [
                        value,
                        min,
                        max,
                        error,
                        String::new(),
                        mean,
                        e.states.to_string(),
                        status.into(),
                    ]
                }),
            );
        }
        for (name, measured) in &point.measures {
            add(
                "measure",
                name,
                measured.as_ref().map(|m| {
                    let [value, min, max, error, mean] =
                        [Some(m.value), None, None, Some(m.error), None].map(real);
                    [value, min, max, error, m.unit.into(), mean, m.states.to_string(), band(m)]
                }),
            );
        }
    }
    let mut writer = csv::Writer::from_writer(Vec::new());
    records
        .iter()
        .for_each(|record| writer.write_record(record).expect("the records are equally long"));
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

/// Keeps a spreadsheet from taking a user's text for a formula.
fn inert(text: &str) -> String {
    let is_formula = text.starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    format!("{}{}", if is_formula { "'" } else { "" }, printable(text))
}
