//! `siv init` writes a fault file to start from.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use super::inputs::assignment;
use super::{Exit, output};
use crate::budget::Budget;
use crate::diagnostic::{Diagnostic, Result, Source};
use crate::faults::starter;
use crate::project::{Project, Request};
use crate::text::printable;

#[derive(clap::Args)]
pub struct Args {
    /// The Lustre design
    design: PathBuf,
    /// The main node
    #[arg(long, value_name = "NODE")]
    main: Option<String>,
    /// Overrides a constant, as in N=16
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// Write to this new file, and not to standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub(super) fn run(args: &Args, _: &Budget) -> Result<Exit> {
    let request = Request { main: args.main.clone(), set: args.set.clone(), ..Request::default() };
    // With an empty fault file, the main node is the one that `verify` would choose.
    let no_faults = Source::new("faults.toml", "");
    let project = Project::from_sources(&request, Source::read(&args.design)?, Some(no_faults))?;
    output::warn(&project.program.warnings());
    let text = starter(&project.model()?.circuit);
    let Some(path) = &args.out else { return output::print(&text).map(|()| Exit::Holds) };
    File::create_new(path).and_then(|mut file| file.write_all(text.as_bytes())).map_err(
        |cause| {
            Diagnostic::new(format!("cannot write {}: {cause}", path.display()))
                .hint("name a new file, in a folder that you may write to")
        },
    )?;
    let (design, path) = (args.design.to_string_lossy(), path.to_string_lossy());
    let next = shell_words::join(["siv", "verify", &design, "--faults", &path]);
    output::note(printable(&format!("Next: {next}")));
    Ok(Exit::Holds)
}
