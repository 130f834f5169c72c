//! Fast kernels for Hermitian block Toeplitz, Hankel and Toeplitz-plus-Hankel matrices, and for the
//! barrier `−log det A(y)` on their cones, over `f64` and `c64`.
//!
//! The mathematics is that of Genin, Hachez, Nesterov and Van Dooren, *Optimization problems over
//! positive pseudopolynomial matrices*, sections 6 to 8, called Genin here.
//!
//! | type | what it gives | cost for n block rows |
//! | --- | --- | --- |
//! | [`Space`] | a [`Structure`], a size, the layout of parameters, FFT plans | |
//! | [`Matrix`] | products | n log n |
//! | | log-determinant, definiteness, [`Inverse`] | n² or n log² n, by [`Method`] |
//! | [`Inverse`] | products, refined solves, an error estimate | n log n |
//! | [`Barrier`] | value and gradient | as the inverse |
//! | | Hessian products | n log n |
//! | [`Grid`] | weights on frequencies, and the Hessian's diagonal in them | n log n |
//!
//! Memory is O(n) unless a dense matrix is asked for. Nothing here starts a thread.
//!
//! # Accuracy
//!
//! Let κ be the condition number. [`Barrier::error`] measures each inverse, and a solver should fall
//! back when it is not well under one. On a few spectral lines over a white floor it is about:
//!
//! | structure | error | usable up to κ of |
//! | --- | --- | --- |
//! | scalar Toeplitz | εκ, after refinement | 10¹⁰ at order 65536 |
//! | block Toeplitz, Hankel | 10εκ | 10¹⁰ at orders of a few hundred |
//! | scalar Chebyshev | 10εκ at order 400, growing faster than the order | 10⁸ at order 65536 |
//! | block Chebyshev | more, if a pivot block is itself ill-conditioned | 10⁸ |
//! | Toeplitz plus Hankel | εκ² | 10⁷ |
//!
//! The log-determinant is not refined. Its absolute error can reach nεκ, so near the boundary a line
//! search should trust slopes before values. The Hessian's condition can reach κ², so conjugate
//! gradients need the preconditioner of [`Grid::hessian_diagonal`].
//!
//! # Example
//!
//! ```
//! use kyplet_displacement::{Method, Space, Structure};
//!
//! let n = 1000;
//! let space = Space::<f64>::new(Structure::Toeplitz, n, 1)?;
//! // One spectral line over a low noise floor.
//! let mut y: Vec<f64> = (0..n).map(|k| (0.3 * k as f64).cos()).collect();
//! y[0] += 1e-6;
//!
//! let barrier = space.barrier(&y, Method::Automatic)?;
//! assert!(barrier.error() < 1e-4);
//!
//! // What conjugate gradients need for a Newton step in the weights of a frequency grid.
//! let grid = space.grid(2048)?;
//! let gradient = grid.sample(barrier.gradient())?;
//! let diagonal = grid.hessian_diagonal(&barrier)?;
//! let step: Vec<f64> = gradient.iter().zip(&diagonal).map(|(g, h)| -g / h).collect();
//! let image = grid.sample(&barrier.hessian_product(&grid.synthesize(&step)?)?)?;
//! assert_eq!(image.len(), 2048);
//! # Ok::<(), kyplet_displacement::DisplacementError>(())
//! ```

mod barrier;
mod error;
mod fourier;
mod generator;
mod grid;
mod inverse;
mod lanes;
mod matrix;
mod pivot;
mod planner;
mod schur;
mod series;
mod space;

pub use barrier::Barrier;
pub use error::DisplacementError;
pub use grid::Grid;
pub use inverse::Inverse;
pub use matrix::Matrix;
pub use planner::{Planner, Transform};
pub use schur::Method;
pub use space::{Space, Structure};
