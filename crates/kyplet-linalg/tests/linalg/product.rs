//! Products, triangular solves and entrywise helpers against plain loops.

use crate::common::*;
use dense::{Operand, lower, upper};
use faer::Accum;

fn slow(a: &Mat<c64>, b: &Mat<c64>) -> Mat<c64> {
    Mat::from_fn(a.nrows(), b.ncols(), |i, j| (0..a.ncols()).map(|k| a[(i, k)] * b[(k, j)]).sum())
}

fn masked(a: &Mat<c64>, keep: impl Fn(usize, usize) -> bool) -> Mat<c64> {
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| if keep(i, j) { a[(i, j)] } else { c64::ZERO })
}

/// Each view of `a`, beside the matrix that it stands for. All but the first two are triangular.
fn views(a: &Mat<c64>) -> Vec<(Operand<'_, c64>, Mat<c64>)> {
    let plain = [
        (a.into(), a.clone()),
        (lower(a), masked(a, |i, j| i >= j)),
        (upper(a), masked(a, |i, j| i <= j)),
    ];
    let both = |(view, full): (_, Mat<c64>)| {
        [(adjoint(view), dense::conjugate_transpose(full.as_ref())), (view, full)]
    };
    plain.into_iter().flat_map(both).collect()
}

#[test]
fn every_pair_of_views_multiplies_as_written_out() {
    let mut random = Random::new(1);
    let [a, b] = [(); 2].map(|()| random.matrix::<c64>(19, 19));
    for (left, full_left) in views(&a) {
        for (right, full_right) in views(&b) {
            let expected = slow(&full_left, &full_right);
            assert_below(distance(&product(left, right, SEQ), &expected), 1e-12);
        }
    }
}

#[test]
fn a_lower_product_adds_to_the_lower_triangle() {
    let mut random = Random::new(1);
    let [a, b, start] = [(); 3].map(|()| random.matrix::<c64>(19, 19));
    let mut wrong = Vec::new();
    for (first, (left, full_left)) in views(&a).into_iter().enumerate() {
        for (second, (right, full_right)) in views(&b).into_iter().enumerate() {
            // Views 2 and 5 are upper triangular.
            if [first, second].iter().all(|view| [2, 5].contains(view)) {
                continue;
            }
            let (mut found, mut sum) = (start.clone(), start.clone());
            dense::multiply_lower(found.as_mut(), Accum::Add, left, right, -2.0, SEQ);
            dense::add_scaled(&mut sum, -2.0, &slow(&full_left, &full_right));
            let [found, sum] = [found, sum].map(|matrix| masked(&matrix, |i, j| i >= j));
            wrong.extend((distance(&found, &sum) > 1e-12).then_some((first, second)));
        }
    }
    assert!(wrong.is_empty(), "wrong for the pairs of views {wrong:?}");
}

#[test]
fn substitution_undoes_a_triangular_product() {
    let mut random = Random::new(2);
    for (n, columns) in [(19, 3), (19, 1), (101, 1)] {
        let a = shifted(c64::real(20.0), c64::ONE, random.matrix::<c64>(n, n).as_ref());
        let x = random.matrix::<c64>(n, columns);
        for (triangle, full) in views(&a).into_iter().skip(2) {
            let mut found = slow(&full, &x);
            dense::substitute(triangle, found.as_mut(), SEQ);
            assert_below(distance(&found, &x), 1e-13);
        }
    }
}

#[test]
fn threads_share_the_columns_of_a_substitution() {
    let (n, mut random) = (400, Random::new(8));
    let (a, x) = (shifted(200.0, 1.0, random.matrix(n, n).as_ref()), random.matrix::<f64>(n, 211));
    let mut found = product(lower(&a), &x, SEQ);
    dense::substitute(lower(&a), found.as_mut(), Par::rayon(2));
    assert_below(distance(&found, &x), 1e-13);
}

#[test]
fn a_hermitian_matrix_multiplies_a_vector_by_its_lower_triangle() {
    for n in [0, 5, 8, 43] {
        let (mut a, x) = (Random::new(6).matrix::<c64>(n, n), Random::new(7).matrix::<c64>(n, 1));
        dense::mirror_lower(a.as_mut());
        let mut found = x.clone();
        dense::apply_hermitian(found.col_as_slice_mut(0), a.as_ref(), x.col_as_slice(0));
        assert_below(distance(&found, &slow(&a, &x)), 1e-13);
    }
}

#[test]
fn a_real_matrix_multiplies_a_complex_one() {
    let (a, b) = (Random::new(3).matrix::<f64>(5, 9), Random::new(4).matrix::<c64>(9, 4));
    let found = dense::mixed_product(a.as_ref(), b.as_ref(), SEQ);
    assert_below(distance(&found, &slow(&convert(a.as_ref()), &b)), 1e-13);
}

#[test]
fn an_empty_inner_dimension_gives_zero() {
    assert_eq!(times(&Mat::<f64>::zeros(2, 0), &Mat::zeros(0, 3)), Mat::<f64>::zeros(2, 3));
}

#[test]
fn the_hermitian_part_covers_every_tile() {
    let a = Random::new(5).matrix::<c64>(70, 70);
    let mut found = a.clone();
    dense::hermitian_part(found.as_mut());
    let expected = Mat::from_fn(70, 70, |i, j| (a[(i, j)] + a[(j, i)].conj()) / 2.0);
    assert_below(distance(&found, &expected), 1e-14);
}

#[test]
fn summaries_treat_empty_and_broken_input_as_documented() {
    assert_eq!((dense::largest([]), dense::largest([1.0, -3.0])), (0.0, 3.0));
    assert!(dense::largest([1.0, f64::NAN, 2.0]).is_nan());
    assert_eq!(
        [0.0, 0.26, 1000.0, f64::INFINITY].map(dense::power_of_two),
        [1.0, 0.25, 1024.0, 1.0]
    );
    assert_below((dense::geometric_mean([2.0, 0.0, 8.0, f64::NAN]).unwrap() - 4.0).abs(), 1e-14);
    assert_eq!(dense::geometric_mean([0.0]), None);
}
