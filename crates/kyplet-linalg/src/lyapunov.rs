//! Lyapunov equations by the Bartels–Stewart method, O(n³).

use crate::dense::{self, adjoint, conjugate_transpose, product};
use crate::{LinalgError, Scalar, Schur, sylvester};
use faer::{Mat, MatRef, Par};

/// Y with `a·Y + Y·bᴴ = c`, for quasi-triangular `a` and `b`.
pub fn adjoint_sylvester<T: Scalar>(
    a: MatRef<'_, T>,
    b: MatRef<'_, T>,
    c: &Mat<T>,
    par: Par,
) -> Result<Mat<T>, LinalgError> {
    // Reversing rows and columns makes bᴴ upper triangular again.
    let flipped = conjugate_transpose(b.reverse_rows_and_cols());
    let mut y = c.reverse_cols().to_owned();
    sylvester(a, flipped.as_ref(), y.as_mut(), par)?;
    Ok(y.reverse_cols().to_owned())
}

/// The Hermitian Y with `a·Y + Y·aᴴ = c`, for Hermitian `c`.
pub fn lyapunov<T: Scalar>(
    a: MatRef<'_, T>,
    c: MatRef<'_, T>,
    par: Par,
) -> Result<Mat<T>, LinalgError> {
    let Schur { t, z } = Schur::new(a, par)?;
    let y = adjoint_sylvester(t.as_ref(), t.as_ref(), &dense::congruence(c, z.as_ref(), par), par)?;
    let mut y = product(&product(&z, &y, par), adjoint(&z), par);
    dense::hermitian_part(y.as_mut());
    Ok(y)
}
