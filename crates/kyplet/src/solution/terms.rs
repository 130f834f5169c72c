//! The terms of the objective at a solution: a gauge's atoms and dual polynomial, and a penalty's matrix.

use super::lacking;
use crate::base::job::Job;
use crate::problem::atoms::joint;
use crate::problem::atoms::set::Atom;
use crate::problem::gauge::Gauge;
use crate::problem::penalty::Penalty;
use crate::problem::{Kind, Witness};
use crate::{ConstraintId, Matrix, Result, Solution, Status};
use faer::Par;
use kyplet_linalg::dense::{self, adjoint, product};

impl Solution {
    /// The atoms of a [`Gauge`] at the solution, in order of ω. Those too light for the tolerance
    /// to determine are left out.
    pub fn atoms(&self, gauge: ConstraintId) -> Result<Vec<Atom>> {
        let Witness::Measure(part) = &self.candidate.point.witnesses[gauge.0] else {
            return Err(lacking(gauge, "atoms"));
        };
        let (gauge, crate::form::gauge::Part { measure, z, costs }) =
            (self.gauge(gauge, "atoms")?, &**part);
        let tolerance = self.settings.tolerance;
        let known = if self.status == Status::Optimal { self.uncertainty / tolerance } else { 0.0 };
        let atoms = Job::run(&self.settings, |job| Ok(measure.atoms(z, (costs, known), job)?))?;
        let Some(sides) = &gauge.sides else { return Ok(atoms) };
        let mut terms = Vec::from_iter(atoms.into_iter().map(|atom| joint::separate(sides, atom)));
        let floor = tolerance * terms.iter().map(|term| term.weight).sum::<f64>();
        terms.retain(|term| term.weight > floor);
        Ok(terms)
    }

    /// The dual polynomial of a [`Gauge`] at ω, over the gauge's factor (eqs. 53 and 56).
    ///
    /// With Z from [`dual`](Self::dual), it is the largest `−aᴴZa/‖Ea‖²` or `|vᴴZw|/(‖E₁v‖·‖E₂w‖)`
    /// among the atoms at ω. It is at most one on the bands, and one at the solution's atoms.
    pub fn dual_polynomial(&self, gauge: ConstraintId, omega: f64) -> Result<f64> {
        let (gauge, dual) = (self.gauge(gauge, "dual polynomial")?, &self.dual(gauge)?.to_mat());
        let par = Par::Seq;
        let peak = match &gauge.sides {
            None => {
                let form =
                    dense::congruence(dual.as_ref(), gauge.set.unit_basis_at(omega)?.as_ref(), par);
                -dense::hermitian_eigenvalues(form.as_ref(), par)?[0]
            }
            Some([left, right]) => {
                let image = product(dual, &right.unit_basis_at(omega)?, par);
                let form = product(adjoint(&left.unit_basis_at(omega)?), &image, par);
                dense::singular_values(form.as_ref(), par)?[0]
            }
        };
        Ok(peak / gauge.factor)
    }

    /// `F(x)` for a [`NuclearNorm`](crate::lowrank::NuclearNorm) or [`Trace`](crate::lowrank::Trace) term.
    pub fn term_matrix(&self, term: ConstraintId) -> Result<Matrix> {
        Matrix::from_mat(self.penalty(term, "matrix")?.f.at(self.x()).as_ref())
    }

    /// The singular values of [`term_matrix`](Self::term_matrix), largest first.
    pub fn singular_values(&self, term: ConstraintId) -> Result<Vec<f64>> {
        let value = self.penalty(term, "singular values")?.f.at(self.x());
        Ok(dense::singular_values(value.as_ref(), Par::Seq)?)
    }

    fn gauge(&self, id: ConstraintId, what: &str) -> Result<&Gauge> {
        if let Kind::Gauge(gauge) = self.at_point(id, what)? {
            Ok(gauge)
        } else {
            Err(lacking(id, what))
        }
    }

    fn penalty(&self, id: ConstraintId, what: &str) -> Result<&Penalty> {
        if let Kind::Penalty(term) = self.at_point(id, what)? {
            Ok(term)
        } else {
            Err(lacking(id, what))
        }
    }
}
