//! Dense linear algebra that faer lacks, and thin wrappers over what it has.
//!
//! Every routine takes its parallelism as an argument; none reads faer's process-wide setting.
//! This crate is internal to kyplet and makes no promise of a stable interface.

mod balance;
pub mod dense;
mod error;
mod input_normal;
mod lanczos;
mod lyapunov;
pub mod parallel;
mod random;
mod scalar;
mod schur;
mod simd;
mod small;
mod triangular;
mod unitary;
pub mod wide;

pub use balance::{balance, is_balanced};
pub use error::{LinalgError, NEVER, Stop};
pub use input_normal::{InputNormal, input_normal};
pub use lanczos::smallest_eigenvalue;
pub use lyapunov::{adjoint_sylvester, lyapunov};
pub use random::Random;
pub use scalar::Scalar;
pub use schur::{Basis, Decomposed, Eigenvectors, Schur, eigenvalues, eigenvalues_until};
pub use simd::vectorised;
pub use triangular::{
    diagonal_blocks, diagonal_eigenvalues, solve_quasi_triangular, solve_shifted, sylvester,
    triangular_sqrt,
};
pub use unitary::unitary_eigen;
