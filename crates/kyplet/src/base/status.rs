//! What a solve found, how accurately, and how long it took.

use std::time::Duration;

/// The outcome of a solve. The first three are proven answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// Feasible and optimal within the tolerance.
    Optimal,
    /// No x is feasible; the duals are a certificate.
    Infeasible,
    /// The problem is feasible, and x is a ray along which the cost falls without limit.
    Unbounded,
    /// Rounding ended the method short of the tolerance, or a check of the answer failed.
    Inaccurate,
    /// The iterations ran out.
    IterationLimit,
    /// The time ran out.
    TimeLimit,
    /// The callback or the interrupt flag asked to stop.
    Interrupted,
    /// A factorisation broke down far from any answer.
    NumericalFailure,
}

impl Status {
    /// Every status.
    pub const ALL: [Self; 8] = [
        Self::Optimal,
        Self::Infeasible,
        Self::Unbounded,
        Self::Inaccurate,
        Self::IterationLimit,
        Self::TimeLimit,
        Self::Interrupted,
        Self::NumericalFailure,
    ];

    /// Whether this is a proven answer and not just the best iterate.
    pub fn is_proven(self) -> bool {
        matches!(self, Self::Optimal | Self::Infeasible | Self::Unbounded)
    }

    /// The name that the command line prints, such as `iteration_limit`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::Inaccurate => "inaccurate",
            Self::IterationLimit => "iteration_limit",
            Self::TimeLimit => "time_limit",
            Self::Interrupted => "interrupted",
            Self::NumericalFailure => "numerical_failure",
        }
    }
}

impl std::fmt::Display for Status {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}

/// Relative errors of a solution, or of a certificate that there is none.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Residuals {
    /// The worst constraint residual, relative to the terms of its own row.
    pub primal: f64,
    /// The worst residual of a dual equation, relative to its own terms.
    pub dual: f64,
    /// The uncertainty of the objective, relative to the objective.
    pub gap: f64,
}

#[doc(hidden)]
impl From<kyplet_ipm::Residuals> for Residuals {
    fn from(kyplet_ipm::Residuals { primal, dual, gap }: kyplet_ipm::Residuals) -> Self {
        Self { primal, dual, gap }
    }
}

/// Where the time went.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Timing {
    /// Building the bases and sampling the multipliers.
    pub setup: Duration,
    /// The iterations, and any check of their result.
    pub solve: Duration,
}
