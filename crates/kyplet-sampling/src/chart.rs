//! The variable μ in which a realization is triangular, as a Möbius function of `s = jν`.
//!
//! One Schur form then serves both time domains and descriptor models. The frequency axis is the
//! imaginary axis of μ or a circle about a real centre, with the stable side to its left or inside.

use crate::Frequency;
use faer::c64;
use kyplet_linalg::Scalar;

/// `μ = (a·s + b)/(c·s + d)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Chart {
    pub a: f64,
    pub b: f64,
    pub c: f64,
    pub d: f64,
}

impl Chart {
    /// `μ = s`.
    pub const CONTINUOUS: Self = Self { a: 1.0, b: 0.0, c: 0.0, d: 1.0 };
    /// `μ = z − 1`, which keeps the digits of a fast-sampled model.
    pub const DISCRETE: Self = Self { a: 2.0, b: 0.0, c: -1.0, d: 1.0 };

    /// `1/(shift − μ)`, for a `shift` on the unstable side.
    pub fn inverted(self, shift: f64) -> Self {
        let Self { a, b, c, d } = self;
        Self { a: c, b: d, c: shift * c - a, d: shift * d - b }
    }

    /// `(α, β)` with `μ = α/β`, linear in the frequency's coordinates.
    pub fn pair(self, Frequency { num, den }: Frequency) -> (c64, c64) {
        (c64::new(self.b * den, self.a * num), c64::new(self.d * den, self.c * num))
    }

    /// μ at a frequency, unless it is infinite.
    pub fn point(self, frequency: Frequency) -> Option<c64> {
        let (alpha, beta) = self.pair(frequency);
        (beta != c64::ZERO).then(|| alpha.over(beta))
    }

    /// The complex frequency ν of any μ, as a numerator and a denominator of size at most one.
    pub fn complex_frequency(self, mu: c64) -> (c64, c64) {
        let (num, den) = ((mu * self.d - self.b) * -c64::I, self.a - mu * self.c);
        let size = num.modulus().max(den.modulus());
        (num / size, den / size)
    }

    /// The frequency of a point on the axis.
    pub fn frequency(self, mu: c64) -> Frequency {
        let (num, den) = self.complex_frequency(mu);
        let phase = if num.modulus() > den.modulus() { num } else { den };
        Frequency::new(phase.inner(num), phase.inner(den))
    }

    /// The centre and radius of the axis, unless it is straight.
    pub fn circle(self) -> Option<(f64, f64)> {
        let (zero, infinity) = (self.b / self.d, self.a / self.c);
        (self.c != 0.0).then(|| ((zero + infinity) / 2.0, (zero - infinity).abs() / 2.0))
    }

    /// The signed distance from the axis, negative on the stable side, and the outward normal.
    pub fn distance(self, mu: c64) -> (f64, c64) {
        let Some((centre, radius)) = self.circle() else { return (mu.re, c64::ONE) };
        let offset = mu - centre;
        let power = (mu.re - self.b / self.d) * (mu.re - self.a / self.c) + mu.im * mu.im;
        let normal = if offset == c64::ZERO { c64::ONE } else { offset / offset.modulus() };
        (power / (offset.modulus() + radius), normal)
    }

    /// The nearest point of the axis.
    pub fn project(self, mu: c64) -> c64 {
        let (distance, normal) = self.distance(mu);
        mu - normal * distance
    }
}
