//! A low order with no interior-point run: fit residues of full rank, make them passive by cuts, truncate,
//! and refit what is left. The order is found by bisection, and each model is proven before it is kept.

use super::balanced::Balanced;
use super::lossless::Terms;
use super::model::Model;
use super::outcome::Outcome;
use super::refit::{Aim, Demand, Refit};
use super::samples::Samples;
use crate::base::job::{Halt, Job, Step};
use crate::c64;
use crate::control::announce;

/// The first truncation drops the singular values below this share of the room. Until a model is found, the
/// share falls by this factor. Those above the last multiple of the tolerance are never dropped.
const FIRST_SHARE: f64 = 0.5;
const FALL: f64 = 3.0;
const NEEDED: f64 = 10.0;

/// Bisection ends once it can gain no more than this share of the order.
const CLOSE: f64 = 0.02;

/// A truncation gets so many rounds of cuts, or as many as the whole model took.
pub(super) const ROUNDS: usize = 12;

/// Cuts seldom bring a model within the tolerance if its error in least squares is so many times that.
pub(super) const HOPELESS: f64 = 2.0;

/// Fills `outcome`. Unless the poles `may_move`, only the ranks of their residues are cut.
pub(super) fn truncate(
    outcome: &mut Outcome,
    samples: &Samples,
    (poles, may_move): (&[c64], bool),
    aim: Aim,
    job: Job<'_>,
) -> Step<()> {
    let (mut full, rounds) =
        (Refit::of_residues(samples, (poles, Terms::NONE), aim, job)?, job.settings.max_iterations);
    outcome.fallback = Some(full.model()?);
    full.retreat()?;
    // While the model is far from passive its peaks move, and cuts on them are wasted.
    full.settle(Demand::Squares, rounds)?;
    if full.error(aim.tolerance) > HOPELESS * HOPELESS * aim.tolerance
        || !full.settle(Demand::Tolerance, rounds)?
    {
        return Ok(());
    }
    let model = full.model()?;
    outcome.fallback = Some(model.clone());
    let is_balanced = may_move && !poles.is_empty() && poles.iter().all(|pole| pole.re < 0.0);
    let balanced = is_balanced.then(|| Balanced::new(&model, samples, job)).transpose()?;
    let values = balanced.as_ref().map_or_else(|| model.effects(), |own| Ok(own.values.clone()))?;
    let count = |threshold: f64| values.partition_point(|&value| value > threshold);
    let mut trials = 0;
    let mut passes = |kept: usize| {
        let truncated = match &balanced {
            Some(balanced) => balanced.truncated(kept, samples, job),
            None => model.cut(values[kept]).map_err(Halt::from),
        };
        let found = match truncated
            .and_then(|own| refitted(&own, samples, (aim, ROUNDS.max(full.rounds)), job))
        {
            Err(Halt::Failed) => None,
            other => other?,
        };
        trials += 1;
        announce(job, trials, kept as f64, f64::from(found.is_none()));
        Step::Ok(found.map(|model| outcome.keep(model)).is_some())
    };
    // Every count below `low` is taken to fail, and `high` passes.
    let (mut low, mut high) = (count(NEEDED * aim.tolerance), values.len());
    let mut threshold = FIRST_SHARE * aim.room;
    while high - low > (CLOSE * high as f64) as usize {
        let middle = (low + high) / 2;
        let next =
            if high == values.len() { count(threshold).clamp(low, high - 1) } else { middle };
        (low, high) = if passes(next)? { (low, next) } else { (next + 1, high) };
        threshold /= FALL;
    }
    if outcome.accepted.is_none() {
        outcome.accepted = full.proven(rounds)?;
    }
    Ok(())
}

/// The passive model with these poles that fits best in least squares, whatever its error.
pub(super) fn nearest(samples: &Samples, poles: &[c64], aim: Aim, job: Job<'_>) -> Step<Model> {
    let mut full = Refit::of_residues(samples, (poles, Terms::NONE), aim, job)?;
    full.settle(Demand::Nothing, job.settings.max_iterations)?;
    full.model()
}

/// A proven model with the poles and the residues' directions of `model`, if a few cuts find one.
pub(super) fn refitted(
    model: &Model,
    samples: &Samples,
    (aim, rounds): (Aim, usize),
    job: Job<'_>,
) -> Step<Option<Model>> {
    let mut refit = Refit::of_factors(samples, model, aim, job)?;
    if refit.error(HOPELESS * aim.tolerance) > HOPELESS * aim.tolerance {
        return Ok(None);
    }
    refit.retreat()?;
    refit.proven(rounds)
}
