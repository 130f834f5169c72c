//! The coordinates in which a group's LMIs are well conditioned, and real if they can be.

use crate::form::gauge::split::is_real;
use faer::{Mat, MatRef, Par, c64};
use kyplet_linalg::dense::{self, Qr, adjoint, product, substitute, upper};
use std::f64::consts::FRAC_1_SQRT_2;

/// The change of coordinates `x ↦ R⁻ᴴ·fold(x)`.
pub(super) struct Whitening {
    pub folded: bool,
    pub r: Mat<c64>,
}

impl Whitening {
    pub fn apply(&self, x: MatRef<'_, c64>, par: Par) -> Mat<c64> {
        let mut out = if self.folded { fold(x) } else { x.to_owned() };
        substitute(adjoint(upper(&self.r)), out.as_mut(), par);
        out
    }

    pub fn apply_adjoint(&self, mut x: Mat<c64>, par: Par) -> Mat<c64> {
        substitute(upper(&self.r), x.as_mut(), par);
        let identity = Mat::identity(x.nrows(), x.nrows());
        if self.folded { product(adjoint(&fold(identity.as_ref())), &x, par) } else { x }
    }
}

/// The unitary change of rows that makes them real if they are conjugate in mirrored pairs.
pub(super) fn fold(x: MatRef<'_, c64>) -> Mat<c64> {
    let last = x.nrows() - 1;
    Mat::from_fn(x.nrows(), x.ncols(), |i, j| match (2 * i).cmp(&last) {
        std::cmp::Ordering::Less => (x[(i, j)] + x[(last - i, j)]) * FRAC_1_SQRT_2,
        std::cmp::Ordering::Equal => x[(i, j)],
        std::cmp::Ordering::Greater => {
            (x[(i, j)] - x[(last - i, j)]) * c64::new(0.0, FRAC_1_SQRT_2)
        }
    })
}

/// R with `Rᴴ·R = a·aᴴ`, real if `a` is.
pub(super) fn triangular_root(a: &Mat<c64>, par: Par) -> Mat<c64> {
    let tall = dense::conjugate_transpose(a.as_ref());
    match is_real(a) {
        true => dense::convert(Qr::<f64>::new(dense::convert(tall.as_ref()), par).r().as_ref()),
        false => Qr::new(tall, par).r(),
    }
}
