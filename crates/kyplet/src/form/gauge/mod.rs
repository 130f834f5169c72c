//! A gauge as the engine takes it: a measure on its atoms, and equalities that tie that to its argument.
//!
//! The nonsymmetric gauge is the symmetric one of a block diagonal pencil, with only the corner of
//! its matrix tied to the argument (Chao and Vandenberghe, eq. 37). An iteration costs O(n³m³) for a
//! p×(p + m) pencil.

pub mod cone;
mod decompose;
mod link;
pub mod measure;
pub mod nodes;
pub mod sampled;
pub mod split;

use super::Reading;
use crate::base::job::{Job, Step};
use crate::problem::gauge::Gauge;
use crate::problem::{Dual, Witness};
use kyplet_ipm::Program;
use kyplet_linalg::wide::WideMat;
use link::Link;
use measure::Measure;
use std::sync::Arc;

/// The misfit of the argument that counts as none, as a share of the tolerance.
const SLACK: f64 = 1e-2;

#[derive(Debug)]
pub(crate) struct Part {
    pub measure: Measure,
    pub z: Vec<f64>,
    pub costs: Vec<f64>,
}

impl Gauge {
    pub(super) fn bytes(&self, variables: usize) -> f64 {
        let (constant, unknowns) = (&self.argument.constant, self.set.unknowns());
        let entries = constant.rows() as f64
            * constant.cols() as f64
            * if self.sides.is_some() { 2.0 } else { 1.0 };
        // The equalities, and the copies that their SVD makes.
        let link = 5.0 * 8.0 * entries * (self.argument.terms.len() + unknowns) as f64;
        self.set.measure_bytes() + link + super::program_bytes(variables + unknowns)
    }

    /// In the `sturdy` form, the argument need only be a sum of atoms to within its rounding.
    pub(super) fn attach(
        &self,
        sturdy: bool,
        program: &mut Program,
        job: Job<'_>,
    ) -> Step<Reading> {
        let measure = Measure::new(&self.set, false, job)?;
        let price = if self.sides.is_some() { self.factor / 2.0 } else { self.factor };
        let costs = Vec::from_iter(
            self.set.costs(&measure.vectors, job.par).iter().map(|cost| cost * price),
        );
        let unknowns = measure.attach(costs.iter().copied(), program);
        job.proceed()?;
        let argument = (&self.argument, self.sides.is_none());
        let slack = (SLACK * job.tolerance(), sturdy);
        let link = Link::new(argument, (&measure, unknowns.start), slack, job.par)?;
        program.constraints.push(link.constraint());
        Ok(Box::new(move |multipliers, x| {
            let dual = link.dual(&multipliers[multipliers.len() - 1].vector);
            let part = Part { z: x[unknowns].to_vec(), measure, costs };
            (Dual::Matrix(WideMat::from_mat(dual.as_ref())), Witness::Measure(Arc::new(part)))
        }))
    }
}
