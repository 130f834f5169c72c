//! From fixed poles and a tolerance to a model of low order: solve Fazel's eq. 7, cut the ranks,
//! measure what is left, and reweight.
//!
//! No model is kept on the solver's word. Each is evaluated at the samples after its cut, and tested
//! for passivity if that is asked.

mod descent;

use super::convex::{Family, Solved};
use super::model::Model;
use super::passive::Passive;
use super::samples::Samples;
use crate::base::job::{Halt, Job, Step};
use crate::{Status, c64};
use kyplet_linalg::dense;

/// The radius is this many of the solver's tolerances inside the user's, and at most that share
/// inside, so that residuals and cuts do not cross it.
const SLACK: f64 = 100.0;
const MOST_SLACK: f64 = 1e-2;

/// The effects below which singular values are cut, as shares of the tolerance, tried in turn.
const CUTS: [f64; 4] = [1e-2, 1e-4, 1e-6, 0.0];

/// The ridge of the least-squares model, for each unit of relative tolerance. It keeps residues from
/// growing for a gain in the fit that the tolerance does not ask for.
const RIDGE: f64 = 1e-3;

/// The search at one tolerance, in the units of the samples. It holds what has been found so far.
pub(super) struct Search<'a> {
    samples: &'a Samples,
    tolerance: f64,
    passive: Option<Passive>,
    job: Job<'a>,
    pub status: Status,
    /// The model of lowest order that meets the tolerance, and passivity if that is asked.
    pub accepted: Option<Model>,
    /// The last iterate, for when there is no such model.
    pub fallback: Option<Model>,
    pub nuclear_norm: f64,
    /// The least error that the poles allow, if it had to be found.
    pub smallest: Option<f64>,
    /// Whether the poles can meet the tolerance, passivity aside.
    pub fits_unless_passive: bool,
    /// An error that the poles are known to reach.
    reached: f64,
    pub iterations: usize,
}

impl<'a> Search<'a> {
    pub fn new(
        samples: &'a Samples,
        tolerance: f64,
        passive: Option<Passive>,
        job: Job<'a>,
    ) -> Self {
        Self {
            samples,
            tolerance,
            passive,
            job,
            status: Status::NumericalFailure,
            accepted: None,
            fallback: None,
            nuclear_norm: f64::NAN,
            smallest: None,
            fits_unless_passive: false,
            reached: f64::INFINITY,
            iterations: 0,
        }
    }

    pub fn run(&mut self, poles: &[c64], rounds: usize) -> Step<()> {
        let (samples, par) = (self.samples, self.job.par);
        let size = dense::largest(samples.values.iter().map(|value| value.norm_max()));
        let start =
            Model::least_squares(samples, poles, RIDGE * (self.tolerance / size).min(1.0), par);
        self.fallback = Some(start.clone());
        let free = Family { samples, start: &start, passive: None, is_judged: true };
        let bound = Family { passive: self.passive, ..free };
        self.reached = start.error(samples, par)?;
        if self.reached >= self.radius() && !self.is_feasible(free)? {
            if self.passive.is_some() {
                self.is_feasible(bound)?;
            }
            return Ok(());
        }
        self.fits_unless_passive = true;
        // Passivity is the costly constraint, so it waits until the ranks are low.
        let first = self.minimise(free)?;
        let ladder = self.reweight(first, rounds, None)?;
        // At a tolerance near rounding the solver sees no ranks, but an exact fit shows them.
        let exact = start.cut(CUTS[0] * self.tolerance)?;
        match self.passive {
            None => ladder.into_iter().for_each(|model| self.keep(model)),
            Some(_) if rounds == 0 => ladder.iter().try_for_each(|model| self.consider(model))?,
            Some(_) => self.repair(&ladder)?,
        }
        if self.accepted.is_none() && self.passive.is_some() {
            let free_norm = self.nuclear_norm;
            let first = self.minimise(bound)?;
            self.nuclear_norm = if rounds > 0 { free_norm } else { self.nuclear_norm };
            self.reweight(first, rounds, self.passive)?
                .into_iter()
                .for_each(|model| self.keep(model));
        }
        self.consider(&exact)?;
        let unmet = self.accepted.is_none() || self.status != Status::Optimal;
        if unmet && self.status.is_proven() {
            self.status = Status::Inaccurate;
        }
        if self.accepted.is_none() {
            self.is_feasible(bound)?;
        }
        Ok(())
    }

    /// The radius of the solves: inside the tolerance, but outside the least error.
    fn radius(&self) -> f64 {
        let inside = self.tolerance * (1.0 - (SLACK * self.job.tolerance()).min(MOST_SLACK));
        self.smallest.map_or(inside, |least| inside.max(0.5 * (least + self.tolerance)))
    }

    /// Counts a solve, and ends the search if the job was stopped in it.
    fn note(&mut self, solved: Step<Solved>) -> Step<Solved> {
        let solved = solved?;
        self.iterations += solved.iterations;
        if matches!(solved.status, Status::TimeLimit | Status::Interrupted) {
            self.fallback = Some(solved.model);
            return Err(Halt::Stopped);
        }
        Ok(solved)
    }

    /// Finds the least error in the family, and says whether it is within the tolerance.
    fn is_feasible(&mut self, family: Family<'_>) -> Step<bool> {
        let solved = self.note(family.least_error(self.job))?;
        let error = solved.model.error(self.samples, self.job.par)?;
        let optimal = solved.status == Status::Optimal;
        (self.smallest, self.reached) = (optimal.then_some(error), error);
        self.fallback = Some(solved.model.cut(0.0)?);
        if error <= self.tolerance {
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
        self.status = match solved.status {
            _ if least > self.tolerance => Status::Infeasible,
            status if status.is_proven() => Status::Inaccurate,
            status => status,
        };
        self.nuclear_norm =
            if self.status == Status::Infeasible { f64::INFINITY } else { f64::NAN };
        Ok(false)
    }

    /// Solves eq. 7, and returns its model with the ranks cut.
    fn minimise(&mut self, family: Family<'_>) -> Step<Option<Model>> {
        let radius = self.radius();
        let solved = self.note(family.least_norm(radius, None, self.job))?;
        // The dual objective at the user's tolerance, which is exact to second order in the slack.
        let objective = solved.objective - solved.sensitivity * (self.tolerance - radius);
        self.nuclear_norm = if objective < 0.0 { 0.0 } else { objective };
        self.status = solved.status;
        if !solved.objective.is_finite() {
            return Ok(None);
        }
        self.fallback = Some(solved.model.clone());
        self.settle(self.samples, &solved.model, family.passive)
    }

    /// Cuts as many singular values as the tolerance allows, with a new Θ if it takes one.
    fn settle(
        &mut self,
        samples: &Samples,
        model: &Model,
        passive: Option<Passive>,
    ) -> Step<Option<Model>> {
        let noise = (SLACK * self.job.tolerance() * model.theta().norm_max()).min(self.tolerance);
        let thresholds = CUTS.map(|share| share * self.tolerance);
        let mut tried = None;
        for threshold in [noise.max(thresholds[0])].into_iter().chain(thresholds) {
            let mut cut = model.cut(threshold)?;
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
        Ok(self.note(family.least_error(self.job))?.model.cut(f64::EPSILON * self.tolerance)?)
    }

    fn passes(&self, samples: &Samples, model: &Model, passive: Option<Passive>) -> Step<bool> {
        Ok(model.error(samples, self.job.par)? <= self.tolerance
            && passive.map_or(Ok(true), |passive| passive.holds(model, self.job))?)
    }

    /// Keeps a model if it is of lower order and passes the checks.
    fn consider(&mut self, model: &Model) -> Step<()> {
        if self.accepted.as_ref().is_none_or(|best| model.order() < best.order())
            && self.passes(self.samples, model, self.passive)?
        {
            self.keep(model.clone());
        }
        Ok(())
    }

    /// Keeps a model that has passed the checks, unless one of lower order has.
    fn keep(&mut self, model: Model) {
        if self.accepted.as_ref().is_none_or(|best| model.order() < best.order()) {
            self.accepted = Some(model);
        }
    }
}
