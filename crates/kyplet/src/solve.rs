//! The driver: lower the problem, run the engine, and have the answer reviewed. A doubtful answer
//! leads to another attempt in a sturdier form.

use crate::base::job::{Halt, Job, Step};
use crate::form::{self as lower, Face, Form, Record};
use crate::review::review;
use crate::{Error, Problem, Result, Solution, Status};
use kyplet_ipm::Frame;
use kyplet_linalg::dense::{dot, largest};
use std::sync::OnceLock;
use std::time::Instant;

/// Solves after the first. Each rescaling of the inputs gains about eight digits.
const RETRIES: usize = 4;

/// An LMI with a face to reduce it to gets this many iterations as it stands. That suffices if its
/// optimum is attained; if not, the method would creep on for many more and then stall.
const UNREDUCED_ITERATIONS: usize = 15;

pub(crate) fn solve(problem: &Problem, job: Job<'_>) -> Result<Solution> {
    solve_in(problem, &Frame::default(), job)
}

pub(crate) fn solve_in(problem: &Problem, frame: &Frame, job: Job<'_>) -> Result<Solution> {
    crate::base::matrix::check_finite("cost", &problem.cost)?;
    let mut forms = vec![Form::Usual; problem.constraints.len()];
    let mut solution = Solution::unsolved(problem, job);
    let start = Instant::now();
    for round in 0..=RETRIES {
        let attempted = match round {
            0 => first_attempt(&mut solution, &mut forms, frame, job),
            _ => attempt(&mut solution, &forms, frame, job),
        };
        let step = attempted.and_then(|()| review(&mut solution, &mut forms, job));
        match step {
            Ok(true) => continue,
            Ok(false) => {}
            Err(Halt::Refused(error @ Error::Memory { .. })) if !solution.records.is_empty() => {
                solution.status = Status::Inaccurate;
                solution.warnings.push(format!("a sturdier form was not tried: {error}"));
            }
            // The doubtful answer of the attempt before is better than none.
            Err(Halt::Failed) if round > 0 && !solution.status.is_proven() => {}
            Err(halt) => solution.status = job.status_of(halt)?,
        }
        break;
    }
    solution.timing.solve = start.elapsed().saturating_sub(solution.timing.setup);
    Ok(solution)
}

/// Tries the problem as it stands, and then on the faces that its LMIs have.
fn first_attempt(
    solution: &mut Solution,
    forms: &mut [Form],
    frame: &Frame,
    job: Job<'_>,
) -> Step<()> {
    job.reserve(lower::problem_bytes(&solution.problem, forms))?;
    let faces = Face::all(&solution.problem, job.par);
    if faces.is_empty() {
        return attempt(solution, forms, frame, job);
    }
    let iterations = job.settings.max_iterations.min(UNREDUCED_ITERATIONS);
    attempt(
        solution,
        forms,
        frame,
        job.with_settings(&job.settings.clone().max_iterations(iterations)),
    )?;
    if solution.status.is_proven() || job.is_stopped() {
        return Ok(());
    }
    faces.into_iter().for_each(|(index, face)| forms[index] = Form::Reduced(face));
    attempt(solution, forms, frame, job)
}

fn attempt(solution: &mut Solution, forms: &[Form], frame: &Frame, job: Job<'_>) -> Step<()> {
    let start = Instant::now();
    let lowered = lower::lower(&solution.problem, forms, job);
    solution.timing.setup += start.elapsed();
    let (program, layout) = lowered?;
    let cost = program.cost.clone();
    let (status, outcome) = job.optimise_in(program, frame);
    solution.rivals.extend(solution.candidate());
    let lowest = outcome.lowest.iter().map(|(x, error)| (x[..solution.x.len()].to_vec(), *error));
    solution.rivals.extend(lowest);
    solution.objective = match status {
        Status::Infeasible => f64::INFINITY,
        Status::Unbounded => f64::NEG_INFINITY,
        _ => dot(&cost, &outcome.x),
    };
    solution.status = status;
    solution.x = outcome.x[..solution.x.len()].to_vec();
    solution.cost_unit = largest(cost.iter().zip(&outcome.units).map(|(c, unit)| c * unit));
    solution.widest_cost_unit = solution.widest_cost_unit.max(solution.cost_unit);
    solution.origin = outcome.origin.iter().copied().take(solution.x.len()).collect();
    solution.units.clone_from(&outcome.units);
    solution.widest_units.clone_from(&outcome.widest_units);
    solution.slopes.clone_from(&outcome.slopes);
    solution.uncertainty = outcome.uncertainty;
    solution.constants = outcome.constants;
    solution.iterations += outcome.iterations;
    solution.residuals = outcome.residuals.into();
    solution.records = layout.records(outcome);
    for (form, record) in forms.iter().zip(&mut solution.records) {
        if let (Form::Reduced(face), Record::Matrix(dual)) = (form, record) {
            *dual = face.dual(dual, job.par);
            if status != Status::Infeasible {
                let constant = if status == Status::Unbounded { 0.0 } else { 1.0 };
                face.restore(&mut solution.x, constant, job.tolerance(), job.par)?;
            }
            if status == Status::Unbounded {
                face.restore(&mut solution.origin, 1.0, job.tolerance(), job.par)?;
            }
        }
    }
    solution.storage = solution.records.iter().map(|_| OnceLock::new()).collect();
    solution.warnings.clear();
    Ok(())
}
