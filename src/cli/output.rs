//! Standard output and standard error. A reader that has gone away is no error.

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::diagnostic::{Diagnostic, Result, Warning};

/// Writes to standard output.
pub fn print(text: &str) -> Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Diagnostic::new(format!("cannot write to standard output: {cause}"))
                .hint("check that the disk has room"))
        }
        _ => Ok(()),
    }
}

pub fn print_json(document: &impl serde::Serialize) -> Result<()> {
    let text =
        serde_json::to_string_pretty(document).map_err(|e| Diagnostic::new(e.to_string()))?;
    print(&(text + "\n"))
}

/// Writes a line to standard error.
pub fn note(line: impl std::fmt::Display) {
    // With standard error gone there is nowhere left to complain.
    let _ = writeln!(io::stderr().lock(), "{line}");
}

pub fn warn(warnings: &[Warning]) {
    const SHOWN: usize = 20;
    warnings.iter().take(SHOWN).for_each(note);
    if warnings.len() > SHOWN {
        note(format!("{} more warnings; --json lists them all", warnings.len() - SHOWN));
    }
}

/// A bar on standard error, if that is a terminal. It clears itself when dropped.
pub fn progress() -> ProgressBar {
    if !io::stderr().is_terminal() {
        return ProgressBar::hidden();
    }
    let style = ProgressStyle::with_template("{spinner} {elapsed:>3} {bar:24} {wide_msg}");
    let bar = ProgressBar::new(1).with_style(style.expect("a fixed template"));
    bar.enable_steady_tick(Duration::from_millis(200));
    bar.with_finish(indicatif::ProgressFinish::AndClear)
}
