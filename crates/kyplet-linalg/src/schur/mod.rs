//! The real and complex Schur decompositions, in O(n³).
//!
//! A Hessenberg reduction is followed by the multishift QR algorithm with aggressive early
//! deflation of Braman, Byers and Mathias (*The multishift QR algorithm*, parts I and II). Scalar
//! work is confined to small windows on the diagonal, and matrix products carry each window's
//! transformation to the rest.

mod deflation;
mod hessenberg;
mod iteration;
mod reorder;
mod similarity;
mod swap;
mod sweep;
mod tile;

use crate::dense::{convert, map, power_of_two};
use crate::small::Pair;
use crate::{
    LinalgError, NEVER, Scalar, Stop, balance, diagonal_blocks, diagonal_eigenvalues, parallel,
};
use faer::{Mat, MatRef, Par, c64};
use similarity::Similarity;
use tile::Tile;

/// A Schur decomposition `a = z·t·zᴴ`.
#[derive(Clone, Debug)]
pub struct Schur<T> {
    /// Upper triangular, but for a 2×2 block for each conjugate pair when `T` is real. The blocks
    /// are in no standard form.
    pub t: Mat<T>,
    /// The Schur vectors. The methods only multiply this on the right, so a caller may replace it
    /// by a matrix with any number of rows.
    pub z: Mat<T>,
}

/// A matrix and its Schur form, which one computation leaves for another.
#[derive(Clone, Debug)]
pub struct Decomposed<T> {
    /// The matrix.
    pub a: Mat<T>,
    /// What [`Schur::new`] gives for it.
    pub schur: Schur<T>,
}

impl<T: Scalar> Decomposed<T> {
    /// The triangular form of `a`, if that is this matrix in every entry.
    pub fn triangular(&self, a: MatRef<'_, c64>) -> Option<Schur<c64>> {
        let is_same = |j: usize| (0..a.nrows()).all(|i| self.a[(i, j)].to_c64() == a[(i, j)]);
        (self.a.shape() == a.shape() && (0..a.ncols()).all(is_same))
            .then(|| self.schur.to_complex())
    }
}

impl<T: Scalar> Schur<T> {
    /// Decomposes square `a`, without balancing it. If `a` is block upper triangular, `z` is block
    /// diagonal.
    pub fn new(a: MatRef<'_, T>, par: Par) -> Result<Self, LinalgError> {
        Self::until(a, par, NEVER)
    }

    /// [`new`](Self::new), unless `stop` ends it first.
    pub fn until(a: MatRef<'_, T>, par: Par, stop: Stop<'_>) -> Result<Self, LinalgError> {
        decompose(a, true, par, stop)
    }

    /// The same decomposition in complex numbers, with a triangular `t` whose diagonal is
    /// [`diagonal_eigenvalues`]. Costs O(n²).
    pub fn to_complex(&self) -> Schur<c64> {
        let complex = |a: &Mat<T>| Tile::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)].to_c64());
        let mut form = Similarity { t: complex(&self.t), z: complex(&self.z) };
        for block in diagonal_blocks(self.t.as_ref()).iter().filter(|block| block.len() == 2) {
            form.triangularise(block.start, &Pair::new(self.t.as_ref(), block.start));
        }
        Schur { t: form.t.view().to_owned(), z: form.z.view().to_owned() }
    }
}

impl Schur<c64> {
    /// The triangular form of `a`, found in real arithmetic if the caller knows that `a` is real.
    pub fn triangular(
        a: MatRef<'_, c64>,
        is_real: bool,
        par: Par,
        stop: Stop<'_>,
    ) -> Result<Self, LinalgError> {
        match is_real {
            true => Ok(Schur::<f64>::until(convert(a).as_ref(), par, stop)?.to_complex()),
            false => Self::until(a, par, stop),
        }
    }
}

/// The eigenvalues of square `a`, which is balanced first. Conjugate pairs of a real matrix are
/// adjacent, the upper one first.
pub fn eigenvalues<T: Scalar>(a: MatRef<'_, T>, par: Par) -> Result<Vec<c64>, LinalgError> {
    eigenvalues_until(a, par, NEVER)
}

/// [`eigenvalues`], unless `stop` ends it first.
pub fn eigenvalues_until<T: Scalar>(
    a: MatRef<'_, T>,
    par: Par,
    stop: Stop<'_>,
) -> Result<Vec<c64>, LinalgError> {
    let mut balanced = map(a, |value| value);
    balance(balanced.as_mut());
    Ok(diagonal_eigenvalues(decompose(balanced.as_ref(), false, par, stop)?.t.as_ref()))
}

/// Without `vectors`, `z` has no rows and only the diagonal blocks of `t` mean anything.
fn decompose<T: Scalar>(
    a: MatRef<'_, T>,
    vectors: bool,
    par: Par,
    stop: Stop<'_>,
) -> Result<Schur<T>, LinalgError> {
    let n = a.nrows();
    assert_eq!(n, a.ncols(), "only a square matrix has a Schur form");
    if !a.is_all_finite() {
        return Err(LinalgError::NotFinite);
    }
    if (0..n).all(|j| (j + 1..n).all(|i| a[(i, j)] == T::ZERO)) {
        let z = Mat::identity(if vectors { n } else { 0 }, n);
        return Ok(Schur { t: map(a, |value| value), z });
    }
    // The iteration's absolute thresholds are meant for a matrix of unit size.
    let size = power_of_two(a.norm_max().max(f64::MIN_POSITIVE));
    let scaled = Tile::from_fn(n, n, |i, j| a[(i, j)].times(1.0 / size));
    let mut form = hessenberg::reduce(scaled, vectors, par, stop)?;
    form.converge(par, stop)?;
    let unscaled = || map(form.t.view(), |value| value.times(size));
    let (t, z) = parallel::join(par, n * n, unscaled, || map(form.z.view(), |value| value));
    if !t.is_all_finite() {
        return Err(LinalgError::NotFinite);
    }
    Ok(Schur { t, z })
}
