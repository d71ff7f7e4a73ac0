//! Results as documents for people and for other tools.
//!
//! Nothing here decides anything: every class, verdict and certified figure is read from the
//! [`Analysis`]. No document lets an unknown pass for a proof.

mod ci;
mod comparison;
mod fmea;
mod hazard;
mod html;
mod importance;
pub mod json;
mod reference;
mod summary;
pub mod terminal;
mod tree;
pub mod words;
pub mod xml;

pub use hazard::Hazard;
pub use importance::{Sensitivity, chance};
pub use summary::caveat;
pub use tree::Event;

use crate::analysis::Analysis;
use crate::certificate::Changes;
use crate::diagnostic::{Diagnostic, Result};
use crate::export::open_psa::open_psa;
use crate::faults::FaultModel;
use crate::interface::InterfaceFile;

/// All that the certification pack is made from.
pub struct Pack<'a> {
    pub model: &'a FaultModel,
    pub analysis: &'a Analysis,
    pub interfaces: &'a [InterfaceFile],
    /// The text of `certificate.json`.
    pub certificate: &'a str,
    pub changes: Option<&'a Changes>,
}

/// What the documents share, so that they cannot disagree.
struct Contents<'a> {
    pack: &'a Pack<'a>,
    hazards: Vec<Hazard<'a>>,
    summary: summary::Summary,
    fmea: Vec<fmea::Row>,
    comparison: Option<comparison::Comparison>,
    reference: reference::Reference,
}

/// Relative paths, each with its content.
type Files = Vec<(String, Vec<u8>)>;

impl Pack<'_> {
    /// Each file's path within the output folder, and its content.
    pub fn files(&self) -> Result<Files> {
        self.render().map_err(|cause| {
            Diagnostic::new(format!("cannot make the report: {cause:#}"))
                .hint("this is a fault in siv; please report it")
        })
    }

    fn render(&self) -> Result<Files, Box<dyn std::error::Error>> {
        let Pack { model, analysis, .. } = *self;
        let hazards = Hazard::all(model, analysis);
        let contents = Contents {
            pack: self,
            summary: summary::Summary::new(model, analysis, &hazards),
            fmea: fmea::rows(model, &hazards),
            comparison: self.changes.map(comparison::Comparison::new),
            reference: reference::Reference::to(self.certificate)?,
            hazards,
        };
        let table = fmea::Table::new(&contents.fmea, &contents.hazards);
        let renderer = html::Renderer::new(&contents)?;
        let mut files = vec![
            ("report.html".into(), renderer.report()?.into()),
            ("summary.md".into(), ci::markdown(&contents).into()),
            ("junit.xml".into(), ci::junit(contents.system(), &contents.summary).into()),
            ("fmea.csv".into(), table.csv()?),
            ("fmea.xlsx".into(), table.xlsx(&contents.reference)?),
            ("fault-trees/open-psa.xml".into(), open_psa(model, &contents.hazards).into()),
        ];
        for hazard in &contents.hazards {
            files.push((format!("fault-trees/{}.svg", hazard.id), renderer.tree(hazard)?.into()));
        }
        Ok(files)
    }
}

impl Contents<'_> {
    fn system(&self) -> &str {
        &self.pack.model.circuit.main().node.name
    }
}
