//! Directions of arrival.

use super::case::Case;
use crate::support::*;
use kyplet::spectral::{Array, Directions, Fit, Signal, directions};

const POSITIONS: [usize; 10] = [11, 0, 1, 4, 6, 13, 18, 22, 27, 29];

fn snapshots(
    positions: &[usize],
    spacing: f64,
    angles: &[f64],
    count: usize,
    noise: f64,
) -> Signal {
    let (frequencies, random) =
        (angles.iter().map(|angle| spacing * angle.to_radians().sin()), &mut Random::new(4));
    let case =
        Case::random(30, false, &Vec::from_iter(frequencies), count, random).noisy(noise, random);
    Signal::snapshots(positions.len(), count, |k, l| case.samples[l][positions[k]]).unwrap()
}

#[track_caller]
fn assert_angles(signal: &Signal, array: &Array, expected: &[f64], tolerance: f64) -> Directions {
    let found = directions(signal, array, &Settings::default()).unwrap();
    assert_eq!(found.spectrum.status, Status::Optimal);
    let mut angles = Vec::from_iter(found.sources.iter().map(|source| source.angle));
    angles.sort_by(f64::total_cmp);
    assert_eq!(angles.len(), expected.len(), "{angles:?}");
    angles
        .iter()
        .zip(expected)
        .for_each(|(angle, expected)| assert_small(angle - expected, tolerance));
    found
}

#[test]
fn a_sparse_array_finds_sources_in_a_sector_exactly() {
    let angles = [-30.0, 0.0, 21.5];
    let array =
        Array::default().spacing(0.32).positions(POSITIONS).sector(-45.0, 45.0).fit(Fit::Exact);
    assert_angles(&snapshots(&POSITIONS, 0.32, &angles, 30, 0.0), &array, &angles, 1e-7);
}

#[test]
fn many_noisy_snapshots_give_the_sources_their_power_and_the_noise() {
    let angles = [-52.0, 3.0, 14.0, 40.0];
    let signal = snapshots(&Vec::from_iter(0..10), 0.5, &angles, 500, 0.3);
    let found = assert_angles(&signal, &Array::default(), &angles, 0.3);
    // Amplitudes are uniform from 0.5 to 1.5.
    found.sources.iter().for_each(|source| assert_close(source.power, 13.0 / 12.0, 0.1));
    assert_close(found.spectrum.noise.unwrap(), 0.3 * 2f64.sqrt(), 0.05);
}

#[test]
fn a_wide_spacing_warns_of_aliases_unless_the_sector_rules_them_out() {
    let (signal, array) =
        (snapshots(&Vec::from_iter(0..8), 1.0, &[60.0], 3, 0.0), Array::default().spacing(1.0));
    let aliased = directions(&signal, &array, &Settings::default()).unwrap();
    assert!(aliased.spectrum.warnings.concat().contains("aliases"));
    assert!(
        assert_angles(&signal, &array.sector(10.0, 80.0), &[60.0], 1e-6)
            .spectrum
            .warnings
            .is_empty()
    );
}
