//! Dense linear algebra that faer lacks, and thin wrappers over what it has.
//!
//! Every routine takes its parallelism as an argument; none reads faer's process-wide setting.
//! This crate is internal to kyplet and makes no promise of a stable interface.

pub mod dense;
mod error;
mod lanczos;
pub mod parallel;
mod random;
mod scalar;

pub use error::LinalgError;
pub use lanczos::smallest_eigenvalue;
pub use random::Random;
pub use scalar::Scalar;
