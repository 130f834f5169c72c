//! How a [`Polynomial`] joins a problem.

use super::Polynomial;
use crate::base::job::{Halt, Job, Step};
use crate::form::polynomial::sampled::{Sampled, sampled_bytes};
use crate::problem::{Reading, Retry, Structured};
use crate::verify::Sizes;
use crate::{Constraint, Result};
use kyplet_ipm::Program;
use std::sync::Arc;

impl From<Polynomial> for Constraint {
    fn from(constraint: Polynomial) -> Self {
        Self::structured(constraint)
    }
}

impl Constraint {
    /// Whether this is a [`Polynomial`], and so has active frequencies and a sum of squares.
    pub fn is_polynomial(&self) -> bool {
        self.downcast::<Polynomial>().is_some()
    }
}

impl Structured for Polynomial {
    fn expect_variables(&self, variables: usize) -> Result<()> {
        self.check(variables)
    }

    fn support(&self) -> Vec<usize> {
        self.support.clone()
    }

    fn bytes(&self, _: usize) -> f64 {
        sampled_bytes(self)
    }

    fn attach(&self, retry: Option<Retry>, program: &mut Program, job: Job<'_>) -> Step<Reading> {
        let sampled = Sampled::attach(self, retry, program, job)?;
        Ok(Box::new(move |multipliers, _| Arc::new(sampled.moments(&multipliers))))
    }

    fn sizes(&self) -> Vec<Sizes> {
        self.all_sizes()
    }

    fn is_all_in_x(&self) -> bool {
        self.has_coefficients()
    }

    fn violation(&self, x: &[f64], units: &[f64], job: Job<'_>) -> Step<(f64, Option<f64>)> {
        let dips = self.dips((1.0, x), units, job.tolerance(), job)?;
        let worst = dips.first().ok_or(Halt::Failed)?;
        Ok(((-worst.value).max(0.0), Some(worst.frequency)))
    }
}
