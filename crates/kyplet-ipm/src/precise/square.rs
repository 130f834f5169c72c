//! Small real matrices in double-double.

use faer::{Mat, Par};
use kyplet_linalg::wide::Wide;
use kyplet_linalg::{dense, vectorised};
use std::ops::{Index, IndexMut};

/// A square matrix, by columns.
#[derive(Clone, Debug)]
pub(super) struct Square {
    pub order: usize,
    pub entries: Vec<Wide>,
}

impl Index<(usize, usize)> for Square {
    type Output = Wide;
    #[inline(always)]
    fn index(&self, (i, j): (usize, usize)) -> &Wide {
        &self.entries[i + j * self.order]
    }
}

impl IndexMut<(usize, usize)> for Square {
    #[inline(always)]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut Wide {
        &mut self.entries[i + j * self.order]
    }
}

impl Square {
    pub fn from_fn(order: usize, entry: impl Fn(usize, usize) -> Wide) -> Self {
        Self {
            order,
            entries: (0..order * order).map(|at| entry(at % order, at / order)).collect(),
        }
    }

    pub fn diagonal(order: usize, entry: impl Fn(usize) -> f64) -> Self {
        Self::from_fn(order, |i, j| if i == j { entry(i).into() } else { Wide::ZERO })
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.order, |i, j| self[(j, i)])
    }

    pub fn symmetric_part(&self) -> Self {
        Self::from_fn(self.order, |i, j| (self[(i, j)] + self[(j, i)]) * 0.5)
    }

    pub fn rounded(&self) -> Mat<f64> {
        Mat::from_fn(self.order, self.order, |i, j| self[(i, j)].hi)
    }

    /// `self += weight·other`.
    pub fn add_scaled(&mut self, weight: Wide, other: &Self) {
        vectorised(
            #[inline(always)]
            || self.entries.iter_mut().zip(&other.entries).for_each(|(sum, &b)| *sum += b * weight),
        );
    }

    /// `tr(selfᵀ·other)`.
    pub fn inner(&self, other: &Self) -> Wide {
        let pairs = self.entries.iter().zip(&other.entries).filter(|pair| pair.0.hi != 0.0);
        vectorised(
            #[inline(always)]
            || pairs.fold(Wide::ZERO, |sum, (&a, &b)| sum + a * b),
        )
    }

    /// The product. Zeros of `right` cost nothing, and nor do those at the ends of a column of `self`.
    pub fn times(&self, right: &Self) -> Self {
        let (n, mut out) = (self.order, vec![Wide::ZERO; self.entries.len()]);
        let is_used = |entry: &Wide| entry.hi != 0.0;
        let runs = self.entries.chunks_exact(n).enumerate().filter_map(|(k, column)| {
            let top = column.iter().position(is_used)?;
            Some((k, top, &column[top..=column.iter().rposition(is_used)?]))
        });
        let runs = Vec::from_iter(runs);
        vectorised(
            #[inline(always)]
            || {
                for (sums, weights) in out.chunks_exact_mut(n).zip(right.entries.chunks_exact(n)) {
                    for &(k, top, column) in &runs {
                        let weight = weights[k];
                        if weight.hi != 0.0 {
                            sums[top..]
                                .iter_mut()
                                .zip(column)
                                .for_each(|(sum, &a)| *sum += a * weight);
                        }
                    }
                }
            },
        );
        Self { order: n, entries: out }
    }

    /// The lower triangular L with `L·Lᵀ = self`, and its inverse.
    pub fn cholesky(&self) -> Option<[Self; 2]> {
        let n = self.order;
        let [mut l, mut inverse] = [0.0; 2].map(|zero| Self::diagonal(n, |_| zero));
        for j in 0..n {
            for i in j..n {
                let rest = self[(i, j)] - (0..j).map(|k| l[(i, k)] * l[(j, k)]).sum::<Wide>();
                l[(i, j)] =
                    if i == j { (rest.hi > 0.0).then(|| rest.sqrt())? } else { rest / l[(j, j)] };
            }
        }
        for (i, j) in (0..n).flat_map(|j| (j..n).map(move |i| (i, j))) {
            let known: Wide = (j..i).map(|k| l[(i, k)] * inverse[(k, j)]).sum();
            inverse[(i, j)] = (-known + f64::from(i == j)) / l[(i, i)];
        }
        Some([l, inverse])
    }

    /// The longest step along this symmetric direction from the matrix whose factor has this inverse.
    pub fn step_to_boundary(&self, inverse: &Self) -> f64 {
        let scaled = inverse.times(self).times(&inverse.transposed());
        let lowest = match self.order {
            1 => scaled[(0, 0)].hi,
            _ => dense::hermitian_eigenvalues(scaled.rounded().as_ref(), Par::Seq)
                .map_or(f64::NAN, |values| values[0]),
        };
        if lowest >= 0.0 { f64::INFINITY } else { (-1.0 / lowest).max(0.0) }
    }
}
