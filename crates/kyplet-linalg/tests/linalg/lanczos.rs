//! The Lanczos estimate against spectra that are known.

use crate::common::*;

fn estimate<T: Scalar>(spectrum: &[f64], tolerance: f64) -> f64 {
    let n = spectrum.len();
    let diagonal = Mat::from_fn(n, n, |i, j| T::real(if i == j { spectrum[i] } else { 0.0 }));
    let a = disguised(&mut Random::new(1), &diagonal);
    smallest_eigenvalue(n, tolerance, |x: &mut [T]| x.copy_from_slice(&dense::apply(&a, x)))
}

#[test]
fn the_estimate_is_close_and_from_below() {
    for n in [1, 2, 5, 40, 150] {
        let spectrum = Vec::from_iter((0..n).map(|i| f64::from(i).sqrt() - 3.0));
        for found in [estimate::<f64>(&spectrum, 1e-3), estimate::<c64>(&spectrum, 1e-3)] {
            assert!((-3.004..=-3.0 + 1e-12).contains(&found), "{found} for order {n}");
        }
    }
}

#[test]
fn an_outlier_shows_beside_a_tight_cluster() {
    let mut spectrum = Vec::from_iter((0..200).map(|i| 1.0 + 1e-6 * f64::from(i)));
    spectrum[0] = -0.5;
    assert_below((estimate::<f64>(&spectrum, 1e-2) + 0.5).abs(), 1e-2);
}

#[test]
fn a_multiple_of_the_identity_is_found_exactly() {
    for value in [0.0, 2.0, -1e12] {
        assert_below((estimate::<f64>(&[value; 20], 1e-3) - value).abs(), 1e-12 * value.abs());
    }
}

#[test]
fn an_operator_that_is_not_finite_gets_the_safe_bound() {
    assert_eq!(smallest_eigenvalue(3, 1e-3, |x: &mut [f64]| x.fill(f64::NAN)), f64::NEG_INFINITY);
}
