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
}
