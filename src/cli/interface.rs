//! `siv interface` generates one component's safety interface.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::inputs::{Inputs, Order};
use super::pack::Folder;
use super::{Exit, output};
use crate::budget::Budget;
use crate::certificate::FileNames;
use crate::diagnostic::{Diagnostic, Result};
use crate::interface;
use crate::text::printable;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    inputs: Inputs,
    /// The node, or one call of it
    #[arg(long, value_name = "NODE")]
    component: String,
    /// The largest fault set: 0, 1 or 2
    #[arg(long, value_name = "N", default_value = "2")]
    order: Order,
    /// The folder whose interfaces/ gets the file [default with --faults: siv-out/DESIGN]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print the interface as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: &Args, budget: &Budget) -> Result<Exit> {
    let project = args.inputs.load()?;
    output::warn(&project.warnings);
    let (file, decided) =
        interface::generate(project.model()?, &args.component, args.order.0, budget)?;
    if let Some(out) = args.inputs.out(args.out.as_ref()) {
        let folder = out.join("interfaces");
        let path = folder.join(format!("{}.toml", FileNames::default().claim(file.name())));
        let _lock = Folder::open(&out)?;
        write_whole(&folder, &path, &file.to_toml()).map_err(|cause| {
            Diagnostic::new(format!("cannot write {}: {cause}", path.display()))
                .hint("check that the disk has room, or use another --out")
        })?;
        output::note(format!("Wrote {}", printable(&path.to_string_lossy())));
    }
    if args.json {
        output::print_json(&file.sealed())?;
    } else {
        output::print(&file.to_toml())?;
    }
    Ok(if decided { Exit::Holds } else { Exit::Undecided })
}

/// Leaves the earlier file in place until the new one is complete.
fn write_whole(folder: &Path, path: &Path, text: &str) -> io::Result<()> {
    let staged = folder.join(".siv-interface");
    fs::create_dir_all(folder)?;
    fs::write(&staged, text)?;
    fs::rename(staged, path)
}
