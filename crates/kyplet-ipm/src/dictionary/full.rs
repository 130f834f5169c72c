//! Dense constraint matrices. The Schur complement costs O(p·s³ + p²·s²), all in matrix products.

use super::Dictionary;
use faer::{Accum, Mat, MatRef, Par};
use kyplet_linalg::{Scalar, dense, parallel};

/// Columns of the Schur complement formed in one product, which bounds the extra memory.
const BATCH: usize = 64;

/// Hermitian matrices stored whole, each as one column of entries.
#[derive(Clone, Debug)]
pub struct Full<T> {
    order: usize,
    columns: Mat<T>,
}

impl<T: Scalar> Full<T> {
    /// From `count` Hermitian matrices of the given order, made one at a time by `term`.
    pub fn new(order: usize, count: usize, term: impl Fn(usize) -> Mat<T>) -> Self {
        let mut columns = Mat::zeros(order * order, count);
        (0..count).for_each(|i| columns.col_as_slice_mut(i).copy_from_slice(&flatten(&term(i))));
        Self { order, columns }
    }

    fn term(&self, i: usize) -> MatRef<'_, T> {
        MatRef::from_column_major_slice(self.columns.col_as_slice(i), self.order, self.order)
    }
}

fn flatten<T: Scalar>(a: &Mat<T>) -> Vec<T> {
    Vec::from_iter((0..a.ncols()).map(|j| a.col_as_slice(j))).concat()
}

impl<T: Scalar> Dictionary<T> for Full<T> {
    fn order(&self) -> usize {
        self.order
    }

    fn sizes(&self) -> Vec<f64> {
        self.columns.col_iter().map(|column| column.norm_max()).collect()
    }

    fn sample(&self, y: &Mat<T>, out: &mut [f64], _: Par) {
        let y = flatten(y);
        (0..self.columns.ncols())
            .for_each(|i| out[i] += dense::dot(self.columns.col_as_slice(i), &y));
    }

    fn spread(&self, z: &[f64], out: &mut Mat<T>, _: Par) {
        let weights: Vec<T> = z.iter().map(|&weight| T::real(weight)).collect();
        let sum = dense::apply(&self.columns, &weights);
        out.copy_from(MatRef::from_column_major_slice(&sum, self.order, self.order));
    }

    fn schur_complement(&self, x: &Mat<T>, y: &Mat<T>, out: &mut Mat<f64>, par: Par) {
        let (length, count) = self.columns.shape();
        for first in (0..count).step_by(BATCH) {
            let width = BATCH.min(count - first);
            let images = parallel::each_index(width, par, 2 * self.order.pow(3), |j, par| {
                flatten(&dense::product(&dense::product(x, self.term(first + j), par), y, par))
            })
            .concat();
            let images = MatRef::from_column_major_slice(&images, length, width);
            let mut panel = Mat::<T>::zeros(count - first, width);
            let later = dense::adjoint(self.columns.subcols(first, count - first));
            dense::multiply(panel.as_mut(), Accum::Replace, later, images, 1.0, par);
            for j in 0..width {
                (j..count - first).for_each(|i| out[(first + i, first + j)] += panel[(i, j)].re());
            }
        }
    }
}
