//! Minimises a loss plus the gauge of Chao and Vandenberghe's eq. 46, at O(n³) an iteration.

use super::group::{Lowered, Shared, parts};
use super::loss::{Loss, huber};
use crate::base::job::{Job, Step};
use crate::form::gauge::measure::Measure;
use crate::problem::atoms::set::{Atom, AtomSet, Weight};
use crate::{Matrix, Residuals, Result, Status};
use faer::{Mat, Par, c64};
use kyplet_ipm::Program;
use kyplet_linalg::dense::{self, Svd, adjoint, product};

/// A check of the answer fails when it is off by this many tolerances.
const SLACK: f64 = 10.0;

/// About the relative error of the atoms. Amplitudes are damped in directions weaker than this.
const ATOM_ERROR: f64 = 1e-7;

/// An exact fit warns when rounding in the data is worth more than this share of the norm.
const SENSITIVE: f64 = 1e-6;

/// Snapshots that share a measurement matrix.
pub(in crate::jobs::atomic) struct Group {
    pub sensing: Matrix,
    pub data: Mat<c64>,
    /// The column of the signal that each column of the data measures.
    pub columns: Vec<usize>,
}

/// A fit as the solver takes it.
pub(in crate::jobs::atomic) struct Task<'a> {
    pub set: &'a AtomSet,
    /// Whether the signal is real, and its atoms are conjugate pairs of exponentials.
    pub mirrored: bool,
    /// The squared size of the atom at ω, in place of the set's own.
    pub cost: Option<&'a dyn Fn(f64) -> f64>,
    pub groups: Vec<Group>,
    pub snapshots: usize,
    pub loss: Loss,
}

/// What the solver found.
pub(in crate::jobs::atomic) struct Found {
    pub status: Status,
    pub objective: f64,
    pub iterations: usize,
    pub residuals: Residuals,
    pub warnings: Vec<String>,
    pub signal: Mat<c64>,
    /// `Aᴴ·Q`.
    pub dual: Mat<c64>,
    pub atoms: Vec<Atom>,
    /// A row for each atom.
    pub amplitudes: Mat<c64>,
}

impl Task<'_> {
    pub fn solve(mut self, job: Job<'_>) -> Result<Found> {
        let (tau, delta) = self.loss.parameters()?;
        let (n, snapshots) = (self.set.length(), self.snapshots);
        job.reserve(self.set.measure_bytes() + 64.0 * n as f64 * snapshots as f64)?;
        if delta.is_finite() {
            self.groups = self.groups.iter().flat_map(Group::each_column).collect();
        }
        self.groups.retain(|group| group.data.norm_max() > 0.0);
        let mut found = self.zero_signal(tau, delta, job.par);
        let outweighed = match (&self.set.weight, self.cost) {
            (Weight::Scalar(e), None) => tau > 0.0 && found.dual.norm_l2() <= *e,
            _ => false,
        };
        if !self.groups.is_empty() && !outweighed {
            found.residuals = kyplet_ipm::Residuals::UNKNOWN.into();
            if let Err(halt) = self.optimise((tau, delta), &mut found, job) {
                found.status = job.status_of(halt)?;
            }
        }
        Ok(found)
    }

    /// The answer if τ is so large that no atom is worth its cost.
    fn zero_signal(&self, tau: f64, delta: f64, par: Par) -> Found {
        let signal = Mat::zeros(self.set.length(), self.snapshots);
        let (mut dual, mut objective) = (signal.clone(), 0.0);
        for group in self.groups.iter().filter(|_| tau > 0.0) {
            let entries = group.data.col_iter().flat_map(|column| column.iter());
            objective += entries.map(|&entry| huber(entry, delta).0).sum::<f64>();
            let slopes = dense::map(group.data.as_ref(), |entry| huber(entry, delta).1 / tau);
            group.scatter(&group.back(&slopes, par), 1.0, &mut dual);
        }
        Found {
            status: Status::Optimal,
            objective,
            iterations: 0,
            residuals: kyplet_ipm::Residuals::default().into(),
            warnings: Vec::new(),
            signal,
            dual,
            atoms: Vec::new(),
            amplitudes: Mat::zeros(0, self.snapshots),
        }
    }

    fn optimise(&self, (tau, delta): (f64, f64), found: &mut Found, job: Job<'_>) -> Step<()> {
        let (par, measure) = (job.par, Measure::new(self.set, self.mirrored, job)?);
        let costs = match self.cost {
            Some(cost) => measure.parameters.iter().map(|&omega| cost(omega)).collect(),
            None => self.set.costs(&measure.vectors, par),
        };
        let size = self.groups.iter().map(|group| group.data.norm_l2()).fold(0.0, f64::hypot);
        let scale = dense::power_of_two(size);
        // The engine's objective is the user's, for the callback's sake, unless that would overflow.
        let unit = if tau > 0.0 { tau * scale } else { scale };
        let price = 0.5 * if (1e-100..1e100).contains(&unit) { unit } else { 1.0 };
        let mut program = Program { cost: Vec::new(), constraints: Vec::new() };
        let unknowns = measure.attach(costs.iter().map(|cost| cost * price), &mut program);
        let mean_cost = dense::power_of_two(costs.iter().sum::<f64>() / costs.len() as f64);
        let (tau, delta) = (tau / scale, delta / scale);
        let shared = Shared { measure: &measure, unknowns, mean_cost, tau, delta, price };
        let (mut lowered, mut used) = (Vec::new(), self.set.measure_bytes());
        for Group { sensing, data, .. } in &self.groups {
            job.proceed()?;
            let data = dense::map(data.as_ref(), |entry| entry / scale);
            let rows = sensing.times(&measure.vectors, par);
            let part = Lowered::attach((rows, &data), &shared, (&mut program, used), job)?;
            used += part.bytes;
            lowered.push(part);
        }
        let cost = program.cost.clone();
        let (status, outcome) = job.optimise(program);
        let (x, value) = (&outcome.x, dense::dot(&cost, &outcome.x));
        // The problem is feasible and bounded whatever the data, so a certificate is a breakdown.
        found.status = match status {
            Status::Infeasible | Status::Unbounded => Status::NumericalFailure,
            other => other,
        };
        (found.iterations, found.residuals) = (outcome.iterations, outcome.residuals.into());
        let z = &x[shared.unknowns.clone()];
        let (mut misfit, mut leeway) = (0.0_f64, 0.0);
        for (group, part) in self.groups.iter().zip(&lowered) {
            let signal = part.signal(&shared, x, par);
            group.scatter(&signal, scale, &mut found.signal);
            let dual = part.dual(&outcome.multipliers, price, par);
            group.scatter(&group.back(&dual, par), 1.0, &mut found.dual);
            let mut rest = dense::map(group.data.as_ref(), |entry| entry / scale);
            dense::add_scaled(&mut rest, -1.0, &group.sensing.times(&signal, par));
            misfit = dense::largest([misfit, rest.norm_l2()]);
            if tau == 0.0 {
                let squares = Vec::from_iter(dual.row_iter().map(|row| row.squared_norm_l2()));
                leeway += price * dense::dot(&part.noise(x), &squares);
            }
        }
        // An exact fit pays for the misfit that rounding is allowed, which is no part of the norm.
        found.objective = (value - leeway) * (0.5 * unit / price);
        if leeway > SENSITIVE * value {
            found.warnings.push(format!(
                "the bands are so narrow that the last digits of the data move the norm by {:.1e} \
                 of its size",
                leeway / value
            ));
        }
        found.atoms = measure.atoms(z, (&costs, 0.5 * (value - leeway) / price), job)?;
        found.atoms.iter_mut().for_each(|atom| atom.weight *= scale);
        found.amplitudes = self.amplitudes(&found.atoms, &found.signal, par)?;
        let allowed = SLACK * job.tolerance();
        let doubt = if tau == 0.0 && (misfit.is_nan() || misfit > allowed) {
            format!(
                "the exact fit misses the data by {misfit:.1e} of its size, as no atoms of moderate \
                 size explain it; widen the bands, or allow for noise with τ"
            )
        } else if status == Status::Optimal && outcome.uncertainty > allowed * value {
            format!(
                "the objective is known only to {:.1e} of its size",
                outcome.uncertainty / value
            )
        } else if measure.error > allowed {
            format!("the pencil's atoms are accurate only to {:.1e}", measure.error)
        } else {
            return Ok(());
        };
        if matches!(found.status, Status::Optimal | Status::Inaccurate | Status::NumericalFailure) {
            found.status = Status::Inaccurate;
            found.warnings.push(doubt);
        }
        Ok(())
    }

    /// The C with `Y = a·C` and the least `tr(Cᴴ·P⁻¹·C)`, for the atoms a and their weights P.
    fn amplitudes(&self, atoms: &[Atom], signal: &Mat<c64>, par: Par) -> Step<Mat<c64>> {
        if atoms.is_empty() {
            return Ok(Mat::zeros(0, signal.ncols()));
        }
        let roots = Vec::from_iter(atoms.iter().map(|atom| atom.weight.sqrt()));
        let rows = Mat::from_fn(signal.nrows(), atoms.len(), |i, k| atoms[k].vector[i] * roots[k]);
        let rows = if self.mirrored { parts(&rows) } else { rows };
        let Svd { u, values, v } = Svd::new(rows.as_ref(), par)?;
        let damped = |k: usize| values[k] / values[k].hypot(ATOM_ERROR * values[0]).powi(2);
        let inverse = dense::rescaled(v.as_ref(), |_| 1.0, damped);
        let c = product(&inverse, &product(adjoint(&u), signal, par), par);
        Ok(Mat::from_fn(atoms.len(), signal.ncols(), |k, j| match self.mirrored {
            true => c64::new(c[(2 * k, j)].re, -c[(2 * k + 1, j)].re) * roots[k],
            false => c[(k, j)] * roots[k],
        }))
    }
}

impl Group {
    fn each_column(&self) -> impl Iterator<Item = Self> {
        self.columns.iter().enumerate().map(|(j, &column)| Self {
            sensing: self.sensing.clone(),
            data: self.data.subcols(j, 1).to_owned(),
            columns: vec![column],
        })
    }

    /// `Aᴴ·q`.
    fn back(&self, q: &Mat<c64>, par: Par) -> Mat<c64> {
        product(adjoint(&self.sensing.to_mat::<c64>()), q, par)
    }

    /// Writes `scale·own` to the group's columns of `all`.
    fn scatter(&self, own: &Mat<c64>, scale: f64, all: &mut Mat<c64>) {
        for (j, &column) in self.columns.iter().enumerate() {
            (0..own.nrows()).for_each(|i| all[(i, column)] = own[(i, j)] * scale);
        }
    }
}
