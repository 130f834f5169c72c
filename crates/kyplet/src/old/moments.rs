//! A polynomial constraint's share of a solution: its dual, which is a sequence of moments (Genin,
//! eqs. 6.4 and 6.9), and the check of x against the coefficients as they were given.

use super::{Basis, Domain, Polynomial};
use crate::base::job::{Halt, Job, Step};
use crate::form::polynomial::chart::Point;
use crate::problem::{Answer, Doubt, Retry};
use crate::verify::{SLACK, UNCHECKED};
use crate::{ConstraintId, Matrix, Result, Solution, Status};
use faer::{Par, c64};

/// A violation of this many tolerances is worth a second solve, where there is a sturdier chart.
const WORTH_A_RETRY: f64 = 10.0;

/// The dual as masses at points, from which its moments are formed when they are asked for.
#[derive(Clone, Debug)]
pub(crate) struct Moments {
    pub polynomial: Polynomial,
    pub points: Vec<Point>,
    /// A Hermitian matrix for each point.
    pub masses: Vec<c64>,
    /// The multiplier of a leading coefficient that must vanish.
    pub leading: Vec<c64>,
    /// The request that the charts answered, if any.
    pub retry: Option<Retry>,
}

/// From alternating real and imaginary parts.
pub(crate) fn complex(parts: &[f64]) -> Vec<c64> {
    parts.chunks_exact(2).map(|z| c64::new(z[0], z[1])).collect()
}

impl Moments {
    /// Whether the rounding of the values moves an optimum by more than it may. Values cannot cancel
    /// everywhere on the whole circle.
    pub(crate) fn blurs(&self, solution: &Solution, job: Job<'_>) -> bool {
        let polynomial = &self.polynomial;
        let whole =
            polynomial.domain == Domain::Circle && polynomial.band.is_all(polynomial.time());
        !whole
            && self.rounding(&solution.x) > crate::review::objective::harmless_error(solution, job)
    }

    /// The moments, laid out as the rows of the coefficients are.
    fn moments(&self) -> Vec<c64> {
        let Self { polynomial, points, masses, leading, .. } = self;
        let (area, degree) = (polynomial.size.pow(2), polynomial.sampled_degree());
        let mut moments = vec![c64::ZERO; polynomial.listed * area];
        polynomial.add_moments((points, masses), degree, &mut moments);
        moments[(degree + 1) * area..][..leading.len()].copy_from_slice(leading);
        moments
    }

    /// What the dual's value owes to even moments with a negative diagonal, which no measure has.
    fn indefiniteness(&self) -> f64 {
        let polynomial = &self.polynomial;
        if polynomial.domain == Domain::Circle || polynomial.basis != Basis::Monomial {
            return 0.0;
        }
        let (m, area) = (polynomial.size, polynomial.size * polynomial.size);
        let moments = self.moments();
        let constant = polynomial.entries().iter().take_while(|entry| entry.0 == 0);
        let even =
            constant.filter(|&&(_, row, _)| row / area % 2 == 0 && row % area % (m + 1) == 0);
        let owed = |&(_, row, value): &(usize, usize, c64)| {
            let is_flipped = polynomial.domain == Domain::Imaginary && row / area % 4 == 2;
            (if is_flipped { moments[row].re } else { -moments[row].re }).max(0.0) * value.norm()
        };
        even.map(owed).sum()
    }
}

impl Answer for Moments {
    fn rounding(&self, x: &[f64]) -> f64 {
        let Self { polynomial, points, masses, .. } = self;
        let area = polynomial.size * polynomial.size;
        let (mut weights, mut sizes) =
            (polynomial.weights(1.0, x), vec![0.0; polynomial.listed * area]);
        // A relaxation has raised the constant by the rounding at its own x.
        if let Some(relaxation) = &polynomial.relaxation {
            let pairs = weights.iter_mut().zip(polynomial.weights(1.0, &relaxation.x));
            pairs.for_each(|(weight, own)| *weight = weight.abs().max(own.abs()));
        }
        for &(column, row, value) in polynomial.entries() {
            sizes[row] += (value * weights[column]).l1_norm();
        }
        let (mut powers, mut sum) = (vec![c64::ZERO; polynomial.listed], 0.0);
        for (&point, mass) in points.iter().zip(masses.chunks_exact(area)) {
            polynomial.powers(point, polynomial.sampled_degree(), &mut powers);
            for (row, size) in sizes.iter().enumerate() {
                sum += size * (powers[row / area] * mass[row % area]).l1_norm();
            }
        }
        f64::EPSILON * sum + self.indefiniteness()
    }

    fn slope_terms(&self, variable: usize) -> f64 {
        let Ok(at) = self.polynomial.support.binary_search(&variable) else { return 0.0 };
        let own = self.polynomial.entries().iter().filter(|entry| entry.0 == at + 1);
        let moments = self.moments();
        own.map(|&(_, row, value)| (value * moments[row]).norm()).sum()
    }

    fn dual(&self, _: Par) -> Result<Matrix> {
        let (m, moments) = (self.polynomial.size, self.moments());
        Matrix::from_fn(self.polynomial.listed * m, m, |i, b| moments[(i / m * m + b) * m + i % m])
    }

    fn doubt(&self, solution: &Solution, job: Job<'_>) -> Step<Doubt> {
        let polynomial = &self.polynomial;
        if !polynomial.has_coefficients() || polynomial.relaxation.is_some() {
            return Ok(None);
        }
        let retry = polynomial.sturdier(self.retry, &solution.x);
        let constant = match solution.status {
            Status::Optimal => 1.0,
            Status::Unbounded => 0.0,
            Status::Infeasible => {
                let doubt = "it is infeasible by no more than its rounding";
                return Ok((self.rounding(&solution.x) >= 1.0).then(|| (doubt.into(), None)));
            }
            _ => {
                let doubt = "its values span too many orders of magnitude";
                return Ok(retry.map(|retry| (doubt.into(), Some(retry))));
            }
        };
        let (x, units) = (&solution.x, polynomial.units(&solution.x));
        if constant == 1.0 && polynomial.finds_vague(solution, job) {
            let doubt = format!("the objective is known only to {:.1e}", solution.uncertainty);
            return Ok(Some((doubt, retry)));
        }
        if constant == 1.0 && self.blurs(solution, job) {
            return Ok(Some(("rounding in its values may move the objective".into(), retry)));
        }
        let allowed = job.tolerance() * if retry.is_some() { WORTH_A_RETRY } else { SLACK };
        let allowed = match constant == 1.0 {
            true => allowed.min(crate::review::objective::harmless_violation(solution, job)),
            false => allowed,
        };
        let worst = match polynomial.dips((constant, x), &units, 0.1 * allowed, job) {
            Err(Halt::Failed) => {
                return Ok(Some((UNCHECKED.into(), None)));
            }
            dips => dips?.into_iter().next(),
        };
        Ok(worst.filter(|dip| -dip.value > allowed).map(|dip| {
            let (amount, omega) = (-dip.value, dip.frequency);
            (format!("a direct check finds it violated by {amount:.1e} at ω = {omega:.6e}"), retry)
        }))
    }
}

impl Polynomial {
    /// Whether the objective's uncertainty is large in this constraint's units. The engines take
    /// theirs from the samples, and on a line those can be too large by many orders of magnitude.
    pub(crate) fn finds_vague(&self, solution: &Solution, job: Job<'_>) -> bool {
        let costs = solution.problem.cost.iter().zip(self.units(&solution.x));
        let size: f64 = costs.map(|(c, unit)| (c * unit).abs()).sum();
        let allowed = SLACK * job.tolerance() * size.max(solution.objective.abs());
        self.domain != Domain::Circle && size > 0.0 && solution.uncertainty > allowed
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
