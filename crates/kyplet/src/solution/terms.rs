//! The terms of the objective at a solution: a gauge's atoms and dual polynomial, and a penalty's matrix.

use super::lacking;
use crate::problem::atoms::set::Atom;
use crate::problem::gauge::Gauge;
use crate::problem::penalty::Penalty;
use crate::problem::{Claim, Kind, Witness};
use crate::{ConstraintId, Error, Matrix, Result, Solution};
use faer::Par;
use kyplet_linalg::dense::{self, adjoint, product};
use kyplet_linalg::wide::WideMat;

impl Solution {
    /// The atoms of a [`Gauge`] at the solution, in order of ω. Those too light for the tolerance
    /// to determine are left out.
    pub fn atoms(&self, gauge: ConstraintId) -> Result<Vec<Atom>> {
        self.gauge(gauge, "atoms")?;
        match &self.candidate.point.witnesses[gauge.0] {
            Witness::Measure(_, listed) => Ok(listed.clone()),
            _ => Err(self.lacks("atoms")),
        }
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

    /// The two parts of a penalty's dual as one matrix that pairs with F.
    pub(super) fn penalty_dual(
        &self,
        id: ConstraintId,
        (y, z): (&WideMat, &WideMat),
    ) -> Result<WideMat> {
        let Kind::Penalty(term) = &self.problem.constraint(id.0)?.0 else {
            return Err(self.lacks("duals"));
        };
        let mut sum = term.folded(z);
        sum.add_scaled(f64::from(self.candidate.claim == Claim::Optimal), y);
        Ok(sum)
    }

    fn gauge(&self, id: ConstraintId, what: &str) -> Result<&Gauge> {
        if let Kind::Gauge(gauge) = self.at_point(id, what)? {
            Ok(gauge)
        } else {
            Err(Error::invalid(format!("constraints[{}]", id.0), "is not a gauge"))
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
