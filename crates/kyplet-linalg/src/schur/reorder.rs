//! Moving chosen eigenvalues to the top of a Schur form, in O(n³) at worst.
//!
//! They rise in batches, one window at a time, so that most of the work is matrix products
//! (Kressner, *Block algorithms for reordering standard and generalized Schur forms*).

use super::Schur;
use super::similarity::Similarity;
use crate::{LinalgError, Scalar, diagonal_blocks};
use faer::Par;
use std::ops::Range;

/// The order of a window: two such matrices about fill the first-level cache.
const WINDOW: usize = 64;
/// A batch of half a window does the most swaps for each product.
const BATCH: usize = WINDOW / 2;

impl<T: Scalar> Schur<T> {
    /// Moves the eigenvalues flagged in `first` to the top left and returns their number. Both
    /// groups keep their order. There is one flag for each row, and a pair moves if either of its
    /// rows is flagged. Blocks with no coupling are exchanged without rounding.
    ///
    /// Fails with [`LinalgError::Singular`] if two blocks are too close to exchange stably. The
    /// decomposition is then still valid, but only partly reordered.
    pub fn reorder(&mut self, first: &[bool], par: Par) -> Result<usize, LinalgError> {
        let n = self.t.nrows();
        assert_eq!(first.len(), n, "each row needs a flag");
        if !self.t.is_all_finite() {
            return Err(LinalgError::NotFinite);
        }
        let mut flags = first.to_vec();
        for block in diagonal_blocks(self.t.as_ref()) {
            flags[block.clone()].fill(first[block].contains(&true));
        }
        // A swap that is inexact only beside tiny blocks is still a stable one for the matrix.
        let scale = self.t.norm_max();
        let mut placed = 0;
        loop {
            placed += flags[placed..].iter().take_while(|&&flag| flag).count();
            let Some(last) = (placed..n).filter(|&i| flags[i]).take(BATCH).last() else {
                return Ok(placed);
            };
            let mut end = last + 1 + usize::from(self.cuts_pair(last + 1));
            while !flags[placed] {
                let start = end.saturating_sub(WINDOW).max(placed);
                let start = start - usize::from(self.cuts_pair(start));
                end = start + self.partition(start..end, &mut flags[start..end], scale, par)?;
            }
        }
    }

    fn cuts_pair(&self, k: usize) -> bool {
        (1..self.t.nrows()).contains(&k) && self.t[(k, k - 1)] != T::ZERO
    }

    /// Reorders the window `range` along with its `flags`, and counts the flagged rows.
    fn partition(
        &mut self,
        range: Range<usize>,
        flags: &mut [bool],
        scale: f64,
        par: Par,
    ) -> Result<usize, LinalgError> {
        let mut window = Similarity::window(self.t.as_ref(), &range);
        let mut count = 0;
        for block in diagonal_blocks(window.t.view()).iter().filter(|block| flags[block.start]) {
            window.move_up(block.start, block.len(), count, scale)?;
            count += block.len();
        }
        // Rounding can make a nearly real pair real.
        for block in diagonal_blocks(window.t.view()).iter().filter(|block| block.len() == 2) {
            window.split_pair(block.start);
        }
        let extent = 0..self.t.nrows();
        window.spread(self.t.as_mut(), self.z.as_mut(), range.start, extent, par);
        flags.iter_mut().enumerate().for_each(|(i, flag)| *flag = i < count);
        Ok(count)
    }
}
