//! Test matrices and measures of error.

pub use faer::{Mat, Par, c64, mat};
pub use kyplet_linalg::dense::{Qr, adjoint, combine, convert, map, product, shifted};
pub use kyplet_linalg::*;

pub const SEQ: Par = Par::Seq;

pub fn times<T: Scalar>(a: &Mat<T>, b: &Mat<T>) -> Mat<T> {
    product(a, b, SEQ)
}

pub fn scaled<T: Scalar>(a: &Mat<T>, factor: f64) -> Mat<T> {
    map(a.as_ref(), |value| value.times(factor))
}

pub fn distance<T: Scalar>(a: &Mat<T>, b: &Mat<T>) -> f64 {
    let difference = combine(T::ONE, a.as_ref(), -T::ONE, b.as_ref());
    assert!(difference.is_all_finite());
    difference.norm_l2()
}

#[track_caller]
pub fn assert_below(error: f64, bound: f64) {
    assert!(error <= bound, "{error:e} exceeds {bound:e}");
}

pub fn unitary<T: Scalar>(random: &mut Random, n: usize) -> Mat<T> {
    Qr::new(random.matrix(n, n), SEQ).q(SEQ)
}

/// `a` in a random orthonormal basis.
pub fn disguised<T: Scalar>(random: &mut Random, a: &Mat<T>) -> Mat<T> {
    let q = unitary(random, a.nrows());
    product(&times(&q, a), adjoint(&q), SEQ)
}

pub fn cyclic_shift<T: Scalar>(n: usize) -> Mat<T> {
    Mat::from_fn(n, n, |i, j| T::real(f64::from(i == (j + 1) % n)))
}

/// A stable quasi-triangular matrix with eigenvalues within about one of −2.
pub fn stable<T: Scalar>(random: &mut Random, n: usize) -> Mat<T> {
    let t = Schur::new(random.matrix::<T>(n, n).as_ref(), SEQ).unwrap().t;
    shifted(T::real(-2.0), T::real(0.5 / (n as f64).sqrt()), t.as_ref())
}

pub fn block_diagonal(blocks: &[Mat<f64>]) -> Mat<f64> {
    let n = blocks.iter().map(Mat::nrows).sum();
    let (mut out, mut at) = (Mat::zeros(n, n), 0);
    for block in blocks {
        out.submatrix_mut(at, at, block.nrows(), block.nrows()).copy_from(block);
        at += block.nrows();
    }
    out
}

/// Checks that `schur` is a Schur decomposition of `a`, to rounding.
#[track_caller]
pub fn assert_decomposes<T: Scalar>(a: &Mat<T>, Schur { t, z }: &Schur<T>) {
    let n = a.nrows();
    let bound = 4e-15 * (n as f64).sqrt();
    assert_below(distance(&times(a, z), &times(z, t)), bound * a.norm_l2());
    let gram = product(adjoint(z), z, SEQ);
    assert_below(distance(&gram, &Mat::identity(n, n)), bound * (n as f64).sqrt());
    let values = diagonal_eigenvalues(t.as_ref());
    for block in diagonal_blocks(t.as_ref()) {
        assert!(block.clone().all(|j| (block.end..n).all(|i| t[(i, j)] == T::ZERO)));
        assert!(block.len() == 1 || values[block.start].im > 0.0);
    }
}

/// Checks that the two lists hold the same values, each to the relative `tolerance`.
#[track_caller]
pub fn assert_same_spectrum(found: &[c64], expected: &[c64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let mut left = found.to_vec();
    for value in expected {
        left.sort_by(|x, y| (y - value).norm().total_cmp(&(x - value).norm()));
        assert_below((left.pop().unwrap() - value).norm(), tolerance * value.norm());
    }
}
