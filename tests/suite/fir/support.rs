//! Short ways to state a filter, and a slow, obvious measurement of one.

use crate::support::assert_close;
use kyplet::fir::{self, Design, Specification, Target};
use kyplet::{Settings, Status, c64};
use std::f64::consts::TAU;

/// Bands as `(lo, hi, gain, weight)`.
pub fn weighted(bands: &[(f64, f64, f64, f64)]) -> Specification {
    let targets = bands.iter().map(|&(lo, hi, gain, w)| Target::new(lo, hi, gain).weight(w));
    Specification::new(Vec::from_iter(targets))
}

pub fn low_pass(pass: f64, stop: f64) -> Specification {
    weighted(&[(0.0, pass, 1.0, 1.0), (stop, 0.5, 0.0, 1.0)])
}

#[track_caller]
pub fn optimal(specification: &Specification, taps: usize) -> Design {
    let design = fir::design(specification, taps, &Settings::default()).unwrap();
    assert_eq!(design.status, Status::Optimal, "{specification:?} {design:?}");
    assert_eq!(design.taps.len(), taps);
    design
}

/// A ripple below 1e-7 is visibly rounded, and is held to three digits; others to six.
#[track_caller]
pub fn assert_ripple(found: f64, expected: f64) {
    assert_close(found, expected, if expected < 1e-7 { 1e-3 } else { 1e-6 });
}

/// The response with a delay taken out.
pub fn response(taps: &[f64], delay: f64, frequency: f64) -> c64 {
    let term = |(k, tap): (usize, &f64)| c64::cis(TAU * frequency * (delay - k as f64)) * tap;
    taps.iter().enumerate().map(term).sum()
}

/// The largest value on a fine grid.
pub fn sweep(lo: f64, hi: f64, function: impl Fn(f64) -> f64) -> f64 {
    const CELLS: usize = 4000;
    (0..=CELLS).map(|i| function(lo + (hi - lo) * i as f64 / CELLS as f64)).fold(0.0, f64::max)
}

/// The largest modulus of a zero of `Σ taps[k]·z^{−k}`.
pub fn outermost_zero(taps: &[c64]) -> f64 {
    let order = taps.len() - 1;
    let companion = faer::Mat::from_fn(order, order, |i, j| match i {
        0 => -taps[j + 1] / taps[0],
        _ => f64::from(u8::from(i == j + 1)).into(),
    });
    let zeros = kyplet_linalg::eigenvalues(companion.as_ref(), faer::Par::Seq).unwrap();
    zeros.iter().map(|zero| zero.norm()).fold(0.0, f64::max)
}
