//! The user's data at a frequency, and searches of a band. Nothing here knows how a solve samples it.

mod affine;
mod chord;
mod crossings;
mod curve;
mod dual_polynomial;
mod entries;
mod forms;
mod fractions;
mod function;
mod inequality;
pub(crate) mod maxima;
mod modal;
pub mod polynomial;
mod popov;
mod response;
mod scan;
mod spectrum;
pub(crate) mod taylor;
mod wide_crossings;
mod zeros;

pub(crate) use affine::{Sum, hermitian_part};
pub(crate) use chord::Chords;
pub(crate) use curve::{Form, phi, psi};
pub(crate) use dual_polynomial::Dual;
pub(crate) use forms::quadratic_forms;
pub(crate) use fractions::{Fractions, Value, blocks, modes};
pub(crate) use function::{Dip, Function, Outline, function};
pub(crate) use inequality::Inequality;
pub(crate) use modal::Modes;
use popov::Popov;
pub(crate) use popov::diagonal_bound;
pub(crate) use response::{Response, Values};
pub(crate) use scan::{Bracket, Point, Scan, between, brackets, intervals};
pub(crate) use spectrum::{Cluster, Spectrum, Subspace, Term};
pub(crate) use zeros::deflated;

/// The memory of a scan, whose Hamiltonian pencil has twice the order of the multiplier.
pub(crate) fn scan_bytes(order: usize) -> f64 {
    16.0 * (32.0 * order as f64 + 5000.0) * order as f64
}

/// The memory of a response, and of a Popov function's partial fractions.
pub(crate) fn response_bytes(order: usize) -> f64 {
    16.0 * (12.0 * order as f64 + 500.0) * order as f64
}
