//! The search for the number of poles. New ones start where the residual is, until the tolerance is met
//! or the residual is noise.

use super::super::lossless::{Lossless, Terms};
use super::super::model::Model;
use super::super::poles::{distinct, multiplicity};
use super::super::refit::Aim;
use super::Fitter;
use crate::base::job::{Halt, Step};
use crate::c64;
use crate::control::announce;
use faer::Mat;
use kyplet_linalg::dense;

/// Poles are added until their least-squares model is within this share of the tolerance, which
/// leaves the rest for lowering the order and for passivity.
const ROOM: f64 = 0.5;

/// The most poles that are tried unasked is one for each frequency, but within this range.
const AUTOMATIC: std::ops::RangeInclusive<usize> = 8..=1000;

/// The most rounds after poles were added, and the most idle ones in a row.
const WARM: (usize, usize) = (8, 2);

/// A step of the search is idle unless it lowers the error by this factor, or the residual's norm: among many
/// resonances that are missing, the error is that of the next.
const NEARLY: f64 = 1.2;

/// The search ends after so many idle steps, if its error is within the tolerance or is noise.
const PATIENCE: usize = 2;

/// A residual is noise if its peak is below this share of the data's, and so is its correlation with the next
/// sample's. A long delay's residual does not fall for many steps either, but it is smooth.
const NOISY: f64 = 0.3;

/// Noise is also spread: within so many neighbours, the median power of its steps is over this share of the
/// mean, and ln 2 of it if Gaussian. Resonances between the samples are not correlated either, but they are
/// spikes. Steps do not show a smooth residual under those.
const SPREAD: (usize, f64) = (9, 0.3);

/// A pole within this factor of the band is one that the data shows, and no stand-in for a lossless term.
const REACH: f64 = 30.0;

/// Poles, and the lossless terms beside them.
#[derive(Clone)]
pub(in super::super) struct Fit {
    pub poles: Vec<c64>,
    pub terms: Terms,
    /// That of their least-squares model.
    pub error: f64,
    residual: Mat<f64>,
}

/// Each column as complex numbers, from real parts above imaginary parts.
fn signals(parts: &Mat<f64>) -> impl Iterator<Item = Vec<c64>> {
    let count = parts.nrows() / 2;
    parts.col_iter().map(move |own| (0..count).map(|k| c64::new(own[k], own[count + k])).collect())
}

/// The squared norm of some signals at each sample.
fn powers(signals: impl Iterator<Item = Vec<c64>>) -> Vec<f64> {
    let mut powers = Vec::new();
    for signal in signals {
        powers.resize(signal.len(), 0.0);
        powers.iter_mut().zip(signal).for_each(|(power, own)| *power += own.norm_sqr());
    }
    powers
}

impl Fit {
    fn count(&self) -> usize {
        self.poles.iter().copied().map(multiplicity).sum()
    }

    fn is_spread(&self) -> bool {
        let steps = |r: Vec<c64>| r.windows(2).map(|two| two[1] - two[0]).collect();
        let powers = powers(signals(&self.residual).map(steps));
        // The signs make it the upper median.
        let by_median =
            |near: &[f64]| -dense::median(near.iter().map(|power| -power)) * near.len() as f64;
        powers.chunks(SPREAD.0).map(by_median).sum::<f64>() > SPREAD.1 * powers.iter().sum::<f64>()
    }

    fn is_white(&self) -> bool {
        let lagged =
            |r: Vec<c64>| r.windows(2).map(|two| two[0] * two[1].conj()).sum::<c64>().norm();
        signals(&self.residual).map(lagged).sum::<f64>() < NOISY * self.residual.squared_norm_l2()
    }
}

impl Fitter<'_> {
    /// As few poles as fit with room to spare, with those of `terms` that they need. If no number does, the
    /// fewest that fit nearly as well as any. A job that is stopped gets the best so far.
    pub fn fit_within(&self, terms: Terms, aim: Aim) -> Step<Fit> {
        let full = self.grow(terms, aim)?;
        match (terms != Terms::NONE).then(|| self.with_fewer_terms(&full, aim)) {
            None | Some(Err(Halt::Stopped)) => Ok(full),
            Some(found) => found,
        }
    }

    fn with_fewer_terms(&self, full: &Fit, aim: Aim) -> Step<Fit> {
        let terms = full.terms;
        let enough = (ROOM * aim.room).max(NEARLY * full.error);
        let [low, high] = self.samples.span();
        let is_seen = |pole: &c64| (low / REACH..high * REACH).contains(&pole.norm());
        for kept in terms.subsets() {
            let same = self.measured(full.poles.clone(), kept, (0, 0), aim)?;
            if same.error <= enough {
                return Ok(same);
            }
            let stand_ins = terms.stand_ins(kept, self.samples);
            let other = self.measured([full.poles.clone(), stand_ins].concat(), kept, WARM, aim)?;
            if other.error <= enough && other.poles.iter().all(is_seen) {
                return Ok(other);
            }
        }
        let other = self.grow(Terms::NONE, aim)?;
        self.job.proceed().map(|()| other)
    }

    fn grow(&self, terms: Terms, aim: Aim) -> Step<Fit> {
        // A term may be active for as long as poles are missing.
        let free = Aim { passive: None, ..aim };
        let mut fits = vec![self.measured(Vec::new(), terms, WARM, free)?];
        let (mut least, mut idle) = (fits[0].error, 0);
        while let Some(last) = fits.last().filter(|last| last.error > ROOM * aim.room) {
            if idle >= PATIENCE && (least <= aim.tolerance || self.is_noise(last)) {
                break;
            }
            let next = match self.larger(last, free) {
                Ok(None) | Err(Halt::Stopped) => break,
                Ok(Some(next)) => next,
                Err(halt) => return Err(halt),
            };
            announce(self.job, fits.len(), next.count() as f64, next.error * self.samples.gain);
            let gains = NEARLY * next.error < least
                || NEARLY * next.residual.norm_l2() < last.residual.norm_l2();
            idle = if gains { 0 } else { idle + 1 };
            least = least.min(next.error);
            fits.push(next);
        }
        let ceiling = if least <= aim.tolerance { aim.tolerance } else { f64::INFINITY };
        let enough = if self.job.is_stopped() { least } else { (NEARLY * least).min(ceiling) };
        Ok(fits.swap_remove(fits.iter().position(|fit| fit.error <= enough).unwrap_or(0)))
    }

    fn is_resolved(&self, fit: &Fit) -> bool {
        fit.residual.norm_l2() < NOISY * self.combinations.norm_l2()
    }

    fn is_noise(&self, fit: &Fit) -> bool {
        let peak = |parts| dense::largest(powers(signals(parts))).sqrt();
        peak(&fit.residual) < NOISY * peak(&self.combinations) && fit.is_white() && fit.is_spread()
    }

    /// The next step of the search, unless there are as many poles as there may be.
    pub fn larger(&self, fit: &Fit, aim: Aim) -> Step<Option<Fit>> {
        let (count, samples) = (fit.count(), self.samples.omegas.len());
        let most = samples.clamp(*AUTOMATIC.start(), *AUTOMATIC.end()).min(self.capacity());
        // The count grows by a half, by a third once the residual is small, and by a fifth near the aim.
        let is_near = fit.error < 10.0 * aim.room;
        let pairs = count / if is_near { 10 } else { 4 + 2 * usize::from(self.is_resolved(fit)) };
        let mut weights = powers(signals(&fit.residual));
        // In noise, only the outliers still show where a pole is missing.
        if fit.is_white() {
            let most = dense::largest(weights.iter().copied());
            weights.iter_mut().for_each(|weight| *weight = (*weight / most).powi(4));
        }
        let new = self.spread((2 * pairs.max(1)).min(most.saturating_sub(count)), &weights);
        let next = self.measured([fit.poles.clone(), new].concat(), fit.terms, WARM, aim)?;
        Ok((next.count() > count).then_some(next))
    }

    fn measured(
        &self,
        poles: Vec<c64>,
        terms: Terms,
        rounds: (usize, usize),
        aim: Aim,
    ) -> Step<Fit> {
        let (found, par) = (self.converge(poles, terms, rounds)?, self.job.par);
        let poles = distinct(&found.poles);
        let rest = Lossless::new(self.samples, &poles, terms, aim, par)?.removed_from(self.samples);
        let error = Model::least_squares(&rest, &poles, 0.0, par).error(&rest, par);
        Ok(Fit { poles, terms, error, residual: found.residual })
    }
}
