//! Several small complex matrices side by side, one in each lane of a vector register.
//!
//! A 4×4 product is over before a general kernel has chosen its blocking. Here the loops run once
//! for all the lanes, and allocate nothing.

use std::array::from_fn;
use std::ops::{Add, Index, IndexMut, Mul};

/// Two registers of the narrowest vector unit, so that their latencies overlap.
pub(super) const LANES: usize = 4;

pub(super) type Reals = [f64; LANES];

/// One complex number in each lane.
#[derive(Clone, Copy, Default)]
pub(super) struct Lanes {
    pub re: Reals,
    pub im: Reals,
}

impl Lanes {
    #[inline(always)]
    pub fn real(re: Reals) -> Self {
        Self { re, im: [0.0; LANES] }
    }

    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { re: self.re, im: from_fn(|l| -self.im[l]) }
    }

    #[inline(always)]
    pub fn times(self, factor: f64) -> Self {
        Self { re: from_fn(|l| self.re[l] * factor), im: from_fn(|l| self.im[l] * factor) }
    }

    /// From the real parts, followed by the imaginary parts.
    #[inline(always)]
    pub fn load(parts: &[f64]) -> Self {
        let parts = &parts[..2 * LANES];
        Self { re: from_fn(|l| parts[l]), im: from_fn(|l| parts[LANES + l]) }
    }

    #[inline(always)]
    pub fn store(self, parts: &mut [f64]) {
        parts[..LANES].copy_from_slice(&self.re);
        parts[LANES..2 * LANES].copy_from_slice(&self.im);
    }
}

impl Add for Lanes {
    type Output = Self;

    #[inline(always)]
    fn add(self, b: Self) -> Self {
        Self { re: from_fn(|l| self.re[l] + b.re[l]), im: from_fn(|l| self.im[l] + b.im[l]) }
    }
}

impl Mul for Lanes {
    type Output = Self;

    #[inline(always)]
    fn mul(self, b: Self) -> Self {
        Self {
            re: from_fn(|l| self.re[l] * b.re[l] - self.im[l] * b.im[l]),
            im: from_fn(|l| self.re[l] * b.im[l] + self.im[l] * b.re[l]),
        }
    }
}

/// `aᴴb`.
#[inline(always)]
fn inner(a: &[Lanes], b: &[Lanes]) -> Lanes {
    a.iter().zip(b).fold(Lanes::default(), |sum, (&a, &b)| sum + a.conj() * b)
}

/// One square matrix in each lane, by columns.
#[derive(Clone)]
pub(super) struct Square {
    pub order: usize,
    entries: Vec<Lanes>,
}

impl Square {
    pub fn zeros(order: usize) -> Self {
        Self { order, entries: vec![Lanes::default(); order * order] }
    }

    #[inline(always)]
    fn column(&self, j: usize) -> &[Lanes] {
        &self.entries[j * self.order..][..self.order]
    }

    pub fn set_identity(&mut self, scale: f64) {
        self.entries.fill(Lanes::default());
        (0..self.order).for_each(|i| self[(i, i)] = Lanes::real([scale; LANES]));
    }

    pub fn add_scaled(&mut self, weight: f64, other: &Self) {
        self.entries.iter_mut().zip(&other.entries).for_each(|(a, b)| *a = *a + b.times(weight));
    }

    /// Becomes `aᴴb`.
    pub fn set_product(&mut self, a: &Self, b: &Self) {
        for j in 0..self.order {
            (0..self.order).for_each(|i| self[(i, j)] = inner(a.column(i), b.column(j)));
        }
    }

    /// Adds `weight·sym(aᴴb)`.
    pub fn add_product(&mut self, weight: f64, a: &Self, b: &Self) {
        for j in 0..self.order {
            for i in 0..j {
                let both = inner(a.column(i), b.column(j)) + inner(b.column(i), a.column(j));
                self[(i, j)] = self[(i, j)] + both.times(0.5 * weight);
                self[(j, i)] = self[(i, j)].conj();
            }
            let own = Lanes::real(inner(a.column(j), b.column(j)).re);
            self[(j, j)] = self[(j, j)] + own.times(weight);
        }
    }

    /// The sum over the lanes of `Re tr(selfᴴ·other)`.
    pub fn dot(&self, other: &Self) -> f64 {
        inner(&self.entries, &other.entries).re.iter().sum()
    }

    /// The sum over the lanes of the traces.
    pub fn trace(&self) -> f64 {
        (0..self.order).flat_map(|i| self[(i, i)].re).sum()
    }

    /// The largest Frobenius norm in any lane.
    pub fn norm(&self) -> f64 {
        kyplet_linalg::dense::largest(inner(&self.entries, &self.entries).re).sqrt()
    }

    /// Becomes the upper triangular U with `UᴴU = value + step·direction`, but with its diagonal
    /// inverted. Says whether that matrix is positive definite in every lane.
    pub fn set_factor(&mut self, value: &Self, step: f64, direction: &Self) -> bool {
        for j in 0..self.order {
            for i in 0..=j {
                let known = inner(&self.column(i)[..i], &self.column(j)[..i]);
                let rest = value[(i, j)] + direction[(i, j)].times(step) + known.times(-1.0);
                self[(i, j)] = if i < j {
                    rest * self[(i, i)]
                } else if rest.re.iter().all(|&pivot| pivot > 0.0) {
                    Lanes::real(from_fn(|l| 1.0 / rest.re[l].sqrt()))
                } else {
                    return false;
                };
            }
        }
        true
    }

    /// Becomes the inverse of the matrix whose `factor` is from [`Self::set_factor`].
    pub fn set_inverse(&mut self, factor: &Self, scratch: &mut Self) {
        scratch.set_identity(1.0);
        for j in 0..self.order {
            for i in j..self.order {
                let known = inner(&factor.column(i)[j..i], &scratch.column(j)[j..i]);
                scratch[(i, j)] = (scratch[(i, j)] + known.times(-1.0)) * factor[(i, i)];
            }
        }
        for j in 0..self.order {
            for i in 0..=j {
                self[(i, j)] = inner(&scratch.column(i)[j..], &scratch.column(j)[j..]);
                self[(j, i)] = self[(i, j)].conj();
            }
        }
    }
}

impl Index<(usize, usize)> for Square {
    type Output = Lanes;

    #[inline(always)]
    fn index(&self, (i, j): (usize, usize)) -> &Lanes {
        &self.entries[i + j * self.order]
    }
}

impl IndexMut<(usize, usize)> for Square {
    #[inline(always)]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut Lanes {
        &mut self.entries[i + j * self.order]
    }
}
