//! The checks between the engine's answer and a proven status.
//!
//! The sampled form is exact, so most answers need no more than the engine's residuals. Where a
//! constraint's set-up was delicate, its terms span many orders, or P carries a cost or a sign, the
//! answer is checked on the user's data. A failed check leads to a sturdier form of that constraint,
//! or to `inaccurate`.

use crate::constraint::Kind;
use crate::job::{Halt, Job, Step};
use crate::lower::{Adjustment, Feedback, Form, Record, SampledRows};
use crate::{Kyp, Solution, Status, certificate, verify};
use kyplet_linalg::dense::absolute_dot;

/// The sampled function is checked independently once its estimated error is this many tolerances.
const DOUBT: f64 = 10.0;

/// An objective of zero may err by this share of the size against which its gap was measured.
const NEAR_ZERO: f64 = 1e-2;

/// Samples with a smaller relative error than this have no sharp resonance to blame.
const RESONANT: f64 = 1e-12;

/// Terms that fall to this share of their assumed size are worth flattening.
const UNEVEN: f64 = 0.1;

/// Checks the answer, and says whether `forms` has changed so that another attempt may do better.
pub(crate) fn review(solution: &mut Solution, forms: &mut [Form], job: Job<'_>) -> Step<bool> {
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
    let record = &solution.records[index];
    if solution.status == Status::Infeasible {
        let Record::Sampled { rows, z, .. } = record else { return Ok(None) };
        let doubt = "it is infeasible by no more than its rounding";
        return Ok((rows.certificate_error(z, job.par) >= 1.0).then(|| (doubt.into(), None)));
    }
    if (kyp.p_cost.is_some() || kyp.p_sign.is_some())
        && let Some(found) = storage_doubt(solution, index, kyp, job)?
    {
        return Ok(Some(found));
    }
    let Record::Sampled { rows, z, .. } = record else { return Ok(None) };
    let (x, range) = (&solution.x, rows.range(job)?);
    // Errors that are small beside the units and the samples grow by these factors where the terms are.
    let shares = [range.share_of_units(x, &solution.units), range.share_of_peak(x)];
    let share = shares[0].min(shares[1]);
    let remedy = remedy(rows, (kyp, form), x, share);
    let found = match solution.status {
        Status::Optimal => {
            let harmless = harmless_error(solution, job);
            let error = rows.objective_error(x, z, harmless, job.par);
            let checked = kyp.p_cost.is_some() || kyp.p_sign.is_some();
            let delicate = rows.rebalanced(x).is_some() || rows.error() > DOUBT * job.tolerance();
            let magnified = solution.residuals.primal > DOUBT * job.tolerance() * share;
            if is_vague(solution, shares[0], job) {
                Some(format!("the objective is known only to {:.1e}", solution.uncertainty))
            } else if error > harmless && !checked {
                Some(format!("rounding in its samples may move the objective by {error:.1e}"))
            } else if magnified || (delicate && !checked) {
                direct_check(verify::kyp_violation(kyp, x, job), job)?
            } else {
                None
            }
        }
        // The engine measures a ray against the samples' sizes alone.
        Status::Unbounded => {
            direct_check(verify::ray_violation(kyp, x, &solution.units, job), job)?
        }
        _ => remedy.as_ref().map(|_| "its samples span too many orders of magnitude".into()),
    };
    Ok(found.map(|doubt| (doubt, remedy)))
}

/// P is checked as it is recovered. The sampled form leaves its sign out, but if P has that sign
/// anyway, the relaxation was exact.
fn storage_doubt(
    solution: &Solution,
    index: usize,
    kyp: &Kyp,
    job: Job<'_>,
) -> Step<Option<(String, Option<Form>)>> {
    let (record, optimal) = (&solution.records[index], solution.status == Status::Optimal);
    let storage = optimal.then(|| certificate::recover(kyp, &solution.x, record, job));
    job.proceed()?;
    if storage.is_some_and(|found| solution.storage[index].get_or_init(|| found).is_ok()) {
        return Ok(None);
    }
    let doubt = "no P was found with the cost and sign asked for".to_string();
    let sampled = matches!(record, Record::Sampled { .. });
    Ok((sampled || optimal).then(|| (doubt, sampled.then_some(Form::Textbook))))
}

/// The next form to try, for a constraint whose terms at x fall to `share` of their assumed size.
fn remedy(rows: &SampledRows, (kyp, form): (&Kyp, &Form), x: &[f64], share: f64) -> Option<Form> {
    let tried = if let Form::Adjusted(given) = form { given.feedback } else { Feedback::None };
    let (scales, feedback) = if kyp.p_cost.is_some() {
        return Some(Form::Textbook);
    } else if let Some(scales) = rows.rebalanced(x) {
        (Some(scales), tried)
    } else if tried == Feedback::None && rows.error() > RESONANT {
        (Some(rows.basis().scales.clone()), Feedback::Damping)
    } else if tried != Feedback::Flattening && share < UNEVEN {
        (None, Feedback::Flattening)
    } else {
        return None;
    };
    Some(Form::Adjusted(Adjustment { scales, feedback }))
}

/// Whether the objective's uncertainty is large, once the cost's unit is cut to this share.
fn is_vague(solution: &Solution, share: f64, job: Job<'_>) -> bool {
    let size = absolute_dot(&solution.problem.cost, &solution.x).max(solution.objective.abs());
    solution.uncertainty > verify::SLACK * job.tolerance() * size.max(share * solution.cost_unit)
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
