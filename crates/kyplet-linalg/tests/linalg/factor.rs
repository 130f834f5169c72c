//! The dense factorisations, by multiplying their factors back together.

use crate::common::*;
use dense::{Lu, Svd, equilibrated_inverse, lower, rescaled, select_columns};

/// A semidefinite matrix of this order and rank.
fn gram<T: Scalar>(n: usize, rank: usize) -> Mat<T> {
    let factor = Random::new(1).matrix::<T>(n, rank);
    product(&factor, adjoint(&factor), SEQ)
}

fn check_cholesky<T: Scalar>() {
    let (a, n) = (gram::<T>(40, 80), 40);
    let mut factor = a.clone();
    dense::cholesky(&mut factor, SEQ).unwrap();
    let (mut inverse, mut scratch) = (a.clone(), a.clone());
    dense::cholesky_inverse(&mut inverse, &factor, &mut scratch, SEQ);
    assert_below(distance(&times(&a, &inverse), &Mat::identity(n, n)), 1e-12);
    let mut column = a.col_as_slice(0).to_vec();
    dense::cholesky_solve(&factor, &mut column);
    assert_below(distance(&dense::column(&column).to_owned(), &Mat::identity(n, 1)), 1e-12);
    assert!(dense::cholesky(&mut scaled(&a, -1.0), SEQ).is_err());

    let a = gram::<T>(n, 7);
    let mut factor = a.clone();
    let (order, rank) = dense::pivoted_cholesky(&mut factor, SEQ).unwrap();
    let root = product(lower(&factor), &Mat::identity(n, rank), SEQ);
    let permuted = Mat::from_fn(n, n, |i, j| a[(order[i], order[j])]);
    assert_below(distance(&product(&root, adjoint(&root), SEQ), &permuted), 1e-12 * a.norm_l2());
}

#[test]
fn cholesky_solves_inverts_and_pivots() {
    check_cholesky::<f64>();
    check_cholesky::<c64>();
}

#[test]
fn lu_pivots_and_refuses_a_singular_matrix() {
    let mut a = Random::new(2).matrix::<c64>(30, 30);
    a[(0, 0)] = c64::ZERO;
    let inverse = Lu::new(a.clone(), SEQ).unwrap().inverse(SEQ);
    assert_below(distance(&times(&a, &inverse), &Mat::identity(30, 30)), 1e-11);
    assert!(Lu::new(mat![[1.0, 2.0], [2.0, 4.0]], SEQ).is_err());
}

#[test]
fn pivoted_qr_shows_the_rank() {
    let mut random = Random::new(3);
    for (rows, cols) in [(12, 7), (7, 12)] {
        let a = times(&random.matrix::<c64>(rows, 4), &random.matrix(4, cols));
        let qr = Qr::pivoted(a.clone(), SEQ);
        assert_eq!(qr.rank(1e-10), 4);
        let rebuilt = product(qr.q(SEQ).subcols(0, 7), &qr.r(), SEQ);
        assert_below(distance(&rebuilt, &select_columns(a.as_ref(), qr.order())), 1e-12);
    }
}

#[test]
fn eigenvalues_and_singular_values_are_ordered_and_accurate_at_any_scale() {
    for scale in [1e-100, 1.0, 1e100] {
        let a = scaled(&shifted(c64::real(-9.0), c64::ONE, gram::<c64>(20, 20).as_ref()), scale);
        let (values, vectors) = dense::hermitian_eigen(a.as_ref(), SEQ).unwrap();
        assert!(values.is_sorted());
        let stretched = rescaled(vectors.as_ref(), |_| 1.0, |j| values[j]);
        let rebuilt = product(&stretched, adjoint(&vectors), SEQ);
        assert_below(distance(&rebuilt, &a), 1e-13 * a.norm_l2());

        let a = a.subcols(0, 6).to_owned();
        let Svd { u, values, v } = Svd::new(a.as_ref(), SEQ).unwrap();
        assert!(values.iter().rev().is_sorted());
        let rebuilt = product(&rescaled(u.as_ref(), |_| 1.0, |j| values[j]), adjoint(&v), SEQ);
        assert_below(distance(&rebuilt, &a), 1e-13 * a.norm_l2());
    }
}

#[test]
fn decompositions_refuse_what_is_not_finite() {
    let a = mat![[1.0, f64::NAN], [f64::NAN, 1.0]];
    assert!(dense::hermitian_eigenvalues(a.as_ref(), SEQ).is_err());
    assert!(dense::singular_values(a.as_ref(), SEQ).is_err());
}

#[test]
fn the_equilibrated_inverse_ignores_the_units_of_rows_and_columns() {
    let (a, n) = (unitary::<c64>(&mut Random::new(4), 12), 12);
    let unit = |i: usize| 10_f64.powi(9 * (i as i32 % 5 - 2));
    let dressed = rescaled(a.as_ref(), unit, |j| unit(j + 2));
    let (inverse, condition) = equilibrated_inverse(dressed.as_ref(), SEQ).unwrap();
    let inverse = rescaled(inverse.as_ref(), |i| unit(i + 2), unit);
    assert_below(distance(&times(&a, &inverse), &Mat::identity(n, n)), 1e-13);
    assert_below(condition, 100.0);
}

#[test]
fn the_equilibrated_inverse_reports_true_ill_conditioning() {
    let with_corner =
        |corner: f64| equilibrated_inverse(mat![[1.0, 1.0], [1.0, corner]].as_ref(), SEQ);
    assert!(with_corner(1.0 + 1e-10).unwrap().1 > 1e9);
    assert!(with_corner(1.0).is_err());
}
