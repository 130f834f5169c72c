//! Aggressive early deflation (Braman, Byers and Mathias, part II).
//!
//! Taking a trailing window to Schur form turns the one entry on its left into a column, the spike.
//! An eigenvalue whose entries in the spike are negligible has converged, often long before any
//! subdiagonal entry shows it. A window of order w costs O(w³ + w²n).

use super::hessenberg;
use super::iteration::UNDERFLOW;
use super::similarity::Similarity;
use super::tile::Tile;
use crate::small::{Pair, magnitude};
use crate::{LinalgError, Scalar, diagonal_eigenvalues};
use faer::{Par, c64};
use std::ops::Range;

impl<T: Scalar> Similarity<T> {
    /// Splits off the converged eigenvalues among the last `order` rows of `active`, which must
    /// have more rows than that. Returns the window's other eigenvalues.
    pub fn deflate_early(
        &mut self,
        active: &Range<usize>,
        order: usize,
        par: Par,
    ) -> Result<Vec<c64>, LinalgError> {
        let start = active.end - order;
        let link = self.t[(start, start - 1)];
        let mut window = Self::window(self.t.view(), &(start..active.end));
        window.converge(par, crate::NEVER)?;
        let kept = window.sink_converged(magnitude(link));
        let values = diagonal_eigenvalues(window.t.view().get(..kept, ..kept));
        if kept < order {
            self.t[(start, start - 1)] = window.fold_spike(link, kept, par)?;
            self.absorb(&window, start, active, par);
        }
        Ok(values)
    }

    /// Gathers the converged eigenvalues of a window at its bottom, and counts the others.
    fn sink_converged(&mut self, link: f64) -> usize {
        let (mut top, mut end) = (0, self.order());
        while top < end {
            let size = self.block_before(end, top);
            let k = end - size;
            let value = match size {
                1 => self.t[(k, k)].to_c64(),
                _ => Pair::new(self.t.view(), k).values[0],
            };
            let scale = if value == c64::ZERO { link } else { magnitude(value) };
            let spike = (k..end).map(|j| link * magnitude(self.z[(0, j)])).fold(0.0, f64::max);
            if spike <= UNDERFLOW.max(f64::EPSILON * scale) {
                end = k;
            } else if self.move_up(k, size, top, 0.0).is_ok() {
                top += size;
            } else {
                // A refused swap costs only the deflations that might have followed.
                break;
            }
        }
        end
    }

    /// Returns the first `kept` rows of a window to Hessenberg form, and their spike to a single
    /// entry, which is the result.
    fn fold_spike(&mut self, link: T, kept: usize, par: Par) -> Result<T, LinalgError> {
        if kept == 0 {
            return Ok(T::ZERO);
        }
        let bordered = Tile::from_fn(kept + 1, kept + 1, |i, j| match (i, j) {
            (0, _) => T::ZERO,
            (_, 0) => self.z[(0, i - 1)].conjugate() * link,
            _ => self.t[(i - 1, j - 1)],
        });
        let reduced = hessenberg::reduce(bordered, true, par, crate::NEVER)?;
        let inner = |tile: &Tile<T>| Tile::from_fn(kept, kept, |i, j| tile[(i + 1, j + 1)]);
        let window = Self { t: inner(&reduced.t), z: inner(&reduced.z) };
        self.absorb(&window, 0, &(0..self.order()), par);
        Ok(reduced.t[(1, 0)])
    }
}
