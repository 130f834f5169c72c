//! Refuses a polynomial that is plainly not nonnegative, by a sweep at O(m²·n log n + nm³).
//!
//! The sweep only serves to name a frequency. A dip that it misses shows in the factor's residual.

use crate::base::job::Job;
use crate::evaluate::taylor::Cells;
use crate::{Error, Result};
use faer::{Mat, Par};
use kyplet_linalg::{Scalar, dense};
use std::f64::consts::TAU;

/// Points of the sweep for each coefficient: four to a half-period of the fastest term.
const DENSITY: usize = 8;

pub(super) fn expect_nonnegative<T: Scalar>(c: &[Mat<T>], job: Job<'_>) -> Result<()> {
    let (size, count) = (c[0].nrows(), DENSITY * c.len());
    let (cells, half) = (Cells::new(c.len()), |k: usize| if k == 0 { 0.5 } else { 1.0 });
    let entry = |at: usize| {
        c.iter().enumerate().map(move |(k, c)| c[(at % size, at / size)].to_c64() * half(k))
    };
    let tables = Vec::from_iter((0..size * size).map(|at| cells.table(entry(at), 0.0)));
    // A factor within the tolerance could still exist above this.
    let least = -job.tolerance().max(f64::EPSILON) * (2 * c.len() * size) as f64;
    for point in 0..count {
        let frequency = point as f64 / count as f64;
        let at = |i: usize, j: usize| tables[i + j * size].value(-frequency);
        let value = Mat::from_fn(size, size, |i, j| at(i, j) + at(j, i).conj());
        // With a unit diagonal, only an indefinite polynomial can overflow.
        let overflows = !value.is_all_finite();
        if overflows || dense::hermitian_eigenvalues(value.as_ref(), Par::Seq)?[0] < least {
            let angle = TAU * (frequency - frequency.round());
            let cause = format!(
                "is negative at ω = {angle:.6}, so it has no spectral factor; add to its constant \
                 coefficient"
            );
            return Err(Error::invalid("C", cause));
        }
    }
    Ok(())
}
