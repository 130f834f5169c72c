//! Lyapunov and adjoint Sylvester equations, by their residuals.

use crate::common::*;

/// `a·y + y·bᴴ`.
fn image<T: Scalar>(a: &Mat<T>, y: &Mat<T>, b: &Mat<T>) -> Mat<T> {
    combine(T::ONE, times(a, y).as_ref(), T::ONE, product(y, adjoint(b), SEQ).as_ref())
}

fn check<T: Scalar>() {
    let mut random = Random::new(1);
    for (n, m) in [(1, 1), (2, 5), (70, 33)] {
        let (a, b) = (stable::<T>(&mut random, n), stable::<T>(&mut random, m));
        let c = random.matrix::<T>(n, m);
        let y = adjoint_sylvester(a.as_ref(), b.as_ref(), &c, SEQ).unwrap();
        assert_below(distance(&image(&a, &y, &b), &c), 1e-13 * c.norm_l2());

        let (a, c) = (disguised(&mut random, &a), product(&c, adjoint(&c), SEQ));
        let y = lyapunov(a.as_ref(), c.as_ref(), SEQ).unwrap();
        assert_below(distance(&image(&a, &y, &a), &c), 1e-13 * c.norm_l2());
        assert_eq!(y, dense::conjugate_transpose(y.as_ref()));
    }
}

#[test]
fn solutions_leave_residuals_of_rounding() {
    check::<f64>();
    check::<c64>();
}

#[test]
fn a_resonator_has_its_closed_form_gramian() {
    let (a, c) = (mat![[0.0, 1.0], [-4.0, -0.5]], mat![[0.0, 0.0], [0.0, -1.0]]);
    let gramian = lyapunov(a.as_ref(), c.as_ref(), SEQ).unwrap();
    assert_below(distance(&gramian, &mat![[0.25, 0.0], [0.0, 1.0]]), 1e-14);
}

#[test]
fn poles_that_mirror_each_other_are_an_error() {
    let (a, c) = (mat![[1.0, 0.0], [0.0, -1.0]], mat![[1.0, 1.0], [1.0, 1.0]]);
    assert!(lyapunov(a.as_ref(), c.as_ref(), SEQ).is_err());
}
