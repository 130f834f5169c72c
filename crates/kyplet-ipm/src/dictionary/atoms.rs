//! Sums of a few rank-one matrices, `F_i = Σ w_a·e_a·e_aᴴ` over the atoms a of row i.
//!
//! The Schur complement is the Hadamard product `(EᴴXE) ∘ conj(EᴴYE)` (Liu and Vandenberghe,
//! section III-D), at O(s·q²) for q atoms of length s. Leading unit vectors cost nothing.

use super::Dictionary;
use faer::{Accum, Mat, MatRef, Par};
use kyplet_linalg::dense::{self, adjoint, lower, multiply, multiply_lower};
use kyplet_linalg::{LinalgError, Scalar};

/// The Gram matrices are formed this many columns at a time, so that they are never stored whole.
const PANEL: usize = 256;

/// A dictionary `E = [I, Q]` or `E = Q`, each of whose columns belongs to one row.
#[derive(Clone, Debug)]
pub struct Atoms<T> {
    q: Mat<T>,
    /// The row and the weight of each column of E.
    owners: Vec<(usize, f64)>,
    /// How many columns of E are unit vectors: all `q.nrows()`, or none.
    units: usize,
}

impl<T: Scalar> Atoms<T> {
    /// `owners` gives each atom's row and weight, with rows never falling. If it is longer than
    /// `q` is wide, the unit vectors come first.
    pub fn new(q: Mat<T>, owners: Vec<(usize, f64)>) -> Self {
        let units = owners.len() - q.ncols();
        debug_assert!(units == 0 || units == q.nrows());
        debug_assert!(owners.is_sorted_by_key(|owner| owner.0));
        Self { q, owners, units }
    }

    /// The dense part Q.
    pub fn columns(&self) -> &Mat<T> {
        &self.q
    }

    /// The row and weight of each atom.
    pub fn owners(&self) -> &[(usize, f64)] {
        &self.owners
    }

    /// The same with one more row, whose matrix is any Hermitian `matrix`.
    pub fn with_row(&self, matrix: Mat<T>, par: Par) -> Result<Self, LinalgError> {
        let (weights, vectors) = dense::hermitian_eigen(matrix.as_ref(), par)?;
        let row = self.owners.last().map_or(0, |owner| owner.0 + 1);
        let owners =
            self.owners.iter().copied().chain(weights.into_iter().map(|weight| (row, weight)));
        Ok(Self::new(dense::beside(&[self.q.as_ref(), vectors.as_ref()]), owners.collect()))
    }

    /// Adds the products of Gram entries whose first atoms are `top` and `left`. On the diagonal,
    /// only the lower triangle is read.
    fn scatter(&self, grams: [MatRef<'_, T>; 2], top: usize, left: usize, out: &mut Mat<f64>) {
        let rows = grams[0].nrows();
        let (places, weights): (Vec<_>, Vec<_>) =
            self.owners[top..top + rows].iter().copied().unzip();
        let is_run = places.windows(2).all(|pair| pair[1] == pair[0] + 1);
        for b in 0..grams[0].ncols() {
            let (column, weight) = self.owners[left + b];
            let from = (left + b).saturating_sub(top);
            let [x, y] = grams.map(|gram| dense::column_of(gram, b));
            let out = out.col_as_slice_mut(column);
            let mut a = from;
            // Two atoms of one row meet twice, once in each triangle.
            while a < rows && self.owners[top + a].0 == column {
                let twice = if top + a == left + b { 1.0 } else { 2.0 };
                out[column] += twice * weight * self.owners[top + a].1 * x[a].inner(y[a]);
                a += 1;
            }
            let terms = weights[a..].iter().zip(&x[a..]).zip(&y[a..]);
            let terms = terms.map(|((other, x), y)| weight * other * x.inner(*y));
            if let Some(&first) = places.get(a).filter(|_| is_run) {
                out[first..].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            } else {
                places[a..].iter().zip(terms).for_each(|(&row, term)| out[row] += term);
            }
        }
    }
}

impl<T: Scalar> Dictionary<T> for Atoms<T> {
    fn order(&self) -> usize {
        self.q.nrows()
    }

    fn sizes(&self) -> Vec<f64> {
        let mut sizes = vec![0.0; self.owners.last().map_or(0, |owner| owner.0 + 1)];
        for (a, &(row, weight)) in self.owners.iter().enumerate() {
            let length = a.checked_sub(self.units).map_or(1.0, |a| self.q.col(a).squared_norm_l2());
            sizes[row] += weight.abs() * length;
        }
        sizes
    }

    fn sample(&self, y: &Mat<T>, out: &mut [f64], par: Par) {
        dense::prefetch([y, &self.q]);
        let diagonal: Vec<f64> = (0..self.order()).map(|i| y[(i, i)].re()).collect();
        for (&(row, weight), value) in self.owners[..self.units].iter().zip(&diagonal) {
            out[row] += weight * value;
        }
        // eᴴYe is twice the form of Y's lower triangle, less that of its diagonal.
        let mut half = dense::product(lower(y), &self.q, par);
        for (a, &(row, weight)) in self.owners[self.units..].iter().enumerate() {
            let (atom, image) = (self.q.col_as_slice(a), half.col_as_slice_mut(a));
            for ((image, entry), value) in image.iter_mut().zip(atom).zip(&diagonal) {
                *image -= entry.times(0.5 * value);
            }
            out[row] += 2.0 * weight * dense::dot(atom, image);
        }
    }

    fn spread(&self, z: &[f64], out: &mut Mat<T>, par: Par) {
        dense::prefetch([&self.q]);
        let mut scaled = self.q.clone();
        for (a, &(row, weight)) in self.owners[self.units..].iter().enumerate() {
            let factor = weight * z[row];
            scaled.col_as_slice_mut(a).iter_mut().for_each(|entry| *entry = entry.times(factor));
        }
        multiply_lower(out.as_mut(), Accum::Replace, &scaled, adjoint(&self.q), 1.0, par);
        for (i, &(row, weight)) in self.owners[..self.units].iter().enumerate() {
            out[(i, i)] += T::real(weight * z[row]);
        }
        dense::mirror_lower(out.as_mut());
    }

    fn schur_complement(&self, x: &Mat<T>, y: &Mat<T>, out: &mut Mat<f64>, par: Par) {
        dense::prefetch([x, &self.q]);
        let (units, count) = (self.units, self.q.ncols());
        let images = [x, y].map(|m| dense::product(adjoint(&self.q), m, par));
        if units > 0 {
            self.scatter([x.as_ref(), y.as_ref()], 0, 0, out);
            self.scatter([images[0].as_ref(), images[1].as_ref()], units, 0, out);
        }
        let mut panels = [(); 2].map(|()| Mat::zeros(count, PANEL.min(count)));
        for left in (0..count).step_by(PANEL) {
            let (width, height) = (PANEL.min(count - left), count - left);
            let atoms = self.q.subcols(left, width);
            for (panel, image) in panels.iter_mut().zip(&images) {
                let (head, tail) = panel.submatrix_mut(0, 0, height, width).split_at_row_mut(width);
                let (above, below) = image.subrows(left, height).split_at_row(width);
                multiply_lower(head, Accum::Replace, above, atoms, 1.0, par);
                multiply(tail, Accum::Replace, below, atoms, 1.0, par);
            }
            let grams = panels.each_ref().map(|panel| panel.submatrix(0, 0, height, width));
            self.scatter(grams, units + left, units + left, out);
        }
    }
}
