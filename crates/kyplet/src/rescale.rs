//! Solves again in other units, where those of the first solve were far from the answer's.
//!
//! The engine's units are a compromise among all the constants. A bound of 1e12 that stands in for
//! none makes them too large, so that any small objective or violation passes as zero. A distant
//! bound that does bind is too faint in them to stop a ray.

use crate::job::{Halt, Job, Step};
use crate::lower::Record;
use crate::solve::solve_in;
use crate::verify::{self, SLACK, Sizes};
use crate::{Error, Problem, Result, Solution, Status};
use kyplet_ipm::Frame;
use kyplet_linalg::dense::{absolute_dot, largest};

/// Changes of units after the first solve.
const ROUNDS: usize = 3;

/// Units that should fall to this share of themselves are worth another solve.
const INFLATED: f64 = 1e-2;

/// The objective counts as at least this share of the constants that decide it.
const FLOOR: f64 = 0.1;

/// The share of its own terms by which rounding in the data may move the objective.
const ROUNDING: f64 = 1e2 * f64::EPSILON;

/// The radius, in units, of the ball that keeps x from drifting.
const RADIUS: f64 = 1e4;

/// A point that was found stays within this many of the new units, where a certificate of
/// infeasibility would have to rule it out.
const REACH: f64 = 1e6;

/// With no cost to hold x back, its terms excuse a violation only up to this many units.
const FAR: f64 = 1e2;

/// A ray is followed in steps of this factor, and for so many of them.
const STRIDES: (f64, i32) = (1e2, 20);

/// What is wrong with a proven answer, if anything, and the frames to try in turn.
type Plan = (Option<String>, Vec<Frame>);

pub(crate) fn solve(problem: &Problem, job: Job<'_>) -> Result<Solution> {
    let mut solution = solve_in(problem, &Frame::default(), job)?;
    for round in 0..=ROUNDS {
        let (fault, frames) = match plan(&solution, job) {
            Ok(plan) => plan,
            Err(Halt::Failed) => (Some("the answer could not be checked".into()), Vec::new()),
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
        solution.iterations += next.iterations;
        solution.timing.setup += next.timing.setup;
        solution.timing.solve += next.timing.solve;
        if next.status.is_proven() {
            *solution =
                Solution { iterations: solution.iterations, timing: solution.timing, ..next };
            return Ok(true);
        } else if let Some(status) = job.stop_reason() {
            solution.status = status;
            break;
        }
    }
    Ok(false)
}

fn plan(solution: &Solution, job: Job<'_>) -> Step<Plan> {
    let unproven = matches!(solution.status, Status::Inaccurate | Status::NumericalFailure);
    let has_point = matches!(solution.status, Status::Optimal | Status::Unbounded);
    if solution.records.is_empty() || !(unproven || has_point) {
        return Ok(Plan::default());
    }
    let least = Least::new(solution, job)?;
    let (x, residual) = match solution.status {
        Status::Unbounded => (&solution.origin, job.tolerance()),
        _ => (&solution.x, solution.residuals.primal),
    };
    let priced = solution.cost_unit > 0.0 && solution.status != Status::Unbounded;
    let fault = if unproven {
        None
    } else if solution.status == Status::Unbounded
        && let Some(frame) = blocked_ray(solution, job)?
    {
        return Ok((
            Some("a distant constraint blocks the ray that was found".into()),
            vec![frame],
        ));
    } else if priced && !is_known_beside(solution, least.share * solution.cost_unit, job) {
        Some(format!("the objective is known only to {:.1e}", error(solution)))
    } else if least.hides(residual, job) && least.finds_violated(solution, (x, priced), job)? {
        Some("the point that was found is feasible only beside the largest constants".into())
    } else {
        return Ok(Plan::default());
    };
    let mut frames = Vec::new();
    if priced && (least.share < INFLATED || distance(x, least.units) > RADIUS) {
        let share = least.share.max(solution.objective.abs() / solution.cost_unit);
        frames.push(least.frame(share, Some(RADIUS)));
    }
    let share = least.share.max(distance(x, least.units) / REACH);
    frames.extend((share < INFLATED).then(|| least.frame(share, None)));
    Ok((fault, frames))
}

/// The objective's uncertainty, with the rounding of its own sum.
fn error(solution: &Solution) -> f64 {
    solution.uncertainty + ROUNDING * absolute_dot(&solution.problem.cost, &solution.x)
}

/// Whether that error is small beside the objective, the constants that decide it, or `floor`.
fn is_known_beside(solution: &Solution, floor: f64, job: Job<'_>) -> bool {
    let size = solution.objective.abs().max(FLOOR * solution.constants.max(floor));
    error(solution) <= SLACK * job.tolerance() * size
}

/// The same for an engine that has no units. The floor is the largest cost of a least size.
pub(crate) fn is_known(solution: &Solution, job: Job<'_>) -> bool {
    let cost = &solution.problem.cost;
    let sizes = verify::least_sizes(cost.len(), &verify::plain_sizes(&solution.problem));
    let costs = cost.iter().zip(sizes).map(|(c, size)| c * size).filter(|cost| cost.is_finite());
    let floor = largest(costs);
    floor == 0.0 || is_known_beside(solution, floor, job)
}

/// Follows the ray so far that no constant counts. If it is blocked, gives units that reach the place.
fn blocked_ray(solution: &Solution, job: Job<'_>) -> Step<Option<Frame>> {
    let (ray, natural) = (&solution.x, &solution.units[..solution.x.len()]);
    let (length, sizes) = (distance(ray, natural), verify::ray_units(ray, natural));
    let scaled = |values: &[f64], by: f64| Vec::from_iter(values.iter().map(|value| value * by));
    let is_blocked = |strides: i32| {
        let step = STRIDES.0.powi(strides) / length;
        verify::plain_violation(&solution.problem, &scaled(ray, step), &scaled(&sizes, step), job)
            .map(|amount| amount > SLACK * job.tolerance())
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

/// How many units x is from zero.
fn distance(x: &[f64], units: &[f64]) -> f64 {
    largest(x.iter().zip(units).map(|(x, unit)| x / unit))
}

/// The least size at which each variable rivals a constant.
struct Least<'a> {
    units: &'a [f64],
    sizes: Vec<f64>,
    /// The least ratio of a size to its unit; at most one.
    share: f64,
}

impl<'a> Least<'a> {
    fn new(solution: &'a Solution, job: Job<'_>) -> Step<Self> {
        let mut rows = verify::plain_sizes(&solution.problem);
        // A proven answer has passed the KYP constraints' own review.
        for record in solution.records.iter().filter(|_| !solution.status.is_proven()) {
            if let Record::Sampled { rows: sampled, .. } = record {
                rows.push(Sizes { constant: 1.0, terms: sampled.range(None, job)?.gains() });
            }
        }
        let units = &solution.units[..solution.x.len()];
        let sizes = verify::least_sizes(units.len(), &rows);
        let share = sizes.iter().zip(units).map(|(size, unit)| size / unit).fold(1.0, f64::min);
        Ok(Self { units, sizes, share })
    }

    /// The units fall to `share` of themselves, but not below a variable's own least size.
    fn frame(&self, share: f64, radius: Option<f64>) -> Frame {
        let unit = |(unit, &size): (&f64, &f64)| {
            unit.min((share * unit).max(if size.is_finite() { size } else { 0.0 }))
        };
        Frame { units: self.units.iter().zip(&self.sizes).map(unit).collect(), radius }
    }

    /// Whether a residual that is small in the engine's units may be large in these.
    fn hides(&self, residual: f64, job: Job<'_>) -> bool {
        self.share < INFLATED && residual > job.tolerance() * self.share
    }

    fn finds_violated(
        &self,
        solution: &Solution,
        (x, priced): (&[f64], bool),
        job: Job<'_>,
    ) -> Step<bool> {
        let far = if priced { f64::INFINITY } else { FAR };
        let size = |(x, unit): (&f64, f64)| x.abs().max(FLOOR * unit).min(far * unit);
        let sizes = Vec::from_iter(x.iter().zip(self.frame(self.share, None).units).map(size));
        Ok(verify::plain_violation(&solution.problem, x, &sizes, job)? > SLACK * job.tolerance())
    }
}
