//! From a [`Problem`] to an engine's program, and from the engine's multipliers back.

pub mod barrier;
mod basis;
mod channels;
pub mod cones;
mod exact;
mod face;
mod fewest;
pub mod gauge;
mod lmi;
mod lyapunov;
mod memory;
mod misfit;
mod p_cost;
mod penalty;
pub mod polynomial;
mod relaxed;
mod sampled;
pub mod structure;
mod textbook;
mod untied;
mod weighted;

pub(crate) use basis::{Basis, System, span};
pub(crate) use exact::Exact;
use face::Face;
use lmi::lower as lower_lmi;
pub(crate) use lyapunov::LyapunovMap;
use memory::{lmi_bytes, problem_bytes};
pub(crate) use memory::{misfit_bytes, program_bytes, sampled_bytes, textbook_bytes};
pub(crate) use relaxed::Relaxed;
pub(crate) use sampled::SampledRows;
pub(crate) use textbook::Textbook;
pub(crate) use untied::Untied;
pub(crate) use weighted::Weighted;

use crate::base::job::{Job, Step};
use crate::problem::{Cone, Dual, Kind, Witness};
use crate::{Linear, Problem};
use kyplet_ipm::{Constraint, Multiplier, Program, Rows};
use kyplet_linalg::parallel;
use std::sync::Arc;

/// Makes a constraint's dual and witness from the multipliers of its blocks, and all the unknowns.
pub(crate) type Reading = Box<dyn FnOnce(Vec<Multiplier>, &[f64]) -> (Dual, Witness)>;

/// What a constraint became.
pub(crate) enum Part {
    Sampled(Arc<SampledRows>),
    Textbook(Textbook),
    Gauge(Box<gauge::Part>),
    Other(Reading),
}

/// The program of the primal-dual engine, with each constraint's part and how many blocks it took. In
/// the `sturdy` form, a KYP constraint with a cost or a sign on P is the textbook LMI.
pub(crate) fn lower(
    problem: &Problem,
    sturdy: bool,
    job: Job<'_>,
) -> Step<(Program, Vec<(Part, usize)>)> {
    job.reserve(problem_bytes(problem, sturdy, job))?;
    // The bases are independent, and are the costly part.
    let mut kinds = Vec::from_iter(problem.constraints.iter().map(|own| &own.0).enumerate());
    let order = |kind: &Kind| if let Kind::Kyp(kyp) = kind { kyp.multiplier.size() + 8 } else { 0 };
    let work = |own: &(usize, &Kind)| 30 * order(own.1).min(1 << 16).pow(3);
    let sampled = parallel::each(&mut kinds, job.par, work, |&mut (index, kind), par| match kind {
        Kind::Kyp(kyp) if !(sturdy && kyp.has_storage()) => {
            SampledRows::of(kyp, job.with_par(par)).map_err(|halt| halt.within(index))
        }
        _ => Ok(None),
    });

    let mut program = Program { cost: problem.cost.clone(), constraints: Vec::new() };
    let mut parts = Vec::new();
    for ((index, kind), sampled) in kinds.into_iter().zip(sampled) {
        let before = program.constraints.len();
        let part = match sampled? {
            Some(rows) => {
                rows.attach(&mut program);
                Part::Sampled(rows)
            }
            None => attach(kind, sturdy, &mut program, job).map_err(|halt| halt.within(index))?,
        };
        parts.push((part, program.constraints.len() - before));
    }
    if program.cost.len() > problem.cost.len() {
        job.reserve(program_bytes(program.cost.len()))?;
    }
    job.proceed()?;
    Ok((program, parts))
}

fn attach(kind: &Kind, sturdy: bool, program: &mut Program, job: Job<'_>) -> Step<Part> {
    let vector: Reading = Box::new(|own, _| (Dual::vector(&own[0].vector), Witness::None));
    Ok(Part::Other(match kind {
        Kind::Kyp(kyp) => {
            job.reserve(textbook_bytes(kyp, program.cost.len()))?;
            return Ok(Part::Textbook(Textbook::attach(kyp, program)));
        }
        Kind::Lmi(lmi) => {
            Face::new(&lmi.f)?.attach(&structure::placements(lmi, job), program, job)?
        }
        Kind::Linear(linear) => {
            program.constraints.push(lower_linear(linear));
            vector
        }
        Kind::Polynomial(polynomial) => {
            polynomial.attach(program, job)?;
            Box::new(|_, _| Default::default())
        }
        Kind::Gauge(gauge) => return Ok(Part::Gauge(gauge.attach(sturdy, program, job)?.into())),
        Kind::Penalty(penalty) => penalty.attach(program)?,
        Kind::Misfit(balls) => {
            program.constraints.push((&**balls).into());
            Box::new(|own, _| (misfit::dual(&own[0]), Witness::None))
        }
    }))
}

pub(crate) fn rows_of(linear: &Linear) -> Rows {
    let mut rows = Rows { g: vec![Vec::new(); linear.h.len()], h: linear.h.clone() };
    linear.g.nonzeros().into_iter().for_each(|(i, j, value)| rows.g[i].push((j, value.re)));
    rows
}

fn lower_linear(linear: &Linear) -> Constraint {
    let rows = rows_of(linear);
    match linear.cone {
        Cone::Zero => Constraint::equal(rows),
        Cone::Nonnegative => Constraint::nonnegative(rows),
        Cone::SecondOrder => Constraint::second_order(rows),
    }
}
