//! From a [`Problem`] to the engine's conic program, and from the engine's multipliers back.

mod basis;
mod channels;
pub mod cones;
mod face;
mod forms;
pub mod gauge;
mod lmi;
mod memory;
pub mod misfit;
mod p_cost;
pub mod penalty;
pub mod polynomial;
mod range;
mod sampled;
mod textbook;

pub(crate) use basis::{Basis, System, span};
pub(crate) use face::Face;
pub(crate) use forms::quadratic_forms;
pub(crate) use lmi::lower as lower_lmi;
pub(crate) use memory::{lmi_bytes, problem_bytes, program_bytes, sampled_bytes, textbook_bytes};
pub(crate) use range::{Range, significant};
pub(crate) use sampled::{Adjustment, Cache, Feedback, SampledRows, gram};
pub(crate) use textbook::Textbook;

use crate::base::job::{Job, Step};
use crate::engine::storage::Storage;
use crate::problem::{Answer, Cone, Kind, Reading, Retry};
use crate::{Linear, Matrix, Problem, Result};
use faer::{Mat, Par, c64};
use kyplet_ipm::{Constraint, Multiplier, Outcome, Program, Rows};
use kyplet_linalg::{dense, parallel};
use std::sync::Arc;

/// How a constraint is posed.
#[derive(Clone, Debug)]
pub(crate) enum Form {
    /// As it stands; a KYP constraint by samples.
    Usual,
    /// A KYP constraint by samples, adjusted.
    Adjusted(Adjustment),
    /// A KYP constraint as an LMI with P and Q among the unknowns.
    Textbook,
    /// An LMI on a face of its cone.
    Reduced(Face),
    /// A structured constraint that has asked for a sturdier form.
    Retried(Retry),
}

/// One constraint's share of a solution.
#[derive(Clone, Debug)]
pub(crate) enum Record {
    Vector(Vec<f64>),
    Matrix(Mat<c64>),
    Structured(Arc<dyn Answer>),
    /// The dual vector of each piece, and the Gram matrix if P has a cost.
    Sampled {
        rows: Arc<SampledRows>,
        z: Vec<Vec<f64>>,
        gram: Option<Mat<c64>>,
    },
    Textbook {
        dual: Mat<c64>,
        storage: Storage,
    },
}

impl Record {
    pub fn dual(&self, par: Par) -> Result<Matrix> {
        match self {
            Self::Vector(z) => Matrix::from_mat(dense::column(z)),
            Self::Matrix(dual) | Self::Textbook { dual, .. } => Matrix::from_mat(dual.as_ref()),
            Self::Structured(answer) => answer.dual(par),
            Self::Sampled { rows, z, .. } => Matrix::from_mat(rows.dual(z, par).as_ref()),
        }
    }
}

/// What a constraint became.
enum Part {
    Vector,
    Matrix,
    Sampled(Arc<SampledRows>),
    Textbook(Textbook),
    Structured(Reading),
}

/// Each constraint's part, and how many of the engine's constraints it took.
pub(crate) struct Layout(Vec<(Part, usize)>);

impl Layout {
    pub fn records(self, outcome: Outcome) -> Vec<Record> {
        let mut multipliers = outcome.multipliers.into_iter();
        let record = |(part, count): (Part, usize)| {
            let mut own: Vec<Multiplier> = multipliers.by_ref().take(count).collect();
            match part {
                Part::Vector => Record::Vector(own.remove(0).vector),
                Part::Matrix => Record::Matrix(own.remove(0).dual.remove(0)),
                Part::Structured(read) => Record::Structured(read(own, &outcome.x)),
                Part::Textbook(unknowns) => Record::Textbook {
                    dual: own.remove(0).dual.remove(0),
                    storage: unknowns.storage(&outcome.x),
                },
                Part::Sampled(rows) => {
                    let gram = own[0].primal.pop().filter(|_| rows.has_p_cost());
                    Record::Sampled {
                        rows,
                        z: own.into_iter().map(|part| part.vector).collect(),
                        gram,
                    }
                }
            }
        };
        self.0.into_iter().map(record).collect()
    }
}

pub(crate) fn lower(problem: &Problem, forms: &[Form], job: Job<'_>) -> Step<(Program, Layout)> {
    job.reserve(memory::problem_bytes(problem, forms))?;
    // The bases are independent, and are the costly part.
    let mut work: Vec<_> = problem.constraints.iter().zip(forms).enumerate().collect();
    let order = |kind: &Kind| if let Kind::Kyp(kyp) = kind { kyp.multiplier.size() + 8 } else { 0 };
    let cost =
        |(_, (constraint, _)): &(_, (&crate::Constraint, _))| 30 * order(&constraint.0).pow(3);
    let sampled = parallel::each(&mut work, job.par, cost, |(index, (constraint, form)), par| {
        let (kyp, adjustment) = match (&constraint.0, form) {
            (Kind::Kyp(kyp), Form::Usual) => (kyp, None),
            (Kind::Kyp(kyp), Form::Adjusted(adjustment)) => (kyp, Some(adjustment)),
            _ => return Ok(None),
        };
        SampledRows::of(kyp, adjustment, job.with_par(par)).map_err(|halt| halt.within(*index))
    });

    let mut program = Program { cost: problem.cost.clone(), constraints: Vec::new() };
    let mut layout = Vec::new();
    for ((constraint, form), sampled) in problem.constraints.iter().zip(forms).zip(sampled) {
        let before = program.constraints.len();
        let part = match (&constraint.0, sampled?) {
            (_, Some(rows)) => {
                rows.attach(&mut program);
                Part::Sampled(rows)
            }
            (Kind::Kyp(kyp), None) => {
                job.reserve(textbook_bytes(kyp, program.cost.len()))?;
                Part::Textbook(Textbook::attach(kyp, &mut program))
            }
            (Kind::Structured(inner), _) => {
                let retry = if let Form::Retried(retry) = form { Some(*retry) } else { None };
                let reading = inner.attach(retry, &mut program, job);
                Part::Structured(reading.map_err(|halt| halt.within(layout.len()))?)
            }
            (Kind::Lmi(lmi), _) => {
                program.constraints.push(match form {
                    Form::Reduced(face) => face.constraint(lmi.f.is_real(), job.par),
                    _ => lmi::lower(&lmi.f),
                });
                Part::Matrix
            }
            (Kind::Linear(linear), _) => {
                program.constraints.push(lower_linear(linear));
                Part::Vector
            }
        };
        layout.push((part, program.constraints.len() - before));
    }
    job.reserve(program_bytes(program.cost.len()))?;
    job.proceed()?;
    Ok((program, Layout(layout)))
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
