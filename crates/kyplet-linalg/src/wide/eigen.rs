//! The eigenvalues of a Hermitian double-double matrix, each to about ten digits of its own size, down
//! to 1e-26 of the largest.
//!
//! Doubles find the large ones. The matrix is then projected, in double-double, on the eigenvectors of
//! the small ones, whose coupling to the rest is of second order in the rounding.

use super::WideMat;
use crate::{LinalgError, dense};
use faer::{Mat, Par, c64};

/// Eigenvalues below this share of the largest are found again from the projection.
const SMALL: f64 = 1e-6;

/// Four projections reach below the second-order error of the first.
const DEPTH: usize = 4;

impl WideMat {
    /// The eigenvalues in ascending order, and orthonormal eigenvectors.
    pub fn hermitian_eigen(&self, par: Par) -> Result<(Vec<f64>, Mat<c64>), LinalgError> {
        self.eigen_to(DEPTH, par)
    }

    fn eigen_to(&self, depth: usize, par: Par) -> Result<(Vec<f64>, Mat<c64>), LinalgError> {
        if self.shape() == (1, 1) && self.is_finite() {
            return Ok((vec![self.get(0, 0).re.hi], Mat::identity(1, 1)));
        }
        let (mut values, mut vectors) =
            dense::hermitian_eigen_as(self.round().as_ref(), self.is_real(), par)?;
        let bound = SMALL * dense::largest(values.iter().copied());
        let first = values.partition_point(|&value| value <= -bound);
        let count = values[first..].partition_point(|&value| value < bound);
        if depth > 0 && count > 0 {
            let span = vectors.subcols(first, count).to_owned();
            let projection = self.congruence(&Self::from_mat(span.as_ref()), par);
            let (small, turn) = projection.eigen_to(depth - 1, par)?;
            values[first..first + count].copy_from_slice(&small);
            vectors.subcols_mut(first, count).copy_from(dense::product(&span, &turn, par));
        }
        Ok((values, vectors))
    }
}
