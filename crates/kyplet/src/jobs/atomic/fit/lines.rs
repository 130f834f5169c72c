//! Line spectra with missing samples, many snapshots and bands (Yang and Xie, section 6).

use super::loss::Loss;
use super::solve::{Group, Task};
use crate::atomic::AtomSet;
use crate::base::job::Job;
use crate::problem::atoms::curve::{band_of_cycles, cycles};
use crate::{Band, Error, Matrix, Result, Status};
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
}

/// What [`LineProblem::solve`] found.
#[derive(Clone, Debug)]
pub(crate) struct LineFit {
    pub status: Status,
    pub iterations: usize,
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
        }));
        lines.sort_by(|a, b| a.frequency.total_cmp(&b.frequency));
        Ok(LineFit { status: found.status, iterations: found.iterations, lines, dual: found.dual })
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
