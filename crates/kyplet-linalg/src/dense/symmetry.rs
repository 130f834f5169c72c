//! How far a real matrix is from symmetric, at about the speed of reading it.

use crate::vectorised;

/// The side of the tiles that meet their mirror images in registers.
const SIDE: usize = 4;

/// Memory is read fastest in a few runs at once, at one value for each cache line.
const RUNS: usize = 4;
const LINE: usize = 8;

/// The largest `|a_ij − a_ji|` and the largest entry of one triangle, for a square matrix by rows or
/// by columns. The first is not finite if any entry is not.
pub fn asymmetry(a: &[f64], order: usize) -> (f64, f64) {
    // The tiles would meet the matrix cold, and in an order that the processor cannot foresee.
    let run = a.len() / RUNS;
    let lines = (0..run).step_by(LINE);
    std::hint::black_box(
        lines.fold(0, |bits, at| (0..RUNS).fold(bits, |bits, k| bits ^ a[k * run + at].to_bits())),
    );

    let tiled = order - order % SIDE;
    let mut found = vectorised(
        #[inline(always)]
        || tiles(a, order, tiled),
    );
    for j in tiled..order {
        (0..=j).for_each(|i| found.meet(i % SIDE, a[i + j * order], a[j + i * order]));
    }
    let Extremes { gaps, sizes, sums } = found;
    let spoilt = sums.iter().any(|sum| sum.is_nan());
    (if spoilt { f64::NAN } else { super::largest(gaps) }, super::largest(sizes))
}

#[derive(Default)]
struct Extremes {
    gaps: [f64; SIDE],
    sizes: [f64; SIDE],
    /// Of the gaps. A vector maximum drops NaN, and a sum keeps it.
    sums: [f64; SIDE],
}

impl Extremes {
    #[inline(always)]
    fn meet(&mut self, lane: usize, entry: f64, mirror: f64) {
        let (gap, size) = ((entry - mirror).abs(), entry.abs());
        self.gaps[lane] = if self.gaps[lane] > gap { self.gaps[lane] } else { gap };
        self.sizes[lane] = if self.sizes[lane] > size { self.sizes[lane] } else { size };
        self.sums[lane] += gap;
    }
}

#[inline(always)]
fn tiles(a: &[f64], order: usize, tiled: usize) -> Extremes {
    let mut found = Extremes::default();
    for left in (0..tiled).step_by(SIDE) {
        let columns: [&[[f64; SIDE]]; SIDE] =
            std::array::from_fn(|k| a[(left + k) * order..][..left + SIDE].as_chunks().0);
        for (tile, band) in a.chunks_exact(SIDE * order).take(left / SIDE + 1).enumerate() {
            let mut mirror = [[0.0; SIDE]; SIDE];
            for k in 0..SIDE {
                mirror[k].copy_from_slice(&band[k * order + left..][..SIDE]);
            }
            for k in 0..SIDE {
                let entries = columns[k][tile];
                for lane in 0..SIDE {
                    found.meet(lane, entries[lane], mirror[lane][k]);
                }
            }
        }
    }
    found
}
