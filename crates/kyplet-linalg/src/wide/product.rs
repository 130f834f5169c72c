//! Products of real double-double matrices: by columns, which passes over zeros, or by tiles in registers.
//!
//! A tile's sums start at three times the sum S of their terms' moduli, so each stays within a factor of
//! two. What a fused multiply-add has added is then an exact difference, and the rest goes to the low part
//! (Rump, Ogita and Oishi's extraction). That halves the operations, and k products err by at most
//! `k²·2⁻¹⁰⁴·S`.

use super::kernels::axpy;
use super::{Wide, WideVec};
use crate::{dense, parallel, vectorised};
use faer::{Mat, MatRef, Par};

/// By columns, so many rows and columns have their sums in cache.
const PANEL: (usize, usize) = (128, 8);

/// The rows and columns of a tile, and the rows of one thread's job.
const ROWS: usize = 8;
const COLUMNS: usize = 2;
const STRIP: usize = 64;

/// The least rows, depth and columns that repay tiles.
const TILED: [usize; 3] = [32, 64, 8];

/// `out += sign·a·b`, not normalised. `shape` is the rows, the depth and the columns.
pub(super) fn add_product(
    out: &mut WideVec,
    (sign, a, b): (f64, &WideVec, &WideVec),
    shape: [usize; 3],
    par: Par,
) {
    let density =
        |v: &WideVec| v.hi.iter().filter(|&&entry| entry != 0.0).count() as f64 / v.len() as f64;
    let [rows, depth, _] = shape;
    if shape.iter().zip(TILED).all(|(&size, least)| size >= least) && density(a) * density(b) > 0.3
    {
        return by_tiles(out, (sign, a, b), shape, par);
    }
    let width = (rows * PANEL.1).max(1);
    let panels = out.hi.chunks_mut(width).zip(out.lo.chunks_mut(width)).enumerate();
    let work = |_: &_| 6 * width * depth;
    parallel::each(&mut Vec::from_iter(panels), par, work, |(panel, (hi, lo)), _| {
        let weight = |k: usize, j: usize| {
            let at = k + (*panel * PANEL.1 + j) * depth;
            Wide { hi: sign * b.hi[at], lo: sign * b.lo[at] }
        };
        vectorised(
            #[inline(always)]
            || add_panel((hi, lo), a, (rows, depth), weight),
        );
    });
}

/// Adds to a few columns the product of `a` and the matrix of `weight`s.
#[inline(always)]
fn add_panel(
    (hi, lo): (&mut [f64], &mut [f64]),
    a: &WideVec,
    (rows, depth): (usize, usize),
    weight: impl Fn(usize, usize) -> Wide,
) {
    for top in (0..rows).step_by(PANEL.0) {
        for k in 0..depth {
            let tile = &a.hi[k * rows + top..k * rows + rows.min(top + PANEL.0)];
            let Some(start) = tile.iter().position(|&entry| entry != 0.0) else { continue };
            let end = tile.iter().rposition(|&entry| entry != 0.0).unwrap_or(start) + 1;
            let column = a.parts(k * rows + top + start..k * rows + top + end);
            for j in 0..hi.len() / rows {
                let (w, first) = (weight(k, j), j * rows + top + start);
                if w.hi != 0.0 {
                    axpy((&mut hi[first..], &mut lo[first..]), w, column);
                }
            }
        }
    }
}

fn by_tiles(
    out: &mut WideVec,
    (sign, a, b): (f64, &WideVec, &WideVec),
    [rows, depth, cols]: [usize; 3],
    par: Par,
) {
    let left = MatRef::from_column_major_slice(&a.hi, rows, depth);
    let right = dense::moduli(MatRef::from_column_major_slice(&b.hi, depth, cols));
    let mut strips = Vec::from_iter((0..rows.div_ceil(STRIP)).map(|_| Vec::new()));
    for (hi, lo) in out.hi.chunks_mut(rows).zip(out.lo.chunks_mut(rows)) {
        let runs = hi.chunks_mut(STRIP).zip(lo.chunks_mut(STRIP));
        strips.iter_mut().zip(runs).for_each(|(strip, run)| strip.push(run));
    }
    let mut strips = Vec::from_iter((0..).step_by(STRIP).zip(strips));
    let work = |_: &_| 6 * STRIP * depth * cols;
    parallel::each(&mut strips, par, work, |(top, columns), _| {
        let height = STRIP.min(rows - *top);
        let sizes: Mat<f64> =
            dense::product(&dense::moduli(left.subrows(*top, height)), &right, Par::Seq);
        for first in (0..height).step_by(ROWS) {
            let count = ROWS.min(height - first);
            let [hi, lo] = [&a.hi, &a.lo].map(|part| {
                Vec::from_iter(part.chunks(rows).map(|column| {
                    let run = &column[*top + first..][..count];
                    std::array::from_fn(|i| run.get(i).map_or(0.0, |entry| sign * entry))
                }))
            });
            let is_wide = lo.as_flattened().iter().any(|&entry| entry != 0.0);
            for j in (0..cols).step_by(COLUMNS) {
                let column = |c: usize| (j + c).min(cols - 1);
                let offsets: Tile = std::array::from_fn(|c| {
                    std::array::from_fn(|i| 3.0 * sizes[(first + i.min(count - 1), column(c))])
                });
                let weights = [&b.hi, &b.lo]
                    .map(|part| std::array::from_fn(|c| &part[column(c) * depth..][..depth]));
                let (high, low) = vectorised(
                    #[inline(always)]
                    || match is_wide {
                        true => tile::<true>(offsets, [&hi, &lo], weights),
                        false => tile::<false>(offsets, [&hi, &lo], weights),
                    },
                );
                for (c, (hi, lo)) in columns[j..].iter_mut().take(COLUMNS).enumerate() {
                    for i in 0..count {
                        let sum = Wide::sum(hi[first + i], high[c][i] - offsets[c][i]);
                        hi[first + i] = sum.hi;
                        lo[first + i] += sum.lo + low[c][i];
                    }
                }
            }
        }
    });
}

type Tile = [[f64; ROWS]; COLUMNS];

/// The high and low parts of `offsets + a·b`. The low parts of `a` count only if it is `WIDE`.
#[inline(always)]
fn tile<const WIDE: bool>(
    offsets: Tile,
    [a, a_lo]: [&[[f64; ROWS]]; 2],
    [b, b_lo]: [[&[f64]; COLUMNS]; 2],
) -> (Tile, Tile) {
    let (mut hi, mut lo) = (offsets, [[0.0; ROWS]; COLUMNS]);
    for (k, (a, a_lo)) in a.iter().zip(a_lo).enumerate() {
        for c in 0..COLUMNS {
            let (w, w_lo) = (b[c][k], b_lo[c][k]);
            for i in 0..ROWS {
                let sum = a[i].mul_add(w, hi[c][i]);
                let rest = a[i].mul_add(w_lo, a[i].mul_add(w, hi[c][i] - sum));
                lo[c][i] += if WIDE { a_lo[i].mul_add(w, rest) } else { rest };
                hi[c][i] = sum;
            }
        }
    }
    (hi, lo)
}
