//! From fixed poles and a tolerance to a model of low order: solve Fazel's eq. 7, cut the ranks,
//! measure what is left, and reweight.
//!
//! No model is kept on the solver's word. Each is evaluated at the samples after its cut, and tested
//! for passivity if that is asked.

mod descent;

use super::Method;
use super::convex::{Family, Solved};
use super::model::Model;
use super::outcome::Outcome;
use super::passive::Passive;
use super::refit::Aim;
use super::samples::Samples;
use crate::base::job::{Halt, Job, Step};
use crate::{Result, Status, c64};

/// The radius is this many of the solver's tolerances inside the user's, and at most that share
/// inside, so that residuals and cuts do not cross it.
const SLACK: f64 = 100.0;
const MOST_SLACK: f64 = 1e-2;

/// The effects below which singular values are cut, as shares of the tolerance, tried in turn.
const CUTS: [f64; 4] = [1e-2, 1e-4, 1e-6, 0.0];

/// The ridge of the least-squares model, for each unit of relative tolerance. It keeps residues from
/// growing for a gain in the fit that the tolerance does not ask for.
const RIDGE: f64 = 1e-3;

/// The margin of passivity, in the solver's tolerances, and its largest share of the user's.
const MARGIN: f64 = 30.0;
const MOST_MARGIN: f64 = 0.1;

/// The search at one tolerance, in the units of the samples.
pub(super) struct Search<'a> {
    samples: &'a Samples,
    aim: Aim,
    passive: Option<Passive>,
    job: Job<'a>,
    /// Whether passivity may be a KYP constraint of any size, which costs far more than all the rest.
    is_thorough: bool,
    found: Outcome,
    /// An error that the poles are known to reach.
    reached: f64,
}

impl<'a> Search<'a> {
    pub fn run(
        samples: &'a Samples,
        aim: Aim,
        poles: &[c64],
        (rounds, is_thorough): (usize, bool),
        job: Job<'a>,
    ) -> Result<Outcome> {
        let margin = (MARGIN * job.tolerance()).min(MOST_MARGIN * aim.tolerance);
        let passive = aim.passive.map(|kind| Passive { kind, margin });
        let found = Outcome::new(Method::NuclearNorm, Status::NumericalFailure);
        let mut search =
            Self { samples, aim, passive, job, is_thorough, found, reached: f64::INFINITY };
        if let Err(halt) = search.descend(poles, rounds) {
            search.found.status = job.status_of(halt)?;
        }
        Ok(search.found)
    }

    fn descend(&mut self, poles: &[c64], rounds: usize) -> Step<()> {
        let (samples, par) = (self.samples, self.job.par);
        let ridge = RIDGE * (self.aim.tolerance / samples.size()).min(1.0);
        let start = Model::least_squares(samples, poles, ridge, par).conformed(samples)?;
        self.found.fallback = Some(start.clone());
        let free = Family { samples, start: &start, passive: None, is_judged: true };
        let bound = Family { passive: self.passive, ..free };
        self.reached = start.error(samples, par);
        if self.reached >= self.radius() && !self.is_feasible(free)? {
            if self.passive.is_some() && self.is_thorough {
                self.is_feasible(bound)?;
            }
            return Ok(());
        }
        // Passivity is the costly constraint, so it waits until the ranks are low.
        let first = self.minimise(free)?;
        let ladder = self.reweight(first, rounds, None)?;
        // At a tolerance near rounding the solver sees no ranks, but an exact fit shows them.
        let exact = start.cut(CUTS[0] * self.aim.tolerance)?;
        match self.passive {
            None => ladder.into_iter().for_each(|model| self.found.keep(model)),
            Some(_) if rounds == 0 => ladder.iter().try_for_each(|model| self.consider(model))?,
            Some(_) => self.repair(&ladder)?,
        }
        if self.found.accepted.is_none() && self.passive.is_some() && self.is_thorough {
            let free_norm = self.found.nuclear_norm;
            let first = self.minimise(bound)?;
            self.found.nuclear_norm = if rounds > 0 { free_norm } else { self.found.nuclear_norm };
            self.reweight(first, rounds, self.passive)?
                .into_iter()
                .for_each(|model| self.found.keep(model));
        }
        self.consider(&exact)?;
        let unmet = self.found.accepted.is_none() || self.found.status != Status::Optimal;
        if unmet && self.found.status.is_proven() {
            self.found.status = Status::Inaccurate;
        }
        if self.found.accepted.is_none() && self.is_thorough {
            self.is_feasible(bound)?;
        }
        Ok(())
    }

    /// The radius of the solves: inside the tolerance, but outside the least error.
    fn radius(&self) -> f64 {
        let inside = self.aim.tolerance * (1.0 - (SLACK * self.job.tolerance()).min(MOST_SLACK));
        self.found.smallest.map_or(inside, |least| inside.max(0.5 * (least + self.aim.tolerance)))
    }

    /// Counts a solve, and ends the search if the job was stopped in it.
    fn note(&mut self, solved: Step<Solved>) -> Step<Solved> {
        let solved = solved?;
        self.found.iterations += solved.iterations;
        if matches!(solved.status, Status::TimeLimit | Status::Interrupted) {
            return Err(Halt::Stopped);
        }
        Ok(solved)
    }

    /// Finds the least error in the family, and says whether it is within the tolerance.
    fn is_feasible(&mut self, family: Family<'_>) -> Step<bool> {
        let solved = self.note(family.least_error(self.job))?;
        let error = solved.model.error(self.samples, self.job.par);
        let optimal = solved.status == Status::Optimal;
        (self.found.smallest, self.reached) = (optimal.then_some(error), error);
        self.found.fallback = Some(solved.model.cut(0.0)?);
        if error <= self.aim.tolerance {
            if family.passive.is_some() || self.passive.is_none() {
                self.consider(&solved.model.cut(0.0)?)?;
            }
            return Ok(true);
        }
        // The margin of passivity, and rounding in the data's own size, cost a little error each.
        let cost = family.passive.map_or(0.0, |passive| 2.0 * passive.margin)
            + SLACK * f64::EPSILON * solved.model.theta().norm_max();
        let least = solved.lower_bound.filter(|least| least.is_finite());
        let least = least.map_or(0.0, |least| least * (1.0 - self.job.tolerance()) - cost);
        self.found.status = match solved.status {
            _ if least > self.aim.tolerance => Status::Infeasible,
            status if status.is_proven() => Status::Inaccurate,
            status => status,
        };
        self.found.nuclear_norm =
            if self.found.status == Status::Infeasible { f64::INFINITY } else { f64::NAN };
        Ok(false)
    }

    /// Solves eq. 7, and returns its model with the ranks cut.
    fn minimise(&mut self, family: Family<'_>) -> Step<Option<Model>> {
        let radius = self.radius();
        let solved = self.note(family.least_norm(radius, None, self.job))?;
        // The dual objective at the user's tolerance, which is exact to second order in the slack.
        let objective = solved.objective - solved.sensitivity * (self.aim.tolerance - radius);
        self.found.nuclear_norm = if objective < 0.0 { 0.0 } else { objective };
        self.found.status = solved.status;
        if !solved.objective.is_finite() {
            return Ok(None);
        }
        self.found.fallback = Some(solved.model.clone());
        self.settle(self.samples, &solved.model, family.passive)
    }

    /// Cuts as many singular values as the tolerance allows, with a new Θ if it takes one.
    fn settle(
        &mut self,
        samples: &Samples,
        model: &Model,
        passive: Option<Passive>,
    ) -> Step<Option<Model>> {
        let noise =
            (SLACK * self.job.tolerance() * model.theta().norm_max()).min(self.aim.tolerance);
        let thresholds = CUTS.map(|share| share * self.aim.tolerance);
        let mut tried = None;
        for threshold in [noise.max(thresholds[0])].into_iter().chain(thresholds) {
            let mut cut = model.cut(threshold)?.conformed(samples)?;
            if tried.replace(cut.order()) == Some(cut.order()) {
                continue;
            }
            if self.passes(samples, &cut, passive)? {
                return Ok(Some(cut));
            }
            cut = self.refit(samples, &cut, passive)?;
            if self.passes(samples, &cut, passive)? {
                return Ok(Some(cut));
            }
        }
        Ok(None)
    }

    /// The minimal model of least error with the poles and input directions of `start`.
    fn refit(&mut self, samples: &Samples, start: &Model, passive: Option<Passive>) -> Step<Model> {
        let family = Family { samples, start, passive, is_judged: false };
        Ok(self
            .note(family.least_error(self.job))?
            .model
            .cut(f64::EPSILON * self.aim.tolerance)?
            .conformed(samples)?)
    }

    fn passes(&self, samples: &Samples, model: &Model, passive: Option<Passive>) -> Step<bool> {
        Ok(model.error(samples, self.job.par) <= self.aim.tolerance
            && passive.map_or(Ok(true), |passive| passive.holds(model, self.job))?)
    }

    /// Keeps a model if it is of lower order and passes the checks.
    fn consider(&mut self, model: &Model) -> Step<()> {
        let model = &model.conformed(self.samples)?;
        if self.found.accepted.as_ref().is_none_or(|best| model.order() < best.order())
            && self.passes(self.samples, model, self.passive)?
        {
            self.found.keep(model.clone());
        }
        Ok(())
    }
}
