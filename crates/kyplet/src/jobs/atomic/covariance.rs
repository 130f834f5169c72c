//! Covariance fitting in the spectral norm (Chao and Vandenberghe, eq. 57).
//!
//! The symmetric gauge's own unknowns enter the two LMIs of the norm as terms of rank one, so an
//! iteration costs O(n³).

use super::fit::{exported, positive};
use super::{Atom, AtomSet};
use crate::base::job::{Job, Step};
use crate::form::gauge::measure::{Measure, NEGLIGIBLE, cone_bytes, outer_sum};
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
    let identity = Mat::<c64>::identity(n, n);
    let terms = dense::beside(&[measure.vectors.as_ref(), identity.as_ref(), identity.as_ref()]);
    for sign in [1.0, -1.0] {
        let diagonals =
            [(noise, sign), (noise + 1, 1.0)].into_iter().flat_map(|owner| vec![owner; n]);
        let owners = (0..noise).map(|j| (j, sign)).chain(diagonals).collect();
        let mut constant = Mat::zeros(n, n);
        estimate.add_to(&mut constant, -sign);
        dense::hermitian_part(constant.as_mut());
        let dictionary = Arc::new(Atoms::new(terms.clone(), owners));
        program.constraints.push(Constraint::lmi::<c64>(
            constant,
            dictionary,
            (0..noise + 2).collect(),
        ));
    }
    let cost = program.cost.clone();
    let (status, outcome) = job.optimise(program);
    let (z, noise_variance) = (&outcome.x[..noise], outcome.x[noise].max(0.0));
    let objective = dense::dot(&cost, &outcome.x);
    let mut covariance = outer_sum(measure.vectors.as_ref(), z, par);
    dense::add_scaled(&mut covariance, noise_variance, &identity);
    dense::hermitian_part(covariance.as_mut());
    let known = if status == Status::Optimal { outcome.uncertainty / job.tolerance() } else { 0.0 };
    Ok(CovarianceFit {
        status: match status {
            // The problem is feasible and bounded whatever the data.
            Status::Infeasible | Status::Unbounded => Status::NumericalFailure,
            Status::Optimal if measure.error > NEGLIGIBLE * job.tolerance() => Status::Inaccurate,
            other => other,
        },
        objective,
        covariance: exported(&covariance)?,
        noise_variance,
        atoms: measure.atoms(z, (&costs, known.max(objective)), job)?,
        iterations: outcome.iterations,
    })
}
