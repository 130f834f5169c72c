//! Double-double arithmetic: about 32 digits, from pairs of doubles and fused multiply-adds.

mod complex;
mod eigen;
mod kernels;
mod matrix;
mod product;
mod real;
mod schur;
mod solve;

pub use complex::WideComplex;
pub use kernels::{WideRun, WideVec};
pub use matrix::WideMat;
pub use real::Wide;
pub use solve::WideLu;
