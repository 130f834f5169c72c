//! The quadratic forms `w_kᴴ·M_i·w_k` of many matrices at many vectors.
//!
//! Many dense matrices are sampled in one product of their lower triangles with the vectors' outer
//! products, at a quarter of the cost of forming each `M_i·W`. Sparse and low-rank ones cost in
//! proportion to their data.

use crate::base::job::{Job, Step};
use crate::base::matrix::Storage;
use crate::{Affine, Matrix};
use faer::{Accum, Mat, MatRef, Par, c64};
use kyplet_linalg::dense::{self, product};
use kyplet_linalg::{Scalar, parallel, vectorised};
use std::ops::Range;

/// From this many dense matrices, forming the outer products repays itself.
const MANY: usize = 6;

/// One product takes a tile of the triangle with this many rows and columns, at this many vectors.
/// Its outer products and the vectors' entries behind them then stay in cache.
const TILE: (usize, usize) = (64, 4);
const VECTORS: usize = 96;

/// The triangle is cut into this many shares whatever the threads, so sums do not depend on them.
/// Each is a run of columns, so the last are the shortest and no thread waits long for another.
const SHARES: usize = 32;

/// Forms that all fall below this fraction of `|w|ᵀ|M||w|` are rounding: the function is zero.
const CANCELLED: f64 = 2e-14;

/// Up to [`VECTORS`] vectors as rows, in parts.
struct Parts {
    re: Mat<f64>,
    im: Mat<f64>,
}

impl Parts {
    /// What entry (i, j) of a lower triangle, real or imaginary, weighs in the forms.
    #[inline(always)]
    fn set_outer(&self, out: &mut [f64], (i, j): (usize, usize), imaginary: bool) {
        let (n, weight) = (self.re.nrows(), if i == j { 1.0 } else { 2.0 });
        let (a, b) = (&self.re.col_as_slice(i)[..n], &self.im.col_as_slice(i)[..n]);
        let (c, d) = (&self.re.col_as_slice(j)[..n], &self.im.col_as_slice(j)[..n]);
        let out = &mut out[..n];
        let (a, b, sign) = if imaginary { (b, a, -weight) } else { (a, b, weight) };
        for k in 0..n {
            out[k] = weight * (a[k] * c[k]) + sign * (b[k] * d[k]);
        }
    }

    /// Adds the forms of the real symmetric `m`.
    fn add_forms(&self, out: &mut [f64], m: MatRef<'_, f64>, par: Par) {
        for part in [&self.re, &self.im] {
            add_diagonal(out, &product(part, m, par), part);
        }
    }

    /// `out[k] += Re(weight·conj(w_ki)·w_kj)`.
    #[inline]
    fn add_outer(&self, out: &mut [f64], i: usize, j: usize, weight: c64) {
        let n = out.len();
        let [a, b, c, d] = [(&self.re, i), (&self.im, i), (&self.re, j), (&self.im, j)]
            .map(|(part, at)| &part.col_as_slice(at)[..n]);
        if weight.re != 0.0 {
            (0..n).for_each(|k| out[k] += weight.re * (a[k] * c[k] + b[k] * d[k]));
        }
        if weight.im != 0.0 {
            (0..n).for_each(|k| out[k] -= weight.im * (a[k] * d[k] - b[k] * c[k]));
        }
    }
}

/// The matrix whose entry (k, i) is the form of the multiplier's matrix i, the constant being first,
/// at column k of `vectors`.
pub(crate) fn quadratic_forms(
    multiplier: &Affine,
    vectors: &Mat<c64>,
    job: Job<'_>,
) -> Step<Mat<f64>> {
    let par = job.par;
    let matrices: Vec<&Matrix> = multiplier.matrices().collect();
    let (size, count) = vectors.shape();
    let strips = parallel::each_index(count.div_ceil(VECTORS), par, size * VECTORS, |at, _| {
        let own = vectors.get(.., at * VECTORS..count.min((at + 1) * VECTORS)).transpose();
        Parts { re: dense::map(own, |v| v.re), im: dense::map(own, |v| v.im) }
    });
    let mut out = Mat::zeros(count, matrices.len());

    let dense_part = |i: usize, imaginary: bool| {
        matrices[i].lower_column(0, imaginary).map(|_| (i, matrices[i]))
    };
    let batched = (0..matrices.len()).filter_map(|i| dense_part(i, false)).count() >= MANY;
    for imaginary in [false, true].into_iter().filter(|_| batched) {
        let (columns, data): (Vec<usize>, Vec<&Matrix>) =
            (0..matrices.len()).filter_map(|i| dense_part(i, imaginary)).unzip();
        for (strip, sums) in triangles(&strips, &data, imaginary, job).iter().enumerate() {
            for (at, &i) in columns.iter().enumerate() {
                let own = &mut out.col_as_slice_mut(i)[strip * VECTORS..][..sums.nrows()];
                dense::axpy(own, 1.0, sums.col_as_slice(at));
            }
        }
    }

    job.proceed()?;

    let mut columns: Vec<(&Matrix, Vec<f64>)> = matrices
        .iter()
        .enumerate()
        .map(|(i, &matrix)| (matrix, out.col_as_slice(i).to_vec()))
        .collect();
    let work = |(matrix, _): &(&Matrix, _)| {
        if batched { 20 * size } else { matrix.stored().saturating_mul(count) }
    };
    parallel::each(&mut columns, par, work, |(matrix, column), par| {
        let mut by_strips = |add: &dyn Fn(&Parts, &mut [f64])| {
            strips.iter().zip(column.chunks_mut(VECTORS)).for_each(|(parts, out)| add(parts, out));
        };
        match matrix.storage() {
            Storage::Dense { .. } | Storage::Packed(_) if batched => {}
            Storage::Dense { re, im: None } => {
                let full = MatRef::from_column_major_slice(re, size, size);
                by_strips(&|parts, out| parts.add_forms(out, full, par));
            }
            Storage::Packed(_) => {
                let full = matrix.to_mat();
                by_strips(&|parts, out| parts.add_forms(out, full.as_ref(), par));
            }
            Storage::Dense { .. } => {
                let image = product(&matrix.to_mat::<c64>(), vectors, par);
                (0..count).for_each(|k| {
                    column[k] = dense::dot(vectors.col_as_slice(k), image.col_as_slice(k))
                });
            }
            Storage::Sparse(entries) => by_strips(&|parts, out| {
                for &(i, j, value) in entries.iter().filter(|entry| entry.0 >= entry.1) {
                    parts.add_outer(out, i, j, if i == j { value } else { value * 2.0 });
                }
            }),
            Storage::LowRank { factor, weights } => {
                let image = product(dense::adjoint(&factor.to_mat::<c64>()), vectors, par);
                let form = |k: usize| {
                    image.col_as_slice(k).iter().zip(weights).map(|(v, w)| w * v.modulus2()).sum()
                };
                (0..count).for_each(|k| column[k] = form(k));
            }
        }
        if is_cancelled(matrix, vectors, column, par) {
            column.fill(0.0);
        }
    });
    columns
        .iter()
        .enumerate()
        .for_each(|(i, (_, column))| out.col_as_slice_mut(i).copy_from_slice(column));
    Ok(out)
}

/// `out += diag(a·bᵀ)`.
fn add_diagonal(out: &mut [f64], a: &Mat<f64>, b: &Mat<f64>) {
    for j in 0..a.ncols() {
        let products = a.col_as_slice(j).iter().zip(b.col_as_slice(j));
        out.iter_mut().zip(products).for_each(|(sum, (a, b))| *sum += a * b);
    }
}

/// The forms of the real or the imaginary parts of dense Hermitian matrices, for each strip of vectors.
fn triangles(strips: &[Parts], data: &[&Matrix], imaginary: bool, job: Job<'_>) -> Vec<Mat<f64>> {
    let Some(size) = data.first().map(|matrix| matrix.rows()) else { return Vec::new() };
    let width = size.div_ceil(SHARES.min(size.div_ceil(32))).next_multiple_of(TILE.1);
    let count: usize = strips.iter().map(|parts| parts.re.nrows()).sum();
    let work = count * size * size * data.len() / (2 * SHARES);
    let share = |at: usize, par| {
        let columns = at * width..size.min((at + 1) * width);
        share_of(strips, (data, imaginary), columns, job.with_par(par))
    };
    let add = |total: &mut Vec<Mat<f64>>, own: Vec<Mat<f64>>| {
        total.iter_mut().zip(&own).for_each(|(total, own)| dense::add_scaled(total, 1.0, own));
    };
    parallel::sum(size.div_ceil(width), job.par, work, share, add).unwrap_or_default()
}

/// What these columns of the triangles add to them.
fn share_of(
    strips: &[Parts],
    (data, imaginary): (&[&Matrix], bool),
    columns: Range<usize>,
    job: Job<'_>,
) -> Vec<Mat<f64>> {
    let mut sums = Vec::from_iter(strips.iter().map(|own| Mat::zeros(own.re.nrows(), data.len())));
    let (size, depth) = (data[0].rows(), TILE.0 * TILE.1);
    let mut outer = Mat::zeros(sums.first().map_or(0, Mat::nrows), depth);
    let mut entries = Mat::zeros(depth, data.len());
    for left in columns.step_by(TILE.1).take_while(|_| !job.is_stopped()) {
        for top in (left..size).step_by(TILE.0) {
            let runs =
                (left..size.min(left + TILE.1)).map(|j| (top.max(j)..size.min(top + TILE.0), j));
            let places =
                Vec::from_iter(runs.clone().flat_map(|(rows, j)| rows.map(move |i| (i, j))));
            for (at, matrix) in data.iter().enumerate() {
                let mut rest = entries.col_as_slice_mut(at);
                for (rows, j) in runs.clone() {
                    let own;
                    (own, rest) = rest.split_at_mut(rows.len());
                    let column = matrix.lower_column(j, imaginary).unwrap_or_default();
                    own.copy_from_slice(&column[rows.start - j..rows.end - j]);
                }
            }
            for (parts, sum) in strips.iter().zip(&mut sums) {
                vectorised(
                    #[inline(always)]
                    || {
                        for (at, &place) in places.iter().enumerate() {
                            parts.set_outer(outer.col_as_slice_mut(at), place, imaginary);
                        }
                    },
                );
                let outer = outer.submatrix(0, 0, sum.nrows(), places.len());
                let entries = entries.subrows(0, places.len());
                dense::multiply(sum.as_mut(), Accum::Add, outer, entries, 1.0, job.par);
            }
        }
    }
    sums
}

/// Whether the forms are nothing but rounding, as for a lossless system. Left in, the noise would be
/// scaled up and taken for data.
fn is_cancelled(matrix: &Matrix, vectors: &Mat<c64>, forms: &[f64], par: Par) -> bool {
    let Some(k) = (0..forms.len()).max_by(|&a, &b| forms[a].abs().total_cmp(&forms[b].abs()))
    else {
        return false;
    };
    let (w, size) = (vectors.col_as_slice(k), matrix.rows());
    // The diagonal and the last column give a cheap first look, which nearly always settles it.
    let term = |i: usize, j: usize| (matrix.get(i, j) * w[i] * w[j]).modulus();
    let glance: f64 = match matrix.storage() {
        Storage::Sparse(entries) => {
            entries.iter().map(|&(i, j, v)| (v * w[i] * w[j]).modulus()).sum()
        }
        _ => (0..size).map(|i| term(i, i) + term(i, size - 1)).sum(),
    };
    if forms[k] == 0.0 || (glance > 0.0 && forms[k].abs() > 1e-6 * glance) {
        return false;
    }
    let products = absolute_forms(matrix, vectors.as_ref(), par);
    forms.iter().zip(products).all(|(form, products)| form.abs() <= CANCELLED * products)
}

/// `|w|ᵀ·|matrix|·|w|` for each column w: the size against which a form's rounding is judged.
fn absolute_forms(matrix: &Matrix, vectors: MatRef<'_, c64>, par: Par) -> Vec<f64> {
    let sizes = dense::moduli(vectors);
    let image = product(&dense::moduli(matrix.to_mat::<c64>().as_ref()), &sizes, par);
    (0..sizes.ncols()).map(|k| dense::dot(sizes.col_as_slice(k), image.col_as_slice(k))).collect()
}
