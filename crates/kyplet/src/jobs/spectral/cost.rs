//! The objective `Σ φ(yₙ − ŷₙ) + τ·Σ √w(fₖ)·‖cₖ‖`, where φ is half the square or Huber's function.
//!
//! Both solvers minimise 2/τ times this, in the form `∫w dT + tr Yᴴ(T + τI)⁻¹Y`. There the dual
//! point is `Z = (T + τI)⁻¹Y`, and it is feasible if `‖a(f)ᴴZ‖² ≤ w(f)` on the bands.

use super::record::Record;
use crate::evaluate::taylor::Table;
use faer::c64;

/// A weight `w(f) = Re Σ wₖ·e^{−j2πfk}` that makes some frequencies cheaper than others.
pub struct Weighting {
    pub coefficients: Vec<c64>,
    pub table: Table,
    /// A positive lower bound on w.
    pub least: f64,
}

impl Weighting {
    pub fn new(record: &Record, coefficients: Vec<c64>, least: f64) -> Self {
        Self { table: record.cells.table(coefficients.iter().copied(), 0.0), coefficients, least }
    }
}

#[derive(Clone, Copy)]
pub struct Cost<'a> {
    /// In an exact fit this is only the step of the method of multipliers.
    pub tau: f64,
    /// Whether the samples must be matched exactly.
    pub exact: bool,
    /// The residual beyond which φ is linear; infinite for least squares.
    pub delta: f64,
    /// The weight w, if it is not one.
    pub weighting: Option<&'a Weighting>,
    /// How many powers of time are fitted free of charge: none, the mean, or a straight line.
    pub baseline: usize,
}

impl Cost<'_> {
    pub fn least_squares(tau: f64, baseline: usize) -> Self {
        Self { tau, exact: false, delta: f64::INFINITY, weighting: None, baseline }
    }

    /// w and its first two derivatives in θ.
    pub fn weight(&self, frequency: f64) -> [f64; 3] {
        self.weighting
            .map_or([1.0, 0.0, 0.0], |weighting| weighting.table.jet(frequency).map(|part| part.re))
    }

    /// Huber's function is least squares with one more atom for each sample, a spike. This is the
    /// w of spikes.
    pub fn spike_weight(&self) -> f64 {
        (self.delta / self.tau).powi(2)
    }

    /// φ, from the squared size of a residual.
    pub fn misfit(&self, square: f64) -> f64 {
        let size = square.sqrt();
        if size <= self.delta { 0.5 * square } else { self.delta * (size - 0.5 * self.delta) }
    }
}
