//! Reduction to Hessenberg form by panels of Householder reflectors (Dongarra, Hammarling and
//! Sorensen): 10n³/3 operations, and 4n³/3 more for the vectors.
//!
//! A column that is already reduced gets no reflector, which keeps the zeros of a block triangular
//! matrix exact.

use super::similarity::Similarity;
use super::tile::Tile;
use crate::dense::{Operand, adjoint, multiply, product};
use crate::error::proceed;
use crate::small::reflector;
use crate::{LinalgError, Scalar, Stop};
use faer::{Accum, Mat, MatMut, Par};

/// Reflectors in a panel. Wider panels speed up the products but add matrix-vector work.
const PANEL: usize = 32;

/// A product of reflectors, `I − w·vᴴ`, that acts on the rows and columns from `first` on.
struct Panel<T> {
    first: usize,
    v: Mat<T>,
    w: Mat<T>,
}

/// The Hessenberg form of `t`. The transformation, if wanted, leaves the first coordinate alone.
pub fn reduce<T: Scalar>(
    mut t: Tile<T>,
    vectors: bool,
    par: Par,
    stop: Stop<'_>,
) -> Result<Similarity<T>, LinalgError> {
    let n = t.rows();
    let mut panels = Vec::new();
    for start in (0..n.saturating_sub(2)).step_by(PANEL) {
        proceed(stop)?;
        panels.extend(reduce_panel(&mut t, start, par));
    }
    let mut z = Tile::identity(if vectors { n } else { 0 }, n);
    // Last panel first, so that each meets only a trailing block.
    for Panel { first, v, w } in panels.iter().rev().filter(|_| vectors) {
        let block = z.view_mut().get_mut(*first.., *first..);
        let overlap = product(adjoint(v), block.as_ref(), par);
        subtract(block, w, &overlap, par);
    }
    Ok(Similarity { t, z })
}

/// Reduces the columns from `start` that make one panel. `None` if they needed nothing.
fn reduce_panel<T: Scalar>(t: &mut Tile<T>, start: usize, par: Par) -> Option<Panel<T>> {
    let (n, first) = (t.rows(), start + 1);
    let width = PANEL.min(n - 2 - start);
    if (start..start + width).all(|j| t.column_mut(j)[j + 2..].iter().all(|&x| x == T::ZERO)) {
        return None;
    }
    // y = t·w, for t as it was before this panel.
    let [mut v, mut w, mut y] = [(); 3].map(|()| Mat::<T>::zeros(n - first, width));
    let mut overlaps = Mat::<T>::zeros(width, 1);
    for j in 0..width {
        let (done, mut overlap) = (v.get(.., ..j), overlaps.get_mut(..j, ..));
        if j > 0 {
            let mut column = t.view_mut().get_mut(first.., start + j..start + j + 1);
            subtract(column.as_mut(), y.get(.., ..j), adjoint(done.get(j - 1..j, ..)), par);
            assign(overlap.as_mut(), adjoint(w.get(.., ..j)), column.as_ref());
            subtract(column, done, overlap.as_ref(), par);
        }
        let below = &mut t.column_mut(start + j)[first + j..];
        let (tau, beta) = reflector(below);
        v.col_as_slice_mut(j)[j..].copy_from_slice(below);
        below.fill(T::ZERO);
        below[0] = beta;
        if tau == 0.0 {
            continue;
        }
        let new = v.get(j.., j..j + 1);
        assign(overlap.as_mut(), adjoint(v.get(j.., ..j)), new);
        t.add_product((first, first + j), &v.col_as_slice(j)[j..], y.col_as_slice_mut(j), par);
        w.col_as_slice_mut(j).copy_from_slice(v.col_as_slice(j));
        for factor in [&mut w, &mut y] {
            let (earlier, rest) = factor.as_mut().split_at_col_mut(j);
            subtract(rest.subcols_mut(0, 1), earlier.as_ref(), overlap.as_ref(), par);
            factor.col_as_slice_mut(j).iter_mut().for_each(|value| *value = value.times(tau));
        }
    }
    let above = t.view_mut().get_mut(..first, first..);
    let image = product(above.as_ref(), &w, par);
    subtract(above, &image, adjoint(&v), par);
    let mut rest = t.view_mut().get_mut(first.., start + width..);
    subtract(rest.as_mut(), &y, adjoint(v.get(width - 1.., ..)), par);
    let overlap = product(adjoint(&w), rest.as_ref(), par);
    subtract(rest, &v, &overlap, par);
    Some(Panel { first, v, w })
}

/// `out = a·x` for one column `x`, which is too little work for threads.
fn assign<'a, T: Scalar>(
    out: MatMut<'_, T>,
    a: impl Into<Operand<'a, T>>,
    x: impl Into<Operand<'a, T>>,
) {
    multiply(out, Accum::Replace, a, x, 1.0, Par::Seq);
}

/// `out −= a·b`.
fn subtract<'a, T: Scalar>(
    out: MatMut<'_, T>,
    a: impl Into<Operand<'a, T>>,
    b: impl Into<Operand<'a, T>>,
    par: Par,
) {
    multiply(out, Accum::Add, a, b, -1.0, par);
}
