//! The choice of engine, and the solve by the dual barrier method (Genin, sections 6 and 7).
//!
//! The barrier follows the central path as far as its Toeplitz matrices can be inverted. If that is
//! short of the tolerance, an exchange of the atoms that it has found finishes the work. Where
//! neither ends with a checked answer, the primal-dual engine takes over.

mod exchange;
mod program;
mod rule;

use super::Polynomial;
use super::moments::Moments;
use crate::base::job::{Job, Step};
use crate::review::objective::harmless_violation;
use crate::verify::SLACK;
use crate::{Engine, Error, Problem, Result, Solution, Status, rescale};
use kyplet_linalg::dense::absolute_dot;
use std::time::Instant;

/// The tolerance of the terms may hide at most this share of a constant.
const FAINT_CONSTANT: f64 = 1e-4;

/// Solves by the engine that the settings ask for, or else by the one expected to be faster. Unless
/// the primal-dual engine is forced, the other gets a turn if the first loses accuracy.
pub(crate) fn solve(problem: &Problem, job: Job<'_>) -> Result<Solution> {
    let engine = job.settings.engine;
    if engine == Engine::PrimalDual || !rule::applies(problem) {
        let mut solution = rescale::solve(problem, job)?;
        solution.warnings.extend((engine == Engine::Barrier).then(|| {
            "the barrier engine takes polynomial constraints, with linear and second-order ones \
             beside them, so the primal-dual engine was used"
                .into()
        }));
        return Ok(solution);
    }
    let mut engines: [(&str, Run); 2] = [("primal-dual", rescale::solve), ("barrier", by_barrier)];
    if engine == Engine::Barrier || rule::prefers_barrier(problem, job) {
        engines.reverse();
    }
    let [(name, run), (other, fallback)] = engines;
    let mut first = run(problem, job)?;
    if !matches!(first.status, Status::Inaccurate | Status::NumericalFailure) {
        return Ok(first);
    }
    let warning = format!("the {name} engine did not reach a checked answer");
    let second = match fallback(problem, job) {
        Err(error @ Error::Memory { .. }) => {
            first.warnings.push(format!("{warning}, and the {other} one was not tried: {error}"));
            return Ok(first);
        }
        second => second?,
    };
    let (stop, is_proven) = (job.stop_reason(), second.status.is_proven());
    let is_nearer = second.engine == Engine::PrimalDual && !second.records.is_empty();
    let takes_over = is_proven || (is_nearer && stop.is_none());
    let (mut best, rest) = if takes_over { (second, first) } else { (first, second) };
    best.count_work_of(&rest);
    let outcome = match stop {
        _ if is_proven => format!("so the {other} engine took over"),
        Some(status) => {
            best.status = status;
            format!("and the {other} engine was stopped")
        }
        None => format!("nor did the {other} engine"),
    };
    best.warnings.push(format!("{warning}, {outcome}"));
    Ok(best)
}

type Run = fn(&Problem, Job<'_>) -> Result<Solution>;

fn by_barrier(problem: &Problem, job: Job<'_>) -> Result<Solution> {
    job.reserve(rule::barrier_bytes(problem))?;
    let start = Instant::now();
    let mut solution = Solution { engine: Engine::Barrier, ..Solution::unsolved(problem, job) };
    let step = program::follow_path(&mut solution, job).and_then(|()| {
        if solution.status == Status::Optimal && !is_confirmed(&solution, job)? {
            solution.status = Status::Inaccurate;
        }
        if solution.status == Status::Inaccurate {
            exchange::finish(&mut solution, job)?;
        }
        if (solution.status == Status::Optimal && gains_by_violation(&solution, job)?)
            || (solution.status.is_proven() && !rescale::is_sound(&solution, job)?)
        {
            solution.status = Status::Inaccurate;
        }
        Ok(())
    });
    if let Err(halt) = step {
        solution.status = job.status_of(halt)?;
    }
    if solution.status == Status::Optimal && rests_on_rounding(&solution, job) {
        solution.status = Status::Inaccurate;
    }
    solution.timing.solve = start.elapsed().saturating_sub(solution.timing.setup);
    Ok(solution)
}

/// Inexact Newton steps prove nothing of x, so it is checked on the user's data.
fn is_confirmed(solution: &Solution, job: Job<'_>) -> Step<bool> {
    let check = crate::verify::verify(&solution.problem, &solution.x, job)?;
    job.proceed()?;
    let is_vague = polynomials(&solution.problem).any(|p| p.finds_vague(solution, job));
    Ok(!is_vague && check.feasible && check.worst_violation <= exchange::MARGIN * job.tolerance())
}

/// Whether the cost's terms cancel so far that a violation small beside them moves the objective.
fn gains_by_violation(solution: &Solution, job: Job<'_>) -> Step<bool> {
    let terms = absolute_dot(&solution.problem.cost, &solution.x);
    let allowed = SLACK * job.tolerance() * solution.uncertainty / solution.residuals.gap;
    let harmless = (allowed / terms).min(harmless_violation(solution, job));
    Ok(exchange::MARGIN * job.tolerance() > harmless
        && crate::verify::verify(&solution.problem, &solution.x, job)?.worst_violation > harmless)
}

/// Whether a constant is lost beside its terms with no cost to hold them, or the objective in rounding.
fn rests_on_rounding(solution: &Solution, job: Job<'_>) -> bool {
    let problem = &solution.problem;
    if problem.cost.iter().all(|&c| c == 0.0) {
        return polynomials(problem).map(Polynomial::typical_sizes).any(|sizes| {
            let reach = sizes.reach(&solution.x);
            sizes.constant > 0.0 && job.tolerance() * reach > FAINT_CONSTANT * sizes.constant
        });
    }
    let blurs = |id| solution.answer::<Moments>(id, "a dual").is_ok_and(|m| m.blurs(solution, job));
    problem.constraints().any(|(id, _)| blurs(id))
}

fn polynomials(problem: &Problem) -> impl Iterator<Item = &Polynomial> {
    problem.constraints.iter().filter_map(|constraint| constraint.downcast())
}
