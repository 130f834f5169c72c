//! A trigonometric polynomial matrix at any angle in O(1), from a table for each entry.

use crate::evaluate::taylor::{self, BYTES_PER_SAMPLE, Cells};
use faer::c64;
use std::f64::consts::{SQRT_2, TAU};

pub(super) struct Table(Vec<taylor::Table>);

/// The memory of the table for m×m coefficients, and of its transform.
pub(super) fn bytes(degree: usize, m: usize) -> f64 {
    BYTES_PER_SAMPLE * (degree as f64 + 1.0) * ((m * m) as f64 + 1.0)
}

impl Table {
    /// For `Σ c_k·e^{jku}`, given one coefficient of `area` entries after another.
    pub fn new(coefficients: &[c64], area: usize) -> Self {
        let cells = Cells::new(coefficients.len() / area);
        let table = |at: usize| cells.table(coefficients[at..].iter().step_by(area).copied(), 0.0);
        Self((0..area).map(table).collect())
    }

    pub fn at(&self, u: f64) -> Vec<c64> {
        self.0.iter().map(|table| table.value(-u / TAU)).collect()
    }

    /// A bound on each entry of the Hermitian part, for m×m values. On 4d points, a polynomial of
    /// degree d reaches `cos(π/4)` of its maximum.
    pub fn bounds(&self, m: usize) -> Vec<f64> {
        let bound = |at: usize| {
            let pairs = self.0[at].cells.iter().zip(&self.0[at / m + at % m * m].cells);
            pairs.map(|(a, b)| (a[0] + b[0].conj()).l1_norm()).fold(0.0, f64::max) / SQRT_2
        };
        (0..m * m).map(bound).collect()
    }
}
