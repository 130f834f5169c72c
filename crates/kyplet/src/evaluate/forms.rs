//! The quadratic forms `w_kᴴ·M_i·w_k` of many matrices at many vectors.
//!
//! Many dense matrices are sampled together as [`Triangles`], at a quarter of the cost of forming each
//! `M_i·W`. Sparse and low-rank ones cost in proportion to their data.

use crate::base::job::{Job, Step};
use crate::base::matrix::Storage;
use crate::{Affine, Matrix};
use faer::{Mat, MatRef, Par, c64};
use kyplet_linalg::dense::{self, Triangles, product};
use kyplet_linalg::{Scalar, parallel};

/// From this many dense matrices, forming the outer products repays itself.
const MANY: usize = 6;

/// Other matrices meet so many vectors at a time, which then stay in cache.
const VECTORS: usize = 96;

/// Forms that all fall below this fraction of `|w|ᵀ|M||w|` are rounding: the function is zero.
const CANCELLED: f64 = 2e-14;

/// Up to [`VECTORS`] vectors as rows, in parts.
struct Parts {
    re: Mat<f64>,
    im: Mat<f64>,
}

impl Parts {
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
    let mut out = Mat::zeros(count, matrices.len());
    let dense_ones = |imaginary: bool| {
        let has_part = |&i: &usize| matrices[i].lower_column(0, imaginary).is_some();
        Vec::from_iter((0..matrices.len()).filter(has_part))
    };
    let batched = dense_ones(false).len() >= MANY;
    for imaginary in [false, true].into_iter().filter(|_| batched) {
        let own = dense_ones(imaginary);
        let column = &|at: usize, j| matrices[own[at]].lower_column(j, imaginary).unwrap_or(&[]);
        let triangles = Triangles { count: own.len(), imaginary, column };
        let sums = triangles.forms(vectors.as_ref(), par, &|| job.is_stopped());
        for (at, &i) in own.iter().enumerate() {
            dense::axpy(out.col_as_slice_mut(i), 1.0, sums.col_as_slice(at));
        }
    }
    job.proceed()?;

    let is_done = batched && dense_ones(false).len() == matrices.len();
    let strips = if is_done { 0 } else { count.div_ceil(VECTORS) };
    let strips = parallel::each_index(strips, par, size * VECTORS, |at, _| {
        let own = vectors.get(.., at * VECTORS..count.min((at + 1) * VECTORS)).transpose();
        Parts { re: dense::map(own, |v| v.re), im: dense::map(own, |v| v.im) }
    });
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
    let is_lost = |first: usize, count: usize| {
        let products = absolute_forms(matrix, vectors.subcols(first, count), par);
        forms[first..]
            .iter()
            .zip(products)
            .all(|(form, products)| form.abs() <= CANCELLED * products)
    };
    is_lost(k, 1) && is_lost(0, forms.len())
}

/// `|w|ᵀ·|matrix|·|w|` for each column w: the size against which a form's rounding is judged.
fn absolute_forms(matrix: &Matrix, vectors: MatRef<'_, c64>, par: Par) -> Vec<f64> {
    let sizes = dense::moduli(vectors);
    let image = matrix.moduli_times(&sizes, par);
    (0..sizes.ncols()).map(|k| dense::dot(sizes.col_as_slice(k), image.col_as_slice(k))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;
    use kyplet_linalg::Random;

    #[test]
    fn forms_over_several_strips_and_shares_are_those_of_each_matrix() {
        let (size, mut random) = (70, Random::new(1));
        let vectors = random.matrix::<c64>(size, VECTORS + 7);
        let mut hermitian = |k: usize| {
            let mut full = random.matrix::<c64>(size, size);
            dense::hermitian_part(full.as_mut());
            let entry = |i, j| c64::new(full[(i, j)].re, full[(i, j)].im * (k % 2) as f64);
            Matrix::from_fn(size, size, entry).unwrap()
        };
        for count in [2, MANY, 2 * MANY - 1] {
            let f = Affine::new(Matrix::identity(size), (0..count).map(&mut hermitian).collect());
            let found =
                Job::run(&Settings::default(), |job| Ok(quadratic_forms(&f, &vectors, job)?));
            for (matrix, forms) in f.matrices().zip(found.unwrap().col_iter()) {
                let all = dense::congruence(matrix.to_mat().as_ref(), vectors.as_ref(), Par::Seq);
                assert!((0..all.nrows()).all(|k| (all[(k, k)].re - forms[k]).abs() < 1e-10));
            }
            let none = Mat::zeros(size, 0);
            let found = Job::run(&Settings::default(), |job| Ok(quadratic_forms(&f, &none, job)?));
            assert_eq!(found.unwrap().shape(), (0, count + 1));
        }
    }
}
