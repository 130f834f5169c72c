//! Analysis and repair of models: peak gains, passivity, and the nearest passive model.
//!
//! Each answer is the optimum of a KYP-SDP. Direct evaluation of the model then polishes it, and a
//! Hamiltonian test confirms it; if the two disagree, the status is `inaccurate`.

mod curve;
mod edge;
mod enforce;
mod extremum;
mod gramian;
mod norm;
mod passivity;
mod repair;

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
