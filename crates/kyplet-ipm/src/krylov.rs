//! Speeds up iterative refinement by minimal residuals (GCR).
//!
//! A shifted Cholesky factor is wrong in a few directions only. Plain refinement crawls along those,
//! whereas a Krylov method removes about one with each round.

use kyplet_linalg::dense::{axpy, dot};

/// The corrections tried so far, and the orthonormal changes of the defect that they caused.
#[derive(Default)]
pub(crate) struct Krylov {
    pairs: Vec<(Vec<f64>, Vec<f64>)>,
}

impl Krylov {
    /// Notes that solving for `correction` took the defect from `before` to `after`.
    pub fn learn(&mut self, mut correction: Vec<f64>, before: &[f64], after: &[f64]) {
        let mut change = before.to_vec();
        axpy(&mut change, -1.0, after);
        let whole = dot(&change, &change).sqrt();
        for (earlier, effect) in &self.pairs {
            let overlap = dot(effect, &change);
            axpy(&mut change, -overlap, effect);
            axpy(&mut correction, -overlap, earlier);
        }
        // What is left of a nearly dependent change is rounding.
        let norm = dot(&change, &change).sqrt();
        if norm > 1e-6 * whole {
            let unit = |v: Vec<f64>| v.iter().map(|value| value / norm).collect();
            self.pairs.push((unit(correction), unit(change)));
        }
    }

    /// The combination of known corrections that leaves the least defect, plus `explore` times that
    /// remainder as a new direction.
    pub fn propose(&self, defect: &[f64], explore: f64) -> Vec<f64> {
        let mut proposal: Vec<f64> = defect.iter().map(|value| explore * value).collect();
        for (correction, effect) in &self.pairs {
            let weight = dot(effect, defect);
            axpy(&mut proposal, weight, correction);
            axpy(&mut proposal, -explore * weight, effect);
        }
        proposal
    }
}
