//! An input-normal form of a stable pair `(a, b)`, in O(n³ + n²m), by Hammarling's recursion for
//! the Cholesky factor of the Gramian.
//!
//! The recursion halves the states. Given the form of the lower half,
//! `a₁₁·u₁₂ + u₁₂·â₂₂ᴴ = −a₁₂·u₂₂ − b₁·b̂₂ᴴ` gives the coupling, and the upper half continues with
//! `b₁ − u₁₂·b̂₂`. Above its diagonal blocks `â` is `−b̂·b̂ᴴ` by construction, so the form is input
//! normal however close to singular `u` is.

mod pair;

use crate::dense::{adjoint, map, multiply, power_of_two, product};
use crate::small::{magnitude, normalise};
use crate::triangular::halfway;
use crate::{LinalgError, Scalar, diagonal_eigenvalues, sylvester};
use faer::{Accum, Mat, MatMut, MatRef, Par};

/// With `a` and `b` at unit size, entries below this are dropped. They are far below any rounding
/// error, and a product of two would be denormal, which is slow.
const NEGLIGIBLE: f64 = 1e-150;

/// A pair `(â, b̂)` with `â + âᴴ + b̂·b̂ᴴ = 0`, and its map to the pair `(a, b)` that it came from.
#[derive(Clone, Debug)]
pub struct InputNormal<T> {
    /// Upper triangular and perhaps singular, with `a·u = u·â` and `b = u·b̂`.
    pub u: Mat<T>,
    /// `â`: quasi-triangular, with the blocks and eigenvalues of `a`.
    pub a: Mat<T>,
    /// `b̂`.
    pub b: Mat<T>,
}

/// The input-normal form of quasi-triangular `a` and any `b` with at least one column.
///
/// Fails with [`LinalgError::NotPositiveDefinite`] unless each eigenvalue of `a` has a negative
/// real part.
pub fn input_normal<T: Scalar>(
    a: MatRef<'_, T>,
    b: MatRef<'_, T>,
    par: Par,
) -> Result<InputNormal<T>, LinalgError> {
    let (n, m) = b.shape();
    assert_eq!(a.shape(), (n, n), "b needs a row for each state");
    if !(a.is_all_finite() && b.is_all_finite()) {
        return Err(LinalgError::NotFinite);
    }
    if diagonal_eigenvalues(a).iter().any(|pole| pole.re >= 0.0) {
        return Err(LinalgError::NotPositiveDefinite);
    }
    let mut form = InputNormal { u: Mat::zeros(n, n), a: Mat::zeros(n, n), b: Mat::zeros(n, m) };
    if n == 0 {
        return Ok(form);
    }
    if m == 0 {
        return Err(LinalgError::Singular);
    }
    let (root, gain) = (power_of_two(a.norm_max().sqrt()), power_of_two(b.norm_max()));
    let inverse = 1.0 / root;
    let a = map(a, |value| value.times(inverse).times(inverse));
    form.b = map(b, |value| value.times(1.0 / gain));
    recurse(a.as_ref(), form.u.as_mut(), form.a.as_mut(), form.b.as_mut(), par)?;
    let InputNormal { u, a, b } = &mut form;
    for (matrix, first, second) in [(u, gain, inverse), (a, root, root), (b, root, 1.0)] {
        for j in 0..matrix.ncols() {
            for value in matrix.col_as_slice_mut(j) {
                *value = flushed(value.times(first).times(second), f64::MIN_POSITIVE);
            }
        }
        if !matrix.is_all_finite() {
            return Err(LinalgError::NotFinite);
        }
    }
    Ok(form)
}

/// Fills `u` and `normal`, which is `â`, and overwrites `b` with `b̂`.
fn recurse<T: Scalar>(
    a: MatRef<'_, T>,
    mut u: MatMut<'_, T>,
    mut normal: MatMut<'_, T>,
    mut b: MatMut<'_, T>,
    par: Par,
) -> Result<(), LinalgError> {
    let Some(cut) = halfway(a) else {
        flush(b.as_mut());
        if a.nrows() == 2 {
            pair::normalise_pair(a, u, normal, b);
        } else {
            let mut row: Vec<T> = (0..b.ncols()).map(|j| b[(0, j)]).collect();
            let length = (-2.0 * a[(0, 0)].re()).sqrt();
            (u[(0, 0)], normal[(0, 0)]) = (T::real(normalise(&mut row) / length), a[(0, 0)]);
            (0..b.ncols()).for_each(|j| b[(0, j)] = row[j].times(length));
        }
        return Ok(());
    };
    let (a11, a12, _, a22) = a.split_at(cut, cut);
    let (u11, mut u12, _, mut u22) = u.split_at_mut(cut, cut);
    let (normal11, normal12, _, mut normal22) = normal.split_at_mut(cut, cut);
    let (mut b1, mut b2) = b.split_at_row_mut(cut);
    recurse(a22, u22.as_mut(), normal22.as_mut(), b2.as_mut(), par)?;

    let mut coupling = product(a12, u22.as_ref(), par);
    multiply(coupling.as_mut(), Accum::Add, b1.as_ref(), adjoint(b2.as_ref()), 1.0, par);
    // Reversing the order of the lower states makes â₂₂ᴴ upper quasi-triangular.
    let mut reversed = map(coupling.as_ref().reverse_cols(), |value| flushed(-value, NEGLIGIBLE));
    let flipped = map(normal22.as_ref().transpose().reverse_rows_and_cols(), T::conjugate);
    sylvester(a11, flipped.as_ref(), reversed.as_mut(), par)?;
    flush(reversed.as_mut());
    u12.copy_from(reversed.as_ref().reverse_cols());

    multiply(b1.as_mut(), Accum::Add, u12.as_ref(), b2.as_ref(), -1.0, par);
    recurse(a11, u11, normal11, b1.as_mut(), par)?;
    multiply(normal12, Accum::Replace, b1.as_ref(), adjoint(b2.as_ref()), -1.0, par);
    Ok(())
}

fn flushed<T: Scalar>(value: T, threshold: f64) -> T {
    if magnitude(value) < threshold { T::ZERO } else { value }
}

fn flush<T: Scalar>(mut a: MatMut<'_, T>) {
    for j in 0..a.ncols() {
        (0..a.nrows()).for_each(|i| a[(i, j)] = flushed(a[(i, j)], NEGLIGIBLE));
    }
}
