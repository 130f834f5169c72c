//! Line spectra with missing samples, many snapshots and bands (Yang and Xie, section 6).

use super::loss::Loss;
use super::solve::{Group, Task};
use crate::atomic::AtomSet;
use crate::atomic::curve::{band_of_cycles, cycles};
use crate::job::Job;
use crate::{Band, Error, Matrix, Residuals, Result, Status};
use faer::{Mat, MatRef, c64};
use std::collections::BTreeMap;
use std::f64::consts::TAU;

/// A fit of `Y[k, l] = Σ c_l·e^{j2πfk}`, or of its real part, with the atomic norm `Σ ‖c‖`.
#[derive(Clone, Copy)]
pub(crate) struct LineProblem<'a> {
    /// A row for each sample and a column for each snapshot.
    pub signal: MatRef<'a, c64>,
    /// Whether entry (k, l) is known. The others may hold anything.
    pub observed: &'a (dyn Fn(usize, usize) -> bool + Sync),
    /// In cycles per sample, wrapping if `lo > hi`; none for all. Within `[0, 0.5]` if `real`.
    pub bands: &'a [(f64, f64)],
    /// Whether the signal is a sum of cosines. Its imaginary parts are then ignored.
    pub real: bool,
    pub loss: Loss,
    /// Makes the norm `Σ √w(f)·‖c‖`. It must be a positive trigonometric polynomial in f of degree
    /// below the number of samples, and even if `real`.
    pub weight: Option<&'a (dyn Fn(f64) -> f64 + Sync)>,
}

/// One line of a [`LineFit`].
#[derive(Clone, Debug)]
pub(crate) struct Line {
    /// In `[0, 1)`, or `[0, 0.5]` for a real signal.
    pub frequency: f64,
    /// c for each snapshot.
    pub amplitudes: Vec<c64>,
    /// Its weight in the Toeplitz matrix, which is `‖c‖/√w(f)` at the optimum.
    pub mass: f64,
}

/// What [`LineProblem::solve`] found.
#[derive(Clone, Debug)]
pub(crate) struct LineFit {
    pub status: Status,
    pub objective: f64,
    pub iterations: usize,
    pub residuals: Residuals,
    pub warnings: Vec<String>,
    /// Every sample, the missing ones too.
    pub fitted: Mat<c64>,
    /// In order of frequency.
    pub lines: Vec<Line>,
    /// Q, zero where unobserved, with `‖Σ_k Q[k, ·]·e^{−j2πfk}‖ ≤ √w(f)` on the bands.
    pub dual: Mat<c64>,
}

impl LineProblem<'_> {
    pub fn solve(&self, job: Job<'_>) -> Result<LineFit> {
        let (n, snapshots) = self.signal.shape();
        let set = AtomSet::exponentials(n)?.on(self.merged_bands()?)?;
        let mut patterns = BTreeMap::<Vec<usize>, Vec<usize>>::new();
        for l in 0..snapshots {
            patterns
                .entry((0..n).filter(|&k| (self.observed)(k, l)).collect())
                .or_default()
                .push(l);
        }
        let group = |(rows, columns): (Vec<usize>, Vec<usize>)| {
            let data = Matrix::from_fn(rows.len(), columns.len(), |i, j| {
                let entry = self.signal[(rows[i], columns[j])];
                if self.real { entry.re.into() } else { entry }
            })?;
            let picks = rows.iter().enumerate().map(|(i, &k)| (i, k, 1.0));
            Ok(Group {
                sensing: Matrix::sparse(rows.len(), n, picks)?,
                data: data.to_mat(),
                columns,
            })
        };
        let groups = patterns.into_iter().map(group).collect::<Result<_>>()?;
        let cost = self.weight.map(|weight| move |omega: f64| weight(cycles(omega)));
        let cost = cost.as_ref().map(|cost| cost as &dyn Fn(f64) -> f64);
        let task =
            Task { set: &set, mirrored: self.real, cost, groups, snapshots, loss: self.loss };
        let found = task.solve(job)?;
        let mut lines = Vec::from_iter(found.atoms.iter().enumerate().map(|(k, atom)| Line {
            frequency: cycles(atom.parameter),
            amplitudes: found.amplitudes.row(k).iter().copied().collect(),
            mass: atom.weight,
        }));
        lines.sort_by(|a, b| a.frequency.total_cmp(&b.frequency));
        Ok(LineFit {
            status: found.status,
            objective: found.objective,
            iterations: found.iterations,
            residuals: found.residuals,
            warnings: found.warnings,
            fitted: found.signal,
            lines,
            dual: found.dual,
        })
    }

    /// The bands, with any that overlap joined, so that no line is shared between two.
    fn merged_bands(&self) -> Result<Vec<Band>> {
        if let Some((lo, hi)) =
            self.bands.iter().find(|(lo, hi)| self.real && !(0.0 <= *lo && lo <= hi && *hi <= 0.5))
        {
            let cause = format!("[{lo}, {hi}] must rise within [0, 0.5] for a real signal");
            return Err(Error::invalid("band", cause));
        }
        let mut bands =
            self.bands.iter().map(|&ends| band_of_cycles(ends)).collect::<Result<Vec<_>>>()?;
        if bands.is_empty() || bands.contains(&Band::ALL) {
            return Ok(vec![Band::ALL]);
        }
        bands.sort_by(|a, b| a.lo().total_cmp(&b.lo()));
        let mut merged: Vec<(f64, f64)> = Vec::new();
        for band in bands {
            match merged.last_mut() {
                Some(last) if band.lo() <= last.1 => last.1 = last.1.max(band.hi()),
                _ => merged.push((band.lo(), band.hi())),
            }
        }
        while let [first, .., last] = &mut merged[..]
            && first.0 + TAU <= last.1
        {
            last.1 = last.1.max(first.1 + TAU);
            merged.remove(0);
        }
        merged.into_iter().map(|(lo, hi)| Band::new(lo, hi)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;
    use kyplet_linalg::Random;

    /// Weak duality, from the definitions: the lines' own objective against the dual's.
    fn assert_certified(problem: &LineProblem<'_>, fit: &LineFit) {
        let ((n, snapshots), (tau, delta)) =
            (problem.signal.shape(), problem.loss.parameters().unwrap());
        let root = |f: f64| problem.weight.map_or(1.0, |weight| weight(f).sqrt());
        let length = |c: &mut dyn Iterator<Item = c64>| c.map(|c| c.norm_sqr()).sum::<f64>().sqrt();
        let whole = [(0.0, 1.0)];
        for &(lo, hi) in if problem.bands.is_empty() { &whole } else { problem.bands } {
            for f in (0..=200).map(|i| lo + (hi - lo + f64::from(lo > hi)) * f64::from(i) / 200.0) {
                let value =
                    |l| (0..n).map(|k| fit.dual[(k, l)] * c64::cis(-TAU * f * k as f64)).sum();
                assert!(length(&mut (0..snapshots).map(value)) <= root(f) * (1.0 + 1e-5), "at {f}");
            }
        }
        let size =
            |line: &Line| root(line.frequency) * length(&mut line.amplitudes.iter().copied());
        let factor = if tau > 0.0 { tau } else { 1.0 };
        let (mut upper, mut lower) = (factor * fit.lines.iter().map(size).sum::<f64>(), 0.0);
        for (k, l) in (0..n).flat_map(|k| (0..snapshots).map(move |l| (k, l))) {
            let wave = |line: &Line| line.amplitudes[l] * c64::cis(TAU * line.frequency * k as f64);
            let sum: c64 = fit.lines.iter().map(wave).sum();
            let sum = if problem.real { sum.re.into() } else { sum };
            assert!((sum - fit.fitted[(k, l)]).norm() <= 1e-3 * problem.signal.norm_max());
            if (problem.observed)(k, l) {
                let (y, q) = (problem.signal[(k, l)], fit.dual[(k, l)]);
                upper += super::super::loss::huber(y - sum, delta).0 * f64::from(tau > 0.0);
                lower += factor * (q.conj() * y).re - 0.5 * (q * tau).norm_sqr();
            }
        }
        let errors = [upper, lower].map(|bound| (bound / fit.objective - 1.0).abs());
        assert!(errors[0] < 1e-4 && errors[1] < 1e-6, "{errors:?}");
    }

    #[test]
    fn random_line_spectra_are_certified_by_their_duals() {
        let count = std::env::var("COUNT").map_or(72, |c| c.parse().unwrap());
        let mut bad = 0;
        for seed in 0..count {
            let mut random = Random::new(seed);
            let (real, gaps) = (seed % 2 == 0, seed / 2 % 2 == 0);
            let (n, snapshots) = (
                8 + (40.0 * random.uniform()) as usize,
                1 + (3.0 * random.uniform().powi(2)) as usize,
            );
            let scale = 10f64.powf(12.0 * random.uniform() - 6.0);
            let bands: &[(f64, f64)] = match seed / 4 % 6 {
                0 => &[],
                1 => &[(0.2, 0.3)],
                2 => &[(0.2, 0.2001)],
                3 if real => &[(0.0, 0.3)],
                3 => &[(0.9, 0.3)],
                4 => &[(0.05, 0.1), (0.08, 0.3), (0.4, 0.5)],
                _ => &[(0.1, 0.1), (0.2, 0.45)],
            };
            let tau = scale * 10f64.powf(3.0 * random.uniform() - 2.0);
            let loss =
                [Loss::Exact, Loss::Squared { tau }, Loss::Huber { tau, delta: 0.1 * scale }]
                    [seed as usize / 24 % 3];
            let noise = if loss == Loss::Exact { 0.0 } else { 0.1 };
            let mut signal = Mat::from_fn(n, snapshots, |_, _| random.normal::<c64>() * noise);
            for _ in 0..3 {
                let (lo, hi) = bands
                    .last()
                    .map_or((0.0, 0.5), |&(lo, hi)| (if lo > hi { 0.0 } else { lo }, hi));
                let (f, c) =
                    (lo + (hi - lo) * random.uniform(), random.matrix::<c64>(1, snapshots));
                signal = Mat::from_fn(n, snapshots, |k, l| {
                    signal[(k, l)] + c[(0, l)] * c64::cis(TAU * f * k as f64)
                });
            }
            let signal = Mat::from_fn(n, snapshots, |k, l| {
                scale * if real { signal[(k, l)].re.into() } else { signal[(k, l)] }
            });
            let mask = random.matrix::<f64>(n, snapshots);
            let observed = &|k, l| !gaps || mask[(k, l)] < 0.5;
            let bump = |f: f64| 1.5 + (2.0 * TAU * f).cos();
            let weight = (seed % 5 == 0).then_some(&bump as &(dyn Fn(f64) -> f64 + Sync));
            let problem =
                LineProblem { signal: signal.as_ref(), observed, bands, real, loss, weight };
            let settings = Settings::default().threads(1);
            let fit = Job::run(&settings, |job| problem.solve(job)).unwrap();
            let ok = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
                assert_certified(&problem, &fit)
            }))
            .is_ok();
            if !ok || fit.status != Status::Optimal || fit.iterations > 24 {
                bad += 1;
                eprintln!(
                    "seed {seed} n {n} L {snapshots} real {real} gaps {gaps} {bands:?} {loss:?} {} it {} lines {} {:?} {:?}",
                    fit.status,
                    fit.iterations,
                    fit.lines.len(),
                    fit.residuals,
                    fit.warnings
                );
            }
        }
        assert_eq!(bad, 0);
    }
}
