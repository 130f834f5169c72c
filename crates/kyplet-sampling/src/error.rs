//! Why a model could not be sampled.

use kyplet_linalg::LinalgError;

/// A failure of the set-up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SamplingError {
    /// `det(λE − A)` is zero for every λ.
    #[error("the pencil λE − A is singular")]
    SingularPencil,
    /// No well-conditioned set of samples was found.
    #[error("no independent set of samples was found")]
    Dependent,
    /// A factorisation broke down, or the caller asked to stop.
    #[error(transparent)]
    Linalg(#[from] LinalgError),
}

pub(crate) type Result<T> = std::result::Result<T, SamplingError>;
