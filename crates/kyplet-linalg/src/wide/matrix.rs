//! Dense double-double matrices. A real one stores no imaginary part.

use super::kernels::dot;
use super::{Wide, WideComplex, WideRef, WideVec};
use crate::{Scalar, vectorised};
use faer::{Mat, MatRef, Par, c64};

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

    pub(super) fn planes_mut(&mut self, is_complex: bool) -> (&mut WideVec, Option<&mut WideVec>) {
        self.plane_mut(is_complex);
        (&mut self.re, self.im.as_mut())
    }

    /// A borrowed form.
    pub fn view(&self) -> WideRef<'_> {
        let all = 0..self.rows * self.cols;
        let (re, im) = (self.re.parts(all.clone()), self.im.as_ref().map(|im| im.parts(all)));
        WideRef { shape: self.shape(), re, im }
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
        Mat::from_fn(self.rows, self.cols, |i, j| self.get(i, j).modulus())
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

    /// Adds `values` to the first entries of column `j`, and writes their `|re| + |im|` to `sizes`.
    pub fn add_to_column(&mut self, j: usize, values: &[c64], sizes: &mut [f64]) {
        let run = j * self.rows..j * self.rows + values.len();
        let (re, im) = self.planes_mut(values.iter().any(|value| value.im != 0.0));
        sizes.fill(0.0);
        for (plane, imaginary) in [(re, false)].into_iter().chain(im.map(|im| (im, true))) {
            let sums = plane.hi[run.clone()].iter_mut().zip(&mut plane.lo[run.clone()]);
            vectorised(
                #[inline(always)]
                || {
                    for (((hi, lo), value), size) in sums.zip(values).zip(&mut *sizes) {
                        let part = if imaginary { value.im } else { value.re };
                        Wide { hi: *hi, lo: *lo } = Wide::sum(*hi, *lo) + part;
                        *size += hi.abs();
                    }
                },
            );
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

    /// `self·right`, as [`WideRef::times`] gives it.
    pub fn times(&self, right: &Self, par: Par) -> Self {
        self.view().times(right, par)
    }

    /// `vᴴ·self·v`.
    pub fn congruence(&self, v: &Self, par: Par) -> Self {
        v.adjoint().times(&self.times(v, par), par)
    }
}
