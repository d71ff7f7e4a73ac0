//! A fault file, checked as far as it can be without the design.

use std::sync::Arc;

use super::document::{Item, Table};
use super::mode::Mode;
use super::quantity::Parameters;
use super::{Mission, Requirement, Schedule, Timing, channels, common_cause, settings, sheet};
use crate::diagnostic::{Diagnostic, Result, Source, Span};
use crate::model::Map;

const VERSION: usize = 1;
const MAX_FAULTS: usize = 10_000;

pub const FILE_KEYS: &[&str] = &[
    "version",
    "system",
    "parameters",
    "presets",
    "requirement",
    "fault",
    "channels",
    "common_cause",
    "input",
    "event",
    "measure",
];
pub const SYSTEM_KEYS: &[&str] = &["main", "tick", "timing", "mission", "environment"];
pub const REQUIREMENT_KEYS: &[&str] = &["property", "severity", "tolerate", "max_probability"];

const TIMINGS: &[(&str, Timing)] =
    &[("exponential", Timing::Exponential), ("periodic", Timing::Periodic)];

#[derive(Clone, Debug)]
pub struct FaultFile {
    /// The document after its presets and settings. What names a signal is read from it later.
    pub(super) root: Table,
    pub(super) parameters: Parameters,
    pub(super) schedule: Schedule,
    pub(super) requirements: Vec<Requirement>,
    pub(super) modes: Vec<Mode>,
    pub(super) environment: Vec<Item>,
    main: Option<(String, Span)>,
}

impl FaultFile {
    /// `settings` are the `--set`s that [`FaultFile::takes`] claims.
    pub fn read(
        source: Arc<Source>,
        settings: &[(String, String)],
        mission: Option<&str>,
    ) -> Result<FaultFile> {
        let mut root =
            if sheet::is_sheet(&source) { sheet::parse(&source)? } else { Table::parse(&source)? };
        check_version(&root)?;
        root.allow(&[FILE_KEYS])?;
        settings::apply(&mut root, settings)?;
        let parameters = Parameters::define(settings::section(&mut root, "parameters")?)?;

        let mut system = settings::section(&mut root, "system")?.clone();
        system.allow(&[SYSTEM_KEYS])?;
        if let Some(text) = mission {
            let span = Source::new("--mission", text).span(0..text.len());
            let item = Item::untyped("mission", span.clone(), text, span);
            system.insert(item);
        }
        let requirements = root.tables("requirement")?.into_iter();
        Ok(FaultFile {
            schedule: schedule(&system, &parameters)?,
            requirements: requirements
                .map(|r| requirement(r, &parameters))
                .collect::<Result<_>>()?,
            modes: modes(&root, &parameters)?,
            environment: system.optional("environment", Item::list)?.unwrap_or_default().to_vec(),
            main: system.optional("main", |item| Ok((item.string()?, item.span.clone())))?,
            parameters,
            root,
        })
    }

    /// Whether a `--set` of this name is for the fault file, and not for a constant of the design.
    pub fn takes(source: &Arc<Source>, name: &str) -> bool {
        let declares =
            |root: Table| Some(root.get("parameters")?.table().ok()?.get(name).is_some());
        name.contains('.') || Table::parse(source).ok().and_then(declares) == Some(true)
    }

    /// `[system] main`.
    pub fn main(&self) -> Option<(&str, &Span)> {
        self.main.as_ref().map(|(name, span)| (name.as_str(), span))
    }
}

/// Refuses the second of two equal names.
pub fn distinct<'a>(what: &str, names: impl Iterator<Item = (&'a str, &'a Span)>) -> Result<()> {
    let mut seen = Map::default();
    for (name, span) in names {
        if let Some(first) = seen.insert(name, span) {
            return Err(Diagnostic::at(span, format!("there are two {what} `{name}`"))
                .hint(format!("the other is at {first}; change or remove one")));
        }
    }
    Ok(())
}

fn check_version(root: &Table) -> Result<()> {
    match root.get("version") {
        Some(item) if Parameters::default().count(item, VERSION, VERSION).is_err() => Err(item
            .error("is unsupported")
            .hint(format!("this release reads fault files of version {VERSION}"))),
        _ => Ok(()),
    }
}

fn modes(root: &Table, parameters: &Parameters) -> Result<Vec<Mode>> {
    let mut entries = Vec::new();
    for table in root.tables("fault")? {
        entries.push((table.span.range.start, vec![Mode::read(table, parameters)?]));
    }
    for table in root.tables("channels")? {
        entries.push((table.span.range.start, channels::expand(table, parameters)?));
    }
    // Faults on one target apply in the order of the file, whichever list they are in.
    entries.sort_by_key(|&(place, _)| place);
    let mut modes: Vec<Mode> = entries.into_iter().flat_map(|(_, modes)| modes).collect();
    common_cause::expand(&root.tables("common_cause")?, &mut modes, parameters)?;
    if let Some(mode) = modes.get(MAX_FAULTS) {
        return Err(Diagnostic::at(&mode.span, format!("there are more than {MAX_FAULTS} faults"))
            .hint("merge faults that have the same effect, and add their rates"));
    }
    distinct("faults called", modes.iter().map(|mode| (mode.name.as_str(), &mode.span)))?;
    Ok(modes)
}

fn schedule(system: &Table, parameters: &Parameters) -> Result<Schedule> {
    let schedule = Schedule {
        period: system.optional("tick", |item| parameters.period(item))?,
        timing: system.optional("timing", |item| item.choice(TIMINGS))?.unwrap_or_default(),
        mission: system.optional("mission", |item| mission(item, parameters))?,
    };
    let is_empty =
        schedule.timing == Timing::Periodic && schedule.mission == Some(Mission::Ticks(0));
    match system.get("mission").filter(|_| is_empty) {
        Some(item) => Err(item.error("holds no step").hint("\"1 tick\" is step 0 alone")),
        None => Ok(schedule),
    }
}

fn mission(item: &Item, parameters: &Parameters) -> Result<Mission> {
    let text = item.text().unwrap_or_default().trim_end();
    let lower = text.to_ascii_lowercase();
    match ["ticks", "tick", "steps", "step"].iter().find_map(|unit| lower.strip_suffix(unit)) {
        Some(count) => {
            let span = || item.span.clone();
            let count = Item::untyped(&item.key, span(), &text[..count.len()], span());
            Ok(Mission::Ticks(parameters.count(&count, 0, usize::MAX)? as u64))
        }
        None => parameters.time(item).map(Mission::Seconds),
    }
}

fn requirement(table: &Table, parameters: &Parameters) -> Result<Requirement> {
    table.allow(&[REQUIREMENT_KEYS])?;
    let property = table.require("property", "\"ok\"")?;
    Ok(Requirement {
        property: property.string()?,
        severity: table.optional("severity", Item::string)?,
        tolerate: table.optional("tolerate", |item| parameters.count(item, 0, MAX_FAULTS))?,
        max_probability: table.optional("max_probability", |item| parameters.probability(item))?,
        span: property.span.clone(),
    })
}
