//! Errors: calls that cannot be carried out. What a solve found is a [`Status`](crate::Status).

use kyplet_linalg::LinalgError;

/// Why a call was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The data is malformed.
    #[error("{place}: {cause}")]
    #[non_exhaustive]
    Invalid {
        /// The argument or entry at fault, such as `M[2]`.
        place: String,
        /// What is wrong with it.
        cause: String,
    },
    /// The work would need more memory than is allowed.
    #[error(
        "this needs about {} of memory, and the limit is {}; raise the limit or shrink the problem",
        bytes(*.needed), bytes(*.limit)
    )]
    #[non_exhaustive]
    Memory {
        /// The estimate, in bytes.
        needed: u64,
        /// The limit, in bytes.
        limit: u64,
    },
    /// The requested quantity does not exist, or doubles cannot represent it meaningfully.
    #[error("{0}")]
    Unavailable(String),
}

/// The result of a call into kyplet.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn invalid(place: impl Into<String>, cause: impl Into<String>) -> Self {
        Self::Invalid { place: place.into(), cause: cause.into() }
    }

    pub(crate) fn singular_pencil() -> Self {
        let cause = "the pencil λE − A is singular, so the state equation has no unique solution; \
                     look for a repeated equation or a state that appears in none";
        Self::invalid("E", cause)
    }

    pub(crate) fn not_kyp(index: usize) -> Self {
        Self::invalid(format!("constraints[{index}]"), "is not a KYP constraint")
    }

    /// The same error, with its place inside the constraint numbered `index`.
    pub(crate) fn within(self, index: usize) -> Self {
        match self {
            Self::Invalid { place, cause } => {
                Self::invalid(format!("constraints[{index}].{place}"), cause)
            }
            other => other,
        }
    }
}

impl From<LinalgError> for Error {
    fn from(error: LinalgError) -> Self {
        Self::Unavailable(error.to_string())
    }
}

fn bytes(count: u64) -> String {
    match count as f64 {
        size if size >= 1e9 => format!("{:.1} GB", size / 1e9),
        size if size >= 1e6 => format!("{:.1} MB", size / 1e6),
        size => format!("{:.1} kB", size / 1e3),
    }
}
