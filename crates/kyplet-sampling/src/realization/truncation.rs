//! Balanced truncation of the states that cannot move a gain, by the square-root method. O(n³).
//!
//! Dropping Hankel singular values changes the transfer function by at most twice their sum, and
//! the peak gain is at least the largest of them. Discretised diffusion loses most of its states.

use super::{Model, Realization};
use crate::chart::Chart;
use crate::error::Result;
use faer::{Mat, Par};
use kyplet_linalg::dense::{self, Svd, adjoint, product};
use kyplet_linalg::{Scalar, Stop, input_normal};

/// A model that keeps more than this share of its states is not worth the change.
const WORTHWHILE: f64 = 0.8;

impl<T: Scalar> Realization<T> {
    /// A realization with far fewer states, whose error is at most `accuracy` times the peak gain.
    /// `None` if there is none, or unless the model is stable and in continuous time.
    pub fn truncated(&self, accuracy: f64, par: Par, stop: Stop<'_>) -> Result<Option<Self>> {
        if self.chart != Chart::CONTINUOUS || self.poles().iter().any(|pole| pole.re >= 0.0) {
            return Ok(None);
        }
        let root = |model: &Self| input_normal(model.t.value.as_ref(), model.b.value.as_ref(), par);
        let (n, right, dual) = (self.states(), root(self)?.u, root(&self.transposed())?.u);
        let left = Mat::from_fn(n, n, |i, j| dual[(n - 1 - j, i)]);
        let Svd { u, values, v } = Svd::new(product(&left, &right, par).as_ref(), par)?;
        let (mut kept, mut tail) = (n, 0.0);
        while kept > 0 && 2.0 * (tail + values[kept - 1]) <= accuracy * values[0] {
            (kept, tail) = (kept - 1, tail + values[kept - 1]);
        }
        if kept as f64 > WORTHWHILE * n as f64 {
            return Ok(None);
        }
        let scaled = |vectors: &Mat<T>| {
            dense::rescaled(vectors.subcols(0, kept), |_| 1.0, |k| values[k].sqrt().recip())
        };
        let (left, right) =
            (product(adjoint(&scaled(&u)), &left, par), product(&right, &scaled(&v), par));
        let model = Model {
            discrete: false,
            a: product(&left, &product(&self.t.value, &right, par), par),
            b: product(&left, &self.b.value, par),
            e: None,
            outputs: Some((product(&self.c.value, &right, par), self.d.clone())),
        };
        Self::new(model, par, stop).map(Some)
    }
}
