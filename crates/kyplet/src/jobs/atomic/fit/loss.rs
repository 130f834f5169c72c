//! What the misfit of a fit costs.

use crate::{Error, Result};
use faer::c64;

/// The objective of a fit, in terms of the misfit r and the atomic norm h.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Loss {
    /// h, subject to r = 0.
    Exact,
    /// `½‖r‖² + τ·h`.
    Squared {
        /// τ.
        tau: f64,
    },
    /// `Σ φ(r_i) + τ·h`, where `φ(r)` is `½|r|²` up to `|r| = δ` and `δ(|r| − δ/2)` beyond.
    Huber {
        /// τ.
        tau: f64,
        /// δ.
        delta: f64,
    },
}

impl Loss {
    /// τ, which is zero for an exact fit, and δ, which is infinite but for Huber's.
    pub(in crate::jobs::atomic) fn parameters(self) -> Result<(f64, f64)> {
        Ok(match self {
            Self::Exact => (0.0, f64::INFINITY),
            Self::Squared { tau } => (positive("tau", tau)?, f64::INFINITY),
            Self::Huber { tau, delta } => (positive("tau", tau)?, positive("delta", delta)?),
        })
    }
}

pub(in crate::jobs::atomic) fn positive(name: &str, value: f64) -> Result<f64> {
    let cause = || Error::invalid(name, format!("is {value}, but must be positive and finite"));
    (value > 0.0 && value.is_finite()).then_some(value).ok_or_else(cause)
}

/// Huber's function and its gradient.
pub(in crate::jobs::atomic) fn huber(misfit: c64, delta: f64) -> (f64, c64) {
    match misfit.norm() {
        size if size <= delta => (0.5 * size * size, misfit),
        size => (delta * (size - 0.5 * delta), misfit * (delta / size)),
    }
}
