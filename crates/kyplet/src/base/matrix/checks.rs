//! What users' matrices must satisfy, and the errors that say so.

use super::{Matrix, Storage};
use crate::{Error, Result};
use faer::c64;
use kyplet_linalg::dense;
use std::fmt::Display;

/// The largest number of rows or columns.
const MAX_DIMENSION: usize = 10_000_000;

/// Asymmetry up to this fraction of the largest entry is rounding in the user's own products, and
/// is ignored. More is a mistake.
const HERMITIAN_TOLERANCE: f64 = 1e-10;

impl Matrix {
    /// Fails unless the shape is `rows`×`cols`, which `reason` explains.
    pub(crate) fn expect_shape(
        &self,
        place: &(impl Display + ?Sized),
        (rows, cols): (usize, usize),
        reason: &str,
    ) -> Result<()> {
        if (self.rows, self.cols) == (rows, cols) {
            return Ok(());
        }
        let found = format!("{}×{}", self.rows, self.cols);
        Err(Error::invalid(
            place.to_string(),
            format!("is {found}, but must be {rows}×{cols} {reason}"),
        ))
    }

    /// Fails unless the matrix, already known to be square, is Hermitian to rounding. Says whether it
    /// [`is_mirrored`](Self::is_mirrored).
    pub(crate) fn expect_hermitian(&self, place: &(impl Display + ?Sized)) -> Result<bool> {
        // The search below is slower, and only needed to name the place of a fault.
        if let Storage::Dense { re, im: None } = self.storage()
            && let found = dense::asymmetry(re, self.rows)
            && is_symmetric(found)
        {
            return Ok(found.0 == 0.0);
        }
        if matches!(self.storage(), Storage::Sparse(entries) if is_mirrored(entries)) {
            return Ok(false);
        }
        let asymmetry = |i: usize, j: usize| (self.get(i, j) - self.get(j, i).conj()).l1_norm();
        let (mut worst, mut size) = ((0.0, 0, 0), 0.0_f64);
        let mut visit = |i: usize, j: usize, gap: f64, entry: f64| {
            size = if entry > size { entry } else { size };
            if gap > worst.0 {
                worst = (gap, i, j);
            }
        };
        match self.storage() {
            Storage::Dense { .. } => dense::for_lower(self.rows, |i, j| {
                visit(i, j, asymmetry(i, j), self.get(i, j).l1_norm());
            }),
            Storage::Sparse(entries) => {
                entries.iter().for_each(|&(i, j, v)| visit(i, j, asymmetry(i, j), v.l1_norm()));
            }
            Storage::Packed(_) | Storage::LowRank { .. } => {}
        }
        let (gap, i, j) = worst;
        if gap <= HERMITIAN_TOLERANCE * size {
            return Ok(self.is_mirrored);
        }
        let (one, other) = (show(self.get(i, j)), show(self.get(j, i)));
        let cause = if i == j {
            format!("is not Hermitian: diagonal entry ({i}, {i}) is {one}; it must be real")
        } else {
            format!(
                "is not Hermitian: entry ({i}, {j}) is {one} but entry ({j}, {i}) is {other}; \
                 give both triangles, or use (M + Mᴴ)/2"
            )
        };
        Err(Error::invalid(place.to_string(), cause))
    }
}

/// Whether the result of [`dense::asymmetry`] shows a finite matrix that is symmetric to rounding.
pub(super) fn is_symmetric((gap, size): (f64, f64)) -> bool {
    size.is_finite() && gap <= HERMITIAN_TOLERANCE * size
}

/// Whether each entry has its exact conjugate across the diagonal, by a checksum of each triangle.
fn is_mirrored(entries: &[(usize, usize, c64)]) -> bool {
    let mix = |state: u64, word: u64| {
        let product = u128::from(state ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    };
    let hash = |i: usize, j: usize, value: c64| {
        [(i as u64) << 32 | j as u64, value.re.to_bits(), (value.im + 0.0).to_bits()]
            .into_iter()
            .fold(1, mix)
    };
    let add = |sum: u64, &(i, j, value): &(usize, usize, c64)| {
        let own = hash(i.max(j), i.min(j), if i < j { value.conj() } else { value });
        // An entry of the diagonal is its own mirror image if it is real.
        let sign = if i == j { i64::from(value.im != 0.0) } else { i.cmp(&j) as i64 };
        sum.wrapping_add(own.wrapping_mul(sign as u64))
    };
    entries.iter().fold(0, add) == 0
}

fn show(value: c64) -> String {
    if value.im == 0.0 { format!("{:?}", value.re) } else { format!("{value}") }
}

pub(super) fn not_finite(i: usize, j: usize, value: c64) -> Error {
    let cause = format!("is {}, but must be finite", show(value));
    Error::invalid(format!("entry ({i}, {j})"), cause)
}

pub(super) fn check_shape(rows: usize, cols: usize) -> Result<()> {
    if rows.max(cols) <= MAX_DIMENSION {
        return Ok(());
    }
    let cause = format!("{rows}×{cols} exceeds the limit of {MAX_DIMENSION} rows or columns");
    Err(Error::invalid("shape", cause))
}

/// Fails on the first entry of the vector `name` that is NaN or infinite.
pub(crate) fn check_finite(name: &str, values: &[f64]) -> Result<()> {
    values.iter().position(|value| !value.is_finite()).map_or(Ok(()), |i| {
        Err(Error::invalid(format!("{name}[{i}]"), format!("is {}, but must be finite", values[i])))
    })
}
