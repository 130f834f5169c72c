//! Signals with known lines, and a check of an answer's optimality from the definitions alone.

use crate::support::*;
use kyplet::spectral::{Fit, Search, Signal, Spectrum, lines};
use std::f64::consts::TAU;

#[derive(Clone, Debug)]
pub struct Case {
    /// The snapshots, with NaN where a sample is missing.
    pub samples: Vec<Vec<c64>>,
    pub real: bool,
    pub bands: Vec<(f64, f64)>,
}

impl Case {
    /// One snapshot of the lines `(frequency, amplitude, phase)`.
    pub fn new(len: usize, real: bool, lines: &[(f64, f64, f64)]) -> Self {
        let wave =
            |n: usize| lines.iter().map(|&(f, a, p)| c64::cis(TAU * f * n as f64 + p) * a).sum();
        Self { samples: vec![(0..len).map(wave).collect()], real, bands: Vec::new() }
    }

    /// Lines at these frequencies, with random amplitudes of about one in each snapshot.
    pub fn random(
        len: usize,
        real: bool,
        frequencies: &[f64],
        snapshots: usize,
        random: &mut Random,
    ) -> Self {
        let snapshot = |_| {
            let lines =
                frequencies.iter().map(|&f| (f, 0.5 + random.uniform(), TAU * random.uniform()));
            Self::new(len, real, &Vec::from_iter(lines)).samples.remove(0)
        };
        Self { samples: (0..snapshots).map(snapshot).collect(), real, bands: Vec::new() }
    }

    pub fn map(mut self, mut change: impl FnMut(usize, c64) -> c64) -> Self {
        for snapshot in &mut self.samples {
            snapshot.iter_mut().enumerate().for_each(|(n, y)| *y = change(n, *y));
        }
        self
    }

    /// With white noise whose real and imaginary parts have this deviation.
    pub fn noisy(self, deviation: f64, random: &mut Random) -> Self {
        self.map(|_, y| y + random.normal::<c64>() * deviation)
    }

    /// With only `count` samples left, chosen at random.
    pub fn thinned(self, count: usize, random: &mut Random) -> Self {
        let keys = Vec::from_iter(self.samples[0].iter().map(|_| random.uniform()));
        let kept = |n: usize| keys.iter().filter(|&&key| key < keys[n]).count() < count;
        self.map(|n, y| if kept(n) { y } else { f64::NAN.into() })
    }

    pub fn within(self, bands: &[(f64, f64)]) -> Self {
        Self { bands: bands.to_vec(), ..self }
    }

    pub fn signal(&self) -> Signal {
        let (len, count) = (self.samples[0].len(), self.samples.len());
        match self.real {
            true => Signal::real_snapshots(len, count, |n, l| self.samples[l][n].re).unwrap(),
            false => Signal::snapshots(len, count, |n, l| self.samples[l][n]).unwrap(),
        }
    }

    pub fn search(&self, fit: Fit) -> Search {
        self.bands
            .iter()
            .fold(Search::default().fit(fit), |search, &(lo, hi)| search.band(band(lo, hi)))
    }

    #[track_caller]
    pub fn solve(&self, search: &Search, engine: Engine) -> Spectrum {
        let spectrum =
            lines(&self.signal(), search, &Settings::default().threads(1).engine(engine)).unwrap();
        assert_eq!(
            spectrum.status,
            Status::Optimal,
            "{:?} {:?}",
            spectrum.residuals,
            spectrum.warnings
        );
        spectrum
    }

    /// Solves a convex fit and checks it by weak duality, with plain sums on a fine grid.
    #[track_caller]
    pub fn certified(&self, fit: Fit, engine: Engine) -> Spectrum {
        let spectrum = self.solve(&self.search(fit), engine);
        let (len, count) = (self.samples[0].len(), self.samples.len());
        let whole = [(0.0, if self.real { 0.5 } else { 1.0 })];
        let bands = if self.bands.is_empty() { &whole } else { &self.bands[..] };
        for &(lo, hi) in bands {
            let points = 20 + (7.0 * len as f64 * (hi - lo)) as usize;
            for f in (0..=points).map(|j| lo + (hi - lo) * j as f64 / points as f64) {
                let step = c64::cis(-TAU * f);
                let value =
                    |l| spectrum.dual(l).iter().rev().fold(c64::ZERO, |sum, z| sum * step + z);
                let size: f64 = (0..count).map(|l| value(l).norm_sqr()).sum();
                assert!(size <= 1.0 + 1e-8, "the dual polynomial is {size} at {f}");
            }
        }
        for line in &spectrum.lines {
            let inside = |&(lo, hi): &(f64, f64)| {
                (line.frequency - lo + 1e-12).rem_euclid(1.0) <= hi - lo + 2e-12
            };
            assert!(bands.iter().any(inside), "{} is outside the bands", line.frequency);
        }
        let (tau, delta) = match fit {
            Fit::LeastSquares { tau } => (tau, INF),
            Fit::Huber { tau, delta } => (tau, delta),
            _ => (0.0, INF),
        };
        let fitted = Vec::from_iter((0..count).map(|l| spectrum.fitted(l)));
        let (mut misfit, mut power, mut pairing, mut dual_power) = (0.0, 0.0, 0.0, 0.0);
        for n in 0..len {
            let sum = |term: &dyn Fn(usize) -> f64| (0..count).map(term).sum::<f64>();
            let y = |l: usize| {
                if self.real { self.samples[l][n].re.into() } else { self.samples[l][n] }
            };
            let z = sum(&|l| spectrum.dual(l)[n].norm_sqr());
            if y(0).is_nan() {
                assert_eq!(z, 0.0);
                continue;
            }
            assert!(tau * z.sqrt() <= delta * (1.0 + 1e-12));
            let r = sum(&|l| (y(l) - fitted[l][n]).norm_sqr()).sqrt();
            misfit += if r <= delta { 0.5 * r * r } else { delta * (r - 0.5 * delta) };
            power += sum(&|l| y(l).norm_sqr());
            pairing += sum(&|l| (y(l).conj() * spectrum.dual(l)[n]).re);
            dual_power += z;
        }
        let norm =
            spectrum.lines.iter().map(|line| line.amplitude).sum::<f64>() * (count as f64).sqrt();
        let bounds = match fit {
            Fit::Exact => [norm, pairing],
            _ => [misfit + tau * norm, tau * pairing - 0.5 * tau * tau * dual_power],
        };
        assert!(fit != Fit::Exact || misfit <= 1e-16 * power);
        bounds.into_iter().for_each(|bound| assert_close(bound, spectrum.objective, 2e-8));
        spectrum
    }
}

/// Checks that the lines are at exactly these frequencies, which ascend.
#[track_caller]
pub fn assert_frequencies(spectrum: &Spectrum, expected: &[f64], tolerance: f64) {
    let mut found = Vec::from_iter(spectrum.lines.iter().map(|line| line.frequency));
    found.sort_by(f64::total_cmp);
    let near = found.len() == expected.len()
        && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(near, "{found:?} are not {expected:?} to {tolerance:e}");
}
