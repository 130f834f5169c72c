//! The level: a guess of the ripple, against which a program is scaled. The first comes from a few
//! least-squares fits, at O(N³) each.

use super::bands::Bands;
use super::basis::Basis;
use super::nodes::{self, Pieces};
use super::program::Fit;
use super::verdict::RESOLUTION;
use super::{Phase, magnitude, strip};
use crate::base::job::{Job, Step};
use kyplet_linalg::dense::largest;

/// A level within this factor of the ripple scales the program as well as any other would.
pub(super) const BALANCED: f64 = 2.0;

/// The most least-squares fits spent on the first level for minimum phase.
const FITS: usize = 8;

/// How many times the larger of two levels is the smaller.
pub(super) fn ratio(a: f64, b: f64) -> f64 {
    (a / b).max(b / a)
}

pub(super) fn fit_at(bands: &Bands, basis: Basis, level: f64, job: Job<'_>) -> Step<Fit> {
    fit_on(&|interval, flat| nodes::pieces(interval, basis, flat), (bands, basis), level, job)
}

pub(super) fn fit_on(
    pieces: Pieces<'_>,
    (bands, basis): (&Bands, Basis),
    level: f64,
    job: Job<'_>,
) -> Step<Fit> {
    let strips = match bands.phase {
        Phase::Minimum => magnitude::strips(bands, level, pieces),
        _ => strip::around_target(bands, basis, level, pieces),
    };
    Fit::new(strips, basis, job)
}

fn weights(bands: &Bands, hard: bool) -> impl Iterator<Item = f64> {
    bands.list.iter().filter(move |band| band.hard == hard).flat_map(|band| band.weight)
}

/// The level below which the error on every band is all rounding.
pub(super) fn least(bands: &Bands) -> f64 {
    let resolution = if bands.phase == Phase::Minimum { RESOLUTION.sqrt() } else { RESOLUTION };
    let lightest = weights(bands, false).fold(f64::MAX, f64::min);
    resolution * bands.top_gain() * lightest
}

/// A first level, and the fit at it.
pub(super) fn first(bands: &Bands, basis: Basis, job: Job<'_>) -> Step<(f64, Fit)> {
    // With limits, the other bands start from errors as small as the tightest of them.
    let error = bands.top_gain().min(1.0 / largest(weights(bands, true)));
    let mut level = error * largest(weights(bands, false));
    if !bands.has_hard() {
        // The zero filter does this well.
        level = largest(bands.list.iter().map(|band| largest(band.gain) * largest(band.weight)));
    }
    level = level.max(least(bands));
    let mut fit = fit_at(bands, basis, level, job)?;
    if bands.phase == Phase::Minimum {
        for _ in 0..FITS {
            // The error is linear in the level on a pass band, and quadratic on a stop band.
            let next = (level * fit.error().powf(2.0 / 3.0)).max(least(bands));
            if ratio(next, level) <= BALANCED.sqrt() {
                break;
            }
            level = next;
            fit = fit_at(bands, basis, level, job)?;
        }
    }
    Ok((level, fit))
}
