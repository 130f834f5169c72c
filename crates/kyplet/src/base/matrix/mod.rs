//! The matrices that users hand in and get back: dense, sparse or low-rank; real or complex.

mod arithmetic;
mod checks;
mod packed;
mod parts;

pub(crate) use arithmetic::WideFactor;
pub(crate) use checks::check_finite;

use crate::{Error, Result};
use checks::{check_shape, not_finite};
use faer::c64;
use packed::Packed;
use std::sync::Arc;

/// A matrix of finite numbers. Cloning one shares its storage.
///
/// Complex data whose imaginary parts are all zero counts as real.
#[derive(Clone, Debug)]
pub struct Matrix {
    rows: usize,
    cols: usize,
    storage: Arc<Storage>,
    is_real: bool,
    /// Whether it is known to be real, dense and exactly symmetric, so that half of it need not be read.
    pub(crate) is_mirrored: bool,
}

#[derive(Debug)]
pub(crate) enum Storage {
    /// Column-major parts.
    Dense { re: Vec<f64>, im: Option<Vec<f64>> },
    /// The lower triangle of a real symmetric matrix.
    Packed(Packed),
    /// Nonzeros `(row, column, value)`, sorted by column and then row, each place once.
    Sparse(Vec<(usize, usize, c64)>),
    /// `factor·diag(weights)·factorᴴ`.
    LowRank { factor: Matrix, weights: Vec<f64> },
}

impl Matrix {
    fn new(rows: usize, cols: usize, storage: Storage) -> Self {
        let is_real = match &storage {
            Storage::Dense { im, .. } => im.is_none(),
            Storage::Packed(_) => true,
            Storage::Sparse(entries) => entries.iter().all(|entry| entry.2.im == 0.0),
            Storage::LowRank { factor, .. } => factor.is_real(),
        };
        let is_mirrored = matches!(storage, Storage::Packed(_));
        Self { rows, cols, storage: Arc::new(storage), is_real, is_mirrored }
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
        let (mut re, mut im) = (Vec::with_capacity(rows * cols), None);
        for j in 0..cols {
            for i in 0..rows {
                let value: c64 = entry(i, j).into();
                if value.im != 0.0 {
                    im.get_or_insert_with(|| vec![0.0; rows * cols])[re.len()] = value.im;
                }
                re.push(value.re);
            }
        }
        Self::from_column_major(rows, cols, re, im)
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
        if !list.is_sorted_by(|a, b| (a.1, a.0) < (b.1, b.0)) {
            list.sort_by_key(|&(i, j, _)| (j, i));
            list.dedup_by(|later, kept| {
                let repeated = (later.0, later.1) == (kept.0, kept.1);
                if repeated {
                    kept.2 += later.2;
                }
                repeated
            });
        }
        let mut has_zero = false;
        for &(i, j, value) in &list {
            has_zero |= value == c64::ZERO;
            if i >= rows || j >= cols {
                let cause = format!("lies outside the shape {rows}×{cols}; indices count from 0");
                return Err(Error::invalid(format!("entry ({i}, {j})"), cause));
            }
            if !value.is_finite() {
                return Err(not_finite(i, j, value));
            }
        }
        if has_zero {
            list.retain(|entry| entry.2 != c64::ZERO);
        }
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
        self.is_real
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
            Storage::Packed(packed) => packed.column(i.min(j))[i.abs_diff(j)].into(),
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
            Storage::Packed(packed) => packed.values().iter().all(|&value| value == 0.0),
            Storage::Sparse(entries) => entries.is_empty(),
            Storage::LowRank { weights, .. } => weights.iter().all(|&weight| weight == 0.0),
        }
    }

    /// How many numbers a product with the matrix meets.
    pub(crate) fn stored(&self) -> usize {
        match self.storage() {
            Storage::Dense { re, .. } => re.len(),
            Storage::Packed(_) => self.rows * self.cols,
            Storage::Sparse(entries) => entries.len(),
            Storage::LowRank { factor, .. } => factor.rows * factor.cols,
        }
    }

    /// How many entries may be nonzero.
    pub(crate) fn count_nonzeros(&self) -> usize {
        match self.storage() {
            Storage::Dense { re, im: None } => re.iter().filter(|&&value| value != 0.0).count(),
            Storage::Packed(packed) => packed.count_nonzeros(),
            Storage::Sparse(entries) => entries.len(),
            _ => self.rows * self.cols,
        }
    }
}
