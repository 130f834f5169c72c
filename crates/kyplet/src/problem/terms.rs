//! The terms and bounds that users add to a [`Problem`](crate::Problem).

use super::function::{Function, dilation, expect_positive};
use super::penalty::{Penalty, Shape};
use crate::{Affine, Constraint, Error, Lmi, Matrix, Result};

/// Adds `‖F(x)‖_*`, the sum of the singular values, to the cost. F is any p×q affine function, real
/// or complex.
///
/// Its dual is the subgradient's negative: the p×q matrix Z for which the term's share of
/// `cost[i]` is `Re tr(Zᴴ·F[i])`.
#[derive(Clone, Debug)]
pub struct NuclearNorm(pub(crate) Penalty);

/// Requires a Hermitian `F(x) ⪰ 0`, and adds its trace to the cost. That is its nuclear norm, at
/// the price of an ordinary LMI.
#[derive(Clone, Debug)]
pub struct Trace(Penalty);

impl NuclearNorm {
    /// The term `‖f(x)‖_*`.
    pub fn new(f: Affine) -> Result<Self> {
        Ok(Self(Penalty::new(Function::new(f)?, Shape::General)))
    }

    /// Multiplies the term by a positive `weight`.
    pub fn weighted(self, weight: f64) -> Result<Self> {
        Ok(Self(Penalty { weight: expect_positive("weight", weight)?, ..self.0 }))
    }

    /// Also requires `‖F(x)‖ ≤ bound`, so that [`minimize_rank`](crate::lowrank::minimize_rank) can bound the
    /// rank from below.
    pub fn bounded(self, bound: f64) -> Result<Self> {
        self.0.bounded(bound).map(Self)
    }
}

impl Trace {
    /// The term `tr f(x)`, with `f(x) ⪰ 0`.
    pub fn new(f: Affine) -> Result<Self> {
        Ok(Self(Penalty::new(
            Function(std::sync::Arc::unwrap_or_clone(Lmi::new(f)?.f)),
            Shape::Semidefinite,
        )))
    }

    /// Multiplies the term by a positive `weight`.
    pub fn weighted(self, weight: f64) -> Result<Self> {
        NuclearNorm(self.0).weighted(weight).map(|term| Self(term.0))
    }

    /// As [`NuclearNorm::bounded`].
    pub fn bounded(self, bound: f64) -> Result<Self> {
        self.0.bounded(bound).map(Self)
    }
}

/// The constraint `‖F(x)‖ ≤ bound` on the largest singular value of any affine function.
///
/// It is the LMI `[bound·I, F; Fᴴ, bound·I] ⪰ 0`, and has that LMI's dual.
#[derive(Clone, Debug)]
pub struct SpectralBound(Lmi);

impl SpectralBound {
    /// `‖f(x)‖ ≤ bound`, for a positive bound.
    pub fn new(f: Affine, bound: f64) -> Result<Self> {
        let f = dilation(&Function::new(f)?.0, expect_positive("bound", bound)?)?;
        Lmi::new(f).map(Self)
    }

    /// `‖f(x)‖ ≤ x[variable]`, for a variable that is not in `f`. A cost on it minimises the norm.
    pub fn by_variable(f: Affine, variable: usize) -> Result<Self> {
        let mut f = dilation(&Function::new(f)?.0, 0.0)?;
        if f.support().contains(&variable) {
            let cause = "is not zero, but its variable is the bound; give the bound its own";
            return Err(Error::invalid(format!("F[{variable}]"), cause));
        }
        f.terms.push((variable, Matrix::identity(f.size())));
        Lmi::new(f).map(Self)
    }
}

impl From<NuclearNorm> for Constraint {
    fn from(term: NuclearNorm) -> Self {
        term.0.into()
    }
}

impl From<Trace> for Constraint {
    fn from(term: Trace) -> Self {
        term.0.into()
    }
}

impl From<SpectralBound> for Constraint {
    fn from(bound: SpectralBound) -> Self {
        bound.0.into()
    }
}
