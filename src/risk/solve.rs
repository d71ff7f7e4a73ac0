//! The numerics: figures from a chain, each with its error. Nothing here knows of terms.

mod adversary;
mod chain;
mod eliminate;
mod laplace;
mod limit;
mod lump;
mod split;
#[cfg(test)]
mod tests;
mod transient;
mod uniformise;

pub use adversary::Game;
pub use chain::Chain;
pub use limit::Limit;
pub use split::failure_curve;
pub use transient::{Ask, evolve};

/// Probabilities below about this are lost to underflow, so no error bound is smaller.
const UNDERFLOW: f64 = 1e-280;

/// A number, and how far from the truth it may be.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Figure {
    pub value: f64,
    pub error: f64,
}

/// How a figure was computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    Squaring,
    Uniformisation,
    SplitSteps,
    /// The only one whose error is estimated, from two inversions, and not bounded beforehand.
    Laplace,
    Elimination,
    ValueIteration,
    /// `min` and `max` enclose what the adversary can do, but it may not attain them.
    Enclosure,
}

impl Figure {
    pub const INFINITE: Figure = Figure { value: f64::INFINITY, error: 0.0 };

    fn within(value: f64, relative: f64) -> Figure {
        Figure { value, error: if value.is_finite() { value * relative + UNDERFLOW } else { 0.0 } }
    }

    pub fn times(self, factor: f64) -> Figure {
        Figure { value: self.value * factor, error: self.error * factor }
    }
}
