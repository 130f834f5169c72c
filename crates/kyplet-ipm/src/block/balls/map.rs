//! The linear map from the unknowns to the balls' slacks, its adjoint and its Schur complement.
//!
//! Every ball sees every unknown, so forming each ball's own term would cost K·(pn)²·(p + m)². Here
//! the sum over the balls is the inner dimension of one real product for each pair of rows of Θ.

use super::lanes::{LANES, Lanes, Square};
use super::pack::Pack;
use super::{Balls, Column};
use faer::{Mat, MatRef, Par, c64};
use kyplet_linalg::dense::{self, adjoint, product};
use kyplet_linalg::parallel;

/// The real numbers in one entry of a pack.
const PARTS: usize = 2 * LANES;

pub(super) struct Map {
    /// p and n.
    shape: (usize, usize),
    /// Each column's support, and its values with [`PARTS`] rows for each pack.
    columns: Vec<(Vec<usize>, Mat<f64>)>,
    /// Whether a last unknown adds to the radius.
    stretched: bool,
}

/// The ball in a lane. The last ball fills the spare lanes, which changes no solution.
pub(super) fn ball(pack: usize, lane: usize, count: usize) -> usize {
    (pack * LANES + lane).min(count - 1)
}

/// Sets an entry off the diagonal, and its mirror image.
pub(super) fn set_pair(out: &mut Square, (i, j): (usize, usize), value: Lanes) {
    (out[(i, j)], out[(j, i)]) = (value, value.conj());
}

impl Map {
    pub fn new(balls: &Balls) -> Self {
        let count = balls.centres.len();
        let packed = |Column { support, values }: &Column| {
            let entry = |row: usize, a: usize| {
                let value: c64 = values[(ball(row / PARTS, row % LANES, count), a)];
                if row % PARTS < LANES { value.re } else { value.im }
            };
            (support.clone(), Mat::from_fn(count.div_ceil(LANES) * PARTS, support.len(), entry))
        };
        Self {
            shape: (balls.centres[0].nrows(), balls.width),
            columns: balls.columns.iter().map(packed).collect(),
            stretched: balls.stretched,
        }
    }

    pub fn unknowns(&self) -> usize {
        self.shape.0 * self.shape.1 + usize::from(self.stretched)
    }

    /// The largest effect of each unknown.
    pub fn sizes(&self) -> Vec<f64> {
        let mut row = vec![0.0_f64; self.shape.1];
        for (support, values) in &self.columns {
            support
                .iter()
                .zip(values.col_iter())
                .for_each(|(&a, v)| row[a] = row[a].max(v.norm_max()));
        }
        row.repeat(self.shape.0).into_iter().chain(self.stretched.then_some(1.0)).collect()
    }

    /// Evaluates `Θ·V_k` for all k. The result writes `[t·I, Θ·V_k; ·, t·I]` for any one pack.
    pub fn spread(&self, x: &[f64], par: Par) -> impl Fn(usize, &mut Square) + Sync + use<> {
        let (p, n) = self.shape;
        let stretch = if self.stretched { x[p * n] } else { 0.0 };
        let images = Vec::from_iter(self.columns.iter().map(|(support, values)| {
            product(values, &Mat::from_fn(support.len(), p, |a, i| x[i * n + support[a]]), par)
        }));
        move |pack, out| {
            out.set_identity(stretch);
            for (c, image) in images.iter().enumerate() {
                for i in 0..p {
                    set_pair(out, (i, p + c), Lanes::load(&image.col_as_slice(i)[pack * PARTS..]));
                }
            }
        }
    }

    /// `Σ_k tr(F_ki·Y_k)` for each unknown i, with the Hermitian Y that `pick` chooses.
    pub fn sample(&self, packs: &[Pack], pick: fn(&Pack) -> &Square, par: Par) -> Vec<f64> {
        let (p, n) = self.shape;
        let (mut out, mut corner) = (vec![0.0; p * n], Mat::zeros(packs.len() * PARTS, p));
        for (c, (support, values)) in self.columns.iter().enumerate() {
            for i in 0..p {
                let slots = corner.col_as_slice_mut(i).chunks_mut(PARTS);
                slots.zip(packs).for_each(|(slot, pack)| pick(pack)[(i, p + c)].store(slot));
            }
            let sums = product(adjoint(values), &corner, par);
            for i in 0..p {
                support
                    .iter()
                    .zip(sums.col_as_slice(i))
                    .for_each(|(a, v)| out[i * n + a] += 2.0 * v);
            }
        }
        out.extend(
            self.stretched.then(|| packs.iter().map(|pack| pick(pack).trace()).sum::<f64>()),
        );
        out
    }

    /// Overwrites the lower triangle of `out` with `Σ_k Re tr(F_ki·Z_k·F_kj·S_k⁻¹)`.
    pub fn schur_complement(&self, packs: &mut [Pack], out: &mut Mat<f64>, par: Par) {
        let (p, n) = self.shape;
        let work = packs.len() * PARTS * n * n;
        for i in 0..p {
            let blocks =
                parallel::each_index(i + 1, par, work, |j, par| self.block(packs, (i, j), par));
            for (j, block) in blocks.iter().enumerate() {
                out.submatrix_mut(i * n, j * n, n, n).copy_from(block);
            }
        }
        if self.stretched {
            for Pack { change, z, inverse, .. } in packs.iter_mut() {
                change.set_identity(0.0);
                change.add_product(1.0, z, inverse);
            }
            let border = self.sample(packs, |pack| &pack.change, par);
            border.into_iter().enumerate().for_each(|(k, value)| out[(p * n, k)] = value);
        }
    }

    /// The part of the Schur complement between rows i and j of Θ.
    fn block(&self, packs: &[Pack], (i, j): (usize, usize), par: Par) -> Mat<f64> {
        let ((p, n), height) = (self.shape, packs.len() * PARTS);
        let (mut block, mut image) = (Mat::zeros(n, n), vec![0.0; height * n]);
        for (c, (support, values)) in (p..).zip(&self.columns) {
            image.fill(0.0);
            for (d, (others, other_values)) in (p..).zip(&self.columns) {
                // A change w in entry (j, d) moves entry (i, c) of the dual by `α·w + β·w̄`.
                let derivatives =
                    Vec::from_iter(packs.iter().map(|Pack { z, inverse: y, .. }| {
                        let alpha = z[(i, j)] * y[(d, c)] + z[(d, c)] * y[(i, j)];
                        (alpha, z[(i, d)] * y[(j, c)] + z[(j, c)] * y[(i, d)])
                    }));
                for (b, &place) in others.iter().enumerate() {
                    let sums = image[place * height..][..height].chunks_exact_mut(PARTS);
                    let changes = other_values.col_as_slice(b).chunks_exact(PARTS).map(Lanes::load);
                    for ((sum, w), &(alpha, beta)) in sums.zip(changes).zip(&derivatives) {
                        (Lanes::load(sum) + alpha * w + beta * w.conj()).store(sum);
                    }
                }
            }
            let part =
                product(adjoint(values), MatRef::from_column_major_slice(&image, height, n), par);
            for b in 0..n {
                let sums = block.col_as_slice_mut(b);
                support
                    .iter()
                    .zip(dense::column_of(part.as_ref(), b))
                    .for_each(|(&a, v)| sums[a] += v);
            }
        }
        block
    }
}
