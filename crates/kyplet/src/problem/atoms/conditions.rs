//! Whether a matrix is a sum of atoms: `X ⪰ 0` and Chao and Vandenberghe's eqs. 11 and 12, on the
//! data as given. O(n³).

use super::set::AtomSet;
use crate::Band;
use faer::{Mat, Par, c64};
use kyplet_linalg::LinalgError;
use kyplet_linalg::dense::{self, adjoint, product};

impl AtomSet {
    /// By how much `x` misses the worst of the three conditions, and what that one says. The pencil
    /// is that of [`Self::real_pencil`].
    pub(crate) fn miss(
        &self,
        x: &Mat<c64>,
        pencil: &[Mat<c64>; 2],
        band: Band,
        par: Par,
    ) -> Result<(f64, &'static str), LinalgError> {
        let deficit = |a: &Mat<c64>| match a.nrows() {
            0 => Ok(0.0),
            _ => dense::hermitian_eigenvalues(a.as_ref(), par).map(|values| -values[0]),
        };
        let ends = self.curve.ends(band);
        let [inside, skew] = forms(x, pencil, ends, par);
        // At a single point the two forms are one, and its square must vanish.
        let outside = if ends.is_some() { deficit(&inside)? } else { 0.0 };
        let misses = [
            (deficit(x)?, "is not positive semidefinite"),
            (outside, "needs atoms outside the band"),
        ];
        let structure =
            (skew.norm_max(), "lacks the atoms' structure (Toeplitz, for exponentials)");
        Ok(misses
            .into_iter()
            .fold(structure, |worst, next| if next.0 > worst.0 { next } else { worst }))
    }
}

/// The matrices of eqs. 12 and 11, the first with its sign changed: the two parts of `−L·X·Uᴴ`,
/// for the pencil's values L and U at the band's ends.
fn forms(
    x: &Mat<c64>,
    [num, den]: &[Mat<c64>; 2],
    ends: Option<[[f64; 2]; 2]>,
    par: Par,
) -> [Mat<c64>; 2] {
    let at = |[s, t]: [f64; 2]| dense::combine(t.into(), num.as_ref(), (-s).into(), den.as_ref());
    let [lower, upper] = equilibrated(ends.unwrap_or([[0.0, 1.0], [1.0, 0.0]]).map(at));
    let mixed = product(&product(&lower, x, par), adjoint(&upper), par);
    let mirror = dense::conjugate_transpose(mixed.as_ref());
    [-0.5, 0.5].map(|sign: f64| {
        dense::combine((-0.5).into(), mixed.as_ref(), sign.into(), mirror.as_ref())
    })
}

/// The same pencil with rows of about unit length.
pub(crate) fn equilibrated(pencil: [Mat<c64>; 2]) -> [Mat<c64>; 2] {
    let length = |i: usize| pencil[0].row(i).norm_l2().hypot(pencil[1].row(i).norm_l2());
    let scales =
        Vec::from_iter((0..pencil[0].nrows()).map(|i| 1.0 / dense::power_of_two(length(i))));
    pencil.map(|half| dense::rescaled(half.as_ref(), |i| scales[i], |_| 1.0))
}
