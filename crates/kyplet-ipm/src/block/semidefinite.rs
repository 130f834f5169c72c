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

/// Space as large as `own` for an intermediate product. A new matrix lands in the memory that the
/// block before has just freed, which among many blocks is nearer than `own`.
fn scratch<'a, T: Scalar>(own: &'a mut Mat<T>, fresh: &'a mut Option<Mat<T>>) -> &'a mut Mat<T> {
    let n = own.nrows();
    if dense::CACHED_ORDERS.contains(&n) { fresh.insert(Mat::zeros(n, n)) } else { own }
}

/// A positive definite matrix, its Cholesky factor and its direction.
pub(super) struct Side<T> {
    pub value: Mat<T>,
    pub step: Mat<T>,
    factor: Mat<T>,
    /// The factor at a trial step; scratch space between steps.
    trial: Mat<T>,
}

impl<T: Scalar> Side<T> {
    fn new(matrices: &mut Vec<Mat<T>>) -> Self {
        let [value, step, factor, trial] =
            [(); 4].map(|()| matrices.pop().unwrap_or_else(Mat::new));
        Self { value, step, factor, trial }
    }

    fn refactor(&mut self, par: Par) -> Result<(), LinalgError> {
        self.factor.copy_from(&self.value);
        dense::cholesky(&mut self.factor, par)
    }

    fn step_to_boundary(&self, tolerance: f64) -> f64 {
        let Self { step, factor, .. } = self;
        let half = &mut vec![T::ZERO; step.nrows()][..];
        dense::prefetch([step, factor]);
        let lowest = smallest_eigenvalue(step.nrows(), tolerance, |v: &mut [T]| {
            half.copy_from_slice(v);
            substitute(adjoint(lower(factor)), column_mut(half), Par::Seq);
            dense::apply_hermitian(v, step.as_ref(), half);
            substitute(lower(factor), column_mut(v), Par::Seq);
        });
        if lowest < 0.0 { -1.0 / lowest } else { f64::INFINITY }
    }

    fn admits(&mut self, step: f64, par: Par) -> bool {
        dense::prefetch([&self.value, &self.step, &self.trial]);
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
    /// Whether the direction is from [`Self::predict`], so that `s.trial` holds `dS·S⁻¹`.
    is_predicted: bool,
}

impl<T: Scalar> Pair<T> {
    /// A pair whose matrices wait for [`Self::allocate`].
    pub fn new(dictionary: Arc<dyn Dictionary<T>>) -> Self {
        Self {
            dictionary,
            x: Side::new(&mut Vec::new()),
            s: Side::new(&mut Vec::new()),
            s_inverse: Mat::new(),
            is_predicted: false,
        }
    }

    /// Makes the matrices, once.
    pub fn allocate(&mut self, par: Par) {
        let n = self.order();
        if self.s_inverse.nrows() != n {
            let mut all = parallel::filled([(n, n); 9], par, |_, _, _| T::ZERO);
            (self.x, self.s) = (Side::new(&mut all), Side::new(&mut all));
            self.s_inverse = all.remove(0);
        }
    }

    pub fn order(&self) -> usize {
        self.dictionary.order()
    }

    /// The work of one pass over X and S.
    pub fn entries(&self) -> usize {
        2 * self.order().pow(2)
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
        dense::prefetch([&self.s.factor, &self.s_inverse]);
        let mut fresh = None;
        let scratch = scratch(&mut self.s.trial, &mut fresh);
        dense::cholesky_inverse(&mut self.s_inverse, &self.s.factor, scratch, par);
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

    /// The same as a new matrix.
    pub fn responded(&self, change: &Mat<T>, par: Par) -> Mat<T> {
        let mut out =
            dense::product(&dense::product(&self.x.value, change, par), &self.s_inverse, par);
        dense::hermitian_part(out.as_mut());
        out
    }

    /// Writes `Lₛ⁻¹·a·Lₓ` as real numbers, for Hermitian `a`, which is overwritten. The inner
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

    pub fn whitened_length(&self) -> usize {
        self.order().pow(2) * (1 + usize::from(T::COMPLEX))
    }

    /// Whitens the dictionary's `count` matrices into the columns of `root`, from row `top` on.
    pub fn whiten_terms(&mut self, root: &mut Mat<f64>, (top, count): (usize, usize), par: Par) {
        let (mut unit, mut term) = (vec![0.0; count], Mat::zeros(self.order(), self.order()));
        for i in 0..count {
            unit[i] = 1.0;
            self.dictionary.spread(&unit, &mut term, par);
            unit[i] = 0.0;
            self.whiten(&mut term, &mut root.col_as_slice_mut(i)[top..], par);
        }
    }

    /// Sets the whole predictor, `dS = Σ z_i F_i`. Its corrector then takes one product less.
    pub fn predict(&mut self, z: &[f64], par: Par) {
        let Self { dictionary, x, s, s_inverse, .. } = self;
        dense::prefetch([&x.value, &x.step, &s.step, s_inverse]);
        dictionary.spread(z, &mut s.step, par);
        multiply(s.trial.as_mut(), Accum::Replace, &s.step, &*s_inverse, 1.0, par);
        multiply(x.step.as_mut(), Accum::Replace, &x.value, &s.trial, -1.0, par);
        dense::hermitian_part(x.step.as_mut());
        dense::add_scaled(&mut x.step, -1.0, &x.value);
        self.is_predicted = true;
    }

    /// Starts a direction with `dS = 0`.
    pub fn aim(&mut self, aim: Aim, par: Par) {
        let is_predicted = std::mem::take(&mut self.is_predicted);
        let Self { x, s, s_inverse, .. } = self;
        if let (Aim::Corrector { centre, weight, .. }, true) = (aim, is_predicted) {
            dense::prefetch([&x.step, &s.trial, s_inverse]);
            multiply(s.step.as_mut(), Accum::Replace, &x.step, &s.trial, -weight, par);
            std::mem::swap(&mut x.step, &mut s.step);
            dense::hermitian_part(x.step.as_mut());
            dense::add_scaled(&mut x.step, centre, s_inverse);
        } else if let Aim::Corrector { centre, weight, .. } = aim {
            dense::prefetch([&x.step, &s.step, s_inverse]);
            let mut fresh = None;
            let half = scratch(&mut x.trial, &mut fresh);
            multiply(half.as_mut(), Accum::Replace, &x.step, &s.step, -weight, par);
            (0..s_inverse.nrows()).for_each(|i| half[(i, i)] += T::real(centre));
            multiply(x.step.as_mut(), Accum::Replace, &*half, &*s_inverse, 1.0, par);
            dense::hermitian_part(x.step.as_mut());
        } else {
            x.step.fill(T::ZERO);
        }
        dense::add_scaled(&mut x.step, -1.0, &x.value);
        s.step.fill(T::ZERO);
    }

    /// Adds `Σ z_i F_i` to dS, and its response to dX. It is cheaper if dS is still zero.
    pub fn shift(&mut self, z: &[f64], from_zero: bool, par: Par) {
        let Self { dictionary, x, s, s_inverse, .. } = self;
        dense::prefetch([&x.value, &x.step, &s.step, s_inverse]);
        let change = if from_zero { &mut s.step } else { &mut s.trial };
        dictionary.spread(z, change, par);
        let mut fresh = None;
        let half = scratch(&mut x.trial, &mut fresh);
        multiply(half.as_mut(), Accum::Replace, &x.value, &*change, 1.0, par);
        if !from_zero {
            dense::add_scaled(&mut s.step, 1.0, &s.trial);
        }
        multiply(x.step.as_mut(), Accum::Add, &*half, &*s_inverse, -1.0, par);
        dense::hermitian_part(x.step.as_mut());
    }

    /// The same, with the response taken from the whitened sum. That errs by the condition of S,
    /// where [`Self::shift`] errs by its square.
    pub fn shift_whitened(&mut self, z: &[f64], whitened: &[f64], par: Par) {
        let Self { dictionary, x, s, .. } = self;
        dictionary.spread(z, &mut s.trial, par);
        dense::add_scaled(&mut s.step, 1.0, &s.trial);
        let (n, parts) = (s.step.nrows(), 1 + usize::from(T::COMPLEX));
        let mut half = Mat::from_fn(n, n, |i, j| {
            let entry = &whitened[parts * (i + n * j)..][..parts];
            T::from_c64(c64::new(entry[0], entry[parts - 1]))
        });
        substitute(adjoint(lower(&s.factor)), half.as_mut(), par);
        multiply(x.step.as_mut(), Accum::Add, &half, adjoint(lower(&x.factor)), -1.0, par);
        dense::hermitian_part(x.step.as_mut());
    }

    /// Sets `S = Σ z_i F_i` between steps, if that is definite.
    pub fn renew(&mut self, z: &[f64], par: Par) {
        let Side { value, step, factor, trial } = &mut self.s;
        self.dictionary.spread(z, step, par);
        trial.copy_from(&*step);
        if dense::cholesky(trial, par).is_ok() {
            std::mem::swap(value, step);
            std::mem::swap(factor, trial);
        }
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

    pub fn advance(&mut self, step: f64, par: Par) {
        let (work, Self { x, s, .. }) = (self.entries(), self);
        parallel::join(par, work, || x.advance(step), || s.advance(step));
    }
}

/// `scale·a`, for the caller.
pub(super) fn export<T: Scalar>(a: &Mat<T>, scale: f64) -> Mat<c64> {
    dense::map(a.as_ref(), |entry| entry.to_c64() * scale)
}
