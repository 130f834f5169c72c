//! The way through: for each attempt of the plan, form, run and judge, until the judge is satisfied.

use crate::base::job::{Halt, Job, Step};
use crate::engine::{self, Attempt, Rough, Search, lift, storage};
use crate::form::structure::{self, Eliminated, MatrixVariable};
use crate::form::{Untied, Weighted};
use crate::judge::{self, Judge};
use crate::problem::{Claim, Kind, Primal, Witness};
use crate::{Engine, Problem, Result, Settings, Solution, Status, Verification};
use std::time::Instant;

const ATTEMPTS: usize = 3;

/// With up to so many variables, the remedy takes an LMI with its matrix variables.
const REMEDIABLE: usize = 300;

/// The orders of the KYP constraints, in all, for which the judge's Schur forms are found beside the first
/// run. Larger ones would add to its peak memory.
const EARLY: std::ops::Range<usize> = 24..400;

impl Problem {
    /// Solves the problem. An error means that it was refused; see [`Solution::status`] for the rest.
    pub fn solve(&self, settings: &Settings) -> Result<Solution> {
        Job::run(settings, |job| solve(self, job))
    }

    /// Checks `x` against every constraint on its whole band, as the judge of a solve does.
    pub fn verify(&self, x: &[f64], settings: &Settings) -> Result<Verification> {
        self.expect_vector("x", x)?;
        Job::run(settings, |job| {
            verify(self, x, job).or_else(|halt| job.status_of(halt).map(Verification::unfinished))
        })
    }
}

pub(crate) fn solve(problem: &Problem, job: Job<'_>) -> Result<Solution> {
    solve_unless(problem, None, job)
}

/// Makes no further attempt to prove the `unwanted` claim, for a job that has no use for its proof.
pub(crate) fn solve_unless(
    problem: &Problem,
    unwanted: Option<Claim>,
    job: Job<'_>,
) -> Result<Solution> {
    crate::base::matrix::check_finite("cost", &problem.cost)?;
    let untied = Untied::new(problem, job);
    let (mut search, mut ending, structure) =
        attempt_all(untied.as_ref().map_or(problem, |own| &own.problem), unwanted, job)?;
    if untied.is_some_and(|untied| engine::retie(problem, &untied, &mut search, job).is_err()) {
        ending = job.stop_reason().unwrap_or(ending);
    }
    let status = search.proven().unwrap_or(ending);
    if status == Status::Inaccurate {
        search.explain();
    }
    let mut solution = Solution::new(problem, search, status, job);
    solution.structure = structure;
    Ok(solution)
}

/// What the attempts found, the status if that is not proven, and the matrix variables.
fn attempt_all(
    problem: &Problem,
    unwanted: Option<Claim>,
    job: Job<'_>,
) -> Result<(Search, Status, Vec<MatrixVariable>)> {
    let mut run = Run::new(problem, unwanted, job);
    let found = structure::detect(problem, job).and_then(|()| Eliminated::new(problem, job));
    let mut eliminated = found.unwrap_or(None);
    run.search.setup = run.search.start.elapsed();
    if let Some(eliminated) = &eliminated {
        // If this fails, the problem as it stands is next.
        drop(run.eliminate(eliminated));
    }
    if !run.is_over() {
        let (plan, attempts) = (engine::plan(problem, job), run.attempts);
        let takes = match (job.settings.engine, plan[0]) {
            (Engine::Barrier, Attempt::PrimalDual) => Some(
                "barrier engine takes polynomial constraints, with linear and second-order ones beside them",
            ),
            (Engine::Exchange, Attempt::PrimalDual) => {
                Some("exchange engine takes polynomial constraints, and KYP ones with no cost on P")
            }
            _ => None,
        };
        run.search
            .warnings
            .extend(takes.map(|own| format!("the {own}, so the primal-dual engine was used")));
        let is_last = attempts + 1 == ATTEMPTS && problem.cost.len() <= REMEDIABLE;
        run.follow(if is_last {
            &[Attempt::Remedy]
        } else {
            &plan[..plan.len().min(ATTEMPTS - attempts)]
        })?;
        eliminated = eliminated.filter(|_| run.attempts == attempts);
    }
    Ok((run.search, run.ending, structure::summary(problem, eliminated.as_ref(), job)))
}

/// The attempts at one problem.
struct Run<'a> {
    problem: &'a Problem,
    unwanted: Option<Claim>,
    job: Job<'a>,
    search: Search,
    judge: Option<Judge<'a>>,
    /// The status to end with if nothing is proven.
    ending: Status,
    attempts: usize,
}

impl<'a> Run<'a> {
    fn new(problem: &'a Problem, unwanted: Option<Claim>, job: Job<'a>) -> Self {
        Self {
            problem,
            unwanted,
            job,
            search: Search::new(),
            judge: None,
            ending: Status::NumericalFailure,
            attempts: 0,
        }
    }

    fn is_over(&self) -> bool {
        self.search.proven().is_some()
            || self
                .search
                .best
                .as_ref()
                .is_some_and(|best| Some(best.candidate.claim) == self.unwanted)
            || !matches!(self.ending, Status::Inaccurate | Status::NumericalFailure)
    }

    fn follow(&mut self, plan: &[Attempt]) -> Result<()> {
        for (number, &attempt) in plan.iter().enumerate() {
            let is_plain = matches!(attempt, Attempt::PrimalDual | Attempt::Exchange);
            let step = match is_plain && Weighted::applies(self.problem, self.job.par) {
                true => self.weigh(attempt),
                false => {
                    try_once(self.problem, attempt, (&mut self.search, &mut self.judge), self.job)
                }
            };
            self.attempts += usize::from(!matches!(step, Err(Halt::Refused(_))));
            match step {
                Ok(own) if number == 0 || self.ending == Status::NumericalFailure => {
                    self.ending = own
                }
                Ok(_) | Err(Halt::Failed | Halt::Stopped) => {}
                Err(Halt::Refused(error)) if number == 0 && self.search.best.is_none() => {
                    return Err(error);
                }
                Err(Halt::Refused(ref error)) => {
                    self.search.warnings.push(format!("{attempt} was left: {error}"));
                    if number == 0 {
                        self.ending = Status::Inaccurate;
                    }
                }
            }
            self.ending = self.job.stop_reason().unwrap_or(self.ending);
            if self.is_over() || attempt == Attempt::Remedy && step.is_ok() {
                break;
            }
        }
        Ok(())
    }

    /// One attempt without the faces at infinity, whose answer is put to this problem's judge.
    fn weigh(&mut self, attempt: Attempt) -> Step<Status> {
        let judge = match &mut self.judge {
            Some(judge) => judge,
            none => none.insert(Judge::new(self.problem, self.job)?),
        };
        let (start, weighted) = (Instant::now(), Weighted::new(judge)?);
        self.search.setup += start.elapsed();
        let kept = (self.search.best.take(), self.search.lower_bound.take());
        let step = try_once(&weighted.problem, attempt, (&mut self.search, &mut None), self.job);
        let found = self.search.best.take();
        (self.search.best, self.search.lower_bound) = kept;
        if let Some(mut found) = found {
            weighted.restore(&mut found.candidate, judge)?;
            Rough::of(found).submit(judge, &mut self.search)?;
        }
        step
    }

    /// Solves without the matrix variables, and puts the answer with them to this problem's judge.
    fn eliminate(&mut self, eliminated: &Eliminated) -> Step<()> {
        structure::detect(&eliminated.problem, self.job)?;
        let tightened = self.lift(eliminated, &eliminated.problem, ATTEMPTS - 1)?;
        if let Some(problem) = tightened.filter(|_| self.attempts < ATTEMPTS - 1 && !self.is_over())
        {
            self.lift(eliminated, &problem, 1)?;
        }
        Ok(())
    }

    fn lift(
        &mut self,
        eliminated: &Eliminated,
        problem: &Problem,
        attempts: usize,
    ) -> Step<Option<Problem>> {
        let settings = self.job.settings.clone().tolerance(lift::SHARE * self.job.tolerance());
        let mut inner = Run::new(problem, self.unwanted, self.job.with_settings(&settings));
        inner.follow(&engine::plan(problem, inner.job)[..attempts])?;
        let Search { best, iterations, engine, setup, .. } = inner.search;
        (self.search.engine, self.attempts) = (engine, self.attempts + inner.attempts);
        self.search.iterations += iterations;
        self.search.setup += setup;
        let found = best.as_ref().zip(inner.judge.as_ref()).ok_or(Halt::Failed);
        let judge = self.judge.insert(Judge::new(self.problem, self.job)?);
        let lifted = found.and_then(|found| lift::lift(eliminated, found, judge, &mut self.search));
        let ending = match inner.ending {
            Status::IterationLimit if self.problem.cost.len() > REMEDIABLE => inner.ending,
            _ if self.search.best.is_some() => Status::Inaccurate,
            _ => self.ending,
        };
        self.ending = self.job.stop_reason().unwrap_or(ending);
        lifted
    }
}

/// One attempt, and the status to end with if nothing is proven.
fn try_once<'a>(
    problem: &'a Problem,
    attempt: Attempt,
    (search, judge): (&mut Search, &mut Option<Judge<'a>>),
    job: Job<'a>,
) -> Step<Status> {
    // A small problem leaves a thread idle, on which the judge gets ready.
    let orders = problem
        .constraints
        .iter()
        .map(|own| if let Kind::Kyp(kyp) = &own.0 { kyp.multiplier.size() } else { 0 });
    let is_early = judge.is_none() && job.par.degree() > 1 && EARLY.contains(&orders.sum());
    let mut early = None;
    let mut run = || {
        (!matches!(attempt, Attempt::Exchange | Attempt::Remedy))
            .then(|| engine::run(problem, (attempt, engine::aim(job)), None, search, job))
            .transpose()
    };
    let rough = match is_early {
        true => rayon::in_place_scope(|scope| {
            scope.spawn(|_| early = Some(Judge::new(problem, job)));
            run()
        }),
        false => run(),
    }?;
    let judge = match judge {
        Some(judge) => judge,
        None => {
            let made = early.unwrap_or_else(|| Judge::new(problem, job));
            judge.insert(made.inspect_err(|_| rough.iter().for_each(|own| own.keep(search)))?)
        }
    };
    let Some(rough) = rough else {
        return engine::exchange(judge, attempt, search);
    };
    let ending = rough.ending;
    match rough.submit(judge, search) {
        Ok(_) | Err(Halt::Failed) => Ok(ending),
        Err(halt) => Err(halt),
    }
}

/// One run that is not judged, for a job that proves its answer by a bound of its own. Returns its
/// iterations too.
pub(crate) fn estimate(problem: &Problem, job: Job<'_>) -> Step<(Rough, usize)> {
    let mut search = Search::new();
    Ok((
        engine::run(problem, (Attempt::PrimalDual, engine::aim(job)), None, &mut search, job)?,
        search.iterations,
    ))
}

/// The judge's test of x alone. A P with a sign is searched for.
pub(crate) fn verify(problem: &Problem, x: &[f64], job: Job<'_>) -> Step<Verification> {
    let (mut relaxed, mut warnings) = (problem.clone(), Vec::new());
    let mut primal = Primal::new(x.to_vec(), problem.constraints.len());
    for (index, constraint) in relaxed.constraints.iter_mut().enumerate() {
        let Kind::Kyp(kyp) = &mut constraint.0 else { continue };
        kyp.p_cost = None;
        let Some(found) = kyp.p_sign.map(|_| storage::search(kyp, x, true, job)).transpose()?
        else {
            continue;
        };
        match found.storage.filter(|_| {
            found.is_settled
                || found.violation <= crate::base::thresholds::FEASIBLE * job.tolerance()
        }) {
            Some(storage) => primal.witnesses[index] = Witness::Storage(storage),
            None => {
                kyp.p_sign = None;
                warnings.push(format!("constraint {index}: the sign of P could not be checked; pass the certificate of the solve, which holds P"));
            }
        }
    }
    let judge = Judge::new(&relaxed, job)?;
    let found = judge::verify(&judge, &judge.feasibility(&primal, false)?);
    let is_open = found.feasible && !warnings.is_empty();
    Ok(if is_open {
        Verification { status: Status::Inaccurate, feasible: false, warnings, ..found }
    } else {
        found
    })
}
