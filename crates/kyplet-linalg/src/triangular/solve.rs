//! Linear systems in a quasi-triangular matrix, in n² operations for each right-hand side.
//!
//! One step of pivoted elimination in each 2×2 block leaves a triangular system.

use super::diagonal_blocks;
use crate::dense::{map, substitute, upper};
use crate::small::magnitude;
use crate::{LinalgError, Scalar};
use faer::{MatMut, MatRef, Par};

/// Overwrites `rhs` with `t⁻¹·rhs` for quasi-triangular `t`. Fails on a zero pivot or a result that
/// is not finite.
pub fn solve_quasi_triangular<T: Scalar>(
    t: MatRef<'_, T>,
    mut rhs: MatMut<'_, T>,
    par: Par,
) -> Result<(), LinalgError> {
    let n = t.nrows();
    let steps: Vec<_> = diagonal_blocks(t)
        .iter()
        .filter(|block| block.len() == 2)
        .map(|block| {
            let k = block.start;
            let swap = magnitude(t[(k + 1, k)]) > magnitude(t[(k, k)]);
            let (pivot, other) = if swap { (k + 1, k) } else { (k, k + 1) };
            (k, pivot, other, t[(other, k)].over(t[(pivot, k)]))
        })
        .collect();
    let eliminate = |mut a: MatMut<'_, T>| {
        for j in 0..a.ncols() {
            for &(k, pivot, other, factor) in &steps {
                let kept = a[(pivot, j)];
                (a[(k, j)], a[(k + 1, j)]) = (kept, a[(other, j)] - factor * kept);
            }
        }
    };
    let mut reduced = (!steps.is_empty()).then(|| map(t, |value| value));
    if let Some(reduced) = &mut reduced {
        eliminate(reduced.as_mut());
        eliminate(rhs.as_mut());
    }
    let triangle = reduced.as_ref().map_or(t, |reduced| reduced.as_ref());
    if (0..n).any(|i| triangle[(i, i)] == T::ZERO) {
        return Err(LinalgError::Singular);
    }
    substitute(upper(triangle), rhs.as_mut(), par);
    if rhs.is_all_finite() { Ok(()) } else { Err(LinalgError::NotFinite) }
}
