//! Limits on a whole run: time, cores, memory and Ctrl-C. Each ends it with what is decided so far.

use std::time::Duration;

use clap::Args;

use crate::budget::{Budget, StopReason};
use crate::diagnostic::Result;
use crate::threads;

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub struct Limits {
    /// Limit for the whole run; what is undecided by then is unknown [default: 600 for a proof search]
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// Threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Stop with what is decided once the run holds this much memory: 500M, 8G
    #[arg(long, global = true, value_name = "SIZE", value_parser = bytes)]
    memory: Option<u64>,
}

impl Limits {
    /// Starts the clock and the watchers. The budget ends when any limit is reached.
    pub fn apply(&self, searches: bool) -> Result<Budget> {
        threads::pool(self.jobs.unwrap_or(0).into())
            .build_global()
            .map_err(threads::cannot_start)?;
        let root = Budget::unlimited();
        let interrupted = root.clone();
        // Where no handler can be set, Ctrl-C keeps its usual effect.
        let _ = ctrlc::set_handler(move || {
            if interrupted.check() == Err(StopReason::Interrupted) {
                // SAFETY: `_exit` has no preconditions. Files are replaced whole, so none is torn.
                unsafe { libc::_exit(130) }
            }
            interrupted.stop(StopReason::Interrupted);
        });
        let budget = match self.timeout.or(searches.then_some(crate::verify::DEFAULT_TIME)) {
            Some(time) => root.at_most(time),
            None => root.child(),
        };
        if let Some(most) = self.memory {
            let budget = budget.clone();
            let watch = move || {
                while peak_memory() <= most {
                    std::thread::sleep(Duration::from_millis(5));
                }
                budget.stop(StopReason::Memory);
            };
            std::thread::Builder::new().spawn(watch).map_err(threads::cannot_start)?;
        }
        Ok(budget)
    }
}

/// The most resident memory that the process has held, in bytes.
fn peak_memory() -> u64 {
    // SAFETY: `rusage` is plain data, for which zero is valid, and `getrusage` only writes to it.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage
    };
    let unit = if cfg!(target_os = "macos") { 1 } else { 1024 };
    u64::try_from(usage.ru_maxrss).unwrap_or(0) * unit
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let time = text
        .trim_end_matches('s')
        .trim()
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.map(|time| time.min(Duration::from_secs(1 << 30)))
        .ok_or("write a number of seconds, as in 30 or 0.5")
}

fn bytes(text: &str) -> Result<u64, &'static str> {
    let text = text.to_ascii_uppercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let shift = match unit.trim_end_matches('B').trim_end_matches('I') {
        "M" => Some(20),
        "G" => Some(30),
        "T" => Some(40),
        _ => None,
    };
    let size = number.trim().parse::<f64>().ok().filter(|number| *number > 0.0).zip(shift);
    size.map(|(number, shift)| (number * (1u64 << shift) as f64) as u64)
        .ok_or("write a size with its unit, as in 500M or 8G")
}
