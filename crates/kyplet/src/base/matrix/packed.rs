//! Real symmetric matrices as their lower triangles, many in one allocation.
//!
//! A front end that must copy its caller's multipliers pays mostly for the first touch of new memory.
//! This form halves that memory, and each matrix is copied while its check has it in cache.

use super::checks::is_symmetric;
use super::{Matrix, Storage};
use faer::Mat;
use kyplet_linalg::{Scalar, dense};
use std::sync::Arc;

/// The columns of a lower triangle, one after another.
pub(crate) struct Packed {
    order: usize,
    shared: Arc<Vec<f64>>,
    start: usize,
}

impl std::fmt::Debug for Packed {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.values().fmt(f)
    }
}

fn triangle(order: usize) -> usize {
    order * (order + 1) / 2
}

impl Packed {
    pub fn values(&self) -> &[f64] {
        &self.shared[self.start..][..triangle(self.order)]
    }

    /// Column `j` from the diagonal down.
    pub fn column(&self, j: usize) -> &[f64] {
        let length = self.order - j;
        &self.values()[triangle(self.order) - triangle(length)..][..length]
    }

    pub fn count_nonzeros(&self) -> usize {
        let all = self.values().iter().filter(|&&value| value != 0.0).count();
        2 * all - (0..self.order).filter(|&j| self.column(j)[0] != 0.0).count()
    }

    /// `out += weight·self`.
    pub fn add_to<T: Scalar>(&self, out: &mut Mat<T>, weight: f64) {
        for j in 0..self.order {
            for (i, &value) in (j..).zip(self.column(j)) {
                out[(i, j)] += T::real(weight * value);
                if i > j {
                    out[(j, i)] += T::real(weight * value);
                }
            }
        }
    }
}

impl Matrix {
    /// The symmetric parts of square matrices, each given by rows or by columns. `None` for one that
    /// is not finite and symmetric to rounding; the usual constructors and checks will say why.
    /// `allocate` gives an empty vector with room for a number of values.
    ///
    /// This serves kyplet's own front ends, and is no part of the stable interface.
    #[doc(hidden)]
    pub fn symmetric_copies(
        order: usize,
        sources: &[&[f64]],
        allocate: impl FnOnce(usize) -> Vec<f64>,
    ) -> Vec<Option<Self>> {
        let mut values = allocate(sources.len() * triangle(order));
        let starts = Vec::from_iter(sources.iter().map(|source| pack(order, source, &mut values)));
        let shared = Arc::new(values);
        let matrix = |start: usize| {
            let packed = Packed { order, shared: shared.clone(), start };
            Self::new(order, order, Storage::Packed(packed))
        };
        starts.into_iter().map(|start| start.map(matrix)).collect()
    }
}

/// Appends the triangle of `source`'s symmetric part, if it passes, and says where that starts.
fn pack(order: usize, source: &[f64], values: &mut Vec<f64>) -> Option<usize> {
    assert_eq!(source.len(), order * order, "the matrix must be square");
    let (gap, size) = dense::asymmetry(source, order);
    if !is_symmetric((gap, size)) {
        return None;
    }
    let start = values.len();
    for j in 0..order {
        let below = &source[j * order..][j..order];
        if gap == 0.0 {
            values.extend_from_slice(below);
        } else {
            let across = source[j * order..].chunks_exact(order).map(|column| column[j]);
            values.extend(below.iter().zip(across).map(|(a, b)| 0.5 * a + 0.5 * b));
        }
    }
    Some(start)
}
