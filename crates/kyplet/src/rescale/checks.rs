//! Checks of an objective, a point and a ray that do not rest on the engine's units.

use crate::base::job::{Job, Step};
use crate::review::BLURRED;
use crate::review::objective::{all_rounding, allowed, error, slope_terms};
use crate::verify::{self, FAR, FLOOR, SLACK, distance};
use crate::{Problem, Solution, Status};
use kyplet_ipm::Frame;
use kyplet_linalg::dense::{absolute_dot, largest};

/// Units this many times below the widest may be too small.
const CRAMPED: f64 = 1e3;

/// A point that a certificate misses by this factor, or where rounding is this near to deciding, is out of its reach.
const REMOTE: f64 = 1e3;

/// A slope above this share of its products has hardly cancelled.
const UNCANCELLED: f64 = 2e-10;

/// A certificate with a larger residual is one that rounding cut short.
const FIRM: f64 = 1e-11;

/// The tolerances that a point may miss by, in natural units, once it has run off.
const RUN_OFF_SLACK: f64 = 3.0;

/// A stalled run has more to gain elsewhere if its slopes are worth this many uncertainties.
const PROMISING: f64 = 1e3;

/// A run that stalls with a smaller residual than this may have been on its way elsewhere.
const NEAR: f64 = 1e-3;

/// A ray is followed in steps of this factor, and for so many of them.
const STRIDES: (f64, i32) = (1e2, 20);

/// A point, and the units in which it counts.
pub(super) struct Point<'a> {
    pub x: &'a [f64],
    pub units: &'a [f64],
    /// Whether a cost held it back.
    pub priced: bool,
}

impl Point<'_> {
    pub fn has_run_off(&self) -> bool {
        !self.priced && distance(self.x, self.units) > FAR
    }

    pub fn violates(&self, problem: &Problem, job: Job<'_>) -> Step<bool> {
        // One that has run off may have done so to hide a conflict, so its own size excuses nothing.
        let (far, slack) = match self.priced {
            false if self.has_run_off() => (1.0, RUN_OFF_SLACK),
            false => (FAR, SLACK),
            true => (f64::INFINITY, SLACK),
        };
        let size = |(x, unit): (&f64, &f64)| x.abs().max(FLOOR * unit).min(far * unit);
        let sizes = Vec::from_iter(self.x.iter().zip(self.units).map(size));
        Ok(verify::plain_violation(problem, self.x, &sizes, job)? > slack * job.tolerance())
    }
}

/// The same checks for a verified optimum or a certificate from an engine that has no units.
pub(crate) fn is_sound(solution: &Solution, job: Job<'_>) -> Step<bool> {
    let Solution { problem, x, .. } = solution;
    if solution.status == Status::Infeasible {
        return Ok(loophole(solution).is_none());
    }
    let sizes = verify::least_sizes(x.len(), &verify::plain_sizes(problem));
    if problem.cost.iter().all(|&c| c == 0.0) {
        let unit = |(size, x): (f64, &f64)| if size.is_finite() { size } else { x.abs().max(1.0) };
        let units = Vec::from_iter(sizes.into_iter().zip(x).map(unit));
        let point = Point { x, units: &units, priced: false };
        return Ok(!(point.has_run_off() && point.violates(problem, job)?));
    }
    let costs = problem.cost.iter().zip(sizes).map(|(c, size)| c * size);
    let floor = largest(costs.filter(|cost| cost.is_finite()));
    Ok(floor == 0.0 || error(solution) <= allowed(floor.max(solution.constants), solution, job))
}

/// Follows the ray so far that no constant counts. If it is blocked, gives units that reach the place.
pub(super) fn blocked_ray(solution: &Solution, job: Job<'_>) -> Step<Option<Frame>> {
    let (ray, natural) = (&solution.x, &solution.units[..solution.x.len()]);
    let (length, sizes) = (distance(ray, natural), verify::ray_units(ray, natural));
    let scaled = |values: &[f64], by: f64| Vec::from_iter(values.iter().map(|value| value * by));
    // Its gain is one, and a violation as large beside the terms could explain that.
    let harmless =
        (BLURRED / absolute_dot(&solution.problem.cost, &sizes)).min(SLACK * job.tolerance());
    let is_blocked = |strides: i32| {
        let step = STRIDES.0.powi(strides) / length;
        verify::plain_violation(&solution.problem, &scaled(ray, step), &scaled(&sizes, step), job)
            .map(|amount| amount > harmless)
    };
    let mut strides = STRIDES.1;
    if !is_blocked(strides)? {
        return Ok(None);
    }
    while strides > 1 && is_blocked(strides - 1)? {
        strides -= 1;
    }
    Ok(Some(Frame { units: scaled(natural, STRIDES.0.powi(strides)), radius: None }))
}

/// The widest units, if the dual does not rule out a better point that far away.
pub(super) fn wider_frame(solution: &Solution, job: Job<'_>) -> Option<Frame> {
    let widest = &solution.widest_units;
    let units = widest.get(..solution.x.len())?;
    let harmless = match solution.status {
        Status::Inaccurate | Status::NumericalFailure
            if solution.cost_unit == 0.0
                && solution.objective.is_finite()
                && distance(&solution.x, &solution.units) > CRAMPED =>
        {
            return Some(Frame { units: units.to_vec(), radius: None });
        }
        Status::Optimal => allowed(solution.cost_unit, solution, job),
        Status::Inaccurate if solution.residuals.dual <= NEAR && solution.cost_unit > 0.0 => {
            PROMISING * solution.uncertainty
        }
        // The certificate is worth one, and must be as good in those units.
        Status::Infeasible => job.tolerance(),
        _ => return None,
    };
    (absolute_dot(&solution.slopes, widest) > harmless
        && distance(units, &solution.units) > CRAMPED)
        .then(|| Frame { units: units.to_vec(), radius: None })
}

/// A variable that may mend the conflict in a certificate of infeasibility, and the size that it
/// would need. It has the steepest slope, or the steepest with a cost, and that is no remnant of
/// products that cancel.
fn loophole(solution: &Solution) -> Option<(usize, f64)> {
    let Solution { slopes, problem, status, units, x, .. } = solution;
    if *status != Status::Infeasible || units.len() < x.len() {
        return None;
    }
    let steepness = |i: &usize| (slopes[*i] * units[*i]).abs();
    let steepest = |priced: bool| {
        let variables = (0..x.len()).filter(|&i| !priced || problem.cost[i] != 0.0);
        variables.max_by(|a, b| steepness(a).total_cmp(&steepness(b)))
    };
    let is_real = |&i: &usize| {
        slopes[i].is_normal() && slopes[i].abs() > UNCANCELLED * slope_terms(solution, i)
    };
    let variable = [false, true].into_iter().filter_map(steepest).find(is_real)?;
    Some((variable, slopes[variable].abs().recip()))
}

/// Units that give such a variable that room.
pub(super) fn frame_past_certificate(solution: &Solution) -> Option<Frame> {
    let (variable, size) = loophole(solution)?;
    let mut units = solution.units[..solution.x.len()].to_vec();
    units[variable] = size;
    Some(Frame { units, radius: None })
}

/// The loophole of a weak certificate, if it has a cost. A distant optimum looks like that.
fn shaky_loophole(solution: &Solution) -> Option<(usize, f64)> {
    let found = if solution.residuals.dual > FIRM { loophole(solution) } else { None };
    found.filter(|&(variable, _)| solution.problem.cost[variable] != 0.0)
}

/// Whether `other` is better than `best`, and lies where the dual of `best` leaves room for that.
/// Elsewhere it must owe its gain to a violation.
pub(super) fn refutes(other: &Solution, best: &Solution, job: Job<'_>) -> bool {
    let (x, gain) = match (best.status, other.status) {
        (Status::Infeasible, Status::Optimal) | (Status::Optimal, Status::Unbounded) => {
            (&other.x, 1.0)
        }
        (Status::Infeasible, status)
            if !status.is_proven()
                && other.residuals.primal <= NEAR
                && absolute_dot(&best.slopes[..other.x.len()], &other.x) <= REMOTE =>
        {
            (&other.x, 1.0)
        }
        (Status::Infeasible, Status::Unbounded) => (&other.origin, 1.0),
        (Status::Optimal, Status::Optimal)
            if best.objective - other.objective > allowed(0.0, best, job) =>
        {
            (&other.x, best.objective - other.objective)
        }
        _ => return other.status == Status::Optimal && !best.status.is_proven(),
    };
    absolute_dot(&best.slopes[..x.len()], x) >= BLURRED * gain
}

/// The same for a solve past the reach of a certificate, which also fails if that one nears an
/// optimum, or leaves a shaky certificate unconfirmed.
pub(super) fn unsettles(other: &Solution, best: &Solution, job: Job<'_>) -> bool {
    let (residuals, is_priced) = (other.residuals, other.cost_unit > 0.0);
    let is_near = is_priced && residuals.primal.max(residuals.dual) <= NEAR;
    (!other.status.is_proven() && (is_near || shaky_loophole(best).is_some()))
        || refutes(other, best, job)
}

/// Whether `other` lies so far past the reach of a certificate that rounding may have let it in.
pub(super) fn is_remote(other: &Solution, best: &Solution, job: Job<'_>) -> bool {
    let x = other.point();
    best.status == Status::Infeasible
        && (absolute_dot(&best.slopes[..x.len()], x) > REMOTE
            || all_rounding(best, x, job) * REMOTE > 1.0)
}

/// Whether `other` is a certificate of infeasibility that reaches the point which `best` has proven.
pub(super) fn rules_out(other: &Solution, best: &Solution, job: Job<'_>) -> bool {
    let x = best.point();
    other.status == Status::Infeasible
        && matches!(best.status, Status::Optimal | Status::Unbounded)
        && absolute_dot(&other.slopes[..x.len()], x) + all_rounding(other, x, job) < BLURRED
}

/// Whether an answer in smaller units than the one `before` has lost sight of a variable. An optimum's
/// dual must hold as far out as x could go in the old units, at the cost of the objective's own size,
/// unless it has reached the lower bound that the old dual gave.
pub(super) fn is_cramped(next: &Solution, before: &Solution, job: Job<'_>) -> bool {
    if let Some((variable, size)) = shaky_loophole(next) {
        return size < REMOTE * before.units[variable];
    }
    let share = (next.objective.abs() / before.cost_unit).min(1.0);
    let gain: f64 = next.slopes.iter().zip(&before.units).map(|(g, unit)| (g * unit).abs()).sum();
    let harmless = allowed(next.cost_unit, next, job);
    let agrees = before.residuals.dual <= job.tolerance()
        && next.objective - before.objective + error(before) <= harmless;
    next.status == Status::Optimal && share * gain > harmless && !agrees
}
