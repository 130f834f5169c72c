//! What may be wrong with a KYP constraint's part of an answer, and the form to try next.

use super::objective::{harmless_error, harmless_violation, has_sign};
use super::{BLURRED, DOUBT};
use crate::base::job::{Halt, Job, Step};
use crate::engine::storage as certificate;
use crate::form::{Adjustment, Feedback, Form, Range, Record, SampledRows};
use crate::verify::{self, FAR, IGNORED, SLACK, Scale, UNCHECKED, Violation};
use crate::{Kyp, Solution, Status};
use kyplet_linalg::dense::absolute_dot;

/// Samples with a smaller relative error than this have no sharp resonance to blame.
const RESONANT: f64 = 1e-12;

/// Up to this many states the direct check takes well under a second, and the samples' estimated
/// error need only come near to mattering.
const CHEAP: usize = 200;

/// With more states, the direct check needs gigabytes, and is made only on firm suspicion.
const AFFORDABLE: usize = 1000;

/// Terms that fall to this share of their assumed size are worth flattening.
const UNEVEN: f64 = 0.1;

/// With no cost, no gap shows a slight infeasibility, so the point may miss by only this many tolerances.
const UNPRICED: f64 = 3.0;

/// It may miss by only this many, if the violation is a share in `MASKED` of the terms along its own
/// direction. A larger share means that they all vanish there, as they do where no point is strictly feasible.
const FAINT: f64 = 1e-2;
const MASKED: std::ops::Range<f64> = 1e-5..1e-2;

/// An objective is zero if it is below a tolerance of the cost that would rival the constant's
/// products, and its error is below this share of that.
const NEGLIGIBLE: f64 = 1e-2;

/// An objective that is small but not zero counts as this share of the cost at the least units.
const SMALL: f64 = 1e-2;

/// A point this many units out, where the constant is as faint beside the terms, may owe its
/// feasibility to their last digits.
const ADRIFT: f64 = 1e8;

const UNEVEN_SAMPLES: &str = "its samples span too many orders of magnitude";

/// A fault, and a form that may mend it.
type Doubt = Option<(String, Option<Form>)>;

pub(super) struct Reviewer<'a> {
    solution: &'a Solution,
    job: Job<'a>,
    /// The worst violation of any constraint at the feasible point, once it has been needed.
    violation: Option<f64>,
}

/// A constraint as it was sampled, with its dual.
struct Part<'a> {
    kyp: &'a Kyp,
    rows: &'a SampledRows,
    z: &'a [Vec<f64>],
    range: Range,
    feedback: Feedback,
}

impl<'a> Reviewer<'a> {
    pub fn new(solution: &'a Solution, job: Job<'a>) -> Self {
        Self { solution, job, violation: None }
    }

    pub fn doubt(&mut self, index: usize, kyp: &Kyp, form: &Form) -> Step<Doubt> {
        let Self { solution, job, .. } = *self;
        let (x, status) = (&solution.x, solution.status);
        if status != Status::Infeasible
            && kyp.has_storage()
            && let Some(found) = storage_doubt(solution, index, kyp, job)?
        {
            return Ok(Some(found));
        }
        let Record::Sampled { rows, z, .. } = &solution.records[index] else { return Ok(None) };
        let feedback =
            if let Form::Adjusted(given) = form { given.feedback } else { Feedback::None };
        let point = solution.point();
        let sizes =
            Vec::from_iter(point.iter().zip(&solution.units).map(|(x, unit)| x.abs().max(*unit)));
        let part = Part { kyp, rows, z, range: rows.range(Some(&sizes), job)?, feedback };
        let fault = match status {
            Status::Optimal => match self.objective_fault(&part)? {
                Some(fault) => Some(fault),
                None => self.point_fault(&part)?,
            },
            Status::Infeasible => self.certificate_fault(&part),
            // The engine measures a ray against the samples' sizes alone.
            Status::Unbounded => {
                // Its gain is one, and a violation as large beside the terms could explain that.
                let harmless = BLURRED / absolute_dot(&solution.problem.cost, x);
                let found = verify::ray_violation(kyp, x, self.scale(), job);
                let counts = |found: &Violation| {
                    found.amount > harmless.min(SLACK * job.tolerance()) || found.shift > harmless
                };
                match violated(found, counts)? {
                    Some(fault) => Some(fault),
                    None => self.drift_fault(&part, &solution.origin, job.tolerance())?,
                }
            }
            _ => return Ok(self.remedy(&part).map(|form| (UNEVEN_SAMPLES.into(), Some(form)))),
        };
        Ok(fault.map(|fault| (fault, self.remedy(&part))))
    }

    fn certificate_fault(
        &self,
        Part { rows, z, range, feedback, .. }: &Part<'_>,
    ) -> Option<String> {
        if rows.certificate_error(z, self.job.par) >= BLURRED {
            return Some("it is infeasible by no more than its rounding".into());
        }
        // Samples mix the inputs, so a resonance in one direction can hide the others.
        let hidden =
            range.share_of_peak(&self.solution.x) * ADRIFT < 1.0 && rows.basis().scales.len() > 1;
        (hidden && *feedback != Feedback::Flattening).then(|| UNEVEN_SAMPLES.into())
    }

    /// Whether the objective is known well enough beside the terms that decide it.
    fn objective_fault(&self, Part { kyp, rows, z, range, .. }: &Part<'_>) -> Step<Option<String>> {
        let Self { solution, job, .. } = *self;
        if solution.cost_unit == 0.0 {
            return Ok(None);
        }
        let (x, value) = (&solution.x, solution.objective.abs());
        // The size of x is no guide: inflated units let it drift along a face of optima.
        let least = range.share_of_units(&vec![0.0; x.len()], &solution.units) * solution.cost_unit;
        let is_zero = value <= SLACK * job.tolerance() * least;
        let floor = if is_zero { least } else { SMALL * least };
        let allowed = SLACK * job.tolerance() * value.max(floor);
        let harmless = harmless_error(solution, job).min(allowed);
        let rounding =
            if kyp.has_storage() { 0.0 } else { rows.objective_error(x, z, harmless, job.par) };
        if solution.uncertainty <= allowed && rounding <= harmless {
            return Ok(None);
        }
        let error = solution.uncertainty.max(rounding);
        let rival = rows.uncancelled_share(&solution.units, job)? * solution.cost_unit;
        // Terms that are faint in this constraint say nothing of the scale.
        if value.max(error / NEGLIGIBLE) <= job.tolerance() * rival.min(solution.widest_cost_unit) {
            return Ok(None);
        }
        Ok(Some(match rounding > harmless {
            true => format!("rounding in its samples may move the objective by {rounding:.1e}"),
            false => format!("the objective is known only to {error:.1e}"),
        }))
    }

    /// Whether x satisfies the constraint, where the residuals do not show that.
    fn point_fault(&mut self, part: &Part<'_>) -> Step<Option<String>> {
        let Self { solution, job, .. } = *self;
        let (x, residual, Part { kyp, rows, .. }) = (&solution.x, solution.residuals.primal, part);
        let delicate = rows.rebalanced(x).is_some() || rows.error() > DOUBT * job.tolerance();
        let magnified = residual > DOUBT * job.tolerance() * self.share(part, x);
        // A slight violation is worth another attempt, but alone does not spoil the answer.
        let slack = if magnified && self.remedy(part).is_some() { DOUBT } else { SLACK };
        let harmless = harmless_violation(solution, job);
        let states = kyp.dynamics.states();
        let margin = if states <= CHEAP { DOUBT } else { 1.0 };
        let costly = margin * rows.error() > harmless * part.range.share_of_peak(x);
        let wary = (costly || part.range.is_dwarfed(x)) && states <= AFFORDABLE;
        let ignored = self.adrift(part, x).map_or(harmless, |constant| IGNORED * constant);
        let counts = |found: &Violation| {
            found.amount > harmless.min(slack * job.tolerance()).min(ignored)
                || found.shift > harmless
                || found.is_blind
        };
        if magnified || ((delicate || wary) && !kyp.has_storage()) {
            let found = verify::kyp_violation(kyp, x, self.scale(), job);
            // A constraint with a dual must be tight somewhere, or the samples have erred.
            let gap =
                found.as_ref().map_or(0.0, |found| found.room * rows.dual_value(part.z).abs());
            if let Some(fault) = violated(found, counts)? {
                return Ok(Some(fault));
            } else if gap > solution.uncertainty + harmless_error(solution, job) {
                return Ok(Some(format!("a direct check finds a duality gap of {gap:.1e}")));
            }
        }
        if solution.cost_unit > 0.0 { Ok(None) } else { self.drift_fault(part, x, residual) }
    }

    /// Whether a point that no cost held back passes only because it dwarfs the constant.
    fn drift_fault(&mut self, part: &Part<'_>, x: &[f64], residual: f64) -> Step<Option<String>> {
        let job = self.job;
        let fault = "the point that was found is feasible only to within its own large terms";
        if self.adrift(part, x).is_some() {
            return Ok(Some(fault.into()));
        }
        if residual > FAINT * job.tolerance() * self.share(part, x) {
            let found =
                verify::kyp_violation(part.kyp, x, Scale { cost: None, ..self.scale() }, job);
            let is_masked = |found: &Violation| {
                found.is_blind
                    || (found.amount > FAINT * job.tolerance() && MASKED.contains(&found.own))
            };
            if let Some(fault) = violated(found, is_masked)? {
                return Ok(Some(fault));
            }
        }
        let share = (FAR * part.range.share_of_constant(x)).min(1.0);
        if residual <= UNPRICED / DOUBT * job.tolerance() * share * self.share(part, x) {
            return Ok(None);
        }
        let violation = match self.violation {
            Some(known) => known,
            None => {
                let found = verify::verify(&self.solution.problem, x, job)?;
                job.proceed()?;
                if found.status != Status::Optimal {
                    return Ok(Some(UNCHECKED.into()));
                }
                *self.violation.insert(found.worst_violation)
            }
        };
        Ok((violation > UNPRICED * job.tolerance() * share).then(|| fault.into()))
    }

    /// The constant's share of the terms, if x is so far out that it may be lost among them.
    fn adrift(&self, Part { range, .. }: &Part<'_>, x: &[f64]) -> Option<f64> {
        let constant = range.share_of_constant(x);
        let distance = verify::distance(x, &self.solution.units);
        (distance.min(1.0 / constant) > ADRIFT).then_some(constant)
    }

    fn scale(&self) -> Scale<'a> {
        let Solution { status, units, problem, .. } = self.solution;
        let is_real = *status == Status::Unbounded || has_sign(self.solution);
        Scale { natural: units, cost: is_real.then_some(&problem.cost) }
    }

    /// The share of their assumed size to which the terms fall at x. Errors grow by its inverse.
    fn share(&self, Part { range, .. }: &Part<'_>, x: &[f64]) -> f64 {
        range.share_of_units(x, &self.solution.units).min(range.share_of_peak(x))
    }

    fn remedy(&self, part: &Part<'_>) -> Option<Form> {
        let (Part { kyp, rows, range, feedback, .. }, solution) = (part, self.solution);
        let origin = vec![0.0; solution.x.len()];
        let point = (!range.has_constant()).then(|| solution.x.clone());
        let at = point.as_ref().unwrap_or(&origin);
        let uneven =
            range.share_of_units(&origin, &solution.units).min(range.share_of_peak(at)) < UNEVEN;
        let optimal = solution.status == Status::Optimal;
        let certificate = solution.status.is_proven() && !optimal;
        let (scales, feedback) = if kyp.p_cost.is_some() {
            return optimal.then_some(Form::Textbook);
        } else if !certificate && let Some(scales) = rows.rebalanced(&solution.x) {
            (Some(scales), *feedback)
        } else if !certificate && *feedback == Feedback::None && rows.error() > RESONANT {
            (Some(rows.basis().scales.clone()), Feedback::Damping)
        } else if *feedback != Feedback::Flattening && uneven {
            (None, Feedback::Flattening)
        } else {
            return None;
        };
        Some(Form::Adjusted(Adjustment { scales, feedback, point }))
    }
}

/// P is checked as it is recovered. The sampled form leaves its sign out, but if P has that sign
/// anyway, the relaxation was exact.
fn storage_doubt(solution: &Solution, index: usize, kyp: &Kyp, job: Job<'_>) -> Step<Doubt> {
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

/// The fault that a check without the samples found, if it `counts`.
fn violated(found: Step<Violation>, counts: impl Fn(&Violation) -> bool) -> Step<Option<String>> {
    let found @ Violation { amount, frequency, .. } = match found {
        Err(Halt::Failed) => return Ok(Some(UNCHECKED.into())),
        other => other?,
    };
    let fault = format!("a direct check finds it violated by {amount:.1e} at ω = {frequency:.6e}");
    Ok(counts(&found).then_some(fault))
}
