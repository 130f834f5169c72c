//! A cost on P as one more row of the Gram constraint, still at O(n³).
//!
//! The slack `X = M(x) + Kᴴ(Φ⊗P)K` determines P. For any Z whose image under the adjoint of
//! `P ↦ Kᴴ(Φ⊗P)K` is the weight, the cost is `tr(Z·X) − tr(Z·M(x))`. Writing Z in the basis takes
//! the inverse of the lift, so this needs a model that is controllable by a margin.

use super::Basis;
use super::LyapunovMap;
use crate::base::job::Job;
use crate::form::cones::Cones;
use crate::{Kyp, Matrix};
use faer::{Mat, c64};
use kyplet_linalg::{Scalar, dense};
use std::sync::Arc;

/// The lift's condition enters squared; past this, the tolerance is out of reach.
const LIFT_CONDITION: f64 = 1e5;

#[derive(Debug)]
pub(super) struct PCost {
    /// The basis's cone, with the new row.
    pub cones: Cones,
    /// Z.
    pub dual: Mat<c64>,
    /// `tr(Z·M)` for the constant and each term.
    traces: Vec<f64>,
}

impl PCost {
    pub fn new(kyp: &Kyp, weight: &Matrix, basis: &Basis, job: Job<'_>) -> Option<Self> {
        let (par, piece) = (job.par, basis.pieces.first()?);
        let lift = piece.lift.as_ref().filter(|lift| lift.nrows() == lift.ncols())?;
        let (inverse, _) = dense::equilibrated_inverse(lift.as_ref(), par)
            .ok()
            .filter(|found| found.1 <= LIFT_CONDITION)?;
        let dual =
            LyapunovMap::new(&kyp.dynamics, par).ok()?.adjoint_solve(&weight.to_mat(), par).ok()?;
        let row = dense::congruence(
            dual.as_ref(),
            dense::conjugate_transpose(inverse.as_ref()).as_ref(),
            par,
        );
        let cones = match &piece.cones {
            Cones::Real(cones) => Cones::Real(vec![Arc::new(
                cones[0].with_row(dense::convert(row.as_ref()), par).ok()?,
            )]),
            Cones::Complex(cones) => {
                Cones::Complex(vec![Arc::new(cones[0].with_row(row, par).ok()?)])
            }
        };
        let trace = |matrix: &Matrix| {
            matrix.nonzeros().iter().map(|&(i, j, value)| value.inner(dual[(i, j)])).sum()
        };
        Some(Self { cones, traces: kyp.multiplier.matrices().map(trace).collect(), dual })
    }

    /// The forms with the row `tr(Z·X) = tr(Z·M(x)) + t`, and a column for the cost t.
    pub fn extend(&self, forms: &Mat<f64>) -> Mat<f64> {
        let mut forms = forms.clone();
        let (rows, columns) = forms.shape();
        forms.resize_with(rows + 1, columns + 1, |k, i| {
            if k < rows { 0.0 } else { *self.traces.get(i).unwrap_or(&1.0) }
        });
        forms
    }
}
