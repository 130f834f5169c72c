//! Polynomials and polynomial matrices that are nonnegative on the unit circle, the real line or the
//! imaginary axis, or on a part of one.
//!
//! The mathematics is that of Genin, Hachez, Nesterov and Van Dooren, *Optimization problems over
//! positive pseudopolynomial matrices*, called Genin here.
//!
//! ```
//! use kyplet::poly::{Domain, Polynomial};
//! use kyplet::{Band, Matrix, Problem, Settings};
//!
//! // The least value of ω³ − 3ω for ω ≥ 0 is the largest x with ω³ − 3ω − x ≥ 0 there.
//! let table = Matrix::from_rows(&[[0.0, -1.0], [-3.0, 0.0], [0.0, 0.0], [1.0, 0.0]])?;
//! let bound = Polynomial::scalar(Domain::Real, table)?.on(Band::new(0.0, f64::INFINITY)?);
//! let mut problem = Problem::minimize([-1.0]);
//! problem.add(bound)?;
//! assert!((problem.solve(&Settings::default())?.x()[0] + 2.0).abs() < 1e-7);
//! # Ok::<(), kyplet::Error>(())
//! ```

mod autocorrelation;

pub use crate::problem::polynomial::{Basis, Domain, Polynomial};
pub use crate::solution::squares::{Square, SumOfSquares};
pub use autocorrelation::{Autocorrelation, nearest_autocorrelation};
