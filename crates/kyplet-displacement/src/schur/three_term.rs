//! Schur steps on the generator `[U₁, V₁, U₂, V₂]` of a Hankel or Toeplitz-plus-Hankel matrix (for
//! Genin, eqs. 6.4 and 8.4), each in O(m³n).
//!
//! While the row above the window is `[I, 0, 0, 0]`, `V₁` is the first block column of the Schur
//! complement. Let the window's top row be `[u₁, d, u₂, v₂]`, let `e` lie under `d`, and let `x` be
//! multiplication by the variable. This step eliminates `d` and restores that form:
//!
//! ```text
//! U₁ ← V₁d⁻¹                 V₁ ← xV₁ − U₁d + V₁(u₁ − ed⁻¹)ᴴ − U₂v₂ᴴ + V₂u₂ᴴ
//! U₂ ← U₂ − V₁d⁻¹u₂          V₂ ← V₂ − V₁d⁻¹v₂
//! ```
//!
//! Without the second pair it is the three-term recurrence of orthogonal polynomials.

use super::Schur;
use crate::error::Result;
use crate::lanes::add_multiple;
use crate::pivot::inverse_root;
use crate::series::Series;
use kyplet_linalg::Scalar;
use std::ops::Range;

impl<T: Scalar> Schur<'_, T> {
    /// A step loses the window's bottom row, so the window reaches into the matrix's continuation.
    /// That of a general Toeplitz-plus-Hankel matrix is arbitrary, and its effects cancel only in
    /// exact arithmetic. Given the `last` block column, we carry it along and take the bottom row
    /// from it instead.
    pub(super) fn three_term(
        &mut self,
        window: &mut Series<T>,
        steps: usize,
        seed: &Series<T>,
        mut last: Option<Series<T>>,
    ) -> Result<Series<T>> {
        let (n, m, cosine) = (self.space.blocks, self.space.block_size, self.space.is_cosine());
        let len = if cosine { 2 * steps + 1 } else { steps + 1 };
        // One zero at each end lets `x` read past the product's terms.
        let mut product = seed.delayed(steps + 1).terms(0..len + 2);
        let (mut next_window, mut next_product) = (window.clone(), product.clone());
        let mut step = Series::zeros(window.cols, window.cols, 1);
        for k in 0..steps {
            let mut pivot = Series::from_fn((m, m, 1), |i, j, _| window[(i, m + j, k)]);
            pivot.make_hermitian(0..1);
            let root = inverse_root(&pivot, self.done * m)?;
            (0..m).for_each(|i| self.record(1.0 / root[(i, i, 0)].re()));
            if let Some(factor) = &mut self.factor {
                let column = window.columns(m..2 * m).terms(k..n).times(&root);
                for j in 0..m {
                    for row in j..(n - k) * m {
                        factor[(k * m + row, k * m + j)] = column[(row % m, j, row / m)];
                    }
                    factor[(k * m + j, k * m + j)] = T::real(1.0 / root[(j, j, 0)].re());
                }
            }
            self.done += 1;
            // The last step would read the continuation, whose arbitrary values can be far larger
            // than the pivot. It has no form to restore, so it does without them.
            fill_step(&mut step, &pivot, &root, (self.done < n).then_some((&*window, k)));
            let end = if last.is_some() { n } else { window.len - k - 1 };
            advance(&mut next_window, window, &step, m, cosine, k + 1..end);
            if let Some(last) = last.as_mut().filter(|_| self.done < n) {
                restore_bottom(&mut next_window, last, k);
            }
            let reach = steps - k..steps + 2 + if cosine { k + 1 } else { 0 };
            advance(&mut next_product, &product, &step, m, cosine, reach);
            std::mem::swap(window, &mut next_window);
            std::mem::swap(&mut product, &mut next_product);
        }
        if 2 * steps < window.len {
            *window = window.terms(steps..window.len - steps);
        }
        Ok(product.terms(1..len + 1))
    }
}

/// Eliminates block row `k` from the last block column, whose next entry then gives that of `V₁` in
/// the last row, by symmetry.
fn restore_bottom<T: Scalar>(window: &mut Series<T>, last: &mut Series<T>, k: usize) {
    let (m, _, n) = last.shape();
    for (i, j) in pairs(m) {
        for l in 0..m {
            let top = last[(l, j, k)];
            add_multiple(&mut last.entry_mut(i, j)[k + 1..], &window.entry(i, l)[k + 1..], -top);
        }
        window[(j, m + i, n - 1)] = last[(i, j, k + 1)].conjugate();
    }
}

fn pairs(m: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..m).flat_map(move |j| (0..m).map(move |i| (i, j)))
}

/// Writes the part of the step that is free of `x`. `top` locates the window's top row.
fn fill_step<T: Scalar>(
    step: &mut Series<T>,
    pivot: &Series<T>,
    root: &Series<T>,
    top: Option<(&Series<T>, usize)>,
) {
    let m = pivot.rows;
    step.data.fill(T::ZERO);
    (2 * m..step.cols).for_each(|i| step[(i, i, 0)] = T::ONE);
    for (i, j) in pairs(m) {
        step[(m + i, j, 0)] = (0..m).map(|l| root[(i, l, 0)] * root[(j, l, 0)].conjugate()).sum();
        step[(i, m + j, 0)] = -pivot[(i, j, 0)];
    }
    let Some((window, k)) = top else { return };
    // The skew part of `d·u₁ᴴ − eᴴ` equals that of `u₂v₂ᴴ`, but for rounding. Imposing it keeps the
    // step symplectic, without which the inverse formula loses the square of the condition.
    let outer = |u: usize, v: usize, i, j| -> T {
        (0..m).map(|l| window[(i, u * m + l, k)] * window[(j, v * m + l, k)].conjugate()).sum()
    };
    let shift = Series::from_fn((m, m, 1), |i, j, _| {
        let raw = |i, j| outer(1, 0, i, j) - window[(j, m + i, k + 1)].conjugate();
        let skew = if step.cols > 2 * m { outer(2, 3, i, j) - outer(3, 2, i, j) } else { T::ZERO };
        (raw(i, j) + raw(j, i).conjugate() + skew).times(0.5)
    });
    for (i, j) in pairs(m) {
        step[(m + i, m + j, 0)] = (0..m).map(|l| step[(m + i, l, 0)] * shift[(l, j, 0)]).sum();
        if step.cols > 2 * m {
            step[(2 * m + i, m + j, 0)] = -window[(j, 3 * m + i, k)].conjugate();
            step[(3 * m + i, m + j, 0)] = window[(j, 2 * m + i, k)].conjugate();
            for col in [2 * m + j, 3 * m + j] {
                let solved = (0..m).map(|l| step[(m + i, l, 0)] * window[(l, col, k)]);
                step[(m + i, col, 0)] = -solved.sum::<T>();
            }
        }
    }
}

/// Writes the given terms of `from·step`, with `xV₁` added to its second block column, to `to`.
fn advance<T: Scalar>(
    to: &mut Series<T>,
    from: &Series<T>,
    step: &Series<T>,
    m: usize,
    cosine: bool,
    terms: Range<usize>,
) {
    if terms.is_empty() {
        return;
    }
    for j in 0..from.cols {
        for i in 0..from.rows {
            let out = &mut to.entry_mut(i, j)[terms.clone()];
            if (m..2 * m).contains(&j) {
                out.copy_from_slice(&from.entry(i, j)[terms.start + 1..terms.end + 1]);
                if cosine {
                    add_multiple(out, &from.entry(i, j)[terms.start - 1..], T::ONE);
                }
            } else {
                out.fill(T::ZERO);
            }
            for l in (0..from.cols).filter(|&l| step[(l, j, 0)] != T::ZERO) {
                add_multiple(out, &from.entry(i, l)[terms.start..], step[(l, j, 0)]);
            }
        }
    }
}
