//! Residuals in extra precision, against exact integer arithmetic.

use crate::common::*;
use dense::Precise;

/// The rounding error of an ordinary product is what a residual must resolve. `unit` is 1 or j.
fn check<T: Scalar>(unit: T) {
    let (mut random, n) = (Random::new(1), 30);
    let mut integers = || map(random.matrix::<f64>(n, n).as_ref(), |v| (v * 2e14).round());
    let (a, b) = (integers(), integers());
    let rounded = times(&a, &b);
    let exact = Mat::from_fn(n, n, |i, j| {
        let sum: i128 = (0..n).map(|k| a[(i, k)] as i128 * b[(k, j)] as i128).sum();
        (rounded[(i, j)] as i128 - sum) as f64
    });
    assert!(exact.norm_max() > 0.0);

    // Rows in very different units must each keep their digits.
    let row = |i: usize| 2_f64.powi(20 * (i as i32 % 5 - 2));
    let dress = |m: &Mat<f64>| Mat::from_fn(n, n, |i, j| unit.times(m[(i, j)] * row(i)));
    let mut sum = Precise::new(dress(&rounded).as_ref());
    sum.add_product(-1.0, dress(&a).as_ref(), convert(b.as_ref()).as_ref(), SEQ);
    let error = combine(T::ONE, sum.round().as_ref(), -T::ONE, dress(&exact).as_ref());
    let error = dense::rescaled(error.as_ref(), |i| 1.0 / row(i), |_| 1.0);
    assert_below(error.norm_max(), 1e-4 * exact.norm_max());
}

#[test]
fn a_residual_resolves_the_rounding_of_an_ordinary_product() {
    check(1.0);
    check(c64::I);
}

#[test]
fn a_small_start_survives_large_terms_that_cancel() {
    let (start, large) = (mat![[1e-20]], mat![[3e5]]);
    let mut sum = Precise::new(start.as_ref());
    sum.add_product(2.0, large.as_ref(), large.as_ref(), SEQ);
    sum.add_product(-2.0, large.as_ref(), large.as_ref(), SEQ);
    assert_eq!(sum.round(), start);
}
