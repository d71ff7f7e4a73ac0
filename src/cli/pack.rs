//! The output folder.
//!
//! Every file is written in full beside its place before any is moved there, and the certificate is
//! moved last. So a full disk changes nothing, and a run that is killed leaves one whole certificate.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::certificate::Certificate;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{Digests, Map};
use crate::text;

pub const CERTIFICATE: &str = "certificate.json";

/// Held by one run at a time. The system lets go of it when that run ends, however it does.
const LOCK: &str = ".siv-lock";
const STAGING: &str = ".siv-staging";
/// Lists what the latest run wrote, each with the hash of its content.
const MANIFEST: &str = ".siv-files";
/// The folders whose files differ from run to run.
const CLEARED: [&str; 3] = ["traces", "interfaces", "fault-trees"];

/// An output folder that this run alone may write.
pub struct Folder {
    path: PathBuf,
    lock: File,
}

impl Folder {
    /// Creates and locks the folder. Call it before the work whose results are to go there.
    pub fn open(path: &Path) -> Result<Folder> {
        let open = || File::options().append(true).create(true).open(path.join(LOCK));
        let lock = fs::create_dir_all(path).and_then(|()| open());
        let lock = lock.map_err(|cause| unwritable(path, cause))?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => {
                Err(Diagnostic::new(format!("another run of siv is writing to {}", path.display()))
                    .hint("wait for it to end, or choose another folder with --out"))
            }
            // Some network file systems have no locks, which is no reason to refuse them.
            Ok(()) | Err(TryLockError::Error(_)) => Ok(Folder { path: path.into(), lock }),
        }
    }

    /// Writes the files, whose paths are relative, and then the certificate.
    pub fn write(&self, files: &[(String, Vec<u8>)], certificate: &Certificate) -> Result<()> {
        self.replace(files, certificate.to_json().as_bytes())
            .map_err(|cause| unwritable(&self.path, cause))
    }

    fn replace(&self, files: &[(String, Vec<u8>)], certificate: &[u8]) -> io::Result<()> {
        // A killed run may have left one behind.
        let _ = fs::remove_dir_all(self.path.join(STAGING));
        let staging =
            tempfile::Builder::new().prefix(STAGING).rand_bytes(0).tempdir_in(&self.path)?;
        let hashes: Map<&str, String> =
            files.iter().map(|(name, content)| (name.as_str(), hash(content))).collect();
        let manifest = (MANIFEST.to_owned(), serde_json::to_vec(&hashes)?);

        let mut moves = Vec::new();
        for (index, (name, content)) in [&manifest].into_iter().chain(files).enumerate() {
            let (staged, place) = (staging.path().join(index.to_string()), self.path.join(name));
            fs::write(&staged, content)?;
            fs::create_dir_all(place.parent().unwrap_or(&self.path))?;
            moves.push((staged, place));
        }
        let staged = staging.path().join(CERTIFICATE);
        let mut file = File::create(&staged)?;
        file.write_all(certificate)?;
        // Some file systems tell only now that they are full.
        file.sync_all()?;
        moves.push((staged, self.path.join(CERTIFICATE)));

        self.stale_files(&hashes).iter().try_for_each(fs::remove_file)?;
        moves.iter().try_for_each(|(staged, place)| fs::rename(staged, place))
    }

    /// The files that the latest run wrote, that nobody has edited since, and that this run lacks.
    fn stale_files(&self, current: &Map<&str, String>) -> Vec<PathBuf> {
        let manifest = text::read(&self.path.join(MANIFEST), text::MAX_INPUT_BYTES);
        let mut earlier: Map<String, String> =
            serde_json::from_str(&manifest.unwrap_or_default()).unwrap_or_default();
        earlier.retain(|name, _| !current.contains_key(name.as_str()));
        // The folder may come from someone else, so the manifest only picks among the files found here.
        let mut stale = Vec::new();
        for folder in CLEARED.into_iter().filter(|folder| !self.path.join(folder).is_symlink()) {
            for entry in fs::read_dir(self.path.join(folder)).into_iter().flatten().flatten() {
                let name = format!("{folder}/{}", entry.file_name().to_string_lossy());
                let unedited = |written: &String| {
                    entry.file_type().is_ok_and(|kind| kind.is_file())
                        && fs::read(entry.path()).is_ok_and(|content| hash(&content) == *written)
                };
                stale.extend(earlier.get(&name).is_some_and(unedited).then(|| entry.path()));
            }
        }
        stale
    }
}

impl Drop for Folder {
    /// Closing is not enough: a process that another thread is starting has a copy of the lock.
    fn drop(&mut self) {
        let _ = self.lock.unlock();
    }
}

fn hash(content: &[u8]) -> String {
    Digests::of_facts(vec![String::from_utf8_lossy(content).into_owned()])
}

fn unwritable(path: &Path, cause: io::Error) -> Diagnostic {
    Diagnostic::new(format!("cannot write to {}: {cause}", path.display()))
        .hint("check that the disk has room and that you may write there, or use another --out")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn write(folder: &Path, names: &[&str], certificate: &str) -> io::Result<()> {
        let files: Vec<_> = names.iter().map(|&name| (name.into(), name.into())).collect();
        Folder::open(folder).unwrap().replace(&files, certificate.as_bytes())
    }

    #[test]
    fn only_stale_files_of_an_earlier_run_are_removed() {
        let out = tempfile::tempdir().unwrap();
        let names = ["traces/kept", "traces/stale", "interfaces/stale", "interfaces/edited"];
        write(out.path(), &names, "old").unwrap();
        fs::write(out.path().join("traces/mine"), "notes").unwrap();
        fs::write(out.path().join("interfaces/edited"), "notes").unwrap();
        write(out.path(), &["traces/kept"], "new").unwrap();
        assert_eq!(names.map(|name| out.path().join(name).exists()), [true, false, false, true]);
        assert!(out.path().join("traces/mine").exists());
    }

    #[test]
    fn a_foreign_manifest_removes_nothing_outside() {
        let root = tempfile::tempdir().unwrap();
        let (out, victim) = (root.path().join("out"), root.path().join("victim"));
        write(&out, &["traces/a"], "old").unwrap();
        fs::write(&victim, "text").unwrap();
        let manifest = serde_json::json!({"traces/../../victim": hash(b"text")});
        fs::write(out.join(MANIFEST), manifest.to_string()).unwrap();
        write(&out, &[], "new").unwrap();
        assert!(victim.exists());
    }

    #[test]
    fn the_lock_ends_with_the_run_though_a_copy_of_it_is_open() {
        let out = tempfile::tempdir().unwrap();
        let folder = Folder::open(out.path()).unwrap();
        let _copy = folder.lock.try_clone().unwrap();
        assert!(Folder::open(out.path()).is_err());
        drop(folder);
        assert!(Folder::open(out.path()).is_ok());
    }

    #[test]
    fn a_failed_write_changes_nothing() {
        let out = tempfile::tempdir().unwrap();
        write(out.path(), &["traces/old", "file"], "old").unwrap();
        assert!(write(out.path(), &["traces/new", "file/below"], "new").is_err());
        assert_eq!(fs::read_to_string(out.path().join(CERTIFICATE)).unwrap(), "old");
        let present = ["traces/old", "traces/new", STAGING].map(|n| out.path().join(n).exists());
        assert_eq!(present, [true, false, false]);
    }
}
