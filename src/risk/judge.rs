//! Holds a limit on the probability against the best sound figure.

use super::exact::Exact;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Judgement {
    Met,
    NotMet,
    /// The limit lies between what is known from below and from above.
    Undecided,
}

/// An upper bound can only meet a limit. To fail one takes a figure that is surely above it, for
/// every adversary.
pub fn judge(max_probability: f64, exact: Option<&Exact>, upper_bound: Option<f64>) -> Judgement {
    let at_least = exact.map_or(0.0, |exact| exact.min - exact.error);
    let at_most = exact.map(|exact| exact.max + exact.error).into_iter().chain(upper_bound);
    if at_least > max_probability {
        Judgement::NotMet
    } else if at_most.fold(1.0, f64::min) <= max_probability {
        Judgement::Met
    } else {
        Judgement::Undecided
    }
}
