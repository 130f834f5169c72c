//! Compares an answer with other points that are at hand: zero, and those of earlier iterates and attempts.

use super::objective::{allowed, error, has_sign};
use super::{BLURRED, DOUBT};
use crate::base::job::{Job, Step};
use crate::problem::Kind;
use crate::verify::{self, SLACK};
use crate::{Problem, Solution, Status};
use kyplet_linalg::dense::{absolute_dot, dot};

pub(crate) const OUTDONE: &str = "an earlier point was feasible and had a lower objective";

/// A violation this small may be rounding alone.
const SURE: f64 = 1e-12;

/// The last word on an answer from either engine.
pub(crate) fn conclude(solution: &mut Solution, job: Job<'_>) -> Step<()> {
    let doubt = match solution.status {
        _ if !is_all_in_x(&solution.problem) => return Ok(()),
        Status::Infeasible if has_feasible_rival(solution, job)? => "another attempt was feasible",
        Status::Optimal if better_rival(solution, job)?.is_some() => OUTDONE,
        Status::Optimal if solution.objective != 0.0 && !has_sign(solution) => {
            return try_zero(solution, job);
        }
        _ => return Ok(()),
    };
    solution.status = Status::Inaccurate;
    solution.warnings.push(doubt.into());
    Ok(())
}

/// Whether x alone gives the objective and everything else that is recovered from a solution.
fn is_all_in_x(problem: &Problem) -> bool {
    problem.constraints.iter().all(|constraint| match &constraint.0 {
        Kind::Kyp(kyp) => !kyp.has_storage(),
        Kind::Structured(inner) => inner.is_all_in_x(),
        Kind::Lmi(_) | Kind::Linear(_) => true,
    })
}

/// Sets the variables that have a cost to zero, or else all of them, if that is feasible. The data gives such an optimum
/// no scale, so no tolerance could say how near to it is near enough.
fn try_zero(solution: &mut Solution, job: Job<'_>) -> Step<()> {
    let pairs = solution.problem.cost.iter().zip(&solution.x);
    let nearest = Vec::from_iter(pairs.map(|(&c, &x)| if c == 0.0 { x } else { 0.0 }));
    let mut points = vec![nearest, vec![0.0; solution.x.len()]];
    points.dedup();
    for x in points {
        if let Some(violation) = violation(&solution.problem, &x, job)?
            && violation <= job.tolerance()
        {
            solution.residuals.primal = violation;
            (solution.x, solution.objective) = (x, 0.0);
            break;
        }
    }
    Ok(())
}

/// An earlier point whose objective is lower by more than its violation explains, which
/// shows that the dual is no bound.
pub(crate) fn better_rival<'a>(solution: &'a Solution, job: Job<'_>) -> Step<Option<&'a [f64]>> {
    let cost = &solution.problem.cost;
    for (x, uncertainty) in solution.rivals.iter().filter(|_| is_all_in_x(&solution.problem)) {
        let objective = dot(cost, x);
        let gain = solution.objective - objective - error(solution) - allowed(0.0, solution, job);
        let weight = SLACK * (solution.constants + absolute_dot(cost, x));
        if gain > DOUBT * uncertainty
            && let Some(violation) = violation(&solution.problem, x, job)?
            && gain > weight * violation.max(job.tolerance())
        {
            return Ok(Some(x));
        }
    }
    Ok(None)
}

/// Whether an earlier attempt holds to within rounding, although the certificate rules it out.
fn has_feasible_rival(solution: &Solution, job: Job<'_>) -> Step<bool> {
    for (x, _) in &solution.rivals {
        if absolute_dot(&solution.slopes[..x.len()], x) < BLURRED
            && violation(&solution.problem, x, job)?.is_some_and(|amount| amount <= SURE)
            && !verify::hides_conflict(&solution.problem, x, job)?
        {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The worst violation at x, if it could be checked.
fn violation(problem: &Problem, x: &[f64], job: Job<'_>) -> Step<Option<f64>> {
    let check = verify::verify(problem, x, job).ok();
    job.proceed()?;
    Ok(check.filter(|check| check.status == Status::Optimal).map(|check| check.worst_violation))
}
