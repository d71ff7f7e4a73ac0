//! The values of `--sweep`, and the grid that several of them make.

use crate::cli::inputs::{Inputs, assignment};
use crate::diagnostic::{Diagnostic, Result};
use crate::model::Set;

const MAX_POINTS: usize = 10_000;

#[derive(Clone, Debug)]
pub struct Sweep {
    name: String,
    pub values: Vec<String>,
}

impl Sweep {
    pub fn parse(text: &str) -> Result<Sweep, String> {
        let (name, values) = assignment(text)?;
        let values = match values.split_once("..") {
            Some((from, to)) => logarithmic(from, to)?,
            None => values.split(',').map(|value| value.trim().to_owned()).collect(),
        };
        if values.iter().any(String::is_empty) {
            return Err("a value is missing; write NAME=a,b,c or NAME=FROM..TO:COUNT".into());
        }
        Ok(Sweep { name, values })
    }
}

/// Every combination of values. The last sweep varies fastest.
pub fn grid(sweeps: &[Sweep]) -> Result<Vec<Vec<(String, String)>>> {
    let (mut points, mut names) = (vec![Vec::new()], Set::default());
    for Sweep { name, values } in sweeps {
        if !names.insert(name) {
            let problem = Diagnostic::new(format!("`{name}` is swept twice"));
            return Err(problem.hint("list all its values in one --sweep"));
        }
        if points.len() * values.len() > MAX_POINTS {
            let problem = Diagnostic::new(format!("the sweep has more than {MAX_POINTS} points"));
            return Err(problem.hint("take fewer values"));
        }
        let extended = |point: &Vec<_>, value: &String| {
            [point.clone(), vec![(name.clone(), value.clone())]].concat()
        };
        points =
            points.iter().flat_map(|point| values.iter().map(|v| extended(point, v))).collect();
    }
    Ok(points)
}

pub fn applied(inputs: &Inputs, settings: &[(String, String)]) -> Inputs {
    let mut inputs = inputs.clone();
    for (name, value) in settings {
        if name == "mission" || name == "system.mission" {
            inputs.mission = Some(value.clone());
        } else {
            inputs.set.retain(|(set, _)| set != name);
            inputs.set.push((name.clone(), value.clone()));
        }
    }
    inputs
}

/// A value as its leading number and the unit after it.
pub fn number_and_unit(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let numeric =
        text.find(|c: char| !c.is_ascii_digit() && !"+-.eE".contains(c)).unwrap_or(text.len());
    (1..=numeric.min(64))
        .rev()
        .find_map(|end| Some((text[..end].parse().ok()?, text[end..].trim())))
}

/// With no count, there is about one value for each power of ten.
fn logarithmic(from: &str, to: &str) -> Result<Vec<String>, String> {
    let (to, count) = to.split_once(':').map_or((to, None), |(to, count)| (to, Some(count)));
    let end =
        |text| number_and_unit(text).filter(|&(number, _)| number > 0.0 && number.is_finite());
    let ((from, first_unit), (to, unit)) =
        end(from).zip(end(to)).ok_or("a range needs two ends above 0, as in 1e-6/h..1e-3/h")?;
    if !first_unit.is_empty() && first_unit != unit {
        return Err("give both ends of a range in the same unit".into());
    }
    let (from, decades) = (from.log10(), to.log10() - from.log10());
    let count = match count.map(|count| count.trim().parse::<usize>()) {
        None => (decades.abs().round() as usize).max(1) + 1,
        Some(Ok(count @ 2..=MAX_POINTS)) => count,
        Some(_) => return Err(format!("the count of a range lies from 2 to {MAX_POINTS}")),
    };
    let value = |at: usize| {
        let exact = 10f64.powf(from + decades * at as f64 / (count - 1) as f64);
        let rounded: f64 = format!("{exact:.5e}").parse().unwrap_or(exact);
        let number = if (1e-3..1e9).contains(&rounded) {
            rounded.to_string()
        } else {
            format!("{rounded:e}")
        };
        let gap = if unit.starts_with(char::is_alphabetic) { " " } else { "" };
        format!("{number}{gap}{unit}")
    };
    Ok((0..count).map(value).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_is_logarithmic_and_keeps_its_unit() {
        let values = |text| Sweep::parse(text).map(|sweep| sweep.values.join(","));
        assert_eq!(values("r=1e-6/h..1e-4/h").unwrap(), "1e-6/h,1e-5/h,1e-4/h");
        assert_eq!(values("mission=1..100h:5").unwrap(), "1 h,3.16228 h,10 h,31.6228 h,100 h");
        assert_eq!(values("N=8..2:3").unwrap(), "8,4,2");
        for wrong in ["N", "N=", "N=1,,2", "N=0..1", "N=1h..2s", "N=1..9:1", "N=1..1e999"] {
            assert!(values(wrong).is_err(), "{wrong}");
        }
    }
}
