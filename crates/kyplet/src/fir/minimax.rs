//! One design: fit by least squares, solve for the correction, then measure and confirm.
//!
//! Most designs take one program. Limits beside weights take a second if the first misjudged their
//! balance, and minimum phase takes about four, because its bounds are not linear in the ripple.

use super::alternation::Reference;
use super::bands::Bands;
use super::basis::Basis;
use super::measure::Measured;
use super::program::Fit;
use super::verdict::{Evidence, RESOLUTION};
use super::{Design, Phase, magnitude, strip};
use crate::job::{Job, Step};
use crate::{Result, Status};
use kyplet_linalg::dense::largest;

/// The engine works to this fraction of the tolerance, because it sees the error only at nodes.
const MARGIN: f64 = 0.1;

/// The most programs for one design.
const ROUNDS: usize = 10;

/// The most Newton steps after a program. Each doubles the digits.
const POLISHES: usize = 4;

/// A level within this factor of the ripple scales the program as well as any other would.
const BALANCED: f64 = 2.0;

/// Once minimum phase moves its level by less than this, the tangents are exact to its square.
const SETTLED: f64 = 1e-5;

/// The most that the level falls in one round, since a tangent far above the ripple proves nothing.
const FALL: f64 = 0.25;

/// The most least-squares fits spent on the first level for minimum phase.
const FITS: usize = 8;

pub(super) fn design(bands: &Bands, taps: usize, job: Job<'_>) -> Result<Design> {
    let settings = job.settings.clone().tolerance(MARGIN * job.tolerance());
    let mut evidence = Evidence::new(bands, job.tolerance());
    let mut inner = job;
    inner.settings = &settings;
    let attempt = |evidence: &mut Evidence<'_>, level: Option<f64>| {
        improve(bands, taps, level, evidence, inner).or_else(|halt| job.status_of(halt))
    };
    evidence.offer(&Measured::new(vec![0.0; taps], bands));
    let mut ending = attempt(&mut evidence, None)?;
    // Limits may leave the other bands a huge error, which a program cannot tell from none at all.
    // So it is the limits alone, as a mask, that decide whether they can be met.
    if !evidence.is_feasible() && matches!(ending, Status::Inaccurate | Status::NumericalFailure) {
        let alone = design(&bands.limits_alone(), taps, job)?;
        evidence.iterations += alone.iterations;
        ending = match alone.status {
            Status::Optimal | Status::Inaccurate => {
                let filter = Measured::new(alone.taps, bands);
                evidence.offer(&filter);
                attempt(&mut evidence, Some(filter.ripple))?
            }
            other => other,
        };
    }
    Ok(evidence.conclude(ending))
}

/// Gathers evidence until it confirms a filter. Returns the status to give if it does not.
fn improve(
    bands: &Bands,
    taps: usize,
    level: Option<f64>,
    evidence: &mut Evidence<'_>,
    job: Job<'_>,
) -> Step<Status> {
    if evidence.is_confirmed() {
        return Ok(Status::Optimal);
    }
    let (basis, squared) = (Basis::new(bands.phase, taps), bands.phase == Phase::Minimum);
    let measure = |coefficients: &[f64]| {
        let sequence = basis.taps(coefficients);
        Measured::new(
            if squared { magnitude::taps(&sequence, bands, job) } else { sequence },
            bands,
        )
    };
    let (mut level, mut fit) = match level {
        Some(level) => (level, fit_at(bands, basis, level, job)?),
        None => first_fit(bands, basis, job)?,
    };
    if !squared {
        evidence.offer(&measure(fit.centre()));
    }
    for round in 1..=ROUNDS {
        if evidence.is_confirmed() {
            break;
        }
        evidence.truncated = fit.is_truncated();
        // The tangents of minimum phase fix the unit: their optimum is near one.
        let unit = if squared { 1.0 } else { fit.error().max(least_level(bands) / level) };
        let solved = fit.solve(unit, job)?;
        evidence.iterations += solved.iterations;
        match solved.status {
            Status::Infeasible | Status::Unbounded => break,
            Status::Optimal | Status::Inaccurate => {}
            stopped => {
                evidence.offer(&measure(&solved.coefficients));
                return Ok(stopped);
            }
        }
        let ripple = |s: f64| level * if squared { magnitude::proven(s) } else { s };
        evidence.bound(solved.lower_bound.map_or(0.0, ripple));
        let found = ripple(solved.objective);
        let next = found.max(if squared { FALL * level } else { 0.0 }).max(least_level(bands));
        let settled = match squared {
            true => (next / level - 1.0).abs() <= SETTLED || (fit.is_truncated() && round > FITS),
            false => {
                !bands.list.iter().any(|band| band.hard)
                    || (next / level).max(level / next) <= BALANCED
            }
        };
        if !squared || settled || round == ROUNDS {
            let filter = measure(&solved.coefficients);
            evidence.offer(&filter);
            if bands.phase.is_linear() {
                polish(filter, bands, basis, evidence, job);
            }
        }
        if settled || evidence.is_confirmed() {
            break;
        }
        level = next;
        fit = fit_at(bands, basis, level, job)?;
    }
    Ok(job.stop_reason().unwrap_or(Status::Inaccurate))
}

fn fit_at(bands: &Bands, basis: Basis, level: f64, job: Job<'_>) -> Step<Fit> {
    let strips = match bands.phase {
        Phase::Minimum => magnitude::strips(bands, basis, level),
        _ => strip::around_target(bands, basis, level),
    };
    Fit::new(strips, basis, job)
}

fn weights(bands: &Bands, hard: bool) -> impl Iterator<Item = f64> {
    bands.list.iter().filter(move |band| band.hard == hard).flat_map(|band| band.weight)
}

/// The level below which the error on every band is all rounding.
fn least_level(bands: &Bands) -> f64 {
    let resolution = if bands.phase == Phase::Minimum { RESOLUTION.sqrt() } else { RESOLUTION };
    let lightest = weights(bands, false).fold(f64::MAX, f64::min);
    resolution * bands.top_gain() * lightest
}

/// A first level, and the fit at it.
fn first_fit(bands: &Bands, basis: Basis, job: Job<'_>) -> Step<(f64, Fit)> {
    // With limits, the other bands start from errors as small as the tightest of them.
    let error = bands.top_gain().min(1.0 / largest(weights(bands, true)));
    let mut level = (error * largest(weights(bands, false))).max(least_level(bands));
    let mut fit = fit_at(bands, basis, level, job)?;
    if bands.phase == Phase::Minimum {
        for _ in 0..FITS {
            // The error is linear in the level on a pass band, and quadratic on a stop band.
            let next = (level * fit.error().powf(2.0 / 3.0)).max(least_level(bands));
            if (next / level).max(level / next) <= BALANCED.sqrt() {
                break;
            }
            level = next;
            fit = fit_at(bands, basis, level, job)?;
        }
    }
    Ok((level, fit))
}

/// Bounds the ripple by alternation, and levels the peaks until that bound confirms it.
fn polish(
    mut filter: Measured,
    bands: &Bands,
    basis: Basis,
    evidence: &mut Evidence<'_>,
    job: Job<'_>,
) {
    for step in 0..=POLISHES {
        let Some(reference) = Reference::find(&filter, basis) else { return };
        evidence.bound(reference.lower_bound());
        if step == POLISHES || evidence.is_confirmed() || job.stop_reason().is_some() {
            return;
        }
        let Some(taps) = reference.levelled(&filter, job.par) else { return };
        filter = Measured::new(taps, bands);
        evidence.offer(&filter);
    }
}
