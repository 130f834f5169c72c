//! A 2×2 system with 8 states: two pairs of poles near 0.10 Hz and two near 0.24 Hz.

use kyplet::lowrank::FrequencyResponse;
use kyplet::{Matrix, Result, c64};
use std::f64::consts::TAU;

type Vector = [c64; 2];

const fn z(re: f64, im: f64) -> c64 {
    c64::new(re, im)
}

/// Each upper pole in rad/s, and the column and row whose product is its residue.
const MODES: [(c64, Vector, Vector); 4] = [
    (z(-0.05, 0.61), [z(1.0, 0.2), z(0.4, -0.5)], [z(0.9, 0.0), z(0.3, 0.4)]),
    (z(-0.08, 0.66), [z(0.3, -0.1), z(0.1, -0.2)], [z(0.3, 0.0), z(0.2, 0.1)]),
    (z(-0.07, 1.47), [z(0.5, -0.6), z(-0.8, 0.1)], [z(0.4, 0.0), z(-0.7, 0.5)]),
    (z(-0.09, 1.55), [z(0.7, 0.3), z(0.5, 0.6)], [z(0.8, 0.0), z(0.2, -0.3)]),
];

/// The peak gain of those modes, by which the response is divided.
const PEAK: f64 = 26.2294;

/// The response at `count` frequencies from 0 to 1 Hz, with the poles.
pub fn response(count: usize) -> Result<FrequencyResponse> {
    let frequencies = Vec::from_iter((0..count).map(|k| TAU * k as f64 / (count - 1) as f64));
    let sample = |&omega: &f64| {
        let s = z(0.0, omega);
        Matrix::from_fn(2, 2, |i, j| {
            let terms = MODES.iter().map(|(pole, column, row)| {
                let residue = column[i] * row[j] / PEAK;
                residue / (s - pole) + residue.conj() / (s - pole.conj())
            });
            terms.sum::<c64>()
        })
    };
    let samples = frequencies.iter().map(sample).collect::<Result<_>>()?;
    let poles = MODES.iter().flat_map(|mode| [mode.0, mode.0.conj()]).collect();
    FrequencyResponse::new(frequencies, samples)?.with_poles(poles)
}
