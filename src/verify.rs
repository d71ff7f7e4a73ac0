//! One whole analysis of a model: verdicts, classes, risk and warnings, within one budget.

mod assess;
mod nominal;
mod sanity;

use std::sync::atomic::AtomicUsize;
use std::time::Duration;

pub use assess::assess;
pub use sanity::dead_end;

use crate::analysis::{Analysis, Seed, subjects};
use crate::budget::Budget;
use crate::classify::{Context, Mode, Search, Shard};
use crate::compose::Library;
use crate::diagnostic::{Diagnostic, Result};
use crate::evidence::Finding;
use crate::faults::{FaultModel, FaultSet, Region};
use crate::model::{Condition, Map};
use crate::prove::{self, Technique};

#[derive(Clone, Debug)]
pub struct Settings {
    /// The largest set to analyse; `None` is all.
    pub order: Option<usize>,
    pub mode: Mode,
    pub shard: Shard,
    /// Whether to decide in which order the faults of a cut set have to begin.
    pub sequences: bool,
    pub without: Vec<Technique>,
    /// From a baseline, by property name.
    pub seeds: Map<String, Seed>,
}

impl Default for Settings {
    fn default() -> Self {
        let (mode, sequences, without, seeds) = Default::default();
        Settings { order: Some(2), mode, shard: Shard::WHOLE, sequences, without, seeds }
    }
}

/// Proof search need not end by itself, so it has a limit even where the user names none.
pub const DEFAULT_TIME: Duration = Duration::from_secs(600);

/// Roughly what one fault set costs in the certificate and the reports.
const WRITING_TIME: Duration = Duration::from_micros(30);

/// Refuses an analysis whose list of single faults and pairs would not fit in memory.
pub fn admit(model: &FaultModel, order: Option<usize>) -> Result<()> {
    const MOST_PAIRED: usize = 1500;
    match model.faults.get(MOST_PAIRED) {
        Some(fault) if order.is_none_or(|order| order > 1) => Err(Diagnostic::at(
            &fault.span,
            format!("pairs are analysed for at most {MOST_PAIRED} faults"),
        )
        .hint("use --order 1, or join faults that have the same effect")),
        _ => Ok(()),
    }
}

/// Told how many of how many stages are done, and what is under way.
pub type Progress<'a> = &'a (dyn Fn(usize, usize, &str) + Sync);

pub fn run(
    model: &FaultModel,
    settings: &Settings,
    budget: &Budget,
    progress: Progress<'_>,
) -> Analysis {
    let subjects = subjects(model);
    let of_kind = |wanted: bool| -> Vec<&Condition> {
        subjects
            .iter()
            .filter(|(_, classified)| *classified == wanted)
            .map(|&(property, _)| property)
            .collect()
    };
    let (classified, others) = (of_kind(true), of_kind(false));
    let stages = classified.len() + 3;
    let stage = AtomicUsize::new(0);
    let report = |step: usize, doing: &str| {
        progress(stage.fetch_add(step, std::sync::atomic::Ordering::Relaxed), stages, doing);
    };
    let found = |set: &FaultSet| report(0, &format!("found {{{}}}", model.names(set).join(", ")));
    let context = Context {
        model,
        mode: settings.mode,
        prover: prove::Options { without: settings.without.clone(), ..Default::default() },
        library: Library::default(),
        searches: AtomicUsize::new(0),
        found: &found,
    };

    report(1, "checking the assumptions and contracts");
    let (contracts, mut warnings) = sanity::contracts(&context, budget);
    warnings.extend(sanity::assumptions(model, budget));
    warnings.extend(sanity::undefined_values(&context, settings.order, budget));

    // Some time is kept for the risk, and for writing up each pair.
    let paired = if settings.order.is_none_or(|order| order > 1) { model.faults.len() } else { 0 };
    let pairs = classified.len() * paired * paired / 2;
    let budget = &budget.less(WRITING_TIME.mul_f64(pairs as f64));
    let searching = if classified.is_empty() { budget.clone() } else { budget.part(0.9) };
    report(1, "proving without faults");
    let nominal_share = searching.part(if classified.is_empty() { 1.0 } else { 0.4 });
    let mut findings = nominal::prove(&context, &others, &settings.seeds, &nominal_share);
    findings.extend(classify(&context, &classified, settings, &searching, &report));
    let place: Map<&String, usize> =
        subjects.iter().map(|(property, _)| &property.name).zip(0..).collect();
    findings.sort_by_key(|finding| place[&finding.property.name]);

    report(1, "computing the risk");
    warnings.extend(sanity::idle_faults(&context, &findings, budget));
    let risks = assess(model, &findings, budget);
    Analysis {
        order: settings.order,
        findings,
        risks,
        contracts,
        warnings,
        searches: context.searches.into_inner(),
    }
}

fn classify(
    context: &Context<'_>,
    properties: &[&Condition],
    settings: &Settings,
    budget: &Budget,
    report: &dyn Fn(usize, &str),
) -> Vec<Finding> {
    let faults = context.model.faults.len();
    let share = |parts: usize| budget.part(1.0 / parts as f64);
    let mut searches: Vec<(Search<'_>, Vec<Region>)> = Vec::new();
    for (turn, &property) in properties.iter().enumerate() {
        let mut search =
            Search::new(context, Finding::new(property.clone(), true), vec![property.name.clone()]);
        if let Some(seed) = settings.seeds.get(&property.name) {
            search.reuse(seed, settings.order, budget);
        }
        searches.push((search, settings.shard.regions(faults, settings.order, turn)));
    }
    // A hard property gets a second turn, with the time that the easy ones left.
    for is_first in [true, false] {
        let is_due = |(search, regions): &&mut (Search<'_>, Vec<Region>)| {
            is_first || search.finding().stopped.is_some() && properties.len() * regions.len() > 1
        };
        let due: Vec<_> = searches.iter_mut().filter(is_due).collect();
        let count = due.len();
        for (index, (search, regions)) in due.into_iter().enumerate() {
            report(
                usize::from(is_first),
                &format!("classifying the faults for {}", search.finding().property.name),
            );
            let time = share(count - index);
            for (done, region) in regions.iter().enumerate() {
                search.classify(region, &time.part(1.0 / (regions.len() - done) as f64));
            }
        }
    }
    let whole =
        Region { among: FaultSet::all(faults), at_most: settings.order, excluding: Vec::new() };
    let shortening = budget.share(0.3, Duration::from_millis(300));
    for (search, _) in &mut searches {
        search.shorten(&shortening);
    }
    let count = searches.len();
    for (index, (search, _)) in searches.iter_mut().enumerate() {
        if settings.shard == Shard::WHOLE {
            search.seek_repair_credit(
                &whole,
                &share(count - index).share(0.5, Duration::from_secs(20)),
            );
        }
        if settings.sequences {
            search.order_faults(&share(count - index));
        }
    }
    let finish = |(search, _): (Search<'_>, _)| {
        let mut finding = search.into_finding();
        if settings.shard != Shard::WHOLE {
            finding.stopped.get_or_insert_with(|| "it belongs to another share".into());
        }
        finding
    };
    searches.into_iter().map(finish).collect()
}
