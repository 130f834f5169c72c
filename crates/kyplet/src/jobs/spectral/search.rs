//! What to look for in a signal, and how to weigh the fit against the lines.

use crate::{Band, Error, Result};

/// By this many rounds the weights have long stopped changing.
const MOST_ROUNDS: usize = 100;

/// How closely the lines must match the samples. `‖c‖` is a line's norm over the snapshots.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Fit {
    /// Least squares with τ from the estimated noise, and the mean of a real signal free. The lines
    /// are then refitted, so that their amplitudes are not shrunk.
    #[default]
    Automatic,
    /// Minimise `Σ‖c‖` and match every sample.
    Exact,
    /// Minimise `½‖y − ŷ‖² + τ·Σ‖c‖`.
    LeastSquares {
        /// τ. An isolated line in M samples needs `|c| > τ/M` to be found.
        tau: f64,
    },
    /// As least squares, but a residual r beyond δ costs only `δ‖r‖ − ½δ²`, so outliers do little
    /// harm. With several snapshots, r is the row of a sample in all of them.
    Huber {
        /// τ.
        tau: f64,
        /// δ.
        delta: f64,
    },
}

/// Options for [`lines`](super::lines). Start from [`Search::default`] and chain the changes.
#[derive(Clone, Debug, Default)]
pub struct Search {
    pub(super) fit: Fit,
    pub(super) bands: Vec<Band>,
    pub(super) detrend: bool,
    pub(super) rounds: usize,
}

impl Search {
    /// The kind of fit.
    #[must_use]
    pub fn fit(self, fit: Fit) -> Self {
        Self { fit, ..self }
    }

    /// Adds a band in which lines may lie, in cycles per unit of the signal's step. With no band
    /// they may lie anywhere.
    #[must_use]
    pub fn band(mut self, band: Band) -> Self {
        self.bands.push(band);
        self
    }

    /// Takes out a straight line. [`Fit::Automatic`] fits it together with the lines; the others
    /// subtract the least-squares line first.
    #[must_use]
    pub fn detrend(self, detrend: bool) -> Self {
        Self { detrend, ..self }
    }

    /// Solves `rounds` more times, each with the last lines made cheaper. This tends toward the
    /// fewest lines, and separates lines that are too close for one convex fit. Ten is usual.
    #[must_use]
    pub fn reweight(self, rounds: usize) -> Self {
        Self { rounds, ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        let positive = |name: &str, value: f64, cure: &str| match value > 0.0 && value.is_finite() {
            true => Ok(()),
            false => Err(Error::invalid(
                name,
                format!("is {value}, but must be a positive number{cure}"),
            )),
        };
        if let Fit::LeastSquares { tau } | Fit::Huber { tau, .. } = self.fit {
            positive("tau", tau, "; to match every sample, ask for an exact fit")?;
        }
        if let Fit::Huber { delta, .. } = self.fit {
            positive("huber", delta, "")?;
        }
        if self.rounds > MOST_ROUNDS {
            let cause = format!("is {} rounds, and the limit is {MOST_ROUNDS}", self.rounds);
            return Err(Error::invalid("reweight", cause));
        }
        Ok(())
    }
}
