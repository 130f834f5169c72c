//! Matrices near the boundary of the cone: a few spectral lines over a low floor.

use crate::dense::*;
use faer::{Par, c64};
use kyplet_displacement::{Method, Space, Structure};
use kyplet_linalg::{Random, Scalar, dense};
use std::f64::consts::PI;

/// The spectrum is one on three tenths of the circle, and 10⁻¹⁰ elsewhere.
fn narrow_band<T: Scalar>(n: usize) -> Case<T> {
    let sinc = |k: usize| (0.3 * PI * k as f64).sin() / (PI * k as f64);
    let y = (0..n).map(|k| T::real(if k == 0 { 0.3 + 1e-10 } else { sinc(k) })).collect();
    Case::new(Space::new(Structure::Toeplitz, n, 1).unwrap(), y)
}

/// Conditions from 10⁸ to 10¹⁰, but lower where the crate's documentation says digits are lost.
fn ill_conditioned<T: Scalar>() -> Vec<Case<T>> {
    vec![
        Case::lines(Structure::Toeplitz, 200, 1, 5, 1e-6),
        Case::lines(Structure::Toeplitz, 200, 1, 5, 1e-8),
        Case::lines(Structure::Toeplitz, 100, 2, 5, 1e-8),
        narrow_band(200),
        Case::lines(Structure::Chebyshev, 200, 1, 5, 1e-8),
        Case::lines(Structure::Chebyshev, 100, 2, 5, 1e-4),
        Case::lines(Structure::Hankel, 14, 1, 3, 1.0),
        Case::lines(Structure::Hankel, 12, 2, 3, 1.0),
    ]
}

fn check_against_dense<T: Scalar>(case: &Case<T>, method: Method) {
    let direction = vector(&mut Random::new(6), case.space.parameter_len());
    let barrier = case.space.barrier(&case.parameters, method).unwrap();
    let gradient: Vec<T> = sums(&case.space, &case.inverse).iter().map(|&v| -v).collect();
    assert!((barrier.value() + case.log_det()).abs() < case.tolerance(), "{}", case.name);
    case.assert_close(barrier.gradient(), &gradient);
    let image = barrier.hessian_product(&direction).unwrap();
    case.assert_close(&image, &hessian_product(case, &direction));
}

real_and_complex! {
    fn derivatives_keep_the_digits_that_the_condition_allows<T>() {
        for case in ill_conditioned::<T>() {
            METHODS.into_iter().for_each(|method| check_against_dense(&case, method));
        }
        let case = Case::<T>::lines(Structure::ToeplitzPlusHankel, 200, 1, 5, 1e-6);
        check_against_dense(&case, Method::Automatic);
    }

    fn factor_is_backward_stable<T>() {
        for case in ill_conditioned::<T>() {
            let factor = case.space.matrix(&case.parameters).unwrap().cholesky().unwrap();
            let rebuilt = dense::product(&factor, dense::adjoint(&factor), Par::Seq);
            let error = distance(&entries(&rebuilt), &entries(&case.matrix));
            assert!(error < 1e-12, "{}: {error:e}", case.name);
        }
    }

    fn error_estimate_is_near_the_true_error<T>() {
        let mut cases = ill_conditioned::<T>();
        // Here the inverse is useless, and the estimate must say so.
        cases.push(Case::lines(Structure::ToeplitzPlusHankel, 200, 1, 5, 1e-8));
        for case in cases {
            let matrix = case.space.matrix(&case.parameters).unwrap();
            let inverse = matrix.inverse(Method::Automatic).unwrap();
            let column = |j| inverse.apply(case.factor.col_as_slice(j)).unwrap();
            let solved: Vec<T> = (0..case.space.order()).flat_map(column).collect();
            let order = case.space.order();
            let solved = faer::MatRef::from_column_major_slice(&solved, order, order);
            let whitened = dense::product(dense::adjoint(&case.factor), solved, Par::Seq);
            let defect = dense::shifted(T::ONE, -T::ONE, whitened.as_ref());
            let truth = dense::singular_values(defect.as_ref(), Par::Seq).unwrap()[0];
            let ratio = inverse.error() / truth;
            assert!((0.02..50.0).contains(&ratio), "{}: {ratio:e} of {truth:e}", case.name);
        }
    }

    fn refined_solve_recovers_an_exact_solution<T>() {
        // Small integers and a floor of 2⁻²⁴ make the right-hand side exact.
        let (n, floor) = (512, 0.5f64.powi(24));
        let space = Space::<T>::new(Structure::Toeplitz, n, 1).unwrap();
        let mut y: Vec<T> = (0..n).map(|k| T::real([3.0, 0.0, 0.0][k % 3])).collect();
        y[0] += T::real(floor);
        let x: Vec<T> = (0..n).map(|k| T::real((k * k % 7) as f64 - 3.0)).collect();
        let b = dense::apply(&assemble(&space, &y), &x);
        let inverse = space.matrix(&y).unwrap().inverse(Method::Superfast).unwrap();
        assert!(distance(&inverse.solve(&b).unwrap(), &x) < 1e-10);
    }
}

#[test]
fn order_65536_at_condition_1e10_matches_a_closed_form() {
    // Two orthogonal lines, exact in doubles: A = floor·I + n·P for a projector P of rank two.
    let (n, floor) = (1usize << 16, 0.5f64.powi(17));
    let size = n as f64;
    let lines = |k: usize| c64::ONE + [c64::ONE, c64::I, -c64::ONE, -c64::I][k % 4];
    let mut y: Vec<c64> = (0..n).map(lines).collect();
    y[0] += floor;
    let space = Space::new(Structure::Toeplitz, n, 1).unwrap();
    let barrier = space.barrier(&y, Method::Automatic).unwrap();
    assert!(barrier.error() < 1e-4);

    let log_det = (size - 2.0) * floor.ln() + 2.0 * (size + floor).ln();
    assert!((barrier.value() / log_det + 1.0).abs() < 1e-7, "{} {log_det}", barrier.value());
    let weight = 1.0 / (floor * (size + floor));
    let mut gradient: Vec<c64> =
        (0..n).map(|k| lines(k) * (2.0 * weight * (n - k) as f64)).collect();
    gradient[0] = gradient[0] * 0.5 - size / floor;
    assert!(distance(barrier.gradient(), &gradient) < 1e-10);

    // On a line the kernel is ten orders below its typical value, and must still be resolved.
    let diagonal = space.grid(2 * n).unwrap().hessian_diagonal(&barrier).unwrap();
    assert!((diagonal[0] - 1.0).abs() < 1e-3 && (diagonal[n / 2] - 1.0).abs() < 1e-3);
}
