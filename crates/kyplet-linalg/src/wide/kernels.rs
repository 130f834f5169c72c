//! Real double-double vectors, whose high and low parts lie apart so that sums of products vectorise.
//!
//! A sum keeps its rounding errors in the low part and is not renormalised (Ogita, Rump and Oishi), so
//! k products err by at most `k²·2⁻¹⁰⁶` of the sum of their moduli.

use super::Wide;
use crate::vectorised;
use std::ops::Range;

const LANES: usize = 8;

/// High parts, and low parts unless those are all zero.
pub(super) type Parts<'a> = (&'a [f64], Option<&'a [f64]>);

/// A real vector.
#[derive(Clone, Debug, Default)]
pub struct WideVec {
    pub(super) hi: Vec<f64>,
    pub(super) lo: Vec<f64>,
}

/// A part of such a vector.
pub struct WideRun<'a>((&'a mut [f64], &'a mut [f64]));

impl WideRun<'_> {
    /// `self[first..] += w·values`, not normalised. Call it inside [`vectorised`].
    #[inline(always)]
    pub fn add(&mut self, first: usize, w: f64, values: &[f64]) {
        let (hi, lo) = &mut self.0;
        axpy((&mut hi[first..], &mut lo[first..]), w.into(), (values, None));
    }
}

/// `(hi, lo) += (a + a_lo)·w`.
#[inline(always)]
fn accumulate(hi: &mut f64, lo: &mut f64, (a, a_lo): (f64, f64), w: Wide) {
    let product = Wide::product(a, w.hi);
    let sum = Wide::sum(*hi, product.hi);
    *hi = sum.hi;
    *lo += sum.lo + a_lo.mul_add(w.hi, a.mul_add(w.lo, product.lo));
}

/// `y += w·a`.
#[inline(always)]
pub(super) fn axpy((hi, lo): (&mut [f64], &mut [f64]), w: Wide, (a, a_lo): Parts<'_>) {
    let sums = hi.iter_mut().zip(lo).zip(a);
    match a_lo {
        None => sums.for_each(|((hi, lo), &a)| accumulate(hi, lo, (a, 0.0), w)),
        Some(a_lo) => sums.zip(a_lo).for_each(|(((hi, lo), &a), &b)| accumulate(hi, lo, (a, b), w)),
    }
}

/// `Σ a_k·b_k`.
#[inline(always)]
pub(super) fn dot((a, a_lo): Parts<'_>, (b, b_lo): (&[f64], &[f64])) -> Wide {
    let (mut hi, mut lo) = ([0.0; LANES], [0.0; LANES]);
    let (a, rest) = a.as_chunks::<LANES>();
    let (whole, at) = (a.len() * LANES, |k: usize| a_lo.map_or(0.0, |a_lo| a_lo[k]));
    let others = b.as_chunks::<LANES>().0.iter().zip(b_lo.as_chunks::<LANES>().0);
    for (chunk, (a, (b, b_lo))) in a.iter().zip(others).enumerate() {
        let a_lo = a_lo.map_or([0.0; LANES], |a_lo| a_lo.as_chunks::<LANES>().0[chunk]);
        for k in 0..LANES {
            accumulate(&mut hi[k], &mut lo[k], (a[k], a_lo[k]), Wide { hi: b[k], lo: b_lo[k] });
        }
    }
    let (mut sum, mut errors) = (0.0, 0.0);
    for (k, &a) in (whole..).zip(rest) {
        accumulate(&mut sum, &mut errors, (a, at(k)), Wide { hi: b[k], lo: b_lo[k] });
    }
    for k in 0..LANES.min(whole) {
        let next = Wide::sum(sum, hi[k]);
        (sum, errors) = (next.hi, errors + next.lo + lo[k]);
    }
    Wide::sum(sum, errors)
}

impl WideVec {
    /// A vector of zeros.
    pub fn zeros(length: usize) -> Self {
        Self { hi: vec![0.0; length], lo: vec![0.0; length] }
    }

    /// The number of entries.
    #[expect(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.hi.len()
    }

    /// Entry `at`.
    #[inline(always)]
    pub fn get(&self, at: usize) -> Wide {
        Wide::sum(self.hi[at], self.lo[at])
    }

    /// Replaces entry `at`.
    #[inline(always)]
    pub fn set(&mut self, at: usize, value: Wide) {
        (self.hi[at], self.lo[at]) = (value.hi, value.lo);
    }

    /// Makes each high part the nearest double, as the factors of a product must be.
    pub fn normalise(&mut self) {
        vectorised(
            #[inline(always)]
            || {
                for (hi, lo) in self.hi.iter_mut().zip(&mut self.lo) {
                    Wide { hi: *hi, lo: *lo } = Wide::sum(*hi, *lo);
                }
            },
        );
    }

    /// `self += w·other`, normalised.
    pub fn add_scaled(&mut self, w: Wide, other: &Self) {
        let (sums, terms) = (self.hi.iter_mut().zip(&mut self.lo), other.hi.iter().zip(&other.lo));
        vectorised(
            #[inline(always)]
            || {
                for ((hi, lo), (&a, &a_lo)) in sums.zip(terms) {
                    accumulate(hi, lo, (a, a_lo), w);
                    Wide { hi: *hi, lo: *lo } = Wide::sum(*hi, *lo);
                }
            },
        );
    }

    /// Runs of `length` entries, to be added to side by side.
    pub fn runs_mut(&mut self, length: usize) -> impl Iterator<Item = WideRun<'_>> {
        self.hi.chunks_mut(length).zip(self.lo.chunks_mut(length)).map(WideRun)
    }

    /// The inner product.
    pub fn dot(&self, other: &Self) -> Wide {
        vectorised(
            #[inline(always)]
            || dot((&other.hi, Some(&other.lo)), (&self.hi, &self.lo)),
        )
    }

    /// The inner product of `self[first..]` with `values`. Call it inside [`vectorised`].
    #[inline(always)]
    pub fn dot_run(&self, first: usize, values: &[f64]) -> Wide {
        dot((values, None), (&self.hi[first..], &self.lo[first..]))
    }

    pub(super) fn parts(&self, range: Range<usize>) -> Parts<'_> {
        (&self.hi[range.clone()], Some(&self.lo[range]))
    }
}

impl FromIterator<Wide> for WideVec {
    fn from_iter<I: IntoIterator<Item = Wide>>(values: I) -> Self {
        let (hi, lo) = values.into_iter().map(|value| (value.hi, value.lo)).unzip();
        Self { hi, lo }
    }
}
