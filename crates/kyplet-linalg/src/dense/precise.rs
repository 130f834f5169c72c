//! Residuals in about one and a half times the working precision, from ordinary products.
//!
//! Each factor is split so that the product of the leading parts is exact (Ozaki, Ogita, Oishi and
//! Rump). Refinement with such residuals solves an ill-conditioned system to full accuracy.

use super::{add_scaled, map, multiply, power_of_two, product};
use crate::Scalar;
use faer::{Accum, Mat, MatRef, Par, c64};

/// A sum kept as a leading part, to which terms are added with their rounding errors saved, and a
/// small remainder.
pub struct Precise<T> {
    high: Mat<T>,
    low: Mat<T>,
}

/// `a` rounded to `bits` bits below the `size` of each entry's row or column, and the rest.
fn split<T: Scalar>(
    a: MatRef<'_, T>,
    bits: i32,
    size: impl Fn(usize, usize) -> f64,
) -> [Mat<T>; 2] {
    let spare = 3.0 * 2_f64.powi(52 - bits);
    let high = Mat::from_fn(a.nrows(), a.ncols(), |i, j| {
        let offset = T::from_c64(c64::new(1.0, 1.0) * (size(i, j) * spare));
        (a[(i, j)] + offset) - offset
    });
    let mut low = a.to_owned();
    add_scaled(&mut low, -1.0, &high);
    [high, low]
}

impl<T: Scalar> Precise<T> {
    /// The sum that starts at `a`.
    pub fn new(a: MatRef<'_, T>) -> Self {
        Self { high: a.to_owned(), low: Mat::zeros(a.nrows(), a.ncols()) }
    }

    /// Adds `alpha·a·b`, for a signed power of two `alpha`.
    pub fn add_product(&mut self, alpha: f64, a: MatRef<'_, T>, b: MatRef<'_, T>, par: Par) {
        let bits = (50 - (a.ncols().max(1) as f64).log2().ceil() as i32) / 2;
        let rows: Vec<f64> = a.row_iter().map(|row| power_of_two(row.norm_max())).collect();
        let columns: Vec<f64> =
            b.col_iter().map(|column| power_of_two(column.norm_max())).collect();
        let ([a1, a2], [b1, b2]) =
            (split(a, bits, |i, _| rows[i]), split(b, bits, |_, j| columns[j]));
        let exact = map(product(&a1, &b1, par).as_ref(), |entry| entry.times(alpha));
        for j in 0..exact.ncols() {
            for i in 0..exact.nrows() {
                // Knuth's two-sum.
                let (old, term) = (self.high[(i, j)], exact[(i, j)]);
                let sum = old + term;
                let taken = sum - old;
                self.high[(i, j)] = sum;
                self.low[(i, j)] += (old - (sum - taken)) + (term - taken);
            }
        }
        multiply(self.low.as_mut(), Accum::Add, &a1, &b2, alpha, par);
        multiply(self.low.as_mut(), Accum::Add, &a2, b, alpha, par);
    }

    /// The sum, rounded.
    pub fn round(mut self) -> Mat<T> {
        add_scaled(&mut self.high, 1.0, &self.low);
        self.high
    }
}
