//! A nuclear norm or a trace as the engine takes it (Fazel, eq. 4), with the weights of log-det
//! reweighting.
//!
//! Either adds one unknown, its value. The paper's Y and Z are the diagonal blocks of a Gram matrix
//! whose corner is matched to F(x), so a p×q term costs O((pq)³) an iteration, in a block of its own.

use super::{Reading, lmi_bytes, lower_lmi};
use crate::problem::function::dilation;
use crate::problem::penalty::{Penalty, Shape};
use crate::problem::{Dual, Witness};
use crate::{Affine, Matrix, Result};
use faer::{Mat, c64};
use kyplet_ipm::dictionary::{Corner, Dictionary};
use kyplet_ipm::{Constraint, Multiplier, Program};
use kyplet_linalg::Scalar;
use kyplet_linalg::dense;
use kyplet_linalg::wide::WideMat;
use std::sync::Arc;

impl Penalty {
    pub(super) fn parts(&self) -> usize {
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

    /// An LMI in more unknowns, whose least cost is the term: `[Y, F; Fᴴ, Z] ⪰ 0` as in the paper, or
    /// `t ≥ tr(W·F)`. It appends their costs.
    pub(super) fn epigraph(&self, cost: &mut Vec<f64>) -> Result<Affine> {
        let (f, (p, q), metrics) =
            (&self.f.0, self.f.shape(), [0, 1].map(|side| self.metric(side)));
        if self.shape == Shape::Semidefinite {
            let trace = |matrix: &Matrix| {
                let entries = matrix.nonzeros().into_iter();
                let sum: f64 = entries.map(|(i, j, entry)| metrics[0][(i, j)].inner(entry)).sum();
                Matrix::from_rows(&[[-sum]])
            };
            let terms = f.terms.iter().map(|(i, term)| Ok((*i, trace(term)?)));
            let mut terms = terms.collect::<Result<Vec<_>>>()?;
            terms.retain(|term| !term.1.is_zero());
            terms.push((cost.len(), Matrix::identity(1)));
            cost.push(self.weight);
            return Ok(Affine::indexed(trace(&f.constant)?, terms));
        }
        let mut lmi = dilation(f, 0.0)?;
        for (metric, first) in metrics.iter().zip([0, p]) {
            for (i, j) in (0..metric.nrows()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                for &phase in &[c64::ONE, c64::I][..if i == j { 1 } else { self.parts() }] {
                    let (a, b) = (first + i, first + j);
                    let term = Matrix::sparse(p + q, p + q, [(a, b, phase), (b, a, phase.conj())])?;
                    lmi.terms.push((cost.len(), term));
                    cost.push(self.weight * metric[(i, j)].inner(phase));
                }
            }
        }
        Ok(lmi)
    }

    /// The negative of the subgradient, from the dual of the [`epigraph`](Self::epigraph).
    pub(super) fn subgradient(&self, z: &WideMat) -> WideMat {
        let ((p, q), metric) = (self.f.shape(), self.metric(0));
        WideMat::from_fn(p, q, |i, j| match self.shape {
            Shape::General => z.get(i, p + j).times(2.0),
            Shape::Semidefinite => -z.get(0, 0) * metric[(i, j)],
        })
    }

    pub(super) fn bytes(&self, variables: usize) -> f64 {
        let (p, q) = self.f.shape();
        let entries = self.parts() as f64 * p as f64 * q as f64;
        let rows = if self.shape == Shape::General { entries } else { 0.0 };
        let columns = (4 * self.f.0.terms.len() + 2 * variables) as f64;
        let own = rows * (1.5 * rows + columns) + 40.0 * (p as f64 + q as f64).powi(2);
        8.0 * own + self.lmi.iter().map(lmi_bytes).sum::<f64>()
    }

    pub(super) fn attach(&self, program: &mut Program) -> Result<Reading> {
        let value = program.cost.len();
        program.cost.extend((self.shape == Shape::General).then_some(self.weight));
        program.constraints.push(match self.shape {
            Shape::General if self.f.0.is_real() => self.gram::<f64>(value),
            Shape::General => self.gram::<c64>(value),
            Shape::Semidefinite => lower_lmi(&self.epigraph(&mut program.cost)?),
        });
        program.constraints.extend(self.lmi.as_ref().map(lower_lmi));
        let (term, (p, q), parts) = (self.clone(), self.f.shape(), self.parts());
        Ok(Box::new(move |own, _| {
            let matrix = |own: &Multiplier| WideMat::from_mat(own.dual[0].as_ref());
            let y = match term.shape {
                Shape::General => WideMat::from_fn(p, q, |i, j| {
                    let entry = &own[0].vector[parts * (j * p + i)..];
                    c64::new(entry[0], if parts == 2 { entry[1] } else { 0.0 })
                }),
                Shape::Semidefinite => term.subgradient(&matrix(&own[0])),
            };
            (Dual::Penalty(y, own.get(1).map(matrix).unwrap_or_default()), Witness::None)
        }))
    }
}
