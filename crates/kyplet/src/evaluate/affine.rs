//! A Hermitian affine function in double-double: its value, its pairing with a dual, and its forms.
//! Each reads the data once, in whichever form it is stored.

use crate::base::matrix::Storage;
use crate::{Affine, Matrix};
use faer::{Mat, Par, c64};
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

/// The real or imaginary parts of a dense matrix, column by column.
fn plane(matrix: &Matrix, imaginary: bool) -> Option<&[f64]> {
    let Storage::Dense { re, im } = matrix.storage() else { return None };
    if imaginary { im.as_deref() } else { Some(re) }
}

fn triangle(matrix: &Matrix) -> Option<&[f64]> {
    if let Storage::Packed(packed) = matrix.storage() { Some(packed.values()) } else { None }
}

/// The places of a packed triangle, in its order, and how many entries each stands for.
fn packed_places(n: usize) -> impl Iterator<Item = (usize, usize, f64)> {
    (0..n).flat_map(move |j| (j..n).map(move |i| (i, j, if i == j { 1.0 } else { 2.0 })))
}

/// `Σ w_k·a_k` and `Σ |w_k·a_k|` for arrays of one length, in pieces that stay in the cache.
fn combined(arrays: &[(&[f64], f64)], par: Par) -> impl Iterator<Item = (Wide, f64)> + use<> {
    const PIECE: usize = 1024;
    let length = arrays.first().map_or(0, |own| own.0.len());
    let pieces =
        parallel::each_index(length.div_ceil(PIECE), par, 4 * PIECE * arrays.len(), |k, _| {
            let count = PIECE.min(length - k * PIECE);
            let (mut sums, mut sizes) = (WideVec::zeros(count), vec![0.0; count]);
            for &(values, weight) in arrays {
                let values = &values[k * PIECE..][..count];
                sums.add_run(0, weight, values);
                vectorised(|| {
                    sizes.iter_mut().zip(values).for_each(|(s, v)| *s += (weight * v).abs())
                });
            }
            (sums, sizes)
        });
    pieces.into_iter().flat_map(|(sums, sizes)| {
        sizes.into_iter().enumerate().map(move |(k, size)| (sums.get(k), size))
    })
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
        let used = || self.matrices().zip(weights).filter(|own| *own.1 != 0.0);
        for imaginary in [false, true] {
            let arrays =
                Vec::from_iter(used().filter_map(|(own, &w)| Some((plane(own, imaginary)?, w))));
            for (at, (value, size)) in combined(&arrays, par).enumerate() {
                let plane = sum.plane_mut(imaginary);
                plane.set(at, plane.get(at) + value);
                terms[(at % n, at / n)] += size;
            }
        }
        // What counts twice below the diagonal is right for the Hermitian part.
        let arrays = Vec::from_iter(used().filter_map(|(own, &w)| Some((triangle(own)?, w))));
        for ((value, size), (i, j, count)) in combined(&arrays, par).zip(packed_places(n)) {
            let plane = sum.plane_mut(false);
            plane.set(i + j * n, plane.get(i + j * n) + value * count);
            terms[(i, j)] += size * count;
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
        let flat = Vec::from_iter((0..n).map(|j| sizes.col_as_slice(j))).concat();
        let length =
            if matrices.iter().any(|own| triangle(own).is_some()) { n * (n + 1) / 2 } else { 0 };
        let (mut packed, mut packed_sizes) = (WideVec::zeros(length), Vec::new());
        for (at, (i, j, count)) in packed_places(n).take(length).enumerate() {
            packed.set(at, z.get(i, j).re * count);
            packed_sizes.push(sizes[(i, j)] * count);
        }
        let work = |matrix: &&Matrix| 4 * matrix.stored();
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
                                    terms: value.re.abs() * flat[i + j * n],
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
            let planes = [false, true]
                .map(|imaginary| (plane(matrix, imaginary), z.plane(imaginary), &flat));
            for (values, z, sizes) in
                planes.into_iter().chain([(triangle(matrix), Some(&packed), &packed_sizes)])
            {
                let Some(values) = values else { continue };
                sum += Sum {
                    value: z.map_or(Wide::ZERO, |z| z.dot_run(0, values)),
                    terms: dense::absolute_dot(values, sizes),
                };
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
