//! Gives out finished analyses: the pack on disk, the report on standard output, and the exit code.

use std::path::PathBuf;

use serde_json::json;

use super::inputs::Inputs;
use super::pack::Folder;
use super::{Exit, output};
use crate::analysis::{Analysis, all_hold};
use crate::certificate::{self, Certificate, Changes, FileNames, Provenance};
use crate::diagnostic::Result;
use crate::faults::FaultModel;
use crate::interface;
use crate::project::Project;
use crate::report::{Pack, Sensitivity, json, terminal};
use crate::text::printable;

pub struct Publisher<'a> {
    project: &'a Project,
    pub provenance: Provenance,
    out: Option<(PathBuf, Folder)>,
    json: bool,
}

impl<'a> Publisher<'a> {
    /// Takes the output folder now, so that no search is spent on results that cannot be written.
    pub fn new(
        project: &'a Project,
        inputs: &Inputs,
        out: Option<&PathBuf>,
        json: bool,
    ) -> Result<Self> {
        let open = |path: PathBuf| {
            project.model().and_then(|_| Folder::open(&path)).map(|folder| (path, folder))
        };
        Ok(Publisher {
            project,
            provenance: Provenance::of(&project.request),
            out: inputs.out(out).map(open).transpose()?,
            json,
        })
    }

    /// `analyses` holds one for each of the project's models.
    pub(super) fn publish(self, analyses: &[Analysis], changes: Option<&Changes>) -> Result<Exit> {
        let results: Vec<(&FaultModel, &Analysis)> =
            self.project.models.iter().zip(analyses).collect();
        let mut warnings = self.project.warnings.clone();
        warnings.extend(analyses.iter().flat_map(|analysis| analysis.warnings.iter().cloned()));
        output::warn(&warnings);

        // The results are printed even if the disk is full.
        let written = self
            .out
            .as_ref()
            .map(|(path, folder)| self.write(folder, results[0], changes).map(|()| path));
        if self.json {
            let mut document = json::Document::new(&results, &warnings);
            document.extra.extend(
                changes
                    .into_iter()
                    .flat_map(|c| [("reuse".into(), json!(c.reuse)), ("changes".into(), json!(c))]),
            );
            for &(model, analysis) in &results {
                for finding in analysis.findings.iter().filter(|finding| finding.classified) {
                    let figures = json!(Sensitivity::of(model, finding).ok());
                    document.add_to_risk(&finding.property.name, "sensitivity", figures);
                }
            }
            output::print_json(&document)?;
        } else {
            let mut parts: Vec<String> =
                results.iter().map(|(model, analysis)| terminal::render(model, analysis)).collect();
            parts.extend(changes.map(Changes::to_string));
            if let Some(Ok(path)) = &written {
                parts.push(format!(
                    "Wrote certificate.json and report.html to {}\n",
                    printable(&path.to_string_lossy())
                ));
            }
            output::print(&parts.join("\n"))?;
        }
        written.transpose()?;
        Ok(all_hold(results.iter().map(|(model, analysis)| analysis.outcome(model))).into())
    }

    fn write(
        &self,
        folder: &Folder,
        (model, analysis): (&FaultModel, &Analysis),
        changes: Option<&Changes>,
    ) -> Result<()> {
        let certificate = Certificate::new(self.provenance.clone(), model, analysis);
        let interfaces = interface::of_analysis(model, analysis);
        let mut names = FileNames::default();
        let mut files = certificate::trace::files(model, analysis);
        files.extend(interfaces.iter().map(|file| {
            (format!("interfaces/{}.toml", names.claim(file.name())), file.to_toml().into_bytes())
        }));
        let text = certificate.to_json();
        files.extend(
            Pack { model, analysis, interfaces: &interfaces, certificate: &text, changes }
                .files()?,
        );
        folder.write(&files, &certificate)
    }
}
