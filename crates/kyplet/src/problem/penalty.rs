//! A nuclear norm or a trace as a term of the objective, with the weights of log-det reweighting.

use super::function::{Function, dilation, expect_positive, rearranged, svd};
use crate::{Affine, Result};
use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, Svd, adjoint, lower, product};
use kyplet_linalg::wide::WideMat;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    General,
    Semidefinite,
}

#[derive(Clone, Debug)]
pub(crate) struct Penalty {
    pub f: Function,
    pub shape: Shape,
    pub weight: f64,
    /// The bound on the spectral norm.
    pub bound: Option<f64>,
    /// The LMI that states that bound, and that the matrix of a trace is semidefinite.
    pub lmi: Option<Affine>,
    /// The weights of Y and Z in the trace, where they are not the identity.
    pub metrics: Option<[Mat<c64>; 2]>,
}

impl Penalty {
    pub fn new(f: Function, shape: Shape) -> Self {
        let lmi = (shape == Shape::Semidefinite).then(|| f.0.clone());
        Self { f, shape, weight: 1.0, bound: None, lmi, metrics: None }
    }

    pub fn bounded(self, bound: f64) -> Result<Self> {
        let (f, n, bound) = (&self.f.0, self.f.0.size(), expect_positive("bound", bound)?);
        let lmi = match self.shape {
            Shape::General => dilation(f, bound)?,
            Shape::Semidefinite => rearranged(f, (bound, n..2 * n), |(i, j, value)| {
                [(i, j, value), (n + i, n + j, -value)]
            })?,
        };
        Ok(Self { bound: Some(bound), lmi: Some(lmi), ..self })
    }

    /// The tangent at `value` of `Σ log(σ_i + floor)`, as a term: the weights are `(Y + floor·I)⁻¹`
    /// and `(Z + floor·I)⁻¹`, for the Y and Z of lemma 1.
    pub fn reweighted(mut self, value: &Mat<c64>, floor: f64, par: Par) -> Result<Self> {
        let Svd { u, values, v } = svd(value, par)?;
        let largest = values[0] + floor;
        let metric = |vectors: &Mat<c64>| {
            let relief = |k: usize| largest / (values[k] + floor) - largest / floor;
            let scaled = dense::rescaled(vectors.as_ref(), |_| 1.0, relief);
            let part = product(&scaled, adjoint(vectors), par);
            let mut metric = dense::shifted((largest / floor).into(), c64::ONE, part.as_ref());
            dense::hermitian_part(metric.as_mut());
            metric
        };
        self.weight /= largest;
        self.metrics =
            Some([metric(&u), metric(if self.shape == Shape::General { &v } else { &u })]);
        Ok(self)
    }

    pub fn metric(&self, side: usize) -> Mat<c64> {
        let order = <[usize; 2]>::from(self.f.shape())[side];
        self.metrics.as_ref().map_or_else(|| Mat::identity(order, order), |m| m[side].clone())
    }

    /// The lower triangular L and R for which the term is `‖Lᴴ·F·R‖_*`.
    pub fn roots(&self, par: Par) -> Result<[Mat<c64>; 2]> {
        let root = |side: usize| {
            let (mut metric, scale) = (self.metric(side), self.weight.sqrt());
            dense::cholesky(&mut metric, par)?;
            let entry = |i: usize, j: usize| if i < j { c64::ZERO } else { metric[(i, j)] * scale };
            Result::Ok(Mat::from_fn(metric.nrows(), metric.nrows(), entry))
        };
        Ok([root(0)?, root(1)?])
    }

    /// `L⁻¹·Y·R⁻ᴴ`.
    pub fn in_unit_ball(y: &Mat<c64>, roots: &[Mat<c64>; 2], par: Par) -> Mat<c64> {
        roots.iter().fold(y.clone(), |mut own, root| {
            dense::substitute(lower(root), own.as_mut(), par);
            dense::conjugate_transpose(own.as_ref())
        })
    }

    /// The matrix that pairs with F as `z` does with the terms of the LMI.
    pub fn folded(&self, z: &WideMat) -> WideMat {
        let (p, q) = self.f.shape();
        WideMat::from_fn(p, q, |i, j| match (self.shape, self.bound) {
            (Shape::General, None) => 0.0.into(),
            (Shape::General, Some(_)) => z.get(i, p + j).times(2.0),
            (Shape::Semidefinite, None) => z.get(i, j),
            (Shape::Semidefinite, Some(_)) => z.get(i, j) - z.get(p + i, p + j),
        })
    }
}
