//! The moment problem and Vandermonde decompositions: Yang and Xie's example 1, and random measures.

use super::*;
use kyplet::atomic::{Moments, RepresentingMeasure, vandermonde};
use std::f64::consts::TAU;

/// As frequency and weight.
const EXAMPLE: [(f64, f64); 3] = [(0.1, 0.7), (0.25, 2.0), (0.7, 1.0)];

fn moments(masses: &[(f64, f64)], n: usize) -> Vec<c64> {
    (0..n).map(|k| masses.iter().map(|(f, p)| c64::cis(-TAU * f * k as f64) * p).sum()).collect()
}

fn solve_on(t: &[c64], bands: &[(f64, f64)], costs: &[f64]) -> RepresentingMeasure {
    let add = |problem: Moments, (k, &(lo, hi)): (usize, &(f64, f64))| {
        problem.band_with_cost(lo, hi, Vec::from_iter(costs.get(k).map(c64::from))).unwrap()
    };
    bands.iter().enumerate().fold(Moments::new(t).unwrap(), add).solve(&settings()).unwrap()
}

fn width((lo, hi): (f64, f64)) -> f64 {
    hi - lo + f64::from(lo > hi)
}

fn holds((lo, hi): (f64, f64), f: f64) -> bool {
    if lo <= hi { lo <= f && f <= hi } else { f >= lo || f <= hi }
}

/// Checks the measure, or the certificate that there is none.
#[track_caller]
fn assert_proven(found: &RepresentingMeasure, t: &[c64], bands: &[(f64, f64)]) {
    let pairing = |t: &[c64]| found.certificate.iter().zip(t).map(|(y, t)| (y * t).re).sum::<f64>();
    if found.status == Status::Infeasible {
        let gain = -pairing(t) / t[0].norm();
        assert!(gain > 0.0);
        let grid = bands
            .iter()
            .flat_map(|&band| (0..=200).map(move |k| band.0 + width(band) * f64::from(k) / 200.0));
        grid.for_each(|f| assert!(pairing(&moments(&[(f, 1.0)], t.len())) > -0.1 * gain, "at {f}"));
        return;
    }
    assert_eq!(found.status, Status::Optimal, "{found:?}");
    let masses = Vec::from_iter(found.atoms.iter().map(|atom| (atom.frequency, atom.weight)));
    assert_small(
        (column(&moments(&masses, t.len())) - &column(t)).norm() / column(t).norm(),
        1.01e-8,
    );
    assert!(
        masses.iter().all(|&(f, p)| p > 0.0 && bands.iter().any(|&band| holds(band, f))),
        "{masses:?}"
    );
    assert!(masses.len() <= t.len() * bands.len());
}

#[track_caller]
fn assert_masses(found: &RepresentingMeasure, expected: &[(f64, f64)], tolerance: f64) {
    assert_eq!((found.status, found.atoms.len()), (Status::Optimal, expected.len()), "{found:?}");
    for (atom, (frequency, weight)) in found.atoms.iter().zip(expected) {
        assert_small(
            (atom.frequency - frequency).abs().max((atom.weight - weight).abs()),
            tolerance,
        );
    }
}

#[test]
fn the_published_example_is_reproduced() {
    let t = moments(&EXAMPLE, 3);
    assert_masses(&solve_on(&moments(&EXAMPLE, 4), &[], &[]), &EXAMPLE, 1e-12);
    assert_masses(
        &solve_on(&t, &[(0.05, 0.75)], &[]),
        &[(0.05, 0.4630), (0.2383, 2.2485), (0.6927, 0.9885)],
        6e-5,
    );
    let two = [(0.2, 0.3), (0.6, 0.8)];
    let most = [(0.2, 2.0837), (0.3, 0.4726), (0.6382, 0.6218), (0.8, 0.5219)];
    assert_masses(&solve_on(&t, &two, &[-1.0, 0.0]), &most, 6e-5);
    for (bands, status) in [
        ([(0.05, 0.3), (0.65, 0.75)], Status::Optimal),
        (two, Status::Optimal),
        ([(0.2, 0.3), (0.6, 0.75)], Status::Infeasible),
    ] {
        let found = solve_on(&t, &bands, &[]);
        assert_eq!(found.status, status);
        assert_proven(&found, &t, &bands);
    }
}

#[test]
fn random_moments_get_a_measure_or_a_certificate() {
    let all: [&[_]; 7] = [
        &[(0.0, 1.0)],
        &[(0.1, 0.6)],
        &[(0.9, 0.2)],
        &[(0.3, 0.301)],
        &[(0.1, 0.3), (0.5, 0.8)],
        &[(0.95, 0.05), (0.4, 0.4), (0.6, 0.62)],
        &[(0.1, 0.5), (0.4, 0.7)],
    ];
    // The least cost can be so sensitive to the moments that doubles cannot prove it.
    let unproven = std::cell::Cell::new(0);
    check_each(seeds(210), |&seed| {
        let mut random = Random::new(seed);
        let (bands, n) = (all[seed as usize % 7], 1 + (20.0 * random.uniform()) as usize);
        let (count, scale) = (
            1 + (40.0 * random.uniform().powi(2)) as usize,
            10f64.powf(40.0 * random.uniform() - 20.0),
        );
        let mut masses = Vec::from_iter((0..count).map(|k| {
            let (band, share) =
                (bands[k % bands.len()], (1.2 * random.uniform() - 0.1).clamp(0.0, 1.0));
            (band.0 + width(band) * share, scale * random.uniform())
        }));
        let stray = seed % 3 == 0;
        masses.extend(stray.then(|| (random.uniform(), scale * (random.uniform() - 0.2))));
        let costs = if seed % 2 == 0 { vec![1.0, -2.0, 0.5] } else { Vec::new() };
        let t = moments(&masses, n);
        let found = solve_on(&t, bands, &costs);
        if found.status == Status::Inaccurate && !costs.is_empty() && found.residual < 1e-8 {
            return unproven.set(unproven.get() + 1);
        }
        assert_proven(&found, &t, bands);
        if !stray {
            let price = |k: usize| costs.get(k % bands.len()).unwrap_or(&0.0);
            let known: f64 = masses.iter().enumerate().map(|(k, mass)| mass.1 * price(k)).sum();
            assert!(found.objective <= known + 1e-6 * t[0].re, "{} > {known}", found.objective);
        }
    });
    assert!(unproven.get() <= seeds(210).end / 100, "{} are unproven", unproven.get());
}

#[test]
fn a_toeplitz_matrix_is_decomposed_on_a_band_that_wraps() {
    let masses = [(0.02, 1.0), (0.1, 0.3), (0.93, 2.0)];
    let t = moments(&masses, 9);
    let toeplitz =
        Matrix::from_fn(9, 9, |i, j| if j >= i { t[j - i] } else { t[i - j].conj() }).unwrap();
    for bands in [&[][..], &[(0.9, 0.1)], &[(-0.1, 0.05), (0.1, 0.2)]] {
        assert_masses(&vandermonde(&toeplitz, bands, &settings()).unwrap(), &masses, 1e-10);
    }
    assert_eq!(
        vandermonde(&toeplitz, &[(0.0, 0.5)], &settings()).unwrap().status,
        Status::Infeasible
    );
    assert_invalid(
        vandermonde(&matrix(&[[1.0, 0.0], [0.0, 2.0]]), &[], &settings()),
        "not Toeplitz",
    );
}

#[test]
fn degenerate_moments_get_plain_answers() {
    assert_masses(&solve_on(&[c64::ZERO; 3], &[(0.1, 0.2)], &[]), &[], 0.0);
    assert_eq!(solve_on(&[-c64::ONE], &[], &[]).status, Status::Infeasible);
    assert_invalid(Moments::new([]), "empty");
    assert_invalid(Moments::new([c64::I]), "total mass is real");
    assert_invalid(Moments::new([c64::ONE]).unwrap().band(f64::NAN, 0.5), "is no band");
}
