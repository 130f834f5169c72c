//! The kinds of constraint that a [`Problem`](crate::Problem) holds, checked as they are built.

use super::{Kyp, Linear, Lmi, Structured};
use std::any::Any;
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

    pub(crate) fn structured(inner: impl Structured) -> Self {
        Self(Kind::Structured(Arc::new(inner)))
    }

    /// The structured constraint inside, if it is a `T`.
    pub(crate) fn downcast<T: Structured>(&self) -> Option<&T> {
        let Kind::Structured(inner) = &self.0 else { return None };
        (inner.as_ref() as &dyn Any).downcast_ref()
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Kyp(Kyp),
    Lmi(Lmi),
    Linear(Linear),
    Structured(Arc<dyn Structured>),
}

impl From<Kyp> for Constraint {
    fn from(constraint: Kyp) -> Self {
        Self(Kind::Kyp(constraint))
    }
}

impl From<Lmi> for Constraint {
    fn from(constraint: Lmi) -> Self {
        Self(Kind::Lmi(constraint))
    }
}

impl From<Linear> for Constraint {
    fn from(constraint: Linear) -> Self {
        Self(Kind::Linear(constraint))
    }
}
