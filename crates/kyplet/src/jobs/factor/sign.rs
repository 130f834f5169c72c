//! Refuses a polynomial that is plainly not nonnegative, by a sweep at O(n²m² + nm³).
//!
//! The sweep only serves to name a frequency. A dip that it misses shows in the factor's residual.

use crate::base::job::Job;
use crate::{Error, Result, c64};
use faer::{Mat, Par};
use kyplet_linalg::{Scalar, dense};
use std::f64::consts::{PI, TAU};

/// Points of the sweep for each coefficient: four to a half-period of the fastest term.
const DENSITY: usize = 8;

pub(super) fn expect_nonnegative<T: Scalar>(c: &[Mat<T>], job: Job<'_>) -> Result<()> {
    let (size, count) = (c[0].nrows(), DENSITY * c.len());
    let turns = Vec::from_iter((0..count).map(|i| c64::cis(TAU * i as f64 / count as f64)));
    // A factor within the tolerance could still exist above this.
    let least = -job.tolerance().max(f64::EPSILON) * (2 * c.len() * size) as f64;
    for point in 0..count {
        let value = Mat::from_fn(size, size, |i, j| {
            let terms = c.iter().enumerate().skip(1).map(|(k, c)| {
                let z = turns[k * point % count];
                c[(i, j)].to_c64() * z + (c[(j, i)].to_c64() * z).conj()
            });
            c[0][(i, j)].to_c64() + terms.sum::<c64>()
        });
        // With a unit diagonal, only an indefinite polynomial can overflow.
        let overflows = !value.is_all_finite();
        if overflows || dense::hermitian_eigenvalues(value.as_ref(), Par::Seq)?[0] < least {
            let angle = TAU * point as f64 / count as f64;
            let angle = if angle > PI { angle - TAU } else { angle };
            let cause = format!(
                "is negative at ω = {angle:.6}, so it has no spectral factor; add to its constant \
                 coefficient"
            );
            return Err(Error::invalid("C", cause));
        }
    }
    Ok(())
}
