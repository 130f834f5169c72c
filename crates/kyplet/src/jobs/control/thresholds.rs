//! Every number that decides a status or a claim about a model. `tol` is the user's tolerance.

/// A margin near zero is proven to `tol·ZERO_MARGIN·g`, where g is the gain of the smallest port at
/// ordinary frequencies. A zero has no digits of its own.
pub(super) const ZERO_MARGIN: f64 = 1e-2;

/// An eigenvalue `λ ≥ −LOSSLESS·tol·|v|ᵀ|G||v|`, with v its direction, or a gain
/// `σ ≤ 1 + LOSSLESS·tol/2`, counts as lossless. Rounding moves a lossless model to either side.
pub(super) const LOSSLESS: f64 = 0.1;

/// A value in doubles serves if its error is below `PRECISION·tol·|value|`.
pub(super) const PRECISION: f64 = 1e-2;

/// An entry of G in double-double errs by `EXACT·s`, where s is the effect of rounding the data. The
/// arithmetic gives 1e-16; the rest is room for the refinement that solves for the state.
pub(super) const EXACT: f64 = 1e-10;

/// An entry with `|G_ij| < CANCELLED·s` has lost 21 digits, which is all that the refinement
/// promises, and is zero.
pub(super) const CANCELLED: f64 = 1e-5;

/// Each entry of the data is read as known to `ROUNDING·ε` of itself: a change of coordinates rounds
/// it a few dozen times. Errors that are estimated get the same factor.
pub(super) const ROUNDING: f64 = 32.0;
