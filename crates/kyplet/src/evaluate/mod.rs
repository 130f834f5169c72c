//! The user's data at a frequency, and searches of a band. Nothing here knows how a solve samples it.

mod crossings;
mod dual_polynomial;
pub(crate) mod maxima;
pub mod polynomial;
mod response;
mod scan;
mod spectrum;
pub(crate) mod taylor;
mod wide_crossings;

pub(crate) use crossings::crossings;
pub(crate) use dual_polynomial::Dual;
pub(crate) use response::{Response, Values};
pub(crate) use scan::{Bracket, Point, Scan, between, brackets, intervals};
pub(crate) use spectrum::{Cluster, Spectrum, Subspace, Term};
pub(crate) use wide_crossings::wide_crossings;

/// The memory of a scan, whose Hamiltonian pencil has twice the order of the multiplier.
pub(crate) fn scan_bytes(order: usize) -> f64 {
    16.0 * (32.0 * order as f64 + 5000.0) * order as f64
}
