//! Why a factorisation failed.

/// A numerical failure of a dense routine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LinalgError {
    /// Cholesky met a pivot that is not positive.
    #[error("a matrix is not positive definite")]
    NotPositiveDefinite,
    /// A linear system has no unique solution.
    #[error("a matrix is singular")]
    Singular,
    /// An eigenvalue or singular value iteration ran out of steps.
    #[error("an eigenvalue iteration did not converge")]
    NoConvergence,
    /// The input or the result holds NaN or infinity.
    #[error("a computation overflowed")]
    NotFinite,
    /// The caller asked to stop.
    #[error("the computation was stopped")]
    Stopped,
}

/// Says whether to give up. Long routines ask it between their steps.
pub type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

/// The [`Stop`] of work that runs to its end.
pub const NEVER: Stop<'static> = &|| false;

pub(crate) fn proceed(stop: Stop<'_>) -> Result<(), LinalgError> {
    if stop() { Err(LinalgError::Stopped) } else { Ok(()) }
}
