//! Complex numbers in double-double.

use super::Wide;
use crate::Scalar;
use crate::dense::power_of_two;
use faer::c64;
use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// `re + j·im`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct WideComplex {
    /// The real part.
    pub re: Wide,
    /// The imaginary part.
    pub im: Wide,
}

impl WideComplex {
    /// Zero.
    pub const ZERO: Self = Self { re: Wide::ZERO, im: Wide::ZERO };
    /// One.
    pub const ONE: Self = Self { re: Wide::ONE, im: Wide::ZERO };

    /// `e^{j·angle}`.
    pub fn cis(angle: f64) -> Self {
        let (im, re) = Wide::sin_cos(angle);
        Self { re, im }
    }

    /// The conjugate.
    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    /// The nearest double.
    #[inline(always)]
    pub fn round(self) -> c64 {
        c64::new(self.re.hi, self.im.hi)
    }

    /// The absolute value, as a double.
    #[inline]
    pub fn modulus(self) -> f64 {
        self.round().modulus()
    }

    /// The product with a real number.
    #[inline(always)]
    pub fn times(self, factor: impl Into<Wide>) -> Self {
        let factor = factor.into();
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// `Re(conj(self)·other)`.
    #[inline(always)]
    pub fn inner(self, other: Self) -> Wide {
        self.re * other.re + self.im * other.im
    }
}

impl From<c64> for WideComplex {
    #[inline(always)]
    fn from(value: c64) -> Self {
        Self { re: value.re.into(), im: value.im.into() }
    }
}

impl From<Wide> for WideComplex {
    #[inline(always)]
    fn from(re: Wide) -> Self {
        Self { re, im: Wide::ZERO }
    }
}

impl From<f64> for WideComplex {
    #[inline(always)]
    fn from(re: f64) -> Self {
        Wide::from(re).into()
    }
}

impl Neg for WideComplex {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { re: -self.re, im: -self.im }
    }
}

impl<T: Into<WideComplex>> Add<T> for WideComplex {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: T) -> Self {
        let other = other.into();
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<T: Into<WideComplex>> Sub<T> for WideComplex {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: T) -> Self {
        self.add(-other.into())
    }
}

impl<T: Into<WideComplex>> Mul<T> for WideComplex {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: T) -> Self {
        let other = other.into();
        let re = self.re * other.re - self.im * other.im;
        Self { re, im: self.re * other.im + self.im * other.re }
    }
}

impl<T: Into<WideComplex>> Div<T> for WideComplex {
    type Output = Self;
    #[inline]
    fn div(self, other: T) -> Self {
        // The divisor is brought near one, so that its square cannot overflow.
        let other = other.into();
        let scale = power_of_two(other.modulus()).recip();
        let other = other.times(scale);
        (self * other.conj()).times(Wide::from(scale) / other.inner(other))
    }
}

impl Sum for WideComplex {
    #[inline]
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}
