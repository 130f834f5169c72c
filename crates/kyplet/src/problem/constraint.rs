//! The kinds of constraint that a [`Problem`](crate::Problem) holds, checked as they are built.

use super::gauge::Gauge;
use super::penalty::Penalty;
use super::polynomial::Polynomial;
use super::{Kyp, Linear, Lmi};
use kyplet_ipm::Balls;
use std::sync::Arc;

/// Any constraint, or term of the objective. Build one with `From`.
#[derive(Clone, Debug)]
pub struct Constraint(pub(crate) Kind);

impl Constraint {
    /// Whether this is a [`Kyp`] constraint, and so has a P and active frequencies.
    pub fn is_kyp(&self) -> bool {
        matches!(self.0, Kind::Kyp(_))
    }

    /// Whether this is a [`Linear`] constraint, and so has a vector for its dual.
    pub fn is_linear(&self) -> bool {
        matches!(self.0, Kind::Linear(_))
    }

    /// Whether this is a [`Polynomial`], and so has active frequencies and a sum of squares.
    pub fn is_polynomial(&self) -> bool {
        matches!(self.0, Kind::Polynomial(_))
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Kyp(Kyp),
    Lmi(Lmi),
    Linear(Linear),
    Polynomial(Polynomial),
    Gauge(Arc<Gauge>),
    Penalty(Arc<Penalty>),
    /// The bound on a model's misfit at every sample (Fazel, eq. 6).
    Misfit(Arc<Balls>),
}

macro_rules! constraint_from {
    ($($kind:ident),*) => {$(
        impl From<$kind> for Constraint {
            fn from(constraint: $kind) -> Self {
                Self(Kind::$kind(constraint.into()))
            }
        }
    )*};
}

constraint_from!(Kyp, Lmi, Linear, Polynomial, Gauge, Penalty);
