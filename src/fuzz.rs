//! Each reader as a function of bytes, for the fuzzers under `fuzz/` and the mutation test.
//!
//! A function says whether the bytes were accepted. It must never panic or hang, whatever they are,
//! and neither may the showing of its error.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use crate::budget::Budget;
use crate::certificate::Certificate;
use crate::certificate::check::Case;
use crate::certificate::trace::TraceFile;
use crate::diagnostic::{Diagnostic, Result, Source};
use crate::faults::{FaultModel, Region};
use crate::model::Trace;
use crate::project::{Project, Request};
use crate::simulation::{Recording, Scenario, Selection, render};
use crate::{export, interface, text, threads};

/// The design that the other files speak of.
pub const DESIGN: &str = "type Gear = enum { Low, High };
node Channel(x: int) returns (y: int); let y = x -> if x > pre y then x else pre y; tel
node Main(level: subrange [0, 3] of int; gear: Gear; gain: real) returns (a, b: int; ok: bool);
let a = Channel(level); b = Channel(level); ok = a <= 3 or b <= 3; --%PROPERTY ok; tel";

/// The faults that the other files speak of.
pub const FAULTS: &str = r#"system = { tick = "10 Hz", mission = "10 h" }
requirement = [{ property = "ok", tolerate = 1, max_probability = 0.5 }]
[[fault]]
name = "F1"
target = "a.x"
kind = "value"
min = 0
max = 5
rate = "1e-3/h"
repair = "1/day"
[[fault]]
name = "F2"
rate = "500 FIT"
effects = [{ target = "b.x", kind = "offset", by = 2 }, { target = "gain", kind = "frozen" }]
"#;

/// A design, which is also exported and simulated.
pub fn lustre(bytes: &[u8]) -> bool {
    accepts(|| {
        let project = Project::from_sources(&Request::default(), source("d.lus", bytes)?, None)?;
        project.warnings.iter().for_each(|warning| drop(warning.to_string()));
        project.models.iter().try_for_each(exercise)
    })
}

/// A fault file in TOML.
pub fn fault_file(bytes: &[u8]) -> bool {
    accepts(|| exercise(load(source("f.toml", bytes)?)?.model()?))
}

/// A fault list in CSV.
pub fn fault_list(bytes: &[u8]) -> bool {
    accepts(|| exercise(load(source("f.csv", bytes)?)?.model()?))
}

/// A certificate, up to its first call of a solver.
pub fn certificate(bytes: &[u8]) -> bool {
    accepts(|| {
        let (certificate, project) = (from_file(bytes, Certificate::read)?, fixture()?);
        let case = Case::open(&certificate, &project, &Budget::unlimited());
        case.map(drop).map_err(|_| Diagnostic::new("rejected"))
    })
}

/// A safety interface.
pub fn interface(bytes: &[u8]) -> bool {
    accepts(|| {
        let mut project = fixture()?;
        interface::supply(&mut project.models[0], &project.program, &source("i.toml", bytes)?)
    })
}

/// A saved trace, which is also replayed.
pub fn trace(bytes: &[u8]) -> bool {
    accepts(|| {
        let (file, project) = (from_file(bytes, TraceFile::read)?, fixture()?);
        replay(project.model()?, &file.trace(project.model()?)?)
    })
}

/// The simulator's table of inputs.
pub fn inputs(bytes: &[u8]) -> bool {
    accepts(|| {
        let project = fixture()?;
        let mut scenario = Scenario::new(project.model()?);
        scenario.read_sheet(&source("in.csv", bytes)?, &Recording::names(project.model()?))?;
        replay(project.model()?, &scenario.finish()?.0)
    })
}

fn accepts(read: impl FnOnce() -> Result<()> + Send) -> bool {
    threads::with_deep_stack(read).map_err(|error| error.to_string()).is_ok()
}

fn source(name: &str, bytes: &[u8]) -> Result<Arc<Source>> {
    Ok(Source::new(name, text::decode(bytes).map_err(Diagnostic::new)?))
}

fn from_file<T>(bytes: &[u8], read: fn(&Path) -> Result<T>) -> Result<T> {
    let mut file = tempfile::NamedTempFile::new().expect("a scratch file");
    file.write_all(bytes).expect("room for a scratch file");
    read(file.path())
}

fn load(faults: Arc<Source>) -> Result<Project> {
    Project::from_sources(&Request::default(), Source::new("d.lus", DESIGN), Some(faults))
}

fn fixture() -> Result<Project> {
    load(Source::new("f.toml", FAULTS))
}

fn exercise(model: &FaultModel) -> Result<()> {
    export::lustre::write(model, &Region::subsets_of(model.all_faults()));
    replay(model, &Trace { steps: vec![Default::default(); 2], ..Trace::default() })
}

fn replay(model: &FaultModel, trace: &Trace) -> Result<()> {
    let recording = Recording::new(model, trace, Selection::Everything)?;
    for render in [render::table, render::csv, render::vcd] {
        render(&recording);
    }
    Ok(())
}
