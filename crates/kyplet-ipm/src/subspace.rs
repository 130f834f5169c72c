//! The directions in which x is free to move.
//!
//! Equalities are met at the start and kept by stepping only in their null space, so dependent
//! rows do no harm. Directions that no constraint sees are removed the same way. Bases are
//! orthonormal in the natural units of x.

use crate::Rows;
use crate::complement::Complement;
use crate::newton::Spare;
use faer::{Mat, Par};
use kyplet_linalg::dense::{self, Qr, adjoint, apply, axpy, column_mut, dot, substitute, upper};

/// An equality row closer than this to the span of the others is taken as dependent.
const DEPENDENT_ROW: f64 = 1e-12;

/// The affine set `x = origin + diag(units)·basis·y`.
pub(crate) struct Subspace {
    pub units: Vec<f64>,
    pub origin: Vec<f64>,
    /// The basis is their product.
    factors: Vec<Complement>,
    pub spare: Spare,
}

impl Subspace {
    pub fn dimension(&self) -> usize {
        self.factors.last().map_or(self.units.len(), Complement::dimension)
    }

    /// The gradient `g`, with respect to y.
    pub fn restrict(&self, g: &[f64]) -> Vec<f64> {
        self.coordinates(g.iter().zip(&self.units).map(|(g, unit)| g * unit).collect())
    }

    fn coordinates(&self, scaled: Vec<f64>) -> Vec<f64> {
        self.factors.iter().fold(scaled, |v, factor| factor.restrict(v))
    }

    /// The direction `y`, as a direction of x.
    pub fn extend(&self, y: &[f64]) -> Vec<f64> {
        let scaled = self.factors.iter().rev().fold(y.to_vec(), |y, factor| factor.extend(&y));
        scaled.iter().zip(&self.units).map(|(value, unit)| value * unit).collect()
    }

    /// Removes the drift from the homogeneous point `(x, τ)` that rounding has added.
    pub fn project(&self, x: &mut Vec<f64>, tau: f64) {
        if self.factors.is_empty() {
            return;
        }
        axpy(x, -tau, &self.origin);
        let scaled: Vec<f64> = x.iter().zip(&self.units).map(|(x, unit)| x / unit).collect();
        *x = self.extend(&self.coordinates(scaled));
        axpy(x, tau, &self.origin);
    }

    /// `[a·basis, b]` for columns `[a, b]` already in natural units, b being τ's.
    pub fn restrict_columns(&self, columns: Mat<f64>, par: Par) -> Mat<f64> {
        self.factors.iter().fold(columns, |columns, factor| factor.restrict_columns(columns, par))
    }

    /// The same on both sides of a symmetric matrix, given and returned in its lower triangle.
    pub fn restrict_form(&self, mut form: Mat<f64>, par: Par) -> Mat<f64> {
        for factor in &self.factors {
            dense::mirror_lower(form.as_mut());
            // Cancellation must not leave a direction with less curvature than its rounding.
            (0..form.nrows()).for_each(|i| form[(i, i)] *= 1.0 + 4.0 * f64::EPSILON);
            form = factor.restrict_form(form, par);
        }
        form
    }

    /// Removes the span of `directions`, given in y. Returns an orthonormal basis of that span, as
    /// directions of x.
    pub fn remove(&mut self, directions: Mat<f64>, par: Par) -> Vec<Vec<f64>> {
        let shape = directions.shape();
        let (q, rest) = Complement::of(&Qr::new(directions, par), shape, par);
        let removed = (0..q.ncols()).map(|j| self.extend(q.col_as_slice(j))).collect();
        self.factors.push(rest);
        removed
    }
}

/// The factored equalities `G·x = h`.
pub(crate) struct Equalities {
    units: Vec<f64>,
    /// The rows in natural units, as columns of length one.
    columns: Mat<f64>,
    lengths: Vec<f64>,
    /// h, divided by the lengths.
    h: Vec<f64>,
    /// The independent rows, and `Q·R` of their columns.
    chosen: Vec<usize>,
    q: Mat<f64>,
    r: Mat<f64>,
}

impl Equalities {
    /// Factors the rows, and finds the subspace that meets those that are independent.
    pub fn new(rows: &Rows, units: Vec<f64>, par: Par) -> (Self, Subspace) {
        let count = units.len();
        let mut columns = Mat::<f64>::zeros(count, rows.h.len());
        let mut lengths = Vec::new();
        for (k, row) in rows.g.iter().enumerate() {
            row.iter().for_each(|&(i, g)| columns[(i, k)] += g * units[i]);
            let norm = columns.col(k).norm_l2();
            lengths.push(if norm > 0.0 { norm } else { dense::power_of_two(rows.h[k]) });
            columns.col_as_slice_mut(k).iter_mut().for_each(|value| *value /= lengths[k]);
        }
        let qr = Qr::pivoted(columns.clone(), par);
        let rank = qr.rank(DEPENDENT_ROW);
        let (q, rest) = (rank > 0).then(|| Complement::of(&qr, (count, rank), par)).unzip();
        let equalities = Self {
            units: units.clone(),
            columns,
            h: rows.h.iter().zip(&lengths).map(|(h, length)| h / length).collect(),
            lengths,
            chosen: qr.order()[..rank].to_vec(),
            q: q.unwrap_or_else(|| Mat::zeros(count, 0)),
            r: qr.r().submatrix(0, 0, rank, rank).to_owned(),
        };
        let origin = equalities.nearest().iter().zip(&units).map(|(x, unit)| x * unit).collect();
        (
            equalities,
            Subspace { units, origin, factors: Vec::from_iter(rest), spare: Spare::default() },
        )
    }

    /// The shortest solution of the independent rows, in natural units.
    fn nearest(&self) -> Vec<f64> {
        let mut y: Vec<f64> = self.chosen.iter().map(|&k| self.h[k]).collect();
        substitute(adjoint(upper(&self.r)), column_mut(&mut y), Par::Seq);
        apply(&self.q, &y)
    }

    /// The multipliers z that make `Gᵀz + gradient` smallest.
    pub fn multipliers(&self, gradient: &[f64]) -> Vec<f64> {
        let scaled: Vec<f64> =
            gradient.iter().zip(&self.units).map(|(g, unit)| -g * unit).collect();
        let mut y = apply(adjoint(&self.q), &scaled);
        substitute(upper(&self.r), column_mut(&mut y), Par::Seq);
        let mut z = vec![0.0; self.h.len()];
        self.chosen.iter().zip(y).for_each(|(&k, y)| z[k] = y / self.lengths[k]);
        z
    }

    /// The worst relative residual of a dependent row, and multipliers with `Gᵀz = 0` and
    /// `h·z = −1` that expose it.
    pub fn conflict(&self) -> Option<(f64, Vec<f64>)> {
        let x = self.nearest();
        let size = dot(&x, &x).sqrt();
        let misses =
            (0..self.h.len()).map(|k| (k, self.h[k] - dot(self.columns.col_as_slice(k), &x)));
        let relative = |&(k, miss): &(usize, f64)| miss.abs() / (size + self.h[k].abs());
        let (k, miss) =
            misses.filter(|m| m.1 != 0.0).max_by(|a, b| relative(a).total_cmp(&relative(b)))?;
        let row = self.columns.col_as_slice(k).iter().zip(&self.units);
        let mut z = self.multipliers(&Vec::from_iter(row.map(|(g, unit)| g / unit)));
        z[k] += 1.0 / self.lengths[k];
        Some((relative(&(k, miss)), z.iter().map(|z| -z / miss).collect()))
    }
}
