//! The real and complex Schur decompositions, in O(n³).
//!
//! A Hessenberg reduction is followed by the multishift QR algorithm with aggressive early
//! deflation of Braman, Byers and Mathias (*The multishift QR algorithm*, parts I and II). Scalar
//! work is confined to small windows on the diagonal, and matrix products carry each window's
//! transformation to the rest.

mod basis;
mod deflation;
mod hessenberg;
mod iteration;
mod parts;
mod reorder;
mod similarity;
mod swap;
mod sweep;
mod tile;

pub use basis::{Basis, Eigenvectors};

use crate::dense::{convert, converted, map, power_of_two};
use crate::small::{Pair, normalise};
use crate::{LinalgError, NEVER, Scalar, Stop, balance, diagonal_blocks, diagonal_eigenvalues};
use basis::{Mix, mix_rows};
use faer::{Mat, MatRef, Par, c64};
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
        let (t, z) = self.clone().into_triangular();
        Schur { z: z.columns(&Vec::from_iter(0..t.ncols()), |entry| entry), t }
    }

    /// The same, with vectors that stay real if they are.
    pub fn into_triangular(self) -> (Mat<c64>, Basis) {
        let mut t = convert::<T, c64>(self.t.as_ref());
        let (mut mixes, mut adjoints) = (Vec::new(), Vec::new());
        for block in diagonal_blocks(self.t.as_ref()) {
            let k = block.start;
            mix_rows(&adjoints, t.get_mut(..k, block.clone()));
            if block.len() == 2 {
                let Pair { values, mut vector, .. } = Pair::new(self.t.as_ref(), k);
                normalise(&mut vector);
                let [c, s] = vector;
                let mix = Mix { first: k, block: [[c, -s.conj()], [s, c.conj()]] };
                let [x, y] = [k, k + 1].map(|j| mix.adjoint().times([t[(k, j)], t[(k + 1, j)]])[0]);
                (t[(k, k)], t[(k, k + 1)]) = (x, y);
                for i in 0..=k {
                    [t[(i, k)], t[(i, k + 1)]] = mix.after([t[(i, k)], t[(i, k + 1)]]);
                }
                (t[(k, k)], t[(k + 1, k)], t[(k + 1, k + 1)]) = (values[0], c64::ZERO, values[1]);
                adjoints.push(mix.adjoint());
                mixes.push(mix);
            }
        }
        (
            t,
            if T::COMPLEX {
                Basis::Complex(converted(self.z))
            } else {
                Basis::Real(converted(self.z), mixes)
            },
        )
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
    if let Some(found) = vectors.then(|| Schur::of_hermitian(a, par)).flatten() {
        return Ok(found);
    }
    // The iteration's absolute thresholds are meant for a matrix of unit size.
    let size = power_of_two(a.norm_max().max(f64::MIN_POSITIVE));
    let scaled = Tile::from_fn(n, n, |i, j| a[(i, j)].times(1.0 / size));
    let mut form = hessenberg::reduce(scaled, vectors, par, stop)?;
    form.converge(par, stop)?;
    let t = map(form.t.view(), |value| value.times(size));
    drop(form.t);
    let z = map(form.z.view(), |value| value);
    if !t.is_all_finite() {
        return Err(LinalgError::NotFinite);
    }
    Ok(Schur { t, z })
}
