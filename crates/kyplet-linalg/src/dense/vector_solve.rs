//! A triangle and one vector: solves, and the product with a Hermitian matrix. faer recurses down to blocks
//! of four, where calls cost more than arithmetic. These read the triangle once, a few columns at a time.

use super::{Operand, Shape, accumulate, column_of};
use crate::{Scalar, vectorised};
use faer::{Conj, MatRef};

/// The columns that are read together, and the independent sums of each.
const FUSED: usize = 8;
const LANES: usize = 4;

/// Whether [`solve`] takes this triangle: a stored lower one, or its adjoint.
pub(super) fn applies<T>(triangle: Operand<'_, T>) -> bool {
    match (triangle.shape, triangle.conj) {
        (Shape::Lower, Conj::No) => triangle.view.row_stride() == 1,
        (Shape::Upper, Conj::Yes) => triangle.view.col_stride() == 1,
        _ => false,
    }
}

pub(super) fn solve<T: Scalar>(triangle: Operand<'_, T>, x: &mut [T]) {
    vectorised(
        #[inline(always)]
        || match triangle.shape {
            Shape::Lower => forward(triangle.view, x),
            _ => backward(triangle.view.transpose(), x),
        },
    );
}

/// Overwrites x with `l⁻¹·x`.
#[inline(always)]
fn forward<T: Scalar>(l: MatRef<'_, T>, x: &mut [T]) {
    for first in (0..x.len()).step_by(FUSED) {
        let end = x.len().min(first + FUSED);
        let (head, tail) = x.split_at_mut(end);
        for j in first..end {
            let entries = column_of(l, j);
            let value = head[j].over(entries[j]);
            head[j] = value;
            (j + 1..end).for_each(|i| head[i] -= entries[i] * value);
        }
        if !tail.is_empty() {
            accumulate(tail, below(l, first), std::array::from_fn(|k| -head[first + k]));
        }
    }
}

/// Overwrites x with `l⁻ᴴ·x`.
#[inline(always)]
fn backward<T: Scalar>(l: MatRef<'_, T>, x: &mut [T]) {
    for first in (0..x.len()).step_by(FUSED).rev() {
        let end = x.len().min(first + FUSED);
        let far = if end < x.len() { dots(below(l, first), &x[end..]) } else { [T::ZERO; FUSED] };
        for j in (first..end).rev() {
            // Summing from the far end lets all but the last term start before x[j + 1] is known.
            let (entries, mut known) = (column_of(l, j), x[j] - far[j - first]);
            (j + 1..end).rev().for_each(|i| known -= entries[i].conjugate() * x[i]);
            x[j] = known.over(entries[j].conjugate());
        }
    }
}

/// `y = a·x` for Hermitian `a`. Beyond its diagonal blocks, only the lower triangle is read.
pub fn apply_hermitian<T: Scalar>(y: &mut [T], a: MatRef<'_, T>, x: &[T]) {
    y.fill(T::ZERO);
    vectorised(
        #[inline(always)]
        || {
            for first in (0..x.len()).step_by(FUSED) {
                let end = x.len().min(first + FUSED);
                let (head, tail) = y[first..].split_at_mut(end - first);
                for j in first..end {
                    accumulate(head, [&column_of(a, j)[first..]], [x[j]]);
                }
                if !tail.is_empty() {
                    let columns = below(a, first);
                    accumulate(tail, columns, std::array::from_fn(|k| x[first + k]));
                    head.iter_mut().zip(dots(columns, &x[end..])).for_each(|(y, dot)| *y += dot);
                }
            }
        },
    );
}

/// The columns from `first` on, below their diagonal block.
#[inline(always)]
fn below<T>(a: MatRef<'_, T>, first: usize) -> [&[T]; FUSED] {
    let mut columns = [&[][..]; FUSED];
    for k in 0..FUSED {
        columns[k] = &column_of(a, first + k)[first + FUSED..];
    }
    columns
}

/// `columnᴴ·x` for each column.
#[inline(always)]
fn dots<T: Scalar>(columns: [&[T]; FUSED], x: &[T]) -> [T; FUSED] {
    let (whole, rest) = x.as_chunks::<LANES>();
    let mut chunks = [&[][..]; FUSED];
    for k in 0..FUSED {
        chunks[k] = &columns[k].as_chunks::<LANES>().0[..whole.len()];
    }
    let mut sums = [[T::ZERO; LANES]; FUSED];
    for at in 0..whole.len() {
        for k in 0..FUSED {
            for lane in 0..LANES {
                sums[k][lane] += chunks[k][at][lane].conjugate() * whole[at][lane];
            }
        }
    }
    // Hidden from the optimiser, which would otherwise put the columns in the lanes.
    let mut sums = std::hint::black_box(sums).map(|lanes| lanes.into_iter().sum::<T>());
    for i in x.len() - rest.len()..x.len() {
        (0..FUSED).for_each(|k| sums[k] += columns[k][i].conjugate() * x[i]);
    }
    sums
}
