//! The choice of poles, and of the method that lowers their order.

use super::fitting::{Fit, Fitter};
use super::lossless::{Lossless, Terms};
use super::outcome::Outcome;
use super::passive::activity;
use super::poles::multiplicity;
use super::refit::Aim;
use super::samples::Samples;
use super::search::Search;
use super::truncation::{HOPELESS, nearest, truncate};
use super::{Goal, Method};
use crate::base::job::{Halt, Job, Step};
use crate::control::Representation::Scattering;
use crate::form::{misfit_bytes, program_bytes};
use crate::{Result, Status, c64};

/// The rounds of reweighting for fitted poles, whose residues all start with full rank.
const ROUNDS: usize = 6;

/// How often more poles are fitted, if the first nearly fit the data but give no model that meets the goal.
const RETRIES: usize = 4;

/// The nuclear norm is affordable up to so many unknowns, and so many times the samples.
const AFFORDABLE: (usize, usize) = (40, 10_000);

/// The damping of poles beside the band, and their distance from it, in units of its width. They let a model
/// that fits the band turn back to passive outside. The first is tried alone, and then all.
const GUARDS: [[f64; 2]; 4] = [[0.15, 0.25], [0.04, 0.08], [0.4, 0.7], [1.5, 2.0]];

/// A set of poles for some data. The searches at all tolerances share it.
#[derive(Clone)]
pub(super) struct Task<'a> {
    /// Sorted, and symmetric if the data is reciprocal.
    pub samples: &'a Samples,
    pub goal: &'a Goal,
    pub poles: Vec<c64>,
    pub lossless: Lossless,
    /// Whether the poles are the user's own.
    pub is_given: bool,
    pub job: Job<'a>,
}

impl<'a> Task<'a> {
    pub fn new(
        samples: &'a Samples,
        goal: &'a Goal,
        given: Option<Vec<c64>>,
        job: Job<'a>,
    ) -> Self {
        let (lossless, is_given) = (Lossless::none(samples), given.is_some());
        Self { samples, goal, poles: given.unwrap_or_default(), lossless, is_given, job }
    }

    /// The samples that the poles must fit.
    pub fn rest(&self) -> std::borrow::Cow<'a, Samples> {
        self.lossless.removed_from(self.samples)
    }

    fn aim(&self, tolerance: f64) -> Aim {
        let (tolerance, passive) = (tolerance - self.samples.asymmetry, self.goal.passive);
        let forced = passive.map_or(0.0, |kind| activity(self.samples, kind));
        let room = (tolerance - forced.max(0.0)).max(f64::EPSILON * tolerance);
        Aim { tolerance, room, passive }
    }

    /// Chooses the poles, with any of `terms`, and searches with them. However it ends, `best` is the best
    /// so far, and goes with this task's poles.
    pub fn run(&mut self, best: &mut Outcome, tolerance: f64, terms: Terms) -> Step<()> {
        let aim = self.aim(tolerance);
        let fitter = || Fitter::new(self.samples, self.goal.stability, self.job);
        match self.goal.poles {
            None if !self.is_given => self.grow(best, &fitter()?, tolerance, terms)?,
            count => {
                if let Some(count) = count {
                    self.poles = fitter()?.fit(count)?;
                }
                *best = self.search(tolerance)?;
            }
        }
        let is_nearest = best.method == Method::NuclearNorm && self.is_thorough();
        if best.is_open() && aim.passive.is_some() && !is_nearest {
            best.fallback = Some(nearest(&self.rest(), &self.poles, aim, self.job)?);
        }
        Ok(())
    }

    /// Adds poles until a search with them finds a model.
    fn grow(
        &mut self,
        best: &mut Outcome,
        fitter: &Fitter<'_>,
        tolerance: f64,
        terms: Terms,
    ) -> Step<()> {
        let aim = self.aim(tolerance);
        let mut fit = fitter.fit_within(terms, aim)?;
        *self = self.with_fit(&fit, &[], aim)?;
        *best = self.search(tolerance)?;
        for retry in if aim.passive.is_some() { 0 } else { 2 }..2 + RETRIES {
            if !best.is_open() || fit.error > HOPELESS * aim.tolerance {
                break;
            }
            if retry >= 2 {
                let Some(larger) = fitter.larger(&fit, aim)? else { break };
                fit = larger;
            }
            let more = match retry {
                0 => self.guards(1),
                _ => [self.guards(GUARDS.len()), self.twins(&fit)].concat(),
            };
            let task = self.with_fit(&fit, &more, aim)?;
            let next = task.search(tolerance)?;
            if next.accepted.is_some() || task.error(&next) < self.error(best) {
                (*self, *best) = (task, next);
            }
            self.job.proceed()?;
        }
        Ok(())
    }

    fn guards(&self, count: usize) -> Vec<c64> {
        let [low, high] = self.samples.span();
        let width = (high - low).max(0.1 * high);
        let pair = |&[damping, distance]: &[f64; 2]| {
            [high + distance * width, low - distance * width]
                .map(|own| c64::new(-damping * width, own))
        };
        let all = GUARDS[..count].iter().flat_map(pair);
        all.filter(|pole| pole.im > 0.0 && self.goal.passive.is_some()).collect()
    }

    /// A pole of twice the damping beside each resonance whose half-power band holds fewer than two samples.
    /// The data hardly shows where such a pole is, but a gain of at most one bounds its damping below. Two
    /// residues let it move, and truncation makes one pole of them again.
    fn twins(&self, fit: &Fit) -> Vec<c64> {
        let is_narrow = |pole: &&c64| {
            let within =
                self.samples.omegas.iter().filter(|omega| (*omega - pole.im).abs() < -pole.re);
            pole.im > 0.0 && within.count() < 2
        };
        let narrow =
            fit.poles.iter().filter(is_narrow).filter(|_| self.goal.passive == Some(Scattering));
        narrow.map(|pole| pole + pole.re).collect()
    }

    fn with_fit(&self, fit: &Fit, more: &[c64], aim: Aim) -> Step<Self> {
        let (samples, job, poles) = (self.samples, self.job, [&fit.poles, more].concat());
        let is_passive = aim.passive.is_some() && fit.terms != Terms::NONE;
        let lossless =
            match is_passive.then(|| Lossless::of_passive(samples, &poles, fit.terms, aim, job)) {
                None | Some(Err(Halt::Stopped)) => {
                    Lossless::new(samples, &fit.poles, fit.terms, aim, job.par)
                }
                Some(found) => found,
            }?;
        Ok(Self { poles, lossless, ..*self })
    }

    /// Where the poles are free, more of them and truncation are a cheaper way to passivity than a KYP
    /// constraint of any size.
    fn is_thorough(&self) -> bool {
        self.is_given || self.goal.poles.is_some() || self.goal.method != Method::Automatic
    }

    fn error(&self, outcome: &Outcome) -> f64 {
        outcome.model().map_or(f64::INFINITY, |model| model.error(&self.rest(), self.job.par))
    }

    /// The unknowns in a row of Θ.
    fn width(&self) -> usize {
        self.samples.shape().1 * (1 + self.poles.iter().copied().map(multiplicity).sum::<usize>())
    }

    /// The method that is tried first.
    pub fn method(&self) -> Method {
        let unknowns = self.samples.shape().0 * self.width();
        let is_affordable =
            unknowns <= AFFORDABLE.0 && unknowns * self.samples.omegas.len() <= AFFORDABLE.1;
        match self.goal.method {
            Method::Automatic if self.is_given || self.goal.rounds.is_some() || is_affordable => {
                Method::NuclearNorm
            }
            Method::Automatic => Method::Truncation,
            method => method,
        }
    }

    pub fn search(&self, tolerance: f64) -> Result<Outcome> {
        let (samples, aim, job) = (self.rest(), self.aim(tolerance), self.job);
        let mut first = None;
        if self.method() == Method::NuclearNorm {
            let ((p, m), width) = (samples.shape(), self.width());
            job.reserve(
                misfit_bytes(samples.omegas.len(), (p, m), width) + program_bytes(p * width),
            )?;
            let rounds = self.goal.rounds.unwrap_or(if self.is_given { 0 } else { ROUNDS });
            let mut found =
                Search::run(&samples, aim, &self.poles, (rounds, self.is_thorough()), job)?;
            // The proof is for these poles, and the user did not ask for these.
            if found.status == Status::Infeasible && !self.is_given {
                (found.status, found.nuclear_norm) = (Status::Inaccurate, f64::NAN);
            }
            let gave_up = matches!(found.status, Status::Inaccurate | Status::NumericalFailure);
            let is_open = found.smallest.is_none_or(|least| least <= aim.tolerance);
            let may_change = self.goal.method == Method::Automatic
                && !(self.is_given && found.accepted.is_some());
            if !(gave_up && is_open && may_change) {
                return Ok(found);
            }
            first = Some(found);
        }
        let mut found = Outcome::new(Method::Truncation, Status::Inaccurate);
        match truncate(&mut found, &samples, (&self.poles, !self.is_given), aim, job) {
            Ok(()) | Err(Halt::Failed) if found.accepted.is_some() => {
                found.status = Status::Optimal
            }
            Ok(()) | Err(Halt::Failed) => {}
            Err(halt) => found.status = job.status_of(halt)?,
        }
        Ok(match first {
            Some(first) if found.status == Status::Inaccurate => first,
            _ => found,
        })
    }
}
