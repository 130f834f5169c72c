//! The kinds of constraint that a [`Problem`](crate::Problem) holds, checked as they are built.

mod affine;
mod conic;
mod kyp;

pub use affine::Affine;
pub(crate) use conic::Cone;
pub use conic::{Linear, Lmi};
pub use kyp::{Kyp, Sign};

/// Any constraint. Build one from a [`Kyp`], an [`Lmi`] or a [`Linear`].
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
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Kyp(Kyp),
    Lmi(Lmi),
    Linear(Linear),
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
