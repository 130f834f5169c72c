//! An optimisation problem: a linear cost and a list of constraints.

use crate::constraint::Kind;
use crate::matrix::check_finite;
use crate::{Constraint, Result};

/// Names a constraint of a [`Problem`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ConstraintId(pub(crate) usize);

impl ConstraintId {
    /// The constraint's position in the order of adding, from 0.
    pub fn index(self) -> usize {
        self.0
    }
}

/// Minimise `cost·x` over real x, subject to constraints.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) cost: Vec<f64>,
    pub(crate) constraints: Vec<Constraint>,
}

impl Problem {
    /// A problem with no constraints yet. The unknown x is as long as `cost`.
    pub fn minimize(cost: impl Into<Vec<f64>>) -> Self {
        Self { cost: cost.into(), constraints: Vec::new() }
    }

    /// Adds a constraint. Fails if it does not fit the length of x.
    pub fn add(&mut self, constraint: impl Into<Constraint>) -> Result<ConstraintId> {
        let constraint = constraint.into();
        check_finite("cost", &self.cost)?;
        let variables = self.cost.len();
        match &constraint.0 {
            Kind::Kyp(kyp) => kyp.multiplier.expect_variables("M", variables)?,
            Kind::Lmi(lmi) => lmi.f.expect_variables("F", variables)?,
            Kind::Linear(linear) if linear.h.is_empty() => {}
            Kind::Linear(linear) => {
                let shape = (linear.h.len(), variables);
                linear.g.expect_shape("G", shape, "(a column for each entry of the cost)")?;
            }
        }
        self.constraints.push(constraint);
        Ok(ConstraintId(self.constraints.len() - 1))
    }
}
