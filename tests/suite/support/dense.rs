//! A complex matrix with operators, so that a test reads like its formula.

use faer::{Mat, Par};
use kyplet::{Matrix, c64};
use kyplet_linalg::{Random, dense};
use std::ops::{Add, Index, Mul, Sub};

#[derive(Clone, Debug)]
pub struct Dense(Mat<c64>);

impl Dense {
    pub fn from_fn<T: Into<c64>>(
        rows: usize,
        cols: usize,
        mut entry: impl FnMut(usize, usize) -> T,
    ) -> Self {
        Self(Mat::from_fn(rows, cols, |i, j| entry(i, j).into()))
    }

    pub fn of(matrix: &Matrix) -> Self {
        Self::from_fn(matrix.rows(), matrix.cols(), |i, j| matrix.get(i, j))
    }

    pub fn real<const N: usize>(rows: &[[f64; N]]) -> Self {
        Self::from_fn(rows.len(), N, |i, j| rows[i][j])
    }

    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self(Mat::zeros(rows, cols))
    }

    pub fn diagonal(values: &[f64]) -> Self {
        Self::from_fn(values.len(), values.len(), |i, j| if i == j { values[i] } else { 0.0 })
    }

    pub fn identity(size: usize) -> Self {
        Self::diagonal(&vec![1.0; size])
    }

    pub fn random(random: &mut Random, rows: usize, cols: usize, complex: bool) -> Self {
        Self::from_fn(rows, cols, |_, _| match complex {
            true => random.normal::<c64>(),
            false => random.normal::<f64>().into(),
        })
    }

    pub fn orthogonal(random: &mut Random, size: usize) -> Self {
        let q = dense::Qr::new(random.matrix::<f64>(size, size), Par::Seq).q(Par::Seq);
        Self::from_fn(size, size, |i, j| q[(i, j)])
    }

    pub fn matrix(&self) -> Matrix {
        Matrix::from_fn(self.rows(), self.cols(), |i, j| self[(i, j)]).unwrap()
    }

    pub fn rows(&self) -> usize {
        self.0.nrows()
    }

    pub fn cols(&self) -> usize {
        self.0.ncols()
    }

    pub fn adjoint(&self) -> Self {
        Self::from_fn(self.cols(), self.rows(), |i, j| self[(j, i)].conj())
    }

    pub fn hermitian_part(&self) -> Self {
        (self + &self.adjoint()) * 0.5
    }

    /// `vᴴ·self·v`, for a Hermitian `self`.
    pub fn congruence(&self, v: &Self) -> Self {
        (v.adjoint() * self * v).hermitian_part()
    }

    pub fn beside(&self, right: &Self) -> Self {
        Self(dense::beside(&[self.0.as_ref(), right.0.as_ref()]))
    }

    pub fn above(&self, below: &Self) -> Self {
        Self(dense::stacked(&[self.0.as_ref(), below.0.as_ref()]))
    }

    /// The block diagonal matrix of the two.
    pub fn direct_sum(&self, other: &Self) -> Self {
        let top = self.beside(&Self::zeros(self.rows(), other.cols()));
        top.above(&Self::zeros(other.rows(), self.cols()).beside(other))
    }

    /// `self⁻¹·rhs`.
    pub fn solve(&self, rhs: &Self) -> Self {
        Self(dense::Lu::new(self.0.clone(), Par::Seq).unwrap().solve(rhs.0.as_ref(), Par::Seq))
    }

    /// `Re tr(self·other)`, for Hermitian matrices.
    pub fn inner(&self, other: &Self) -> f64 {
        dense::trace_product(&self.0, &other.0)
    }

    /// The largest singular value.
    pub fn norm(&self) -> f64 {
        dense::singular_values(self.0.as_ref(), Par::Seq).unwrap()[0]
    }

    /// The smallest eigenvalue of the Hermitian part.
    pub fn lowest(&self) -> f64 {
        dense::hermitian_eigenvalues(self.hermitian_part().0.as_ref(), Par::Seq).unwrap()[0]
    }
}

impl Index<(usize, usize)> for Dense {
    type Output = c64;
    fn index(&self, place: (usize, usize)) -> &c64 {
        &self.0[place]
    }
}

/// Implements an operator for a borrowed and an owned left side.
macro_rules! operator {
    ($trait:ident::$method:ident($a:ident, $b:ident: $right:ty) = $body:expr) => {
        impl $trait<$right> for &Dense {
            type Output = Dense;
            fn $method(self, $b: $right) -> Dense {
                let $a = self;
                Dense($body)
            }
        }
        impl $trait<$right> for Dense {
            type Output = Dense;
            fn $method(self, $b: $right) -> Dense {
                (&self).$method($b)
            }
        }
    };
}

operator!(Add::add(a, b: &Dense) = dense::combine(c64::ONE, a.0.as_ref(), c64::ONE, b.0.as_ref()));
operator!(Sub::sub(a, b: &Dense) = dense::combine(c64::ONE, a.0.as_ref(), -c64::ONE, b.0.as_ref()));
operator!(Mul::mul(a, b: &Dense) = dense::product(&a.0, &b.0, Par::Seq));
operator!(Mul::mul(a, b: c64) = dense::map(a.0.as_ref(), |entry| entry * b));
operator!(Mul::mul(a, b: f64) = dense::map(a.0.as_ref(), |entry| entry * b));
