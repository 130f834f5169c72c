//! Passivity enforcement: solve for the nearest passive model, and test the result independently.

use super::Representation;
use super::passivity::test;
use super::poles::analyse;
use super::repair::Repair;
use super::thresholds::ENFORCED;
use crate::base::job::{Job, Step};
use crate::{Band, Error, Matrix, Result, Settings, StateSpace, Status};
use faer::c64;
use kyplet_linalg::dense;

/// The result of [`enforce_passivity`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Enforcement {
    /// `Optimal` when the model is proven passive and nearest.
    pub status: Status,
    /// The new model. It has the given A, B and E.
    pub model: StateSpace,
    /// Whether it passed the test of [`passivity`](super::passivity).
    pub passive: bool,
    /// Its margin in that test.
    pub margin: f64,
    /// The H2 norm of the change over the band, relative to the model's. On an unbounded band in
    /// continuous time D is left out of both, its H2 norm being infinite.
    pub change: f64,
    /// The Frobenius norm of the change in D.
    pub feedthrough_change: f64,
    /// What the user should know beyond the status.
    pub warnings: Vec<String>,
}

/// The passive model nearest to `model` in the H2 norm over `band`, in rad/s. It is passive at all
/// frequencies. Only C changes, unless D by itself rules passivity out.
pub fn enforce_passivity(
    model: &StateSpace,
    representation: Representation,
    band: Band,
    settings: &Settings,
) -> Result<Enforcement> {
    Job::run(settings, |job| {
        let before = test(model, representation, false, job)?;
        let mut result = Enforcement {
            status: before.status,
            model: model.clone(),
            passive: before.passive,
            margin: before.margin,
            change: 0.0,
            feedthrough_change: 0.0,
            warnings: before.warnings,
        };
        if !before.passive
            && job.stop_reason().is_none()
            && let Err(halt) = repair(&mut result, model, representation, band, job)
        {
            result.status = job.status_of(halt)?;
        }
        Ok(result)
    })
}

fn repair(
    result: &mut Enforcement,
    model: &StateSpace,
    kind: Representation,
    band: Band,
    job: Job<'_>,
) -> Step<()> {
    expect_repairable(model, kind, job)?;
    let (n, m) = (model.dynamics.states(), model.dynamics.inputs());
    let repair = Repair::new(model, kind, band, job)?;
    let (status, theta) = repair.solve(ENFORCED * job.tolerance(), job)?;
    let (c, d) = theta.split_at_col(n);
    let parts = [model.a().clone(), model.b().clone(), Matrix::from_mat(c)?, Matrix::from_mat(d)?];
    result.model = model.rebuilt(parts, model.e().cloned())?;
    let after = test(&result.model, kind, false, job)?;
    (result.passive, result.margin) = (after.passive, after.margin);
    let change = dense::combine(c64::ONE, theta.as_ref(), -c64::ONE, repair.theta.as_ref());
    let size = repair.norm(&change);
    result.change = if size > 0.0 { size / repair.norm(&repair.theta) } else { 0.0 };
    result.feedthrough_change = change.subcols(n, m).norm_l2();
    let confirmed = after.passive && status == Status::Optimal;
    result.status = if status.is_proven() && !confirmed { Status::Inaccurate } else { status };
    if !after.passive {
        job.proceed()?;
    }
    if result.feedthrough_change > 0.0 {
        result.warnings.push(format!(
            "D was not passive by itself, and moved by {:.3e}",
            result.feedthrough_change
        ));
    }
    Ok(())
}

fn expect_repairable(model: &StateSpace, kind: Representation, job: Job<'_>) -> Step<()> {
    let poles = analyse(model, kind, Band::ALL, job)?.0;
    if poles.unstable || poles.marginal || poles.hidden > 0 {
        let cause = "has a pole on or beyond the stability boundary, so the H2 norm of a change is not defined; \
                     enforcement keeps A, so stabilise the model first";
        return Err(Error::invalid("A", cause).into());
    }
    if model.dynamics.has_singular_e(job.par) {
        let cause =
            "is singular, so C would change the feedthrough too; remove the algebraic states first";
        return Err(Error::invalid("E", cause).into());
    }
    Ok(())
}
