//! The cone of positive semidefinite matrices, real or Hermitian, with the HKM direction
//!
//! ```text
//! dX + sym(X·dS·S⁻¹) = σμ·S⁻¹ − X − sym(dX₀·dS₀·S⁻¹).
//! ```
//!
//! S is the side that the dictionary spans, and X the dense side. Neither is ever scaled: iterating
//! in scaled variables loses the last digits.

use super::Aim;
use crate::dictionary::Dictionary;
use faer::{Accum, Mat, Par, c64};
use kyplet_linalg::dense::{self, adjoint, column_mut, lower, multiply, substitute};
use kyplet_linalg::{LinalgError, Scalar, parallel, smallest_eigenvalue};
use std::sync::Arc;

/// A positive definite matrix, its Cholesky factor and its direction.
pub(super) struct Side<T> {
    pub value: Mat<T>,
    pub step: Mat<T>,
    factor: Mat<T>,
    /// The factor at a trial step; scratch space between steps.
    trial: Mat<T>,
}

impl<T: Scalar> Side<T> {
    fn new(order: usize) -> Self {
        let [value, step, factor, trial] = [(); 4].map(|()| Mat::zeros(order, order));
        Self { value, step, factor, trial }
    }

    fn refactor(&mut self, par: Par) -> Result<(), LinalgError> {
        self.factor.copy_from(&self.value);
        dense::cholesky(&mut self.factor, par)
    }

    fn step_to_boundary(&self, tolerance: f64) -> f64 {
        let lowest = smallest_eigenvalue(self.value.nrows(), tolerance, |v: &[T]| {
            let mut v = v.to_vec();
            substitute(adjoint(lower(&self.factor)), column_mut(&mut v), Par::Seq);
            let mut image = dense::apply(&self.step, &v);
            substitute(lower(&self.factor), column_mut(&mut image), Par::Seq);
            image
        });
        if lowest < 0.0 { -1.0 / lowest } else { f64::INFINITY }
    }

    fn admits(&mut self, step: f64, par: Par) -> bool {
        for j in 0..self.value.ncols() {
            let trial = &mut self.trial.col_as_slice_mut(j)[j..];
            trial.copy_from_slice(&self.value.col_as_slice(j)[j..]);
            dense::axpy(trial, step, &self.step.col_as_slice(j)[j..]);
        }
        dense::cholesky(&mut self.trial, par).is_ok()
    }

    fn advance(&mut self, step: f64) {
        dense::add_scaled(&mut self.value, step, &self.step);
        std::mem::swap(&mut self.factor, &mut self.trial);
    }
}

/// A primal-dual pair of matrices over one dictionary.
pub(super) struct Pair<T> {
    pub dictionary: Arc<dyn Dictionary<T>>,
    pub x: Side<T>,
    pub s: Side<T>,
    s_inverse: Mat<T>,
}

impl<T: Scalar> Pair<T> {
    pub fn new(dictionary: Arc<dyn Dictionary<T>>) -> Self {
        let n = dictionary.order();
        Self { dictionary, x: Side::new(n), s: Side::new(n), s_inverse: Mat::zeros(n, n) }
    }

    pub fn order(&self) -> usize {
        self.s_inverse.nrows()
    }

    pub fn work(&self) -> usize {
        (self.order() + 8).pow(3) * if T::COMPLEX { 4 } else { 1 }
    }

    /// Given S, sets `X = centre·S⁻¹`.
    pub fn centre(&mut self, centre: f64, par: Par) -> Result<(), LinalgError> {
        self.s.refactor(par)?;
        self.invert(par);
        self.x.value = dense::map(self.s_inverse.as_ref(), |entry| entry.times(centre));
        self.x.refactor(par)
    }

    pub fn invert(&mut self, par: Par) {
        dense::cholesky_inverse(&mut self.s_inverse, &self.s.factor, &mut self.s.trial, par);
    }

    pub fn schur_complement(&self, out: &mut Mat<f64>, par: Par) {
        self.dictionary.schur_complement(&self.x.value, &self.s_inverse, out, par);
    }

    /// Sets `out = sym(X·change·S⁻¹)`.
    pub fn response(&mut self, change: &Mat<T>, out: &mut Mat<T>, par: Par) {
        multiply(self.x.trial.as_mut(), Accum::Replace, &self.x.value, change, 1.0, par);
        multiply(out.as_mut(), Accum::Replace, &self.x.trial, &self.s_inverse, 1.0, par);
        dense::hermitian_part(out.as_mut());
    }

    /// Writes `Lₓᴴ·a·Lₛ⁻ᴴ` as real numbers, for Hermitian `a`, which is overwritten. The inner
    /// products of these vectors are the entries of the Schur complement.
    pub fn whiten(&mut self, a: &mut Mat<T>, out: &mut [f64], par: Par) {
        let Self { x, s, .. } = self;
        substitute(lower(&s.factor), a.as_mut(), par);
        multiply(x.trial.as_mut(), Accum::Replace, &*a, lower(&x.factor), 1.0, par);
        let entries = (0..a.ncols()).flat_map(|j| x.trial.col_as_slice(j));
        for (parts, entry) in out.chunks_mut(1 + usize::from(T::COMPLEX)).zip(entries) {
            let entry = entry.to_c64();
            parts.copy_from_slice(&[entry.re, entry.im][..parts.len()]);
        }
    }

    /// Starts a direction with `dS = 0`.
    pub fn aim(&mut self, aim: Aim, par: Par) {
        let Self { x, s, s_inverse, .. } = self;
        if let Aim::Corrector { centre, weight, .. } = aim {
            multiply(x.trial.as_mut(), Accum::Replace, &x.step, &s.step, -weight, par);
            (0..s_inverse.nrows()).for_each(|i| x.trial[(i, i)] += T::real(centre));
            multiply(x.step.as_mut(), Accum::Replace, &x.trial, &*s_inverse, 1.0, par);
            dense::hermitian_part(x.step.as_mut());
        } else {
            x.step.fill(T::ZERO);
        }
        dense::add_scaled(&mut x.step, -1.0, &x.value);
        s.step.fill(T::ZERO);
    }

    /// Adds `Σ z_i F_i` to dS, and its response to dX.
    pub fn shift(&mut self, z: &[f64], par: Par) {
        let Self { dictionary, x, s, s_inverse } = self;
        dictionary.spread(z, &mut s.trial, par);
        dense::add_scaled(&mut s.step, 1.0, &s.trial);
        multiply(x.trial.as_mut(), Accum::Replace, &x.value, &s.trial, 1.0, par);
        multiply(x.step.as_mut(), Accum::Add, &x.trial, &*s_inverse, -1.0, par);
        dense::hermitian_part(x.step.as_mut());
    }

    fn each_side<R: Send>(
        &mut self,
        par: Par,
        job: impl Fn(&mut Side<T>, Par) -> R + Sync,
    ) -> Vec<R> {
        let work = self.work() / 4;
        parallel::each(&mut [&mut self.x, &mut self.s], par, |_| work, |side, par| job(side, par))
    }

    pub fn step_to_boundary(&mut self, tolerance: f64, par: Par) -> f64 {
        let steps = self.each_side(par, |side, _| side.step_to_boundary(tolerance));
        steps[0].min(steps[1])
    }

    pub fn admits(&mut self, step: f64, par: Par) -> bool {
        self.each_side(par, |side, par| side.admits(step, par)) == [true, true]
    }

    pub fn advance(&mut self, step: f64) {
        self.x.advance(step);
        self.s.advance(step);
    }
}

/// `scale·a`, for the caller.
pub(super) fn export<T: Scalar>(a: &Mat<T>, scale: f64) -> Mat<c64> {
    dense::map(a.as_ref(), |entry| entry.to_c64() * scale)
}
