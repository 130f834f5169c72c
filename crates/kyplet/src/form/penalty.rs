//! A nuclear norm or a trace as the engine takes it (Fazel, eq. 4), with the weights of log-det
//! reweighting.
//!
//! Either adds one unknown, its value. The paper's Y and Z are the diagonal blocks of a Gram matrix
//! whose corner is matched to F(x), so a p×q term costs O((pq)³) an iteration, in a block of its own.

use super::{Reading, lmi_bytes, lower_lmi};
use crate::Matrix;
use crate::problem::penalty::{Penalty, Shape};
use crate::problem::{Dual, Witness};
use faer::{Mat, c64};
use kyplet_ipm::dictionary::{Corner, Dictionary};
use kyplet_ipm::{Constraint, Multiplier, Program, Rows};
use kyplet_linalg::Scalar;
use kyplet_linalg::dense::{self};
use kyplet_linalg::wide::WideMat;
use std::sync::Arc;

impl Penalty {
    fn parts(&self) -> usize {
        if self.f.0.is_real() { 1 } else { 2 }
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

    pub(super) fn bytes(&self, variables: usize) -> f64 {
        let (p, q) = self.f.shape();
        let entries = self.parts() as f64 * p as f64 * q as f64;
        let rows = if self.shape == Shape::General { entries } else { 0.0 };
        let columns = (4 * self.f.0.terms.len() + 2 * variables) as f64;
        let own = rows * (1.5 * rows + columns) + 40.0 * (p as f64 + q as f64).powi(2);
        8.0 * own + self.lmis().map(lmi_bytes).sum::<f64>()
    }

    pub(super) fn attach(&self, program: &mut Program) -> Reading {
        let value = program.cost.len();
        program.cost.push(self.weight);
        program.constraints.push(match self.shape {
            Shape::General if self.f.0.is_real() => self.gram::<f64>(value),
            Shape::General => self.gram::<c64>(value),
            Shape::Semidefinite => self.trace_bound(value),
        });
        program.constraints.extend(self.lmis().map(lower_lmi));
        let term = self.clone();
        Box::new(move |own, _| {
            (Dual::Matrix(WideMat::from_mat(term.dual(&own).as_ref())), Witness::None)
        })
    }
}
