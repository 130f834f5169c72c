//! Products of real double-double matrices: by columns, which passes over zeros, or by tiles in registers.
//!
//! A tile's sums start at three times the sum S of their terms' moduli, so each stays within a factor of
//! two. What a fused multiply-add has added is then an exact difference, and the rest goes to the low part
//! (Rump, Ogita and Oishi's extraction). That halves the operations, and k products err by at most
//! `k²·2⁻¹⁰⁴·S`. Terms with a low part are smaller by 2⁻⁵³, so a product in doubles gives them as well.

use super::kernels::{Parts, axpy};
use super::{Wide, WideVec};
use crate::{dense, parallel, vectorised};
use faer::traits::pulp::{Arch, Simd, WithSimd};
use faer::{Accum, Mat, MatRef, Par};

/// By columns, so many rows and columns have their sums in cache.
const PANEL: (usize, usize) = (128, 8);

/// The rows of a tile, and those of one thread's job.
const ROWS: usize = 16;
const STRIP: usize = 64;

/// The least rows, depth and columns that repay tiles.
const TILED: [usize; 3] = [32, 64, 8];

/// `out += sign·a·b` for one a, as `(out, sign, b)`.
pub(super) type Term<'a> = (&'a mut WideVec, f64, &'a WideVec);

/// Adds the terms, and does not normalise them. `shape` is the rows, the depth and the columns.
pub(super) fn add_products<'a>(
    a: Parts<'_>,
    terms: impl Iterator<Item = Term<'a>>,
    shape: [usize; 3],
    par: Par,
) {
    let density =
        |v: &[f64]| v.iter().filter(|&&entry| entry != 0.0).count() as f64 / v.len() as f64;
    if shape.iter().zip(TILED).any(|(&size, least)| size < least) {
        return by_columns(a, terms, shape, par);
    }
    let own = density(a.0);
    let (full, thin): (Vec<_>, _) = terms.partition(|term| own * density(&term.2.hi) > 0.3);
    by_tiles(a, full, shape, par);
    by_columns(a, thin.into_iter(), shape, par);
}

fn by_columns<'a>(
    a: Parts<'_>,
    terms: impl Iterator<Item = Term<'a>>,
    [rows, depth, _]: [usize; 3],
    par: Par,
) {
    let width = (rows * PANEL.1).max(1);
    let panels = terms.flat_map(|(out, sign, b)| {
        let sums = out.hi.chunks_mut(width).zip(out.lo.chunks_mut(width)).enumerate();
        sums.map(move |(panel, (hi, lo))| (hi, lo, (panel, sign, b)))
    });
    let work = |(hi, ..): &(&mut [f64], _, _)| 6 * hi.len() * depth;
    parallel::each(&mut Vec::from_iter(panels), par, work, |(hi, lo, own), _| {
        let (panel, sign, b) = *own;
        let weight = |k: usize, j: usize| {
            let at = k + (panel * PANEL.1 + j) * depth;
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
    (a, a_lo): Parts<'_>,
    (rows, depth): (usize, usize),
    weight: impl Fn(usize, usize) -> Wide,
) {
    for top in (0..rows).step_by(PANEL.0) {
        for k in 0..depth {
            let tile = &a[k * rows + top..k * rows + rows.min(top + PANEL.0)];
            let Some(start) = tile.iter().position(|&entry| entry != 0.0) else { continue };
            let end = tile.iter().rposition(|&entry| entry != 0.0).unwrap_or(start) + 1;
            let run = k * rows + top + start..k * rows + top + end;
            let column = (&a[run.clone()], a_lo.map(|lo| &lo[run]));
            for j in 0..hi.len() / rows {
                let (w, first) = (weight(k, j), j * rows + top + start);
                if w.hi != 0.0 {
                    axpy((&mut hi[first..], &mut lo[first..]), w, column);
                }
            }
        }
    }
}

fn by_tiles(a: Parts<'_>, terms: Vec<Term<'_>>, [rows, depth, _]: [usize; 3], par: Par) {
    // The columns of all the terms: those of b with their signs, and their strips of the results.
    let mut right = Vec::new();
    let mut strips = Vec::from_iter((0..rows).step_by(STRIP).map(|top| (top, Vec::new())));
    for (out, sign, b) in terms {
        right.extend(b.hi.chunks(depth).zip(b.lo.chunks(depth)).map(|(hi, lo)| (sign, [hi, lo])));
        for (hi, lo) in out.hi.chunks_mut(rows).zip(out.lo.chunks_mut(rows)) {
            let runs = hi.chunks_mut(STRIP).zip(lo.chunks_mut(STRIP));
            strips.iter_mut().zip(runs).for_each(|(strip, run)| strip.1.push(run));
        }
    }
    if right.is_empty() {
        return;
    }
    let is_used =
        |part: &[f64]| part.iter().fold(0, |bits, entry| bits | entry.abs().to_bits()) != 0;
    let gather = |part: usize| {
        let mut own = Mat::zeros(depth, right.len());
        (0..right.len()).for_each(|j| own.col_as_slice_mut(j).copy_from_slice(right[j].1[part]));
        own
    };
    let view = |part| MatRef::from_column_major_slice(part, rows, depth);
    let moduli = Mat::from_fn(depth, right.len(), |k, j| right[j].1[0][k].abs());
    let crossed = [
        a.1.filter(|lo| is_used(lo)).map(|lo| (view(lo), gather(0))),
        right.iter().any(|own| is_used(own.1[1])).then(|| (view(a.0), gather(1))),
    ];
    let work = |_: &_| 6 * STRIP * depth * right.len();
    parallel::each(&mut strips, par, work, |(top, columns), _| {
        let height = STRIP.min(rows - *top);
        let mut strip = Vec::with_capacity(height * depth);
        let runs = a.0.chunks(rows).map(|column| &column[*top..][..height]);
        runs.for_each(|run| strip.extend(run.iter().map(|entry| entry.abs())));
        let strip = MatRef::from_column_major_slice(&strip, height, depth);
        let sizes = dense::product(strip, &moduli, Par::Seq);
        let mut small = Mat::zeros(height, right.len());
        for (a, b) in crossed.iter().flatten() {
            dense::multiply(small.as_mut(), Accum::Add, a.subrows(*top, height), b, 1.0, Par::Seq);
        }
        let mut packed = vec![[0.0; ROWS]; depth];
        for first in (0..height).step_by(ROWS) {
            let count = ROWS.min(height - first);
            for (to, column) in packed.iter_mut().zip(a.0.chunks(rows)) {
                match column[*top + first..].first_chunk() {
                    Some(whole) => *to = *whole,
                    None => to[..count].copy_from_slice(&column[*top + first..]),
                }
            }
            for (pair, columns) in (0..).step_by(2).zip(columns.chunks_mut(2)) {
                let own = [pair, pair + columns.len() - 1];
                let mut offsets = [[0.0; ROWS]; 2];
                for (offsets, j) in offsets.iter_mut().zip(own) {
                    (0..count).for_each(|i| offsets[i] = 3.0 * sizes[(first + i, j)]);
                }
                let b = own.map(|j| right[j].1[0]);
                let sums = Arch::new().dispatch(Tiles { offsets, a: &packed, b });
                for (at, (hi, lo)) in columns.iter_mut().enumerate() {
                    let ((high, low), j) = (sums[at], own[at]);
                    let sign = right[j].0;
                    for i in 0..count {
                        let sum = Wide::sum(hi[first + i], sign * (high[i] - offsets[at][i]));
                        hi[first + i] = sum.hi;
                        lo[first + i] += sum.lo + sign * (low[i] + small[(first + i, j)]);
                    }
                }
            }
        }
    });
}

type Tile = [f64; ROWS];

/// The high and low parts of `offsets + a·b`, for two columns of b.
struct Tiles<'a> {
    offsets: [Tile; 2],
    a: &'a [Tile],
    b: [&'a [f64]; 2],
}

impl WithSimd for Tiles<'_> {
    type Output = [(Tile, Tile); 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Self::Output {
        let Self { offsets, a, b } = self;
        let mut sums = [(offsets[0], [0.0; ROWS]), (offsets[1], [0.0; ROWS])];
        let [one, other] = &mut sums;
        // With wide registers, one column has too few sums to hide their latency.
        if S::F64_LANES >= 8 {
            for ((a, &v), &w) in a.iter().zip(b[0]).zip(b[1]) {
                extract(one, a, v);
                extract(other, a, w);
            }
        } else {
            for (sum, b) in [(one, b[0]), (other, b[1])] {
                for (a, &w) in a.iter().zip(b) {
                    extract(sum, a, w);
                }
            }
        }
        sums
    }
}

/// `hi + lo += a·w`.
#[inline(always)]
fn extract((hi, lo): &mut (Tile, Tile), a: &Tile, w: f64) {
    for i in 0..ROWS {
        let sum = a[i].mul_add(w, hi[i]);
        lo[i] += a[i].mul_add(w, hi[i] - sum);
        hi[i] = sum;
    }
}
