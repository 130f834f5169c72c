//! What a solve found.

use faer::{Mat, c64};

/// Why the iteration ended. The first three say what the iterate seems to be, and prove nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// All residuals are within the tolerance.
    Optimal,
    /// The multipliers are nearly a certificate of infeasibility.
    Infeasible,
    /// The problem is feasible and x is a ray along which the cost falls without limit.
    Unbounded,
    /// Rounding stopped progress short of the tolerance.
    Stalled,
    /// The iterations ran out.
    IterationLimit,
    /// The observer asked to stop.
    Stopped,
    /// A factorisation broke down far from any answer.
    Failed,
}

/// Relative errors of an iterate, or of a certificate.
#[derive(Clone, Copy, Debug, Default)]
pub struct Residuals {
    /// The worst constraint residual, relative to the terms of its own row.
    pub primal: f64,
    /// The worst entry of `Gᵀz + c`, relative to the cost.
    pub dual: f64,
    /// The uncertainty of the objective, relative to the objective.
    pub gap: f64,
}

impl Residuals {
    /// Those of no iterate at all.
    pub const UNKNOWN: Self =
        Self { primal: f64::INFINITY, dual: f64::INFINITY, gap: f64::INFINITY };

    /// The largest of the three; infinite if any is NaN.
    pub fn worst(&self) -> f64 {
        let worst = kyplet_linalg::dense::largest([self.primal, self.dual, self.gap]);
        if worst.is_nan() { f64::INFINITY } else { worst }
    }
}

/// The state after an iteration.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// Iterations completed.
    pub iteration: usize,
    /// The cost of the iterate.
    pub objective: f64,
    /// Its errors.
    pub residuals: Residuals,
    /// The length of the last step, at most one.
    pub step: f64,
}

/// One constraint's share of the answer.
#[derive(Clone, Debug, Default)]
pub struct Multiplier {
    /// The dual vector z. Empty for an LMI.
    pub vector: Vec<f64>,
    /// The Gram matrices X of a Gram constraint.
    pub primal: Vec<Mat<c64>>,
    /// The dual matrix of an LMI, or `Σ z_i F_i` for each cone of a Gram constraint.
    pub dual: Vec<Mat<c64>>,
}

/// The best iterate, or the certificate.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// Why the iteration ended.
    pub ending: Ending,
    /// The point; when unbounded, a ray with `c·x = −1`.
    pub x: Vec<f64>,
    /// When unbounded, the feasible point from which the ray starts.
    pub origin: Vec<f64>,
    /// The size at which each variable matters; the entries of a ray err in these proportions. Empty
    /// from the barrier engine, which finds no rays.
    pub units: Vec<f64>,
    /// One for each constraint; when infeasible, a certificate with `Gᵀz = 0` and `h·z = −1`.
    pub multipliers: Vec<Multiplier>,
    /// The errors of the above.
    pub residuals: Residuals,
    /// A bound on the error of the objective, in the objective's own units.
    pub uncertainty: f64,
    /// Iterations taken.
    pub iterations: usize,
}
