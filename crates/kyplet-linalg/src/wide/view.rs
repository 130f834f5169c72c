//! A borrowed matrix as the left factor of a product. One of doubles needs no copy, and no low parts.

use super::kernels::Parts;
use super::product::add_products;
use super::{Wide, WideComplex, WideMat};
use crate::dense;
use faer::{Accum, Mat, MatRef, Par};

/// The moduli of so many columns are held at a time.
const PANEL: usize = 64;

/// A matrix, by columns.
#[derive(Clone, Copy)]
pub struct WideRef<'a> {
    pub(super) shape: (usize, usize),
    pub(super) re: Parts<'a>,
    pub(super) im: Option<Parts<'a>>,
}

impl<'a> WideRef<'a> {
    /// The matrix with these real and imaginary parts.
    pub fn of_doubles(shape: (usize, usize), re: &'a [f64], im: Option<&'a [f64]>) -> Self {
        Self { shape, re: (re, None), im: im.map(|im| (im, None)) }
    }

    /// Entry (i, j).
    #[inline(always)]
    pub fn get(self, i: usize, j: usize) -> WideComplex {
        let at = i + j * self.shape.0;
        let entry = |(hi, lo): Parts<'_>| lo.map_or(hi[at].into(), |lo| Wide::sum(hi[at], lo[at]));
        WideComplex { re: entry(self.re), im: self.im.map_or(Wide::ZERO, entry) }
    }

    /// `self·right`. Zeros of `right` cost nothing, and those outside a band of `self` little.
    pub fn times(self, right: &WideMat, par: Par) -> WideMat {
        let ((rows, depth), cols) = (self.shape, right.shape().1);
        let mut out = WideMat::zeros(rows, cols);
        let (re, mut im) = out.planes_mut(self.im.is_some() || !right.is_real());
        for (a, is_imaginary) in [(self.re, false)].into_iter().chain(self.im.map(|im| (im, true)))
        {
            let (re, im) = (Some(&mut *re), im.as_deref_mut());
            let sums = if is_imaginary { [(im, 1.0), (re, -1.0)] } else { [(re, 1.0), (im, 1.0)] };
            let terms = sums.into_iter().zip([right.plane(false), right.plane(true)]);
            let terms = terms.filter_map(|((sum, sign), b)| Some((sum?, sign, b?)));
            add_products(a, terms, [rows, depth, cols], par);
        }
        im.into_iter().chain([re]).for_each(|plane| plane.normalise());
        out
    }

    /// `|self|·right` in doubles.
    pub fn moduli_times(self, right: MatRef<'_, f64>, par: Par) -> Mat<f64> {
        let ((rows, depth), hi) = (self.shape, self.re.0);
        let mut out = Mat::zeros(rows, right.ncols());
        for first in (0..depth).step_by(PANEL) {
            let width = PANEL.min(depth - first);
            let moduli = match self.im {
                None => Mat::from_fn(rows, width, |i, j| hi[i + (first + j) * rows].abs()),
                Some(_) => Mat::from_fn(rows, width, |i, j| self.get(i, first + j).modulus()),
            };
            dense::multiply(
                out.as_mut(),
                Accum::Add,
                &moduli,
                right.subrows(first, width),
                1.0,
                par,
            );
        }
        out
    }
}
