//! A polynomial constraint's share of a solution: its dual, which is a sequence of moments (Genin,
//! eqs. 6.4 and 6.9), and the check of x against the coefficients as they were given.

use super::chart::Point;
use super::{Domain, Polynomial};
use crate::constraint::Answer;
use crate::job::{Halt, Job, Step};
use crate::verify::SLACK;
use crate::{ConstraintId, Matrix, Result, Solution, Status};
use faer::{Par, c64};

/// The dual as masses at points, from which its moments are formed when they are asked for.
#[derive(Clone, Debug)]
pub(super) struct Moments {
    pub polynomial: Polynomial,
    pub points: Vec<Point>,
    /// A Hermitian matrix for each point.
    pub masses: Vec<c64>,
    /// The multiplier of a leading coefficient that must vanish.
    pub leading: Vec<c64>,
    /// Whether the sturdier charts were used already.
    pub graded: bool,
}

/// From alternating real and imaginary parts.
pub(super) fn complex(parts: &[f64]) -> Vec<c64> {
    parts.chunks_exact(2).map(|z| c64::new(z[0], z[1])).collect()
}

impl Answer for Moments {
    fn dual(&self, _: Par) -> Result<Matrix> {
        let Self { polynomial, points, masses, leading, .. } = self;
        let (m, degree) = (polynomial.size, polynomial.sampled_degree());
        let mut moments = vec![c64::ZERO; polynomial.listed * m * m];
        polynomial.add_moments((points, masses), degree, &mut moments);
        moments[(degree + 1) * m * m..][..leading.len()].copy_from_slice(leading);
        Matrix::from_fn(polynomial.listed * m, m, |i, b| moments[(i / m * m + b) * m + i % m])
    }

    fn doubt(&self, solution: &Solution, job: Job<'_>) -> Step<Option<(String, bool)>> {
        let polynomial = &self.polynomial;
        if !polynomial.has_coefficients() || polynomial.relaxation.is_some() {
            return Ok(None);
        }
        let (band, line) = (polynomial.band, polynomial.domain != Domain::Circle);
        let bounded = !band.is_outside() && (band.hi() - band.lo()).is_finite();
        let curable = !self.graded && line && bounded && band.lo() < band.hi();
        let constant = match solution.status {
            Status::Optimal => 1.0,
            Status::Unbounded => 0.0,
            Status::Infeasible => return Ok(None),
            _ => {
                return Ok(
                    curable.then(|| ("its values span too many orders of magnitude".into(), true))
                );
            }
        };
        let (x, units) = (&solution.x, polynomial.units(&solution.x));
        // The engine judges a small objective by units that it takes from the samples. Where those
        // span many orders of magnitude, the units can be far too large.
        let costs = solution.problem.cost.iter().zip(&units);
        let size =
            costs.map(|(c, unit)| (c * unit).abs()).sum::<f64>().max(solution.objective.abs());
        if line && constant == 1.0 && solution.uncertainty > SLACK * job.tolerance() * size {
            let doubt = format!("the objective is known only to {:.1e}", solution.uncertainty);
            return Ok(Some((doubt, curable)));
        }
        let worst = match polynomial.dips((constant, x), &units, 0.1 * SLACK * job.tolerance(), job)
        {
            Err(Halt::Failed) => {
                return Ok(Some(("the answer could not be checked".into(), false)));
            }
            dips => dips?.into_iter().next(),
        };
        Ok(worst.filter(|dip| -dip.value > SLACK * job.tolerance()).map(|dip| {
            let (amount, omega) = (-dip.value, dip.frequency);
            (
                format!("a direct check finds it violated by {amount:.1e} at ω = {omega:.6e}"),
                curable,
            )
        }))
    }
}

impl Solution {
    /// The polynomial constraint, if x is a point at which it has `what`.
    pub(crate) fn polynomial(&self, constraint: ConstraintId, what: &str) -> Result<&Polynomial> {
        self.answer::<Moments>(constraint, what)?;
        let found = self.problem.constraint(constraint.0)?.downcast();
        found.ok_or_else(|| Halt::Failed.into())
    }
}
