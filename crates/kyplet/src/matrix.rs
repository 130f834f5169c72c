//! The matrices that users hand in and get back: dense, sparse or low-rank; real or complex.

use crate::{Error, Result};
use faer::{Mat, MatRef, Par, c64};
use kyplet_linalg::{Scalar, dense};
use std::sync::Arc;

/// The largest number of rows or columns.
const MAX_DIMENSION: usize = 10_000_000;

/// Asymmetry up to this fraction of the largest entry is rounding in the user's own products, and
/// is ignored. More is a mistake.
const HERMITIAN_TOLERANCE: f64 = 1e-10;

/// A matrix of finite numbers. Cloning one shares its storage.
///
/// Complex data whose imaginary parts are all zero counts as real.
#[derive(Clone, Debug)]
pub struct Matrix {
    rows: usize,
    cols: usize,
    storage: Arc<Storage>,
}

#[derive(Debug)]
pub(crate) enum Storage {
    /// Column-major parts.
    Dense { re: Vec<f64>, im: Option<Vec<f64>> },
    /// Nonzeros `(row, column, value)`, sorted by column and then row, each place once.
    Sparse(Vec<(usize, usize, c64)>),
    /// `factor·diag(weights)·factorᴴ`.
    LowRank { factor: Matrix, weights: Vec<f64> },
}

impl Matrix {
    fn new(rows: usize, cols: usize, storage: Storage) -> Self {
        Self { rows, cols, storage: Arc::new(storage) }
    }

    /// A matrix of zeros, which takes no memory.
    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self::new(rows, cols, Storage::Sparse(Vec::new()))
    }

    /// The identity matrix.
    pub fn identity(size: usize) -> Self {
        Self::new(size, size, Storage::Sparse((0..size).map(|i| (i, i, c64::ONE)).collect()))
    }

    /// A real matrix from its rows.
    pub fn from_rows<R: AsRef<[f64]>>(rows: &[R]) -> Result<Self> {
        let cols = rows.first().map_or(0, |row| row.as_ref().len());
        if let Some(i) = rows.iter().position(|row| row.as_ref().len() != cols) {
            let found = rows[i].as_ref().len();
            let cause = format!("has {found} entries, but row 0 has {cols}");
            return Err(Error::invalid(format!("row {i}"), cause));
        }
        Self::from_fn(rows.len(), cols, |i, j| rows[i].as_ref()[j])
    }

    /// A dense matrix whose entry (i, j) is `entry(i, j)`, an `f64` or a [`c64`].
    pub fn from_fn<T: Into<c64>>(
        rows: usize,
        cols: usize,
        mut entry: impl FnMut(usize, usize) -> T,
    ) -> Result<Self> {
        check_shape(rows, cols)?;
        let places = (0..cols).flat_map(|j| (0..rows).map(move |i| (i, j)));
        let (re, im) = places.map(|(i, j)| entry(i, j).into()).map(|v: c64| (v.re, v.im)).unzip();
        Self::from_column_major(rows, cols, re, Some(im))
    }

    /// A dense matrix that takes over column-major real and imaginary parts without copying them.
    pub fn from_column_major(
        rows: usize,
        cols: usize,
        re: Vec<f64>,
        im: Option<Vec<f64>>,
    ) -> Result<Self> {
        check_shape(rows, cols)?;
        for part in [Some(&re), im.as_ref()].into_iter().flatten() {
            if Some(part.len()) != rows.checked_mul(cols) {
                let cause = format!("{} values do not fill {rows}×{cols}", part.len());
                return Err(Error::invalid("shape", cause));
            }
            // A branch-free pass first: large problems hold gigabytes of these.
            if !part.iter().fold(true, |finite, value| finite & value.is_finite()) {
                let at = part.iter().take_while(|value| value.is_finite()).count();
                return Err(not_finite(at % rows, at / rows, part[at].into()));
            }
        }
        let im = im.filter(|im| im.iter().any(|&value| value != 0.0));
        Ok(Self::new(rows, cols, Storage::Dense { re, im }))
    }

    /// A sparse matrix from `(row, column, value)`, counted from 0. Repeated places add up.
    pub fn sparse<T: Into<c64>>(
        rows: usize,
        cols: usize,
        entries: impl IntoIterator<Item = (usize, usize, T)>,
    ) -> Result<Self> {
        check_shape(rows, cols)?;
        let mut list: Vec<(usize, usize, c64)> =
            entries.into_iter().map(|(i, j, value)| (i, j, value.into())).collect();
        list.sort_by_key(|&(i, j, _)| (j, i));
        list.dedup_by(|later, kept| {
            let repeated = (later.0, later.1) == (kept.0, kept.1);
            if repeated {
                kept.2 += later.2;
            }
            repeated
        });
        for &(i, j, value) in &list {
            if i >= rows || j >= cols {
                let cause = format!("lies outside the shape {rows}×{cols}; indices count from 0");
                return Err(Error::invalid(format!("entry ({i}, {j})"), cause));
            }
            if !value.is_finite() {
                return Err(not_finite(i, j, value));
            }
        }
        list.retain(|entry| entry.2 != c64::ZERO);
        Ok(Self::new(rows, cols, Storage::Sparse(list)))
    }

    /// The Hermitian matrix `factor·diag(weights)·factorᴴ`, kept in that form.
    pub fn low_rank(factor: Matrix, weights: Vec<f64>) -> Result<Self> {
        if weights.len() != factor.cols {
            let (given, cols) = (weights.len(), factor.cols);
            let cause = format!("{given} are given, but the factor has {cols} columns");
            return Err(Error::invalid("weights", cause));
        }
        check_finite("weights", &weights)?;
        Ok(Self::new(factor.rows, factor.rows, Storage::LowRank { factor, weights }))
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// Whether every entry is real.
    pub fn is_real(&self) -> bool {
        match self.storage() {
            Storage::Dense { im, .. } => im.is_none(),
            Storage::Sparse(entries) => entries.iter().all(|entry| entry.2.im == 0.0),
            Storage::LowRank { factor, .. } => factor.is_real(),
        }
    }

    /// Entry (i, j), counted from 0.
    ///
    /// # Panics
    /// If the place lies outside the matrix.
    pub fn get(&self, i: usize, j: usize) -> c64 {
        assert!(i < self.rows && j < self.cols, "entry ({i}, {j}) lies outside the matrix");
        match self.storage() {
            Storage::Dense { re, im } => {
                let at = i + j * self.rows;
                c64::new(re[at], im.as_ref().map_or(0.0, |im| im[at]))
            }
            Storage::Sparse(entries) => entries
                .binary_search_by_key(&(j, i), |&(i, j, _)| (j, i))
                .map_or(c64::ZERO, |at| entries[at].2),
            Storage::LowRank { factor, weights } => (0..weights.len())
                .map(|k| factor.get(i, k) * factor.get(j, k).conj() * weights[k])
                .sum(),
        }
    }

    pub(crate) fn storage(&self) -> &Storage {
        &self.storage
    }

    /// Whether the matrix is stored as all zeros.
    pub(crate) fn is_zero(&self) -> bool {
        match self.storage() {
            Storage::Dense { re, im } => im.is_none() && re.iter().all(|&value| value == 0.0),
            Storage::Sparse(entries) => entries.is_empty(),
            Storage::LowRank { weights, .. } => weights.iter().all(|&weight| weight == 0.0),
        }
    }

    /// How many numbers are stored.
    pub(crate) fn stored(&self) -> usize {
        match self.storage() {
            Storage::Dense { re, .. } => re.len(),
            Storage::Sparse(entries) => entries.len(),
            Storage::LowRank { factor, .. } => factor.rows * factor.cols,
        }
    }

    /// How many entries may be nonzero.
    pub(crate) fn count_nonzeros(&self) -> usize {
        match self.storage() {
            Storage::Dense { re, im: None } => re.iter().filter(|&&value| value != 0.0).count(),
            Storage::Sparse(entries) => entries.len(),
            _ => self.rows * self.cols,
        }
    }

    /// The Frobenius norm.
    pub(crate) fn norm(&self) -> f64 {
        match self.storage() {
            Storage::Dense { re, im: None } => dense::column(re).norm_l2(),
            _ => self.to_mat::<c64>().norm_l2(),
        }
    }

    pub(crate) fn from_mat<T: Scalar>(a: MatRef<'_, T>) -> Result<Self> {
        Self::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)].to_c64())
    }

    /// A dense copy; a real `T` keeps the real part.
    pub(crate) fn to_mat<T: Scalar>(&self) -> Mat<T> {
        let mut out = Mat::zeros(self.rows, self.cols);
        self.add_to(&mut out, 1.0);
        out
    }

    /// `out += weight·self`.
    pub(crate) fn add_to<T: Scalar>(&self, out: &mut Mat<T>, weight: f64) {
        match self.storage() {
            Storage::Dense { re, im } => {
                for (part, unit) in [(Some(re), c64::ONE), (im.as_ref(), c64::I)] {
                    let (Some(part), unit) = (part, T::from_c64(unit * weight)) else { continue };
                    for (j, column) in part.chunks_exact(self.rows.max(1)).enumerate() {
                        let sums = out.col_as_slice_mut(j).iter_mut();
                        sums.zip(column).for_each(|(sum, &value)| *sum += unit.times(value));
                    }
                }
            }
            Storage::Sparse(entries) => {
                entries.iter().for_each(|&(i, j, v)| out[(i, j)] += T::from_c64(v * weight));
            }
            Storage::LowRank { factor, weights } => {
                let u = factor.to_mat::<c64>();
                let scaled = Mat::from_fn(u.nrows(), u.ncols(), |i, k| u[(i, k)] * weights[k]);
                let full = dense::product(&scaled, dense::adjoint(&u), Par::Seq);
                dense::add_scaled(out, weight, &dense::convert(full.as_ref()));
            }
        }
    }

    /// `self·right`.
    pub(crate) fn times(&self, right: &Mat<c64>, par: Par) -> Mat<c64> {
        match self.storage() {
            Storage::Dense { re, im: None } => dense::mixed_product(
                MatRef::from_column_major_slice(re, self.rows, self.cols),
                right.as_ref(),
                par,
            ),
            Storage::Dense { .. } => dense::product(&self.to_mat(), right, par),
            Storage::Sparse(entries) => {
                let mut out = Mat::zeros(self.rows, right.ncols());
                for k in 0..right.ncols() {
                    entries.iter().for_each(|&(i, j, value)| out[(i, k)] += value * right[(j, k)]);
                }
                out
            }
            Storage::LowRank { factor, weights } => {
                let inner = dense::product(dense::adjoint(&factor.to_mat()), right, par);
                factor.times(&dense::rescaled(inner.as_ref(), |k| weights[k], |_| 1.0), par)
            }
        }
    }

    /// The nonzeros, by column and then row.
    pub(crate) fn nonzeros(&self) -> Vec<(usize, usize, c64)> {
        if let Storage::Sparse(entries) = self.storage() {
            return entries.clone();
        }
        let full = self.to_mat::<c64>();
        let places = (0..self.cols).flat_map(|j| (0..self.rows).map(move |i| (i, j)));
        places.map(|(i, j)| (i, j, full[(i, j)])).filter(|entry| entry.2 != c64::ZERO).collect()
    }

    /// Fails unless the shape is `rows`×`cols`, which `reason` explains.
    pub(crate) fn expect_shape(
        &self,
        place: &str,
        (rows, cols): (usize, usize),
        reason: &str,
    ) -> Result<()> {
        if (self.rows, self.cols) == (rows, cols) {
            return Ok(());
        }
        let found = format!("{}×{}", self.rows, self.cols);
        Err(Error::invalid(place, format!("is {found}, but must be {rows}×{cols} {reason}")))
    }

    /// Fails unless the matrix, already known to be square, is Hermitian to rounding.
    pub(crate) fn expect_hermitian(&self, place: &str) -> Result<()> {
        let asymmetry = |i: usize, j: usize| (self.get(i, j) - self.get(j, i).conj()).l1_norm();
        let (mut worst, mut size) = ((0.0, 0, 0), 0.0_f64);
        let mut visit = |i: usize, j: usize, gap: f64, entry: f64| {
            size = if entry > size { entry } else { size };
            if gap > worst.0 {
                worst = (gap, i, j);
            }
        };
        match self.storage() {
            Storage::Dense { re, im: None } => dense::for_lower(self.rows, |i, j| {
                let (below, above) = (re[i + j * self.rows], re[j + i * self.rows]);
                visit(i, j, (below - above).abs(), below.abs());
            }),
            Storage::Dense { .. } => dense::for_lower(self.rows, |i, j| {
                visit(i, j, asymmetry(i, j), self.get(i, j).l1_norm());
            }),
            Storage::Sparse(entries) => {
                entries.iter().for_each(|&(i, j, v)| visit(i, j, asymmetry(i, j), v.l1_norm()));
            }
            Storage::LowRank { .. } => {}
        }
        let (gap, i, j) = worst;
        if gap <= HERMITIAN_TOLERANCE * size {
            return Ok(());
        }
        let (one, other) = (show(self.get(i, j)), show(self.get(j, i)));
        let cause = if i == j {
            format!("is not Hermitian: diagonal entry ({i}, {i}) is {one}; it must be real")
        } else {
            format!(
                "is not Hermitian: entry ({i}, {j}) is {one} but entry ({j}, {i}) is {other}; \
                 give both triangles, or use (M + Mᴴ)/2"
            )
        };
        Err(Error::invalid(place, cause))
    }
}

fn show(value: c64) -> String {
    if value.im == 0.0 { format!("{:?}", value.re) } else { format!("{value}") }
}

fn not_finite(i: usize, j: usize, value: c64) -> Error {
    let cause = format!("is {}, but must be finite", show(value));
    Error::invalid(format!("entry ({i}, {j})"), cause)
}

fn check_shape(rows: usize, cols: usize) -> Result<()> {
    if rows.max(cols) <= MAX_DIMENSION {
        return Ok(());
    }
    let cause = format!("{rows}×{cols} exceeds the limit of {MAX_DIMENSION} rows or columns");
    Err(Error::invalid("shape", cause))
}

/// Fails on the first entry of the vector `name` that is NaN or infinite.
pub(crate) fn check_finite(name: &str, values: &[f64]) -> Result<()> {
    values.iter().position(|value| !value.is_finite()).map_or(Ok(()), |i| {
        Err(Error::invalid(format!("{name}[{i}]"), format!("is {}, but must be finite", values[i])))
    })
}
