//! Solves again in other units, where those of the first solve were far from the answer's.
//!
//! The engine's units are a compromise among all the constants. A bound of 1e12 that stands in for
//! none makes them too large, so that any small objective or violation passes as zero. A distant
//! bound that does bind is too faint in them to stop a ray. A margin of 1e-12 makes them too
//! small, so that the dual rules out nothing where the answer lies.

mod checks;
mod least;

pub(crate) use checks::is_sound;

use crate::base::job::{Halt, Job, Step};
use crate::review::objective::{allowed, error, rounding};
use crate::review::{OUTDONE, better_rival};
use crate::verify::{self, UNCHECKED};
use crate::{Error, Problem, Result, Solution, Status};
use checks::{
    Point, blocked_ray, frame_past_certificate, is_cramped, is_remote, refutes, rules_out,
    unsettles, wider_frame,
};
use kyplet_ipm::Frame;
use least::{INFLATED, Least};

/// Changes of units after the first solve.
const ROUNDS: usize = 3;

const DWARFED: &str = "the point that was found is feasible only beside larger terms";

/// What is wrong with a proven answer, if anything, and the frames to try in turn.
type Plan = (Option<String>, Vec<Frame>);

pub(crate) fn solve(problem: &Problem, job: Job<'_>) -> Result<Solution> {
    let mut best = search(problem, job)?;
    if !matches!(best.status, Status::Optimal | Status::Unbounded) {
        return Ok(best);
    }
    match verify::ignores_a_constant(problem, best.point(), job) {
        Ok(false) | Err(Halt::Failed | Halt::Refused(_)) => return Ok(best),
        Ok(true) => {}
        Err(halt) => return Ok(Solution { status: job.status_of(halt)?, ..best }),
    }
    // A margin may be ignored like that without harm, if some other point respects it.
    if best.status == Status::Optimal && best.cost_unit > 0.0 {
        let unpriced = Problem { cost: vec![0.0; problem.cost.len()], ..problem.clone() };
        let other = search(&unpriced, job)?;
        best.count_work_of(&other);
        if other.status == Status::Optimal
            && verify::ignores_a_constant(problem, &other.x, job).is_ok_and(|found| !found)
        {
            return Ok(best);
        }
    }
    best.status = job.stop_reason().unwrap_or(Status::Inaccurate);
    best.warnings.push(DWARFED.into());
    Ok(best)
}

/// The best answer in the natural units, in smaller ones and in the widest.
fn search(problem: &Problem, job: Job<'_>) -> Result<Solution> {
    let first = solve_in(problem, &Frame::default(), job)?;
    let (wider, was_ray) = (wider_frame(&first, job), first.status == Status::Unbounded);
    let mut best = settle(first, job)?;
    let is_new = was_ray || best.status == Status::Infeasible;
    if let Some(frame) = wider.or_else(|| wider_frame(&best, job).filter(|_| is_new)) {
        best = challenge(best, &frame, refutes, job)?;
    }
    let Some(frame) = frame_past_certificate(&best) else { return Ok(best) };
    best = challenge(best, &frame, unsettles, job)?;
    // One variable had room there, and the others may need as much.
    match wider_frame(&best, job).filter(|_| best.status != Status::Infeasible) {
        Some(frame) => challenge(best, &frame, refutes, job),
        None => Ok(best),
    }
}

/// Solves in a wider frame too, and takes that answer if it `overturns` the best.
fn challenge(
    mut best: Solution,
    frame: &Frame,
    overturns: fn(&Solution, &Solution, Job<'_>) -> bool,
    job: Job<'_>,
) -> Result<Solution> {
    let mut other = match solve_in(&best.problem, frame, job).and_then(|next| settle(next, job)) {
        Err(Error::Memory { .. }) => return Ok(best),
        other => other?,
    };
    if overturns(&other, &best, job) {
        if is_remote(&other, &best, job) {
            other.status = Status::Inaccurate;
            other.warnings.push("it is feasible only very far out, if at all".into());
        }
        std::mem::swap(&mut best, &mut other);
    } else if rules_out(&other, &best, job) {
        best.status = Status::Inaccurate;
        best.warnings.push("a solve in other units finds it infeasible".into());
    } else if let Some(status) = job.stop_reason() {
        best.status = status;
    }
    best.count_work_of(&other);
    Ok(best)
}

fn solve_in(problem: &Problem, frame: &Frame, job: Job<'_>) -> Result<Solution> {
    let solution = crate::solve::solve_in(problem, frame, job)?;
    Ok(Solution { rounding: rounding(&solution, &solution.x), ..solution })
}

/// Checks an answer, and mends it in other units if need be.
fn settle(mut solution: Solution, job: Job<'_>) -> Result<Solution> {
    for round in 0..=ROUNDS {
        let (fault, frames) = match plan(&solution, job) {
            Ok(plan) => plan,
            Err(Halt::Failed) => (Some(UNCHECKED.into()), Vec::new()),
            Err(halt) => return Ok(Solution { status: job.status_of(halt)?, ..solution }),
        };
        if fault.is_some() && solution.status.is_proven() {
            solution.status = Status::Inaccurate;
            solution.warnings.extend(fault);
        }
        if round == ROUNDS || !replace(&mut solution, &frames, job)? {
            break;
        }
    }
    Ok(solution)
}

/// Replaces `solution` by the first proven answer in one of the frames, and says whether there was one.
fn replace(solution: &mut Solution, frames: &[Frame], job: Job<'_>) -> Result<bool> {
    for frame in frames {
        let next = match solve_in(&solution.problem, frame, job) {
            Err(Error::Memory { .. }) => continue,
            next => next?,
        };
        let proven = next.status.is_proven() && !is_cramped(&next, solution, job);
        let other = if proven { std::mem::replace(solution, next) } else { next };
        solution.count_work_of(&other);
        if proven {
            return Ok(true);
        } else if let Some(status) = job.stop_reason() {
            solution.status = status;
            break;
        }
    }
    Ok(false)
}

fn plan(solution: &Solution, job: Job<'_>) -> Step<Plan> {
    let Solution { status, cost_unit, .. } = *solution;
    let unproven = matches!(status, Status::Inaccurate | Status::NumericalFailure);
    let unbounded = status == Status::Unbounded;
    if solution.records.is_empty() || !(unproven || unbounded || status == Status::Optimal) {
        return Ok(Plan::default());
    } else if unbounded && let Some(frame) = blocked_ray(solution, job)? {
        let fault = "a distant constraint blocks the ray that was found";
        return Ok((Some(fault.into()), vec![frame]));
    } else if status == Status::Optimal
        && let Some(x) = better_rival(solution, job)?
    {
        let units = x.iter().zip(&solution.units).map(|(x, unit)| unit.max(x.abs())).collect();
        return Ok((Some(OUTDONE.into()), vec![Frame { units, radius: None }]));
    }
    let least = Least::new(solution, job)?;
    let x = solution.point();
    let residual = if unbounded { job.tolerance() } else { solution.residuals.primal };
    let priced = cost_unit > 0.0 && !unbounded;
    let inflated = least.share < INFLATED;
    let is_vague = |floor: f64| priced && error(solution) > allowed(floor, solution, job);
    let point = Point { x, units: &least.shrunk(least.share), priced };
    // A residual that is small in the engine's units may be large in the least ones.
    let suspect = inflated && residual > job.tolerance() * least.share;

    if !unproven && verify::hides_conflict(&solution.problem, x, job)? {
        return Ok((Some(DWARFED.into()), least.frames(x, None)));
    }
    let fault = if unproven {
        None
    } else if is_vague(solution.constants.max(least.share * cost_unit)) {
        Some(format!("the objective is known only to {:.1e}", error(solution)))
    } else if (suspect || point.has_run_off()) && point.violates(&solution.problem, job)? {
        Some(DWARFED.into())
    } else if inflated && is_vague(least.share * cost_unit) {
        // Only the constants excuse the error, and a degenerate dual can inflate those.
        None
    } else {
        return Ok(Plan::default());
    };
    Ok((fault, least.frames(x, priced.then(|| solution.objective.abs() / cost_unit))))
}
