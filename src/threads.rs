//! Threads with room for deeply nested designs. The memory is reserved, and used only as needed.

use crate::diagnostic::{Diagnostic, Result};
use crate::solver::shield::STACK_BYTES;

const READER_STACK: usize = 1 << 30;

/// Runs `work` on a thread whose stack holds the deepest design that the limits admit.
pub fn with_deep_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(READER_STACK).spawn_scoped(scope, work);
        let thread = thread.map_err(cannot_start)?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// The workers for parallel parts; 0 is one for each core.
pub fn pool(jobs: usize) -> rayon::ThreadPoolBuilder {
    rayon::ThreadPoolBuilder::new().num_threads(jobs).stack_size(STACK_BYTES)
}

pub fn cannot_start(cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(format!("cannot start a thread: {cause}"))
        .hint("lower --jobs; and cap memory with --memory, not with `ulimit -v`, which also counts unused stack")
}
