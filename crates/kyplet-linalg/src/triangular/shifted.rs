//! Back substitution in `αI − βt` for many shifts at once, in O(n²) for each.
//!
//! Off the diagonal blocks, the shifted matrices differ only by the factor β. Moving it onto the
//! solved unknowns lets all the shifts share each matrix product.

use super::halfway;
use crate::dense::multiply;
use crate::small::{magnitude, reciprocal};
use crate::{Scalar, parallel};
use faer::{Accum, Mat, MatMut, MatRef, Par, c64};

/// Shifts solved together: enough for fast products, few enough to stay in cache.
const BATCH: usize = 128;

/// Overwrites column k of `rhs` with `(αₖI − βₖt)⁻¹` times it, for quasi-triangular `t` and
/// `shifts[k] = (αₖ, βₖ)`. A singular shift leaves values that are not finite, in its column only.
pub fn solve_shifted<T: Scalar>(
    t: MatRef<'_, T>,
    shifts: &[(c64, c64)],
    rhs: MatMut<'_, c64>,
    par: Par,
) {
    assert_eq!(rhs.shape(), (t.nrows(), shifts.len()), "each shift needs a column");
    if t.nrows() == 0 {
        return;
    }
    // Transposed, so that the shifts of one unknown are adjacent. A real type takes two rows for
    // each complex number, which keeps the products real.
    let parts = if T::COMPLEX { 1 } else { 2 };
    parallel::each_panel(rhs, BATCH, par, t.nrows().pow(2), |first, x, par| {
        let mut sums = Mat::<T>::zeros(parts * x.ncols(), t.nrows());
        substitute(t, &shifts[first..first + x.ncols()], x, sums.as_mut(), par);
    });
}

/// On entry `sums` holds what the later unknowns add to the right-hand side `x`. On return `x` is
/// the solution and `sums` is β times it.
fn substitute<T: Scalar>(
    t: MatRef<'_, T>,
    shifts: &[(c64, c64)],
    x: MatMut<'_, c64>,
    sums: MatMut<'_, T>,
    par: Par,
) {
    let Some(cut) = halfway(t) else {
        return solve_block(t, shifts, x, sums);
    };
    let ((x1, x2), (mut sums1, mut sums2)) = (x.split_at_row_mut(cut), sums.split_at_col_mut(cut));
    let (t11, t12, _, t22) = t.split_at(cut, cut);
    substitute(t22, shifts, x2, sums2.as_mut(), par);
    multiply(sums1.as_mut(), Accum::Add, sums2.as_ref(), t12.transpose(), 1.0, par);
    substitute(t11, shifts, x1, sums1, par);
}

fn solve_block<T: Scalar>(
    t: MatRef<'_, T>,
    shifts: &[(c64, c64)],
    mut x: MatMut<'_, c64>,
    mut sums: MatMut<'_, T>,
) {
    for (k, &(alpha, beta)) in shifts.iter().enumerate() {
        let scaled = |i: usize, j: usize| match T::COMPLEX {
            true => beta * t[(i, j)].to_c64(),
            false => beta * t[(i, j)].re(),
        };
        let known = |i: usize| match T::COMPLEX {
            true => x[(i, k)] + sums[(k, i)].to_c64(),
            false => x[(i, k)] + c64::new(sums[(2 * k, i)].re(), sums[(2 * k + 1, i)].re()),
        };
        let solved = if t.nrows() == 1 {
            [known(0) * reciprocal(alpha - scaled(0, 0)), c64::ZERO]
        } else {
            solve_two(
                [alpha - scaled(0, 0), -scaled(0, 1), known(0)],
                [-scaled(1, 0), alpha - scaled(1, 1), known(1)],
            )
        };
        for i in 0..t.nrows() {
            x[(i, k)] = solved[i];
            let weighted = beta * solved[i];
            if T::COMPLEX {
                sums[(k, i)] = T::from_c64(weighted);
            } else {
                sums[(2 * k, i)] = T::real(weighted.re);
                sums[(2 * k + 1, i)] = T::real(weighted.im);
            }
        }
    }
}

/// Solves two equations, each given as its two coefficients and its right-hand side.
#[inline(always)]
fn solve_two(first: [c64; 3], second: [c64; 3]) -> [c64; 2] {
    let swap = magnitude(second[0]) > magnitude(first[0]);
    let (pivot, other) = if swap { (second, first) } else { (first, second) };
    let inverse = reciprocal(pivot[0]);
    let factor = other[0] * inverse;
    let last = (other[2] - factor * pivot[2]) * reciprocal(other[1] - factor * pivot[1]);
    [(pivot[2] - pivot[1] * last) * inverse, last]
}
