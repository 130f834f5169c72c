//! Analysis and repair of models: peak gains, passivity, and the nearest passive model.
//!
//! A gain or a margin lies between a value that the model attains and a level that is proven on the whole
//! band. A model with good partial fractions is bounded on intervals. Any other takes a Hamiltonian test,
//! with its response and its poles near the axis in double-double. What that cannot decide is `inaccurate`.

mod curve;
mod cuts;
mod deflation;
mod dissipation;
mod enforce;
mod export;
mod extremum;
mod function;
mod gramian;
mod intervals;
mod isolated;
mod norm;
mod passivity;
mod poles;
mod region;
mod repair;
mod stability;

use crate::base::job::Job;
use crate::{Iteration, Residuals};

pub(crate) use cuts::{Cut, Cuts};
pub(crate) use passivity::counterexamples;

pub use curve::curve;
pub use enforce::{Enforcement, enforce_passivity};
pub use export::{modal_form, response};
pub use norm::{PeakGain, peak_gain};
pub use passivity::{Passivity, passivity};
pub(crate) use stability::{Stability, stability};

/// What a model's inputs and outputs are, which decides what passive means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Representation {
    /// An impedance or admittance: passive when stable with `G + Gᴴ ⪰ 0`.
    Immittance,
    /// Scattering parameters: passive when stable with gain at most one.
    Scattering,
}

/// Reports progress: a level or a round of cuts, with its value and how far it is from passive.
pub(crate) fn announce(job: Job<'_>, number: usize, objective: f64, primal: f64) {
    let (residuals, elapsed) = (Residuals { primal, dual: 0.0, gap: 0.0 }, job.start.elapsed());
    job.announce(&Iteration { number, objective, residuals, step: 1.0, elapsed });
}
