//! How often 7 sensors on a grid of 30 recover their sources' directions from 15 and from 30
//! snapshots (Chao and Vandenberghe, section 5.3 and eq. 60).
//!
//! As in the paper α = 2, `|θ| ≤ π/4`, there is no noise, and each trial draws new sensor positions.
//! The paper shows its sources only in a figure, and the rates depend strongly on their number.
//! Here each has magnitude one and a new random phase in every snapshot.
//!
//! Run it with `cargo run --release --example arrival_rates -- [TRIALS [DEGREES…]]`.

use kyplet::atomic::{AtomSet, Fit};
use kyplet::{Band, Matrix, Settings, Status, c64};
use kyplet_linalg::Random;
use std::error::Error;
use std::f64::consts::{FRAC_PI_4, TAU};

const GRID: usize = 30;
const SENSORS: usize = 7;
const ALPHA: f64 = 2.0;
const SECTOR: f64 = FRAC_PI_4;
const TRIALS: u64 = 150;

/// The sources' directions in degrees, unless others are given.
const DIRECTIONS: [f64; 4] = [-35.0, -10.0, 10.0, 30.0];

/// The numbers of snapshots, each with the paper's rate in per cent.
const PUBLISHED: [(usize, f64); 2] = [(15, 67.3), (30, 85.3)];

/// A trial succeeds if the signal on the whole grid comes back to this relative error.
const RECOVERED: f64 = 1e-4;

/// The status of one trial, and whether it recovered the signal.
fn trial(directions: &[f64], snapshots: usize, seed: u64) -> kyplet::Result<(Status, bool)> {
    let mut random = Random::new(seed);
    let mut places = Vec::from_iter((0..GRID).map(|k| (random.uniform(), k)));
    places.sort_by(|a, b| a.0.total_cmp(&b.0));
    let phases = Vec::from_iter((0..snapshots * directions.len()).map(|_| TAU * random.uniform()));
    let field = |k: usize, l: usize| -> c64 {
        let sources = directions.iter().zip(&phases[l * directions.len()..]);
        sources
            .map(|(angle, phase)| c64::cis(phase + ALPHA * angle.to_radians().sin() * k as f64))
            .sum()
    };
    let data = Matrix::from_fn(SENSORS, snapshots, |i, l| field(places[i].1, l))?;
    let sensing = Matrix::sparse(SENSORS, GRID, (0..SENSORS).map(|i| (i, places[i].1, 1.0)))?;
    let set = AtomSet::exponentials(GRID)?
        .on([Band::new(-ALPHA * SECTOR.sin(), ALPHA * SECTOR.sin())?])?;
    let fit = Fit::new(set, data).measured_by(sensing).solve(&Settings::default().threads(1))?;

    let (mut error, mut power) = (0.0, 0.0);
    for (k, l) in (0..GRID).flat_map(|k| (0..snapshots).map(move |l| (k, l))) {
        error += (fit.signal.get(k, l) - field(k, l)).norm_sqr();
        power += field(k, l).norm_sqr();
    }
    Ok((fit.status, error <= RECOVERED * RECOVERED * power))
}

fn main() -> Result<(), Box<dyn Error>> {
    const USAGE: &str = "give a number of trials, and then any directions in degrees";
    let mut arguments = std::env::args().skip(1);
    let trials = arguments.next().map_or(Some(TRIALS), |text| text.parse().ok());
    let trials = trials.filter(|&count| count > 0).ok_or(USAGE)?;
    let given: Vec<f64> =
        arguments.map(|text| text.parse().or(Err(USAGE))).collect::<Result<_, _>>()?;
    let directions = if given.is_empty() { &DIRECTIONS[..] } else { &given };

    println!("sources at {directions:?} degrees, {trials} trials");
    for (snapshots, published) in PUBLISHED {
        let (mut optimal, mut recovered) = (0, 0);
        for seed in 0..trials {
            let (status, success) = trial(directions, snapshots, seed)?;
            optimal += u64::from(status == Status::Optimal);
            recovered += u64::from(success);
        }
        let rate = 100.0 * recovered as f64 / trials as f64;
        println!(
            "{snapshots} snapshots: {rate:.1} % recovered (the paper: {published} %); {optimal} solves optimal"
        );
    }
    Ok(())
}
