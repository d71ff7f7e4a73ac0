//! How the documents spell numbers, times and names, so that all of them agree.

use crate::analysis::ExactRisk;
use crate::diagnostic::Span;
use crate::faults::{Fault, FaultModel, FaultSet, Mission, Onset, Schedule};
use crate::model::Number;
use crate::text::printable;

pub const SECONDS_PER_HOUR: f64 = 3600.0;

/// The user's text on one line, with no character that XML forbids or that reorders a line.
pub fn plain(text: &str) -> String {
    let line = text.replace(['\n', '\t'], " ");
    printable(&line).replace('\u{fffe}', "\\u{fffe}").replace('\u{ffff}', "\\u{ffff}")
}

/// A figure of the certificate, with as many digits as the terminal shows.
pub fn figure(value: f64) -> String {
    if value == 0.0 || value == 1.0 { value.to_string() } else { format!("{value:.4e}") }
}

/// The chain's one figure, or the range that an adversary leaves.
pub fn exact(risk: &ExactRisk) -> String {
    risk.probability.map_or_else(|| format!("{} to {}", figure(risk.min), figure(risk.max)), figure)
}

/// Three significant digits, with an exponent only where it is shorter.
pub fn rough(value: f64) -> String {
    let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    match rounded.abs() {
        f64::INFINITY => "∞".into(),
        0.0 | 0.01..1e5 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

/// A share. One that is neither none nor all never rounds to either.
pub fn percent(share: f64) -> String {
    match share * 100.0 {
        0.0 => "0%".into(),
        ..0.1 => "<0.1%".into(),
        99.9..99.999_999_999 => ">99.9%".into(),
        percent => format!("{percent:.1}%"),
    }
}

/// "1 fault", "2 faults".
pub fn count(number: usize, noun: &str) -> String {
    match (number, noun.strip_suffix('y')) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{number} {stem}ies"),
        _ => format!("{number} {noun}s"),
    }
}

/// "a, b, c and 4 more".
pub fn some_of(names: &[String], most: usize) -> String {
    match names.split_at_checked(most) {
        Some((shown, rest)) if !rest.is_empty() => {
            format!("{} and {} more", shown.join(", "), rest.len())
        }
        _ => names.join(", "),
    }
}

/// At most `most` characters, the last of which shows that there were more.
pub fn clipped(text: &str, most: usize) -> String {
    let text = plain(text);
    match text.chars().count() > most {
        true => text.chars().take(most - 1).chain(['…']).collect(),
        false => text,
    }
}

/// "{F1, F2}".
pub fn set(model: &FaultModel, faults: &FaultSet) -> String {
    format!("{{{}}}", model.names(faults).join(", "))
}

pub fn hours(seconds: &Number) -> f64 {
    seconds.to_f64().value() / SECONDS_PER_HOUR
}

pub fn mission(schedule: &Schedule) -> Option<String> {
    Some(match schedule.mission.as_ref()? {
        Mission::Ticks(ticks) => count(*ticks as usize, "tick"),
        Mission::Seconds(seconds) if hours(seconds) < 0.5 => {
            format!("{} s", seconds.to_f64().value())
        }
        Mission::Seconds(seconds) => format!("{} h", (hours(seconds) * 1e4).round() / 1e4),
    })
}

pub fn onset(onset: Option<Onset>) -> String {
    match onset {
        Some(Onset::Rate(rate)) => format!("{}/h", rough(rate * SECONDS_PER_HOUR)),
        Some(Onset::Probability(chance)) => format!("{} per tick", rough(chance)),
        None => "not given".into(),
    }
}

/// What a fault does: "a.x: stuck at 0".
pub fn effects(fault: &Fault) -> String {
    let effects = fault.effects.iter().map(|e| format!("{}: {}", e.target, e.summary));
    effects.collect::<Vec<_>>().join("; ")
}

/// The fault file's description, or else what the fault does.
pub fn description(fault: &Fault) -> String {
    let given = fault.description.clone().filter(|text| !text.trim().is_empty());
    given.unwrap_or_else(|| effects(fault))
}

/// A piece of the design on one line.
pub fn quotation(span: &Span) -> String {
    clipped(&span.text().split_whitespace().collect::<Vec<_>>().join(" "), 400)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_share_does_not_read_as_none() {
        let shown = [0.0, 1e-9, 0.25, 0.99999, 1.0].map(percent);
        assert_eq!(shown, ["0%", "<0.1%", "25.0%", ">99.9%", "100.0%"]);
    }

    #[test]
    fn rough_numbers_keep_three_digits() {
        let shown = [0.0, 1.0 / 720.0, 0.5, 721.3, 1e6, f64::INFINITY].map(rough);
        assert_eq!(shown, ["0", "1.39e-3", "0.5", "721", "1e6", "∞"]);
    }
}
