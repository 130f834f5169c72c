//! A model in triangular form, `μ·ξ = T·ξ + B·u`, `y = C·ξ + D·u`, with the rounding error of each
//! entry carried beside it.
//!
//! Whether a pole lies on the axis, or an input reaches it, is decided against that error and not
//! against a norm. So a stiff diagonal model keeps its slowest pole, and a double integrator in dense
//! coordinates is recognised although its computed poles are 1e-8 apart.

mod build;
mod descriptor;
mod feedback;
mod poles;
mod scaling;
mod staircase;

pub use build::Model;

use crate::Frequency;
use crate::chart::Chart;
use crate::error::Result;
use faer::{Mat, MatMut, MatRef, Par, c64};
use kyplet_linalg::dense::{self, adjoint, product};
use kyplet_linalg::{Scalar, Schur, diagonal_eigenvalues, parallel, solve_shifted};

/// A chain of products is applied to this many columns at a time.
const PANEL: usize = 128;

/// A matrix and the variance of each entry's error.
#[derive(Clone, Debug)]
pub(crate) struct Noisy<T> {
    pub value: Mat<T>,
    pub variance: Mat<f64>,
}

fn squares<T: Scalar>(a: MatRef<'_, T>) -> Mat<f64> {
    dense::map(a, T::modulus2)
}

impl<T: Scalar> Noisy<T> {
    /// Data that is exact but for its own rounding.
    fn rounded(value: Mat<T>) -> Self {
        let variance = dense::map(value.as_ref(), |entry| entry.times(f64::EPSILON).modulus2());
        Self { value, variance }
    }

    /// `qᴴ·self`.
    fn rotate_rows(&self, q: &Mat<T>, par: Par) -> Self {
        let variance = product(adjoint(&squares(q.as_ref())), &self.variance, par);
        Self { value: product(adjoint(q), &self.value, par), variance }
    }

    /// `self·q`.
    fn rotate_columns(&self, q: &Mat<T>, par: Par) -> Self {
        let variance = product(&self.variance, &squares(q.as_ref()), par);
        Self { value: product(&self.value, q, par), variance }
    }

    /// The matrix whose entry (i, j) is this one's at `place(i, j)`, times its factor.
    fn gather(
        &self,
        rows: usize,
        cols: usize,
        place: impl Fn(usize, usize) -> (usize, usize, f64),
    ) -> Self {
        let value = Mat::from_fn(rows, cols, |i, j| {
            let (i, j, factor) = place(i, j);
            self.value[(i, j)].times(factor)
        });
        let variance = Mat::from_fn(rows, cols, |i, j| {
            let (i, j, factor) = place(i, j);
            self.variance[(i, j)] * factor * factor
        });
        Self { value, variance }
    }
}

/// A transfer function in triangular state-space form.
#[derive(Clone, Debug)]
pub struct Realization<T> {
    pub(crate) chart: Chart,
    pub(crate) t: Noisy<T>,
    pub(crate) b: Noisy<T>,
    pub(crate) c: Mat<T>,
    pub(crate) d: Mat<T>,
    /// The cluster that each state belongs to, or zero.
    tags: Vec<usize>,
    /// Whether every pole is known to be stable beyond doubt.
    is_clear: bool,
}

impl<T: Scalar> Realization<T> {
    /// The number of states.
    pub fn states(&self) -> usize {
        self.tags.len()
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.d.ncols()
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.d.nrows()
    }

    pub(crate) fn poles(&self) -> Vec<c64> {
        diagonal_eigenvalues(self.t.value.as_ref())
    }

    /// Multiplies each column of the transfer function by its factor.
    pub fn scale_inputs(&mut self, factors: &[f64]) {
        self.b = self.b.gather(self.states(), self.inputs(), |i, j| (i, j, factors[j]));
        self.d = dense::rescaled(self.d.as_ref(), |_| 1.0, |j| factors[j]);
    }

    /// The same function in complex arithmetic, with T truly triangular.
    pub fn to_complex(&self, par: Par) -> Realization<c64> {
        let n = self.states();
        let Schur { t, z } = Schur { t: self.t.value.clone(), z: Mat::identity(n, n) }.to_complex();
        let widen = |a: &Noisy<T>| Noisy {
            value: dense::convert(a.value.as_ref()),
            variance: a.variance.clone(),
        };
        // z only mixes the two states of a pair, so the variances of T stay nearly as they are.
        Realization {
            chart: self.chart,
            t: Noisy { value: t, variance: self.t.variance.clone() },
            b: widen(&self.b).rotate_rows(&z, par),
            c: product(&dense::convert(self.c.as_ref()), &z, par),
            d: dense::convert(self.d.as_ref()),
            tags: self.tags.clone(),
            is_clear: self.is_clear,
        }
    }

    /// The transfer function at each `μ = α/β`, side by side.
    pub(crate) fn responses(&self, points: &[(c64, c64)], par: Par) -> Mat<c64> {
        let mut out = Mat::zeros(self.outputs(), points.len() * self.inputs());
        self.write_responses(points, out.as_mut(), par);
        out
    }

    pub(crate) fn write_responses(&self, points: &[(c64, c64)], out: MatMut<'_, c64>, par: Par) {
        let m = self.inputs();
        let shifts: Vec<_> =
            points.iter().flat_map(|&point| std::iter::repeat_n(point, m)).collect();
        let work = self.states() * (self.states() + 2 * self.outputs());
        parallel::each_panel(out, PANEL, par, work, |first, mut out, par| {
            let (shifts, input) = (&shifts[first..first + out.ncols()], |k| (first + k) % m);
            let entry = |i: usize, k: usize| self.b.value[(i, input(k))].to_c64() * shifts[k].1;
            let mut states = Mat::from_fn(self.states(), shifts.len(), entry);
            solve_shifted(self.t.value.as_ref(), shifts, states.as_mut(), par);
            let image = dense::mixed_product(self.c.as_ref(), states.as_ref(), par);
            for k in 0..shifts.len() {
                for i in 0..self.outputs() {
                    out[(i, k)] = image[(i, k)] + self.d[(i, input(k))].to_c64();
                }
            }
        });
    }

    pub(crate) fn responses_at(&self, frequencies: &[Frequency], par: Par) -> Mat<c64> {
        self.responses(&Vec::from_iter(frequencies.iter().map(|&f| self.chart.pair(f))), par)
    }

    /// Moves the flagged states to the top, keeping their order. Returns how many there are.
    pub(crate) fn reorder(&mut self, first: &[bool], par: Par) -> Result<usize> {
        let n = self.states();
        let count = first.iter().filter(|&&flag| flag).count();
        if first[..count].contains(&false) {
            let mut schur = Schur { t: self.t.value.clone(), z: Mat::identity(n, n) };
            schur.reorder(first, par)?;
            self.change_basis(schur, par);
            let tags =
                |wanted: bool| self.tags.iter().zip(first).filter(move |pair| *pair.1 == wanted);
            self.tags = tags(true).chain(tags(false)).map(|pair| *pair.0).collect();
        }
        Ok(count)
    }

    /// Changes to the unitary basis `z`, in which T is `t`.
    fn change_basis(&mut self, Schur { t, z }: Schur<T>, par: Par) {
        let variance =
            dense::congruence(self.t.variance.as_ref(), squares(z.as_ref()).as_ref(), par);
        self.t = Noisy { value: t, variance };
        self.b = self.b.rotate_rows(&z, par);
        self.c = product(&self.c, &z, par);
    }

    /// Changes the last states to the orthonormal `basis`, keeps as many as it has columns, and
    /// makes their block triangular again.
    fn restrict_tail(&mut self, basis: &Mat<T>, par: Par) -> Result<()> {
        let (n, (size, kept)) = (self.states(), basis.shape());
        let head = n - size;
        let block = self.t.value.submatrix(head, head, size, size);
        let schur = Schur::new(dense::congruence(block, basis.as_ref(), par).as_ref(), par)?;
        let tail = product(basis, &schur.z, par);
        let mut t = self.t.value.submatrix(0, 0, head + kept, head + kept).to_owned();
        let coupling = product(self.t.value.submatrix(0, head, head, size), &tail, par);
        t.submatrix_mut(0, head, head, kept).copy_from(&coupling);
        t.submatrix_mut(head, head, kept, kept).copy_from(&schur.t);
        let mut z = Mat::zeros(n, head + kept);
        (0..head).for_each(|i| z[(i, i)] = T::ONE);
        z.submatrix_mut(head, head, size, kept).copy_from(&tail);
        self.change_basis(Schur { t, z }, par);
        self.tags.truncate(head + kept);
        Ok(())
    }

    /// Y such that the states `ξ₁ − Y·ξ₂` and `ξ₂` are uncoupled, `ξ₁` being the first `count`.
    pub(crate) fn decoupling(t: MatRef<'_, T>, count: usize, par: Par) -> Result<Mat<T>> {
        let (t11, t12, _, t22) = t.split_at(count, count);
        let mut y = dense::map(t12, |entry| -entry);
        kyplet_linalg::sylvester(t11, dense::map(t22, |entry| -entry).as_ref(), y.as_mut(), par)?;
        Ok(y)
    }
}
