//! Three lines in strong noise, by fitting a Toeplitz covariance (Chao and Vandenberghe, section 5.1).
//!
//! As in the paper there are 150 samples, the noise has variance 64, and γ = 0.25. The paper shows
//! its lines only in a figure and does not give the covariance's order, so those are chosen here.
//! The fit overstates the noise, as the paper's does: σ² is free, and each line's power is not.
//!
//! Run it with `cargo run --example covariance_fit`.

use kyplet::atomic::{AtomSet, fit_covariance};
use kyplet::{Matrix, Result, Settings, c64};
use kyplet_linalg::Random;
use std::f64::consts::TAU;

const SAMPLES: usize = 150;
const ORDER: usize = 30;
const NOISE_VARIANCE: f64 = 64.0;
const GAMMA: f64 = 0.25;

/// Each line's frequency in rad/sample, and its magnitude.
const LINES: [(f64, f64); 3] = [(-1.2, 6.0), (0.5, 8.0), (1.1, 7.0)];

fn main() -> Result<()> {
    let mut random = Random::new(1);
    let lines = LINES.map(|(omega, size)| (omega, c64::from_polar(size, TAU * random.uniform())));
    let signal = Vec::from_iter((0..SAMPLES).map(|t| {
        let clean: c64 = lines.iter().map(|(omega, c)| c * c64::cis(omega * t as f64)).sum();
        clean + random.normal::<c64>() * (NOISE_VARIANCE / 2.0).sqrt()
    }));
    let windows = SAMPLES - ORDER + 1;
    let estimate = Matrix::from_fn(ORDER, ORDER, |i, j| {
        (0..windows).map(|t| signal[t + i] * signal[t + j].conj()).sum::<c64>() / windows as f64
    })?;

    let fit =
        fit_covariance(&AtomSet::exponentials(ORDER)?, &estimate, GAMMA, &Settings::default())?;
    println!("{} after {} iterations", fit.status, fit.iterations);
    println!("noise variance {:.1}, truly {NOISE_VARIANCE}", fit.noise_variance);
    println!("true lines, as frequency and magnitude: {LINES:?}");
    for atom in &fit.atoms {
        println!("{:8.4} {:8.3}", atom.parameter, atom.weight.sqrt());
    }
    Ok(())
}
