//! Analysis and repair of models: peak gains, passivity, and the nearest passive model.
//!
//! A gain or a margin lies between a value that the model attains and a level that a Hamiltonian test
//! proves. Both are evaluated on the user's own numbers, in double-double wherever doubles leave a
//! doubt, and so are the poles near the axis. What that cannot decide is `inaccurate`.

mod curve;
mod deflation;
mod dissipation;
mod edge;
mod enforce;
mod extremum;
mod function;
mod gramian;
mod norm;
mod passivity;
mod poles;
mod repair;
mod thresholds;

pub use curve::curve;
pub use enforce::{Enforcement, enforce_passivity};
pub use norm::{PeakGain, peak_gain};
pub use passivity::{Passivity, passivity};

/// What a model's inputs and outputs are, which decides what passive means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Representation {
    /// An impedance or admittance: passive when stable with `G + Gᴴ ⪰ 0`.
    Immittance,
    /// Scattering parameters: passive when stable with gain at most one.
    Scattering,
}
