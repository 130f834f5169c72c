//! The complex Schur form in double-double, for eigenvalues that doubles cannot resolve: plane
//! rotations to Hessenberg form, then the QR algorithm with Wilkinson's shift. O(n³), in scalars.

use super::{Wide, WideComplex, WideMat};
use crate::dense::power_of_two;
use crate::{LinalgError, Scalar, Stop, vectorised};

/// Sweeps for one eigenvalue. One of a Jordan block gains only a bit or two in each.
const MOST_SWEEPS: usize = 300;

/// The rows of T, and below them those of Z if it is wanted.
struct Form {
    rows: Vec<Vec<WideComplex>>,
}

impl Form {
    /// The similarity in the plane (k, k + 1) that takes the column `(a, b)` to `(r, 0)`. Those rows
    /// are zero before column `first`.
    fn rotate(&mut self, k: usize, (a, b): (WideComplex, WideComplex), first: usize) {
        if b == WideComplex::ZERO {
            return;
        }
        let scale = power_of_two(a.modulus().max(b.modulus()).max(f64::MIN_POSITIVE)).recip();
        let (a, b) = (a.times(scale), b.times(scale));
        let inverse = Wide::ONE / (a.inner(a) + b.inner(b)).sqrt();
        let (c, s) = (a.times(inverse), b.times(inverse));
        vectorised(
            #[inline(always)]
            || {
                let (upper, lower) = self.rows.split_at_mut(k + 1);
                for (x, y) in upper[k][first..].iter_mut().zip(&mut lower[0][first..]) {
                    (*x, *y) = (c.conj() * *x + s.conj() * *y, c * *y - s * *x);
                }
                for row in &mut self.rows {
                    let (x, y) = (row[k], row[k + 1]);
                    if x != WideComplex::ZERO || y != WideComplex::ZERO {
                        (row[k], row[k + 1]) = (x * c + y * s, y * c.conj() - x * s.conj());
                    }
                }
            },
        );
    }

    /// Clears entry (i, j) against the one above it.
    fn clear(&mut self, i: usize, j: usize) {
        self.rotate(i - 1, (self.rows[i - 1][j], self.rows[i][j]), j);
        self.rows[i][j] = WideComplex::ZERO;
    }

    /// The eigenvalue of the 2×2 block that ends at `last` which is nearer to its last entry. Every
    /// tenth shift is displaced, which breaks a cycle.
    fn shift(&self, last: usize, sweep: usize) -> WideComplex {
        let (upper, lower) = (&self.rows[last - 1], &self.rows[last]);
        let half = (upper[last - 1] - lower[last]).round() / 2.0;
        let coupling = (upper[last] * lower[last - 1]).round();
        let root = (half * half + coupling).sqrt();
        let step = coupling.over(if half.inner(root) < 0.0 { half - root } else { half + root });
        let usable = step.is_finite() && sweep % 10 != 9;
        lower[last] - if usable { step } else { lower[last - 1].round() * 0.75 }
    }
}

impl WideMat {
    /// Upper triangular T and unitary Z with `self = Z·T·Zᴴ`. Without `vectors`, Z has no rows.
    pub fn schur(&self, vectors: bool, stop: Stop<'_>) -> Result<[Self; 2], LinalgError> {
        if !self.is_finite() {
            return Err(LinalgError::NotFinite);
        }
        let (n, size) = (self.shape().0, power_of_two(self.moduli().norm_max()));
        let entry = |i: usize, j: usize| match i < n {
            true => self.get(i, j).times(size.recip()),
            false => f64::from(i == n + j).into(),
        };
        let row = |i: usize| Vec::from_iter((0..n).map(|j| entry(i, j)));
        let mut form = Form { rows: (0..if vectors { 2 * n } else { n }).map(row).collect() };
        let proceed = || if stop() { Err(LinalgError::Stopped) } else { Ok(()) };
        let negligible = |entry: WideComplex| entry.modulus() <= Wide::EPSILON;
        for j in 0..n {
            proceed()?;
            for i in (j + 2..n).rev() {
                if !negligible(form.rows[i][j]) {
                    form.clear(i, j);
                }
                form.rows[i][j] = WideComplex::ZERO;
            }
        }
        for last in (1..n).rev() {
            for sweep in 0.. {
                let split = (1..=last).rfind(|&k| negligible(form.rows[k][k - 1]));
                split.into_iter().for_each(|k| form.rows[k][k - 1] = WideComplex::ZERO);
                let first = split.unwrap_or(0);
                if first == last {
                    break;
                }
                if sweep == MOST_SWEEPS {
                    return Err(LinalgError::NoConvergence);
                }
                proceed()?;
                let lead = form.rows[first][first] - form.shift(last, sweep);
                form.rotate(first, (lead, form.rows[first + 1][first]), first);
                (first + 2..=last).for_each(|i| form.clear(i, i - 2));
            }
        }
        let t = Self::from_fn(n, n, |i, j| form.rows[i][j].times(size));
        Ok([t, Self::from_fn(form.rows.len() - n, n, |i, j| form.rows[n + i][j])])
    }
}
