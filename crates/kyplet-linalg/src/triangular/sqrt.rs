//! The principal square root of a triangular matrix, in n³/3 operations, by the recursive blocking
//! of Deadman, Higham and Ralha.

use super::sylvester;
use crate::LinalgError;
use crate::small::square_root;
use faer::{Mat, MatMut, MatRef, Par, c64};

/// The upper triangular `r` with `r² = t` and eigenvalues in the right half plane. A negative
/// eigenvalue gets the root with positive imaginary part. Fails if zero is a repeated eigenvalue.
pub fn triangular_sqrt(t: MatRef<'_, c64>, par: Par) -> Result<Mat<c64>, LinalgError> {
    let n = t.nrows();
    let mut root = Mat::from_fn(n, n, |i, j| if i <= j { t[(i, j)] } else { c64::ZERO });
    if !root.is_all_finite() {
        return Err(LinalgError::NotFinite);
    }
    (0..n).for_each(|i| root[(i, i)] = square_root(t[(i, i)]));
    fill_above_diagonal(root.as_mut(), par)?;
    Ok(root)
}

fn fill_above_diagonal(r: MatMut<'_, c64>, par: Par) -> Result<(), LinalgError> {
    let cut = r.nrows() / 2;
    if cut == 0 {
        return Ok(());
    }
    let (mut r11, r12, _, mut r22) = r.split_at_mut(cut, cut);
    fill_above_diagonal(r11.as_mut(), par)?;
    fill_above_diagonal(r22.as_mut(), par)?;
    sylvester(r11.as_ref(), r22.as_ref(), r12, par)
}
