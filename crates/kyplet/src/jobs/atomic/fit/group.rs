//! The LMIs of the snapshots that share one measurement matrix A.
//!
//! For a sum of atoms V, the best signal is `Y = V·Aᴴ·R⁻¹·B` with `R = A·V·Aᴴ + D`, and what is left
//! of the objective is `½ tr W` with `[R, B; Bᴴ, W] ⪰ 0`. D is τ·I, and Huber's loss lets each of its
//! entries grow at a cost. Y is therefore no unknown, and every term of the LMI has rank one. The
//! rows are whitened, so that a narrow band, on which R is singular to rounding, does no harm.

use super::border::{bordered, chunk_width};
use super::whitening::{Whitening, fold, triangular_root};
use crate::base::job::{Job, Step};
use crate::form::gauge::measure::{Measure, cone_bytes, outer_sum};
use crate::form::gauge::split::is_real;
use faer::{Mat, Par, c64};
use kyplet_ipm::{Constraint, Multiplier, Program};
use kyplet_linalg::dense::{self, Svd, product};
use std::ops::Range;

/// D is at least this share of the diagonal of R. The misfit that it allows is far below any
/// tolerance, and the rounding of the atoms, divided by its root, is far below one.
const LEAST_NOISE: f64 = 1e-20;

/// A combination of snapshots that is this small beside the largest is zero.
const EMPTY_SNAPSHOT: f64 = 1e-14;

/// What the groups of one fit share, in the units of the scaled data.
pub(super) struct Shared<'a> {
    pub measure: &'a Measure,
    /// The place of the measure's unknowns.
    pub unknowns: Range<usize>,
    /// The mean cost of one of them.
    pub mean_cost: f64,
    pub tau: f64,
    pub delta: f64,
    /// The cost of a unit of `tr W`.
    pub trace_cost: f64,
}

/// A group as it was attached.
pub(super) struct Lowered {
    whitening: Whitening,
    /// The matrix that makes the data's columns from those of the LMIs.
    mix: Mat<c64>,
    /// The fixed part of D, and the unknowns that add to it.
    noise: Vec<f64>,
    outliers: Range<usize>,
    cones: Range<usize>,
    pub bytes: f64,
}

impl Lowered {
    /// `rows` is A times the fixed atoms. `used` bytes are already spoken for.
    pub fn attach(
        (rows, data): (&Mat<c64>, &Mat<c64>),
        shared: &Shared<'_>,
        (program, used): (&mut Program, f64),
        job: Job<'_>,
    ) -> Step<Self> {
        let (par, (m, count), robust) = (job.par, rows.shape(), shared.delta.is_finite());
        job.reserve(used + cone_bytes(m, count, true))?;
        let mirrored = shared.measure.mirrored;
        let paired =
            (0..count).all(|j| (0..m).all(|i| rows[(i, j)] == rows[(m - 1 - i, j)].conj()));
        let folded = paired && !mirrored && !robust;
        // A mass at each node that would explain the data, if the atoms were orthogonal.
        let spread = rows.norm_l2();
        let mass = if spread > 0.0 {
            1.0 / (spread * (count as f64 * shared.mean_cost).sqrt())
        } else {
            1.0
        };
        let least = |i: usize| match rows.row(i).norm_l2() {
            _ if folded => LEAST_NOISE * mass * spread * spread / m as f64,
            0.0 => LEAST_NOISE,
            length => LEAST_NOISE * mass * length * length,
        };
        let noise = Vec::from_iter((0..m).map(|i| shared.tau.max(least(i))));
        let growth = (1.0 / (shared.delta * (m as f64).sqrt())).max(1.0);

        let plain = if folded { fold(rows.as_ref()) } else { rows.clone() };
        let plain = if mirrored { parts(&plain) } else { plain };
        let real = is_real(&plain) && (!robust || is_real(data));
        let floor = Mat::from_fn(m, m, |i, j| {
            c64::from(if i == j { (noise[i] * growth / mass).sqrt() } else { 0.0 })
        });
        let r = triangular_root(&dense::beside(&[plain.as_ref(), floor.as_ref()]), par);
        // With atoms as long as the root of their cost, R and W are of one size at the optimum.
        let balance = (m as f64 / (count as f64 * shared.mean_cost)).sqrt();
        let whitening = Whitening { folded, r: dense::map(r.as_ref(), |entry| entry * balance) };
        let [white, atoms, data] = [Mat::identity(m, m).as_ref(), rows.as_ref(), data.as_ref()]
            .map(|x| whitening.apply(x, par));
        let (columns, mix) = independent_columns(&data, real, par)?;

        let first = program.cost.len();
        let mut terms = vec![if mirrored { parts(&atoms) } else { atoms.clone() }];
        let copies = terms[0].ncols() / count;
        let mut owners = Vec::from_iter((0..copies * count).map(|a| (a / copies, 1.0)));
        if robust {
            program.cost.extend(vec![shared.trace_cost * (shared.delta / shared.tau).powi(2); m]);
            let g = (first..first + m).map(|i| vec![(i, -1.0)]).collect();
            program
                .constraints
                .push(Constraint::nonnegative(kyplet_ipm::Rows { g, h: vec![0.0; m] }));
            terms.push(white.clone());
            owners.extend((count..count + m).map(|row| (row, 1.0)));
        }
        let (outliers, start) = (first..program.cost.len(), program.constraints.len());
        let terms = dense::beside(&Vec::from_iter(terms.iter().map(Mat::as_ref)));
        let corner = outer_sum(white.as_ref(), &noise, par);
        let width = chunk_width((m, terms.ncols()), columns.ncols(), real);
        let chunks = columns.ncols().div_ceil(width);
        let bytes = chunks as f64 * cone_bytes(m + width, terms.ncols() + width * width, !real);
        job.reserve(used + bytes + crate::form::program_bytes(first + m + chunks * width * width))?;
        for left in (0..columns.ncols()).step_by(width) {
            let chunk = columns.subcols(left, width.min(columns.ncols() - left));
            let variables = shared.unknowns.clone().chain(outliers.clone()).collect();
            let lmi = if real { bordered::<f64> } else { bordered::<c64> };
            lmi(
                [corner.as_ref(), chunk, terms.as_ref()],
                (owners.clone(), variables),
                shared.trace_cost,
                program,
            );
        }
        let cones = start..program.constraints.len();
        Ok(Self { whitening, mix, noise, outliers, cones, bytes })
    }

    /// The diagonal of D.
    pub fn noise(&self, x: &[f64]) -> Vec<f64> {
        let extra = x[self.outliers.clone()].iter().chain(std::iter::repeat(&0.0));
        self.noise.iter().zip(extra).map(|(fixed, extra)| fixed + extra.max(0.0)).collect()
    }

    /// Q, which is `R⁻¹·B` at the optimum, from the duals of the LMIs.
    pub fn dual(&self, multipliers: &[Multiplier], trace_cost: f64, par: Par) -> Mat<c64> {
        let m = self.noise.len();
        let borders = multipliers[self.cones.clone()].iter().map(|part| part.dual[0].get(..m, m..));
        let mixed = product(&dense::beside(&Vec::from_iter(borders)), &self.mix, par);
        dense::map(self.whitening.apply_adjoint(mixed, par).as_ref(), |entry| -entry / trace_cost)
    }
}

/// The real and imaginary part of each column, side by side.
pub(super) fn parts(a: &Mat<c64>) -> Mat<c64> {
    Mat::from_fn(a.nrows(), 2 * a.ncols(), |i, j| {
        [a[(i, j / 2)].re, a[(i, j / 2)].im][j % 2].into()
    })
}

/// `data = columns·mix` with the fewest columns, real ones if `real`. Only `data·dataᴴ` matters.
fn independent_columns(data: &Mat<c64>, real: bool, par: Par) -> Step<(Mat<c64>, Mat<c64>)> {
    let (u, values, mix) = if real {
        let Svd { u, values, v } =
            Svd::<f64>::new(dense::convert(parts(data).as_ref()).as_ref(), par)?;
        let mix = Mat::from_fn(values.len(), data.ncols(), |k, j| {
            c64::new(v[(2 * j, k)], v[(2 * j + 1, k)])
        });
        (dense::convert(u.as_ref()), values, mix)
    } else {
        let Svd { u, values, v } = Svd::new(data.as_ref(), par)?;
        (u, values, dense::conjugate_transpose(v.as_ref()))
    };
    let rank = values.partition_point(|&value| value > EMPTY_SNAPSHOT * values[0]);
    Ok((dense::rescaled(u.get(.., ..rank), |_| 1.0, |k| values[k]), mix.get(..rank, ..).to_owned()))
}
