//! Why a call failed.

/// A bad argument, or a matrix outside the cone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DisplacementError {
    /// A count of blocks, a block size or a count of grid points is zero or absurdly large.
    #[error("a size is zero or too large")]
    Size,
    /// A slice has the wrong length.
    #[error("expected {expected} numbers but found {found}")]
    Length {
        /// The length that the space calls for.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// The input or the result holds NaN or infinity.
    #[error("a number is NaN or infinite")]
    NotFinite,
    /// The Schur algorithm met a pivot that is not positive.
    #[error("the leading submatrix of order {order} is not positive definite")]
    NotPositiveDefinite {
        /// The order of the first leading submatrix that failed.
        order: usize,
    },
}

pub(crate) type Result<T> = std::result::Result<T, DisplacementError>;

/// Admits `values` if there are `expected` of them and all are finite.
pub(crate) fn check<T: kyplet_linalg::Scalar>(values: &[T], expected: usize) -> Result<()> {
    if values.len() != expected {
        return Err(DisplacementError::Length { expected, found: values.len() });
    }
    let finite = values.iter().fold(true, |all, v| all & v.re().is_finite() & v.im().is_finite());
    if finite { Ok(()) } else { Err(DisplacementError::NotFinite) }
}
