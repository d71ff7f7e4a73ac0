//! The results as text for a person at a terminal.

mod runs;

use crate::analysis::{Analysis, ExactRisk, Risk, trusted};
use crate::evidence::{Class, Finding, Method};
use crate::explain::{self, Containers, Tracer};
use crate::faults::{FaultModel, FaultSet};
use crate::model::{ClaimKind, Map};
use crate::text::printable;

/// Longer lists are cut, since the JSON and the HTML report hold them whole.
const LISTED: usize = 12;
/// The runs that are shown step by step.
const DETAILED: usize = 3;

pub fn render(model: &FaultModel, analysis: &Analysis) -> String {
    let mut page = Page { model, analysis, text: String::new() };
    page.heading();
    let (plain, rest): (Vec<&Finding>, Vec<&Finding>) =
        analysis.findings.iter().partition(|f| !f.classified && f.verdict() == Some(true));
    for (index, finding) in rest.iter().enumerate() {
        page.finding(finding, index < LISTED);
    }
    if !plain.is_empty() {
        page.line(0, "");
        page.list(
            0,
            plain.iter().map(|finding| format!("{}: {}", finding.property.name, verdict(finding))),
        );
    }
    if !model.measures.is_empty() {
        page.line(0, "");
        page.line(
            0,
            format!(
                "`siv risk` computes the fault file's {}.",
                plural(model.measures.len(), "measure")
            ),
        );
    }
    page.requirements();
    page.trust();
    page.text
}

fn verdict(finding: &Finding) -> String {
    match (finding.property.kind, finding.counterexample(), finding.nominal()) {
        (ClaimKind::Reachable, Some(run), _) => {
            format!("valid: reached in step {}", run.steps.len() - 1)
        }
        (ClaimKind::Reachable, _, Class::Tolerated(_)) => "INVALID: unreachable".into(),
        (_, Some(run), _) => format!("INVALID: false in step {}", run.steps.len() - 1),
        (_, _, Class::Unknown(reason)) => format!("UNKNOWN: {reason}"),
        _ => "valid".into(),
    }
}

fn plural(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

struct Page<'a> {
    model: &'a FaultModel,
    analysis: &'a Analysis,
    text: String,
}

impl Page<'_> {
    fn line(&mut self, depth: usize, line: impl AsRef<str>) {
        let line = format!("{}{}", "  ".repeat(depth), printable(line.as_ref()));
        self.text.extend([line.trim_end(), "\n"]);
    }

    fn list(&mut self, depth: usize, lines: impl ExactSizeIterator<Item = String>) {
        let count = lines.len();
        lines.take(LISTED).for_each(|line| self.line(depth, line));
        if count > LISTED {
            self.line(depth, format!("and {} more", count - LISTED));
        }
    }

    fn set(&self, set: &FaultSet) -> String {
        super::words::set(self.model, set)
    }

    fn heading(&mut self) {
        let (node, faults) = (&self.model.circuit.main().node.name, self.model.faults.len());
        let order =
            self.analysis.order.map_or("of any size".into(), |order| format!("of up to {order}"));
        let scope = if faults == 0 {
            "no faults".into()
        } else {
            format!("{}, in sets {order}", plural(faults, "fault"))
        };
        self.line(0, format!("Node {node}, with {scope}"));
        if self.analysis.findings.is_empty() {
            self.line(1, "It has no property to prove. Add one with `--%PROPERTY name;`");
        }
    }

    fn finding(&mut self, finding: &Finding, detailed: bool) {
        let with_faults = finding.classified && !self.model.faults.is_empty();
        if detailed {
            self.line(0, "");
        }
        self.line(
            0,
            format!(
                "{}{}: {}",
                finding.property.name,
                if with_faults { ", without faults" } else { "" },
                verdict(finding)
            ),
        );
        match (finding.counterexample(), finding.nominal()) {
            (Some(run), nominal) if detailed => {
                if let Class::Unknown(reason) = nominal {
                    self.line(1, format!("Note that {reason}."));
                }
                self.table(1, finding, run, &[]);
            }
            (None, Class::Unknown(reason)) if detailed => {
                self.line(1, format!("Try: {}", explain::advice(reason)))
            }
            _ => {}
        }
        if with_faults && finding.counterexample().is_none() {
            self.classes(finding);
        }
        if let Some(risk) = self.analysis.risks.get(&finding.property.name) {
            self.risk(risk);
        }
    }

    fn classes(&mut self, finding: &Finding) {
        let sets = self.model.all_faults().singles_and_pairs(self.analysis.order);
        let classes: Vec<Class<'_>> = sets.iter().map(|set| finding.class(set)).collect();
        let count = |name: &str| classes.iter().filter(|class| class.name() == name).count();
        let composed = sets
            .iter()
            .zip(&classes)
            .filter(|(set, class)| class.method(set) == Some(Method::Compositional))
            .count();
        let how = match composed {
            0 => String::new(),
            n if n == count("tolerated") => " (proved compositionally)".into(),
            n => format!(" ({n} proved compositionally)"),
        };
        self.line(
            1,
            format!(
                "{}: {} tolerated{how}, {} non-tolerated, {} unknown",
                plural(sets.len(), "set"),
                count("tolerated"),
                count("non-tolerated"),
                count("unknown")
            ),
        );
        if !self.model.exposed.is_empty() {
            self.line(
                1,
                "Each tolerated set rests on an assumption that a fault can reach: see the end.",
            );
        }
        self.cut_sets(finding);

        let containers = Containers::new(self.model, finding);
        let singles = sets
            .iter()
            .zip(&classes)
            .filter(|(set, class)| set.len() == 1 && matches!(class, Class::Tolerated(_)));
        let singles: Vec<&FaultSet> = singles.map(|(set, _)| set).collect();
        let model = self.model;
        let tolerated = |set: &&FaultSet| {
            let stop = |stop: explain::Containment| {
                let instance = model.circuit.instance(stop.instance);
                let assuming = if stop.assume == "true" {
                    String::new()
                } else {
                    format!(", assuming {}", stop.assume)
                };
                format!("{} ({}){assuming}", instance.label, instance.node.name)
            };
            let stops: Vec<String> = containers.containment(set).into_iter().map(stop).collect();
            let contained = if stops.is_empty() {
                String::new()
            } else {
                format!(" is contained by {}", stops.join("; "))
            };
            format!("{}{contained}", model.names(set).join(", "))
        };
        if !singles.is_empty() {
            self.line(1, "Tolerated alone:");
            self.list(2, singles.iter().map(tolerated));
        }

        let mut unknown: Map<&str, Vec<String>> = Map::default();
        for (set, class) in sets.iter().zip(&classes) {
            if let Class::Unknown(reason) = class {
                unknown.entry(reason).or_default().push(self.set(set));
            }
        }
        for (reason, sets) in unknown {
            let more = if sets.len() > LISTED {
                format!(" and {} more", sets.len() - LISTED)
            } else {
                String::new()
            };
            self.line(1, format!("Unknown, because {reason}:"));
            self.line(2, format!("{}{more}", sets[..sets.len().min(LISTED)].join(" ")));
            self.line(2, format!("Try: {}", explain::advice(reason)));
        }
        for open in finding
            .open
            .iter()
            .filter(|open| matches!(finding.class(&open.faults), Class::Unknown(_)))
            .take(DETAILED)
        {
            if let Some(run) = &open.abstract_run {
                self.line(1, format!("The abstract run of {}:", self.set(&open.faults)));
                self.table(2, finding, run, &[]);
            }
        }
    }

    fn cut_sets(&mut self, finding: &Finding) {
        const RUNS: usize = 40;
        let complete = finding.is_complete(self.model.faults.len(), self.analysis.order);
        let extent = match (complete, self.analysis.order) {
            (false, _) => "some may be missing".into(),
            (true, None) => "complete".into(),
            (true, Some(order)) => format!("complete up to {}", plural(order, "fault")),
        };
        let none = if finding.witnesses.is_empty() { " none" } else { "" };
        self.line(1, format!("Minimal cut sets ({extent}):{none}"));
        let tracer = Tracer::new(self.model, finding);
        for (index, witness) in finding.witnesses.iter().take(RUNS).enumerate() {
            let begins = |id| {
                format!(
                    "{} from step {}",
                    self.model.fault(id).name,
                    witness.onset(self.model, id).unwrap_or(0)
                )
            };
            let begins: Vec<String> = witness.faults.iter().map(begins).collect();
            let doubt =
                if finding.is_minimal(&witness.faults) { "" } else { " (not known to be minimal)" };
            let last = witness.trace.steps.len() - 1;
            self.line(
                2,
                format!(
                    "{}{doubt}: false in step {last}, with {}",
                    self.set(&witness.faults),
                    begins.join(" and ")
                ),
            );
            self.sequence(finding, witness);
            if index < DETAILED {
                self.table(3, finding, &witness.trace, &tracer.propagation(witness));
            }
        }
        if finding.witnesses.len() > RUNS {
            self.line(2, format!("and {} more", finding.witnesses.len() - RUNS));
        }
    }

    fn risk(&mut self, risk: &Risk) {
        let Some(mission) = super::words::mission(&self.model.schedule) else {
            return self.line(
                1,
                "No risk figure: give the faults rates, and set `mission` under [system].",
            );
        };
        self.line(1, format!("Risk over {mission}:"));
        self.line(
            2,
            match &risk.upper_bound {
                Ok(bound) => format!(
                    "upper bound  {bound:.4e}{}",
                    if risk.repair_credited { ", with credit for repair" } else { "" }
                ),
                Err(why) => format!("no upper bound: {why}"),
            },
        );
        self.line(
            2,
            match &risk.exact {
                Ok(exact) => {
                    format!("exact chain  {} ({})", figure(exact), plural(exact.states, "state"))
                }
                Err(why) => format!("no exact figure: {why}"),
            },
        );
        if let Some(hours) = risk.exact.as_ref().ok().and_then(|exact| exact.mttf_hours) {
            self.line(
                2,
                format!(
                    "mean time to the hazard  {}",
                    if hours.is_finite() { format!("{hours:.4e} h") } else { "infinite".into() }
                ),
            );
        }
        let rows: Vec<String> = risk
            .by_set
            .iter()
            .map(|(set, exact)| format!("with only {}  {}", self.set(set), figure(exact)))
            .collect();
        self.list(3, rows.into_iter());
    }

    fn requirements(&mut self) {
        let judgements = self.analysis.judgements(self.model);
        if !judgements.is_empty() {
            self.line(0, "");
            self.line(0, "Requirements:");
        }
        for judgement in judgements {
            let state =
                judgement.met.map_or("UNDECIDED", |met| if met { "met" } else { "NOT MET" });
            self.line(
                1,
                format!(
                    "{}, {}: {state}, as {}",
                    judgement.property, judgement.demand, judgement.because
                ),
            );
        }
    }

    fn trust(&mut self) {
        let mut trusted = trusted(self.model);
        if trusted.is_empty() {
            return;
        }
        trusted.sort_by_key(|item| item.exposed_to.is_empty());
        self.line(0, "");
        self.line(0, "Taken on trust:");
        let describe = |item: &crate::analysis::Trusted| {
            let exposed = if item.exposed_to.is_empty() {
                String::new()
            } else {
                format!(", although {} can reach it", self.set(&item.exposed_to))
            };
            format!("{}  {} ({}{exposed})", item.span, item.name, item.nature)
        };
        self.list(1, trusted.iter().map(describe).collect::<Vec<_>>().into_iter());
    }
}

fn figure(exact: &ExactRisk) -> String {
    exact
        .probability
        .map_or(format!("{:.4e} to {:.4e}, as the adversary chooses", exact.min, exact.max), |p| {
            format!("{p:.4e}")
        })
}
