//! From the files that a user names to the models that are analysed.

use std::path::PathBuf;
use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Result, Source, Warning};
use crate::faults::{FaultFile, FaultModel};
use crate::lustre::Program;
use crate::model::{Circuit, Purpose, Set};

/// The files to read, and what overrides them.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub design: PathBuf,
    pub faults: Option<PathBuf>,
    pub main: Option<String>,
    pub mission: Option<String>,
    pub set: Vec<(String, String)>,
    /// Suppliers' safety interfaces.
    pub interfaces: Vec<PathBuf>,
}

pub struct Project {
    pub request: Request,
    pub program: Program,
    /// One for each main node. With a fault file there is exactly one.
    pub models: Vec<FaultModel>,
    pub warnings: Vec<Warning>,
}

impl Project {
    pub fn load(request: &Request) -> Result<Project> {
        let fault_file = request.faults.as_deref().map(Source::read).transpose()?;
        Project::from_sources(request, Source::read(&request.design)?, fault_file)
    }

    pub fn from_sources(
        request: &Request,
        design: Arc<Source>,
        fault_file: Option<Arc<Source>>,
    ) -> Result<Project> {
        let for_faults =
            |name: &str| fault_file.as_ref().is_some_and(|file| FaultFile::takes(file, name));
        let (settings, constants): (Vec<_>, Vec<_>) =
            request.set.iter().cloned().partition(|(name, _)| for_faults(name));
        let program = Program::read(design, &constants)?;
        let read = |source: &Arc<Source>| {
            FaultFile::read(Arc::clone(source), &settings, request.mission.as_deref())
        };
        let faults = fault_file.as_ref().map(read).transpose()?;

        let mut circuits = Vec::new();
        for name in main_nodes(&program, request, faults.as_ref())? {
            circuits.push(Circuit::flatten(&program.compile(&name)?));
        }
        circuits.iter().try_for_each(distinct_property_names)?;
        let mut models: Vec<FaultModel> = match &faults {
            None => circuits.into_iter().map(FaultModel::healthy).collect(),
            Some(faults) => {
                vec![faults.inject(only_main(circuits)?, &|node| program.compile(node))?]
            }
        };
        for path in &request.interfaces {
            let source = Source::read(path)?;
            models
                .iter_mut()
                .try_for_each(|model| crate::interface::supply(model, &program, &source))?;
        }
        let mut warnings = program.warnings();
        warnings.extend(models.iter().flat_map(|model| model.warnings.iter().cloned()));
        Ok(Project { request: request.clone(), program, models, warnings })
    }

    /// The model, where a command works on just one.
    pub fn model(&self) -> Result<&FaultModel> {
        match &self.models[..] {
            [model] => Ok(model),
            models => Err(several_mains(models.iter().map(|model| &model.circuit))),
        }
    }
}

fn main_nodes(
    program: &Program,
    request: &Request,
    faults: Option<&FaultFile>,
) -> Result<Vec<String>> {
    let (name, span) = match (&request.main, faults.and_then(FaultFile::main)) {
        (Some(name), _) => (name.as_str(), None),
        (None, Some((name, span))) => (name, Some(span.clone())),
        (None, None) => return Ok(program.default_mains()),
    };
    let known = program.node_names();
    if known.iter().any(|node| node == name) {
        return Ok(vec![name.to_owned()]);
    }
    Err(Diagnostic { span, ..Diagnostic::new(format!("the design has no node `{name}`")) }
        .suggest(name, known))
}

/// Of several candidates, faults go into the one that has properties.
fn only_main(mut circuits: Vec<Circuit>) -> Result<Circuit> {
    let has_properties = |circuit: &Circuit| circuit.conditions(Purpose::Prove).next().is_some();
    let declares = |circuit: &Circuit| crate::analysis::own_properties(circuit).next().is_some();
    for test in [has_properties, declares] {
        if circuits.iter().any(test) {
            circuits.retain(test);
        }
    }
    if circuits.len() == 1 { Ok(circuits.remove(0)) } else { Err(several_mains(circuits.iter())) }
}

fn several_mains<'a>(circuits: impl Iterator<Item = &'a Circuit>) -> Diagnostic {
    let nodes: Vec<_> = circuits.map(|circuit| &circuit.main().node).collect();
    let Some(last) = nodes.last() else {
        return Diagnostic::new("the design has no main node").hint("name one with --main");
    };
    let names: Vec<&str> = nodes.iter().map(|node| node.name.as_str()).collect();
    Diagnostic::at(
        &last.span,
        format!("this needs one main node, and the design has several: {}", names.join(", ")),
    )
    .hint("choose one with --main, with `--%MAIN;` in its body, or with `main` under [system]")
}

/// Results are filed by name, so two properties with one name would share a verdict.
fn distinct_property_names(circuit: &Circuit) -> Result<()> {
    let mut names = Set::default();
    match circuit.conditions(Purpose::Prove).find(|property| !names.insert(&property.name)) {
        None => Ok(()),
        Some(twin) => {
            Err(Diagnostic::at(&twin.span, format!("two properties are called `{}`", twin.name))
                .hint("give one another name, as in `--%PROPERTY \"name\" ...;`"))
        }
    }
}
