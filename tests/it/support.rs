//! Runs the `siv` binary in a scratch folder.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub struct Scratch(TempDir);

pub struct Outcome {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

/// A file of the repository.
pub fn project_file(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

impl Scratch {
    pub fn new(files: &[(&str, &str)]) -> Scratch {
        let scratch = Scratch(TempDir::new().unwrap());
        files.iter().for_each(|(name, text)| scratch.write(name, text));
        scratch
    }

    /// Holds `d.lus` and `f.toml`.
    pub fn with(design: &str, faults: &str) -> Scratch {
        Scratch::new(&[("d.lus", design), ("f.toml", faults)])
    }

    /// Holds a bundled design and fault file, as `d.lus` and `f.toml`.
    pub fn example(design: &str, faults: &str) -> Scratch {
        let read = |path: String| std::fs::read_to_string(project_file(&path)).unwrap();
        Scratch::with(
            &read(format!("lustre-examples/{design}.lus")),
            &read(format!("faults/{faults}.toml")),
        )
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The arguments are split as a shell would split them.
    pub fn command(&self, args: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_siv"));
        command.args(shell_words::split(args).unwrap()).current_dir(self.0.path());
        command
    }

    pub fn siv(&self, args: &str) -> Outcome {
        let output = self.command(args).output().unwrap();
        Outcome {
            code: output.status.code().unwrap_or(-1),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Outcome {
    #[track_caller]
    pub fn exits(self, code: i32) -> Outcome {
        assert_eq!(self.code, code, "{}\n{}", self.stdout, self.stderr);
        self
    }

    /// Exit code 2, with each of the words in the message.
    #[track_caller]
    pub fn refuses(self, words: &[&str]) {
        let stderr = self.exits(2).stderr;
        for word in words {
            assert!(stderr.contains(word), "no `{word}` in:\n{stderr}");
        }
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("no JSON: {}", self.stderr))
    }

    #[track_caller]
    pub fn property(&self, name: &str) -> Value {
        let json = self.json();
        let found = json["properties"].as_array().unwrap().iter().find(|p| p["name"] == name);
        found.unwrap_or_else(|| panic!("no property {name} in {json}")).clone()
    }

    pub fn warning_codes(&self) -> Vec<String> {
        let json = self.json();
        json["warnings"]
            .as_array()
            .unwrap()
            .iter()
            .map(|w| w["code"].as_str().unwrap().into())
            .collect()
    }
}
