//! The forms `w_kᴴ·M_i·w_k` of many dense Hermitian matrices at many vectors: one product of the lower
//! triangles with the vectors' outer products, at `n²/2` multiplications a form.
//!
//! The outer products are made a tile at a time, in the layout that the product reads, and never leave the
//! cache. A general product would wait for memory between its tiles, and take a fifth longer.

use super::add_scaled;
use crate::simd::hint;
use crate::{Stop, parallel};
use faer::traits::pulp::{Arch, Simd, WithSimd};
use faer::{Mat, MatRef, Par, c64};
use std::ops::Range;

/// The vectors of a strip, and the matrices of a group. Sums of one strip and two groups fill 24 registers
/// of eight lanes.
const STRIP: usize = 24;
const GROUP: usize = 4;

/// The registers that hold one matrix's sums.
const HELD: usize = 3;

/// The rows and columns of a tile of the triangle.
const TILE: (usize, usize) = (64, 4);

/// The triangle is cut into this many shares whatever the threads, so sums do not depend on them.
/// Each is a run of columns, so the last are the shortest and no thread waits long for another.
const SHARES: usize = 32;

/// The real or the imaginary parts of Hermitian matrices.
#[derive(Clone, Copy)]
pub struct Triangles<'a> {
    /// How many matrices there are.
    pub count: usize,
    /// Which parts these are.
    pub imaginary: bool,
    /// Takes a matrix and a column to its entries from the diagonal down.
    pub column: &'a (dyn Fn(usize, usize) -> &'a [f64] + Sync),
}

impl<'a> Triangles<'a> {
    /// What these parts add to the forms, with a row for each column of `vectors`. It is incomplete after a stop.
    pub fn forms(self, vectors: MatRef<'_, c64>, par: Par, stop: Stop<'_>) -> Mat<f64> {
        let (size, count) = vectors.shape();
        if count == 0 || self.count == 0 {
            return Mat::zeros(count, self.count);
        }
        let strips = parallel::each_index(count.div_ceil(STRIP), par, size * STRIP, |at, _| {
            let mut strip = Mat::zeros(2 * STRIP, size);
            for (k, vector) in vectors.col_iter().skip(at * STRIP).take(STRIP).enumerate() {
                for (i, entry) in vector.iter().enumerate() {
                    (strip[(k, i)], strip[(STRIP + k, i)]) = (entry.re, entry.im);
                }
            }
            strip
        });
        let width = size.div_ceil(SHARES).max(SHARES).next_multiple_of(TILE.1);
        let share = |at: usize, _| {
            let columns = at * width..size.min((at + 1) * width);
            Arch::new().dispatch(Share { triangles: self, strips: &strips, columns, stop })
        };
        let add = |total: &mut Mat<f64>, own| add_scaled(total, 1.0, &own);
        let work = count * size * width * self.count / 2;
        let sums = parallel::sum(size.div_ceil(width), par, work, share, add);
        Mat::from_fn(count, self.count, |k, i| {
            sums.as_ref().map_or(0.0, |sums| sums[(i * STRIP + k % STRIP, k / STRIP)])
        })
    }

    /// A tile's entries: for each group and each of its runs, those of the group's matrices.
    fn entries(self, runs: &[Run]) -> Vec<[&'a [f64]; GROUP]> {
        let entries = |first: usize, (rows, j): &Run| {
            std::array::from_fn(|at| {
                &(self.column)((first + at).min(self.count - 1), *j)[rows.start - j..rows.end - j]
            })
        };
        let groups = (0..self.count).step_by(GROUP);
        groups.flat_map(|first| runs.iter().map(move |run| entries(first, run))).collect()
    }
}

/// Some rows of a column.
type Run = (Range<usize>, usize);

/// Copies a tile with the matrices of a group side by side. An entry below the diagonal counts for its mirror
/// image too.
#[inline(always)]
fn pack(runs: &[Run], entries: &[[&[f64]; GROUP]], groups: &mut [Vec<[f64; GROUP]>]) {
    for (group, entries) in groups.iter_mut().zip(entries.chunks(runs.len())) {
        group.resize(runs.iter().map(|run| run.0.len()).sum(), [0.0; GROUP]);
        let mut start = 0;
        for ((rows, j), own) in runs.iter().zip(entries) {
            let [a, b, c, d] = own;
            let (a, b, c, d) =
                (&a[..rows.len()], &b[..rows.len()], &c[..rows.len()], &d[..rows.len()]);
            let packed = &mut group[start..start + rows.len()];
            for i in 0..packed.len() {
                packed[i] = [2.0 * a[i], 2.0 * b[i], 2.0 * c[i], 2.0 * d[i]];
            }
            if rows.start == *j {
                packed[0] = [a[0], b[0], c[0], d[0]];
            }
            start += rows.len();
        }
    }
}

/// Some columns of the triangles, and the vectors: each strip has their real parts above the imaginary ones.
struct Share<'a, 'b> {
    triangles: Triangles<'a>,
    strips: &'b [Mat<f64>],
    columns: Range<usize>,
    stop: Stop<'b>,
}

impl WithSimd for Share<'_, '_> {
    /// A column for each strip, with the sums of one matrix after another.
    type Output = Mat<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Mat<f64> {
        let Self { triangles, strips, columns, stop } = self;
        let size = strips[0].ncols();
        let mut groups = vec![Vec::new(); triangles.count.div_ceil(GROUP)];
        let mut sums = Mat::zeros(groups.len() * GROUP * STRIP, strips.len());
        let mut outer = Mat::zeros(TILE.0.min(size) * TILE.1 * STRIP, 1);
        let outer = S::as_mut_simd_f64s(outer.col_as_slice_mut(0)).0;
        let tiles = columns.step_by(TILE.1).flat_map(|left| {
            (left..size).step_by(TILE.0).map(move |top| {
                let run = |j: usize| (top.max(j)..size.min(top + TILE.0), j);
                let runs = Vec::from_iter((left..size.min(left + TILE.1)).map(run));
                (triangles.entries(&runs), runs)
            })
        });
        let (mut tiles, together) = (tiles.peekable(), if S::REGISTER_COUNT < 32 { 1 } else { 2 });
        while let Some((entries, runs)) = tiles.next().filter(|_| !stop()) {
            pack(&runs, &entries, &mut groups);
            // The next tile and the next strip are fetched a little at a time, while the products run.
            let next = tiles.peek().map_or(&[][..], |own| own.0.as_flattened());
            let products = groups.len().div_ceil(together);
            let mut next = next.chunks(next.len().div_ceil(products * strips.len()).max(1));
            let used = Vec::from_iter(runs[0].0.clone().chain(runs.iter().map(|run| run.1)));
            for (at, strip) in strips.iter().enumerate() {
                set_outer(simd, outer, strip, &runs, triangles.imaginary);
                let mut used = used.chunks(used.len().div_ceil(products));
                let mut rest = S::as_mut_simd_f64s(sums.col_as_slice_mut(at)).0;
                for own in groups.chunks(together) {
                    next.next().into_iter().flatten().for_each(|run| hint(run));
                    for &i in used.next().into_iter().flatten() {
                        hint(strips[(at + 1) % strips.len()].col_as_slice(i));
                    }
                    let sums;
                    (sums, rest) = rest.split_at_mut(own.len() * GROUP * STRIP / S::F64_LANES);
                    match own {
                        [a, b] => add_product(simd, sums, outer, [a, b]),
                        _ => add_product(simd, sums, outer, [&own[0]]),
                    }
                }
            }
        }
        sums
    }
}

/// Writes `Re(conj(w_i)·w_j)` for each entry (i, j) of the runs, or what an imaginary entry is multiplied by.
#[inline(always)]
fn set_outer<S: Simd>(
    simd: S,
    outer: &mut [S::f64s],
    strip: &Mat<f64>,
    runs: &[Run],
    imaginary: bool,
) {
    let length = STRIP / S::F64_LANES;
    let parts = |i: usize| S::as_simd_f64s(strip.col_as_slice(i)).0[..2 * length].split_at(length);
    let mut outer = outer.chunks_exact_mut(length);
    for (rows, j) in runs {
        let (c, d) = parts(*j);
        for (i, out) in rows.clone().zip(&mut outer) {
            let (a, b) = parts(i);
            for k in 0..length {
                out[k] = match imaginary {
                    false => simd.mul_add_e_f64s(a[k], c[k], simd.mul_f64s(b[k], d[k])),
                    true => simd.sub_f64s(simd.mul_f64s(b[k], c[k]), simd.mul_f64s(a[k], d[k])),
                };
            }
        }
    }
}

/// Adds to a strip's sums for N groups the product of its outer products with their entries.
#[inline(always)]
fn add_product<S: Simd, const N: usize>(
    simd: S,
    sums: &mut [S::f64s],
    outer: &[S::f64s],
    groups: [&[[f64; GROUP]]; N],
) {
    let (passes, depth) = (STRIP / (HELD * S::F64_LANES), groups[0].len());
    let (sums, outer) = (sums.as_chunks_mut::<HELD>().0, outer.as_chunks::<HELD>().0);
    let (outer, groups) = (&outer[..depth * passes], groups.map(|group| &group[..depth]));
    for pass in 0..passes {
        let mut held = [[[simd.splat_f64s(0.0); HELD]; GROUP]; N];
        for k in 0..depth {
            let products = outer[k * passes + pass];
            for g in 0..N {
                for i in 0..GROUP {
                    let entry = simd.splat_f64s(groups[g][k][i]);
                    for v in 0..HELD {
                        held[g][i][v] = simd.mul_add_e_f64s(products[v], entry, held[g][i][v]);
                    }
                }
            }
        }
        for g in 0..N {
            for i in 0..GROUP {
                let sum = &mut sums[(g * GROUP + i) * passes + pass];
                for v in 0..HELD {
                    sum[v] = simd.add_f64s(sum[v], held[g][i][v]);
                }
            }
        }
    }
}
