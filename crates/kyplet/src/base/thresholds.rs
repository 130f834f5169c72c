//! The numbers, beside the tolerance, on which a proven status rests.
//! Constants elsewhere only steer the search for a candidate.

/// The relative error that each stored entry may carry from the few operations that made it.
pub(crate) const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// A point must survive this relative change of each entry, and a certificate of infeasibility or a ray
/// may need no more. It is one number, so that no problem passes both tests. It is a few roundings, since
/// a certificate of degenerate data is found only to the least-squares residual of that data's rounding.
pub(crate) const NEARBY: f64 = 8.0 * ROUNDING;

/// Rounding may move what decides a claim by at most this share of it. Rounded data makes many an
/// infeasible problem exactly feasible near `|x| = 1e14`, and this keeps such points out.
pub(crate) const DECISIVE: f64 = 1e-3;

/// A row or an objective whose terms vanish has no relative error. It is measured against this share
/// of what its terms are at the variables' sizes.
pub(crate) const FLOOR: f64 = 1e-2;

/// The error of a value in double-double, relative to its terms. It allows for the refinement of a
/// response, and for long sums.
pub(crate) const NOISE: f64 = 1e-24;

/// The KYP lemma's LMI may miss by this many tolerances, since P comes from a Riccati equation that
/// needs a margin. The frequency-domain inequality is held to one tolerance as well.
pub(crate) const STORAGE: f64 = 10.0;

/// Without a certificate, `verify` calls a point feasible up to this many tolerances, which leaves
/// room for another solver's way of scaling its errors.
pub(crate) const FEASIBLE: f64 = 100.0;

/// Within this relative distance of a pole, a violation that the rounding of the model explains does
/// not count: it may be that of a hidden mode. Rounding scatters a fourfold pole so far.
pub(crate) const BESIDE_POLE: f64 = 1e-4;

/// A frequency is a pole if the input is below this share of the terms of the state equation. The model is
/// then that near to one with a pole there, and an atom is its limit: the mode alone, with no input.
pub(crate) const AT_POLE: f64 = 1e-13;

/// A Popov function that vanishes at infinity for every x is followed to this multiple of the fastest
/// pole. Its expansion in `1/ω` has settled there to twelve digits, but for an odd term, which is tested so
/// many times further out.
pub(crate) const TAIL: f64 = 1e6;

/// Partial fractions stand for a Popov function only if their relative error is below this. A value shows
/// its sign if its error is below the square root of this share of it.
pub(crate) const RESOLVED: f64 = 1e-4;

/// Crossings in doubles are those of a response with their relative error e. With `e ≤ COARSE` they
/// still mark every dip, which is then polished in double-double.
pub(crate) const COARSE: f64 = 1e-3;

/// A model counts as lossless if it misses passivity by at most this share of the tolerance, relative to
/// its terms in that direction. Rounding moves a lossless model to either side.
pub(crate) const LOSSLESS: f64 = 0.1;
