//! The QR iteration from Hessenberg to Schur form, for a matrix of unit size: where it splits, and
//! which shifts to use. The splitting test is that of Ahues and Tisseur (LAPACK Working Note 122).

use super::similarity::Similarity;
use super::sweep::Shifts;
use crate::error::proceed;
use crate::small::{Pair, magnitude};
use crate::{LinalgError, Scalar, Stop};
use faer::{Par, c64};
use std::ops::Range;

/// Below this order, single bulges are faster than chains with early deflation.
const MULTISHIFT_ORDER: usize = 130;
/// Entries below this are zero whatever their neighbours: their rounding errors would underflow.
pub const UNDERFLOW: f64 = f64::MIN_POSITIVE / f64::EPSILON;
/// After each run of this many sweeps without a split, arbitrary shifts break any symmetry.
const EXCEPTIONAL_PERIOD: usize = 8;
/// After this many sweeps without a split, settle for accuracy relative to the whole matrix.
const PATIENCE: usize = 40;
/// After this many sweeps without a split, give up. A few is usual.
const MAX_STALL: usize = 400;
/// When early deflation takes this share of its window, trying it again is cheaper than a sweep.
const SKIP_SWEEP: f64 = 0.2;

/// The order of the deflation window for an active block of order `n`. Measured times change
/// little between a sixth and a tenth of it.
fn deflation_window(n: usize) -> usize {
    (n / 7).min(96)
}

impl<T: Scalar> Similarity<T> {
    /// Takes Hessenberg `t` to Schur form.
    pub fn converge(&mut self, par: Par, stop: Stop<'_>) -> Result<(), LinalgError> {
        let (mut end, mut stalled) = (self.order(), 0);
        while end > 0 {
            let active = self.last_split(end, stalled >= PATIENCE)..end;
            if active.len() == 2 {
                self.split_pair(active.start);
            } else if active.len() >= MULTISHIFT_ORDER {
                proceed(stop)?;
                self.multishift_step(&active, stalled, par)?;
            } else if active.len() > 2 && self.order() >= MULTISHIFT_ORDER {
                let mut window = Self::window(self.t.view(), &active);
                window.converge(par, stop)?;
                self.absorb(&window, active.start, &active, par);
                (end, stalled) = (active.start, 0);
                continue;
            } else if active.len() > 2 {
                self.sweep(&active, self.trailing_shifts(end, stalled));
            }
            (end, stalled) = if active.len() <= 2 { (active.start, 0) } else { (end, stalled + 1) };
            if stalled > MAX_STALL {
                return Err(LinalgError::NoConvergence);
            }
        }
        Ok(())
    }

    /// Deflates early, then sweeps with the eigenvalues that did not deflate.
    fn multishift_step(
        &mut self,
        active: &Range<usize>,
        stalled: usize,
        par: Par,
    ) -> Result<(), LinalgError> {
        let window = deflation_window(active.len());
        let candidates = self.deflate_early(active, window, par)?;
        let deflated = window - candidates.len();
        if (deflated as f64) < SKIP_SWEEP * window as f64 {
            let (rest, bulges) = (active.start..active.end - deflated, window / 2);
            let shifts = if is_exceptional(stalled) {
                (0..bulges).map(|k| self.trailing_shifts(rest.end - 2 * k, stalled)).collect()
            } else {
                pair_up::<T>(candidates, bulges)
            };
            self.multishift_sweep(&rest, &shifts, par);
        }
        Ok(())
    }

    /// Zeroes the last negligible subdiagonal entry before row `end` and returns its row, or zero.
    fn last_split(&mut self, end: usize, normwise: bool) -> usize {
        let floor = if normwise { f64::EPSILON } else { UNDERFLOW };
        let split = (1..end).rev().find(|&k| self.is_negligible(k, end, floor));
        split.inspect(|&k| self.t[(k, k - 1)] = T::ZERO).unwrap_or(0)
    }

    /// Whether dropping `t[k, k − 1]` changes neither the nearby entries nor the nearby eigenvalue
    /// by more than its own rounding error.
    fn is_negligible(&self, k: usize, end: usize, floor: f64) -> bool {
        let size = |i: usize, j: usize| magnitude(self.t[(i, j)]);
        let (below, last) = (size(k, k - 1), size(k, k));
        if below <= floor {
            return true;
        }
        let mut nearby = size(k - 1, k - 1) + last;
        if nearby == 0.0 {
            nearby += if k >= 2 { size(k - 1, k - 2) } else { 0.0 };
            nearby += if k + 1 < end { size(k + 1, k) } else { 0.0 };
        }
        if below > f64::EPSILON * nearby {
            return false;
        }
        // The eigenvalue moves by about below·above/gap. A gap under one rounding error is noise.
        let gap = magnitude(self.t[(k - 1, k - 1)] - self.t[(k, k)]).max(f64::EPSILON * last);
        let (above, scale) = (size(k - 1, k), nearby + size(k - 1, k));
        below * (above / scale) <= floor.max(f64::EPSILON * last * (gap / scale))
    }

    /// Shifts from the 2×2 block that ends before `end`.
    fn trailing_shifts(&self, end: usize, stalled: usize) -> Shifts {
        let k = end - 1;
        if is_exceptional(stalled) {
            let radius = magnitude(self.t[(k, k - 1)]) + magnitude(self.t[(k - 1, k - 2)]);
            // Whole numbers of radians never repeat a direction.
            let offset = c64::from_polar(radius, (stalled + k) as f64);
            return [offset, offset.conj()].map(|offset| self.t[(k, k)].to_c64() + offset);
        }
        // Two different real shifts can sit symmetrically in a Hamiltonian spectrum and stall.
        let pair = Pair::new(self.t.view(), k - 1);
        if pair.conjugate { pair.values } else { [pair.values[1]; 2] }
    }
}

fn is_exceptional(stalled: usize) -> bool {
    (stalled + 1).is_multiple_of(EXCEPTIONAL_PERIOD)
}

/// Shifts for at most `bulges` bulges from the smallest `values`, which suits graded matrices.
fn pair_up<T: Scalar>(mut values: Vec<c64>, bulges: usize) -> Vec<Shifts> {
    values.sort_by(|x, y| magnitude(*x).total_cmp(&magnitude(*y)));
    let (mut shifts, mut waiting) = (Vec::new(), None);
    for value in values {
        if T::COMPLEX || value.im == 0.0 {
            match waiting.take() {
                Some(other) => shifts.push([other, value]),
                None => waiting = Some(value),
            }
        } else if value.im > 0.0 {
            shifts.push([value, value.conj()]);
        }
    }
    shifts.truncate(bulges);
    shifts
}
