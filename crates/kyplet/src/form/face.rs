//! Facial reduction of an LMI by a slack variable.
//!
//! A variable that costs nothing, appears in one LMI only and has a semidefinite coefficient can
//! grow until it covers that coefficient's range. The dual then has no interior, and the optimum may
//! be approached only as the variable tends to infinity, which costs the method half its digits.
//! Restricting the LMI to the coefficient's null space removes the variable and the trouble.

use super::lmi::{entries, hermitian};
use crate::problem::Kind;
use crate::{Affine, Problem};
use faer::{Mat, Par, c64};
use kyplet_ipm::Constraint;
use kyplet_ipm::dictionary::Congruent;
use kyplet_linalg::dense::{self, adjoint, conjugate_transpose, product};
use kyplet_linalg::{LinalgError, Scalar};
use std::sync::Arc;

/// An eigenvalue of the coefficient is zero below the first share of the largest, and clearly not
/// above the second. Anything between forbids the reduction.
const GAP: (f64, f64) = (1e-13, 1e-6);

#[derive(Clone, Debug)]
pub(crate) struct Face {
    /// The LMI without the variable.
    rest: Affine,
    variable: usize,
    sign: f64,
    /// An orthonormal basis of the null space, and one of the range in which the coefficient is ±I.
    null: Mat<c64>,
    range: Mat<c64>,
}

impl Face {
    /// The reductions that a problem's LMIs have, each with its constraint's number.
    pub fn all(problem: &Problem, par: Par) -> Vec<(usize, Self)> {
        if !problem.constraints.iter().any(|constraint| matches!(constraint.0, Kind::Lmi(_))) {
            return Vec::new();
        }
        let mut uses = Vec::from_iter(problem.cost.iter().map(|&cost| usize::from(cost != 0.0)));
        for constraint in &problem.constraints {
            let variables = match &constraint.0 {
                Kind::Kyp(kyp) => kyp.multiplier.support(),
                Kind::Lmi(lmi) => lmi.f.support(),
                Kind::Structured(inner) => inner.support(),
                Kind::Linear(linear) => linear.g.nonzeros().iter().map(|entry| entry.1).collect(),
            };
            variables.into_iter().for_each(|i| uses[i] += 1);
        }
        let face = |(index, constraint): (usize, &crate::Constraint)| match &constraint.0 {
            Kind::Lmi(lmi) => Some((index, Self::find(&lmi.f, &uses, par)?)),
            _ => None,
        };
        problem.constraints.iter().enumerate().filter_map(face).collect()
    }

    /// A reduction of `f` by a variable that has no other use.
    fn find(f: &Affine, uses: &[usize], par: Par) -> Option<Self> {
        let mut free = f.terms.iter().filter(|(i, _)| uses[*i] == 1);
        free.find_map(|(variable, term)| {
            let diagonal: Vec<f64> = (0..f.size()).map(|i| term.get(i, i).re).collect();
            let sign = diagonal.iter().sum::<f64>().signum();
            let dominated = |&(i, j, value): &(usize, usize, c64)| {
                sign * diagonal[i] > 0.0
                    && value.modulus2() <= (1.0 + GAP.0) * diagonal[i] * diagonal[j]
            };
            term.nonzeros().iter().all(dominated).then_some(())?;
            let signed = dense::map(term.to_mat::<c64>().as_ref(), |entry| entry * sign);
            let (values, vectors) =
                dense::hermitian_eigen_as(signed.as_ref(), f.is_real(), par).ok()?;
            let most = values[values.len() - 1];
            let zeros = values.iter().take_while(|value| value.abs() <= GAP.0 * most).count();
            (zeros > 0 && *values.get(zeros)? >= GAP.1 * most).then_some(())?;
            let (null, range) = vectors.split_at_col(zeros);
            let range = dense::rescaled(range, |_| 1.0, |k| values[zeros + k].sqrt().recip());
            let others = f.terms.iter().filter(|term| term.0 != *variable).cloned();
            Some(Self {
                rest: Affine::indexed(f.constant.clone(), others),
                variable: *variable,
                sign,
                null: null.to_owned(),
                range,
            })
        })
    }

    /// The LMI on the null space.
    pub fn constraint(&self, real: bool, par: Par) -> Constraint {
        if real { self.constraint_as::<f64>(par) } else { self.constraint_as::<c64>(par) }
    }

    fn constraint_as<T: Scalar>(&self, par: Par) -> Constraint {
        let null: Mat<T> = dense::convert(self.null.as_ref());
        let mut constant =
            dense::congruence(hermitian(&self.rest.constant).as_ref(), null.as_ref(), par);
        dense::hermitian_part(constant.as_mut());
        let terms = self.rest.terms.iter().map(|(_, term)| entries(term)).collect();
        Constraint::lmi(
            constant,
            Arc::new(Congruent::new(conjugate_transpose(null.as_ref()), terms)),
            self.rest.support(),
        )
    }

    /// The dual of the whole LMI, from that of the restricted one.
    pub fn dual(&self, restricted: &Mat<c64>, par: Par) -> Mat<c64> {
        product(&product(&self.null, restricted, par), adjoint(&self.null), par)
    }

    /// Sets the variable to the least value at which the whole LMI holds to `tolerance`. `constant`
    /// is one for a point and zero for a ray.
    pub fn restore(
        &self,
        x: &mut [f64],
        constant: f64,
        tolerance: f64,
        par: Par,
    ) -> Result<(), LinalgError> {
        let slack = self.rest.at::<c64>(constant, x);
        let (values, vectors) = dense::hermitian_eigen(
            dense::congruence(slack.as_ref(), self.null.as_ref(), par).as_ref(),
            par,
        )?;
        let room = (tolerance * slack.norm_max()).max(f64::MIN_POSITIVE);
        let root = dense::rescaled(
            product(&self.null, &vectors, par).as_ref(),
            |_| 1.0,
            |k| (values[k].max(0.0) + room).sqrt().recip(),
        );
        let image = product(&slack, &self.range, par);
        let coupling = product(adjoint(&root), &image, par);
        let mut needed = product(adjoint(&coupling), &coupling, par);
        dense::add_scaled(&mut needed, -1.0, &product(adjoint(&self.range), &image, par));
        x[self.variable] =
            self.sign * dense::hermitian_eigenvalues(needed.as_ref(), par)?.last().unwrap_or(&0.0);
        Ok(())
    }
}
