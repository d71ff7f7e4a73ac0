//! How large a design may be. Each limit is far above real use, and is listed in `docs/lustre.md`.

use crate::diagnostic::{Diagnostic, Result, Span};

pub struct Limit {
    pub most: usize,
    what: &'static str,
    hint: &'static str,
}

/// Counted through the constants and calls that an expression leads to, since they share one stack.
pub const NESTING: Limit = Limit {
    most: 50_000,
    what: "levels of nesting",
    hint: "give some of the parts names of their own",
};
pub const TYPE_NESTING: Limit =
    Limit { most: 200, what: "levels of nesting in a type", hint: "flatten the type" };
pub const VALUE_SIZE: Limit =
    Limit { most: 200_000, what: "elements in one value", hint: "use a smaller array" };
pub const NUMBER_BITS: Limit =
    Limit { most: 100_000, what: "bits in a number", hint: "use a smaller number" };
pub const CALL_DEPTH: Limit =
    Limit { most: 2_000, what: "levels of calls", hint: "check that a recursion ends" };
pub const INCLUDE_DEPTH: Limit =
    Limit { most: 64, what: "levels of `include`", hint: "include the files from one place" };
pub const EXPANDED_SIZE: Limit = Limit {
    most: 10_000_000,
    what: "operations and signals, with arrays, quantifiers and calls expanded",
    hint: "use smaller arrays or fewer calls, or analyse one part with --main",
};

impl Limit {
    pub fn check(&self, amount: usize, span: &Span) -> Result<()> {
        if amount <= self.most {
            return Ok(());
        }
        let message = format!("this is past the limit of {} {}", self.most, self.what);
        Err(Diagnostic::at(span, message).hint(self.hint))
    }
}
