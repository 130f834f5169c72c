//! Displacement generators: the few columns `G` that determine a structured matrix (Genin, eqs. 7.1
//! to 7.7). They cost O(nm³) to form.
//!
//! With `Z` the block down-shift:
//!
//! | structure | displacement | `G` |
//! | --- | --- | --- |
//! | Toeplitz | `A − ZAZᴴ = UUᴴ − VVᴴ` | `[U, V]` |
//! | Hankel | `ZᴴA − AZ = UVᴴ − VUᴴ` | `[U, V]` |
//! | Chebyshev | `YB − BY = UVᴴ − VUᴴ` | `[U, V]` |
//! | Toeplitz plus Hankel | `YB − BY = Σ UᵢVᵢᴴ − VᵢUᵢᴴ` | `[U₁, V₁, U₂, V₂]` |
//!
//! Here `Y = Z + Zᴴ`, and `B = SAS` with `S = diag(½I, I, …, I)`; the halving is what brings the
//! rank of a Chebyshev matrix down to 2m. The last three equations are singular on a finite matrix.
//! They hold for its continuation, bordered by a zero block row and column numbered −1. Row −1 of
//! `G` is `[I, 0, …]` and is not stored. The paper leaves the last two cases open.

use crate::error::Result;
use crate::matrix::Matrix;
use crate::pivot::inverse_root;
use crate::series::Series;
use crate::space::Structure;
use faer::Mat;
use kyplet_linalg::Scalar;

/// The input of the Schur algorithm.
pub struct Generator<T> {
    /// The block rows of `G`, from row 0.
    pub rows: Series<T>,
    /// The one block row that extends `G` to a generator of `[A, I; I, 0]`. The Schur complement of
    /// that matrix is `−A⁻¹`, so the algorithm turns this row into a generator of the inverse.
    pub seed: Series<T>,
}

impl<T: Scalar> Generator<T> {
    pub fn new(matrix: &Matrix<T>) -> Result<Self> {
        let (n, m) = (matrix.space.blocks, matrix.space.block_size);
        let structure = matrix.space.structure;
        if structure == Structure::Toeplitz {
            let column = matrix.column(0, n);
            let root = inverse_root(&column, 0)?;
            let u = column.times(&root);
            let v = u.clone().first_scaled(0.0);
            return Ok(Self { rows: u.beside(&v), seed: root.clone().beside(&root) });
        }
        let (len, column) = (2 * n, matrix.column(0, 2 * n));
        let mut rows = match structure {
            Structure::Hankel => Series::zeros(m, m, len).beside(&column),
            _ => Series::unit(m, 1, len).scaled(-1.0).beside(&column.scaled(0.5).first_scaled(0.5)),
        };
        if structure == Structure::ToeplitzPlusHankel {
            let pair = Series::unit(m, 0, len).beside(&asymmetry(matrix, len));
            rows = rows.beside(&pair.first_scaled(0.5));
        }
        let one_at = |i, j, _| if j == m + i { T::ONE } else { T::ZERO };
        Ok(Self { seed: Series::from_fn((m, rows.cols, 1), one_at), rows })
    }
}

/// Block column 1 less block column −1, which vanishes for a Chebyshev matrix.
pub fn asymmetry<T: Scalar>(matrix: &Matrix<T>, len: usize) -> Series<T> {
    let mut difference = matrix.column(1, len).plus(-1.0, &matrix.column(-1, len));
    // The parameter h₋₁ is ours to choose. This choice leaves the first block as small as can be.
    let mut hermitian = difference.terms(0..1);
    hermitian.make_hermitian(0..1);
    difference.entries_mut().zip(hermitian.data).for_each(|(entry, part)| entry[0] -= part);
    difference
}

impl<T: Scalar> Matrix<T> {
    /// The displacement generator, of 2m columns, or 4m for a general Toeplitz-plus-Hankel matrix.
    ///
    /// For a Toeplitz matrix it is `[U, V]` with `A − ZAZᴴ = UUᴴ − VVᴴ` and `Z` the block
    /// down-shift; `t₀` must be definite. Otherwise it is `[U₁, V₁, …]` with
    /// `YB − BYᴴ = Σ UᵢVᵢᴴ − VᵢUᵢᴴ` away from the last block row and column. For a Hankel matrix
    /// `Y = Zᴴ` and `B = A`. For the rest `Y = Z + Zᴴ`, and `B` is `A` with its first block row and
    /// column halved.
    pub fn generator(&self) -> Result<Mat<T>> {
        let (rows, m) = (Generator::new(self)?.rows, self.space.block_size);
        Ok(Mat::from_fn(self.space.order(), rows.cols, |i, j| rows[(i % m, j, i / m)]))
    }
}
