//! What given taps achieve on the continuous bands, by direct evaluation at O(N²).
//!
//! Nothing here reads the program that was solved: only the taps and the specification.

use super::bands::{Band, Bands};
use super::{Phase, response};
use kyplet_linalg::dense::largest;

/// A local maximum of the size of the weighted error.
#[derive(Clone, Copy, Debug)]
pub(super) struct Peak {
    pub frequency: f64,
    /// Weighted, and signed unless the target is complex.
    pub error: f64,
    pub weight: f64,
    pub hard: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Measured {
    pub taps: Vec<f64>,
    /// In ascending order of frequency.
    pub peaks: Vec<Peak>,
    pub ripple: f64,
    /// The largest error on a hard band, as a fraction of its limit.
    pub load: f64,
    pub band_errors: Vec<f64>,
}

impl Measured {
    pub fn new(taps: Vec<f64>, bands: &Bands) -> Self {
        // A magnitude turns as often as its square does, which has twice the length.
        let length = if bands.phase.is_linear() { taps.len() } else { 2 * taps.len() };
        let (mut peaks, mut band_errors) = (Vec::new(), Vec::new());
        for band in &bands.list {
            let error = |frequency| error(&taps, bands.phase, band, frequency);
            let weighted = |frequency| band.weight_at(frequency) * error(frequency);
            let found = response::maxima((band.lo, band.hi), length, |f| weighted(f).abs());
            band_errors.push(if band.weight[0] == band.weight[1] {
                largest(found.iter().map(|peak| peak.1)) / band.weight[0]
            } else {
                let plain = response::maxima((band.lo, band.hi), length, |f| error(f).abs());
                largest(plain.iter().map(|peak| peak.1))
            });
            peaks.extend(found.into_iter().map(|(frequency, _)| Peak {
                frequency,
                error: weighted(frequency),
                weight: band.weight_at(frequency),
                hard: band.hard,
            }));
        }
        let [ripple, load] = [false, true].map(|hard| {
            let errors = peaks.iter().filter(|peak| peak.hard == hard).map(|peak| peak.error);
            // NaN has no peaks, and must not pass for a perfect fit.
            if taps.iter().all(|tap| tap.is_finite()) { largest(errors) } else { f64::INFINITY }
        });
        Self { taps, peaks, ripple, load, band_errors }
    }

    /// The frequency and the size of the largest gain outside the bands.
    pub fn transition(&self, bands: &Bands) -> (f64, f64) {
        let gain = |frequency| super::gain(&self.taps, frequency);
        let peaks = bands.gaps().flat_map(|gap| response::maxima(gap, self.taps.len(), gain));
        peaks.fold((0.0, 0.0), |best, peak| if peak.1 > best.1 { peak } else { best })
    }
}

fn error(taps: &[f64], phase: Phase, band: &Band, frequency: f64) -> f64 {
    let (found, wanted) = (response::centred(taps, frequency), band.gain_at(frequency));
    match phase {
        Phase::Symmetric => found.re - wanted,
        Phase::Antisymmetric => found.im - wanted,
        Phase::Delay(delay) => {
            (found - response::delayed(taps.len(), delay, frequency) * wanted).norm()
        }
        Phase::Minimum => found.norm() - wanted,
    }
}
