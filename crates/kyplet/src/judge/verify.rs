//! The judge's findings on a point or a saved answer, as users get them.

use super::{Feasibility, Judge};
use crate::base::thresholds::FEASIBLE;
use crate::{ConstraintId, Status};

/// The result of [`Problem::verify`](crate::Problem::verify) and of
/// [`Problem::verify_certificate`](crate::Problem::verify_certificate).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verification {
    /// `Optimal` if the check ran to its end, whatever it found of x. A certificate that fails makes it
    /// `Inaccurate`.
    pub status: Status,
    /// Whether no constraint is violated by more than 100 times the tolerance.
    pub feasible: bool,
    /// The largest violation, relative to the size of the constraint's terms; zero if there is none.
    pub worst_violation: f64,
    /// The constraint with that violation.
    pub constraint: Option<ConstraintId>,
    /// Where it occurs, if that constraint has frequencies.
    pub frequency: Option<f64>,
    /// Given a certificate, whether it proves its status.
    pub proven: Option<bool>,
    /// The test that a certificate failed, or what could not be checked.
    pub warnings: Vec<String>,
}

impl Verification {
    /// That of a check which ended early.
    pub(crate) fn unfinished(status: Status) -> Self {
        let (constraint, frequency, warnings) = (None, None, Vec::new());
        Self {
            status,
            feasible: false,
            worst_violation: 0.0,
            constraint,
            frequency,
            proven: None,
            warnings,
        }
    }
}

pub(crate) fn verify(judge: &Judge<'_>, feasibility: &Feasibility) -> Verification {
    let violated = feasibility.slacks.iter().enumerate().filter(|own| own.1.violation > 0.0);
    let worst = violated.max_by(|a, b| a.1.violation.total_cmp(&b.1.violation));
    Verification {
        feasible: feasibility.violation() <= FEASIBLE * judge.job.tolerance(),
        worst_violation: feasibility.violation(),
        constraint: worst.map(|own| ConstraintId(own.0)),
        frequency: worst.and_then(|own| own.1.frequency),
        ..Verification::unfinished(Status::Optimal)
    }
}
