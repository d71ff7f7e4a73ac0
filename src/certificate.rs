//! The stored result of an analysis: its format, its checker, and its reuse.
//!
//! A certificate has two halves. The statement is for people, and says what was found. The evidence
//! is for the checker, which derives the statement from it again. A certificate may come from
//! anyone, so nothing in it is believed, and nothing in it names a file to open or a command to run.

mod baseline;
mod changes;
pub mod check;
mod file_names;
mod json;
mod merge;
mod proofs;
mod restore;
mod statement;
mod subject;
mod terms;
pub mod trace;

use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use baseline::seeds;
pub use changes::Changes;
pub use file_names::FileNames;
pub use merge::{Share, merge};
pub use subject::{Provenance, Shard};

use crate::analysis::Analysis;
use crate::diagnostic::Result;
use crate::faults::FaultModel;

/// The verdicts of `siv verify` on one design and fault model, with the evidence for them.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Certificate {
    /// Always `siv-certificate`.
    format: String,
    /// The version of this format.
    version: u32,
    tools: Tools,
    pub provenance: Provenance,
    design: subject::Design,
    fault_model: subject::Faults,
    statement: statement::Statement,
    remarks: Remarks,
    evidence: proofs::Evidence,
}

/// The versions of the programs that found the evidence.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Tools {
    siv: String,
    z3: String,
    varisat: String,
}

/// What the search noticed on its way. No verdict rests on it, and it is not checked.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Remarks {
    warnings: Vec<StoredWarning>,
    contracts: Vec<StoredContract>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Warning")]
struct StoredWarning {
    code: String,
    message: String,
}

/// A called node's guarantee, tried on that node alone.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Contract")]
struct StoredContract {
    node: String,
    guarantee: String,
    holds: Option<bool>,
}

const FORMAT: json::Format = json::Format { name: "siv-certificate", version: 1 };

/// The release of varisat that `Cargo.toml` asks for. The crate does not tell it.
const VARISAT_VERSION: &str = "0.2.2";

impl Certificate {
    pub fn new(provenance: Provenance, model: &FaultModel, analysis: &Analysis) -> Certificate {
        let warnings =
            model.warnings.iter().chain(&analysis.warnings).map(|warning| StoredWarning {
                code: warning.code.into(),
                message: warning.diagnostic.message().into(),
            });
        let contracts = analysis.contracts.iter().map(|contract| StoredContract {
            node: contract.node.clone(),
            guarantee: contract.guarantee.clone(),
            holds: contract.holds,
        });
        Certificate {
            format: FORMAT.name.into(),
            version: FORMAT.version,
            tools: Tools {
                siv: env!("CARGO_PKG_VERSION").into(),
                z3: crate::solver::z3_version(),
                varisat: VARISAT_VERSION.into(),
            },
            provenance,
            design: subject::Design::of(model),
            fault_model: subject::Faults::of(model),
            statement: statement::Statement::of(model, analysis),
            remarks: Remarks { warnings: warnings.collect(), contracts: contracts.collect() },
            evidence: proofs::Evidence::of(model, &analysis.findings),
        }
    }

    /// Reads a certificate without checking it.
    pub fn read(path: &Path) -> Result<Certificate> {
        FORMAT.read(path)
    }

    pub fn to_json(&self) -> String {
        json::write(self)
    }

    /// The largest fault set that it speaks of; `None` is all.
    pub fn order(&self) -> Option<usize> {
        self.statement.order
    }
}

/// `{F1, F2}`. A name that could be read as several, or as none, is quoted.
fn spell(faults: &[String]) -> String {
    let quoted = |name: &String| match name.is_empty() || name.contains([',', '"', '{', '}']) {
        true => format!("{name:?}"),
        false => name.clone(),
    };
    format!("{{{}}}", Vec::from_iter(faults.iter().map(quoted)).join(", "))
}

/// The same for each order in which a fault file may list the faults.
fn spell_sorted(faults: &[String]) -> String {
    let mut faults = faults.to_vec();
    faults.sort();
    spell(&faults)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_published_schema_is_that_of_the_code() {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/certificate.schema.json");
        let schema = json::write(&schemars::schema_for!(Certificate));
        if std::env::var_os("SIV_BLESS").is_some() {
            std::fs::write(&path, &schema).unwrap();
        }
        assert!(std::fs::read_to_string(path).unwrap() == schema, "run with SIV_BLESS=1");
    }

    #[test]
    fn the_stated_version_of_varisat_is_the_one_in_use() {
        let entry = format!("name = \"varisat\"\nversion = \"{VARISAT_VERSION}\"");
        assert!(include_str!("../Cargo.lock").contains(&entry));
    }
}
