//! A Hermitian affine function in double-double: its value, its pairing with a dual, and its forms.
//! Each reads the data once, in whichever form it is stored.

use crate::base::matrix::Storage;
use crate::{Affine, Matrix};
use faer::{Mat, Par};
use kyplet_linalg::wide::{Wide, WideComplex, WideMat, WideVec};
use kyplet_linalg::{Scalar, dense, parallel, vectorised};

/// A sum in double-double, and the sum of the moduli of its terms.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sum {
    pub value: Wide,
    pub terms: f64,
}

impl Sum {
    pub fn product(a: f64, b: f64) -> Self {
        Self { value: Wide::product(a, b), terms: (a * b).abs() }
    }
}

impl std::ops::AddAssign for Sum {
    fn add_assign(&mut self, other: Self) {
        (self.value, self.terms) = (self.value + other.value, self.terms + other.terms);
    }
}

/// A stretch of a dense column: its first row, its multiple, and its real or imaginary parts. A packed
/// matrix counts twice below the diagonal, which is right for the Hermitian part.
fn runs(matrix: &Matrix, j: usize, imaginary: bool) -> [(usize, f64, &[f64]); 2] {
    let (n, none) = (matrix.rows(), (0, 0.0, &[][..]));
    match (matrix.storage(), imaginary) {
        (Storage::Dense { re: part, .. }, false)
        | (Storage::Dense { im: Some(part), .. }, true) => [(0, 1.0, &part[j * n..][..n]), none],
        (Storage::Packed(packed), false) => {
            let (diagonal, below) = packed.column(j).split_at(1);
            [(j, 1.0, diagonal), (j + 1, 2.0, below)]
        }
        _ => [none; 2],
    }
}

fn is_dense(matrix: &Matrix) -> bool {
    matches!(matrix.storage(), Storage::Dense { .. } | Storage::Packed(_))
}

/// `(a + aᴴ)/2`.
pub(crate) fn hermitian_part(a: &mut WideMat) {
    dense::for_lower(a.shape().0, |i, j| {
        let mean = (a.get(i, j) + a.get(j, i).conj()).times(0.5);
        a.set(j, i, mean.conj());
        a.set(i, j, mean);
    });
}

impl Affine {
    /// The factors of all low-rank matrices side by side, with each column's matrix and weight.
    fn factors(&self) -> (WideMat, Vec<(usize, f64)>) {
        let mut columns = Vec::new();
        for (k, matrix) in self.matrices().enumerate() {
            if let Storage::LowRank { factor, weights } = matrix.storage() {
                columns.extend(weights.iter().enumerate().map(|(j, &w)| (factor, j, (k, w))));
            }
        }
        let entry = |i: usize, at: usize| columns[at].0.get(i, columns[at].1);
        let factors = WideMat::from_fn(self.size(), columns.len(), entry);
        (factors, columns.into_iter().map(|column| column.2).collect())
    }

    /// `Σ w_k·F_k` and `Σ |w_k|·|F_k|`, the constant being first.
    pub(crate) fn wide_at(&self, weights: &[f64], par: Par) -> (WideMat, Mat<f64>) {
        let (n, (factors, owners)) = (self.size(), self.factors());
        let weighted = WideMat::from_fn(owners.len(), n, |k, j| {
            factors.get(j, k).conj().times(Wide::product(owners[k].1, weights[owners[k].0]))
        });
        let mut sum = factors.times(&weighted, par);
        let mut terms = dense::product(&factors.moduli(), &weighted.moduli(), par);
        let used = self.matrices().zip(weights).filter(|own| *own.1 != 0.0);
        let (full, rest): (Vec<_>, Vec<_>) = used.partition(|own| is_dense(own.0));
        let complex = full.iter().any(|own| !own.0.is_real());
        for imaginary in [false, true].into_iter().take(full.len().min(1) + usize::from(complex)) {
            let columns = parallel::each_index(n, par, 4 * n * full.len(), |j, _| {
                let (mut column, mut sizes) = (WideVec::zeros(n), vec![0.0; n]);
                for &(matrix, weight) in &full {
                    for (first, multiple, values) in runs(matrix, j, imaginary) {
                        let (weight, sizes) = (multiple * weight, sizes[first..].iter_mut());
                        column.add_run(first, weight, values);
                        vectorised(|| {
                            sizes.zip(values).for_each(|(s, v)| *s += (weight * v).abs())
                        });
                    }
                }
                (column, sizes)
            });
            let plane = sum.plane_mut(imaginary);
            for (j, (column, sizes)) in columns.into_iter().enumerate() {
                (0..n).for_each(|i| plane.set(i + j * n, plane.get(i + j * n) + column.get(i)));
                dense::axpy(terms.col_as_slice_mut(j), 1.0, &sizes);
            }
        }
        for (matrix, &weight) in rest {
            let Storage::Sparse(entries) = matrix.storage() else { continue };
            for &(i, j, value) in entries {
                sum.add(i, j, WideComplex::from(value).times(weight));
                terms[(i, j)] += (value * weight).modulus();
            }
        }
        hermitian_part(&mut sum);
        dense::hermitian_part(terms.as_mut());
        (sum, terms)
    }

    /// `⟨F_k, z⟩` and `⟨|F_k|, sizes⟩` for each matrix, the constant being first.
    pub(crate) fn pair(&self, z: &WideMat, sizes: &Mat<f64>, par: Par) -> Vec<Sum> {
        let n = self.size();
        let mut matrices = Vec::from_iter(self.matrices());
        let work = |matrix: &&Matrix| 4 * matrix.stored();
        let mut sums = parallel::each(&mut matrices, par, work, |matrix, _| {
            let mut sum = Sum::default();
            if let Storage::Sparse(entries) = matrix.storage() {
                for &(i, j, value) in entries {
                    let terms = value.modulus() * sizes[(i, j)];
                    sum += Sum { value: z.get(i, j).inner(value.into()), terms };
                }
            }
            for (j, imaginary) in
                (0..n * usize::from(is_dense(matrix))).flat_map(|j| [(j, false), (j, true)])
            {
                for (first, multiple, values) in
                    runs(matrix, j, imaginary).into_iter().filter(|run| !run.2.is_empty())
                {
                    let dot = |plane: &WideVec| plane.dot_run(first + j * n, values) * multiple;
                    let terms = dense::absolute_dot(
                        values,
                        &sizes.col_as_slice(j)[first..][..values.len()],
                    );
                    sum += Sum {
                        value: z.plane(imaginary).map_or(Wide::ZERO, dot),
                        terms: multiple * terms,
                    };
                }
            }
            sum
        });
        let (factors, owners) = self.factors();
        let (image, moduli) = (z.times(&factors, par), factors.moduli());
        let reach = dense::product(sizes, &moduli, par);
        for (at, (k, weight)) in owners.into_iter().enumerate() {
            let value: Wide = (0..n).map(|i| factors.get(i, at).inner(image.get(i, at))).sum();
            let terms = dense::dot(moduli.col_as_slice(at), reach.col_as_slice(at));
            sums[k] += Sum { value: value * weight, terms: terms * weight.abs() };
        }
        sums
    }
}

impl Matrix {
    /// `self·right` in double-double.
    pub(crate) fn wide_times(&self, right: &WideMat, par: Par) -> WideMat {
        let count = right.shape().1;
        match self.storage() {
            Storage::Sparse(entries) => {
                let mut out = WideMat::zeros(self.rows(), count);
                for k in 0..count {
                    entries
                        .iter()
                        .for_each(|&(i, j, value)| out.add(i, k, right.get(j, k) * value));
                }
                out
            }
            Storage::LowRank { factor, weights } => {
                let weighted = WideMat::from_fn(weights.len(), self.rows(), |k, j| {
                    WideComplex::from(factor.get(j, k).conj()).times(weights[k])
                });
                factor.wide_times(&weighted.times(right, par), par)
            }
            _ => {
                WideMat::from_fn(self.rows(), self.cols(), |i, j| self.get(i, j)).times(right, par)
            }
        }
    }
}

/// Block `k` of m columns of `frames`, as the Hermitian form `Vᴴ·M·V`, given `image = M·frames`.
pub(crate) fn block_form(frames: &WideMat, image: &WideMat, (k, m): (usize, usize)) -> WideMat {
    let mut form = WideMat::from_fn(m, m, |a, b| frames.column_inner(k * m + a, image, k * m + b));
    hermitian_part(&mut form);
    form
}
