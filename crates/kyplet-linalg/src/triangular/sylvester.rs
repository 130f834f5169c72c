//! Sylvester equations in quasi-triangular matrices, in mn(m + n) operations: the substitution of
//! Bartels and Stewart, with the recursive blocking of Jonsson and Kågström.

use super::{halfway, starts_pair};
use crate::dense::multiply;
use crate::small::small_sylvester;
use crate::{LinalgError, Scalar};
use faer::{Accum, MatMut, MatRef, Par};

/// Up to this order, calling a matrix product costs more than it saves.
const LEAF: usize = 8;

/// Overwrites `c` with the `X` of `a·X + X·b = c`, for quasi-triangular `a` and `b`. Fails if the
/// result is not finite, as when `a` and `−b` share an eigenvalue.
pub fn sylvester<T: Scalar>(
    a: MatRef<'_, T>,
    b: MatRef<'_, T>,
    mut c: MatMut<'_, T>,
    par: Par,
) -> Result<(), LinalgError> {
    assert_eq!(c.shape(), (a.nrows(), b.nrows()), "the shapes of a Sylvester equation must agree");
    solve(a, b, c.as_mut(), par);
    if c.is_all_finite() { Ok(()) } else { Err(LinalgError::NotFinite) }
}

fn solve<T: Scalar>(a: MatRef<'_, T>, b: MatRef<'_, T>, c: MatMut<'_, T>, par: Par) {
    let (m, n) = c.shape();
    match halfway(if m >= n { a } else { b }).filter(|_| m.max(n) > LEAF) {
        None => solve_leaf(a, b, c),
        Some(cut) if m >= n => {
            let ((a11, a12, _, a22), (mut c1, mut c2)) =
                (a.split_at(cut, cut), c.split_at_row_mut(cut));
            solve(a22, b, c2.as_mut(), par);
            multiply(c1.as_mut(), Accum::Add, a12, c2.as_ref(), -1.0, par);
            solve(a11, b, c1, par);
        }
        Some(cut) => {
            let ((b11, b12, _, b22), (mut c1, mut c2)) =
                (b.split_at(cut, cut), c.split_at_col_mut(cut));
            solve(a, b11, c1.as_mut(), par);
            multiply(c2.as_mut(), Accum::Add, c1.as_ref(), b12, -1.0, par);
            solve(a, b22, c2, par);
        }
    }
}

/// Solves block by block, from the bottom left corner.
fn solve_leaf<T: Scalar>(a: MatRef<'_, T>, b: MatRef<'_, T>, mut c: MatMut<'_, T>) {
    let (m, n) = c.shape();
    let mut left = 0;
    while left < n {
        let q = 1 + usize::from(starts_pair(b, left));
        let mut bottom = m;
        while bottom > 0 {
            let p = 1 + usize::from(bottom >= 2 && starts_pair(a, bottom - 2));
            let top = bottom - p;
            let mut known = [T::ZERO; 4];
            for j in left..left + q {
                for i in top..bottom {
                    let below: T = (bottom..m).map(|l| a[(i, l)] * c[(l, j)]).sum();
                    let before: T = (0..left).map(|l| c[(i, l)] * b[(l, j)]).sum();
                    known[i - top + p * (j - left)] = c[(i, j)] - before - below;
                }
            }
            let blocks = (a.submatrix(top, top, p, p), b.submatrix(left, left, q, q));
            let x = small_sylvester(blocks, 1.0, known, 0.0);
            for j in 0..q {
                (0..p).for_each(|i| c[(top + i, left + j)] = x[i + p * j]);
            }
            bottom = top;
        }
        left += q;
    }
}
