//! Column-major storage on which a few adjacent rows or columns are mixed in place.
//!
//! These two loops hold nearly all the scalar work of the QR algorithm. Plain slices let the
//! compiler vectorise them without `unsafe`.

use crate::Scalar;
use faer::traits::pulp::Arch;
use faer::{MatMut, MatRef};
use std::ops::{Index, IndexMut, Range};

/// Columns lie an odd multiple of this many entries apart, so that a row spreads over all the sets
/// of the cache.
const STRIDE_UNIT: usize = 8;

/// Runs `work` compiled for the vector instructions of this processor. That reaches only code that
/// is inlined into it, hence the `inline(always)` on the kernels.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    Arch::new().dispatch(work)
}

pub struct Tile<T> {
    data: Vec<T>,
    rows: usize,
    columns: usize,
    stride: usize,
}

impl<T: Scalar> Tile<T> {
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> T) -> Self {
        let stride = (rows.div_ceil(STRIDE_UNIT) | 1) * STRIDE_UNIT;
        let mut data = vec![T::ZERO; stride * columns];
        for (j, column) in data.chunks_exact_mut(stride).enumerate() {
            column[..rows].iter_mut().enumerate().for_each(|(i, value)| *value = entry(i, j));
        }
        Self { data, rows, columns, stride }
    }

    pub fn identity(rows: usize, columns: usize) -> Self {
        let mut tile = Self::from_fn(rows, columns, |_, _| T::ZERO);
        (0..rows.min(columns)).for_each(|i| tile[(i, i)] = T::ONE);
        tile
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn view(&self) -> MatRef<'_, T> {
        let Self { data, rows, columns, stride } = self;
        MatRef::from_column_major_slice(data, *stride, *columns).subrows(0, *rows)
    }

    pub fn view_mut(&mut self) -> MatMut<'_, T> {
        let Self { data, rows, columns, stride } = self;
        MatMut::from_column_major_slice_mut(data, *stride, *columns).subrows_mut(0, *rows)
    }

    pub fn column_mut(&mut self, j: usize) -> &mut [T] {
        &mut self.data[j * self.stride..][..self.rows]
    }

    /// Applies `mix` to rows `k..k + N` of each of `columns`.
    #[inline(always)]
    pub fn mix_rows<const N: usize>(
        &mut self,
        k: usize,
        columns: Range<usize>,
        mix: impl Fn([T; N]) -> [T; N],
    ) {
        let stride = self.stride;
        for column in
            self.data[columns.start * stride..columns.end * stride].chunks_exact_mut(stride)
        {
            let entries = &mut column[k..k + N];
            entries.copy_from_slice(&mix(std::array::from_fn(|i| entries[i])));
        }
    }

    /// Applies `mix` to columns `k..k + N` of each of `rows`.
    #[inline(always)]
    pub fn mix_columns<const N: usize>(
        &mut self,
        k: usize,
        rows: Range<usize>,
        mix: impl Fn([T; N]) -> [T; N],
    ) {
        let (count, stride) = (rows.len(), self.stride);
        let mut rest = &mut self.data[k * stride..];
        let mut columns: [&mut [T]; N] = std::array::from_fn(|_| Default::default());
        for j in 0..N {
            let (column, after) = rest.split_at_mut(stride);
            (columns[j], rest) = (&mut column[rows.start..][..count], after);
        }
        for i in 0..count {
            let mixed = mix(std::array::from_fn(|j| columns[j][i]));
            for j in 0..N {
                columns[j][i] = mixed[j];
            }
        }
    }
}

impl<T> Index<(usize, usize)> for Tile<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, (i, j): (usize, usize)) -> &T {
        &self.data[i + j * self.stride]
    }
}

impl<T> IndexMut<(usize, usize)> for Tile<T> {
    #[inline(always)]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut T {
        &mut self.data[i + j * self.stride]
    }
}
