//! The equalities `M(x) = Σ z_j·W_j` that tie a gauge's argument to its measure.
//!
//! There is one for each entry, and nearly all are dependent. One SVD, at O(n⁴) and before the first
//! iteration, leaves the O(n) independent ones and drops those that are only rounding.

use crate::form::gauge::measure::Measure;
use crate::problem::atoms::set::Family;
use crate::{Affine, Matrix};
use faer::{Mat, Par, c64};
use kyplet_ipm::{Constraint, Rows};
use kyplet_linalg::LinalgError;
use kyplet_linalg::dense::{self, Qr, Svd, adjoint};

/// A singular value below this share of the largest is the rounding of the fixed atoms.
const DEPENDENT: f64 = 1e-11;

/// An entry of a unit vector below this is rounding, which would mislead the choice of units.
const ZERO: f64 = 1e-14;

/// The independent equalities, in coordinates in which they are orthogonal.
#[derive(Debug)]
pub(crate) struct Link {
    layout: Layout,
    /// The combination of entries that each row is.
    combinations: Mat<f64>,
    rows: Rows,
    loose: bool,
    /// The misfit that counts as none.
    slack: f64,
}

/// A matrix as a real vector of its scaled entries.
#[derive(Debug)]
struct Layout {
    shape: (usize, usize),
    symmetric: bool,
    /// Each entry's row and column, and the real or imaginary unit over its size.
    entries: Vec<(usize, usize, c64)>,
}

impl Layout {
    fn write(&self, entry: impl Fn(usize, usize) -> c64, out: &mut [f64]) {
        let values = self.entries.iter().map(|&(a, b, unit)| (unit.conj() * entry(a, b)).re);
        out.iter_mut().zip(values).for_each(|(out, value)| *out = value);
    }

    fn write_matrix(&self, matrix: &Matrix, out: &mut [f64]) {
        let full = matrix.to_mat::<c64>();
        self.write(|a, b| full[(a, b)], out);
    }
}

impl Link {
    /// The measure's unknowns start at `first`. A misfit of `share` of the constant counts as none,
    /// and is allowed if `loose`.
    pub fn new(
        (argument, symmetric): (&Affine, bool),
        (measure, first): (&Measure, usize),
        (share, loose): (f64, bool),
        par: Par,
    ) -> Result<Self, LinalgError> {
        let (w, shape) = (&measure.vectors, (argument.constant.rows(), argument.constant.cols()));
        let offset = w.nrows() - shape.1;
        // Polynomials are graded by nature; in other atoms so small an entry is a zero.
        let (most, graded) = (w.norm_max(), measure.set.family == Family::Polynomials);
        let size = |length: f64| {
            dense::power_of_two(if graded || length > ZERO * most { length } else { most })
        };
        let sizes = Vec::from_iter(w.row_iter().map(|row| size(row.norm_max())));
        let mut entries = Vec::new();
        for b in 0..shape.1 {
            for a in if symmetric { b } else { 0 }..shape.0 {
                let scale = 1.0 / (sizes[a] * sizes[offset + b]);
                entries.push((a, b, c64::ONE * scale));
                entries.extend((!symmetric || a != b).then_some((a, b, c64::I * scale)));
            }
        }
        let layout = Layout { shape, symmetric, entries };

        let variables =
            Vec::from_iter(argument.support().into_iter().chain(first..first + w.ncols()));
        let mut g = Mat::zeros(layout.entries.len(), variables.len());
        let mut lengths = Vec::new();
        for k in 0..variables.len() {
            match k.checked_sub(argument.terms.len()) {
                None => layout.write_matrix(&argument.terms[k].1, g.col_as_slice_mut(k)),
                Some(j) => layout
                    .write(|a, b| -w[(a, j)] * w[(offset + b, j)].conj(), g.col_as_slice_mut(k)),
            }
            // A fixed atom's term may be zero in this corner, and its rounding must stay small.
            let whole =
                |j: usize| (0..w.nrows()).map(|a| w[(a, j)].norm_sqr() / sizes[a].powi(2)).sum();
            let length = dense::power_of_two(
                k.checked_sub(argument.terms.len()).map_or_else(|| g.col(k).norm_l2(), whole),
            );
            g.col_as_slice_mut(k).iter_mut().for_each(|value| *value /= -length);
            lengths.push(length);
        }
        let Svd { u: mut combinations, values, v } = Svd::new(g.as_ref(), par)?;
        let rank = values.partition_point(|&value| value > DEPENDENT * values[0]);
        combinations.truncate(g.nrows(), rank);

        let mut constant = vec![0.0; g.nrows()];
        layout.write_matrix(&argument.constant, &mut constant);
        let length = dense::column(&constant).norm_l2();
        let mut h = dense::apply(adjoint(&combinations), &constant);
        dense::axpy(&mut constant, -1.0, &dense::apply(&combinations, &h));
        let (unreached, slack) = (dense::column(&constant).norm_l2(), share * length);
        let mut link = Self { layout, combinations, rows: Rows::default(), loose: false, slack };
        if !loose && unreached > slack.max(DEPENDENT * length) {
            // What no unknown can reach is a row that shows the problem infeasible by itself. The loose
            // form leaves it to the judge, since on a narrow band it may be only what the rank has cut.
            let again = dense::apply(adjoint(&link.combinations), &constant);
            dense::axpy(&mut constant, -1.0, &dense::apply(&link.combinations, &again));
            link.combinations = Mat::from_fn(constant.len(), 1, |i, _| constant[i] / unreached);
            link.rows = Rows { g: vec![Vec::new()], h: vec![unreached] };
            return Ok(link);
        }
        let mut rows = dense::rescaled(v.subcols(0, rank), |_| 1.0, |i| values[i]);
        if !loose {
            let mixing = levelling(&h, &values, par);
            h = dense::apply(adjoint(&mixing), &h);
            rows = dense::product(&rows, &mixing, par);
            link.combinations = dense::product(&link.combinations, &mixing, par);
        }
        let row = |i: usize| {
            let kept = (0..variables.len()).filter(|&k| loose || rows[(k, i)].abs() > ZERO);
            kept.map(|k| (variables[k], rows[(k, i)] * lengths[k])).collect()
        };
        Ok(Self { rows: Rows { g: (0..rank).map(row).collect(), h }, loose, ..link })
    }

    /// The equalities, which if they are loose need only hold to within the slack.
    pub fn constraint(&self) -> Constraint {
        let mut rows = self.rows.clone();
        if !self.loose {
            return Constraint::equal(rows);
        }
        rows.g.insert(0, Vec::new());
        rows.h.insert(0, self.slack);
        Constraint::second_order(rows)
    }

    /// The matrix Z whose inner product with the argument is that of `multiplier` with the rows.
    pub fn dual(&self, multiplier: &[f64]) -> Mat<c64> {
        let Layout { shape, symmetric, entries } = &self.layout;
        let own = &multiplier[multiplier.len() - self.rows.h.len()..];
        let mut dual = Mat::zeros(shape.0, shape.1);
        for (&(a, b, unit), value) in entries.iter().zip(dense::apply(&self.combinations, own)) {
            dual[(a, b)] += unit * value;
        }
        if *symmetric {
            dense::hermitian_part(dual.as_mut());
        }
        dual
    }
}

/// The combinations of rows, orthogonal and of these lengths, that are orthonormal and all have one
/// constant. The engine takes its units from the constants, and one that is zero but for rounding
/// would mislead it.
fn levelling(constants: &[f64], lengths: &[f64], par: Par) -> Mat<f64> {
    let count = constants.len();
    let scaled = Mat::from_fn(count, 1, |i, _| constants[i] / lengths[i]);
    let mut mixing = Mat::identity(count, count);
    if scaled.norm_max() > 0.0 {
        let [from, to] = [scaled, Mat::ones(count, 1)].map(|axis| Qr::new(axis, par).q(par));
        mixing = dense::product(&from, adjoint(&to), par);
    }
    dense::rescaled(mixing.as_ref(), |i| 1.0 / lengths[i], |_| 1.0)
}
