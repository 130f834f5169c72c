//! Optimisation under frequency-domain inequalities.

mod band;
mod constraint;
mod error;
mod matrix;
mod problem;
mod state_space;

pub use band::{Band, Time};
pub use constraint::{Affine, Constraint, Kyp, Linear, Lmi, Sign};
pub use error::{Error, Result};
pub use faer::c64;
pub use matrix::Matrix;
pub use problem::{ConstraintId, Problem};
pub use state_space::StateSpace;
