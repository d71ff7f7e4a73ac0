//! `report.html` and the fault trees as SVG.
//!
//! The modules here compute what is shown, and the templates lay it out. Every value that a
//! template prints is made plain and then escaped, so the user's text stays text.

mod architecture;
mod chart;
mod diagram;
mod figures;
mod gates;
mod layout;
mod matrix;
mod runs;
mod waveform;

use minijinja::syntax::SyntaxConfig;
use minijinja::value::Serde;
use minijinja::{
    AutoEscape, Environment, Error, UndefinedBehavior, Value, context, escape_formatter,
};

use self::architecture::Architecture;
use self::runs::Replays;
use super::words::{self, count};
use super::{Contents, Hazard, Pack};
use crate::certificate::trace;
use crate::faults::FaultModel;
use crate::lustre::expression;
use crate::model::{Condition, Term, display_name, post_order};

macro_rules! templates {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("templates/", $name)))),*] };
}

pub struct Renderer<'a> {
    templates: Environment<'static>,
    contents: &'a Contents<'a>,
}

impl<'a> Renderer<'a> {
    pub fn new(contents: &'a Contents) -> Result<Renderer<'a>, Error> {
        let mut templates = Environment::new();
        templates.set_syntax(SyntaxConfig::builder().lstrip_blocks(true).build()?);
        templates.set_undefined_behavior(UndefinedBehavior::Strict);
        templates.set_auto_escape_callback(|_| AutoEscape::Html);
        templates.set_formatter(|out, state, value| match value.as_str() {
            Some(text) if !value.is_safe() => {
                escape_formatter(out, state, &words::plain(text).into())
            }
            _ => escape_formatter(out, state, value),
        });
        templates.add_filter("figure", words::figure);
        templates.add_filter("rough", words::rough);
        templates.add_filter("percent", words::percent);
        // The built-in one escapes as it joins, which would take its result past the formatter.
        templates.add_filter("join", |items: Vec<Value>, separator: &str| {
            items.iter().map(Value::to_string).collect::<Vec<_>>().join(separator)
        });
        for (name, source) in templates![
            "report.html",
            "summary.html",
            "architecture.html",
            "sets.html",
            "risk.html",
            "tables.html",
            "macros.html",
            "gates.svg",
            "tree.svg"
        ] {
            templates.add_template(name, source)?;
        }
        Ok(Renderer { templates, contents })
    }

    pub fn report(&self) -> Result<String, Error> {
        let Contents { pack, hazards, summary, fmea, comparison, reference } = self.contents;
        let Pack { model, analysis, interfaces, .. } = **pack;
        let graph = Architecture::new(model, hazards);
        let replays = Replays::new(model, hazards, &graph, trace::paths(model, analysis));
        let section = |(index, hazard): (usize, &Hazard)| {
            let (finding, cut_sets) = (hazard.finding, replays.cut_sets(index, hazard));
            context! {
                name => hazard.name,
                id => hazard.id.as_str(),
                severity => hazard.severity,
                statement => statement(model, &finding.property),
                place => finding.property.span.to_string(),
                matrix => Serde(matrix::Matrix::new(model, hazard)),
                found => found(hazard),
                unlisted => finding.witnesses.len() - cut_sets.len(),
                cut_sets => Serde(cut_sets),
                incomplete => hazard.tree.undeveloped.is_some(),
                completeness => hazard.tree.completeness(),
                tree => Serde(gates::rows(model, hazard)),
                risk => Serde(figures::Figures::new(model, hazard)),
                chart => Serde(chart::Chart::new(model, hazard)),
                figures => Serde(hazard.sensitivity.as_ref().ok()),
            }
        };
        let warnings = analysis.warnings.iter().map(|warning| {
            let place = warning.diagnostic.span.as_ref().map(ToString::to_string);
            (warning.code, place.unwrap_or_default(), warning.diagnostic.message())
        });
        self.templates.get_template("report.html")?.render(context! {
            system => self.contents.system(),
            scope => self.scope(),
            mission => words::mission(&model.schedule),
            summary => Serde(summary),
            caveat => summary.caveat.as_deref(),
            changes => Serde(comparison),
            strips => Serde(diagram::strips(model, hazards, &graph)),
            hazards => Vec::from_iter(hazards.iter().enumerate().map(section)),
            fmea => Serde(fmea),
            interfaces => Serde(interfaces),
            warnings => Serde(Vec::from_iter(warnings)),
            reference => Serde(reference),
            style => include_str!("templates/report.css"),
            script => include_str!("templates/report.js"),
        })
    }

    /// A drawing that stands alone, and so says for itself how far it can be trusted.
    pub fn tree(&self, hazard: &Hazard) -> Result<String, Error> {
        let mut notes = vec![format!("The tree is {}.", hazard.tree.completeness())];
        if let (Ok(_), Some(mission)) =
            (&hazard.sensitivity, words::mission(&self.contents.pack.model.schedule))
        {
            notes.push(format!("Figures are probabilities of occurring within {mission}, with no credit for repair."));
        }
        if self.contents.summary.caveat.is_some() {
            notes.push("It rests on an assumption that a fault can reach: see report.html.".into());
        }
        let rows = Serde(gates::rows(self.contents.pack.model, hazard));
        self.templates
            .get_template("tree.svg")?
            .render(context! { name => hazard.name, notes, rows })
    }

    /// What was analysed, in a few phrases.
    fn scope(&self) -> Vec<String> {
        let Pack { model, analysis, .. } = self.contents.pack;
        let order = match analysis.order {
            Some(order) => format!("sets of up to {}", count(order, "fault")),
            None => "sets of any size".into(),
        };
        let components = count(model.circuit.main().children.len(), "component");
        let sizes = [components, count(model.faults.len(), "fault"), order];
        self.contents.reference.inputs.iter().cloned().chain(sizes).collect()
    }
}

/// "3 minimal cut sets: 1 with 1 fault, 2 with 2 faults".
fn found(hazard: &Hazard) -> String {
    let sizes: Vec<usize> = hazard.finding.cut_sets().map(|run| run.faults.len()).collect();
    let parts = sizes
        .chunk_by(|a, b| a == b)
        .map(|same| format!("{} with {}", same.len(), count(same[0], "fault")));
    let mut text = match sizes[..] {
        [] => "No minimal cut set was found".into(),
        [size, .., last] if size == last => {
            format!("{}, each with {}", count(sizes.len(), "minimal cut set"), count(size, "fault"))
        }
        [0] => "The property fails without any fault".into(),
        [size] => format!("1 minimal cut set, with {}", count(size, "fault")),
        _ => format!(
            "{}: {}",
            count(sizes.len(), "minimal cut set"),
            Vec::from_iter(parts).join(", ")
        ),
    };
    match hazard.finding.witnesses.len() - sizes.len() {
        0 => {}
        others => {
            text += &format!("; {} not known to be minimal", count(others, "non-tolerated set"))
        }
    }
    text
}

/// The property in Lustre. Where it only names a variable, that variable's equation says more, if
/// it is short and reads only signals that the design names.
fn statement(model: &FaultModel, property: &Condition) -> String {
    let is_legible = |definition: &&Term| {
        let terms = post_order([**definition]);
        terms.len() <= 40
            && !terms.iter().any(|term| term.var_name().is_some_and(|name| name.contains('#')))
    };
    match model.circuit.wires.get(&property.term).filter(is_legible) {
        Some(&definition) => {
            let equation =
                format!("{} = {}", display_name(property.term), expression(definition, &|_| None));
            words::clipped(&equation, 400)
        }
        None => words::quotation(&property.span),
    }
}
