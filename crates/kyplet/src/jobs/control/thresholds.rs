//! Every number that decides a status or a claim about a model. `tol` is the user's tolerance.

/// A margin near zero is proven to `tol·ZERO_MARGIN·g`, where g is the gain of the smallest port at
/// ordinary frequencies. A zero has no digits of its own.
pub(super) const ZERO_MARGIN: f64 = 1e-2;

/// An eigenvalue `λ ≥ −LOSSLESS·tol·|v|ᵀ|G||v|`, with v its direction, or a gain
/// `σ ≤ 1 + LOSSLESS·tol/2`, counts as lossless. Rounding moves a lossless model to either side.
pub(super) const LOSSLESS: f64 = 0.1;

/// An entry of G in double-double errs by `EXACT·s`, where s is the effect of rounding the data. The
/// arithmetic gives 1e-16; the rest is room for solving for the state.
pub(super) const EXACT: f64 = 1e-12;

/// An entry within that error is zero if also `|G| < CANCELLED·(|C||x| + |D|)`, which is as far as the
/// state x is refined. So the difference of two equal models has the gain zero.
pub(super) const CANCELLED: f64 = 1e-22;

/// Each entry of the data is read as known to `ROUNDING·ε` of itself: a change of coordinates rounds
/// it a few dozen times. Errors that are estimated get the same factor.
pub(super) const ROUNDING: f64 = 32.0;

/// Rounding is looked through only as far as it moves a cluster of modes by `ISOLATED·gap`, the gap
/// being to the other modes, and the response beside it by `ISOLATED·|G|`. A rotated integrator needs
/// far less than this, and a pole of a companion form far more.
pub(super) const ISOLATED: f64 = 1e-6;

/// A mode's side is taken from doubles if `DOUBT` times their measured error cannot change it. The
/// measurement is a random one, and this factor covers its scatter as well as `ROUNDING`.
pub(super) const DOUBT: f64 = 1e3;

/// Enforcement asks for the relative margin `ENFORCED·tol`, so that a solve which misses its constraint
/// by tol still gives a passive model.
pub(super) const ENFORCED: f64 = 2.0;
