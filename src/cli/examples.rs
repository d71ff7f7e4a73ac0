//! `siv examples` writes out the bundled examples.

use std::fs;
use std::path::PathBuf;

use super::{Exit, output};
use crate::budget::Budget;
use crate::diagnostic::{Diagnostic, Result};

macro_rules! bundle {
    ($($path:literal,)*) => {
        &[$(($path, include_str!(concat!("../../", $path))),)*]
    };
}

const EXAMPLES: &[(&str, &str)] = bundle![
    "lustre-examples/altimeter.lus",
    "lustre-examples/altimeter_finite.lus",
    "lustre-examples/altimeter_upgrade.lus",
    "lustre-examples/fuel.lus",
    "lustre-examples/height_control.lus",
    "lustre-examples/pneumatic.lus",
    "lustre-examples/press.lus",
    "lustre-examples/rail.lus",
    "lustre-examples/voting.lus",
    "faults/altimeter.toml",
    "faults/altimeter_finite.toml",
    "faults/fuel.toml",
    "faults/height_control.toml",
    "faults/pneumatic.toml",
    "faults/press.toml",
    "faults/rail.toml",
    "faults/voting.toml",
];

#[derive(clap::Args)]
pub struct Args {
    /// The folder that gets lustre-examples/ and faults/
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub(super) fn run(args: &Args, _: &Budget) -> Result<Exit> {
    let files = || EXAMPLES.iter().map(|&(name, text)| (args.folder.join(name), text));
    let is_edited = |(path, text): &(PathBuf, &str)| {
        path.exists() && !fs::read(path).is_ok_and(|bytes| bytes == text.as_bytes())
    };
    if let Some((path, _)) = files().find(is_edited) {
        return Err(Diagnostic::new(format!("{} exists, and is not the example", path.display()))
            .hint("name another folder, or move that file; nothing was written"));
    }
    for (path, text) in files().filter(|(path, _)| !path.exists()) {
        let folder = path.parent().unwrap_or(&args.folder);
        fs::create_dir_all(folder).and_then(|()| fs::write(&path, text)).map_err(|cause| {
            Diagnostic::new(format!("cannot write {}: {cause}", path.display()))
                .hint("name a folder that you may write to")
        })?;
    }
    let folder = args.folder.to_string_lossy();
    output::print(&format!(
        "Wrote {} files. Try:\n  cd {}\n  siv verify lustre-examples/altimeter.lus --faults faults/altimeter.toml\n",
        EXAMPLES.len(),
        crate::text::printable(&shell_words::quote(&folder)),
    ))?;
    Ok(Exit::Holds)
}
