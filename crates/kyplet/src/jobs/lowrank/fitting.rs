//! Poles from data, by relaxed vector fitting (Gustavsen and Semlyen).
//!
//! Each round fits `σ·G ≈ N` over the present poles, where σ and N share them, and moves the poles
//! to the zeros of σ. Each entry's N is eliminated by a QR of its own, so a round costs O(K·N²) an
//! entry.

use super::FrequencyResponse;
use super::least_squares::{least_squares, ridged_root};
use super::model::Model;
use super::poles::{distinct, multiplicity, with_conjugates};
use super::samples::{Samples, split};
use crate::base::job::{Job, Step};
use crate::{Error, Result, Settings, c64};
use faer::Mat;
use kyplet_linalg::dense::{self, Svd};
use kyplet_linalg::{eigenvalues, parallel};

/// Rounds end after so many that do not cut the error to this fraction, or at the last.
const PATIENCE: usize = 3;
const USEFUL_GAIN: f64 = 0.98;
const MAX_ROUNDS: usize = 30;

/// The entries share their poles, so this many of their principal combinations show them all.
const MAX_COMBINATIONS: usize = 16;

/// A combination below this share of the largest is rounding.
const NEGLIGIBLE: f64 = 1e-13;

/// The damping ratio of the starting poles, and the least that any pole keeps.
const START_DAMPING: f64 = 1e-2;
const LEAST_DAMPING: f64 = 1e-8;

/// A pole this many times beyond the highest frequency is a constant to the data, and goes no further.
const FARTHEST: f64 = 1e3;

/// A constant of σ below this would throw its zeros to infinity.
const LEAST_CONSTANT: f64 = 1e-8;

/// Poles are added until their least-squares model is within this share of the tolerance, which
/// leaves the rest for lowering ranks and for passivity.
const ROOM: f64 = 0.5;

/// The most poles that are tried unasked is one for each frequency, but within this range.
const AUTOMATIC: std::ops::RangeInclusive<usize> = 8..=200;

/// More poles are not worth an error that is less than this factor lower.
const NEARLY: f64 = 1.2;

/// Whether fitted poles must be stable.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stability {
    /// A pole that strays into the right half-plane is reflected back.
    #[default]
    Stable,
    /// Poles stay where the data puts them.
    Any,
}

/// `count` poles for a frequency response, in rad/s, with their conjugates. Poles that meet are
/// listed once.
pub fn vector_fit(
    data: &FrequencyResponse,
    count: usize,
    stability: Stability,
    settings: &Settings,
) -> Result<Vec<c64>> {
    Job::run(settings, |job| {
        let samples = Samples::new(data, false);
        let (poles, _) = Fitter::new(&samples, stability, job)?.fit(count)?;
        Ok(with_conjugates(poles.into_iter().map(|pole| pole * samples.rate)))
    })
}

pub(super) struct Fitter<'a> {
    samples: &'a Samples,
    /// The principal combinations of the response's entries.
    combinations: Mat<f64>,
    stability: Stability,
    job: Job<'a>,
}

impl<'a> Fitter<'a> {
    pub fn new(samples: &'a Samples, stability: Stability, job: Job<'a>) -> Step<Self> {
        let ((p, m), count) = (samples.shape(), samples.omegas.len());
        job.reserve(100.0 * (count * p * m) as f64)?;
        let entries = samples.entries();
        let Svd { u, values, .. } = Svd::new(entries.as_ref(), job.par)?;
        let rank =
            values.partition_point(|&v| v > NEGLIGIBLE * values[0]).clamp(1, MAX_COMBINATIONS);
        let combinations = dense::rescaled(u.subcols(0, rank), |_| 1.0, |j| values[j]);
        Ok(Self { samples, combinations, stability, job })
    }

    /// The most poles that the samples determine.
    fn capacity(&self) -> usize {
        2 * self.samples.omegas.len() - 1
    }

    /// The best poles found, and the error of the least-squares model that has them.
    pub fn fit(&self, count: usize) -> Step<(Vec<c64>, f64)> {
        if count > self.capacity() {
            let (samples, most) = (self.samples.omegas.len(), self.capacity());
            let cause = format!(
                "{count} are asked for, but {samples} frequencies determine at most {most}"
            );
            return Err(Error::invalid("poles", cause).into());
        }
        let (height, width) = ((self.combinations.nrows() + 2 * count) as f64, count as f64 + 1.0);
        let copies = (6 + 4 * self.job.par.degree()) as f64;
        self.job
            .reserve(8.0 * width * (copies * height + 3.0 * MAX_COMBINATIONS as f64 * width))?;
        let mut poles = self.starting_poles(count);
        let (mut best, mut idle) = ((distinct(&poles), self.error(&poles)?), 0);
        for _ in 0..if count > 0 { MAX_ROUNDS } else { 0 } {
            self.job.proceed()?;
            let Ok(moved) = self.relocate(&poles) else { break };
            poles = moved;
            let error = self.error(&poles)?;
            idle = if error < USEFUL_GAIN * best.1 { 0 } else { idle + 1 };
            if error < best.1 {
                best = (distinct(&poles), error);
            }
            if idle > PATIENCE {
                break;
            }
        }
        Ok(best)
    }

    /// As few poles as fit with room to spare. If no number does, the fewest that fit nearly as well
    /// as any.
    pub fn fit_within(&self, tolerance: f64) -> Step<Vec<c64>> {
        let most = self
            .samples
            .omegas
            .len()
            .clamp(*AUTOMATIC.start(), *AUTOMATIC.end())
            .min(self.capacity());
        let (mut fits, mut count) = (Vec::new(), 0);
        loop {
            let (poles, error) = self.fit(count)?;
            if error <= ROOM * tolerance {
                return Ok(poles);
            }
            fits.push((poles, error));
            if count == most || fits.iter().filter(|fit| fit.1 <= tolerance).count() > PATIENCE {
                break;
            }
            count = (count + 2 * (count / 12).max(1)).min(most);
        }
        let least = fits.iter().map(|fit| fit.1).fold(f64::INFINITY, f64::min);
        let enough =
            (NEARLY * least).min(if least <= tolerance { tolerance } else { f64::INFINITY });
        Ok(fits.into_iter().find(|fit| fit.1 <= enough).map(|fit| fit.0).unwrap_or_default())
    }

    /// Lightly damped pairs, spread as the samples are.
    fn starting_poles(&self, count: usize) -> Vec<c64> {
        let mut omegas =
            Vec::from_iter(self.samples.omegas.iter().map(|w| w.abs()).filter(|&w| w > 0.0));
        omegas.sort_by(f64::total_cmp);
        omegas.dedup();
        if omegas.len() < 2 {
            omegas = vec![0.5, 1.5];
        }
        let quantile = |share: f64| {
            let place = share * (omegas.len() - 1) as f64;
            let below = place as usize;
            omegas[below] + place.fract() * (omegas[below + 1] - omegas[below])
        };
        let pairs = count / 2;
        let pair = |i| c64::new(-START_DAMPING, 1.0) * quantile((i as f64 + 0.5) / pairs as f64);
        (0..pairs).map(pair).chain((count % 2 == 1).then(|| c64::from(-quantile(0.5)))).collect()
    }

    fn error(&self, poles: &[c64]) -> Step<f64> {
        Ok(Model::least_squares(self.samples, poles, 0.0, self.job.par)
            .error(self.samples, self.job.par)?)
    }

    fn relocate(&self, poles: &[c64]) -> Step<Vec<c64>> {
        let (basis, par) = (self.samples.fractions(poles), self.job.par);
        let ((count, width), own, f) = (basis.shape(), split(&basis), &self.combinations);
        let work = 8 * count * width * width;
        let mut rows = parallel::each_index(f.ncols(), par, work, |e, par| {
            let value = |k: usize| c64::new(f[(k, e)], f[(count + k, e)]);
            let weighted = split(&Mat::from_fn(count, width, |k, a| basis[(k, a)] * value(k)));
            let r = ridged_root(&own, &weighted, 0.0, par);
            r.submatrix(width, width, r.nrows() - width, width).to_owned()
        });
        // The relaxation: the mean of Re σ is one, in place of its value at infinity.
        let weight = f.norm_l2().max(f64::MIN_POSITIVE.sqrt()) / count as f64;
        rows.push(Mat::from_fn(1, width, |_, a| {
            weight * own.col_as_slice(a)[..count].iter().sum::<f64>()
        }));
        let system = dense::stacked(&Vec::from_iter(rows.iter().map(Mat::as_ref)));
        // The unknown is σ − 1, so that a pole which the data does not need stays where it is.
        let mut target = dense::map(system.subcols(width - 1, 1), |value| -value);
        target[(system.nrows() - 1, 0)] = 0.0;
        let sigma = least_squares(&system, &target, 0.0, par);
        let constant = 1.0 + sigma[(width - 1, 0)];
        let constant = constant.abs().max(LEAST_CONSTANT).copysign(constant);

        let (mut a, mut first) = (Mat::<f64>::zeros(width - 1, width - 1), 0);
        for &pole in poles {
            let last = first + multiplicity(pole) - 1;
            (a[(first, last)], a[(last, first)]) = (-pole.im, pole.im);
            (a[(first, first)], a[(last, last)]) = (pole.re, pole.re);
            let input = 1.0 / (self.samples.influence(pole) * constant);
            (0..width - 1).for_each(|j| a[(first, j)] -= input * sigma[(j, 0)]);
            first = last + 1;
        }
        let zeros = eigenvalues(a.as_ref(), par)?;
        Ok(zeros.into_iter().filter(|zero| zero.im >= 0.0).map(|zero| self.tamed(zero)).collect())
    }

    /// The pole at a finite distance, off the axis, and on the side of it that is allowed.
    fn tamed(&self, pole: c64) -> c64 {
        let pole = pole * (FARTHEST / pole.norm()).min(1.0);
        let lowest =
            self.samples.omegas.iter().map(|w| w.abs()).filter(|&w| w > 0.0).fold(1.0, f64::min);
        let damping = pole.re.abs().max(LEAST_DAMPING * pole.im.max(lowest));
        let unstable = self.stability == Stability::Any && pole.re > 0.0;
        c64::new(if unstable { damping } else { -damping }, pole.im)
    }
}
