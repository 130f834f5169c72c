//! The factorisations and solvers, checked by residuals and known spectra. One binary, so that the
//! generic code compiles once.

mod balance;
mod common;
mod factor;
mod input_normal;
mod lanczos;
mod lyapunov;
mod precise;
mod product;
mod reorder;
mod schur;
mod symmetry;
mod triangular;
mod unitary;
mod wide;
