//! Gauges as terms of a problem's objective (Chao and Vandenberghe, sections 3 and 4).

use super::atoms::{joint, set::AtomSet};
use super::function::expect_positive;
use crate::{Affine, Error, Result};

/// A term of the objective: the least total weight of atoms that add up to a matrix.
///
/// [`Problem::add`](crate::Problem::add) takes it like a constraint, and it is one too: the matrix
/// must be such a sum. [`Solution::atoms`](crate::Solution::atoms) returns the atoms.
#[derive(Clone, Debug)]
pub struct Gauge {
    pub(crate) set: AtomSet,
    /// The two halves of the set, if the gauge is nonsymmetric.
    pub(crate) sides: Option<[AtomSet; 2]>,
    pub(crate) argument: Affine,
    pub(crate) factor: f64,
}

impl Gauge {
    /// `g(X) = inf Σ ‖E·a_k‖²` over all `X = Σ a_k·a_kᴴ` (eq. 29), for Hermitian `X = argument(x)`.
    pub fn symmetric(set: AtomSet, argument: Affine) -> Result<Self> {
        let reason = "(a row and a column for each entry of an atom)";
        let argument = argument.checked("X", set.length(), reason)?;
        Ok(Self { set, sides: None, argument, factor: 1.0 })
    }

    /// `h(Y) = inf Σ ‖E₁·v_k‖·‖E₂·w_k‖` over all `Y = Σ v_k·w_kᴴ` (eq. 38), for `Y = argument(x)`.
    ///
    /// The v are atoms of `left`, and each w is one of `right` at the same λ. Either set may be
    /// [free](AtomSet::free); if both are, h is the trace norm.
    pub fn nonsymmetric(left: AtomSet, right: AtomSet, mut argument: Affine) -> Result<Self> {
        let (shape, reason) =
            ((left.length(), right.length()), "(the lengths of the two sets' atoms)");
        argument.constant.expect_shape("Y0", shape, reason)?;
        argument.terms.sort_by_key(|term| term.0);
        for (k, (i, term)) in argument.terms.iter().enumerate() {
            term.expect_shape(&format!("Y[{i}]"), shape, reason)?;
            if k > 0 && argument.terms[k - 1].0 == *i {
                return Err(Error::invalid(format!("Y[{i}]"), "is given twice"));
            }
        }
        argument.terms.retain(|(_, term)| !term.is_zero());
        Ok(Self {
            set: joint::join(&left, &right)?,
            sides: Some([left, right]),
            argument,
            factor: 1.0,
        })
    }

    /// The gauge times a positive factor, in place of one.
    pub fn times(self, factor: f64) -> Result<Self> {
        Ok(Self { factor: expect_positive("factor", factor)?, ..self })
    }

    pub(crate) fn expect_variables(&self, variables: usize) -> Result<()> {
        self.argument.expect_variables(if self.sides.is_some() { "Y" } else { "X" }, variables)
    }
}
