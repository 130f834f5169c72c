//! The problem as the engine takes it.

use crate::block::{Block, Gram, Lmi, Nonnegative, SecondOrder, Vector};
use crate::dictionary::Dictionary;
use faer::Mat;
use kyplet_linalg::Scalar;
use std::sync::Arc;

/// Minimise `cost·x` subject to the constraints.
pub struct Program {
    /// The cost vector.
    pub cost: Vec<f64>,
    /// The constraints.
    pub constraints: Vec<Constraint>,
}

/// The vector `h − G·x`, with G stored by rows as `(variable, coefficient)`.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    /// The nonzeros of each row of G.
    pub g: Vec<Vec<(usize, f64)>>,
    /// The constant.
    pub h: Vec<f64>,
}

/// One constraint of a [`Program`].
pub struct Constraint {
    pub(crate) kind: Kind,
}

pub(crate) enum Kind {
    Conic(Box<dyn Block>),
    Equal(Rows),
}

impl Constraint {
    pub(crate) fn new(kind: Kind) -> Self {
        Self { kind }
    }

    /// `h − G·x = 0`.
    pub fn equal(rows: Rows) -> Self {
        Self::new(Kind::Equal(rows))
    }

    /// `h − G·x ≥ 0`.
    pub fn nonnegative(rows: Rows) -> Self {
        Self::new(Kind::Conic(Box::new(Vector::<Nonnegative>::new(rows))))
    }

    /// `h − G·x` lies in the second-order cone.
    pub fn second_order(rows: Rows) -> Self {
        Self::new(Kind::Conic(Box::new(Vector::<SecondOrder>::new(rows))))
    }

    /// The LMI form, `constant + Σ_i x[variables[i]]·F_i ⪰ 0`. The variables are distinct.
    pub fn lmi<T: Scalar>(
        constant: Mat<T>,
        terms: Arc<dyn Dictionary<T>>,
        variables: Vec<usize>,
    ) -> Self {
        Self::new(Kind::Conic(Box::new(Lmi::new(constant, terms, variables))))
    }

    /// The Gram form, `Σ_k tr(F_ki·X_k) + (G·x[variables])_i = h_i` for some `X_k ⪰ 0`.
    ///
    /// The variables are distinct and the rows independent. `anchor` is a z, zero or positive in
    /// each row, whose positive rows have semidefinite `F_ki` with a definite sum in each cone; it
    /// shapes the starting point.
    pub fn gram<T: Scalar>(
        cones: Vec<Arc<dyn Dictionary<T>>>,
        (g, h): (Mat<f64>, Vec<f64>),
        variables: Vec<usize>,
        anchor: Vec<f64>,
    ) -> Self {
        Self::new(Kind::Conic(Box::new(Gram::new(cones, g, h, variables, anchor))))
    }
}
