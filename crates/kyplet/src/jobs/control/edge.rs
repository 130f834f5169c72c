//! Gives room at infinity to a passivity constraint whose fixed D leaves none.
//!
//! Where `M_uu` is singular the Popov function vanishes at infinity whatever C is, so the constraint
//! has no interior. Multiplying those inputs by `1 + s/w` is a congruence that cancels the zero. The
//! result is again a Popov function of A, provided `Nᴴ·M_ux·B·N` is Hermitian on the null space N,
//! which passivity demands anyway.

use crate::base::job::Step;
use crate::base::state_space::Dynamics;
use faer::{Accum, Mat, Par, c64};
use kyplet_linalg::Scalar;
use kyplet_linalg::dense::{self, adjoint, product};

pub(super) struct Edge {
    /// N, and `E⁻¹B·N`.
    null: Mat<c64>,
    reach: Mat<c64>,
    /// The new input matrix.
    pub b: Mat<c64>,
    /// The old `(x, u)` from the new, but for the term in s.
    change: Mat<c64>,
    /// The new state's derivative, over w.
    derivative: Mat<c64>,
    par: Par,
}

impl Edge {
    /// For the input matrix `b`, if the constant `m` has eigenvalues of `M_uu` below `tolerance`.
    pub fn new(
        dynamics: &Dynamics,
        b: &Mat<c64>,
        m: &Mat<c64>,
        (w, tolerance): (f64, f64),
        real: bool,
        par: Par,
    ) -> Step<Option<Self>> {
        let (n, inputs) = b.shape();
        let corner = m.submatrix(n, n, inputs, inputs);
        let (values, vectors) = dense::hermitian_eigen_as(corner, real, par)?;
        let null = vectors
            .subcols(0, values.iter().filter(|&&value| value < tolerance).count())
            .to_owned();
        if null.ncols() == 0 {
            return Ok(None);
        }
        let e = dynamics.e.as_ref().map_or_else(|| Mat::identity(n, n), |e| e.to_mat());
        let inverse = dense::equilibrated_inverse(e.as_ref(), par)?.0;
        let reach = product(&inverse, &product(b, &null, par), par);
        let jump = dense::map(product(&reach, adjoint(&null), par).as_ref(), |entry| entry / w);
        let (a, mut b) = (dynamics.a.to_mat::<c64>(), b.clone());
        dense::multiply(b.as_mut(), Accum::Add, &a, &jump, 1.0, par);
        let mut change = Mat::identity(n + inputs, n + inputs);
        change.submatrix_mut(0, n, n, inputs).copy_from(&jump);
        let derivative = product(&inverse, &dense::beside(&[a.as_ref(), b.as_ref()]), par);
        Ok(Some(Self {
            null,
            reach,
            b,
            change,
            derivative: dense::map(derivative.as_ref(), |entry| entry / w),
            par,
        }))
    }

    /// The multiplier in the new variables, and the numbers that must vanish for it to be one.
    pub fn transform(&self, m: &Mat<c64>) -> (Mat<c64>, Vec<f64>) {
        let ((n, inputs), par) = (self.b.shape(), self.par);
        let rows = product(adjoint(&self.null), m.submatrix(n, 0, inputs, n), par);
        let mut form = dense::congruence(m.as_ref(), self.change.as_ref(), par);
        dense::multiply(
            form.subrows_mut(n, inputs),
            Accum::Add,
            &self.null,
            &product(&rows, &self.derivative, par),
            -2.0,
            par,
        );
        dense::hermitian_part(form.as_mut());
        let first = product(&rows, &self.reach, par);
        // What is left of a difference that is zero by structure must not become a constraint.
        let rounding = 1e-13 * rows.norm_l2() * self.reach.norm_l2();
        let mut skew = Vec::new();
        dense::for_lower(first.nrows(), |i, j| {
            let gap = first[(i, j)] - first[(j, i)].conjugate();
            skew.extend(
                [gap.re, gap.im].map(|part| if part.abs() > rounding { part } else { 0.0 }),
            );
        });
        (form, skew)
    }
}
