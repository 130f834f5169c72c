//! From a user's signal to a [`Record`] of unit size and few snapshots, and back.
//!
//! Every objective is unchanged when the snapshots are mixed by a unitary matrix. So L snapshots of
//! M samples are replaced by at most M, at a cost of O(LM²).

use super::arcs::Arcs;
use super::certificate::Lines;
use super::record::{Record, energy};
use super::signal::Signal;
use super::spectrum::Line;
use crate::Result;
use crate::base::job::Job;
use crate::evaluate::taylor::{BYTES_PER_SAMPLE, turn};
use faer::{Mat, Par, c64};
use kyplet_linalg::Scalar;
use kyplet_linalg::dense::{self, Svd};

/// What is left after the baseline, or in a direction of the snapshots, is rounding below this share.
const ROUNDING: f64 = 1e-14;
/// The most tables of Taylor coefficients that are alive at once.
const TABLES: f64 = 5.0;

pub struct Prepared {
    pub record: Record,
    /// The size of one unit of the record.
    pub scale: f64,
    /// The mean and the slope of each snapshot that were subtracted, over the record's time.
    baseline: Mat<c64>,
    /// The user's snapshots are the record's times the adjoint of this.
    mixing: Option<Mat<c64>>,
    step: f64,
}

impl Prepared {
    /// Subtracts the first `powers` powers of time.
    pub fn new(signal: &Signal, arcs: Arcs, powers: usize, job: Job<'_>) -> Result<Self> {
        let (n, count) = (signal.samples(), signal.snapshot_count());
        job.reserve(n as f64 * (TABLES * BYTES_PER_SAMPLE + 160.0 * count as f64))?;
        let rows = Vec::from_iter((0..n).filter(|&i| signal.seen[i]));
        let time = |i: usize| (i as f64 - (n / 2) as f64) / n as f64;
        let centre = rows.iter().map(|&i| time(i)).sum::<f64>() / rows.len() as f64;
        let spread: f64 = rows.iter().map(|&i| (time(i) - centre).powi(2)).sum();
        let mut kept = Mat::from_fn(rows.len(), count, |i, l| signal.samples[(rows[i], l)]);
        let size = |a: &Mat<c64>| {
            dense::largest((0..count).flat_map(|l| a.col_as_slice(l)).map(|v| v.modulus()))
        };
        let (before, mut baseline) = (size(&kept), Mat::<c64>::zeros(2, count));
        // The second pass removes the rounding of the first, which a large offset makes visible.
        for l in (0..count).flat_map(|l| [l, l]).filter(|_| powers > 0) {
            let column = kept.col_as_slice_mut(l);
            let mean = column.iter().sum::<c64>() / rows.len() as f64;
            let moment: c64 =
                column.iter().zip(&rows).map(|(y, &i)| (y - mean) * (time(i) - centre)).sum();
            let slope = if powers > 1 && spread > 0.0 { moment / spread } else { c64::ZERO };
            column
                .iter_mut()
                .zip(&rows)
                .for_each(|(y, &i)| *y -= mean + slope * (time(i) - centre));
            baseline[(0, l)] += mean - slope * centre;
            baseline[(1, l)] += slope;
        }
        let after = size(&kept);
        let (scale, flat) =
            (dense::power_of_two(after), after <= (ROUNDING * before).max(f64::MIN_POSITIVE));
        let mut kept = dense::map(kept.as_ref(), |y| {
            if flat { c64::ZERO } else { c64::new(y.re / scale, y.im / scale) }
        });
        let mut mixing = None;
        if count > 1 && !flat {
            let vectors = if signal.real {
                row_space::<f64>(&kept, job.par)
            } else {
                row_space::<c64>(&kept, job.par)
            }?;
            kept = dense::product(&kept, &vectors, job.par);
            mixing = Some(vectors);
        }
        let mut samples = Mat::zeros(n, kept.ncols());
        for l in 0..kept.ncols() {
            rows.iter().zip(kept.col_as_slice(l)).for_each(|(&i, &y)| samples[(i, l)] = y);
        }
        let record = Record {
            snapshots: count,
            ..Record::new(samples, signal.seen.clone(), signal.real, arcs)
        };
        Ok(Self { record, scale, baseline, mixing, step: signal.step })
    }

    /// The share of the record's power that a straight line explains.
    pub fn trend_share(&self, job: Job<'_>) -> f64 {
        let task = super::refit::regression(&self.record, 2, job);
        let model = super::polish::Model::new(task, super::polish::Support::default());
        model.map_or(0.0, |model| 1.0 - energy(&model.residual) / energy(&self.record.samples))
    }

    /// A matrix with a column for each of the record's snapshots, in the user's snapshots.
    pub fn unmixed(&self, matrix: &Mat<c64>, factor: f64) -> Mat<c64> {
        let product =
            self.mixing.as_ref().map(|v| dense::product(matrix, dense::adjoint(v), Par::Seq));
        dense::map(product.as_ref().unwrap_or(matrix).as_ref(), |value| value * factor)
    }

    /// The lines in the user's units, largest first.
    pub fn lines(&self, found: &Lines) -> Vec<Line> {
        let (record, coefficients) = (&self.record, self.unmixed(&found.coefficients, self.scale));
        let mut lines = Vec::from_iter((0..found.count).map(|k| {
            let frequency = found.basis[k].0;
            let to_start = turn(frequency, -(record.origin() as f64));
            let coefficients =
                Vec::from_iter((0..record.snapshots).map(|l| coefficients[(k, l)] * to_start));
            // A frequency just under a whole turn is zero, less rounding.
            let frequency =
                Some(frequency.rem_euclid(1.0)).filter(|f| 1.0 - f > ROUNDING).unwrap_or(0.0);
            Line {
                frequency: frequency / self.step,
                period: self.step / frequency,
                amplitude: self.scale * found.size(k) / (record.snapshots as f64).sqrt(),
                phase: coefficients[0].arg(),
                coefficients,
            }
        }));
        lines.sort_by(|a, b| b.amplitude.total_cmp(&a.amplitude));
        lines
    }

    /// For each snapshot, the baseline at the middle of the record and its rise in a unit of time.
    pub fn baseline(&self, found: &Lines) -> (Vec<c64>, Vec<c64>) {
        let (record, fitted) = (&self.record, self.unmixed(&found.coefficients, self.scale));
        let term = |power: usize, l: usize| {
            let k = found.count + power;
            let sum = self.baseline[(power, l)]
                + if k < found.basis.len() { fitted[(k, l)] } else { c64::ZERO };
            if record.real { sum.re.into() } else { sum }
        };
        let (middle, span) = (
            0.5 * (record.time(0) + record.time(record.len() - 1)),
            record.len() as f64 * self.step,
        );
        (0..record.snapshots).map(|l| (term(0, l) + term(1, l) * middle, term(1, l) / span)).unzip()
    }
}

/// Orthonormal columns V with `a = a·V·Vᴴ`.
fn row_space<T: Scalar>(a: &Mat<c64>, par: Par) -> Result<Mat<c64>> {
    let svd = Svd::new(dense::convert::<c64, T>(a.as_ref()).as_ref(), par)?;
    let rank = svd.values.iter().take_while(|&&value| value > ROUNDING * svd.values[0]).count();
    Ok(dense::convert(svd.v.subcols(0, rank)))
}
