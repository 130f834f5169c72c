//! Atomic norms: sums of few atoms from a continuous family, found off any grid.
//!
//! An [`AtomSet`] is the family. It can [decompose](AtomSet::decompose) a matrix, and a [`Gauge`] of
//! it is a term for any [`Problem`](crate::Problem). [`Fit`], [`fit_covariance`], [`Moments`] and
//! [`vandermonde`] are ready-made jobs.
//!
//! ```
//! use kyplet::atomic::{AtomSet, Fit, Loss};
//! use kyplet::{Band, Matrix, Settings, c64};
//!
//! // One line, known to lie between 0.5 and 1.5 rad/sample.
//! let data = Matrix::from_fn(16, 1, |k, _| c64::cis(0.9 * k as f64) * 2.0)?;
//! let set = AtomSet::exponentials(16)?.on([Band::new(0.5, 1.5)?])?;
//! let fit = Fit::new(set, data).loss(Loss::Squared { tau: 0.16 }).solve(&Settings::default())?;
//! assert!((fit.atoms[0].parameter - 0.9).abs() < 1e-5);
//! assert!((fit.atoms[0].weight - 1.99).abs() < 1e-4);
//! # Ok::<(), kyplet::Error>(())
//! ```

mod covariance;
mod evidence;
mod fit;
mod moments;

pub use crate::problem::atoms::set::{Atom, AtomSet};
pub use crate::problem::gauge::Gauge;
pub use covariance::{CovarianceFit, fit_covariance};
pub(crate) use evidence::shares;
pub(crate) use fit::Task;
pub use fit::{Fit, Fitted, Loss};
pub use moments::{Mass, Moments, RepresentingMeasure, vandermonde};
