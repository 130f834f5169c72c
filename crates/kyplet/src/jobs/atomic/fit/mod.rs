//! Fits of a signal that is a sum of atoms to linear measurements of it.

mod border;
mod group;
mod hankel;
mod loss;
mod solve;
mod verdict;
mod whitening;

pub use loss::Loss;
pub(super) use loss::positive;
pub(crate) use solve::Task;

use super::{Atom, AtomSet};
use crate::base::job::Job;
use crate::{Matrix, Residuals, Result, Settings, Status};
use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, adjoint};

/// The fit of `Y = Σ v_k·c_kᴴ`, with each v in a set, to the data `B ≈ A·Y`.
///
/// The atomic norm is `h(Y) = Σ ‖E·v_k‖·‖c_k‖`, as in [`Gauge::nonsymmetric`](super::Gauge) with
/// a free right side. Y is eliminated, so an iteration costs O(n³) for any number of columns that is
/// small beside n.
#[derive(Clone, Debug)]
pub struct Fit {
    set: AtomSet,
    data: Matrix,
    sensing: Option<Matrix>,
    hankel_rows: Option<usize>,
    loss: Loss,
}

/// What a fit found. Unless the status is optimal, it describes the best iterate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fitted {
    /// What was found, or why the method stopped.
    pub status: Status,
    /// The objective that the [`Loss`] states.
    pub objective: f64,
    /// The signal Y.
    pub signal: Matrix,
    /// The terms `weight·vector·partnerᴴ` of Y, in order of ω.
    pub atoms: Vec<Atom>,
    /// Z, shaped like Y, with `‖Zᴴ·v‖ ≤ ‖E·v‖` for every atom v and `Re tr(Zᴴ·Y) = h(Y)`.
    /// [`AtomSet::dual_polynomial`] evaluates it.
    pub dual: Matrix,
    /// The number of interior-point iterations.
    pub iterations: usize,
    /// The relative duality gap, and an exact fit's relative misfit as `primal`.
    pub residuals: Residuals,
    /// What the user should know beyond the status.
    pub warnings: Vec<String>,
}

impl Fit {
    /// The exact fit to `data`, which has a column for each snapshot, with A = I.
    pub fn new(set: AtomSet, data: Matrix) -> Self {
        Self { set, data, sensing: None, hankel_rows: None, loss: Loss::Exact }
    }

    /// Sets A. Rows of the identity stand for the samples that are not missing.
    #[must_use]
    pub fn measured_by(self, sensing: Matrix) -> Self {
        Self { sensing: Some(sensing), ..self }
    }

    /// Sets the cost of the misfit `B − A·Y`.
    #[must_use]
    pub fn loss(self, loss: Loss) -> Self {
        Self { loss, ..self }
    }

    /// Takes the gauge of the signal's Hankel matrix with this many rows (Chao and Vandenberghe,
    /// eq. 59), for one snapshot of exponentials. The optimum is the same, and costs more to find.
    #[must_use]
    pub fn hankel(self, rows: usize) -> Self {
        Self { hankel_rows: Some(rows), ..self }
    }

    /// Solves the problem. An error means that it was refused.
    pub fn solve(&self, settings: &Settings) -> Result<Fitted> {
        let (n, snapshots) = (self.set.length(), self.data.cols());
        let sensing = self.sensing.clone().unwrap_or_else(|| Matrix::identity(n));
        sensing.expect_shape("A", (sensing.rows(), n), "(a column for each entry of an atom)")?;
        let shape = (sensing.rows(), snapshots.max(1));
        self.data.expect_shape("data", shape, "(a row for each measurement)")?;
        Job::run(settings, |job| {
            job.reserve(64.0 * shape.0 as f64 * (snapshots + n) as f64)?;
            if let Some(rows) = self.hankel_rows {
                return hankel::solve(self, (rows, &sensing), job);
            }
            let (data, (tau, delta)) = (self.data.to_mat::<c64>(), self.loss.parameters()?);
            let scale = dense::power_of_two(data.norm_l2());
            let task = Task {
                set: &self.set,
                mirrored: false,
                cost: None,
                sensing: &sensing,
                data: &dense::map(data.as_ref(), |entry| entry / scale),
                tau: tau / scale,
                delta: delta / scale,
                unit: if tau > 0.0 { tau * scale } else { scale },
            };
            task.fit(scale, job)
        })
    }
}

/// The matrix, with zeros for what a breakdown has left undefined.
pub(super) fn exported(a: &Mat<c64>) -> Result<Matrix> {
    if a.is_all_finite() {
        Matrix::from_mat(a.as_ref())
    } else {
        Ok(Matrix::zeros(a.nrows(), a.ncols()))
    }
}

impl AtomSet {
    /// The largest `‖Zᴴ·v‖/‖E·v‖` among the atoms v at ω, for the dual Z of a [`Fit`].
    ///
    /// It is at most one on the bands, which proves the fit optimal, and one at each of its atoms.
    pub fn dual_polynomial(&self, dual: &Matrix, omega: f64) -> Result<f64> {
        dual.expect_shape(
            "dual",
            (self.length(), dual.cols().max(1)),
            "(a row for each entry of an atom)",
        )?;
        let basis = self.unit_basis_at(omega)?;
        let values = dense::product(adjoint(&dual.to_mat::<c64>()), &basis, Par::Seq);
        Ok(dense::singular_values(values.as_ref(), Par::Seq)?[0])
    }
}
