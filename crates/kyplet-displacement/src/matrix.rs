//! One structured matrix, and its product with a vector in O(m²n log n).
//!
//! The Toeplitz part is a convolution and the Hankel part a correlation (Genin, section 7.1). Both
//! fit in a circular transform of length 2n.

use crate::error::{Result, check};
use crate::series::Series;
use crate::space::{Space, Structure};
use faer::{Mat, c64};
use kyplet_linalg::Scalar;
use std::sync::OnceLock;

/// A Hermitian matrix of a [`Space`], held in O(nm²) memory.
#[derive(Clone)]
pub struct Matrix<T> {
    pub(crate) space: Space<T>,
    /// `t₀, t₁, …`. A Chebyshev matrix has 2n − 1 of them, since its continuation needs them all.
    pub(crate) toeplitz: Option<Series<T>>,
    /// `h₀, h₁, …`.
    pub(crate) hankel: Option<Series<T>>,
    /// The spectra of the two parts. A definiteness test never needs them.
    spectra: OnceLock<[Option<Series<c64>>; 2]>,
}

impl<T: Scalar> Space<T> {
    /// The matrix `A(y)` with these parameters.
    pub fn matrix(&self, parameters: &[T]) -> Result<Matrix<T>> {
        check(parameters, self.parameter_len())?;
        let (n, m) = (self.blocks, self.block_size);
        let mut all = Series::from_blocks(m, m, parameters);
        all.make_hermitian(0..1);
        all.make_hermitian(self.free_blocks().end..all.len);
        let (toeplitz, hankel) = match self.structure {
            Structure::Toeplitz => (Some(all), None),
            Structure::Hankel => (None, Some(all)),
            Structure::Chebyshev => (Some(all.clone().scaled(0.5)), Some(all.scaled(0.5))),
            Structure::ToeplitzPlusHankel => (Some(all.terms(0..n)), Some(all.terms(n..all.len))),
        };
        Ok(Matrix::from_parts(self, toeplitz, hankel))
    }
}

impl<T: Scalar> Matrix<T> {
    pub(crate) fn from_parts(
        space: &Space<T>,
        toeplitz: Option<Series<T>>,
        hankel: Option<Series<T>>,
    ) -> Self {
        Self { space: space.clone(), toeplitz, hankel, spectra: OnceLock::new() }
    }

    /// The space that the matrix belongs to.
    pub fn space(&self) -> &Space<T> {
        &self.space
    }

    /// `A·x`.
    pub fn apply(&self, x: &[T]) -> Result<Vec<T>> {
        check(x, self.space.order())?;
        Ok(self.multiply(&Series::from_blocks(self.space.block_size, 1, x)).into_blocks())
    }

    /// All the entries.
    pub fn to_dense(&self) -> Mat<T> {
        let (order, m) = (self.space.order(), self.space.block_size);
        Mat::from_fn(order, order, |i, j| self.entry((i / m, (j / m) as isize), i % m, j % m))
    }

    /// Entry `(p, q)` of block `(i, j)`, on the continuation of the matrix by zero parameters.
    #[inline]
    pub(crate) fn entry(&self, (i, j): (usize, isize), p: usize, q: usize) -> T {
        let term = |part: &Option<Series<T>>, p, q, k: isize| match part {
            Some(part) if (0..part.len as isize).contains(&k) => part[(p, q, k as usize)],
            _ => T::ZERO,
        };
        let i = i as isize;
        let toeplitz = match i >= j {
            true => term(&self.toeplitz, p, q, i - j),
            false => term(&self.toeplitz, q, p, j - i).conjugate(),
        };
        toeplitz + term(&self.hankel, p, q, i + j)
    }

    /// The first `len` blocks of block column `j` of the continuation.
    pub(crate) fn column(&self, j: isize, len: usize) -> Series<T> {
        let m = self.space.block_size;
        Series::from_fn((m, m, len), |p, q, i| self.entry((i, j), p, q))
    }

    /// The first n block rows of the continuation, times `x` of up to n + 1 terms.
    pub(crate) fn multiply(&self, x: &Series<T>) -> Series<T> {
        self.multiply_spectrum(&self.space.fourier().forward(x))
    }

    /// [`Self::multiply`] from the spectrum of `x`.
    pub(crate) fn multiply_spectrum(&self, x: &Series<c64>) -> Series<T> {
        let (fourier, n) = (self.space.fourier(), self.space.blocks);
        let [toeplitz, hankel] = self.spectra.get_or_init(|| {
            let circulant = |t: &Series<T>| {
                let mut column = t.terms(0..n).terms(0..fourier.size);
                let row = t.adjoint();
                for (column, row) in column.entries_mut().zip(row.data.chunks_exact(row.len)) {
                    let above = row[1..].iter().take(n);
                    column.iter_mut().rev().zip(above).for_each(|(to, from)| *to = *from);
                }
                fourier.forward(&column)
            };
            [
                self.toeplitz.as_ref().map(circulant),
                self.hankel.as_ref().map(|h| fourier.forward(h)),
            ]
        });
        let mut out = Series::zeros(x.rows, x.cols, x.len);
        if let Some(toeplitz) = toeplitz {
            out.add_pointwise(toeplitz, x);
        }
        if let Some(hankel) = hankel {
            out.add_pointwise(hankel, &fourier.reversed(x.clone()));
        }
        fourier.backward(out, 0..n)
    }
}
