//! Quasi-triangular matrices: their blocks and eigenvalues, in O(n), and equations in them.
//!
//! A complex one is upper triangular. A real one may also have 2×2 diagonal blocks, in any form,
//! each marked by a nonzero subdiagonal entry.

mod shifted;
mod solve;
mod sqrt;
mod sylvester;

pub use shifted::solve_shifted;
pub use solve::solve_quasi_triangular;
pub use sqrt::triangular_sqrt;
pub use sylvester::sylvester;

use crate::Scalar;
use crate::small::Pair;
use faer::{MatRef, c64};
use std::ops::Range;

/// The rows of each diagonal block of quasi-triangular `t`, from the top.
pub fn diagonal_blocks<T: Scalar>(t: MatRef<'_, T>) -> Vec<Range<usize>> {
    let (mut blocks, mut start) = (Vec::with_capacity(t.nrows()), 0);
    while start < t.nrows() {
        let end = start + 1 + usize::from(starts_pair(t, start));
        blocks.push(start..end);
        start = end;
    }
    blocks
}

/// The eigenvalues of quasi-triangular `t`, one for each row. In a conjugate pair, the positive
/// imaginary part comes first.
pub fn diagonal_eigenvalues<T: Scalar>(t: MatRef<'_, T>) -> Vec<c64> {
    let mut values = Vec::with_capacity(t.nrows());
    for block in diagonal_blocks(t) {
        match block.len() {
            1 => values.push(t[(block.start, block.start)].to_c64()),
            _ => values.extend(Pair::new(t, block.start).values),
        }
    }
    values
}

fn starts_pair<T: Scalar>(t: MatRef<'_, T>, k: usize) -> bool {
    !T::COMPLEX && k + 1 < t.nrows() && t[(k + 1, k)] != T::ZERO
}

/// A boundary between blocks near the middle of `t`, or `None` if there is at most one block.
pub(crate) fn halfway<T: Scalar>(t: MatRef<'_, T>) -> Option<usize> {
    let middle = t.nrows() / 2;
    let cut = middle + usize::from(middle > 0 && starts_pair(t, middle - 1));
    (0 < cut && cut < t.nrows()).then_some(cut)
}
