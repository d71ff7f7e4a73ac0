//! What ties the documents to their certificate. It is read from that file's own text.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::certificate::Provenance;
use crate::model::Map;

#[derive(Serialize)]
pub struct Reference {
    /// Versions and hashes, each with its label.
    pub facts: Vec<(&'static str, String)>,
    pub check_command: String,
    /// The files, and the arguments that changed their meaning.
    pub inputs: Vec<String>,
}

#[derive(Deserialize)]
struct Head {
    tools: Map<String, String>,
    provenance: Provenance,
    design: Hashed,
    fault_model: Hashed,
}

#[derive(Deserialize)]
struct Hashed {
    hash: String,
}

impl Reference {
    pub fn to(certificate: &str) -> serde_json::Result<Reference> {
        let Head { tools, provenance, design, fault_model } = serde_json::from_str(certificate)?;
        let Provenance { design: file, faults, main, mission, set, .. } = provenance;
        let flags = [("--main", main), ("--mission", mission)].into_iter();
        let flags = flags.chain(set.into_iter().map(|setting| ("--set", Some(setting))));
        let flags: Vec<String> =
            flags.filter_map(|(flag, value)| Some(shell_words::join([flag, &value?]))).collect();
        let files = faults.iter().flat_map(|faults| ["--faults", faults]);
        let command =
            shell_words::join(["siv", "check", "certificate.json", &file].into_iter().chain(files));

        let tools = Vec::from_iter(tools.iter().map(|(tool, version)| format!("{tool} {version}")));
        let digest = Sha256::digest(certificate).iter().map(|byte| format!("{byte:02x}")).collect();
        Ok(Reference {
            facts: vec![
                ("Tools", tools.join(", ")),
                ("Design hash", design.hash),
                ("Fault model hash", fault_model.hash),
                ("SHA-256 of certificate.json", digest),
            ],
            check_command: [&[command], &flags[..]].concat().join(" "),
            inputs: [file].into_iter().chain(faults).chain(flags).collect(),
        })
    }
}
