//! Optima that are known exactly, or published.

use super::support::*;
use kyplet::poly::{Basis, Domain, Polynomial};
use kyplet::{Band, Matrix, Problem, Settings, c64};
use std::f64::consts::PI;

#[test]
fn a_cosine_is_least_at_the_far_end_of_its_arc() {
    let cosine = || above(Domain::Circle, &[0.0, 0.5]);
    assert_close(minimum(cosine()), -1.0, 1e-7);
    for (lo, hi, at) in [(0.2, 1.0, 1.0), (-2.0, 1.0, 2.0), (3.0, 4.0, PI), (7.0, 7.0, 7.0)] {
        assert_close(minimum(cosine().on(band(lo, hi))), at.cos(), 1e-7);
    }
    assert_close(minimum(cosine().on(Band::outside(1.0, 5.5).unwrap())), 1f64.cos(), 1e-7);
}

#[test]
fn a_sine_tells_the_signs_of_frequencies_apart() {
    let sine = || above(Domain::Circle, &[c64::ZERO, c64::new(0.0, -0.5)]);
    assert_close(minimum(sine()), -1.0, 1e-7);
    assert_close(minimum(sine().on(band(0.3, 2.0))), 0.3f64.sin(), 1e-7);
    assert_close(minimum(sine().on(band(-1.0, 4.0))), -1f64.sin(), 1e-7);
}

#[test]
fn a_quartic_has_its_minimum_on_every_kind_of_interval() {
    let p = |t: f64| t.powi(4) - 2.0 * t * t;
    for (lo, hi, at) in [
        (-INF, INF, 1.0),
        (2.0, INF, 2.0),
        (-INF, -1.5, 1.5),
        (-30.0, INF, 1.0),
        (-0.5, 0.25, 0.5),
        (3.0, 3.0, 3.0),
    ] {
        let real = above(Domain::Real, &[0.0, 0.0, -2.0, 0.0, 1.0]);
        let imaginary = above(Domain::Imaginary, &[0.0, 0.0, 2.0, 0.0, 1.0]);
        let chebyshev = above(Domain::Real, &[-0.625, 0.0, -0.5, 0.0, 0.125]);
        let both = above(Domain::Imaginary, &[1.375, 0.0, 1.5, 0.0, 0.125]);
        for form in [real, imaginary, chebyshev.in_basis(Basis::Chebyshev), both.in_basis(Basis::Chebyshev)] {
            assert_close(minimum(form.on(band(lo, hi))), p(at), 1e-7);
        }
    }
}

#[test]
fn the_first_coefficient_of_a_nonnegative_cosine_polynomial_meets_fejers_bound() {
    for n in [1, 2, 7, 60, 61] {
        let entries = (0..=n).map(|k| (k, k, 1.0));
        let table = Matrix::sparse(n + 1, n + 1, entries).unwrap();
        let mut problem = Problem::minimize(Vec::from_iter((0..n).map(|i| -f64::from(i == 0))));
        problem.add(Polynomial::scalar(Domain::Circle, table).unwrap()).unwrap();
        let found = solved(&problem, &Settings::default()).x()[0];
        assert_close(found, (PI / (n as f64 + 2.0)).cos(), 1e-7);
    }
}

#[test]
fn an_odd_leading_coefficient_vanishes_on_the_whole_line() {
    // (x − 2)·t³ + t² + 1 ≥ 0 leaves x no choice.
    let table = Matrix::from_rows(&[[1.0, 0.0], [0.0, 0.0], [1.0, 0.0], [-2.0, 1.0]]).unwrap();
    assert_close(minimum(Polynomial::scalar(Domain::Real, table).unwrap()), 2.0, 1e-9);
}

#[test]
fn the_published_band_pass_design_is_matched() {
    let n = 50;
    // offset + slope·t + sign·H ≥ 0, with t last.
    let bound = |sign: f64, offset: f64, slope: f64| {
        let entries = (0..=n).map(|k| (k, k + 1, sign)).chain([(0, 0, offset), (0, n + 2, slope)]);
        Polynomial::scalar(Domain::Circle, Matrix::sparse(n + 1, n + 3, entries).unwrap()).unwrap()
    };
    let mut problem = Problem::minimize(Vec::from_iter((0..n + 2).map(|i| f64::from(i > n))));
    for constraint in [
        bound(1.0, 0.0, 1.0),
        bound(-1.0, 0.0, 1.0).on(band(0.0, 1.6)),
        bound(-1.0, 0.0, 1.0).on(band(2.1, PI)),
        bound(1.0, -0.95, 0.0).on(band(1.7, 2.0)),
        bound(-1.0, 1.05, 0.0).on(band(1.7, 2.0)),
    ] {
        problem.add(constraint).unwrap();
    }
    assert_close(solved(&problem, &Settings::default()).objective(), 0.00878, 5e-6);
}
