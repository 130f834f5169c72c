//! An affine function of any shape in double-double, entry by entry: its value, and its pairing with a dual.

use super::Sum;
use crate::{Affine, Matrix};
use faer::Mat;
use kyplet_linalg::Scalar;
use kyplet_linalg::wide::{WideComplex, WideMat};

impl Affine {
    /// `Σ w_k·F_k` and `Σ |w_k|·|F_k|`, the constant being first.
    pub(crate) fn entries_at(&self, weights: &[f64]) -> (WideMat, Mat<f64>) {
        let (p, q) = (self.constant.rows(), self.constant.cols());
        let (mut sum, mut terms) = (WideMat::zeros(p, q), Mat::zeros(p, q));
        for (matrix, &weight) in self.matrices().zip(weights) {
            for (i, j, entry) in matrix.nonzeros() {
                sum.add(i, j, WideComplex::from(entry).times(weight));
                terms[(i, j)] += (entry * weight).modulus();
            }
        }
        (sum, terms)
    }

    /// `⟨F_k, scale·z⟩` and `⟨|F_k|, sizes⟩` for each matrix, the constant being first.
    pub(crate) fn pair_entries(&self, z: &WideMat, scale: f64, sizes: &Mat<f64>) -> Vec<Sum> {
        let pair = |matrix: &Matrix| {
            let mut sum = Sum::default();
            for (i, j, entry) in matrix.nonzeros() {
                let terms = entry.modulus() * sizes[(i, j)];
                sum += Sum { value: z.get(i, j).inner(entry.into()) * scale, terms };
            }
            sum
        };
        self.matrices().map(pair).collect()
    }
}
