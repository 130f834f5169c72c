//! A nuclear norm or a trace as a term of the objective, with the weights of log-det reweighting.

use super::function::{Function, expect_positive, svd};
use crate::{Affine, Result};
use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, Svd, adjoint, product};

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
    /// The bound on the spectral norm, and its LMI.
    pub bound: Option<(f64, Affine)>,
    /// The weights of Y and Z in the trace, where they are not the identity.
    pub metrics: Option<[Mat<c64>; 2]>,
}

impl Penalty {
    pub fn new(f: Function, shape: Shape) -> Self {
        Self { f, shape, weight: 1.0, bound: None, metrics: None }
    }

    pub fn bounded(self, bound: f64) -> Result<Self> {
        let lmi = self.f.dilation(expect_positive("bound", bound)?)?;
        Ok(Self { bound: Some((bound, lmi)), ..self })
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
        self.metrics = Some([metric(&u), metric(&v)]);
        Ok(self)
    }

    pub fn metric(&self, side: usize) -> Mat<c64> {
        let order = <[usize; 2]>::from(self.f.shape())[side];
        self.metrics.as_ref().map_or_else(|| Mat::identity(order, order), |m| m[side].clone())
    }

    /// The semidefinite constraints that the term brings with it.
    pub fn lmis(&self) -> impl Iterator<Item = &Affine> {
        let own = (self.shape == Shape::Semidefinite).then_some(&self.f.0);
        own.into_iter().chain(self.bound.as_ref().map(|bound| &bound.1))
    }
}
