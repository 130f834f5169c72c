//! How far an objective may be from the true one, and how far it is allowed to be.

use super::DOUBT;
use crate::base::job::Job;
use crate::form::Record;
use crate::problem::Kind;
use crate::verify::{FLOOR, SLACK};
use crate::{Constraint, Matrix, Solution};
use kyplet_linalg::Scalar;
use kyplet_linalg::dense::absolute_dot;

/// The share of its own terms by which rounding in the data may move the objective.
const ROUNDING: f64 = 1e2 * f64::EPSILON;

/// An objective of zero may err by this share of the size against which its gap was measured.
const NEAR_ZERO: f64 = 1e-2;

/// The objective's uncertainty, with the rounding of the cost and the constants.
pub(crate) fn error(solution: &Solution) -> f64 {
    let terms = absolute_dot(&solution.problem.cost, &solution.x);
    solution.uncertainty
        + ROUNDING * terms
        + solution.rounding.max(f64::EPSILON * solution.constants)
}

/// The most error that an optimum may have, if a zero one is measured against `floor`.
pub(crate) fn allowed(floor: f64, solution: &Solution, job: Job<'_>) -> f64 {
    SLACK * job.tolerance() * solution.objective.abs().max(FLOOR * floor)
}

/// The sum of the moduli of the products in the dual's value, over the LMIs and linear constraints.
/// `constant` is one for the value at x, and zero for the slope along it.
fn products(solution: &Solution, constant: f64, x: &[f64]) -> f64 {
    let part = |(constraint, record): (&Constraint, &Record)| match (&constraint.0, record) {
        (Kind::Lmi(lmi), Record::Matrix(z)) => {
            let product = |(matrix, weight): (&Matrix, f64)| -> f64 {
                let entries = matrix.nonzeros().into_iter();
                weight.abs() * entries.map(|(i, j, f)| f.inner(z[(i, j)]).abs()).sum::<f64>()
            };
            let weights = std::iter::once(constant).chain(lmi.f.weights(x).into_iter().skip(1));
            lmi.f.matrices().zip(weights).filter(|term| term.1 != 0.0).map(product).sum()
        }
        (Kind::Linear(linear), Record::Vector(z)) => {
            let terms = linear.g.nonzeros().into_iter().map(|(i, j, g)| (z[i] * g.re * x[j]).abs());
            constant * absolute_dot(z, &linear.h) + terms.sum::<f64>()
        }
        _ => 0.0,
    };
    solution.problem.constraints.iter().zip(&solution.records).map(part).sum()
}

/// The sum of the moduli of the products in the dual's slope along one variable.
pub(crate) fn slope_terms(solution: &Solution, variable: usize) -> f64 {
    let x = Vec::from_iter((0..solution.x.len()).map(|i| f64::from(i == variable)));
    let part = |record: &Record| match record {
        Record::Sampled { rows, z, .. } => rows.slope_terms(&x, z),
        Record::Structured(answer) => answer.slope_terms(variable),
        _ => 0.0,
    };
    products(solution, 0.0, &x) + solution.records.iter().map(part).sum::<f64>()
}

/// How far the last digits of the LMIs and linear constraints move the dual's value at x. It is large
/// where the dual is, as when equalities differ only by terms that are mere rounding.
pub(crate) fn rounding(solution: &Solution, x: &[f64]) -> f64 {
    f64::EPSILON * products(solution, 1.0, x)
}

/// The same with the other constraints, whose own review has seen to it at the solution's x.
pub(crate) fn all_rounding(solution: &Solution, x: &[f64], job: Job<'_>) -> f64 {
    let part = |record: &Record| match record {
        Record::Sampled { rows, z, .. } => rows.objective_error(x, z, 0.0, job.par),
        Record::Structured(answer) => answer.rounding(x),
        _ => 0.0,
    };
    rounding(solution, x) + solution.records.iter().map(part).sum::<f64>()
}

/// Whether the objective stands clear of its error.
pub(super) fn has_sign(solution: &Solution) -> bool {
    solution.objective.abs() > DOUBT * error(solution)
}

/// The relative violation that could move an optimum by half of what it may err. That is small where
/// x has drifted along a face of optima, until the terms far exceed the objective that they sum to.
pub(crate) fn harmless_violation(solution: &Solution, job: Job<'_>) -> f64 {
    let Solution { objective, constants, .. } = *solution;
    let terms = absolute_dot(&solution.problem.cost, &solution.x) + constants;
    match has_sign(solution) {
        true => 0.5 * SLACK * job.tolerance() * objective.abs().max(constants) / terms,
        false => f64::INFINITY,
    }
}

/// How far rounding may move the objective of an optimum before it is in doubt.
pub(crate) fn harmless_error(solution: &Solution, job: Job<'_>) -> f64 {
    let size = absolute_dot(&solution.problem.cost, &solution.x);
    // The objective, or the floor against which the gap was measured.
    let measured = solution.uncertainty / solution.residuals.gap;
    match size > DOUBT * solution.uncertainty {
        true => job.tolerance() * (DOUBT * size).min(SLACK * measured),
        false => NEAR_ZERO * measured,
    }
}
