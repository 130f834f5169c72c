//! Implicit QR sweeps over an unreduced Hessenberg block, two shifts to a bulge (Francis).
//!
//! A bulge costs O(n²). Many bulges travel as a chain, one window at a time, so that most of that
//! is matrix products (Braman, Byers and Mathias, part I).

use super::similarity::Similarity;
use crate::small::{magnitude, reflector};
use crate::{Scalar, parallel, vectorised};
use faer::{Par, c64};
use std::ops::Range;

/// The shifts of one bulge: both real or a conjugate pair, if the matrix is real.
pub type Shifts = [c64; 2];

/// Rows between the bulges of a chain: the least at which they do not touch.
const SPACING: usize = 3;
/// Bulges in a chain. Longer chains give faster products but more scalar work in each window.
const CHAIN: usize = 24;

impl<T: Scalar> Similarity<T> {
    /// One sweep with one bulge, without windows.
    pub fn sweep(&mut self, active: &Range<usize>, shifts: Shifts) {
        let (steps, rows) = (active.start..active.end - 1, self.z.rows());
        self.chase(steps, Some(shifts), active.end, self.extent(active), 0..rows);
    }

    /// One sweep with a bulge for each entry of `shifts`.
    pub fn multishift_sweep(&mut self, active: &Range<usize>, shifts: &[Shifts], par: Par) {
        let chains = shifts.len().div_ceil(CHAIN).max(1);
        for chain in shifts.chunks(shifts.len().div_ceil(chains).max(1)) {
            self.sweep_chain(active, chain, par);
        }
    }

    fn sweep_chain(&mut self, active: &Range<usize>, shifts: &[Shifts], par: Par) {
        let (last, exit) = (shifts.len() - 1, active.end - 1);
        // The row of a bulge's next reflector, once the leading bulge has had `time` steps.
        let row = |bulge: usize, time: usize| {
            (active.start + time.saturating_sub(SPACING * bulge)).min(exit)
        };
        // Advancing by the chain's own length makes the products cheapest for each step.
        let advance = SPACING * shifts.len() + SPACING;
        let (mut from, mut to) = (0, 2 * advance - SPACING);
        // A window needs little of the one behind it, whose other products run meanwhile.
        let mut behind: Option<(Self, usize)> = None;
        while row(last, from) < exit {
            let start = row(last, from).max(active.start + 1) - 1;
            let range = start..(row(0, to) + SPACING).min(active.end);
            if let Some((window, start)) = &behind {
                window.spread_near(self.t.view_mut(), *start, range.end);
            }
            let (mut window, n) = (Self::window(self.t.view(), &range), range.len());
            let chase = || {
                for (bulge, &shifts) in shifts.iter().enumerate() {
                    let steps = row(bulge, from) - start..row(bulge, to) - start;
                    let entering = (row(bulge, from) == active.start).then_some(shifts);
                    // The window's z began as the identity, and each bulge adds two subdiagonals.
                    let filled = steps.start..n.min(steps.end + 2 * (bulge + 1));
                    window.chase(steps, entering, n, 0..n, filled);
                }
            };
            let (extent, t, z) = (self.extent(active), self.t.view_mut(), self.z.view_mut());
            let work = n * n * extent.len();
            parallel::join(par, work, chase, || {
                if let Some((window, start)) = &behind {
                    window.spread_far(t, z, (*start, range.end), extent, par);
                }
            });
            (behind, from, to) = (Some((window, start)), to, to + advance);
        }
        if let Some((window, start)) = behind {
            self.absorb(&window, start, active, par);
        }
    }

    /// Moves a bulge by one reflector at each row of `steps`, in a block that ends before `end`.
    /// The first reflector creates the bulge if it is `entering`.
    fn chase(
        &mut self,
        steps: Range<usize>,
        entering: Option<Shifts>,
        end: usize,
        extent: Range<usize>,
        z_rows: Range<usize>,
    ) {
        let entering = entering.filter(|_| !steps.is_empty());
        let mut column = entering.map(|shifts| self.first_column(steps.start, shifts));
        vectorised(
            #[inline(always)]
            || {
                for k in steps {
                    let reach = extent.start..end.min(k + 4);
                    if k + 3 <= end {
                        self.step::<3>(k, column.take(), reach, extent.end, z_rows.clone());
                    } else {
                        self.step::<2>(k, None, reach, extent.end, z_rows.clone());
                    }
                }
            },
        );
    }

    /// Reflects rows and columns `k..k + N` so as to reduce `column`, or else column `k − 1`.
    #[inline(always)]
    fn step<const N: usize>(
        &mut self,
        k: usize,
        column: Option<[T; N]>,
        t_rows: Range<usize>,
        right_edge: usize,
        z_rows: Range<usize>,
    ) {
        let mut v = column.unwrap_or_else(|| std::array::from_fn(|i| self.t[(k + i, k - 1)]));
        let (tau, beta) = reflector(&mut v);
        if tau == 0.0 {
            return;
        }
        if column.is_none() {
            (0..N).for_each(|i| self.t[(k + i, k - 1)] = if i == 0 { beta } else { T::ZERO });
        }
        let conjugate = v.map(T::conjugate);
        self.t.mix_rows(k, k..right_edge, |x| reflect(x, conjugate, v, tau));
        self.t.mix_columns(k, t_rows, |x| reflect(x, v, conjugate, tau));
        self.z.mix_columns(k, z_rows, |x| reflect(x, v, conjugate, tau));
    }

    /// A multiple of the first column of `(t − s₀)(t − s₁)`, for the block that starts at `k`.
    /// Differences come before products, so that shifts within a tight cluster keep their effect.
    fn first_column(&self, k: usize, shifts: Shifts) -> [T; 3] {
        let t = |i: usize, j: usize| self.t[(k + i, k + j)].to_c64();
        let gaps = shifts.map(|shift| t(0, 0) - shift);
        let size = (magnitude(gaps[1]) + magnitude(t(1, 0))).max(f64::MIN_POSITIVE);
        let below = t(1, 0) / size;
        let head = gaps[0] * (gaps[1] / size) + below * t(0, 1);
        [head, below * (gaps[0] + (t(1, 1) - shifts[1])), below * t(2, 1)].map(T::from_c64)
    }
}

/// `x − τ·(probeᵀx)·direction`, where both vectors start with a one.
#[inline(always)]
fn reflect<T: Scalar, const N: usize>(
    mut x: [T; N],
    probe: [T; N],
    direction: [T; N],
    tau: f64,
) -> [T; N] {
    let mut overlap = x[0];
    for i in 1..N {
        overlap += probe[i] * x[i];
    }
    overlap = overlap.times(tau);
    x[0] -= overlap;
    for i in 1..N {
        x[i] -= overlap * direction[i];
    }
    x
}
