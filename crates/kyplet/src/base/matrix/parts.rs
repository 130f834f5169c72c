//! Parts of a matrix, read in whichever form it is stored.

use super::{Matrix, Storage};
use faer::c64;
use std::borrow::Cow;

impl Matrix {
    /// The nonzeros, by column and then row.
    #[inline]
    pub(crate) fn entries(&self) -> Cow<'_, [(usize, usize, c64)]> {
        match self.storage() {
            Storage::Sparse(entries) => entries.into(),
            _ => self.gathered().into(),
        }
    }

    fn gathered(&self) -> Vec<(usize, usize, c64)> {
        let places = || (0..self.cols).flat_map(|j| (0..self.rows).map(move |i| (i, j)));
        let mut all = Vec::new();
        let mut keep = |i: usize, j: usize, value: c64| {
            all.extend((value != c64::ZERO).then_some((i, j, value)))
        };
        match self.storage() {
            Storage::Dense { re, im: None } => {
                places().zip(re).for_each(|((i, j), &value)| keep(i, j, value.into()))
            }
            Storage::Packed(packed) => {
                let columns = Vec::from_iter((0..self.cols).map(|j| packed.column(j)));
                for (j, column) in columns.iter().enumerate() {
                    (0..j).for_each(|i| keep(i, j, columns[i][j - i].into()));
                    (j..).zip(*column).for_each(|(i, &value)| keep(i, j, value.into()));
                }
            }
            Storage::LowRank { .. } => {
                let full = self.to_mat::<c64>();
                places().for_each(|(i, j)| keep(i, j, full[(i, j)]));
            }
            _ => places().for_each(|(i, j)| keep(i, j, self.get(i, j))),
        }
        all
    }

    /// A copy of those.
    pub(crate) fn nonzeros(&self) -> Vec<(usize, usize, c64)> {
        self.entries().into_owned()
    }

    pub(crate) fn real_column(&self, j: usize) -> Vec<f64> {
        let Storage::Sparse(entries) = self.storage() else {
            return (0..self.rows).map(|i| self.get(i, j).re).collect();
        };
        let (mut column, first) = (vec![0.0; self.rows], entries.partition_point(|own| own.1 < j));
        entries[first..]
            .iter()
            .take_while(|own| own.1 == j)
            .for_each(|own| column[own.0] = own.2.re);
        column
    }

    /// Column `j` of a square dense matrix from the diagonal down: the real or the imaginary parts.
    /// `None` if they are not stored so.
    pub(crate) fn lower_column(&self, j: usize, imaginary: bool) -> Option<&[f64]> {
        let part = match self.storage() {
            Storage::Dense { im, .. } if imaginary => im.as_ref()?,
            Storage::Dense { re, .. } => re,
            Storage::Packed(packed) if !imaginary => return Some(packed.column(j)),
            _ => return None,
        };
        Some(&part[j * self.rows..][j..self.rows])
    }

    /// The real parts of all those columns, one after another.
    pub(crate) fn lower_triangle(&self) -> Option<Cow<'_, [f64]>> {
        if let Storage::Packed(packed) = self.storage() {
            return Some(packed.values().into());
        }
        let columns = (0..self.cols).map(|j| self.lower_column(j, false));
        Some(columns.collect::<Option<Vec<_>>>()?.concat().into())
    }

    /// The nonzeros of a Hermitian matrix's diagonal, with their places.
    pub(crate) fn diagonal(&self) -> Vec<(usize, f64)> {
        let is_nonzero = |own: &(usize, f64)| own.1 != 0.0;
        match self.storage() {
            Storage::Sparse(entries) => entries
                .iter()
                .filter(|own| own.0 == own.1)
                .map(|own| (own.0, own.2.re))
                .filter(is_nonzero)
                .collect(),
            _ => (0..self.rows).map(|j| (j, self.get(j, j).re)).filter(is_nonzero).collect(),
        }
    }

    /// Whether any entry of the first `order` rows and columns is not zero.
    pub(crate) fn any_within(&self, order: usize) -> bool {
        match self.storage() {
            Storage::Dense { re, im: None } => {
                (0..order).any(|j| re[j * self.rows..][..order].iter().any(|&own| own != 0.0))
            }
            _ => self.entries().iter().any(|own| own.0.max(own.1) < order),
        }
    }

    /// Whether a Hermitian matrix has nothing off its diagonal.
    pub(crate) fn is_diagonal(&self) -> bool {
        match self.storage() {
            Storage::Sparse(entries) => entries.iter().all(|own| own.0 == own.1),
            _ => (0..self.cols).all(|j| (j + 1..self.rows).all(|i| self.get(i, j) == c64::ZERO)),
        }
    }
}
