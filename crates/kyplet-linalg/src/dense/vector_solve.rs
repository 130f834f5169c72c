//! Triangular solves with one right-hand side. faer recurses down to blocks of four, where calls
//! cost more than arithmetic; this stops at blocks that plain loops handle well.

use super::{Operand, Shape, column, column_mut, multiply};
use crate::Scalar;
use faer::{Accum, Conj, MatRef, Par};

/// The largest triangle left to plain loops.
const LEAF: usize = 48;

/// Whether [`solve`] takes this triangle: a stored lower one, or its adjoint.
pub(super) fn applies<T>(triangle: Operand<'_, T>) -> bool {
    match (triangle.shape, triangle.conj) {
        (Shape::Lower, Conj::No) => triangle.view.row_stride() == 1,
        (Shape::Upper, Conj::Yes) => triangle.view.col_stride() == 1,
        _ => false,
    }
}

pub(super) fn solve<T: Scalar>(triangle: Operand<'_, T>, x: &mut [T]) {
    match triangle.shape {
        Shape::Lower => forward(triangle.view, x),
        _ => backward(triangle.view.transpose(), x),
    }
}

/// Overwrites x with `l⁻¹·x`.
fn forward<T: Scalar>(l: MatRef<'_, T>, x: &mut [T]) {
    let n = x.len();
    if n > LEAF {
        let ((first, _, below, last), (head, tail)) =
            (l.split_at(n / 2, n / 2), x.split_at_mut(n / 2));
        forward(first, head);
        multiply(column_mut(tail), Accum::Add, below, column(head), -1.0, Par::Seq);
        return forward(last, tail);
    }
    for j in 0..n {
        let entries = super::column_of(l, j);
        let value = x[j].over(entries[j]);
        x[j] = value;
        x[j + 1..].iter_mut().zip(&entries[j + 1..]).for_each(|(x, &entry)| *x -= entry * value);
    }
}

/// Overwrites x with `l⁻ᴴ·x`.
fn backward<T: Scalar>(l: MatRef<'_, T>, x: &mut [T]) {
    let n = x.len();
    if n > LEAF {
        let ((first, _, below, last), (head, tail)) =
            (l.split_at(n / 2, n / 2), x.split_at_mut(n / 2));
        backward(last, tail);
        multiply(column_mut(head), Accum::Add, super::adjoint(below), column(tail), -1.0, Par::Seq);
        return backward(first, head);
    }
    for j in (0..n).rev() {
        let entries = super::column_of(l, j);
        // Summing from the far end lets all but the last term start before x[j + 1] is known.
        let terms = entries[j + 1..].iter().zip(&x[j + 1..]).rev();
        let known = terms.fold(x[j], |rest, (entry, &x)| rest - entry.conjugate() * x);
        x[j] = known.over(entries[j].conjugate());
    }
}
