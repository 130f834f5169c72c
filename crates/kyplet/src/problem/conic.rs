//! Constraints with no frequency in them: LMIs, inequalities, equalities and second-order cones.

use super::kyp::Slot;
use crate::base::matrix::check_finite;
use crate::{Affine, Error, Matrix, Result};
use std::sync::Arc;

/// The linear matrix inequality `F(x) ⪰ 0`, real symmetric or Hermitian.
#[derive(Clone, Debug)]
pub struct Lmi {
    /// Shared, since it may have very many terms.
    pub(crate) f: Arc<Affine>,
    /// The matrix variables that a solve has found in it, kept for the next.
    pub(crate) structure: Slot,
}

impl Lmi {
    /// The constraint `f(x) ⪰ 0`. Sparse and low-rank terms are used as such.
    pub fn new(f: Affine) -> Result<Self> {
        let size = f.size().max(1);
        Ok(Self::unchecked(f.checked("F", size, "(square, and all alike)")?))
    }

    /// For an `f` that is Hermitian, with nonzero terms in the order of their variables.
    pub(crate) fn unchecked(f: Affine) -> Self {
        Self { f: f.into(), structure: Slot::default() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cone {
    Zero,
    Nonnegative,
    SecondOrder,
}

/// A constraint on the real vector `h − G·x`.
#[derive(Clone, Debug)]
pub struct Linear {
    pub(crate) cone: Cone,
    pub(crate) g: Matrix,
    pub(crate) h: Vec<f64>,
}

impl Linear {
    /// `G·x ≤ h`.
    pub fn at_most(g: Matrix, h: Vec<f64>) -> Result<Self> {
        Self::new(Cone::Nonnegative, g, h)
    }

    /// `G·x = h`. The rows may be dependent.
    pub fn equal(g: Matrix, h: Vec<f64>) -> Result<Self> {
        Self::new(Cone::Zero, g, h)
    }

    /// The first entry of `h − G·x` is at least the Euclidean norm of the others.
    pub fn second_order_cone(g: Matrix, h: Vec<f64>) -> Result<Self> {
        if h.is_empty() {
            return Err(Error::invalid("h", "is empty, but a cone needs at least one row"));
        }
        Self::new(Cone::SecondOrder, g, h)
    }

    fn new(cone: Cone, g: Matrix, h: Vec<f64>) -> Result<Self> {
        g.expect_shape("G", (h.len(), g.cols()), "(a row for each entry of h)")?;
        check_finite("h", &h)?;
        if !g.is_real() {
            return Err(Error::invalid("G", "is complex, but must be real"));
        }
        Ok(Self { cone, g, h })
    }
}
