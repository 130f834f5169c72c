//! The kinds that stand for more than one cone: penalties, misfits and gauges.

use super::sizes::Pattern;
use super::{At, Judge, Pairing, Slack, gauge, misfit, penalty};
use crate::base::job::{Job, Step};
use crate::problem::function::dilation;
use crate::problem::{Dual, Kind, Witness};

pub(super) fn slack(kind: &Kind, witness: &Witness, at: At<'_>) -> Step<Slack> {
    match (kind, witness) {
        (Kind::Penalty(term), _) => penalty::slack(term, at),
        (Kind::Misfit(balls), _) => misfit::slack(balls, at),
        (Kind::Gauge(own), Witness::Measure(atoms, _)) => gauge::slack(own, atoms, at),
        (Kind::Gauge(own), _) => gauge::domain(own, at),
        _ => Err(crate::base::job::Halt::Failed),
    }
}

pub(super) fn pairing(
    kind: &Kind,
    dual: &Dual,
    has_cost: bool,
    job: Job<'_>,
) -> Step<Option<Pairing>> {
    match (kind, dual) {
        (_, Dual::Zero) => Ok(Some(Pairing::default())),
        (Kind::Penalty(term), Dual::Penalty(y, z)) => penalty::pairing(term, (y, z), has_cost, job),
        (Kind::Misfit(balls), Dual::Atoms(atoms)) => Ok(misfit::pairing(balls, atoms, job.par)),
        (Kind::Gauge(own), Dual::Matrix(z)) => gauge::pairing(own, z, has_cost, job),
        _ => Ok(None),
    }
}

pub(super) fn add_sizes(kind: &Kind, pattern: &mut Pattern) -> Step<()> {
    match kind {
        Kind::Penalty(term) => {
            term.lmi.iter().for_each(|lmi| pattern.add_lmi(lmi));
            pattern.add_lmi(&dilation(&term.f.0, 0.0)?);
        }
        Kind::Misfit(balls) => pattern.add_lmi(&misfit::outline(balls)?),
        Kind::Gauge(own) if own.sides.is_some() => pattern.add_lmi(&dilation(&own.argument, 0.0)?),
        Kind::Gauge(own) => pattern.add_lmi(&own.argument),
        _ => {}
    }
    Ok(())
}

/// What the largest entry of a term's matrix costs, at the variables' sizes.
pub(super) fn cost_size(kind: &Kind, judge: &Judge<'_>) -> Step<f64> {
    let terms = |f: &crate::Affine| Step::Ok(f.entries_at(&f.weights(judge.sizes()?)).1);
    Ok(match kind {
        Kind::Penalty(term) => term.weight * terms(&term.f.0)?.norm_max(),
        Kind::Gauge(own) => {
            let (terms, prices) = (terms(&own.argument)?, gauge::prices(own, judge.job.par));
            faer::Mat::from_fn(terms.nrows(), terms.ncols(), |i, j| terms[(i, j)] * prices[(i, j)])
                .norm_max()
        }
        _ => super::storage::cost_size(kind, judge)?,
    })
}
