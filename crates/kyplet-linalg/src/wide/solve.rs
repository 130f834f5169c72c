//! Gaussian elimination in double-double, for systems that doubles cannot resolve. O(n³).

use super::{WideComplex, WideMat};
use crate::{Scalar, dense, vectorised};

/// The factors of a square matrix whose rows are scaled and exchanged.
pub struct WideLu {
    /// The rows of L and U, each with the row of the matrix that it came from and that row's scale.
    rows: Vec<(Vec<WideComplex>, usize, f64)>,
}

impl WideLu {
    /// `None` if a pivot is exactly zero.
    pub fn new(a: &WideMat) -> Option<Self> {
        let n = a.shape().0;
        let row = |i: usize| {
            let size = dense::largest((0..n).map(|j| a.get(i, j).modulus()));
            let scale = dense::power_of_two(size).recip();
            (Vec::from_iter((0..n).map(|j| a.get(i, j).times(scale))), i, scale)
        };
        let mut rows = Vec::from_iter((0..n).map(row));
        for k in 0..n {
            let size = |i: usize| rows[i].0[k].round().modulus();
            let best = (k..n).max_by(|&a, &b| size(a).total_cmp(&size(b)))?;
            (size(best) > 0.0).then_some(())?;
            rows.swap(k, best);
            let (above, below) = rows.split_at_mut(k + 1);
            let pivot = &above[k].0;
            let inverse = WideComplex::ONE / pivot[k];
            for (row, ..) in below.iter_mut().filter(|row| row.0[k] != WideComplex::ZERO) {
                let factor = row[k] * inverse;
                row[k] = factor;
                vectorised(
                    #[inline(always)]
                    || (k + 1..n).for_each(|j| row[j] = row[j] - factor * pivot[j]),
                );
            }
        }
        Some(Self { rows })
    }

    /// The solution for each column of `rhs`.
    pub fn solve(&self, rhs: &WideMat) -> WideMat {
        let (n, count) = rhs.shape();
        let mut out = WideMat::zeros(n, count);
        for j in 0..count {
            let mut x = Vec::from_iter(self.rows.iter().map(|row| rhs.get(row.1, j).times(row.2)));
            let known = |row: &[WideComplex], x: &[WideComplex]| -> WideComplex {
                row.iter().zip(x).map(|(&a, &x)| a * x).sum()
            };
            (0..n).for_each(|i| x[i] = x[i] - known(&self.rows[i].0[..i], &x));
            for (i, (row, ..)) in self.rows.iter().enumerate().rev() {
                x[i] = (x[i] - known(&row[i + 1..], &x[i + 1..])) / row[i];
                out.set(i, j, x[i]);
            }
        }
        out
    }
}
