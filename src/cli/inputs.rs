//! The arguments that name a design and its faults, which most commands share.

use std::path::PathBuf;

use clap::Args;

#[derive(Args, Clone, Debug)]
pub struct Inputs {
    /// The Lustre design
    pub design: PathBuf,
    /// The fault file, in TOML or CSV
    #[arg(long, value_name = "FILE")]
    pub faults: Option<PathBuf>,
    /// The main node
    #[arg(long, value_name = "NODE")]
    pub main: Option<String>,
    /// The mission time, in place of the fault file's: "10 h" or "50 ticks"
    #[arg(long, value_name = "TIME")]
    pub mission: Option<String>,
    /// Overrides a constant (N=16) or an entry of the fault file (F1.rate=2/year)
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,
}

pub fn assignment(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE, as in N=16")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}
