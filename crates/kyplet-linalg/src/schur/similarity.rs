//! A matrix under unitary similarity transformations, with their product.
//!
//! A window on the diagonal is a smaller instance of the same thing. Putting a window of order w
//! back costs O(w²n), all in matrix products.

use super::tile::{Tile, copy};
use crate::Scalar;
use crate::dense::{adjoint, multiply};
use crate::parallel::{self, split_columns};
use crate::small::{Pair, normalise};
use faer::{Accum, MatMut, MatRef, Par};
use std::ops::Range;

/// Products go in strips of this length, so that their operands stay in cache.
const STRIP: usize = 192;

/// A block in the rows of a window, or in its columns.
enum Strip<'a, T> {
    Right(MatMut<'a, T>),
    Above(MatMut<'a, T>),
}

/// Each step is `t ← qᴴ·t·q`, `z ← z·q`. If `z` has no rows, only eigenvalues are wanted.
pub struct Similarity<T> {
    pub t: Tile<T>,
    pub z: Tile<T>,
}

impl<T: Scalar> Similarity<T> {
    /// A copy of the diagonal block `range` of `t`, not yet transformed.
    pub fn window(t: MatRef<'_, T>, range: &Range<usize>) -> Self {
        let n = range.len();
        Self { t: Tile::copy_of(t.get(range.clone(), range.clone())), z: Tile::identity(n, n) }
    }

    pub fn order(&self) -> usize {
        self.t.rows()
    }

    /// The rows and columns to keep up to date while working on the block `active`.
    pub fn extent(&self, active: &Range<usize>) -> Range<usize> {
        if self.z.rows() == 0 { active.clone() } else { 0..self.order() }
    }

    /// Puts back a window of the block `active` that was taken at `start`.
    pub fn absorb(&mut self, window: &Self, start: usize, active: &Range<usize>, par: Par) {
        let extent = self.extent(active);
        window.spread(self.t.view_mut(), self.z.view_mut(), start, extent, par);
    }

    /// Writes this window into `t` at `start`, and transforms `z` and the rows and columns `extent`
    /// of `t` to match. What lies left of the window or below it is the caller's concern.
    pub fn spread(
        &self,
        mut t: MatMut<'_, T>,
        z: MatMut<'_, T>,
        start: usize,
        extent: Range<usize>,
        par: Par,
    ) {
        let end = start + self.order();
        self.spread_near(t.as_mut(), start, end);
        self.spread_far(t, z, (start, end), extent, par);
    }

    /// The part of [`spread`](Self::spread) in the window's own rows, before column `near`.
    pub fn spread_near(&self, t: MatMut<'_, T>, start: usize, near: usize) {
        let n = self.order();
        let (own, right) = t.get_mut(start..start + n, start..near).split_at_col_mut(n);
        copy(own, self.t.view());
        if right.ncols() > 0 {
            self.carry(&mut Strip::Right(right), Par::Seq);
        }
    }

    /// The rest of [`spread`](Self::spread).
    pub fn spread_far(
        &self,
        t: MatMut<'_, T>,
        z: MatMut<'_, T>,
        (start, near): (usize, usize),
        extent: Range<usize>,
        par: Par,
    ) {
        let (n, own) = (self.order(), start..start + self.order());
        let (upper, lower) = t.split_at_row_mut(start);
        let right = split_columns(lower.get_mut(..n, near..extent.end), STRIP);
        let mut strips = Vec::from_iter(right.into_iter().map(Strip::Right));
        for above in [upper.get_mut(extent.start.., own.clone()), z.get_mut(.., own)] {
            let rows = split_columns(above.transpose_mut(), STRIP).into_iter();
            strips.extend(rows.map(|rows| Strip::Above(rows.transpose_mut())));
        }
        let work = |(Strip::Right(a) | Strip::Above(a)): &Strip<'_, T>| a.nrows() * a.ncols() * n;
        parallel::each(&mut strips, par, work, |strip, par| self.carry(strip, par));
    }

    fn carry(&self, strip: &mut Strip<'_, T>, par: Par) {
        let (Strip::Right(old) | Strip::Above(old)) = &*strip;
        let (q, old) = (self.z.view(), Tile::copy_of(old.as_ref()));
        match strip {
            Strip::Right(a) => {
                multiply(a.as_mut(), Accum::Replace, adjoint(q), old.view(), 1.0, par)
            }
            Strip::Above(a) => multiply(a.as_mut(), Accum::Replace, old.view(), q, 1.0, par),
        }
    }

    /// Transforms by a `q` that acts on the diagonal block `k..k + N`. `left` multiplies a column by
    /// `qᴴ`, and `right` a row by `q`.
    #[inline(always)]
    pub fn transform<const N: usize>(
        &mut self,
        k: usize,
        left: impl Fn([T; N]) -> [T; N],
        right: impl Fn([T; N]) -> [T; N] + Copy,
    ) {
        self.t.mix_rows(k, k..self.order(), left);
        self.t.mix_columns(k, 0..k + N, right);
        self.z.mix_columns(k, 0..self.z.rows(), right);
    }

    /// Makes the 2×2 block at `k` triangular with the diagonal `values`, given an eigenvector for
    /// the first of them.
    #[inline(always)]
    pub fn rotate_to(&mut self, k: usize, mut vector: [T; 2], values: [T; 2]) {
        normalise(&mut vector);
        let [c, s] = vector;
        self.transform(
            k,
            |[x, y]| [c.conjugate() * x + s.conjugate() * y, c * y - s * x],
            |[x, y]| [c * x + s * y, c.conjugate() * y - s.conjugate() * x],
        );
        (self.t[(k, k)], self.t[(k + 1, k + 1)]) = (values[0], values[1]);
        self.t[(k + 1, k)] = T::ZERO;
    }

    /// Makes the 2×2 block at `k` triangular. `T` must be able to hold its eigenvalues.
    pub fn triangularise(&mut self, k: usize, pair: &Pair) {
        self.rotate_to(k, pair.vector.map(T::from_c64), pair.values.map(T::from_c64));
    }

    /// Splits the 2×2 block at `k`, unless it is a conjugate pair in real arithmetic.
    pub fn split_pair(&mut self, k: usize) {
        let pair = Pair::new(self.t.view(), k);
        if !pair.conjugate {
            self.triangularise(k, &pair);
        }
    }

    /// The order of the diagonal block that ends just before `end` and starts at `top` or later.
    pub fn block_before(&self, end: usize, top: usize) -> usize {
        if end >= top + 2 && self.t[(end - 1, end - 2)] != T::ZERO { 2 } else { 1 }
    }
}
