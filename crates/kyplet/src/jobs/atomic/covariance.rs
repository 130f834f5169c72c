//! Covariance fitting in the spectral norm (Chao and Vandenberghe, eq. 57).
//!
//! The symmetric gauge's own unknowns enter the two LMIs of the norm as terms of rank one, so an
//! iteration costs O(n³).
//!
//! If `‖Z‖_* ≤ γ`, `tr Z ≤ 0` and `aᴴ·Z·a ≤ ‖E·a‖²` for every atom a, no objective is below
//! `tr(Z·estimate)`. That bound alone makes an answer optimal.

use super::evidence::{self, ROUNDING, relative_gap, shares};
use super::fit::{exported, positive};
use super::{Atom, AtomSet};
use crate::base::job::{Halt, Job, Step};
use crate::evaluate::Dual;
use crate::form::gauge::measure::{Measure, cone_bytes, outer_sum};
use crate::{Matrix, Result, Settings, Status};
use faer::{Mat, c64};
use kyplet_ipm::dictionary::Atoms;
use kyplet_ipm::{Constraint, Program, Rows};
use kyplet_linalg::dense;
use std::sync::Arc;

/// What [`fit_covariance`] found. Unless the status is optimal, it describes the best iterate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CovarianceFit {
    /// What was found, or why the method stopped.
    pub status: Status,
    /// `γ·‖R − estimate‖₂ + g(X)`.
    pub objective: f64,
    /// R.
    pub covariance: Matrix,
    /// σ².
    pub noise_variance: f64,
    /// The terms of X, in order of ω. For exponentials a weight is the line's power `|c|²`.
    pub atoms: Vec<Atom>,
    /// The number of interior-point iterations.
    pub iterations: usize,
}

/// Minimises `γ·‖R − estimate‖₂ + g(X)` over `R = σ²·I + X`, with g the symmetric gauge of `set`.
///
/// The estimate is any Hermitian matrix: it need not be Toeplitz or semidefinite.
pub fn fit_covariance(
    set: &AtomSet,
    estimate: &Matrix,
    gamma: f64,
    settings: &Settings,
) -> Result<CovarianceFit> {
    let n = set.length();
    estimate.expect_shape("estimate", (n, n), "(a row and a column for each entry of an atom)")?;
    estimate.expect_hermitian("estimate")?;
    positive("gamma", gamma)?;
    Job::run(settings, |job| {
        job.reserve(set.measure_bytes() + 2.0 * cone_bytes(n, set.unknowns() + 2 * n, true))?;
        solve(set, estimate, gamma, job).or_else(|halt| {
            Ok(CovarianceFit {
                status: job.status_of(halt)?,
                objective: f64::NAN,
                covariance: Matrix::zeros(n, n),
                noise_variance: 0.0,
                atoms: Vec::new(),
                iterations: 0,
            })
        })
    })
}

fn solve(set: &AtomSet, estimate: &Matrix, gamma: f64, job: Job<'_>) -> Step<CovarianceFit> {
    let (n, par, measure) = (set.length(), job.par, Measure::new(set, false, job)?);
    let costs = set.costs(&measure.vectors, par);
    let mut program = Program { cost: Vec::new(), constraints: Vec::new() };
    let noise = measure.attach(costs.iter().copied(), &mut program).end;
    program.cost.extend([0.0, gamma]);
    program
        .constraints
        .push(Constraint::nonnegative(Rows { g: vec![vec![(noise, -1.0)]], h: vec![0.0] }));
    let (identity, mut estimate) = (Mat::<c64>::identity(n, n), estimate.to_mat::<c64>());
    dense::hermitian_part(estimate.as_mut());
    let terms = dense::beside(&[measure.vectors.as_ref(), identity.as_ref(), identity.as_ref()]);
    for sign in [1.0, -1.0] {
        let diagonals =
            [(noise, sign), (noise + 1, 1.0)].into_iter().flat_map(|owner| vec![owner; n]);
        let owners = (0..noise).map(|j| (j, sign)).chain(diagonals).collect();
        let constant = dense::map(estimate.as_ref(), |entry| entry * -sign);
        let dictionary = Arc::new(Atoms::new(terms.clone(), owners));
        program.constraints.push(Constraint::lmi::<c64>(
            constant,
            dictionary,
            (0..noise + 2).collect(),
        ));
    }
    let cost = program.cost.clone();
    let outcome = evidence::optimise(program, job);
    let z = &outcome.x[..noise];
    let [.., above, below] = &outcome.multipliers[..] else { return Err(Halt::Failed) };
    let dual = dense::combine(c64::ONE, above.dual[0].as_ref(), -c64::ONE, below.dual[0].as_ref());
    let data = Data { set, estimate, gamma, job };
    let lower = data.lower_bound(dual).unwrap_or(0.0);
    let excess = (dense::dot(&cost, &outcome.x) / dense::dot(&costs, z)).abs().max(1.0);
    let mut best = data.judge(Vec::new(), lower)?;
    for (k, share) in shares(job).into_iter().enumerate() {
        if best.status == Status::Optimal || (k > 0 && job.is_stopped()) {
            break;
        }
        let fit = data.judge(evidence::atoms(&measure, z, share * excess, job)?, lower)?;
        if k == 0 || fit.status == Status::Optimal {
            best = fit;
        }
    }
    let status = if best.status == Status::Optimal { best.status } else { job.unproven(&outcome) };
    Ok(CovarianceFit { status, iterations: outcome.iterations, ..best })
}

/// The problem as the user gave it.
struct Data<'a> {
    set: &'a AtomSet,
    estimate: Mat<c64>,
    gamma: f64,
    job: Job<'a>,
}

impl Data<'_> {
    /// The bound from Z, once it is shifted and shrunk to feasibility.
    fn lower_bound(&self, z: Mat<c64>) -> Step<f64> {
        let mean = z.diagonal().column_vector().sum().re / z.nrows() as f64;
        let z = dense::shifted((-mean.max(0.0)).into(), c64::ONE, z.as_ref());
        let values = dense::hermitian_eigenvalues(z.as_ref(), self.job.par)?;
        let nuclear = values.iter().map(|value| value.abs()).sum::<f64>() / self.gamma;
        let peak = self.set.dual_peak(Dual::Form(&z), self.job)?.height;
        Ok((dense::trace_product(&z, &self.estimate) / peak.max(nuclear)).max(0.0))
    }

    /// Measures these atoms, with the σ² that suits them best, against a lower bound.
    fn judge(&self, atoms: Vec<Atom>, lower: f64) -> Step<CovarianceFit> {
        let (n, par) = (self.set.length(), self.job.par);
        let vectors = Mat::from_fn(n, atoms.len(), |i, k| atoms[k].vector[i]);
        let weights = Vec::from_iter(atoms.iter().map(|atom| atom.weight));
        let mut sum = outer_sum(vectors.as_ref(), &weights, par);
        dense::hermitian_part(sum.as_mut());
        let misfit = dense::combine(c64::ONE, self.estimate.as_ref(), -c64::ONE, sum.as_ref());
        let values = dense::hermitian_eigenvalues(misfit.as_ref(), par)?;
        let noise_variance = (0.5 * (values[0] + values[n - 1])).max(0.0);
        let distance = dense::largest(values.iter().map(|value| value - noise_variance));
        let objective =
            self.gamma * distance + dense::dot(&self.set.costs(&vectors, par), &weights);
        let rounding = ROUNDING * self.gamma * self.estimate.norm_l2();
        let proven = relative_gap(objective, lower, rounding) <= self.job.tolerance();
        Ok(CovarianceFit {
            status: if proven { Status::Optimal } else { Status::Inaccurate },
            objective,
            covariance: exported(&dense::shifted(noise_variance.into(), c64::ONE, sum.as_ref()))?,
            noise_variance,
            atoms,
            iterations: 0,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `I + a·aᴴ` costs one, which `Z = (a·aᴴ − I)/(n² − n)` proves.
    #[test]
    fn a_fit_that_is_slightly_wrong_is_not_optimal() {
        let set = &AtomSet::exponentials(4).unwrap();
        let a = set.basis_at(1.0, faer::Par::Seq);
        let line = outer_sum(a.as_ref(), &[1.0], faer::Par::Seq);
        let proves = |weight: f64, [shift, factor]: [f64; 2]| {
            let judge = |job: Job<'_>| {
                let estimate = dense::shifted(c64::ONE, c64::ONE, line.as_ref());
                let data = Data { set, estimate, gamma: 2.0, job };
                let z = dense::shifted(
                    (shift - factor / 12.0).into(),
                    (factor / 12.0).into(),
                    line.as_ref(),
                );
                let atom = Atom { weight, ..set.atom(1.0, a.col_as_slice(0)) };
                Ok(data.judge(vec![atom], data.lower_bound(z)?)?.status)
            };
            Job::run(&Settings::default(), judge).unwrap() == Status::Optimal
        };
        assert!(proves(1.0, [0.0, 1.0]));
        // Each dual would close the gap of 5e-6, were it feasible.
        assert!(!proves(1.0 + 1e-6, [0.0, 1.0 + 5e-6]) && !proves(1.0 + 1e-6, [5e-6 / 8.0, 1.0]));
    }
}
