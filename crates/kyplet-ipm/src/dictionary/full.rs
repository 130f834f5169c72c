//! Dense constraint matrices. The Schur complement costs O(p·s³ + p²·s²), all in large matrix products.

use super::Dictionary;
use faer::{Accum, Mat, MatRef, Par, c64};
use kyplet_linalg::{Scalar, dense};

/// Columns of the Schur complement formed in one product, which bounds the extra memory.
const BATCH: usize = 64;

/// Hermitian matrices, each as one column of reals: the real parts of its lower triangle, then the
/// imaginary parts below the diagonal.
#[derive(Clone, Debug)]
pub struct Full<T> {
    order: usize,
    columns: Mat<f64>,
    sizes: Vec<f64>,
    scalar: std::marker::PhantomData<T>,
}

fn length<T: Scalar>(order: usize) -> usize {
    if T::COMPLEX { order * order } else { order * (order + 1) / 2 }
}

/// Writes the column whose inner product with that of any Hermitian F is `Re tr(F·y)`, times `share` off
/// the diagonal. With a half, it is the column of a Hermitian y itself.
fn pack<T: Scalar>(y: MatRef<'_, T>, share: f64, out: &mut [f64]) {
    let (n, mut at) = (y.nrows(), 0);
    let (re, im) = out.split_at_mut(n * (n + 1) / 2);
    for j in 0..n {
        re[at + j] = y[(j, j)].re();
        for i in j + 1..n {
            let sum = (y[(i, j)] + y[(j, i)].conjugate()).to_c64() * share;
            re[at + j + 1] = sum.re;
            if T::COMPLEX {
                im[at] = sum.im;
            }
            at += 1;
        }
    }
}

fn unpack<T: Scalar>(column: &[f64], mut out: faer::MatMut<'_, T>) {
    let (n, mut at) = (out.nrows(), 0);
    let (re, im) = column.split_at(n * (n + 1) / 2);
    for j in 0..n {
        out[(j, j)] = T::real(re[at + j]);
        for i in j + 1..n {
            let entry =
                T::from_c64(c64::new(re[at + j + 1], if T::COMPLEX { im[at] } else { 0.0 }));
            (out[(i, j)], out[(j, i)]) = (entry, entry.conjugate());
            at += 1;
        }
    }
}

impl<T: Scalar> Full<T> {
    /// From `count` Hermitian matrices of the given order, made one at a time by `term`.
    pub fn new(order: usize, count: usize, term: impl Fn(usize) -> Mat<T>) -> Self {
        let mut columns = Mat::zeros(length::<T>(order), count);
        let sizes = Vec::from_iter((0..count).map(|i| {
            let term = term(i);
            pack(term.as_ref(), 0.5, columns.col_as_slice_mut(i));
            term.norm_max()
        }));
        Self { order, columns, sizes, scalar: std::marker::PhantomData }
    }
}

impl<T: Scalar> Dictionary<T> for Full<T> {
    fn order(&self) -> usize {
        self.order
    }

    fn sizes(&self) -> Vec<f64> {
        self.sizes.clone()
    }

    fn sample(&self, y: &Mat<T>, out: &mut [f64], _: Par) {
        let mut packed = vec![0.0; self.columns.nrows()];
        pack(y.as_ref(), 1.0, &mut packed);
        dense::axpy(out, 1.0, &dense::apply(self.columns.transpose(), &packed));
    }

    fn spread(&self, z: &[f64], out: &mut Mat<T>, _: Par) {
        unpack(&dense::apply(&self.columns, z), out.as_mut());
    }

    fn schur_complement(&self, x: &Mat<T>, y: &Mat<T>, out: &mut Mat<f64>, par: Par) {
        let ((length, count), n) = (self.columns.shape(), self.order);
        for first in (0..count).step_by(BATCH) {
            let width = BATCH.min(count - first);
            // The terms are stacked, so that one product takes each F to F·X, and another X·F to X·F·Y.
            let mut stack = Mat::<T>::zeros(n * width, n);
            for j in 0..width {
                unpack(self.columns.col_as_slice(first + j), stack.subrows_mut(j * n, n));
            }
            let mut images = dense::product(&stack, x, par);
            for (j, a) in (0..width).flat_map(|j| (0..n).map(move |a| (j, a))) {
                let (column, row) =
                    (&mut stack.col_as_slice_mut(a)[j * n..][..n], images.row(j * n + a));
                column.iter_mut().zip(row.iter()).for_each(|(out, entry)| *out = entry.conjugate());
            }
            dense::multiply(images.as_mut(), Accum::Replace, &stack, y, 1.0, par);
            let mut packed = Mat::zeros(length, width);
            (0..width)
                .for_each(|j| pack(images.subrows(j * n, n), 1.0, packed.col_as_slice_mut(j)));
            let later = self.columns.subcols(first, count - first).transpose();
            let panel = dense::product(later, &packed, par);
            for j in 0..width {
                (j..count - first).for_each(|i| out[(first + i, first + j)] += panel[(i, j)]);
            }
        }
    }
}
