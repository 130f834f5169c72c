//! A real number as the unevaluated sum of two doubles (Dekker; Hida, Li and Bailey).

use std::f64::consts::FRAC_PI_2;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

/// `hi + lo`, with `|lo| ≤ ulp(hi)/2`.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Wide {
    /// The nearest double.
    pub hi: f64,
    /// The remainder.
    pub lo: f64,
}

impl Wide {
    /// Zero.
    pub const ZERO: Self = Self { hi: 0.0, lo: 0.0 };
    /// One.
    pub const ONE: Self = Self { hi: 1.0, lo: 0.0 };
    /// A bound on the relative error of one operation.
    pub const EPSILON: f64 = f64::EPSILON * f64::EPSILON;

    /// `a + b`, exactly (Knuth).
    #[inline(always)]
    pub fn sum(a: f64, b: f64) -> Self {
        let hi = a + b;
        let taken = hi - a;
        Self { hi, lo: (a - (hi - taken)) + (b - taken) }
    }

    /// `a + b`, exactly, for `|a| ≥ |b|`.
    #[inline(always)]
    fn ordered(a: f64, b: f64) -> Self {
        let hi = a + b;
        Self { hi, lo: b - (hi - a) }
    }

    /// `a·b`, exactly.
    #[inline(always)]
    pub fn product(a: f64, b: f64) -> Self {
        let hi = a * b;
        Self { hi, lo: a.mul_add(b, -hi) }
    }

    /// The square root; NaN for a negative number.
    #[inline]
    pub fn sqrt(self) -> Self {
        let root = self.hi.sqrt();
        if root == 0.0 {
            return Self::ZERO;
        }
        Self::ordered(root, (self - Self::product(root, root)).hi / (2.0 * root))
    }

    /// The sine and the cosine of a double.
    pub fn sin_cos(angle: f64) -> (Self, Self) {
        const QUARTER_TURN: [f64; 3] = [FRAC_PI_2, 6.123233995736766e-17, -1.4973849048591698e-33];
        let quarters = (angle / FRAC_PI_2).round();
        let reduce = |rest: Self, part: &f64| rest - Self::product(quarters, *part);
        let rest = QUARTER_TURN.iter().fold(angle.into(), reduce);
        // At |rest| ≤ π/4 the term of degree 29 is below 1e-33.
        let square = rest * rest;
        let step = |tail: Self, k: u32| Self::ONE - square * tail / f64::from(2 * k * (2 * k + 1));
        let sine = rest * (1..14).rev().fold(Self::ONE, step);
        let cosine = (Self::ONE - sine * sine).sqrt();
        [(sine, cosine), (cosine, -sine), (-sine, -cosine), (-cosine, sine)]
            [quarters.rem_euclid(4.0) as usize % 4]
    }
}

impl From<f64> for Wide {
    #[inline(always)]
    fn from(hi: f64) -> Self {
        Self { hi, lo: 0.0 }
    }
}

impl Neg for Wide {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { hi: -self.hi, lo: -self.lo }
    }
}

impl<T: Into<Wide>> Add<T> for Wide {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: T) -> Self {
        let other = other.into();
        let (high, low) = (Self::sum(self.hi, other.hi), Self::sum(self.lo, other.lo));
        let first = Self::ordered(high.hi, high.lo + low.hi);
        Self::ordered(first.hi, first.lo + low.lo)
    }
}

impl<T: Into<Wide>> Sub<T> for Wide {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: T) -> Self {
        self.add(-other.into())
    }
}

impl<T: Into<Wide>> Mul<T> for Wide {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: T) -> Self {
        let other = other.into();
        let Self { hi, lo } = Self::product(self.hi, other.hi);
        Self::ordered(hi, lo + (self.hi * other.lo + self.lo * other.hi))
    }
}

impl<T: Into<Wide>> Div<T> for Wide {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: T) -> Self {
        let other = other.into();
        let first = self.hi / other.hi;
        Self::ordered(first, (self - other * first).hi / other.hi)
    }
}

impl<T: Into<Wide>> AddAssign<T> for Wide {
    #[inline(always)]
    fn add_assign(&mut self, other: T) {
        *self = *self + other;
    }
}

impl<T: Into<Wide>> SubAssign<T> for Wide {
    #[inline(always)]
    fn sub_assign(&mut self, other: T) {
        *self = *self - other;
    }
}

impl Sum for Wide {
    #[inline]
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}
