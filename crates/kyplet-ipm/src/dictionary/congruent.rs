//! Sparse coefficients over a dense dictionary, `F_i = E·C_i·Eᴴ`: low-rank terms, and the entries
//! of a matrix variable. Two congruences reduce each operation to the sparse one.

use super::{Dictionary, Sparse};
use faer::{Accum, Mat, Par};
use kyplet_linalg::{Scalar, dense};

/// The matrices `E·C_i·Eᴴ`.
#[derive(Clone, Debug)]
pub struct Congruent<T> {
    e: Mat<T>,
    coefficients: Sparse<T>,
}

impl<T: Scalar> Congruent<T> {
    /// From E and the `C_i`, whose order is the number of columns of E.
    pub fn new(mut e: Mat<T>, mut terms: Vec<Vec<super::Entry<T>>>) -> Self {
        // With columns of unit length, the coefficients show the size of each term.
        let lengths: Vec<f64> = e.col_iter().map(|c| dense::power_of_two(c.norm_l2())).collect();
        for (j, length) in lengths.iter().enumerate() {
            e.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry = entry.times(1.0 / length));
        }
        for (a, b, value) in terms.iter_mut().flatten() {
            *value = value.times(lengths[*a] * lengths[*b]);
        }
        Self { coefficients: Sparse::new(e.ncols(), terms), e }
    }

    fn reduce(&self, y: &Mat<T>, par: Par) -> Mat<T> {
        dense::congruence(y.as_ref(), self.e.as_ref(), par)
    }
}

impl<T: Scalar> Dictionary<T> for Congruent<T> {
    fn order(&self) -> usize {
        self.e.nrows()
    }

    fn sizes(&self) -> Vec<f64> {
        self.coefficients.sizes()
    }

    fn sample(&self, y: &Mat<T>, out: &mut [f64], par: Par) {
        self.coefficients.sample(&self.reduce(y, par), out, par);
    }

    fn spread(&self, z: &[f64], out: &mut Mat<T>, par: Par) {
        let mut core = Mat::zeros(self.e.ncols(), self.e.ncols());
        self.coefficients.spread(z, &mut core, par);
        let left = dense::product(&self.e, &core, par);
        dense::multiply_lower(
            out.as_mut(),
            Accum::Replace,
            &left,
            dense::adjoint(&self.e),
            1.0,
            par,
        );
        dense::mirror_lower(out.as_mut());
    }

    fn schur_complement(&self, x: &Mat<T>, y: &Mat<T>, out: &mut Mat<f64>, par: Par) {
        self.coefficients.schur_complement(&self.reduce(x, par), &self.reduce(y, par), out, par);
    }
}
