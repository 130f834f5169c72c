//! Poles from data, by vector fitting: a given number of them, or as many as a tolerance needs.

mod growth;
mod relocation;

pub(super) use growth::Fit;

use super::FrequencyResponse;
use super::lossless::Terms;
use super::poles::{distinct, multiplicity, with_conjugates};
use super::samples::{Samples, split};
use crate::base::job::{Job, Step};
use crate::{Error, Result, Settings, c64};
use faer::Mat;
use kyplet_linalg::Random;
use kyplet_linalg::dense::{self, Svd};
use relocation::Projection;

/// A round is idle unless it cuts the residual to this fraction.
const USEFUL_GAIN: f64 = 0.9;

/// The most rounds, and the most idle ones in a row, for poles that start from nothing.
const COLD: (usize, usize) = (30, 6);

/// The entries share their poles, so this many random combinations of them show them all.
const COMBINATIONS: usize = 12;

/// A combination below this share of the largest is rounding.
const NEGLIGIBLE: f64 = 1e-13;

/// The damping ratio of a new pole, and the least that any pole keeps.
const START_DAMPING: f64 = 1e-2;
const LEAST_DAMPING: f64 = 1e-8;

/// A pole this many times beyond the highest frequency is a constant to the data, and goes no further.
const FARTHEST: f64 = 1e3;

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
        let samples = Samples::new(data, false).sorted();
        let poles = Fitter::new(&samples, stability, job)?.fit(count)?;
        job.proceed()?;
        Ok(with_conjugates(poles.into_iter().map(|pole| pole * samples.rate)))
    })
}

pub(super) struct Fitter<'a> {
    /// By rising frequency.
    samples: &'a Samples,
    /// Independent combinations of the response's entries.
    combinations: Mat<f64>,
    stability: Stability,
    job: Job<'a>,
}

impl<'a> Fitter<'a> {
    pub fn new(samples: &'a Samples, stability: Stability, job: Job<'a>) -> Step<Self> {
        let mut entries = samples.entries();
        if entries.ncols() > 2 * COMBINATIONS {
            let mix = Random::new(1).matrix::<f64>(entries.ncols(), COMBINATIONS);
            entries = dense::product(&entries, &mix, job.par);
        }
        let Svd { u, values, .. } = Svd::new(entries.as_ref(), job.par)?;
        let rank = values.partition_point(|&value| value > NEGLIGIBLE * values[0]).max(1);
        let combinations = dense::rescaled(u.subcols(0, rank), |_| 1.0, |j| values[j]);
        Ok(Self { samples, combinations, stability, job })
    }

    /// The most poles that the samples determine.
    fn capacity(&self) -> usize {
        2 * self.samples.omegas.len() - 1
    }

    /// The best `count` poles found.
    pub fn fit(&self, count: usize) -> Step<Vec<c64>> {
        if count > self.capacity() {
            let (samples, most) = (self.samples.omegas.len(), self.capacity());
            let cause = format!(
                "{count} are asked for, but {samples} frequencies determine at most {most}"
            );
            return Err(Error::invalid("poles", cause).into());
        }
        let poles = self.spread(count, &vec![1.0; self.samples.omegas.len()]);
        Ok(distinct(&self.converge(poles, Terms::NONE, COLD)?.poles))
    }

    /// Lightly damped pairs at the quantiles of a weight on the samples, and a real pole if `count` is odd.
    fn spread(&self, count: usize, weights: &[f64]) -> Vec<c64> {
        let (omegas, [lowest, _]) = (&self.samples.omegas, self.samples.span());
        let sums = Vec::from_iter(weights.iter().scan(0.0, |sum, weight| {
            *sum += weight + f64::MIN_POSITIVE;
            Some(*sum)
        }));
        let last = omegas.len() - 1;
        let quantile = |share: f64| {
            let k = sums.partition_point(|&sum| sum < share * sums[last]).min(last);
            let edges = [k.saturating_sub(1), (k + 1).min(last)].map(|own| omegas[own].max(lowest));
            let [from, to] =
                if edges[0] < edges[1] { edges } else { [0.5, 1.5].map(|f| f * edges[0]) };
            // A sample's weight covers the halves of the gaps beside it.
            let beyond = (sums[k] - share * sums[last]) / (weights[k] + f64::MIN_POSITIVE);
            from + (to - from) * (0.75 - 0.5 * beyond.clamp(0.0, 1.0))
        };
        let pairs = count / 2;
        let pair = |i| c64::new(-START_DAMPING, 1.0) * quantile((i as f64 + 0.5) / pairs as f64);
        (0..pairs).map(pair).chain((count % 2 == 1).then(|| c64::from(-quantile(0.5)))).collect()
    }

    fn project(&self, poles: Vec<c64>, terms: Terms) -> Projection<'_> {
        let columns = split(&dense::beside(&[
            self.samples.fractions(&poles).as_ref(),
            terms.columns(self.samples).as_ref(),
        ]));
        Projection::new(&self.combinations, poles, &columns, self.job.par)
    }

    /// The best of these poles and of their relocations, or of those made before the job was stopped.
    fn converge(
        &self,
        poles: Vec<c64>,
        terms: Terms,
        (rounds, patience): (usize, usize),
    ) -> Step<Projection<'_>> {
        let count: usize = poles.iter().copied().map(multiplicity).sum();
        let (height, width) = ((self.combinations.nrows() + count) as f64, count as f64 + 3.0);
        let copies = (10 + 2 * self.job.par.degree()) as f64;
        self.job.reserve(8.0 * width * (copies * height + 10.0 * COMBINATIONS as f64 * width))?;
        self.job.proceed()?;
        let (mut best, mut latest, mut idle) = (self.project(poles, terms), None, 0);
        for _ in 0..if count > 0 { rounds } else { 0 } {
            let from: &Projection<'_> = latest.as_ref().unwrap_or(&best);
            let Ok(zeros) = from.zeros(self.samples, self.job.par) else { break };
            let next =
                self.project(zeros.into_iter().map(|zero| self.tamed(zero)).collect(), terms);
            let gain = next.residual.norm_l2() / best.residual.norm_l2();
            idle = if gain < USEFUL_GAIN { 0 } else { idle + 1 };
            (best, latest) = if gain < 1.0 { (next, None) } else { (best, Some(next)) };
            if idle >= patience || self.job.is_stopped() {
                break;
            }
        }
        Ok(best)
    }

    /// The pole at a finite distance, off the axis, and on the side of it that is allowed.
    fn tamed(&self, pole: c64) -> c64 {
        let pole = pole * (FARTHEST / pole.norm()).min(1.0);
        let damping = pole.re.abs().max(LEAST_DAMPING * pole.im.max(self.samples.span()[0]));
        let unstable = self.stability == Stability::Any && pole.re > 0.0;
        c64::new(if unstable { damping } else { -damping }, pole.im)
    }
}
