//! The generalized Schur algorithm: block Cholesky carried out on a generator (Genin, section 7.1).
//!
//! Each step multiplies the generator on the right by a small polynomial matrix in the shift `z`.
//! The quadratic form applies the steps one by one, in O(m³n²). The superfast form gathers them
//! into products by FFT, in O(m³n log² n). Both need O(m²n) memory.

mod hyperbolic;
mod superfast;
mod three_term;

use crate::error::Result;
use crate::generator::Generator;
use crate::matrix::Matrix;
use crate::series::Series;
use crate::space::{Space, Structure};
use faer::Mat;
use kyplet_linalg::Scalar;
use std::f64::consts::LN_2;

/// Which form of the Schur algorithm to run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// The faster one at this size: see [`Space::automatic_method`].
    #[default]
    Automatic,
    /// O(n²), and the more accurate.
    Quadratic,
    /// O(n log² n). On a general Toeplitz-plus-Hankel matrix it is for condition numbers up to
    /// about 10³ only.
    Superfast,
}

impl<T: Scalar> Space<T> {
    /// What [`Method::Automatic`] stands for, by the crossovers that the benchmark measures.
    pub fn automatic_method(&self) -> Method {
        let crossover = match (self.structure, T::COMPLEX) {
            // No definite Hankel matrix is both large and resolved by doubles.
            (Structure::Hankel, _) => usize::MAX,
            // Here the superfast form is faster, but can refuse a matrix of condition 10⁵.
            (Structure::ToeplitzPlusHankel, _) => usize::MAX,
            (Structure::Toeplitz, false) => 640,
            (Structure::Toeplitz, true) => 192,
            (Structure::Chebyshev, false) => 320,
            (Structure::Chebyshev, true) => 192,
        };
        if self.blocks < crossover { Method::Quadratic } else { Method::Superfast }
    }
}

/// A factorisation under way, with what its pivots have shown so far.
struct Schur<'a, T> {
    space: &'a Space<T>,
    /// The number of steps taken.
    done: usize,
    log_det: f64,
    /// What rounding has dropped from `log_det`. A line search compares nearly equal sums of many
    /// thousand terms.
    dropped: f64,
    factor: Option<&'a mut Mat<T>>,
}

impl<'a, T: Scalar> Schur<'a, T> {
    fn new(space: &'a Space<T>, factor: Option<&'a mut Mat<T>>) -> Self {
        // The generator of a cosine structure describes SAS, not A.
        let log_det = if space.is_cosine() { 2.0 * LN_2 * space.block_size as f64 } else { 0.0 };
        Self { space, done: 0, log_det, dropped: 0.0, factor }
    }

    /// Accounts for one diagonal entry of the Cholesky factor.
    fn record(&mut self, diagonal: f64) {
        let term = 2.0 * diagonal.ln() - self.dropped;
        let sum = self.log_det + term;
        self.dropped = (sum - self.log_det) - term;
        self.log_det = sum;
    }

    /// The block rows of the generator that one step uses up.
    fn stride(&self) -> usize {
        if self.space.structure == Structure::Toeplitz { 1 } else { 2 }
    }

    /// Takes `steps` steps one by one, and returns `seed` times their product. If `window` allows
    /// more steps, it is left as the generator for them.
    fn quadratic(
        &mut self,
        window: &mut Series<T>,
        steps: usize,
        seed: &Series<T>,
    ) -> Result<Series<T>> {
        match self.space.structure {
            Structure::Toeplitz => self.hyperbolic(window, steps, seed),
            _ => self.three_term(window, steps, seed, None),
        }
    }
}

impl<T: Scalar> Matrix<T> {
    /// `log det A`, or the order at which `A` stops being positive definite.
    pub fn log_det(&self, method: Method) -> Result<f64> {
        Ok(self.eliminate(method, false, None)?.0)
    }

    /// Whether every pivot is positive. The answer can go either way when rounding hides the sign
    /// of the least eigenvalue; [`Inverse::error`](crate::Inverse::error) is then not small.
    pub fn is_positive_definite(&self, method: Method) -> bool {
        self.log_det(method).is_ok()
    }

    /// The lower triangular `L` with `A = LLᴴ`, in O(m³n²) time and O(m²n²) memory.
    pub fn cholesky(&self) -> Result<Mat<T>> {
        let (order, m) = (self.space.order(), self.space.block_size);
        let mut factor = Mat::zeros(order, order);
        self.eliminate(Method::Quadratic, false, Some(&mut factor))?;
        if self.space.is_cosine() {
            (0..m * m).for_each(|at| factor[(at % m, at / m)] *= T::real(2.0));
        }
        Ok(factor)
    }

    /// `log det A` and, if `invert`, the n + 1 block rows of a generator of the inverse.
    pub(crate) fn eliminate(
        &self,
        method: Method,
        invert: bool,
        factor: Option<&mut Mat<T>>,
    ) -> Result<(f64, Series<T>)> {
        let Generator { mut rows, seed } = Generator::new(self)?;
        let seed = if invert { seed } else { Series::zeros(0, seed.cols, 1) };
        let mut schur = Schur::new(&self.space, factor);
        let method =
            if method == Method::Automatic { self.space.automatic_method() } else { method };
        let mut product = match method {
            Method::Superfast => schur.superfast(rows, &seed)?,
            _ if self.space.structure == Structure::ToeplitzPlusHankel => {
                let n = self.space.blocks;
                let last = self.column(n as isize - 1, n).first_scaled(0.5);
                schur.three_term(&mut rows.terms(0..n + 1), n, &seed, Some(last))?
            }
            _ => schur.quadratic(&mut rows, self.space.blocks, &seed)?,
        };
        if self.space.structure != Structure::Toeplitz {
            // The product holds powers of the variable in falling order, as the shift sees them.
            product = product.terms(0..self.space.blocks + 1);
            product.entries_mut().for_each(|entry| entry.reverse());
        }
        Ok((schur.log_det, product))
    }
}
