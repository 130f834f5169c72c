//! Spectral factors: the square of a known minimum-phase filter must give that filter back.

use super::support::{optimal, outermost_zero, weighted};
use faer::{Mat, Par};
use kyplet::{Matrix, Settings, Status, c64, factor};
use kyplet_linalg::Random;
use kyplet_linalg::dense::{adjoint, product};

fn from_zeros(zeros: impl IntoIterator<Item = c64>) -> Vec<c64> {
    let mut taps = vec![c64::ONE];
    for zero in zeros {
        taps.push(c64::ZERO);
        for k in (1..taps.len()).rev() {
            taps[k] = taps[k] - zero * taps[k - 1];
        }
    }
    taps
}

fn square(h: &[c64]) -> Vec<c64> {
    (0..h.len()).map(|k| h[k..].iter().zip(h).map(|(a, b)| a.conj() * b).sum()).collect()
}

fn distance(a: &[c64], b: &[c64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).norm()).fold(0.0, f64::max)
}

/// Factors `|h|²`, and checks the residual afresh.
#[track_caller]
fn refactor(h: &[c64]) -> Vec<c64> {
    let c = square(h);
    let found = factor::scalar(&c, &Settings::default()).unwrap();
    let residual = distance(&square(&found.coefficients), &c) / c[0].re;
    assert_eq!(found.status, Status::Optimal);
    assert!(residual < 1e-13 && found.residual < 1e-13, "{residual}");
    found.coefficients
}

#[test]
fn zeros_outside_the_circle_are_reflected() {
    let zero = c64::new(1.2, 1.6);
    let expected = from_zeros([1.0 / zero.conj(), c64::new(0.0, 0.5)]);
    let expected = Vec::from_iter(expected.iter().map(|tap| tap * zero.norm()));
    assert!(distance(&refactor(&from_zeros([zero, c64::new(0.0, 0.5)])), &expected) < 1e-13);
}

#[test]
fn simple_zeros_on_the_circle_keep_half_the_digits() {
    for h in [vec![c64::ONE; 40], from_zeros([c64::cis(0.3), c64::cis(2.0), c64::new(0.1, 0.4)])] {
        assert!(distance(&refactor(&h), &h) < 1e-6);
    }
}

#[test]
fn multiple_zeros_on_the_circle_stay_inside() {
    for multiplicity in [2, 4, 8] {
        let c = square(&from_zeros(vec![-c64::ONE; multiplicity]));
        let found = factor::scalar(&c, &Settings::default()).unwrap().coefficients;
        // So flat a zero makes the steps singular to rounding, which costs a few digits.
        assert!(distance(&square(&found), &c) < 1e-10 * c[0].re, "{multiplicity}");
        assert!(outermost_zero(&found) <= 1.0, "{multiplicity}");
    }
}

#[test]
fn random_real_filters_give_real_minimum_phase_factors() {
    for seed in 0..10 {
        let mut random = Random::new(seed);
        let found = refactor(&Vec::from_iter((0..60).map(|_| random.normal::<f64>().into())));
        assert!(found.iter().all(|tap| tap.im == 0.0) && outermost_zero(&found) <= 1.0 + 1e-6);
    }
}

/// Ten orders of magnitude in C make the Newton steps magnify any rounding in their residuals.
#[test]
fn a_filter_with_a_deep_stop_band_is_factored_to_rounding() {
    let bands = weighted(&[(0.0, 0.2, 1.0, 1.0), (0.27, 0.5, 0.0, 1000.0)]);
    let taps = Vec::from_iter(optimal(&bands, 61).taps.iter().map(c64::from));
    let found = factor::scalar(&square(&taps), &Settings::default()).unwrap();
    assert!(found.residual < 5e-14, "{}", found.residual);
}

fn matrix_square(h: &[Mat<c64>]) -> Vec<Matrix> {
    let lag = |k: usize| {
        let terms = h[k..].iter().zip(h).map(|(a, b)| product(adjoint(a), b, Par::Seq));
        let sum = terms.reduce(|sum, term| sum + term).unwrap();
        Matrix::from_fn(sum.nrows(), sum.ncols(), |i, j| sum[(i, j)]).unwrap()
    };
    (0..h.len()).map(lag).collect()
}

#[test]
fn matrix_factors_come_back_whatever_the_units_of_the_channels() {
    let units = [1.0, 1e-9, 1e7];
    for (seed, complex, on_circle) in [(0, 0.0, 0.0), (1, 1.0, 0.0), (2, 0.0, 1.0), (3, 1.0, 1.0)] {
        let mut random = Random::new(seed);
        let mut noise = || c64::new(random.normal(), complex * random.normal::<f64>()) * 0.05;
        // A dominant first tap gives minimum phase.
        let mut h = Vec::from_iter((0..4).map(|k| {
            Mat::from_fn(3, 3, |i, j| match (k, i.cmp(&j)) {
                (0, std::cmp::Ordering::Equal) => c64::from(units[j]),
                (0, std::cmp::Ordering::Greater) | (3, _) => c64::ZERO,
                _ => noise() * units[j],
            })
        }));
        // The first channel is multiplied by 1 + 1/z.
        for k in (1..4).rev() {
            for i in 0..3 {
                h[k][(i, 0)] = h[k][(i, 0)] + h[k - 1][(i, 0)] * on_circle;
            }
        }
        let found = factor::matrix(&matrix_square(&h), &Settings::default()).unwrap();
        assert!(found.status == Status::Optimal && found.residual < 1e-13);
        for (found, h) in found.coefficients.iter().zip(&h) {
            let error = Mat::from_fn(3, 3, |i, j| (found.get(i, j) - h[(i, j)]) / units[j]);
            assert!(error.norm_max() < 1e-13 + 1e-6 * on_circle, "seed {seed}");
        }
    }
}

#[test]
fn a_polynomial_that_is_singular_everywhere_is_factored() {
    let mut random = Random::new(5);
    let h = Vec::from_iter((0..4).map(|_| random.matrix::<c64>(1, 2)));
    let found = factor::matrix(&matrix_square(&h), &Settings::default()).unwrap();
    assert!(found.status == Status::Optimal && found.residual < 1e-10, "{}", found.residual);
    let zero = factor::scalar(&[0.0, 0.0], &Settings::default()).unwrap();
    assert_eq!((zero.status, zero.coefficients), (Status::Optimal, vec![c64::ZERO; 2]));
}

#[test]
fn a_dip_between_the_points_of_the_sweep_is_not_called_optimal() {
    let mut c = square(&from_zeros([c64::cis(0.2)]));
    c[0] -= 1e-4;
    assert_eq!(factor::scalar(&c, &Settings::default()).unwrap().status, Status::Inaccurate);
}

#[test]
fn bad_polynomials_are_refused() {
    let refusal = |c: &[f64]| factor::scalar(c, &Settings::default()).unwrap_err().to_string();
    assert!(refusal(&[1.0, 0.6]).contains("is negative at"));
    assert!(refusal(&[-1.0]).contains("is negative at"));
    assert!(refusal(&[0.0, 1e-20]).contains("is negative at"));
    assert!(refusal(&[]).contains("is empty"));
    assert!(refusal(&[1.0; 5000]).contains("at most 4096"));
    assert!(factor::scalar(&[f64::NAN], &Settings::default()).is_err());
}
