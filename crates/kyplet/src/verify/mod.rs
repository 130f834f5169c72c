//! An independent check of a point, by Hamiltonian eigenvalues and direct evaluation. Nothing here
//! uses the sampling layer.

mod conic;
mod direction;
mod popov;
pub mod scan;
mod sizes;

pub(crate) use crate::evaluate::{Response, scan_bytes};
pub(crate) use conic::{lmi_sizes, lmi_violation};
use direction::Along;
pub(crate) use popov::probes;
pub(crate) use sizes::{
    DWARFING, FAR, FLOOR, Scale, Sizes, distance, least_sizes, ray_units, units,
};

use crate::base::job::{Halt, Job, Step};
use crate::engine::storage as certificate;
use crate::problem::Kind;
use crate::{Constraint, ConstraintId, Kyp, Matrix, Problem, Result, Status};
use kyplet_linalg::dense::largest;
use popov::Popov;

/// A violation counts once it exceeds this many tolerances. The solver and this check scale their
/// errors differently, so a point within the tolerance of one needs room in the other.
pub(crate) const SLACK: f64 = 100.0;

/// A constant is ignored if it is violated by this share of itself, and of the second share of the terms.
pub(crate) const IGNORED: f64 = 1e-2;
const FAINTEST: f64 = 1e-11;

/// The warning for an answer whose check broke down.
pub(crate) const UNCHECKED: &str = "the answer could not be checked";

/// The verdict of [`Problem::verify`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verification {
    /// `Optimal` if the check ran to its end, whatever it found.
    pub status: Status,
    /// Whether no constraint is violated by more than 100 times the tolerance.
    pub feasible: bool,
    /// The largest violation, relative to the size of the constraint's terms; zero if there is none.
    pub worst_violation: f64,
    /// The constraint with that violation.
    pub constraint: Option<ConstraintId>,
    /// Where it occurs, if that constraint has frequencies.
    pub frequency: Option<f64>,
    /// What could not be checked.
    pub warnings: Vec<String>,
}

/// The worst violation of a KYP constraint.
#[derive(Default)]
pub(crate) struct Violation {
    pub amount: f64,
    /// The share of its terms by which the constraint surely holds everywhere.
    pub room: f64,
    /// The violation as a share of the terms along its own direction, which may be far smaller.
    pub own: f64,
    /// The share of their sizes by which the variables would have to move, to mend it there.
    pub shift: f64,
    /// Whether the constant causes it, where the terms vanish.
    pub is_blind: bool,
    pub frequency: f64,
}

pub(crate) fn kyp_violation(
    kyp: &Kyp,
    x: &[f64],
    scale: Scale<'_>,
    job: Job<'_>,
) -> Step<Violation> {
    let popov = Popov::new(kyp, job)?;
    let sizes = sizes::units_or(x, &popov.sizes(), |i| scale.natural[i]);
    popov.examine(x, &scale.priced(x, sizes), scale, job)
}

/// The same for a ray, which must satisfy the constraint without its constant.
pub(crate) fn ray_violation(
    kyp: &Kyp,
    ray: &[f64],
    scale: Scale<'_>,
    job: Job<'_>,
) -> Step<Violation> {
    let (mut cone, size) = (kyp.clone(), kyp.multiplier.size());
    cone.multiplier.constant = Matrix::zeros(size, size);
    let sizes = scale.priced(ray, ray_units(ray, scale.natural));
    Popov::new(&cone, job)?.examine(ray, &sizes, scale, job)
}

/// The sizes of all but the KYP constraints, which need a set-up.
pub(crate) fn plain_sizes(problem: &Problem) -> Vec<Sizes> {
    problem.constraints.iter().flat_map(sizes_of).collect()
}

fn sizes_of(constraint: &Constraint) -> Vec<Sizes> {
    match &constraint.0 {
        Kind::Kyp(_) => Vec::new(),
        Kind::Lmi(lmi) => vec![lmi_sizes(&lmi.f)],
        Kind::Structured(inner) => inner.sizes(),
        Kind::Linear(linear) => conic::linear_sizes(linear),
    }
}

/// The worst violation of those same constraints.
pub(crate) fn plain_violation(
    problem: &Problem,
    x: &[f64],
    units: &[f64],
    job: Job<'_>,
) -> Step<f64> {
    let amounts = problem.constraints.iter().map(|own| Ok(violation(own, x, units, job)?.0));
    let worst = largest(amounts.collect::<Step<Vec<f64>>>()?);
    if worst.is_nan() { Err(Halt::Failed) } else { Ok(worst) }
}

/// Whether an LMI fails in a way that no x could mend, however small that is beside its terms.
pub(crate) fn hides_conflict(problem: &Problem, x: &[f64], job: Job<'_>) -> Step<bool> {
    for constraint in &problem.constraints {
        if let Kind::Lmi(lmi) = &constraint.0
            && lmi_sizes(&lmi.f).is_dwarfed(x)
            && conic::has_blind_spot(&lmi.f, x, job)?
        {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether x has terms that dwarf the constant of an LMI or a polynomial, and misses by a good part
/// of that constant. It then says nothing of whether the constraint can be met.
pub(crate) fn ignores_a_constant(problem: &Problem, x: &[f64], job: Job<'_>) -> Step<bool> {
    let coarse = job.settings.clone().tolerance(IGNORED / SLACK);
    for constraint in problem.constraints.iter().filter(|constraint| !constraint.is_linear()) {
        let rows = sizes_of(constraint);
        let Some(row) = rows.first().filter(|row| row.is_dwarfed(x)) else { continue };
        let share = (row.constant / row.reach(x)).max(FAINTEST);
        let units = Vec::from_iter(units(x, &rows).iter().map(|unit| share * unit));
        if violation(constraint, x, &units, job.with_settings(&coarse))?.0 > IGNORED {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The violation of a constraint that is no KYP one, and its frequency.
fn violation(
    constraint: &Constraint,
    x: &[f64],
    units: &[f64],
    job: Job<'_>,
) -> Step<(f64, Option<f64>)> {
    Ok(match &constraint.0 {
        Kind::Kyp(_) => (0.0, None),
        Kind::Lmi(lmi) => {
            job.reserve(scan_bytes(lmi.f.size()) / 4.0)?;
            (lmi_violation(&lmi.f, x, units, job.par).map_err(|_| Halt::Failed)?, None)
        }
        Kind::Structured(inner) => inner.violation(x, units, job)?,
        Kind::Linear(linear) => (conic::linear_violation(linear, x, units), None),
    })
}

pub(crate) fn active_frequencies(kyp: &Kyp, x: &[f64], job: Job<'_>) -> Step<Vec<f64>> {
    let popov = Popov::new(kyp, job)?;
    popov.active(x, &units(x, &popov.sizes()), job)
}

pub(crate) fn verify(problem: &Problem, x: &[f64], job: Job<'_>) -> Result<Verification> {
    let mut report = Verification {
        status: Status::Optimal,
        feasible: false,
        worst_violation: 0.0,
        constraint: None,
        frequency: None,
        warnings: Vec::new(),
    };
    if let Err(halt) = check(problem, x, &mut report, job) {
        report.status = job.status_of(halt)?;
    }
    report.feasible =
        report.status == Status::Optimal && report.worst_violation <= SLACK * job.tolerance();
    Ok(report)
}

fn check(problem: &Problem, x: &[f64], report: &mut Verification, job: Job<'_>) -> Step<()> {
    let (mut sizes, mut popovs) = (plain_sizes(problem), Vec::new());
    for (index, constraint) in problem.constraints.iter().enumerate() {
        if let Kind::Kyp(kyp) = &constraint.0 {
            let popov = Popov::new(kyp, job).map_err(|halt| halt.within(index))?;
            sizes.extend(popov.sizes());
            popovs.push(popov);
        }
    }
    let (units, mut popovs) = (units(x, &sizes), popovs.into_iter());
    for (id, constraint) in problem.constraints() {
        let (mut amount, mut frequency) = match &constraint.0 {
            Kind::Kyp(_) => {
                let (amount, omega) =
                    popovs.next().ok_or(Halt::Failed)?.violation(x, &units, job)?;
                (amount, Some(omega))
            }
            _ => violation(constraint, x, &units, job).map_err(|halt| halt.within(id.0))?,
        };
        if let Kind::Kyp(kyp @ Kyp { p_sign: Some(_), .. }) = &constraint.0
            && amount <= SLACK * job.tolerance()
        {
            match certificate::signed_violation(kyp, x, job)? {
                Some(signed) if signed > amount => (amount, frequency) = (signed, None),
                Some(_) => {}
                None => {
                    report.status = Status::Inaccurate;
                    report
                        .warnings
                        .push(format!("constraint {}: the sign of P could not be checked", id.0));
                }
            }
        }
        if amount.is_nan() {
            return Err(Halt::Failed);
        } else if amount > report.worst_violation {
            (report.worst_violation, report.constraint, report.frequency) =
                (amount, Some(id), frequency);
        }
    }
    Ok(())
}
