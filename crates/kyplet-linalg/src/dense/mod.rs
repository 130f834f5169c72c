//! faer's products and factorisations with explicit parallelism, and entrywise helpers.
//!
//! faer's `*` operator and its high-level solvers read a process-wide thread setting, which an
//! embedded library must not depend on. All of kyplet goes through this module instead.

mod entrywise;
mod factor;
mod forms;
mod inverse;
mod kernels;
mod precise;
mod product;
mod symmetry;
mod vector_solve;

pub use entrywise::*;
pub use factor::*;
pub use forms::Triangles;
pub use inverse::equilibrated_inverse;
pub use kernels::Kernels;
pub use precise::Precise;
pub use product::*;
pub use symmetry::asymmetry;
pub use vector_solve::apply_hermitian;
