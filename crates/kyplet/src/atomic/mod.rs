//! Atomic norms: sums of few atoms from a continuous family, found off any grid.

mod curve;
mod decompose;
mod families;
mod fit;
mod measure;
mod nodes;
mod sampled;
mod set;
mod split;

pub use fit::{Fit, Fitted, Loss};
pub(crate) use fit::{Line, LineFit, LineProblem};
pub use set::{Atom, AtomSet};
