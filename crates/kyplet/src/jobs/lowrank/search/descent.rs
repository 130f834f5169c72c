//! Lowering the order below that of the nuclear norm's optimum, and then restoring passivity.

use super::super::truncation::{ROUNDS, refitted};
use super::{Family, Model, Passive, Search};
use crate::Status;
use crate::base::job::Step;

/// Reweighting minimises `Σ log(σ_i + δ)` over the effects σ, with δ this share of the tolerance.
const FLOOR: f64 = 0.1;

/// Reweighting ends after so many rounds that do not lower the order.
const PATIENCE: usize = 2;

/// The share of the tolerance that reweighting uses when passivity is still to be imposed.
const RESERVE: f64 = 0.95;

/// The most solves that try to make given ranks passive, and the factor by which the order grows
/// before they try again.
const TURNS: usize = 4;
const RUNG: f64 = 1.2;

/// A KYP constraint costs no more than the samples do up to so many states times inputs.
const CHEAP: usize = 12;

impl Search<'_> {
    /// Log-det reweighting. Returns the first model and those of the rounds that lowered the order.
    ///
    /// Under passivity each round keeps the residues' row or column spaces, in turn, so that its KYP
    /// constraint has only the states that are left.
    pub(super) fn reweight(
        &mut self,
        first: Option<Model>,
        rounds: usize,
        passive: Option<Passive>,
    ) -> Step<Vec<Model>> {
        let Some(mut model) = first else { return Ok(Vec::new()) };
        let (flipped, mut ladder, mut idle) = (self.samples.transposed(), vec![model.clone()], 0);
        let mut radius = self.radius();
        if self.passive.is_some() && passive.is_none() {
            radius = radius
                .min((RESERVE * self.aim.tolerance).max(0.5 * (self.reached + self.aim.tolerance)));
        }
        for round in 0..rounds {
            // Should the job be stopped, the best so far is its answer.
            if self.passive.is_some() == passive.is_some() {
                self.found.keep(model.clone());
            }
            if idle == PATIENCE
                || self.found.status == Status::IterationLimit
                || model.needs_its_ranks(self.samples, self.aim.tolerance, self.job.par)?
            {
                break;
            }
            let flip = passive.is_some() && round % 2 == 1;
            let (samples, start) = match flip {
                true => (&flipped, model.transposed()?),
                false if passive.is_some() => (self.samples, model.clone()),
                false => (self.samples, model.widened()),
            };
            let family = Family { samples, start: &start, passive, is_judged: false };
            let solved =
                self.note(family.least_norm(radius, Some(FLOOR * self.aim.tolerance), self.job))?;
            let Some(next) = self.settle(samples, &solved.model, passive)? else { break };
            model = if flip { next.transposed()? } else { next };
            idle += 1;
            if ladder.iter().all(|known| model.order() < known.order()) {
                ladder.push(model.clone());
                idle = 0;
            }
        }
        Ok(ladder)
    }

    /// Keeps a model if it passes the checks, as it is or after a refit.
    fn mend(&mut self, model: &Model) -> Step<()> {
        self.consider(model)?;
        if self.found.accepted.is_none() {
            self.found.accepted = refitted(model, self.samples, (self.aim, ROUNDS), self.job)?;
        }
        Ok(())
    }

    /// Looks for a passive model with the ranks of one on the ladder, from the lowest order up. It
    /// tries cuts with a factor on each residue, which is cheap. If that misses the tolerance, it
    /// minimises the error under the KYP constraint, over the residues' left and right factors in turn.
    pub(super) fn repair(&mut self, ladder: &[Model]) -> Step<()> {
        let (flipped, passive, mut least) = (self.samples.transposed(), self.passive, 0.0);
        for rung in ladder.iter().rev() {
            if (rung.order() as f64) < least {
                continue;
            }
            least = RUNG * rung.order() as f64;
            let (mut model, mut before) = (rung.clone(), f64::INFINITY);
            self.mend(&model)?;
            let is_cheap = rung.order() * self.samples.shape().1 <= CHEAP;
            for turn in 0..if self.is_thorough || is_cheap { TURNS } else { 0 } {
                if self.found.accepted.is_some() {
                    return Ok(());
                }
                model = match turn % 2 {
                    0 => self.refit(self.samples, &model, passive)?,
                    _ => self.refit(&flipped, &model.transposed()?, passive)?.transposed()?,
                };
                self.mend(&model)?;
                // Another turn gains less than the last did.
                let error = model.error(self.samples, self.job.par);
                if error - self.aim.tolerance > before - error {
                    break;
                }
                before = error;
            }
            if self.found.accepted.is_some() {
                break;
            }
        }
        Ok(())
    }
}
