//! Interpolation between the samples of one input, at O(n) a frequency.
//!
//! The samples determine a Popov function. Their phases are a quarter turn apart, so its barycentric
//! weights alternate in sign, and are otherwise those that the samples already carry. With `[a, b]` the
//! difference of two frequencies, or of their squares for an even function, and r the node left out,
//!
//! ```text
//! Φ(ν) ∝ Σ_k (−1)^k·[ν_k, ν_r]/[ν, ν_k]·w_kᴴ·M·w_k.
//! ```

use crate::{Frequency, Span};

/// The frequencies of the samples.
#[derive(Clone, Debug)]
pub struct Nodes {
    pub(super) span: Span,
    pub(super) is_even: bool,
    /// Each with its `(−1)^k`.
    pub(super) kept: Vec<(Frequency, f64)>,
    pub(super) left_out: Frequency,
}

impl Nodes {
    /// The weight of each sample in the value at `omega`, but for a common factor. `None` off their span.
    pub fn weights(&self, discrete: bool, omega: f64) -> Option<Vec<f64>> {
        let at = Frequency::from_omega(discrete, omega);
        if !(self.span.contains(at) || self.is_even && self.span.contains(at.mirrored())) {
            return None;
        }
        let gap = |a: Frequency, b: Frequency| {
            a.cross(b) * if self.is_even { a.cross(b.mirrored()) } else { 1.0 }
        };
        let is_node = self.kept.iter().any(|own| gap(at, own.0) == 0.0);
        let weight = |&(node, sign): &(Frequency, f64)| match is_node {
            true => f64::from(gap(at, node) == 0.0),
            false => sign * gap(node, self.left_out) / gap(at, node),
        };
        Some(self.kept.iter().map(weight).collect())
    }
}
