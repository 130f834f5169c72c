//! Three lines among outliers, by Huber's loss and a bound on frequency (Chao and Vandenberghe,
//! section 5.2), in the vector form of eq. 58 and the Hankel form of eq. 59.
//!
//! As in the paper 20 of 50 samples are corrupted, γ = 0.071, `|ω| ≤ π/6`, and the Hankel matrix is
//! 30×21. The paper shows its lines and noise only in figures, so those are chosen here.
//!
//! Run it with `cargo run --example robust_lines`.

use kyplet::atomic::{AtomSet, Fit, Loss};
use kyplet::{Band, Matrix, Result, Settings, c64};
use kyplet_linalg::Random;
use std::f64::consts::{FRAC_PI_6, TAU};

const SAMPLES: usize = 50;
const OUTLIERS: usize = 20;
const HANKEL_ROWS: usize = 30;
const GAMMA: f64 = 0.071;

/// The standard deviation of each part of the noise, and of an outlier.
const NOISE: f64 = 0.2;
const CORRUPTION: f64 = 8.0;

/// Each line's frequency in rad/sample, and its magnitude.
const LINES: [(f64, f64); 3] = [(-0.35, 3.0), (0.1, 4.0), (0.4, 2.0)];

fn main() -> Result<()> {
    let mut random = Random::new(1);
    let lines = LINES.map(|(omega, size)| (omega, c64::from_polar(size, TAU * random.uniform())));
    let mut left = OUTLIERS;
    let data = Matrix::from_fn(SAMPLES, 1, |t, _| {
        let corrupt = random.uniform() * ((SAMPLES - t) as f64) < left as f64;
        left -= usize::from(corrupt);
        let clean: c64 = lines.iter().map(|(omega, c)| c * c64::cis(omega * t as f64)).sum();
        clean + random.normal::<c64>() * if corrupt { CORRUPTION } else { NOISE }
    })?;

    let set = AtomSet::exponentials(SAMPLES)?.on([Band::new(-FRAC_PI_6, FRAC_PI_6)?])?;
    let tau = 1.0 / GAMMA;
    let robust = Fit::new(set, data).loss(Loss::Huber { tau, delta: 1.0 });
    println!("true lines, as frequency and magnitude: {LINES:?}");
    for (name, fit) in [
        ("Huber", robust.clone()),
        ("Huber, Hankel form", robust.clone().hankel(HANKEL_ROWS)),
        ("least squares, for contrast", robust.loss(Loss::Squared { tau })),
    ] {
        let fit = fit.solve(&Settings::default())?;
        println!(
            "\n{name}: {}, objective {:.6}, {} iterations",
            fit.status, fit.objective, fit.iterations
        );
        fit.atoms.iter().for_each(|atom| println!("{:8.4} {:8.3}", atom.parameter, atom.weight));
    }
    Ok(())
}
