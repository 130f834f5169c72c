//! A gauge's share of a solution: its atoms, its dual and the dual polynomial.

use crate::atomic::Atom;
use crate::base::job::{Job, Step};
use crate::form::gauge::Gauge;
use crate::form::gauge::measure::{Measure, NEGLIGIBLE};
use crate::problem::atoms::joint;
use crate::problem::{Answer, Doubt, Retry};
use crate::{ConstraintId, Error, Matrix, Result, Solution, Status};
use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, adjoint, product};

/// The engine measures a small objective against a unit of its own. An error of this many
/// tolerances of the objective's terms shows that unit to be out of scale.
const OUT_OF_SCALE: f64 = 1e3;

#[derive(Debug)]
pub(crate) struct Part {
    pub measure: Measure,
    pub z: Vec<f64>,
    pub costs: Vec<f64>,
    pub dual: Mat<c64>,
    /// What the argument's slack is worth to the multipliers, if a form with that slack is untried.
    pub fragility: Option<f64>,
    /// Whether the argument may be zero, so that the objective has no size to be measured against.
    pub vanishes: bool,
}

impl Answer for Part {
    fn dual(&self, _: Par) -> Result<Matrix> {
        Matrix::from_mat(self.dual.as_ref())
    }

    fn doubt(&self, solution: &Solution, job: Job<'_>) -> Step<Doubt> {
        // A sum of few atoms lies on the boundary of the cone, and its rounding may lie outside.
        let boundary = self.fragility.is_some_and(|worth| match solution.status {
            Status::Infeasible => worth >= 1.0,
            status => !status.is_proven(),
        });
        let terms = dense::absolute_dot(&solution.problem.cost, &solution.x);
        let size = terms + solution.objective.abs() + dense::dot(&self.costs, &self.z).abs();
        let vague = solution.status == Status::Optimal
            && !self.vanishes
            && solution.uncertainty > OUT_OF_SCALE * job.tolerance() * size;
        let retry = self.fragility.map(|_| Retry::default());
        Ok(match self.measure.error {
            _ if vague => {
                let doubt = format!("the objective is known only to {:.1e}", solution.uncertainty);
                Some((doubt, retry))
            }
            _ if boundary => Some(("its matrix is at the edge of the sums of atoms".into(), retry)),
            error if error <= NEGLIGIBLE * job.tolerance() => None,
            error => Some((format!("its pencil's atoms are accurate only to {error:.1e}"), None)),
        })
    }
}

impl Solution {
    /// The atoms of a [`Gauge`] at the solution, in order of ω. Those too light for the tolerance
    /// to determine are left out.
    pub fn atoms(&self, gauge: ConstraintId) -> Result<Vec<Atom>> {
        let (gauge, Part { measure, z, costs, .. }) = self.gauge(gauge, "atoms")?;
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
        let (gauge, Part { dual, .. }) = self.gauge(gauge, "dual polynomial")?;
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

    fn gauge(&self, id: ConstraintId, what: &str) -> Result<(&Gauge, &Part)> {
        let other = || Error::invalid(format!("constraints[{}]", id.index()), "is not a gauge");
        Ok((
            self.problem.constraint(id.index())?.downcast().ok_or_else(other)?,
            self.answer(id, what)?,
        ))
    }
}
