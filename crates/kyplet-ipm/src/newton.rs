//! The head of the Newton arrow: the system in `û = (u, dτ)` left when each block has eliminated
//! its own unknowns,
//!
//! ```text
//! (Σ ĜᵀH⁻¹Ĝ + [0, c; −cᵀ, κ/τ])·û = rhs.
//! ```
//!
//! Blocks that offer a square root of their term are combined by QR, which does not square their
//! condition. All of it works in units of x, on the subspace that the equalities leave free.

use crate::block::{Block, Curvature};
use crate::subspace::Subspace;
use faer::{Accum, Mat, Par};
use kyplet_linalg::dense::{self, Qr, adjoint, column_mut, dot, lower, substitute, upper};
use kyplet_linalg::{LinalgError, parallel};
use std::sync::{Arc, Mutex};

/// The entry below a column of zeros. Its square does not underflow.
const LEAST_ENTRY: f64 = 1e-150;

/// A pivot of this many faint entries owes nothing to them.
const CLEAR: f64 = 1e3;

/// Relative shifts of the diagonal, tried in turn until Cholesky succeeds.
const SHIFTS: [f64; 9] = [0.0, 1e-15, 1e-14, 1e-13, 1e-12, 1e-10, 1e-7, 1e-4, 1e-1];

/// Beside a term that is dense and squared already, a root that sees at most one in this many
/// variables is squared too. A QR for such roots would cost ten times the rest of the iteration.
const NARROW: usize = 8;

/// The columns that Cholesky takes at a time.
const PANEL: usize = 384;

/// Left-looking Cholesky. Unlike faer's, it leaves alone what lies above the diagonal.
fn cholesky_below(a: &mut Mat<f64>, par: Par) -> Result<(), LinalgError> {
    let n = a.nrows();
    for first in (0..n).step_by(PANEL) {
        let width = PANEL.min(n - first);
        let (done, rest) = a.subrows_mut(first, n - first).split_at_col_mut(first);
        let (beside, below) = done.as_ref().split_at_row(width);
        let (mut corner, mut panel) = rest.subcols_mut(0, width).split_at_row_mut(width);
        let mut own = corner.to_owned();
        if first > 0 {
            dense::multiply_lower(own.as_mut(), Accum::Add, beside, adjoint(beside), -1.0, par);
            dense::multiply(panel.as_mut(), Accum::Add, below, adjoint(beside), -1.0, par);
        }
        dense::cholesky(&mut own, par)?;
        corner.copy_from_triangular_lower(&own);
        if first + width < n {
            substitute(lower(&own), panel.transpose_mut(), par);
        }
    }
    Ok(())
}

/// Factors the semidefinite matrix in the lower triangle of `a`, shifting its diagonal as little as
/// will do. Refinement repairs what the shift costs. A zero row gets a negligible pivot. The upper
/// triangle is overwritten.
pub(crate) fn shifted_cholesky(a: &mut Mat<f64>, par: Par) -> Result<(), LinalgError> {
    let n = a.nrows();
    let diagonal = Vec::from_iter((0..n).map(|j| a[(j, j)].abs().max(f64::MIN_POSITIVE)));
    for shift in SHIFTS {
        // For the next try, the entries below each diagonal one wait above its mirror image.
        let mut column = Vec::new();
        for (j, mirror) in (0..n).zip((0..n).rev()) {
            let [from, to] = [(j, j + 1), (mirror, 0)];
            let (from, to) = if shift == 0.0 { (from, to) } else { (to, from) };
            a.col_as_slice(from.0)[from.1..][..mirror].clone_into(&mut column);
            a.col_as_slice_mut(to.0)[to.1..][..mirror].copy_from_slice(&column);
            a[(j, j)] = diagonal[j] * (1.0 + shift);
        }
        if cholesky_below(a, par).is_ok() {
            return Ok(());
        }
    }
    Err(LinalgError::NotPositiveDefinite)
}

/// An entry to put below a column of this height and norm, which keeps QR from skipping the column
/// if it is dependent to rounding.
pub(crate) fn faint(height: usize, norm: f64) -> f64 {
    (32.0 * height as f64 * f64::EPSILON * norm).max(LEAST_ENTRY)
}

/// A lower triangular L with `L·Lᵀ = Σ ĜᵀH⁻¹Ĝ + diag(0, corner)`, in the subspace's coordinates.
pub(crate) fn triangular_root(
    blocks: &[Box<dyn Block>],
    subspace: &Subspace,
    corner: f64,
    par: Par,
) -> Result<Mat<f64>, LinalgError> {
    let count = subspace.units.len();
    let place =
        |block: &dyn Block| Vec::from_iter(block.variables().iter().copied().chain([count]));
    let units = [&subspace.units[..], &[1.0]].concat();
    let mut roots = Vec::new();
    let mut normal: Option<Mat<f64>> = None;
    let zeros = || {
        let mut sum = subspace.spare.replace(None).unwrap_or_else(Mat::new);
        sum.fill(0.0);
        sum.resize_with(count + 1, count + 1, |_, _| 0.0);
        sum
    };
    let dense_already = blocks.iter().any(|block| {
        !matches!(block.curvature(), Curvature::Root(_))
            && 2 * (block.variables().len() + 1) > count
    });
    for block in blocks {
        let places = place(block.as_ref());
        let square;
        let term = match block.curvature() {
            Curvature::Root(root) if dense_already && NARROW * root.ncols() <= count => {
                square = dense::product(adjoint(root), root, par);
                &square
            }
            Curvature::Root(root) => {
                roots.push((places, root));
                continue;
            }
            Curvature::Normal(term) => term,
            Curvature::Deferred(border) => {
                let sum = normal.get_or_insert_with(zeros);
                block.add_curvature(sum, par);
                places.iter().zip(border).for_each(|(&i, value)| sum[(count, i)] += value);
                continue;
            }
        };
        add_lower(normal.get_or_insert_with(zeros), term, &places);
    }
    subspace.spare.replace(None);

    let several = roots.len() > 1;
    let work = |(_, root): &(_, &Mat<f64>)| root.nrows() * root.ncols().pow(2);
    let mut rows = parallel::each(&mut roots, par, work, |(places, root), par| {
        let short =
            (several && root.nrows() > root.ncols()).then(|| Qr::new(root.clone(), par).r());
        let root = short.as_ref().unwrap_or(root);
        let mut wide = Mat::zeros(root.nrows(), count + 1);
        for (b, &j) in places.iter().enumerate() {
            dense::axpy(wide.col_as_slice_mut(j), units[j], root.col_as_slice(b));
        }
        subspace.restrict_columns(wide, par)
    });
    let width = subspace.dimension() + 1;
    if let Some(mut sum) = normal {
        for j in 0..=count {
            let column = sum.col_as_slice_mut(j)[j..].iter_mut().zip(&units[j..]);
            column.for_each(|(value, unit)| *value *= unit * units[j]);
        }
        let mut sum = subspace.restrict_form(sum, par);
        // The last pivot is a difference of large numbers; it is found apart, and kept from zero.
        let last = sum[(width - 1, width - 1)];
        let mut border = Vec::from_iter((0..width - 1).map(|j| sum[(width - 1, j)]));
        sum.truncate(width - 1, width - 1);
        shifted_cholesky(&mut sum, par)?;
        substitute(lower(&sum), column_mut(&mut border), Par::Seq);
        let rest = (last - dot(&border, &border)).max(0.0);
        border.push(if rows.is_empty() { rest + corner } else { rest }.sqrt());
        sum.resize_with(width, width, |_, j| border[j]);
        (0..width).for_each(|j| sum.col_as_slice_mut(j)[..j].fill(0.0));
        if rows.is_empty() {
            return Ok(sum);
        }
        rows.push(sum.transpose().to_owned());
    }
    rows.push(Mat::from_fn(1, width, |_, j| if j == width - 1 { corner.sqrt() } else { 0.0 }));
    Ok(triangle(&rows, par).transpose().to_owned())
}

/// The triangular factor of these matrices, one above another, from their QR factorisation.
fn triangle(parts: &[Mat<f64>], par: Par) -> Mat<f64> {
    let width = parts[0].ncols();
    let height = parts.iter().map(Mat::nrows).sum::<usize>() + 2 * width;
    let norm = |j: usize| parts.iter().map(|part| part.col(j).norm_l2()).fold(0.0, f64::hypot);
    let norms = Vec::from_iter((0..width).map(norm));
    let floor = |j: usize| faint(height, norms[j]);
    let above = |entries: &dyn Fn(usize) -> f64| {
        let diagonal = Mat::from_fn(width, width, |i, j| if i == j { entries(j) } else { 0.0 });
        dense::stacked(&Vec::from_iter(parts.iter().chain([&diagonal]).map(Mat::as_ref)))
    };
    let first = Qr::new(above(&floor), par).r();
    if (0..width).all(|j| first[(j, j)].abs() > CLEAR * floor(j)) {
        return first;
    }
    // The faint entries have decided a pivot. Against this factor the columns are well apart, so a
    // second one needs no more than their rounding.
    let mut even = above(&|j| (f64::EPSILON * norms[j]).max(LEAST_ENTRY));
    substitute(lower(first.transpose()), even.transpose_mut(), par);
    dense::product(&Qr::new(even, par).r(), upper(&first), par)
}

/// Adds the symmetric `term` to the lower triangle of `sum`, at the rows and columns `places`.
fn add_lower(sum: &mut Mat<f64>, term: &Mat<f64>, places: &[usize]) {
    let ascending = places.is_sorted();
    for (b, &j) in places.iter().enumerate() {
        let entries = places[b..].iter().zip(&term.col_as_slice(b)[b..]);
        if ascending {
            let column = sum.col_as_slice_mut(j);
            entries.for_each(|(&i, value)| column[i] += value);
        } else {
            entries.for_each(|(&i, value)| sum[(i.max(j), i.min(j))] += value);
        }
    }
}

/// The factored head of the arrow.
pub(crate) struct Newton {
    root: Mat<f64>,
    /// The root's last row, without its corner.
    border: Vec<f64>,
    /// `L⁻¹c`, for the leading part L of the root.
    cost: Vec<f64>,
    spare: Spare,
}

/// The last root's memory, for the next. Touching new memory takes a fifth of the time of factoring it.
#[derive(Clone, Default)]
pub(crate) struct Spare(Arc<Mutex<Option<Mat<f64>>>>);

impl Spare {
    fn replace(&self, matrix: Option<Mat<f64>>) -> Option<Mat<f64>> {
        std::mem::replace(&mut *self.0.lock().ok()?, matrix)
    }
}

impl Drop for Newton {
    fn drop(&mut self) {
        self.spare.replace(Some(std::mem::replace(&mut self.root, Mat::new())));
    }
}

impl Newton {
    pub fn new(
        blocks: &[Box<dyn Block>],
        subspace: &Subspace,
        cost: &[f64],
        kappa_over_tau: f64,
        par: Par,
    ) -> Result<Self, LinalgError> {
        let root = triangular_root(blocks, subspace, kappa_over_tau, par)?;
        let n = root.nrows() - 1;
        let border = Vec::from_iter((0..n).map(|j| root[(n, j)]));
        let mut newton = Self { root, border, cost: Vec::new(), spare: subspace.spare.clone() };
        newton.cost = newton.forward(subspace.restrict(cost));
        if newton.root.is_all_finite() { Ok(newton) } else { Err(LinalgError::NotFinite) }
    }

    fn leading(&self) -> dense::Operand<'_, f64> {
        let n = self.border.len();
        lower(self.root.submatrix(0, 0, n, n))
    }

    fn forward(&self, mut v: Vec<f64>) -> Vec<f64> {
        substitute(self.leading(), column_mut(&mut v), Par::Seq);
        v
    }

    /// Solves for û, given the right-hand side in the subspace's coordinates and τ's own.
    pub fn solve(&self, subspace: &Subspace, rhs: &[f64], last: f64) -> Vec<f64> {
        let n = self.cost.len();
        let (border, corner) = (&self.border, self.root[(n, n)]);
        let mut u = self.forward(rhs.to_vec());
        // Eliminating u leaves a pivot that is a sum of squares, free of cancellation.
        let pivot = corner * corner + dot(&self.cost, &self.cost);
        let dtau = (last - dot(border, &u) + dot(&self.cost, &u)) / pivot;
        dense::axpy(&mut u, -dtau, &self.cost);
        dense::axpy(&mut u, -dtau, border);
        substitute(adjoint(self.leading()), column_mut(&mut u), Par::Seq);
        let mut step = subspace.extend(&u);
        step.push(dtau);
        step
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use kyplet_linalg::Random;

    /// The singular matrix fails in its second panel, and is then restored.
    #[test]
    fn a_factor_of_several_panels_gives_back_its_matrix_even_if_that_is_singular() {
        let n = PANEL + 37;
        for rank in [2 * n, PANEL + 5] {
            let half = Random::new(1).matrix::<f64>(n, rank);
            let whole = dense::product(&half, adjoint(&half), Par::Seq);
            let mut root = Mat::from_fn(n, n, |i, j| if i < j { f64::NAN } else { whole[(i, j)] });
            assert_eq!(dense::cholesky(&mut whole.clone(), Par::Seq).is_ok(), rank > n);
            shifted_cholesky(&mut root, Par::Seq).unwrap();
            let back = dense::product(lower(&root), adjoint(lower(&root)), Par::Seq);
            assert!((back - &whole).norm_max() < 1e-11 * whole.norm_max());
        }
    }
}
