//! From a state-space model and a band to well-conditioned samples.
//!
//! With `V(λ)` the model's transfer function, `Vᴴ·M·V ⪰ 0` holds on the band exactly when
//!
//! ```text
//! w_iᴴ·M·w_i = Σ_k tr(F_ki·X_k)   for each sample i,   for some X_k ⪰ 0,
//! ```
//!
//! where each `F_ki` has rank one or two (Liu and Vandenberghe, eqs. 11 and 15). This crate finds
//! the vectors `w_i` and the dictionaries. It never inverts a state transformation, so nearly
//! uncontrollable models need no rank decision. It is internal to kyplet and makes no promise of a
//! stable interface.

mod chart;
mod error;
mod matrix;
mod realization;
mod samples;
mod scalar;
mod span;

pub use error::SamplingError;
pub use realization::{Model, Realization};
pub use samples::{Cone, Cones, Plan, Samples, sample};
pub use scalar::Nodes;
pub use span::{Frequency, Span};
