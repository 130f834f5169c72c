//! The rows of a nuclear norm (Fazel, Hindi and Boyd, lemma 1): for `X = [Y, R; Rᴴ, Z]`, each entry of
//! the corner R, and last the weighted trace `tr(W·X)`.
//!
//! Y and Z stay inside the cone and are never unknowns. An entry of the Schur complement costs four
//! multiplications.

use super::Dictionary;
use faer::{Mat, Par, c64};
use kyplet_linalg::{Scalar, dense};

/// The entries of the top right corner by columns, each real part before its imaginary part, and
/// then one weighted trace.
#[derive(Clone, Debug)]
pub struct Corner<T> {
    rows: usize,
    weight: Mat<T>,
}

impl<T: Scalar> Corner<T> {
    const PARTS: usize = 1 + T::COMPLEX as usize;

    /// For a corner with this many rows, and a positive definite `weight` of the whole order.
    pub fn new(rows: usize, weight: Mat<T>) -> Self {
        Self { rows, weight }
    }

    fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        (self.rows..self.order()).flat_map(|j| (0..self.rows).map(move |i| (i, j)))
    }

    fn trace_row(&self) -> usize {
        Self::PARTS * self.rows * (self.order() - self.rows)
    }
}

impl<T: Scalar> Dictionary<T> for Corner<T> {
    fn order(&self) -> usize {
        self.weight.nrows()
    }

    fn sizes(&self) -> Vec<f64> {
        [vec![0.5; self.trace_row()], vec![self.weight.norm_max()]].concat()
    }

    fn is_uniform(&self) -> bool {
        true
    }

    fn sample(&self, y: &Mat<T>, out: &mut [f64], _: Par) {
        for (parts, place) in out.chunks_mut(Self::PARTS).zip(self.places()) {
            parts.iter_mut().zip([y[place].re(), y[place].im()]).for_each(|(sum, v)| *sum += v);
        }
        out[self.trace_row()] += dense::trace_product(&self.weight, y);
    }

    fn spread(&self, z: &[f64], out: &mut Mat<T>, _: Par) {
        out.fill(T::ZERO);
        dense::add_scaled(out, z[self.trace_row()], &self.weight);
        for (parts, (i, j)) in z.chunks(Self::PARTS).zip(self.places()) {
            let half = T::from_c64(c64::new(parts[0], parts[Self::PARTS - 1]) * 0.5);
            out[(i, j)] += half;
            out[(j, i)] += half.conjugate();
        }
    }

    fn schur_complement(&self, x: &Mat<T>, y: &Mat<T>, out: &mut Mat<f64>, par: Par) {
        let (p, last) = (self.rows, self.trace_row());
        for (column, (j, d)) in self.places().enumerate() {
            let [xj, xd, yj, yd] = [(x, j), (x, d), (y, j), (y, d)].map(|(a, k)| a.col_as_slice(k));
            for (part, phase) in [c64::ONE, c64::I].into_iter().enumerate().take(Self::PARTS) {
                let (w, sums) =
                    (T::from_c64(phase * 0.25), out.col_as_slice_mut(Self::PARTS * column + part));
                // The corner of `x·F·y + y·F·x`, from column d on.
                for c in d..self.order() {
                    let [a, b] = [yd, xd].map(|v| w * v[c].conjugate());
                    let [e, f] = [yj, xj].map(|v| (w * v[c]).conjugate());
                    for i in 0..p {
                        let value = xj[i] * a + yj[i] * b + xd[i] * e + yd[i] * f;
                        let row = Self::PARTS * ((c - p) * p + i);
                        sums[row] += value.re();
                        if T::COMPLEX {
                            sums[row + 1] += value.im();
                        }
                    }
                }
            }
        }
        let mut image = dense::product(&dense::product(x, &self.weight, par), y, par);
        dense::hermitian_part(image.as_mut());
        let mut border = vec![0.0; last + 1];
        self.sample(&image, &mut border, par);
        border.into_iter().enumerate().for_each(|(k, value)| out[(last, k)] += value);
    }
}
