//! The inverse of a matrix whose rows and columns may be in any units.

use super::{Lu, apply, largest, moduli, power_of_two, rescaled};
use crate::{LinalgError, Scalar};
use faer::{Mat, MatRef, Par};

/// Sinkhorn sweeps. Unlike a max-norm rule, their limit ignores the scaling the matrix came with.
const SWEEPS: usize = 30;

/// The inverse of `a`, and its condition once rows and columns are equilibrated.
pub fn equilibrated_inverse<T: Scalar>(
    a: MatRef<'_, T>,
    par: Par,
) -> Result<(Mat<T>, f64), LinalgError> {
    let sizes = moduli(a);
    let (mut rows, mut columns) = (Vec::new(), vec![1.0; a.nrows()]);
    for _ in 0..SWEEPS {
        let invert = |sums: Vec<f64>| sums.iter().map(|sum| 1.0 / sum.max(1e-300)).collect();
        rows = invert(apply(&sizes, &columns));
        columns = invert(apply(sizes.transpose(), &rows));
    }
    let [rows, columns] = [rows, columns].map(|v| Vec::from_iter(v.into_iter().map(power_of_two)));
    let inverse = Lu::new(rescaled(a, |i| rows[i], |j| columns[j]), par)?.inverse(par);
    let condition = largest(inverse.col_iter().map(|column| column.norm_l1()));
    if !condition.is_finite() {
        return Err(LinalgError::Singular);
    }
    Ok((rescaled(inverse.as_ref(), |i| columns[i], |j| rows[j]), condition))
}
