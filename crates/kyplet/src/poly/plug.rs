//! How a [`Polynomial`] joins a problem.

use super::Polynomial;
use super::sampled::{Sampled, sampled_bytes};
use crate::constraint::{Reading, Structured};
use crate::job::{Halt, Job, Step};
use crate::{Constraint, Result};
use kyplet_ipm::Program;
use std::sync::Arc;

impl From<Polynomial> for Constraint {
    fn from(constraint: Polynomial) -> Self {
        Self::structured(constraint)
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

    fn attach(&self, retries: usize, program: &mut Program, job: Job<'_>) -> Step<Reading> {
        let sampled = Sampled::attach(self, retries > 0, program, job)?;
        Ok(Box::new(move |multipliers, _| Arc::new(sampled.moments(&multipliers))))
    }

    fn violation(&self, _: &[f64], _: &[f64], _: Job<'_>) -> Step<(f64, Option<f64>)> {
        Err(Halt::Failed)
    }
}
