//! The barrier `f(y) = −log det A(y)` of the dual cone, and its derivatives at one point (Genin,
//! sections 6 and 7.2).
//!
//! The value and the gradient cost one run of the Schur algorithm and a few transforms.

mod hessian;
mod sums;

use crate::error::{Result, check};
use crate::inverse::Inverse;
use crate::schur::Method;
use crate::series::Series;
use crate::space::{Space, Structure};
use faer::c64;
use kyplet_linalg::Scalar;
use sums::{Side, adjoint_map};

/// The barrier at one point inside the cone, in O(m²n) memory.
///
/// Its parameter, in the sense of self-concordance, is [`Space::order`]. Methods take `&self`, so
/// threads can share it.
pub struct Barrier<T> {
    inverse: Inverse<T>,
    gradient: Vec<T>,
    side: Side,
    /// The columns of the inverse's generator as vectors that a direction multiplies.
    columns: Series<T>,
    /// Their spectrum.
    spectrum: Series<c64>,
    /// The inverse's first block column, for a general Toeplitz-plus-Hankel matrix only.
    first_column: Option<Series<T>>,
}

impl<T: Scalar> Space<T> {
    /// The barrier and its derivatives at `parameters`. Outside the cone this fails with
    /// [`NotPositiveDefinite`](crate::DisplacementError::NotPositiveDefinite).
    pub fn barrier(&self, parameters: &[T], method: Method) -> Result<Barrier<T>> {
        Barrier::new(self.matrix(parameters)?.inverse(method)?)
    }

    /// The value alone, for a line search. For a Toeplitz matrix it costs a third as much.
    pub fn barrier_value(&self, parameters: &[T], method: Method) -> Result<f64> {
        Ok(-self.matrix(parameters)?.log_det(method)?)
    }
}

impl<T: Scalar> Barrier<T> {
    /// The barrier at the matrix that `inverse` inverts.
    pub fn new(inverse: Inverse<T>) -> Result<Self> {
        let (space, generator) = (inverse.matrix().space(), &inverse.formula.generator);
        let (n, m) = (space.blocks, space.block_size);
        let forward = || generator.columns(m..2 * m).terms(0..n);
        let columns = match space.structure {
            // The two columns of a scalar generator mirror each other, which halves the work.
            Structure::Toeplitz if m == 1 => forward(),
            Structure::Toeplitz => generator.columns(0..m).terms(1..n + 1).beside(&forward()),
            Structure::Hankel => generator.clone(),
            _ => generator.clone().first_scaled(0.5),
        };
        let side = Side::new(space, if columns.cols == 1 { &columns } else { generator });
        let first_column = (space.structure == Structure::ToeplitzPlusHankel)
            .then(|| inverse.formula.apply(&Series::unit(m, 0, n)));
        let border = first_column.as_ref().map(|first| Side::border(space, first));
        let pairs: Vec<_> = [&side].into_iter().chain(&border).map(|side| (side, side)).collect();
        let gradient = adjoint_map(space, &pairs).scaled(-1.0).into_blocks();
        check(&gradient, space.parameter_len())?;
        let spectrum = space.fourier().forward(&columns);
        Ok(Self { inverse, gradient, side, columns, spectrum, first_column })
    }

    /// `−log det A(y)`.
    pub fn value(&self) -> f64 {
        -self.inverse.log_det()
    }

    /// The parameter vector `g` with `Re(gᴴd) = −tr(A(y)⁻¹·A(d))` for every `d`.
    ///
    /// For a Toeplitz matrix, `−g₀` is the sum of the diagonal blocks of the inverse, and `−gₖ` is
    /// twice the sum along its k-th subdiagonal. For a Hankel matrix, `−gₖ` is the sum along the
    /// k-th antidiagonal. In every case `−g` is a nonnegative polynomial whose Gram matrix is the
    /// inverse, which is how a primal point is read off the central path.
    pub fn gradient(&self) -> &[T] {
        &self.gradient
    }

    /// The estimate [`Inverse::error`], by which a solver decides to fall back.
    pub fn error(&self) -> f64 {
        self.inverse.error()
    }

    /// `A(y)⁻¹`, for terms such as `bᴴA(y)⁻¹b`.
    pub fn inverse(&self) -> &Inverse<T> {
        &self.inverse
    }

    /// The space of the point.
    pub fn space(&self) -> &Space<T> {
        self.inverse.matrix().space()
    }
}
