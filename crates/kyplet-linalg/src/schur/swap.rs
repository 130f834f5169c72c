//! Exchanging adjacent diagonal blocks of a Schur form, in O(n) (Bai and Demmel).
//!
//! For the blocks `[a c; 0 b]`, the columns of `[X; I]` with `a·X − X·b = −c` span the invariant
//! subspace of `b`, and an orthogonal basis that starts with them puts `b` first.

use super::iteration::UNDERFLOW;
use super::similarity::Similarity;
use crate::small::{magnitude, reflector, small_sylvester};
use crate::vectorised;
use crate::{LinalgError, Scalar};
use std::array::from_fn;

/// A swap is refused if it leaves more than this below the blocks, relative to their largest entry.
/// Sound swaps leave a few rounding errors.
const SWAP_RESIDUAL: f64 = 50.0 * f64::EPSILON;

impl<T: Scalar> Similarity<T> {
    /// Moves the block of order `size` at row `from` up to row `to`. On failure the form is still
    /// valid, with the block part of the way there. Errors are judged against the blocks
    /// themselves, or against `scale` if that is larger.
    pub fn move_up(
        &mut self,
        mut from: usize,
        size: usize,
        to: usize,
        scale: f64,
    ) -> Result<(), LinalgError> {
        vectorised(
            #[inline(always)]
            || {
                while from > to {
                    let above = self.block_before(from, to);
                    from -= above;
                    match above + size {
                        2 => self.swap_entries(from),
                        _ if T::COMPLEX => return Err(LinalgError::Singular),
                        3 => self.swap_blocks::<3>(from, above, scale)?,
                        _ => self.swap_blocks::<4>(from, above, scale)?,
                    }
                }
                Ok(())
            },
        )
    }

    #[inline(always)]
    fn swap_entries(&mut self, k: usize) {
        let (a, c, b) = (self.t[(k, k)], self.t[(k, k + 1)], self.t[(k + 1, k + 1)]);
        let vector = if c == T::ZERO { [T::ZERO, T::ONE] } else { [c, b - a] };
        self.rotate_to(k, vector, [b, a]);
    }

    /// Swaps the real blocks of orders `p` and `N − p` that start at `k`.
    #[inline(always)]
    fn swap_blocks<const N: usize>(
        &mut self,
        k: usize,
        p: usize,
        scale: f64,
    ) -> Result<(), LinalgError> {
        let q = N - p;
        let old: [[T; N]; N] = from_fn(|i| from_fn(|j| self.t[(k + i, k + j)]));
        let size = old.iter().flatten().map(|&value| magnitude(value)).fold(scale, f64::max);
        let basis = self.swapping_basis::<N>(k, p);
        let mix = |x: [T; N]| combine(x, &basis);
        let image = old.map(mix);
        let tolerance = UNDERFLOW.max(SWAP_RESIDUAL * size);
        for j in 0..q {
            let column = mix(from_fn(|i| image[i][j]));
            if !column[q..].iter().all(|&value| magnitude(value) <= tolerance) {
                return Err(LinalgError::Singular);
            }
        }
        self.transform(k, mix, mix);
        for j in 0..q {
            (q..N).for_each(|i| self.t[(k + i, k + j)] = T::ZERO);
        }
        // A real eigenvalue is known exactly, however small it is beside its neighbour.
        if p == 1 {
            self.t[(k + N - 1, k + N - 1)] = old[0][0];
        } else if q == 1 {
            self.t[(k, k)] = old[N - 1][N - 1];
        }
        Ok(())
    }

    /// The rows of the orthogonal matrix that swaps those blocks.
    #[inline(always)]
    fn swapping_basis<const N: usize>(&self, k: usize, p: usize) -> [[T; N]; N] {
        let (q, t) = (N - p, self.t.view().submatrix(k, k, N, N));
        let unit = |i: usize, j: usize| if i == j { T::ONE } else { T::ZERO };
        let mut c = [T::ZERO; 4];
        for j in 0..q {
            (0..p).for_each(|i| c[i + p * j] = -t[(i, p + j)]);
        }
        let coupling = c.iter().map(|&value| magnitude(value)).fold(0.0, f64::max);
        if coupling == 0.0 {
            return from_fn(|i| from_fn(|j| unit(i, (j + p) % N)));
        }
        // Equal eigenvalues make the equation singular. The floor only keeps X finite.
        let floor = f64::MIN_POSITIVE.max(f64::EPSILON * f64::EPSILON * coupling);
        let x = small_sylvester((t.get(..p, ..p), t.get(p.., p..)), -1.0, c, floor);
        let mut basis: [[T; N]; N] = from_fn(|i| from_fn(|j| unit(i, j)));
        for j in 0..q {
            let column = from_fn(|i| if i < p { x[i + p * j] } else { unit(i - p, j) });
            let mut v = combine(column, &basis);
            v[..j].fill(T::ZERO);
            let (tau, _) = reflector(&mut v[j..]);
            for row in &mut basis {
                let overlap = (0..N).map(|i| row[i] * v[i]).sum::<T>().times(tau);
                (0..N).for_each(|i| row[i] -= overlap * v[i]);
            }
        }
        basis
    }
}

/// `Σ weights[i]·rows[i]`.
#[inline(always)]
fn combine<T: Scalar, const N: usize>(weights: [T; N], rows: &[[T; N]; N]) -> [T; N] {
    let mut sum = [T::ZERO; N];
    for j in 0..N {
        sum[j] = weights[0] * rows[0][j];
        for i in 1..N {
            sum[j] += weights[i] * rows[i][j];
        }
    }
    sum
}
