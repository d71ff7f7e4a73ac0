//! The arguments that name a design and its faults, which most commands share.

use std::path::PathBuf;
use std::str::FromStr;

use clap::Args;

use crate::diagnostic::{Diagnostic, Result};
use crate::faults::{FaultModel, FaultSet};
use crate::project::{Project, Request};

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
    /// A supplier's safety interface, for a node without a body
    #[arg(long = "interface", value_name = "FILE")]
    pub interfaces: Vec<PathBuf>,
}

/// The size of the largest fault set; `None` is all.
#[derive(Clone, Copy, Debug)]
pub struct Order(pub Option<usize>);

impl Inputs {
    pub fn request(&self) -> Request {
        let Inputs { design, faults, main, mission, set, interfaces } = self.clone();
        Request { design, faults, main, mission, set, interfaces }
    }

    pub fn load(&self) -> Result<Project> {
        Project::load(&self.request())
    }

    /// Where output goes: the folder that was asked for, or with faults `siv-out/DESIGN`.
    pub fn out(&self, asked: Option<&PathBuf>) -> Option<PathBuf> {
        let default = || PathBuf::from("siv-out").join(self.design.file_stem().unwrap_or_default());
        asked.cloned().or_else(|| self.faults.as_ref().map(|_| default()))
    }
}

impl FromStr for Order {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Order, Self::Err> {
        if text.eq_ignore_ascii_case("all") {
            return Ok(Order(None));
        }
        text.parse::<u16>()
            .map(|order| Order(Some(order.into())))
            .map_err(|_| "write a number of faults, or `all`")
    }
}

pub fn assignment(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE, as in N=16")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

/// The faults that `--only` names.
pub fn enabled(model: &FaultModel, names: &[String]) -> Result<FaultSet> {
    let names = names.iter().map(|name| name.trim());
    let is_meant = |name: &&str| model.find_fault(name).is_some() || !["", "none"].contains(name);
    let find = |name| {
        model.find_fault(name).ok_or_else(|| {
            Diagnostic::new(format!("--only: the fault file has no fault `{name}`"))
                .suggest(name, model.faults.iter().map(|fault| &fault.name))
        })
    };
    names.filter(is_meant).map(find).collect()
}
