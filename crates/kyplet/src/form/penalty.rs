//! A nuclear norm or a trace as the engine takes it (Fazel, eq. 4), with the weights of log-det
//! reweighting.
//!
//! Either adds one unknown, its value. The paper's Y and Z are the diagonal blocks of a Gram matrix
//! whose corner is matched to F(x), so a p×q term costs O((pq)³) an iteration, in a block of its own.

use crate::base::job::{Job, Step};
use crate::form::{lmi_bytes, lower_lmi};
use crate::problem::function::{Function, expect_positive, svd};
use crate::problem::{Answer, Reading, Retry, Structured};
use crate::verify::{Sizes, lmi_sizes, lmi_violation};
use crate::{Affine, Matrix, Result};
use faer::{Mat, Par, c64};
use kyplet_ipm::dictionary::{Corner, Dictionary};
use kyplet_ipm::{Constraint, Multiplier, Program, Rows};
use kyplet_linalg::Scalar;
use kyplet_linalg::dense::{self, Svd, adjoint, product};
use std::sync::Arc;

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

/// A term's matrix and its dual at a solution.
#[derive(Debug)]
pub(crate) struct Value {
    pub matrix: Mat<c64>,
    dual: Mat<c64>,
}

impl Answer for Value {
    fn dual(&self, _: Par) -> Result<Matrix> {
        Matrix::from_mat(self.dual.as_ref())
    }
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

    fn metric(&self, side: usize) -> Mat<c64> {
        let order = <[usize; 2]>::from(self.f.shape())[side];
        self.metrics.as_ref().map_or_else(|| Mat::identity(order, order), |m| m[side].clone())
    }

    fn parts(&self) -> usize {
        if self.f.0.is_real() { 1 } else { 2 }
    }

    /// The semidefinite constraints that the term brings with it.
    fn lmis(&self) -> impl Iterator<Item = &Affine> {
        let own = (self.shape == Shape::Semidefinite).then_some(&self.f.0);
        own.into_iter().chain(self.bound.as_ref().map(|bound| &bound.1))
    }

    /// The Gram block that holds `‖F(x)‖_* = x[value]` at the optimum.
    fn gram<T: Scalar>(&self, value: usize) -> Constraint {
        let ((p, q), parts, terms) = (self.f.shape(), self.parts(), &self.f.0.terms);
        let last = parts * p * q;
        let flatten = |matrix: &Matrix, sign: f64, out: &mut [f64]| {
            for (i, j, entry) in matrix.nonzeros() {
                let entry = [sign * entry.re, sign * entry.im];
                out[parts * (j * p + i)..][..parts].copy_from_slice(&entry[..parts]);
            }
        };
        let (mut g, mut h) = (Mat::zeros(last + 1, terms.len() + 1), vec![0.0; last + 1]);
        flatten(&self.f.0.constant, 1.0, &mut h);
        for (k, (_, term)) in terms.iter().enumerate() {
            flatten(term, -1.0, g.col_as_slice_mut(k));
        }
        g[(last, terms.len())] = -1.0;
        let mut weight = Mat::<T>::zeros(p + q, p + q);
        for (side, first, order) in [(0, 0, p), (1, p, q)] {
            let half = dense::map(self.metric(side).as_ref(), |entry| T::from_c64(entry * 0.5));
            weight.submatrix_mut(first, first, order, order).copy_from(&half);
        }
        let cone: Arc<dyn Dictionary<T>> = Arc::new(Corner::new(p, weight));
        let variables = [self.f.0.support(), vec![value]].concat();
        Constraint::gram(vec![cone], (g, h), variables, [vec![0.0; last], vec![1.0]].concat())
    }

    /// `tr(W·F(x)) ≤ x[value]`.
    fn trace_bound(&self, value: usize) -> Constraint {
        let metric = self.metric(0);
        let trace = |matrix: &Matrix| -> f64 {
            matrix.nonzeros().into_iter().map(|(i, j, entry)| metric[(i, j)].inner(entry)).sum()
        };
        let slopes = self.f.0.terms.iter().map(|(i, term)| (*i, trace(term)));
        let row = slopes.filter(|slope| slope.1 != 0.0).chain([(value, -1.0)]).collect();
        Constraint::nonnegative(Rows { g: vec![row], h: vec![-trace(&self.f.0.constant)] })
    }

    /// The multipliers of all its blocks, as one matrix that pairs with F.
    fn dual(&self, own: &[Multiplier]) -> Mat<c64> {
        let ((p, q), parts, z) = (self.f.shape(), self.parts(), &own[0].vector);
        let mut dual = match self.shape {
            Shape::General => Mat::from_fn(p, q, |i, j| {
                let at = parts * (j * p + i);
                c64::new(z[at], if parts == 2 { z[at + 1] } else { 0.0 })
            }),
            Shape::Semidefinite => {
                let metric = self.metric(0);
                dense::combine(c64::ONE, own[1].dual[0].as_ref(), (-z[0]).into(), metric.as_ref())
            }
        };
        if self.bound.is_some() {
            let corner = own[own.len() - 1].dual[0].submatrix(0, p, p, q);
            dense::add_scaled(&mut dual, 2.0, &corner.to_owned());
        }
        if self.shape == Shape::Semidefinite {
            dense::hermitian_part(dual.as_mut());
        }
        dual
    }
}

impl Structured for Penalty {
    fn expect_variables(&self, variables: usize) -> Result<()> {
        self.f.0.expect_variables("F", variables)
    }

    fn support(&self) -> Vec<usize> {
        self.f.0.support()
    }

    fn bytes(&self, variables: usize) -> f64 {
        let (p, q) = self.f.shape();
        let entries = self.parts() as f64 * p as f64 * q as f64;
        let rows = if self.shape == Shape::General { entries } else { 0.0 };
        let columns = (4 * self.f.0.terms.len() + 2 * variables) as f64;
        let own = rows * (1.5 * rows + columns) + 40.0 * (p as f64 + q as f64).powi(2);
        8.0 * own + self.lmis().map(lmi_bytes).sum::<f64>()
    }

    fn attach(&self, _: Option<Retry>, program: &mut Program, _: Job<'_>) -> Step<Reading> {
        let value = program.cost.len();
        program.cost.push(self.weight);
        program.constraints.push(match self.shape {
            Shape::General if self.f.0.is_real() => self.gram::<f64>(value),
            Shape::General => self.gram::<c64>(value),
            Shape::Semidefinite => self.trace_bound(value),
        });
        program.constraints.extend(self.lmis().map(lower_lmi));
        let term = self.clone();
        Ok(Box::new(move |own, x| Arc::new(Value { matrix: term.f.at(x), dual: term.dual(&own) })))
    }

    fn sizes(&self) -> Vec<Sizes> {
        self.lmis().map(lmi_sizes).collect()
    }

    fn violation(&self, x: &[f64], units: &[f64], job: Job<'_>) -> Step<(f64, Option<f64>)> {
        let amounts = self.lmis().map(|f| lmi_violation(f, x, units, job.par));
        Ok((dense::largest(amounts.collect::<Result<Vec<_>>>()?), None))
    }
}
