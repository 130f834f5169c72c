//! The two number types that all numerical code is generic over: `f64` and `c64`.

use crate::dense::Kernels;
use faer::c64;
use faer::traits::ComplexField;
use std::iter::Sum;
use std::ops::{AddAssign, MulAssign, SubAssign};

/// A real or complex double.
pub trait Scalar:
    ComplexField<Real = f64> + Kernels + Copy + AddAssign + SubAssign + MulAssign + Sum + 'static
{
    /// Whether the type has an imaginary part.
    const COMPLEX: bool;
    /// Zero.
    const ZERO: Self;
    /// One.
    const ONE: Self;

    /// The real number `value`.
    fn real(value: f64) -> Self;
    /// `value`, or its real part when the type is real.
    fn from_c64(value: c64) -> Self;
    /// The same number as a complex one.
    fn to_c64(self) -> c64;
    /// The real part.
    fn re(self) -> f64;
    /// The imaginary part.
    fn im(self) -> f64;
    /// The complex conjugate.
    fn conjugate(self) -> Self;
    /// The absolute value.
    fn modulus(self) -> f64;
    /// The squared absolute value.
    fn modulus2(self) -> f64;
    /// The product with a real number.
    fn times(self, factor: f64) -> Self;
    /// The quotient, safe from overflow in the squared modulus of `divisor`.
    fn over(self, divisor: Self) -> Self;
    /// `Re(conj(self) · other)`.
    fn inner(self, other: Self) -> f64;
}

impl Scalar for f64 {
    const COMPLEX: bool = false;
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;

    #[inline]
    fn real(value: f64) -> Self {
        value
    }
    #[inline]
    fn from_c64(value: c64) -> Self {
        value.re
    }
    #[inline]
    fn to_c64(self) -> c64 {
        c64::new(self, 0.0)
    }
    #[inline]
    fn re(self) -> f64 {
        self
    }
    #[inline]
    fn im(self) -> f64 {
        0.0
    }
    #[inline]
    fn conjugate(self) -> Self {
        self
    }
    #[inline]
    fn modulus(self) -> f64 {
        self.abs()
    }
    #[inline]
    fn modulus2(self) -> f64 {
        self * self
    }
    #[inline]
    fn times(self, factor: f64) -> Self {
        self * factor
    }
    #[inline]
    fn over(self, divisor: Self) -> Self {
        self / divisor
    }
    #[inline]
    fn inner(self, other: Self) -> f64 {
        self * other
    }
}

impl Scalar for c64 {
    const COMPLEX: bool = true;
    const ZERO: Self = c64::new(0.0, 0.0);
    const ONE: Self = c64::new(1.0, 0.0);

    #[inline]
    fn real(value: f64) -> Self {
        c64::new(value, 0.0)
    }
    #[inline]
    fn from_c64(value: c64) -> Self {
        value
    }
    #[inline]
    fn to_c64(self) -> c64 {
        self
    }
    #[inline]
    fn re(self) -> f64 {
        self.re
    }
    #[inline]
    fn im(self) -> f64 {
        self.im
    }
    #[inline]
    fn conjugate(self) -> Self {
        self.conj()
    }
    #[inline]
    fn modulus(self) -> f64 {
        let square = self.norm_sqr();
        // `hypot` is slow, and needed only when the square leaves the normal range.
        if square.is_normal() || self == Self::ZERO { square.sqrt() } else { self.norm() }
    }
    #[inline]
    fn modulus2(self) -> f64 {
        self.norm_sqr()
    }
    #[inline]
    fn times(self, factor: f64) -> Self {
        self * factor
    }
    #[inline]
    fn over(self, divisor: Self) -> Self {
        let size = divisor.re.abs().max(divisor.im.abs());
        (self / size) / (divisor / size)
    }
    #[inline]
    fn inner(self, other: Self) -> f64 {
        self.re * other.re + self.im * other.im
    }
}
