//! Column-major storage on which a few adjacent rows or columns are mixed in place.
//!
//! These loops hold nearly all the scalar work of the QR algorithm. Plain slices let the
//! compiler vectorise them without `unsafe`.

use crate::dense::{accumulate, column_of};
use crate::{Scalar, parallel, vectorised};
use faer::{MatMut, MatRef, Par};
use std::ops::{Index, IndexMut, Range};

/// Columns lie an odd multiple of this many entries apart, so that a row spreads over all the sets
/// of the cache.
const STRIDE_UNIT: usize = 8;

/// The fewest rows of a matrix-vector product that are worth a thread.
const MIN_SHARE: usize = 200;

/// Vector loads are slower when they straddle cache lines of this many bytes.
const CACHE_LINE: usize = 64;

pub struct Tile<T> {
    data: Vec<T>,
    /// Where in `data` the first column starts.
    origin: usize,
    rows: usize,
    columns: usize,
    stride: usize,
}

impl<T: Scalar> Tile<T> {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self::allocate(rows, columns, |length| vec![T::ZERO; length])
    }

    fn allocate(rows: usize, columns: usize, storage: impl FnOnce(usize) -> Vec<T>) -> Self {
        let stride = (rows.div_ceil(STRIDE_UNIT) | 1) * STRIDE_UNIT;
        let data = storage(stride * columns + CACHE_LINE / size_of::<T>());
        let origin = data.as_ptr().addr().wrapping_neg() % CACHE_LINE / size_of::<T>();
        Self { data, origin, rows, columns, stride }
    }

    /// A copy of a block of a column-major matrix.
    pub fn copy_of(a: MatRef<'_, T>) -> Self {
        let mut tile = Self::allocate(a.nrows(), a.ncols(), Vec::with_capacity);
        tile.data.resize(tile.origin, T::ZERO);
        for j in 0..a.ncols() {
            tile.data.extend_from_slice(column_of(a, j));
            tile.data.resize(tile.span(0..j + 1).end, T::ZERO);
        }
        tile
    }

    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> T) -> Self {
        let mut tile = Self::zeros(rows, columns);
        for j in 0..columns {
            tile.column_mut(j).iter_mut().enumerate().for_each(|(i, value)| *value = entry(i, j));
        }
        tile
    }

    pub fn identity(rows: usize, columns: usize) -> Self {
        let mut tile = Self::zeros(rows, columns);
        (0..rows.min(columns)).for_each(|i| tile[(i, i)] = T::ONE);
        tile
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    #[inline(always)]
    fn span(&self, columns: Range<usize>) -> Range<usize> {
        self.origin + columns.start * self.stride..self.origin + columns.end * self.stride
    }

    pub fn view(&self) -> MatRef<'_, T> {
        let data = &self.data[self.span(0..self.columns)];
        MatRef::from_column_major_slice(data, self.stride, self.columns).subrows(0, self.rows)
    }

    pub fn view_mut(&mut self) -> MatMut<'_, T> {
        let span = self.span(0..self.columns);
        MatMut::from_column_major_slice_mut(&mut self.data[span], self.stride, self.columns)
            .subrows_mut(0, self.rows)
    }

    pub fn column_mut(&mut self, j: usize) -> &mut [T] {
        &mut self.data[self.origin + j * self.stride..][..self.rows]
    }

    /// Adds to `y` the product of `x` with the block of matching shape at `(top, left)`.
    pub fn add_product(&self, (top, left): (usize, usize), x: &[T], y: &mut [T], par: Par) {
        let height = y.len().div_ceil(par.degree()).next_multiple_of(STRIDE_UNIT).max(MIN_SHARE);
        if y.len() <= height {
            return self.add_rows((top, left), x, y);
        }
        let mut shares = Vec::from_iter((top..).step_by(height).zip(y.chunks_mut(height)));
        let work = |_: &_| height * x.len();
        parallel::each(&mut shares, par, work, |(top, y), _| self.add_rows((*top, left), x, y));
    }

    /// Unlike faer's, this kernel passes over `y` only once for several columns.
    fn add_rows(&self, (top, left): (usize, usize), x: &[T], y: &mut [T]) {
        const FUSED: usize = 6;
        let count = y.len();
        let column = |j: usize| &self.data[self.origin + (left + j) * self.stride + top..][..count];
        let (groups, rest) = x.as_chunks::<FUSED>();
        vectorised(
            #[inline(always)]
            || {
                for (group, &weights) in groups.iter().enumerate() {
                    accumulate(y, std::array::from_fn(|j| column(FUSED * group + j)), weights);
                }
                for (j, &weight) in rest.iter().enumerate() {
                    accumulate(y, [column(FUSED * groups.len() + j)], [weight]);
                }
            },
        );
    }

    /// Applies `mix` to rows `k..k + N` of each of `columns`.
    #[inline(always)]
    pub fn mix_rows<const N: usize>(
        &mut self,
        k: usize,
        columns: Range<usize>,
        mix: impl Fn([T; N]) -> [T; N],
    ) {
        let span = self.span(columns);
        for column in self.data[span].chunks_exact_mut(self.stride) {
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
        let mut rest = &mut self.data[self.origin + k * stride..];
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

/// `to = from`, by whole columns where it can, which is faster than faer's entrywise copy.
pub fn copy<T: Scalar>(mut to: MatMut<'_, T>, from: MatRef<'_, T>) {
    match (to.as_mut().try_as_col_major_mut(), from.try_as_col_major()) {
        (Some(to), Some(from)) => {
            for (to, from) in to.col_iter_mut().zip(from.col_iter()) {
                to.as_slice_mut().copy_from_slice(from.as_slice());
            }
        }
        _ => to.copy_from(from),
    }
}

impl<T> Index<(usize, usize)> for Tile<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, (i, j): (usize, usize)) -> &T {
        &self.data[self.origin + i + j * self.stride]
    }
}

impl<T> IndexMut<(usize, usize)> for Tile<T> {
    #[inline(always)]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut T {
        &mut self.data[self.origin + i + j * self.stride]
    }
}
