//! The inverse of a definite structured matrix, held as a generator (Genin, section 7.1).
//!
//! It costs one run of the Schur algorithm to form, O(m²n) memory to keep, and O(m²n log n) to apply.

mod accuracy;
pub(crate) mod formula;
mod refine;
mod residual;

use crate::error::{Result, check};
use crate::matrix::Matrix;
use crate::schur::Method;
use crate::series::Series;
use crate::space::Structure;
use faer::Mat;
use formula::Formula;
use kyplet_linalg::Scalar;
use residual::Split;
use std::sync::OnceLock;

/// An inverse this accurate is not refined: no optimiser's tolerance would see the gain.
const ACCURATE_ENOUGH: f64 = 1e-11;
/// An estimate is a sample of rounding noise, and varies by about this factor among equally good
/// inverses. A refined generator is the more accurate entry by entry, so it wins such a tie.
const ESTIMATE_SCATTER: f64 = 10.0;

/// `A⁻¹` by the Gohberg–Semencul formula if `A` is Toeplitz, and by Christoffel–Darboux otherwise.
#[derive(Clone)]
pub struct Inverse<T> {
    matrix: Matrix<T>,
    pub(crate) formula: Formula<T>,
    split: OnceLock<Split<T>>,
    log_det: f64,
    error: f64,
}

impl<T: Scalar> Matrix<T> {
    /// Factors the matrix, which must be positive definite, and measures the result.
    pub fn inverse(&self, method: Method) -> Result<Inverse<T>> {
        let (log_det, mut generator) = self.eliminate(method, true, None)?;
        check(&generator.data, generator.data.len())?;
        if self.space.structure == Structure::ToeplitzPlusHankel {
            generator = formula::sheared(generator);
        }
        let formula = Formula::new(&self.space, generator);
        let error = accuracy::estimate(self, &formula);
        let mut inverse =
            Inverse { matrix: self.clone(), formula, split: OnceLock::new(), log_det, error };
        if self.space.structure == Structure::Toeplitz && (ACCURATE_ENOUGH..1.0).contains(&error) {
            inverse.refine();
        }
        Ok(inverse)
    }
}

impl<T: Scalar> Inverse<T> {
    /// The matrix that was inverted.
    pub fn matrix(&self) -> &Matrix<T> {
        &self.matrix
    }

    /// `log det A`.
    pub fn log_det(&self) -> f64 {
        self.log_det
    }

    /// An estimate of `‖I − A^½·X·A^½‖₂`, where `X` is this inverse as [`Self::apply`] applies it.
    ///
    /// It is the relative error of `vᴴXv` for the worst `v`. Rounding alone makes it about ε times
    /// the condition of `A`. At one or more, `X` says nothing and `A` may not even be definite. To
    /// fall back, try [`Method::Quadratic`] and then a dense factorisation.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// `A⁻¹·b` by one use of the formula.
    pub fn apply(&self, b: &[T]) -> Result<Vec<T>> {
        Ok(self.formula.apply(&self.block_vector(b)?).into_blocks())
    }

    /// `A⁻¹·b`, refined with residuals in extended precision. If [`Self::error`] is well under one,
    /// this is more accurate than dense Cholesky.
    pub fn solve(&self, b: &[T]) -> Result<Vec<T>> {
        let b = self.block_vector(b)?;
        Ok(self.refined_solution(&b, self.formula.apply(&b)).into_blocks())
    }

    /// All the entries, in O(m³n² log n).
    pub fn to_dense(&self) -> Mat<T> {
        let (n, m) = (self.matrix.space.blocks, self.matrix.space.block_size);
        let mut out = Mat::zeros(n * m, n * m);
        for k in 0..n {
            let columns = self.formula.apply(&Series::unit(m, k, n));
            for j in 0..m {
                (0..n * m).for_each(|i| out[(i, k * m + j)] = columns[(i % m, j, i / m)]);
            }
        }
        out
    }

    fn block_vector(&self, values: &[T]) -> Result<Series<T>> {
        check(values, self.matrix.space.order())?;
        Ok(Series::from_blocks(self.matrix.space.block_size, 1, values))
    }

    fn refine(&mut self) {
        let Some(formula) = self.refined_formula() else { return };
        let error = accuracy::estimate(&self.matrix, &formula);
        if error < ESTIMATE_SCATTER * self.error {
            (self.formula, self.error) = (formula, error);
        }
    }
}
