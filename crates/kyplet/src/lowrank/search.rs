//! From fixed poles and a tolerance to a model of low order: solve Fazel's eq. 7, cut the ranks,
//! measure what is left, and reweight.
//!
//! No model is kept on the solver's word. Each is evaluated at the samples after its cut, and tested
//! for passivity if that is asked.

use super::convex::{Family, Solved};
use super::model::Model;
use super::passive::Passive;
use super::samples::Samples;
use crate::job::{Halt, Job, Step};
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

/// Reweighting minimises `Σ log(σ_i + δ)` over the effects σ, with δ this share of the tolerance.
const FLOOR: f64 = 0.1;

/// Reweighting ends after so many rounds that do not lower the order.
const PATIENCE: usize = 2;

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
    pub iterations: usize,
}

impl<'a> Search<'a> {
    pub fn new(samples: &'a Samples, tolerance: f64, passive: Option<Passive>, job: Job<'a>) -> Self {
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
            iterations: 0,
        }
    }

    pub fn run(&mut self, poles: &[c64], rounds: usize) -> Step<()> {
        let (samples, par) = (self.samples, self.job.par);
        let size = dense::largest(samples.values.iter().map(|value| value.norm_max()));
        let start = Model::least_squares(samples, poles, RIDGE * (self.tolerance / size).min(1.0), par);
        self.fallback = Some(start.clone());
        let free = Family { samples, start: &start, passive: None };
        let bound = Family { passive: self.passive, ..free };
        let fits = start.error(samples, par)? < self.radius();
        if !fits && !self.is_feasible(free)? {
            if self.passive.is_some() {
                self.is_feasible(bound)?;
            }
            return Ok(());
        }
        // Passivity is the costly constraint, and an optimum that has it anyway does not need it.
        let mut constrained = false;
        self.minimise(free)?;
        if self.accepted.is_none() && self.passive.is_some() {
            constrained = true;
            self.minimise(bound)?;
        }
        if self.status != Status::Optimal {
            let status = if self.status.is_proven() { Status::Inaccurate } else { self.status };
            if self.accepted.is_none() && !self.is_feasible(bound)? {
                return Ok(());
            }
            self.status = status;
        }
        // At a tolerance near rounding the solver sees no ranks, but an exact fit shows them.
        if fits {
            self.consider(&start.cut(CUTS[0] * self.tolerance)?)?;
        }
        self.reweight(rounds, constrained)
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
        self.smallest = optimal.then_some(error);
        self.fallback = Some(solved.model.cut(0.0)?);
        if error <= self.tolerance {
            if family.passive.is_some() || self.passive.is_none() {
                self.consider(&solved.model.cut(0.0)?)?;
            }
            return Ok(true);
        }
        // The margin of passivity, and rounding in the data's own size, cost a little error each.
        let excuse = family.passive.map_or(0.0, |passive| 2.0 * passive.margin)
            + SLACK * f64::EPSILON * solved.model.theta().norm_max();
        let least = solved.objective * (1.0 - self.job.tolerance()) - excuse;
        self.status = match solved.status {
            Status::Optimal if least > self.tolerance => Status::Infeasible,
            status if status.is_proven() => Status::Inaccurate,
            status => status,
        };
        self.nuclear_norm = if self.status == Status::Infeasible { f64::INFINITY } else { f64::NAN };
        Ok(false)
    }

    /// Solves eq. 7.
    fn minimise(&mut self, family: Family<'_>) -> Step<()> {
        let radius = self.radius();
        let solved = self.note(family.least_norm(radius, None, self.job))?;
        // The dual objective at the user's tolerance, which is exact to second order in the slack.
        let objective = solved.objective - solved.sensitivity * (self.tolerance - radius);
        self.nuclear_norm = if objective < 0.0 { 0.0 } else { objective };
        self.status = solved.status;
        if matches!(solved.status, Status::Infeasible | Status::Unbounded) {
            return Ok(());
        }
        self.fallback = Some(solved.model.clone());
        let found = self.settle(self.samples, &solved.model, family.passive)?;
        match found {
            Some(model) => self.keep(model),
            None if self.status == Status::Optimal => self.status = Status::Inaccurate,
            None => {}
        }
        Ok(())
    }

    /// Cuts as many singular values as the tolerance allows, with a new Θ if it takes one.
    fn settle(&mut self, samples: &Samples, model: &Model, passive: Option<Passive>) -> Step<Option<Model>> {
        let noise = (SLACK * self.job.tolerance() * model.theta().norm_max()).min(self.tolerance);
        let thresholds = CUTS.map(|share| share * self.tolerance);
        let mut tried = None;
        for threshold in [noise.max(thresholds[0])].into_iter().chain(thresholds) {
            let mut cut = model.cut(threshold)?;
            if tried.replace(cut.order()) == Some(cut.order()) {
                continue;
            }
            let mut fits = cut.error(samples, self.job.par)? <= self.tolerance;
            if fits && self.is_passive(&cut)? {
                return Ok(Some(cut));
            } else if fits && passive.is_none() {
                return Ok(None);
            }
            let refit = Family { samples, start: &cut, passive }.least_error(self.job);
            cut = self.note(refit)?.model.cut(f64::EPSILON * self.tolerance)?;
            fits = cut.error(samples, self.job.par)? <= self.tolerance;
            if fits && self.is_passive(&cut)? {
                return Ok(Some(cut));
            }
        }
        Ok(None)
    }

    /// Log-det reweighting. Where passivity binds, each round keeps the residues' row or column
    /// spaces in turn, so that its KYP constraint has only the states that are left.
    fn reweight(&mut self, rounds: usize, mut constrained: bool) -> Step<()> {
        let Some(mut model) = self.accepted.clone().filter(|_| rounds > 0) else { return Ok(()) };
        let (flipped, mut idle) = (self.samples.transposed(), 0);
        for round in 0..rounds {
            if model.order() == 0 || idle == PATIENCE {
                break;
            }
            let flip = constrained && round % 2 == 1;
            let (samples, start) = match flip {
                true => (&flipped, model.transposed()?),
                false if constrained => (self.samples, model.clone()),
                false => (self.samples, model.widened()),
            };
            let passive = self.passive.filter(|_| constrained);
            let family = Family { samples, start: &start, passive };
            let solved = self.note(family.least_norm(self.radius(), Some(FLOOR * self.tolerance), self.job))?;
            let Some(next) = self.settle(samples, &solved.model, passive)? else {
                if constrained || self.passive.is_none() {
                    break;
                }
                constrained = true;
                continue;
            };
            idle = if next.order() < model.order() { 0 } else { idle + 1 };
            model = if flip { next.transposed()? } else { next };
            self.keep(model.clone());
        }
        Ok(())
    }

    fn is_passive(&self, model: &Model) -> Step<bool> {
        self.passive.map_or(Ok(true), |passive| passive.holds(model, self.job))
    }

    /// Keeps a model if it is of lower order and passes the checks.
    fn consider(&mut self, model: &Model) -> Step<()> {
        if self.accepted.as_ref().is_none_or(|best| model.order() < best.order())
            && model.error(self.samples, self.job.par)? <= self.tolerance
            && self.is_passive(model)?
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
