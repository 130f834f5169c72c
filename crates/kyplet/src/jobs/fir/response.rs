//! The frequency response of given taps at O(N) a point, and the maxima of a function on a band.
//!
//! Ripples go down to 1e-13, so a phase must not lose the digits that `2πfk` would for large k.

use super::nodes;
use crate::c64;
use std::f64::consts::{PI, TAU};

/// Taps that share one exact phase. Offsets within a run are products of at most four phasors.
const RUN: usize = 16;

/// Grid points for each degree of the function on the band, so that no lobe falls between two.
const DENSITY: usize = 4;

/// Golden-section steps. They find a peak to 1e-7 of a lobe, and so its height to 1e-14.
const REFINEMENTS: usize = 32;

/// `e^{j2π·frequency·time}`, with the whole turns removed exactly.
pub(super) fn phasor(frequency: f64, time: f64) -> c64 {
    let turns = frequency * time;
    c64::cis(TAU * (turns - turns.round() + frequency.mul_add(time, -turns)))
}

fn offsets(frequency: f64) -> [c64; RUN] {
    let mut table = [c64::ONE; RUN];
    for k in 1..RUN {
        let top = 1 << k.ilog2();
        table[k] =
            if k == top { phasor(frequency, -(k as f64)) } else { table[top] * table[k - top] };
    }
    table
}

fn middle(length: usize) -> f64 {
    (length as f64 - 1.0) / 2.0
}

/// `e^{jω(c − k)}` for the taps k of a filter of this length, whose middle is c.
pub(super) fn phasors(length: usize, frequency: f64) -> impl Iterator<Item = c64> {
    let table = offsets(frequency);
    let runs = (0..length).step_by(RUN).map(move |k| phasor(frequency, middle(length) - k as f64));
    runs.flat_map(move |start| table.map(|offset| start * offset)).take(length)
}

/// The response about the middle tap: real if the taps are symmetric, imaginary if antisymmetric.
pub(super) fn centred(taps: &[f64], frequency: f64) -> c64 {
    let table = offsets(frequency);
    let run = |(index, run): (usize, &[f64])| {
        let sum: c64 = run.iter().zip(table).map(|(tap, offset)| offset * tap).sum();
        sum * phasor(frequency, middle(taps.len()) - (index * RUN) as f64)
    };
    taps.chunks(RUN).enumerate().map(run).sum()
}

/// A pure delay as [`centred`] sees it.
pub(super) fn delayed(length: usize, delay: f64, frequency: f64) -> c64 {
    phasor(frequency, middle(length)) * phasor(frequency, -delay)
}

/// The local maxima on `[lo, hi]`, as ascending (frequency, value), of a function that varies no
/// faster than the centred response of `length` taps.
pub(super) fn maxima(
    (lo, hi): (f64, f64),
    length: usize,
    function: impl Fn(f64) -> f64,
) -> Vec<(f64, f64)> {
    if lo == hi {
        return vec![(lo, function(lo))];
    }
    // Lobes crowd towards the edges as Chebyshev points do.
    let cells = DENSITY * nodes::degree(PI * (hi - lo) * middle(length)).max(2);
    let point = |i: usize| {
        let share = (PI / 2.0 * i as f64 / cells as f64).sin().powi(2);
        let frequency = if i == cells { hi } else { lo + (hi - lo) * share };
        (frequency, function(frequency))
    };
    let grid = Vec::from_iter((0..=cells).map(point));
    let is_peak = |&i: &usize| {
        (i == 0 || grid[i].1 > grid[i - 1].1) && (i == cells || grid[i].1 >= grid[i + 1].1)
    };
    let refine = |i: usize| {
        let found = climb(grid[i.saturating_sub(1)].0, grid[cells.min(i + 1)].0, &function);
        if found.1 > grid[i].1 { found } else { grid[i] }
    };
    (0..=cells).filter(is_peak).map(refine).collect()
}

fn climb(mut lo: f64, mut hi: f64, function: impl Fn(f64) -> f64) -> (f64, f64) {
    let golden = (3.0 - 5_f64.sqrt()) / 2.0;
    let at = |frequency: f64| (frequency, function(frequency));
    let mut best = at(lo + golden * (hi - lo));
    for _ in 0..REFINEMENTS {
        let far = if hi - best.0 > best.0 - lo { hi } else { lo };
        let mut other = at(best.0 + golden * (far - best.0));
        if other.1 > best.1 {
            std::mem::swap(&mut best, &mut other);
        }
        if other.0 > best.0 { hi = other.0 } else { lo = other.0 }
    }
    best
}
