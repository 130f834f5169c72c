//! A lower bound for linear phase from alternating peaks, at O(N²), and a polish, at O(N³).
//!
//! With p coefficients, the divided difference over any p + 1 frequencies vanishes on every
//! amplitude. Its weights alternate in sign, so where the errors do too, their weighted mean is the
//! same for every filter: no ripple can be below it (de la Vallée Poussin).

use super::basis::Basis;
use super::measure::{Measured, Peak};
use faer::{Mat, Par};
use kyplet_linalg::dense::{self, Lu};
use std::f64::consts::PI;

/// One more peak than there are coefficients, with alternating signs.
pub(super) struct Reference {
    peaks: Vec<Peak>,
    basis: Basis,
}

impl Reference {
    /// The largest such peaks, if there are enough.
    pub fn find(measured: &Measured, basis: Basis) -> Option<Self> {
        let size = |peak: &Peak| peak.error.abs() / if peak.hard { 1.0 } else { measured.ripple };
        let mut peaks: Vec<Peak> = Vec::new();
        for peak in measured.peaks.iter().filter(|peak| peak.error != 0.0) {
            match peaks.last_mut().filter(|last| (last.error > 0.0) == (peak.error > 0.0)) {
                Some(last) if size(peak) > size(last) => *last = *peak,
                Some(_) => {}
                None => peaks.push(*peak),
            }
        }
        let wanted = basis.size() + 1;
        while peaks.len() > wanted {
            let last = peaks.len() - 1;
            let smaller =
                |i: usize, j: usize| if size(&peaks[i]) <= size(&peaks[j]) { i } else { j };
            let least = if last == wanted { smaller(0, last) } else { (0..=last).fold(0, smaller) };
            // An inner peak goes with a neighbour, so that the signs still alternate.
            let other =
                if least == 0 || least == last { least } else { smaller(least - 1, least + 1) };
            peaks.drain(least.min(other)..=least.max(other));
        }
        (peaks.len() == wanted).then_some(Self { peaks, basis })
    }

    /// No filter that meets the limits has a smaller ripple.
    pub fn lower_bound(&self) -> f64 {
        let halves = Vec::from_iter(self.peaks.iter().map(|peak| (PI * peak.frequency).sin_cos()));
        // The products of the distances in cos ω overflow, so they are summed as logarithms.
        let logarithms = Vec::from_iter(self.peaks.iter().enumerate().map(|(i, peak)| {
            let distances = halves.iter().enumerate().filter(|(j, _)| *j != i).map(|(_, other)| {
                let (a, b) = (halves[i].0 * other.1, halves[i].1 * other.0);
                (4.0 * (a + b) * (a - b)).abs().ln()
            });
            -distances.sum::<f64>() - (peak.weight * self.basis.forced_factor(peak.frequency)).ln()
        }));
        let top = logarithms.iter().copied().fold(f64::MIN, f64::max);
        let (mut sum, mut mass) = (0.0, 0.0);
        for (peak, logarithm) in self.peaks.iter().zip(logarithms) {
            let share = (logarithm - top).exp();
            sum += share * (peak.error.abs() - if peak.hard { 1.0 } else { 0.0 });
            mass += if peak.hard { 0.0 } else { share };
        }
        Some(sum / mass).filter(|bound| bound.is_finite()).unwrap_or(0.0)
    }

    /// The taps whose errors are level at these peaks: a Newton step on the optimality conditions.
    pub fn levelled(&self, measured: &Measured, par: Par) -> Option<Vec<f64>> {
        let size = self.basis.size();
        let (mut system, mut excess) = (Mat::zeros(size + 1, size + 1), Vec::new());
        for (i, peak) in self.peaks.iter().enumerate() {
            for (k, value) in self.basis.row(peak.frequency).enumerate() {
                system[(i, k)] = value.re;
            }
            let unit = peak.error.signum() / peak.weight;
            system[(i, size)] = if peak.hard { 0.0 } else { unit };
            excess.push(unit * (peak.error.abs() - if peak.hard { 1.0 } else { measured.ripple }));
        }
        let step = Lu::new(system, par).ok()?.solve(dense::column(&excess), par);
        Some(self.basis.taps(&Vec::from_iter((0..size).map(|k| measured.taps[k] - step[(k, 0)]))))
    }
}
