//! The checks between the engine's answer and a proven status.
//!
//! The sampled form is exact, so most answers need no more than the engine's residuals. Where a
//! constraint's set-up was delicate, its terms span many orders, or P carries a cost or a sign, the
//! answer is checked on the user's data. A failed check leads to a sturdier form of that constraint,
//! or to `inaccurate`.

mod kyp;
pub(crate) mod objective;
mod optimum;

pub(crate) use optimum::{OUTDONE, better_rival, conclude};

use crate::base::job::{Job, Step};
use crate::form::{Form, Record};
use crate::problem::Kind;
use crate::{Solution, Status};

/// The sampled function is checked independently once its estimated error is this many tolerances.
const DOUBT: f64 = 10.0;

/// Either kind of certificate is worth −1. Its estimated error must stay below this.
pub(crate) const BLURRED: f64 = 0.1;

/// Checks the answer, and says whether `forms` has changed so that another attempt may do better.
pub(crate) fn review(solution: &mut Solution, forms: &mut [Form], job: Job<'_>) -> Step<bool> {
    let ended = [Status::IterationLimit, Status::TimeLimit, Status::Interrupted];
    let (mut again, mut notes, mut doubts) = (false, Vec::new(), Vec::new());
    let mut reviewer = kyp::Reviewer::new(solution, job);
    for (index, constraint) in solution.problem.constraints.iter().enumerate() {
        if let Record::Structured(answer) = &solution.records[index]
            && !ended.contains(&solution.status)
            && let Some((doubt, retry)) = answer.doubt(solution, job)?
        {
            doubts.push(format!("constraint {index}: {doubt}"));
            if let Some(retry) = retry {
                (forms[index], again) = (Form::Retried(retry), true);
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
            && let Some((doubt, remedy)) = reviewer.doubt(index, kyp, &forms[index])?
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
