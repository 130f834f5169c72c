//! A Hermitian affine function in double-double: its value, its pairing with a dual, and its forms.
//! Each reads the data once, in whichever form it is stored.

use crate::base::matrix::Storage;
use crate::{Affine, Matrix};
use faer::{Mat, MatMut, Par};
use kyplet_linalg::wide::{Wide, WideComplex, WideMat, WideRun, WideVec};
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

/// `sum + a·w`, not normalised, as the sums of a [`WideVec`] are.
#[inline(always)]
fn plus_product(sum: Wide, a: f64, w: Wide) -> Wide {
    let product = Wide::product(a, w.hi);
    let high = Wide::sum(sum.hi, product.hi);
    Wide { hi: high.hi, lo: sum.lo + (high.lo + a.mul_add(w.lo, product.lo)) }
}

/// Dense matrices are read in pieces of about so many entries, whose other operands stay in the cache.
const PIECE: usize = 4096;

/// The columns of such a piece of a square matrix.
fn piece_width(n: usize) -> usize {
    (PIECE / n.max(1)).max(8)
}

/// The real or imaginary parts of column j of a dense matrix, from the diagonal down if it is mirrored.
fn column(matrix: &Matrix, j: usize, imaginary: bool) -> Option<&[f64]> {
    match matrix.storage() {
        _ if matrix.is_mirrored => matrix.lower_column(j, imaginary),
        Storage::Dense { re, im } => {
            let plane = if imaginary { im.as_ref()? } else { re };
            Some(&plane[j * matrix.rows()..][..matrix.rows()])
        }
        _ => None,
    }
}

/// The dense ones among the `full` matrices that have such parts.
fn dense_ones<'a>(full: &[(usize, &'a Matrix)], imaginary: bool) -> Vec<(usize, &'a Matrix)> {
    let is_kept = |matrix: &Matrix| matrix.rows() > 0 && column(matrix, 0, imaginary).is_some();
    full.iter().copied().filter(|own| is_kept(own.1)).collect()
}

/// Calls `visit(i, j, count, values)` on the runs of a dense matrix's part in these columns. Each starts at
/// entry (i, j), and counts twice if it stands for its mirror image too.
#[inline(always)]
fn for_runs(
    (matrix, imaginary): (&Matrix, bool),
    columns: Range<usize>,
    mut visit: impl FnMut(usize, usize, f64, &[f64]),
) {
    const TOGETHER: usize = 8;
    for first in columns.clone().step_by(TOGETHER) {
        let runs: [&[f64]; TOGETHER] = std::array::from_fn(|k| {
            let own = columns.contains(&(first + k)).then(|| column(matrix, first + k, imaginary));
            own.flatten().unwrap_or_default()
        });
        dense::prefetch_runs(&runs);
        for (j, values) in (first..columns.end).zip(runs) {
            if matrix.is_mirrored {
                visit(j, j, 1.0, &values[..1]);
                visit(j + 1, j, 2.0, &values[1..]);
            } else {
                visit(0, j, 1.0, values);
            }
        }
    }
}

/// Adds `Σ w_k·F_k` to `sum` and `Σ |w_k|·|F_k|` to `terms`, over one part of the dense matrices. Only the
/// Hermitian parts of the results are right.
fn add_dense(
    (sum, terms): (&mut WideVec, &mut Mat<f64>),
    (matrices, imaginary): (&[(usize, &Matrix)], bool),
    weights: &[f64],
    par: Par,
) {
    let (n, width) = (terms.nrows(), piece_width(terms.nrows()));
    let panels = sum.runs_mut(width * n).zip(parallel::split_columns(terms.as_mut(), width));
    let mut panels = Vec::from_iter((0..).step_by(width).zip(panels));
    type Panel<'a> = (usize, (WideRun<'a>, MatMut<'a, f64>));
    let add = |(first, (sum, terms)): &mut Panel<'_>, &(k, matrix): &(usize, &Matrix)| {
        let columns = *first..*first + terms.ncols();
        vectorised(
            #[inline(always)]
            || {
                for_runs(
                    (matrix, imaginary),
                    columns,
                    #[inline(always)]
                    |i, j, count, values| {
                        let (j, weight) = (j - *first, count * weights[k]);
                        sum.add(i + j * n, weight, values);
                        let sizes = dense::column_of_mut(terms.as_mut(), j)[i..].iter_mut();
                        sizes.zip(values).for_each(|(size, value)| *size += (weight * value).abs());
                    },
                );
            },
        );
    };
    let work = |_: &Panel<'_>| 4 * n * width.min(n) * matrices.len();
    parallel::each(&mut panels, par, work, |panel, _| {
        matrices.iter().for_each(|own| add(panel, own))
    });
}

/// `⟨F, z⟩` and `⟨|F|, sizes⟩` over these columns of one part of a dense matrix. No z is a zero one.
fn pair_dense(
    part: (&Matrix, bool),
    columns: Range<usize>,
    (z, sizes): (Option<&WideVec>, &Mat<f64>),
) -> Sum {
    let (n, mut sum) = (sizes.nrows(), Sum::default());
    vectorised(
        #[inline(always)]
        || {
            for_runs(
                part,
                columns,
                #[inline(always)]
                |i, j, count, values| {
                    if let Some(z) = z {
                        sum.value += z.dot_run(i + j * n, values) * count;
                    }
                    sum.terms += dense::absolute_dot(values, &sizes.col_as_slice(j)[i..]) * count;
                },
            );
        },
    );
    sum
}

/// `(a + aᴴ)/2`.
pub(crate) fn hermitian_part(a: &mut WideMat) {
    let n = a.shape().0;
    for (imaginary, sign) in
        [(false, 1.0), (true, -1.0)].into_iter().take(2 - usize::from(a.is_real()))
    {
        let plane = a.plane_mut(imaginary);
        dense::for_lower(n, |i, j| {
            let (own, mirror) = (plane.get(i + j * n), plane.get(j + i * n));
            let sum = own + Wide { hi: sign * mirror.hi, lo: sign * mirror.lo };
            plane.set(j + i * n, Wide { hi: 0.5 * sign * sum.hi, lo: 0.5 * sign * sum.lo });
            plane.set(i + j * n, Wide { hi: 0.5 * sum.hi, lo: 0.5 * sum.lo });
        });
    }
}

impl Affine {
    /// The matrices that are not sparse, with their numbers.
    fn full_ones(&self) -> Vec<(usize, &Matrix)> {
        self.matrices()
            .enumerate()
            .filter(|own| !matches!(own.1.storage(), Storage::Sparse(_)))
            .collect()
    }

    /// The factors of the low-rank ones among those side by side, with each column's matrix and weight.
    fn factors(&self, full: &[(usize, &Matrix)]) -> (WideMat, Vec<(usize, f64)>) {
        let mut columns = Vec::new();
        for &(k, matrix) in full {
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
        let (n, full) = (self.size(), self.full_ones());
        let (factors, owners) = self.factors(&full);
        let weighted = WideMat::from_fn(owners.len(), n, |k, j| {
            factors.get(j, k).conj().times(Wide::product(owners[k].1, weights[owners[k].0]))
        });
        let mut sum = factors.times(&weighted, par);
        let mut terms = dense::product(&factors.moduli(), &weighted.moduli(), par);
        let used = || self.matrices().zip(weights).filter(|own| *own.1 != 0.0);
        for imaginary in [false, true] {
            let mut own = dense_ones(&full, imaginary);
            own.retain(|&(k, _)| weights[k] != 0.0);
            if !own.is_empty() {
                add_dense((sum.plane_mut(imaginary), &mut terms), (&own, imaginary), weights, par);
            }
        }
        let is_real =
            used().all(|own| own.0.is_real() || !matches!(own.0.storage(), Storage::Sparse(_)));
        for imaginary in [false, true].into_iter().take(2 - usize::from(is_real)) {
            let plane = sum.plane_mut(imaginary);
            vectorised(
                #[inline(always)]
                || {
                    for (matrix, &weight) in used() {
                        let Storage::Sparse(entries) = matrix.storage() else { continue };
                        for &(i, j, value) in entries {
                            let part = if imaginary { value.im } else { value.re };
                            plane.set(
                                i + j * n,
                                plus_product(plane.get(i + j * n), part, weight.into()),
                            );
                            if !imaginary {
                                let size =
                                    if matrix.is_real() { part.abs() } else { value.modulus() };
                                terms[(i, j)] += size * weight.abs();
                            }
                        }
                    }
                },
            );
        }
        hermitian_part(&mut sum);
        dense::hermitian_part(terms.as_mut());
        (sum, terms)
    }

    /// `⟨F_k, z⟩` and `⟨|F_k|, sizes⟩` for each matrix, the constant being first.
    pub(crate) fn pair(&self, z: &WideMat, sizes: &Mat<f64>, par: Par) -> Vec<Sum> {
        let (n, full) = (self.size(), self.full_ones());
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
                                sum.value = plus_product(sum.value, value.re, real.get(i + j * n));
                                sum.terms += value.re.abs() * sizes[(i, j)];
                            }
                            Sum { value: Wide::sum(sum.value.hi, sum.value.lo), ..sum }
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
        for imaginary in [false, true] {
            let (own, width) = (dense_ones(&full, imaginary), piece_width(n));
            let piece = |at: usize, _| {
                let (columns, z) =
                    (at * width..n.min((at + 1) * width), (z.plane(imaginary), sizes));
                Vec::from_iter(
                    own.iter().map(|own| pair_dense((own.1, imaginary), columns.clone(), z)),
                )
            };
            let work = 4 * n * width.min(n) * own.len();
            for piece in parallel::each_index(n.div_ceil(width), par, work, piece) {
                own.iter().zip(piece).for_each(|(&(k, _), sum)| sums[k] += sum);
            }
        }
        let (factors, owners) = self.factors(&full);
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
            _ => self.to_wide().view().times(right, par),
        }
    }
}

/// Block `k` of m columns of `frames`, as the Hermitian form `Vᴴ·M·V`, given `image = M·frames`.
pub(crate) fn block_form(frames: &WideMat, image: &WideMat, (k, m): (usize, usize)) -> WideMat {
    let mut form = WideMat::from_fn(m, m, |a, b| frames.column_inner(k * m + a, image, k * m + b));
    hermitian_part(&mut form);
    form
}
