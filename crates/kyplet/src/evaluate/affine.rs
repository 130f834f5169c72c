//! A Hermitian affine function in double-double: its value, its pairing with a dual, and its forms.
//! Each reads the data once, in whichever form it is stored.

use crate::base::matrix::Storage;
use crate::{Affine, Matrix};
use faer::{Mat, Par, c64};
use kyplet_linalg::wide::{Wide, WideComplex, WideMat, WideVec};
use kyplet_linalg::{Scalar, dense, parallel, vectorised};
use std::ops::Range;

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

/// Dense matrices are read in pieces of about so many entries, whose other operands stay in the cache.
const PIECE: usize = 4096;

/// The columns of a square matrix, in such pieces.
fn pieces(n: usize) -> Vec<Range<usize>> {
    let width = (PIECE / n.max(1)).max(8);
    (0..n).step_by(width).map(|first| first..n.min(first + width)).collect()
}

/// The real or imaginary parts of column j of a dense matrix, and the row from which they are given. That is
/// the diagonal if the matrix is mirrored.
fn column(matrix: &Matrix, j: usize, imaginary: bool) -> Option<(usize, &[f64])> {
    match matrix.storage() {
        _ if matrix.is_mirrored => Some((j, matrix.lower_column(j, imaginary)?)),
        Storage::Dense { re, im } => {
            let plane = if imaginary { im.as_ref()? } else { re };
            Some((0, &plane[j * matrix.rows()..][..matrix.rows()]))
        }
        _ => None,
    }
}

/// The dense matrices with such parts that are mirrored, or that are not, with their numbers.
fn dense_ones(f: &Affine, imaginary: bool, is_mirrored: bool) -> Vec<(usize, &Matrix)> {
    let is_kept = |matrix: &Matrix| {
        matrix.rows() > 0
            && matrix.is_mirrored == is_mirrored
            && column(matrix, 0, imaginary).is_some()
    };
    f.matrices().enumerate().filter(|own| is_kept(own.1)).collect()
}

/// The kinds of dense parts: whether they are imaginary, and whether mirrored.
const PARTS: [(bool, bool); 3] = [(false, true), (false, false), (true, false)];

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
        let used = || self.matrices().zip(weights).filter(|own| *own.1 != 0.0);
        for (imaginary, is_mirrored) in PARTS {
            let mut own = dense_ones(self, imaginary, is_mirrored);
            own.retain(|&(k, _)| weights[k] != 0.0);
            let combine = |columns: &mut Range<usize>, _| {
                let (first, length) = (columns.start, columns.len() * n);
                let (mut sums, mut sizes) = (WideVec::zeros(length), vec![0.0; length]);
                for (&(k, matrix), j) in
                    own.iter().flat_map(|own| columns.clone().map(move |j| (own, j)))
                {
                    let Some((top, values)) = column(matrix, j, imaginary) else { continue };
                    let (at, weight) = ((j - first) * n + top, weights[k]);
                    sums.add_run(at, weight, values);
                    vectorised(
                        #[inline(always)]
                        || {
                            sizes[at..]
                                .iter_mut()
                                .zip(values)
                                .for_each(|(s, v)| *s += (weight * v).abs())
                        },
                    );
                }
                (first, sums, sizes)
            };
            let work = |columns: &Range<usize>| 4 * n * columns.len() * own.len();
            // A few pieces at a time, so that no second copy of the sum is held.
            for batch in pieces(n).chunks_mut(16).filter(|_| !own.is_empty()) {
                for (first, sums, sizes) in parallel::each(batch, par, work, combine) {
                    let plane = sum.plane_mut(imaginary);
                    for (j, sizes) in (first..).zip(sizes.chunks(n)) {
                        for i in if is_mirrored { j } else { 0 }..n {
                            // What counts twice below the diagonal is right for the Hermitian part.
                            let count = if is_mirrored && i > j { 2.0 } else { 1.0 };
                            let value = sums.get(i + (j - first) * n) * count;
                            plane.set(i + j * n, plane.get(i + j * n) + value);
                            terms[(i, j)] += sizes[i] * count;
                        }
                    }
                }
            }
        }
        for (matrix, &weight) in used() {
            let Storage::Sparse(entries) = matrix.storage() else { continue };
            for imaginary in [false, true].into_iter().take(2 - usize::from(matrix.is_real())) {
                let plane = sum.plane_mut(imaginary);
                vectorised(
                    #[inline(always)]
                    || {
                        for &(i, j, value) in entries {
                            let product =
                                Wide::product(if imaginary { value.im } else { value.re }, weight);
                            plane.set(i + j * n, plane.get(i + j * n) + product);
                        }
                    },
                );
            }
            let modulus =
                |value: c64| if matrix.is_real() { value.re.abs() } else { value.modulus() };
            entries
                .iter()
                .for_each(|&(i, j, value)| terms[(i, j)] += modulus(value) * weight.abs());
        }
        hermitian_part(&mut sum);
        dense::hermitian_part(terms.as_mut());
        (sum, terms)
    }

    /// `⟨F_k, z⟩` and `⟨|F_k|, sizes⟩` for each matrix, the constant being first.
    pub(crate) fn pair(&self, z: &WideMat, sizes: &Mat<f64>, par: Par) -> Vec<Sum> {
        let n = self.size();
        let mut matrices = Vec::from_iter(self.matrices());
        let work = |matrix: &&Matrix| {
            if let Storage::Sparse(entries) = matrix.storage() { 4 * entries.len() } else { 0 }
        };
        let mut sums = parallel::each(&mut matrices, par, work, |matrix, _| {
            let mut sum = Sum::default();
            match (matrix.storage(), z.plane(false).filter(|_| matrix.is_real())) {
                (Storage::Sparse(entries), Some(real)) => {
                    return vectorised(
                        #[inline(always)]
                        || {
                            for &(i, j, value) in entries {
                                sum += Sum {
                                    value: real.get(i + j * n) * value.re,
                                    terms: value.re.abs() * sizes[(i, j)],
                                };
                            }
                            sum
                        },
                    );
                }
                (Storage::Sparse(entries), None) => entries.iter().for_each(|&(i, j, value)| {
                    sum += Sum {
                        value: z.get(i, j).inner(value.into()),
                        terms: value.modulus() * sizes[(i, j)],
                    };
                }),
                _ => {}
            }
            sum
        });
        for (imaginary, is_mirrored) in PARTS {
            let (own, plane) = (dense_ones(self, imaginary, is_mirrored), z.plane(imaginary));
            let pair = |&(_, matrix): &(usize, &Matrix), columns: Range<usize>| {
                let mut sum = Sum::default();
                for j in columns {
                    let Some((top, values)) = column(matrix, j, imaginary) else { continue };
                    let run = |top: usize, values: &[f64], count: f64| Sum {
                        value: plane.map_or(Wide::ZERO, |z| z.dot_run(top + j * n, values)) * count,
                        terms: dense::absolute_dot(
                            values,
                            &sizes.col_as_slice(j)[top..][..values.len()],
                        ) * count,
                    };
                    if is_mirrored {
                        sum += run(j, &values[..1], 1.0);
                        sum += run(j + 1, &values[1..], 2.0);
                    } else {
                        sum += run(top, values, 1.0);
                    }
                }
                sum
            };
            let work = |columns: &Range<usize>| 4 * n * columns.len() * own.len();
            let each = |columns: &mut Range<usize>, _| {
                Vec::from_iter(own.iter().map(|own| pair(own, columns.clone())))
            };
            for piece in parallel::each(&mut pieces(n), par, work, each) {
                own.iter().zip(piece).for_each(|(&(k, _), sum)| sums[k] += sum);
            }
        }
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
