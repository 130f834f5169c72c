//! The driver: lower the problem, run the engine, and check what it returns.
//!
//! The sampled form is exact, so most answers need no more than the engine's residuals. Where a
//! constraint's set-up was delicate, or P carries a cost or a sign, the answer is checked on the
//! user's data. A failed check leads to a sturdier form of that constraint, or to `inaccurate`.

use crate::certificate;
use crate::constraint::Kind;
use crate::job::{Halt, Job, Step};
use crate::lower::{self, Adjustment, Face, Form, Record};
use crate::{Error, Kyp, Problem, Result, Solution, Status, verify};
use kyplet_linalg::dense::{absolute_dot, dot};
use std::sync::OnceLock;
use std::time::Instant;

/// Solves after the first. Each rescaling of the inputs gains about eight digits.
const RETRIES: usize = 3;

/// The sampled function is checked independently once its estimated error is this many tolerances.
const DOUBT: f64 = 10.0;

/// An objective of zero may err by this share of the size against which its gap was measured.
const NEAR_ZERO: f64 = 1e-2;

/// Samples with a smaller relative error than this have no sharp resonance to blame.
const RESONANT: f64 = 1e-12;

/// An LMI with a face to reduce it to gets this many iterations as it stands. That suffices if its
/// optimum is attained; if not, the method would creep on for many more and then stall.
const UNREDUCED_ITERATIONS: usize = 15;

pub(crate) fn solve(problem: &Problem, job: Job<'_>) -> Result<Solution> {
    crate::matrix::check_finite("cost", &problem.cost)?;
    let mut forms = vec![Form::Usual; problem.constraints.len()];
    let mut solution = Solution::unsolved(problem, job);
    let start = Instant::now();
    for round in 0..=RETRIES {
        let attempted = match round {
            0 => first_attempt(&mut solution, &mut forms, job),
            _ => attempt(&mut solution, &forms, job),
        };
        let step = attempted.and_then(|()| review(&mut solution, &mut forms, job));
        match step {
            Ok(true) => continue,
            Ok(false) => {}
            Err(Halt::Refused(error @ Error::Memory { .. })) if !solution.records.is_empty() => {
                solution.status = Status::Inaccurate;
                solution.warnings.push(format!("a sturdier form was not tried: {error}"));
            }
            Err(halt) => solution.status = job.status_of(halt)?,
        }
        break;
    }
    solution.timing.solve = start.elapsed().saturating_sub(solution.timing.setup);
    Ok(solution)
}

/// Tries the problem as it stands, and then on the faces that its LMIs have.
fn first_attempt(solution: &mut Solution, forms: &mut [Form], job: Job<'_>) -> Step<()> {
    job.reserve(lower::problem_bytes(&solution.problem, forms))?;
    let faces = Face::all(&solution.problem, job.par);
    if faces.is_empty() {
        return attempt(solution, forms, job);
    }
    let iterations = job.settings.max_iterations.min(UNREDUCED_ITERATIONS);
    attempt(solution, forms, job.with_settings(&job.settings.clone().max_iterations(iterations)))?;
    if solution.status.is_proven() || job.is_stopped() {
        return Ok(());
    }
    faces.into_iter().for_each(|(index, face)| forms[index] = Form::Reduced(face));
    attempt(solution, forms, job)
}

fn attempt(solution: &mut Solution, forms: &[Form], job: Job<'_>) -> Step<()> {
    let start = Instant::now();
    let lowered = lower::lower(&solution.problem, forms, job);
    solution.timing.setup += start.elapsed();
    let (program, layout) = lowered?;
    let cost = program.cost.clone();
    let (status, outcome) = job.optimise(program);
    solution.objective = match status {
        Status::Infeasible => f64::INFINITY,
        Status::Unbounded => f64::NEG_INFINITY,
        _ => dot(&cost, &outcome.x),
    };
    solution.status = status;
    solution.x = outcome.x[..solution.x.len()].to_vec();
    solution.units.clone_from(&outcome.units);
    solution.uncertainty = outcome.uncertainty;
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
        }
    }
    solution.storage = solution.records.iter().map(|_| OnceLock::new()).collect();
    solution.warnings.clear();
    Ok(())
}

/// Checks the answer, and says whether `forms` has changed so that another attempt may do better.
fn review(solution: &mut Solution, forms: &mut [Form], job: Job<'_>) -> Step<bool> {
    let ended = [Status::IterationLimit, Status::TimeLimit, Status::Interrupted];
    let (mut again, mut notes, mut doubts) = (false, Vec::new(), Vec::new());
    for (index, constraint) in solution.problem.constraints.iter().enumerate() {
        if let Record::Structured(answer) = &solution.records[index]
            && !ended.contains(&solution.status)
            && let Some((doubt, curable)) = answer.doubt(solution, job)?
        {
            doubts.push(format!("constraint {index}: {doubt}"));
            if curable {
                (forms[index], again) = (Form::Retried(forms[index].retries() + 1), true);
            }
        }
        let Kind::Kyp(kyp) = &constraint.0 else { continue };
        if matches!(solution.records[index], Record::Textbook { .. }) {
            notes.push(format!(
                "constraint {index} was solved as a textbook LMI, at O(n⁶) an iteration, because of \
                 its cost or sign on P"
            ));
        }
        if !ended.contains(&solution.status)
            && let Some((doubt, remedy)) = doubt(solution, index, (kyp, &forms[index]), job)?
        {
            doubts.push(format!("constraint {index}: {doubt}"));
            if let Some(form) = remedy {
                (forms[index], again) = (form, true);
            }
        }
    }
    if !doubts.is_empty() && solution.status.is_proven() {
        solution.status = Status::Inaccurate;
    }
    solution.warnings = [notes, doubts].concat();
    Ok(again)
}

/// What is wrong with a KYP constraint's part of the answer, and a form that may mend it.
fn doubt(
    solution: &Solution,
    index: usize,
    (kyp, form): (&Kyp, &Form),
    job: Job<'_>,
) -> Step<Option<(String, Option<Form>)>> {
    let (x, optimal) = (&solution.x, solution.status == Status::Optimal);
    let record = &solution.records[index];
    if solution.status == Status::Infeasible {
        let Record::Sampled { rows, z, .. } = record else { return Ok(None) };
        let doubt = "it is infeasible by no more than its rounding";
        return Ok((rows.certificate_error(z, job.par) >= 1.0).then(|| (doubt.into(), None)));
    }
    if kyp.p_cost.is_some() || kyp.p_sign.is_some() {
        // P is checked as it is recovered. The sampled form leaves its sign out, but if P has that
        // sign anyway, the relaxation was exact.
        let storage = optimal.then(|| certificate::recover(kyp, x, record, job));
        job.proceed()?;
        if storage.is_some_and(|found| solution.storage[index].get_or_init(|| found).is_ok()) {
            return Ok(None);
        }
        let doubt = "no P was found with the cost and sign asked for".to_string();
        let sampled = matches!(record, Record::Sampled { .. });
        return Ok((sampled || optimal).then(|| (doubt, sampled.then_some(Form::Textbook))));
    }
    let Record::Sampled { rows, z, .. } = record else { return Ok(None) };
    if solution.status == Status::Unbounded {
        // The engine measures a ray against the samples' sizes, which may dwarf the function at other
        // frequencies.
        let found = verify::ray_violation(kyp, x, &solution.units, job);
        return Ok(direct_check(found, job)?.map(|doubt| (doubt, None)));
    }
    let damped = matches!(form, Form::Adjusted(Adjustment { damped: true, .. }));
    let rescaled = rows.rebalanced(x).map(|scales| Form::Adjusted(Adjustment { scales, damped }));
    let remedy = rescaled.clone().or_else(|| {
        let resonant = !damped && rows.error() > RESONANT;
        resonant.then(|| {
            Form::Adjusted(Adjustment { scales: rows.basis().scales.clone(), damped: true })
        })
    });
    if !optimal {
        let doubt = "its samples span too many orders of magnitude";
        return Ok(remedy.map(|form| (doubt.into(), Some(form))));
    }
    let harmless = harmless_error(solution, job);
    let error = rows.objective_error(x, z, harmless, job.par);
    if error > harmless {
        let doubt = format!("rounding in its samples may move the objective by {error:.1e}");
        return Ok(Some((doubt, remedy)));
    }
    if rescaled.is_none() && rows.error() <= DOUBT * job.tolerance() {
        return Ok(None);
    }
    Ok(direct_check(verify::kyp_violation(kyp, x, job), job)?.map(|doubt| (doubt, remedy)))
}

/// How far rounding may move the objective of an optimum before it is in doubt.
pub(crate) fn harmless_error(solution: &Solution, job: Job<'_>) -> f64 {
    let size = absolute_dot(&solution.problem.cost, &solution.x);
    match size > DOUBT * solution.uncertainty {
        true => DOUBT * job.tolerance() * size,
        false => NEAR_ZERO * solution.uncertainty / solution.residuals.gap,
    }
}

/// What is wrong with x by a check that does not use the samples.
fn direct_check(found: Step<verify::Violation>, job: Job<'_>) -> Step<Option<String>> {
    let found = match found {
        Err(Halt::Failed) => return Ok(Some("the answer could not be checked".into())),
        other => other?,
    };
    let failed = found.amount > verify::SLACK * job.tolerance();
    let doubt = format!(
        "a direct check finds it violated by {:.1e} at ω = {:.6e}",
        found.amount, found.frequency
    );
    Ok(failed.then_some(doubt))
}
