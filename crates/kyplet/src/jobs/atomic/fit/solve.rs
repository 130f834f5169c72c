//! Minimises a loss plus the gauge of Chao and Vandenberghe's eq. 46, at O(n³) an iteration. The
//! result is a candidate, for its caller to prove.

use super::group::{Lowered, Shared, parts};
use crate::Matrix;
use crate::base::job::{Job, Step};
use crate::form::gauge::measure::Measure;
use crate::jobs::atomic::evidence;
use crate::problem::atoms::set::{Atom, AtomSet};
use faer::{Mat, Par, c64};
use kyplet_ipm::{Outcome, Program};
use kyplet_linalg::dense::{self, Svd, adjoint, product};
use std::ops::Range;

/// The fit of `data ≈ sensing·Y`, for data of about unit size.
pub(crate) struct Task<'a> {
    pub set: &'a AtomSet,
    /// Whether the signal is real, and its atoms are conjugate pairs of exponentials.
    pub mirrored: bool,
    /// The squared size of the atom at ω, in place of the set's own: a positive trigonometric
    /// polynomial of lower degree than the atoms' length, and even if `mirrored`.
    pub cost: Option<&'a (dyn Fn(f64) -> f64 + Sync)>,
    pub sensing: &'a Matrix,
    pub data: &'a Mat<c64>,
    /// Zero for an exact fit.
    pub tau: f64,
    /// Infinite but for Huber's loss.
    pub delta: f64,
    /// What the callback is shown for an objective of τ, or of one in an exact fit.
    pub unit: f64,
}

/// Where the engine ended.
pub(crate) struct Candidate {
    pub outcome: Outcome,
    /// Q, shaped like the data.
    pub dual: Mat<c64>,
    measure: Measure,
    /// The objective over the measure's own cost.
    excess: f64,
    /// The snapshots that share each diagonal D, and that diagonal.
    groups: Vec<(Range<usize>, Vec<f64>)>,
}

impl Task<'_> {
    pub fn solve(&self, job: Job<'_>) -> Step<Candidate> {
        let Self { set, tau, delta, .. } = *self;
        let (mut used, snapshots) = (set.measure_bytes(), self.data.ncols());
        job.reserve(used + 64.0 * set.length() as f64 * snapshots as f64)?;
        let (par, measure) = (job.par, Measure::new(set, self.mirrored, job)?);
        let costs = match self.cost {
            Some(cost) => measure.parameters.iter().map(|&omega| cost(omega)).collect(),
            None => set.costs(&measure.vectors, par),
        };
        let trace_cost = 0.5 * if (1e-100..1e100).contains(&self.unit) { self.unit } else { 1.0 };
        let mut program = Program { cost: Vec::new(), constraints: Vec::new() };
        let unknowns = measure.attach(costs.iter().map(|cost| cost * trace_cost), &mut program);
        let mean_cost = dense::power_of_two(costs.iter().sum::<f64>() / costs.len() as f64);
        let shared = Shared { measure: &measure, unknowns, mean_cost, tau, delta, trace_cost };
        let (rows, mut lowered) = (self.sensing.times(&measure.vectors, par), Vec::new());
        let width = if delta.is_finite() { 1 } else { snapshots };
        for first in (0..snapshots).step_by(width) {
            job.proceed()?;
            let data = self.data.subcols(first, width).to_owned();
            if data.norm_max() > 0.0 {
                let part = Lowered::attach((&rows, &data), &shared, (&mut program, used), job)?;
                used += part.bytes;
                lowered.push((first..first + width, part));
            }
        }
        let cost = program.cost.clone();
        let outcome = evidence::optimise(program, job);
        let own = trace_cost * dense::dot(&costs, &outcome.x[..costs.len()]);
        let excess = (0.5 * dense::dot(&cost, &outcome.x) / own).abs().max(1.0);
        let (mut dual, mut groups) = (Mat::zeros(self.data.nrows(), snapshots), Vec::new());
        for (columns, part) in lowered {
            dual.get_mut(.., columns.clone()).copy_from(part.dual(
                &outcome.multipliers,
                trace_cost,
                par,
            ));
            groups.push((columns, part.noise(&outcome.x)));
        }
        Ok(Candidate { outcome, dual, measure, excess, groups })
    }

    /// `Aᴴ·q`.
    pub fn sensing_adjoint(&self, q: &Mat<c64>, par: Par) -> Mat<c64> {
        product(adjoint(&self.sensing.to_mat::<c64>()), q, par)
    }

    /// The atoms a that are worth more than `share` of the objective, and a row of amplitudes for each:
    /// the C with the least `‖P^{−½}·C‖² + ‖D^{−½}·(data − sensing·a·C)‖²`, for their weights P.
    pub fn terms(&self, at: &Candidate, share: f64, job: Job<'_>) -> Step<(Vec<Atom>, Mat<c64>)> {
        let (z, par) = (&at.outcome.x[..at.measure.vectors.ncols()], job.par);
        let atoms = evidence::atoms(&at.measure, z, share * at.excess, job)?;
        let roots = Vec::from_iter(atoms.iter().map(|atom| atom.weight.sqrt()));
        let vectors =
            Mat::from_fn(self.set.length(), atoms.len(), |i, k| atoms[k].vector[i] * roots[k]);
        let rows = self.sensing.times(&if self.mirrored { parts(&vectors) } else { vectors }, par);
        let mut c = Mat::zeros(rows.ncols(), self.data.ncols());
        for (columns, noise) in at.groups.iter().filter(|_| !atoms.is_empty()) {
            let [rows, data] = [rows.as_ref(), self.data.get(.., columns.clone())]
                .map(|a| dense::rescaled(a, |i| noise[i].sqrt().recip(), |_| 1.0));
            let Svd { u, values, v } = Svd::new(rows.as_ref(), par)?;
            let inverse =
                dense::rescaled(v.as_ref(), |_| 1.0, |k| 1.0 / (values[k] + 1.0 / values[k]));
            c.get_mut(.., columns.clone()).copy_from(product(
                &inverse,
                &product(adjoint(&u), &data, par),
                par,
            ));
        }
        let amplitudes = Mat::from_fn(atoms.len(), c.ncols(), |k, j| match self.mirrored {
            true => c64::new(c[(2 * k, j)].re, -c[(2 * k + 1, j)].re) * roots[k],
            false => c[(k, j)] * roots[k],
        });
        Ok((atoms, amplitudes))
    }
}
