//! From the user's matrices to the triangular form: scale, then take the Schur form. O(n³).

use super::{Noisy, PANEL, Realization, poles, scaling, squares};
use crate::chart::Chart;
use crate::error::Result;
use faer::{Accum, Mat, Par};
use kyplet_linalg::dense::{self, adjoint, product};
use kyplet_linalg::{Decomposed, Scalar, Schur, Stop, parallel};

/// The model `λ·E·x = A·x + B·u`, `y = C·x + D·u`.
pub struct Model<T> {
    /// Whether the frequency axis is the unit circle.
    pub discrete: bool,
    /// The state matrix.
    pub a: Mat<T>,
    /// The input matrix.
    pub b: Mat<T>,
    /// The descriptor matrix; the identity if absent.
    pub e: Option<Mat<T>>,
    /// C and D. If absent, the outputs are the states and then the inputs.
    pub outputs: Option<(Mat<T>, Mat<T>)>,
}

/// A state equation `μ·ξ = T·ξ + B·u` with a full T, whose state is the user's less `offset·u`.
pub(super) struct Explicit<T> {
    pub chart: Chart,
    pub t: Noisy<T>,
    pub b: Noisy<T>,
    pub offset: Option<Mat<T>>,
}

impl<T: Scalar> Realization<T> {
    /// The triangular form of a model.
    pub fn new(model: Model<T>, par: Par, stop: Stop<'_>) -> Result<Self> {
        Ok(Self::with_schur(model, par, stop)?.0)
    }

    /// The same, and without E the matrix that was decomposed, for a caller that needs its Schur form too.
    pub fn with_schur(
        model: Model<T>,
        par: Par,
        stop: Stop<'_>,
    ) -> Result<(Self, Option<Decomposed<T>>)> {
        let Model { discrete, a, b, e, outputs } = model;
        let (mut a, b) = (Noisy::rounded(a), Noisy::rounded(b));
        let chart = if discrete { Chart::DISCRETE } else { Chart::CONTINUOUS };
        match (&e, discrete) {
            (_, false) => {}
            (None, true) => (0..a.value.nrows()).for_each(|i| a.value[(i, i)] -= T::ONE),
            (Some(e), true) => dense::add_scaled(&mut a.value, -1.0, e),
        }
        let equation = Explicit { chart, t: a, b, offset: None };
        let Some(e) = e else {
            let (this, decomposed) = Self::triangularise(equation, outputs.as_ref(), par, stop)?;
            return Ok((this, Some(decomposed)));
        };
        Ok((Self::from_descriptor(&equation, &e, outputs.as_ref(), par, stop)?, None))
    }

    pub(super) fn triangularise(
        Explicit { chart, t, b, offset }: Explicit<T>,
        outputs: Option<&(Mat<T>, Mat<T>)>,
        par: Par,
        stop: Stop<'_>,
    ) -> Result<(Self, Decomposed<T>)> {
        let (n, m) = b.value.shape();
        let scaling::Scaling { order, scales, reached } = scaling::choose(&t.value, &b.value);
        // A state that the inputs cannot reach stays zero, so its effect on the others is moot.
        let factor = |i: usize, j: usize| {
            if reached[i] && !reached[j] { 0.0 } else { scales[j] / scales[i] }
        };
        let as_given = order.is_sorted()
            && scales.iter().all(|&scale| scale == scales[0])
            && !reached.contains(&false);
        let full = match as_given {
            true => t,
            false => { t }.gather(n, n, |i, j| (order[i], order[j], factor(i, j))),
        };
        let b = b.gather(n, m, |i, j| (order[i], j, 1.0 / scales[i]));
        let schur = Schur::until(full.value.as_ref(), par, stop)?;
        let z = &schur.z;

        let harmless = poles::harmless_error(&full, &schur.t, chart, par);
        let variance = match harmless {
            Some(error) => Mat::full(n, n, error * error),
            None => schur_variance(&full, &schur, par),
        };
        drop(full.variance);
        let b = b.rotate_rows(z, par);
        let (c, mut d) = match outputs {
            Some((c, d)) => {
                let scaled = Mat::from_fn(c.nrows(), n, |i, j| c[(i, order[j])].times(scales[j]));
                (product(&scaled, z, par), d.clone())
            }
            None => {
                let mut c = Mat::zeros(n + m, n);
                for j in 0..n {
                    (0..n).for_each(|i| c[(order[i], j)] = z[(i, j)].times(scales[i]));
                }
                (c, Mat::from_fn(n + m, m, |i, j| if i == n + j { T::ONE } else { T::ZERO }))
            }
        };
        match (offset, outputs) {
            (Some(offset), Some((c, _))) => {
                dense::add_scaled(&mut d, 1.0, &product(c, &offset, par))
            }
            (Some(offset), None) => d.subrows_mut(0, n).copy_from(&offset),
            (None, _) => {}
        }
        let t = Noisy { value: schur.t.clone(), variance };
        let this = Self { chart, t, b, c, d, tags: vec![0; n], is_clear: harmless.is_some() };
        Ok((this, Decomposed { a: full.value, schur }))
    }
}

/// The variance of each entry of the Schur form of `full`. The decomposition's own error is measured
/// on the data, not assumed.
fn schur_variance<T: Scalar>(full: &Noisy<T>, Schur { t, z }: &Schur<T>, par: Par) -> Mat<f64> {
    let (n, weights) = (t.nrows(), squares(z.as_ref()));
    let mut variance = Mat::zeros(n, n);
    parallel::each_panel(variance.as_mut(), PANEL, par, 4 * n * n, |first, mut out, par| {
        let columns = first..first + out.ncols();
        // These columns of T are zero from this row on.
        let height = n.min(columns.end + 1);
        let mut error = product(&full.value, z.get(.., columns.clone()), par);
        let (vectors, entries) = (z.get(.., ..height), t.get(..height, columns.clone()));
        dense::multiply(error.as_mut(), Accum::Add, vectors, entries, -1.0, par);
        out.copy_from(squares(product(adjoint(z), &error, par).as_ref()));
        let carried = product(&full.variance, weights.get(.., columns), par);
        dense::multiply(out, Accum::Add, adjoint(&weights), &carried, 1.0, par);
    });
    variance
}
