//! Dense double-double matrices. A real one stores no imaginary part.

use super::kernels::dot;
use super::product::add_product;
use super::{Wide, WideComplex, WideVec};
use crate::{Scalar, dense, vectorised};
use faer::{Accum, Mat, MatRef, Par, c64};
use std::ops::Range;

/// A matrix, by columns.
#[derive(Clone, Debug, Default)]
pub struct WideMat {
    rows: usize,
    cols: usize,
    re: WideVec,
    im: Option<WideVec>,
}

impl WideMat {
    /// A matrix of zeros.
    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self { rows, cols, re: WideVec::zeros(rows * cols), im: None }
    }

    /// The matrix whose entry (i, j) is `entry(i, j)`.
    pub fn from_fn<T: Into<WideComplex>>(
        rows: usize,
        cols: usize,
        mut entry: impl FnMut(usize, usize) -> T,
    ) -> Self {
        let mut out = Self::zeros(rows, cols);
        (0..cols).for_each(|j| (0..rows).for_each(|i| out.set(i, j, entry(i, j).into())));
        out
    }

    /// The same numbers as `a`.
    pub fn from_mat<T: Scalar>(a: MatRef<'_, T>) -> Self {
        // The low parts are never written, so their memory is not touched.
        let plane = |part: fn(c64) -> f64| {
            let mut hi = Vec::with_capacity(a.nrows() * a.ncols());
            a.col_iter().for_each(|column| hi.extend(column.iter().map(|own| part(own.to_c64()))));
            WideVec { lo: vec![0.0; hi.len()], hi }
        };
        let is_complex =
            T::COMPLEX && a.col_iter().any(|own| own.iter().any(|own| own.to_c64().im != 0.0));
        let (re, im) = (plane(|own| own.re), is_complex.then(|| plane(|own| own.im)));
        Self { rows: a.nrows(), cols: a.ncols(), re, im }
    }

    /// The rows and the columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.cols)
    }

    /// Whether no imaginary part is stored.
    pub fn is_real(&self) -> bool {
        self.im.is_none()
    }

    /// Whether every entry is finite.
    pub fn is_finite(&self) -> bool {
        self.planes().all(|(plane, _)| plane.hi.iter().all(|value| value.is_finite()))
    }

    /// Entry (i, j).
    #[inline(always)]
    pub fn get(&self, i: usize, j: usize) -> WideComplex {
        let at = i + j * self.rows;
        WideComplex {
            re: self.re.get(at),
            im: self.im.as_ref().map_or(Wide::ZERO, |im| im.get(at)),
        }
    }

    /// Replaces entry (i, j).
    #[inline(always)]
    pub fn set(&mut self, i: usize, j: usize, value: WideComplex) {
        let at = i + j * self.rows;
        self.re.set(at, value.re);
        if value.im.hi != 0.0 || self.im.is_some() {
            self.plane_mut(true).set(at, value.im);
        }
    }

    /// Adds to entry (i, j).
    #[inline(always)]
    pub fn add(&mut self, i: usize, j: usize, value: impl Into<WideComplex>) {
        self.set(i, j, self.get(i, j) + value);
    }

    /// The real or the imaginary parts, by columns.
    pub fn plane(&self, imaginary: bool) -> Option<&WideVec> {
        if imaginary { self.im.as_ref() } else { Some(&self.re) }
    }

    /// The real or the imaginary parts, to be changed. Leave them normalised before a product.
    pub fn plane_mut(&mut self, imaginary: bool) -> &mut WideVec {
        let length = self.rows * self.cols;
        if imaginary { self.im.get_or_insert_with(|| WideVec::zeros(length)) } else { &mut self.re }
    }

    fn planes(&self) -> impl Iterator<Item = (&WideVec, bool)> {
        [false, true].into_iter().filter_map(|imaginary| Some((self.plane(imaginary)?, imaginary)))
    }

    /// The nearest doubles.
    pub fn round(&self) -> Mat<c64> {
        Mat::from_fn(self.rows, self.cols, |i, j| self.get(i, j).round())
    }

    /// The absolute values.
    pub fn moduli(&self) -> Mat<f64> {
        self.moduli_of(0..self.cols)
    }

    fn moduli_of(&self, columns: Range<usize>) -> Mat<f64> {
        let (rows, first) = (self.rows, columns.start);
        match self.is_real() {
            true => Mat::from_fn(rows, columns.len(), |i, j| {
                self.re.get(i + (first + j) * rows).hi.abs()
            }),
            false => Mat::from_fn(rows, columns.len(), |i, j| self.get(i, first + j).modulus()),
        }
    }

    /// `|self|·right` in doubles, with no matrix of this size between.
    pub fn moduli_times(&self, right: MatRef<'_, f64>, par: Par) -> Mat<f64> {
        const PANEL: usize = 64;
        let mut out = Mat::zeros(self.rows, right.ncols());
        for first in (0..self.cols).step_by(PANEL) {
            let columns = first..self.cols.min(first + PANEL);
            let right = right.get(columns.clone(), ..);
            dense::multiply(out.as_mut(), Accum::Add, &self.moduli_of(columns), right, 1.0, par);
        }
        out
    }

    /// The conjugate transpose.
    pub fn adjoint(&self) -> Self {
        Self::from_fn(self.cols, self.rows, |i, j| self.get(j, i).conj())
    }

    /// `count` columns from `first` on.
    pub fn columns(&self, first: usize, count: usize) -> Self {
        Self::from_fn(self.rows, count, |i, j| self.get(i, first + j))
    }

    /// Overwrites the columns from `first` with `block`. Rows below the block stay as they are.
    pub fn set_columns(&mut self, first: usize, block: &Self) {
        let (rows, count) = block.shape();
        for j in 0..count {
            (0..rows).for_each(|i| self.set(i, first + j, block.get(i, j)));
        }
    }

    /// `self += weight·other`.
    pub fn add_scaled(&mut self, weight: impl Into<Wide>, other: &Self) {
        let weight = weight.into();
        other.planes().for_each(|(plane, part)| self.plane_mut(part).add_scaled(weight, plane));
    }

    /// `Re tr(selfᴴ·other)`.
    pub fn inner(&self, other: &Self) -> Wide {
        self.planes().filter_map(|(plane, part)| Some(plane.dot(other.plane(part)?))).sum()
    }

    /// The inner product of column `j` with column `k` of `other`, the first being conjugated.
    pub fn column_inner(&self, j: usize, other: &Self, k: usize) -> WideComplex {
        let mut sum = WideComplex::ZERO;
        for (a, a_imaginary) in self.planes() {
            for (b, b_imaginary) in other.planes() {
                let (own, first) = (a.parts(j * self.rows..(j + 1) * self.rows), k * self.rows);
                let part = vectorised(
                    #[inline(always)]
                    || dot(own, (&b.hi[first..], &b.lo[first..])),
                );
                match (a_imaginary, b_imaginary) {
                    (false, true) => sum.im += part,
                    (true, false) => sum.im -= part,
                    _ => sum.re += part,
                }
            }
        }
        sum
    }

    /// `self·right`. Zeros of `right` cost nothing, and those outside a band of `self` little.
    pub fn times(&self, right: &Self, par: Par) -> Self {
        let (rows, cols) = (self.rows, right.cols);
        let mut out = Self::zeros(rows, cols);
        for (a, a_imaginary) in self.planes() {
            for (b, b_imaginary) in right.planes() {
                let sign = if a_imaginary && b_imaginary { -1.0 } else { 1.0 };
                let plane = out.plane_mut(a_imaginary != b_imaginary);
                add_product(plane, (sign, a, b), [rows, self.cols, cols], par);
            }
        }
        out.re.normalise();
        out.im.iter_mut().for_each(WideVec::normalise);
        out
    }

    /// `vᴴ·self·v`.
    pub fn congruence(&self, v: &Self, par: Par) -> Self {
        v.adjoint().times(&self.times(v, par), par)
    }
}
