use crate::common::*;

/// The balanced matrix and its scales, checked to be an exact similarity.
fn balanced<T: Scalar>(a: &Mat<T>) -> (Mat<T>, Vec<f64>) {
    let (n, mut out) = (a.nrows(), a.clone());
    let d = balance(out.as_mut());
    assert!(d.iter().all(|scale| scale.is_normal() && scale.log2().fract() == 0.0));
    assert!(out == Mat::from_fn(n, n, |i, j| a[(i, j)].times(d[j] / d[i])));
    (out, d)
}

fn tridiagonal(n: usize) -> Mat<f64> {
    Mat::from_fn(n, n, |i, j| if i == j { -2.0 } else { f64::from(i.abs_diff(j) == 1) })
}

#[test]
fn states_scaled_over_28_decades_are_restored() {
    fn run<T: Scalar>(a: &Mat<T>) {
        let (n, mut random) = (a.nrows(), Random::new(1));
        let s: Vec<_> = (0..n).map(|_| 1e14f64.powf(2.0 * random.uniform() - 1.0)).collect();
        for size in [1e-150, 1.0, 1e150] {
            let d = balanced(&Mat::from_fn(n, n, |i, j| a[(i, j)].times(size * s[i] / s[j]))).1;
            let left = || (0..n).map(|i| d[i] / s[i]);
            assert_below(left().fold(0.0, f64::max) / left().fold(f64::MAX, f64::min), 8.0);
        }
    }
    for n in [2, 10, 60] {
        run(&Random::new(2).matrix::<c64>(n, n));
        run(&tridiagonal(n));
        run(&cyclic_shift::<f64>(n));
    }
}

#[test]
fn companion_matrices_give_their_roots() {
    for radius in [1e-6, 1.0, 1e6] {
        let roots: Vec<_> = (0..12).map(|k| c64::real(-radius * 3f64.powi(k - 6))).collect();
        let mut polynomial = vec![1.0];
        for root in &roots {
            polynomial.push(0.0);
            (1..polynomial.len()).rev().for_each(|k| polynomial[k] -= root.re * polynomial[k - 1]);
        }
        let entry = |i, j: usize| if i == 0 { -polynomial[j + 1] } else { f64::from(i == j + 1) };
        let a = Mat::from_fn(12, 12, entry);
        assert_below(balanced(&a).0.norm_l2(), 4.0 * roots[11].norm());
        assert_same_spectrum(&eigenvalues(a.as_ref(), SEQ).unwrap(), &roots, 1e-11);
    }
}

#[test]
fn good_matrices_are_left_alone() {
    let nearly_triangular =
        mat![[1., 1., 0., 0.], [0., 2., 1., 0.], [0., 0., 3., 1.], [1e-32, 0., 0., 4.]];
    let random = Random::new(3).matrix(40, 40);
    for a in [nearly_triangular, random, tridiagonal(30), Mat::zeros(3, 3), Mat::zeros(0, 0)] {
        assert!(balanced(&a).1.iter().all(|&scale| scale == 1.0));
    }
}

#[test]
fn reducible_matrices_end_no_larger() {
    let mut random = Random::new(4);
    for reach in [0, 1, 4] {
        let entry = |i: usize, j: usize| {
            let size = 1e10f64.powf(random.uniform());
            if i < j || (reach > 0 && i / reach == j / reach) { size } else { 0.0 }
        };
        let a = Mat::from_fn(24, 24, entry);
        assert_below(balanced(&a).0.norm_l2(), a.norm_l2());
    }
}
