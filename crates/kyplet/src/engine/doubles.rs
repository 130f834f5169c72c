//! One run of the primal-dual or the barrier method, in doubles.

use super::clean::{self, Accuracy, Superseded};
use super::plan::{Attempt, barrier_bytes};
use super::{Finding, Search, storage};
use crate::base::job::{Halt, Job, Step};
use crate::form::{self, Part, barrier};
use crate::judge::{Judge, Verdict};
use crate::problem::{Candidate, Claim, Dual, Kind, Primal, Witness};
use crate::{Engine, Problem, Residuals, Status};
use kyplet_ipm::{Ending, Multiplier, Options, Outcome};
use kyplet_linalg::dense::dot;
use std::time::Instant;

/// The method aims this much below the tolerance, since the judge's measures are not its own.
const MARGIN: f64 = 0.3;

/// What a run returned, before it is cleaned and judged.
pub(crate) struct Rough {
    pub candidate: Candidate,
    /// Why it stopped, as the status of a candidate that is not proven.
    pub ending: Status,
    converged: bool,
    /// The engine's own figures.
    pub objective: f64,
    pub uncertainty: f64,
    pub residuals: Residuals,
    units: Vec<f64>,
}

pub(crate) fn run(
    problem: &Problem,
    (attempt, accuracy): (Attempt, f64),
    near: Option<Vec<f64>>,
    search: &mut Search,
    job: Job<'_>,
) -> Step<Rough> {
    let (start, settings) = (Instant::now(), job.settings.clone().tolerance(MARGIN * accuracy));
    let (count, strict) = (problem.constraints.len(), job.with_settings(&settings));
    let (mut outcome, cost, read);
    if attempt == Attempt::Barrier {
        job.reserve(barrier_bytes(problem))?;
        let mut program = barrier::Program::new(problem, job)?;
        (search.engine, cost) = (Engine::Barrier, problem.cost.clone());
        search.setup += start.elapsed();
        let data = (std::mem::take(&mut program.blocks), &program.equal);
        outcome = strict.drive(|options| {
            kyplet_ipm::barrier::solve(&cost, data, options, &|| job.is_stopped())
        });
        let duals = program.duals(std::mem::take(&mut outcome.multipliers));
        read = (duals, vec![[Witness::None, Witness::None]; count]);
    } else {
        let lowered = form::lower(problem, attempt == Attempt::Sturdy, job);
        search.setup += start.elapsed();
        let (program, parts) = lowered?;
        for (index, _) in
            parts.iter().enumerate().filter(|own| matches!(own.1.0, Part::Textbook(_)))
        {
            let note = "was solved as a textbook LMI, at O(n⁶) an iteration, because of its cost or sign on P; without them it costs O(n³)";
            search.warn(format!("constraint {index} {note}"));
        }
        (search.engine, cost) = (Engine::PrimalDual, program.cost.clone());
        outcome = strict.drive(|options| kyplet_ipm::solve(program, Options { near, ..options }));
        let mut multipliers = std::mem::take(&mut outcome.multipliers).into_iter();
        let each =
            parts.into_iter().zip(&problem.constraints).map(|((part, blocks), constraint)| {
                self::read(
                    &constraint.0,
                    part,
                    multipliers.by_ref().take(blocks).collect(),
                    &outcome,
                    job,
                )
            });
        read = each.collect::<Step<Vec<_>>>()?.into_iter().unzip();
    }
    search.iterations += outcome.iterations;
    let (duals, witnesses) = read;
    let primal = |x: &[f64], which: usize| Primal {
        x: x[..problem.cost.len()].to_vec(),
        witnesses: witnesses.iter().map(|both| both[which].clone()).collect(),
    };
    let (claim, point, ray) = match outcome.ending {
        Ending::Infeasible => {
            (Claim::Infeasible, Primal::new(vec![0.0; problem.cost.len()], count), None)
        }
        Ending::Unbounded => {
            (Claim::Unbounded, primal(&outcome.origin, 1), Some(primal(&outcome.x, 0)))
        }
        _ => (Claim::Optimal, primal(&outcome.x, 0), None),
    };
    Ok(Rough {
        candidate: Candidate { claim, point, ray, duals },
        converged: outcome.ending == Ending::Optimal,
        ending: job.unproven(&outcome),
        objective: dot(&cost, &outcome.x),
        uncertainty: outcome.uncertainty,
        residuals: outcome.residuals.into(),
        units: outcome.units,
    })
}

/// A constraint's dual, and its witnesses at the outcome's x and at its origin.
fn read(
    kind: &Kind,
    part: Part,
    mut own: Vec<Multiplier>,
    outcome: &Outcome,
    job: Job<'_>,
) -> Step<(Dual, [Witness; 2])> {
    let (dual, witness) = match (part, kind) {
        (Part::Textbook(unknowns), _) => {
            let at = |x: &Vec<f64>| {
                if x.is_empty() { Witness::None } else { Witness::Storage(unknowns.storage(x)) }
            };
            return Ok((Dual::matrix(&own[0].dual[0]), [&outcome.x, &outcome.origin].map(at)));
        }
        (Part::Sampled(rows), Kind::Kyp(kyp)) if kyp.p_cost.is_some() && !job.is_stopped() => {
            let gram = own[0].primal.pop().ok_or(Halt::Failed)?;
            let found = storage::of_gram(kyp, &outcome.x, (rows.basis(), &gram), job)?;
            let z = Vec::from_iter(own.into_iter().map(|block| block.vector));
            (Dual::matrix(&rows.dual(&z, job.par)), found.map_or(Witness::None, Witness::Storage))
        }
        // The samples are rounded and their multipliers have both signs, so atoms are fitted instead.
        (Part::Sampled(_), _) => Default::default(),
        (Part::Gauge(part), Kind::Gauge(gauge)) => return part.read(gauge, (&own, outcome), job),
        (Part::Other(read), _) => read(own, &outcome.x),
        (Part::Gauge(_), _) => return Err(Halt::Failed),
    };
    Ok((dual, [witness, Witness::None]))
}

impl Rough {
    /// What was found for another form of the problem.
    pub fn of(Finding { candidate, verdict, .. }: Finding) -> Self {
        let Verdict { objective, uncertainty, residuals, .. } = verdict;
        let (ending, converged, units) = (Status::Inaccurate, verdict.status.is_ok(), Vec::new());
        Self { candidate, ending, converged, objective, uncertainty, residuals, units }
    }

    /// What the engine takes its candidate for. It may steer a job's search, and proves nothing.
    pub fn presumed(&self) -> Status {
        match self.candidate.claim {
            Claim::Optimal if self.converged => Status::Optimal,
            Claim::Optimal => self.ending,
            Claim::Infeasible => Status::Infeasible,
            Claim::Unbounded => Status::Unbounded,
        }
    }

    /// Keeps the point with the engine's own figures, for a job that ends before it is judged.
    pub fn keep(&self, search: &mut Search) {
        if search.best.is_none() {
            let (candidate, verdict) =
                (self.candidate.clone(), Verdict::unjudged(self.objective, self.residuals));
            search.best = Some(Finding { candidate, verdict, dips: Vec::new() });
        }
    }

    /// Cleans the candidate, and puts it to the judge. Returns the frequencies that decided it.
    pub fn submit(&self, judge: &Judge<'_>, search: &mut Search) -> Step<Vec<Vec<f64>>> {
        self.submit_unless(judge, search, &mut |_| Ok(false))
    }

    pub(super) fn submit_unless(
        &self,
        judge: &Judge<'_>,
        search: &mut Search,
        is_superseded: Superseded<'_>,
    ) -> Step<Vec<Vec<f64>>> {
        let accuracy = Accuracy {
            units: &self.units,
            share: 10.0 * super::aim(judge.job),
            uncertainty: self.uncertainty,
        };
        let finding = clean::submit(judge, self.candidate.clone(), accuracy, is_superseded)
            .inspect_err(|_| self.keep(search))?;
        let dips = finding.dips.clone();
        search.offer(finding);
        Ok(dips)
    }
}
