//! Frequencies and bands on the projective line, where infinity is a point like any other.
//!
//! Both time domains share one axis `s = jν`: ν is ω in continuous time, and `tan(ω/2)` in discrete
//! time, where `z = (1 + s)/(1 − s)`.

use std::f64::consts::TAU;

/// The frequency `ν = num / den`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frequency {
    pub(crate) num: f64,
    pub(crate) den: f64,
}

impl Frequency {
    pub(crate) const ZERO: Self = Self { num: 0.0, den: 1.0 };
    pub(crate) const INFINITY: Self = Self { num: 1.0, den: 0.0 };

    /// With the larger coordinate of size one.
    pub(crate) fn new(num: f64, den: f64) -> Self {
        let size = num.abs().max(den.abs());
        Self { num: num / size, den: den / size }
    }

    pub(crate) fn from_omega(discrete: bool, omega: f64) -> Self {
        if discrete {
            let (sin, cos) = (omega / 2.0).sin_cos();
            // π is not a double; its nearest neighbours stand for it.
            let snap = |v: f64| if v.abs() <= f64::EPSILON * omega.abs() { 0.0 } else { v };
            Self::new(snap(sin), snap(cos))
        } else if omega.is_infinite() {
            Self::new(omega.signum(), 0.0)
        } else {
            Self::new(omega, 1.0)
        }
    }

    /// As ω: on the unit circle, in `[−π, π]`.
    pub fn omega(self, discrete: bool) -> f64 {
        let nu = if self.den == 0.0 { f64::INFINITY } else { self.num / self.den };
        if discrete { 2.0 * nu.atan() } else { nu }
    }

    pub(crate) fn mirrored(self) -> Self {
        Self { num: -self.num, ..self }
    }

    fn opposite(self) -> Self {
        Self { num: -self.num, den: -self.den }
    }

    /// Positive when `other` comes after `self`.
    pub(crate) fn cross(self, other: Self) -> f64 {
        other.num * self.den - self.num * other.den
    }
}

/// A closed, connected set of frequencies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Span {
    /// The whole axis.
    Whole,
    /// One frequency.
    Point(Frequency),
    /// The points `from + t·to`, in homogeneous coordinates, for `0 ≤ t ≤ ∞`.
    Arc(Frequency, Frequency),
}

impl Span {
    /// The frequencies `lo ≤ ω ≤ hi`, or those outside `(lo, hi)`. On the circle the gap must be
    /// no longer than 2π.
    pub fn new(discrete: bool, lo: f64, hi: f64, outside: bool) -> Self {
        let full_turn = discrete && hi - lo >= TAU * (1.0 - 4.0 * f64::EPSILON);
        if !outside && (full_turn || (lo.is_infinite() && hi.is_infinite())) {
            return Self::Whole;
        }
        let [lo, hi] = [lo, hi].map(|omega| Frequency::from_omega(discrete, omega));
        let (from, to) = if outside { (hi, lo.opposite()) } else { (lo, hi) };
        if from.cross(to) > 0.0 { Self::Arc(from, to) } else { Self::Point(from) }
    }

    /// Whether `frequency` belongs to the set.
    pub fn contains(self, frequency: Frequency) -> bool {
        match self {
            Self::Whole => true,
            Self::Point(point) => point.cross(frequency) == 0.0,
            Self::Arc(from, to) => {
                let (after, before) = (from.cross(frequency), frequency.cross(to));
                after == 0.0 || before == 0.0 || (after > 0.0) == (before > 0.0)
            }
        }
    }

    pub(crate) fn ends(self) -> Vec<Frequency> {
        match self {
            Self::Whole => Vec::new(),
            Self::Point(point) => vec![point],
            Self::Arc(from, to) => vec![from, to],
        }
    }

    /// The set of `|ν|`, which is all that matters to a real problem. Covering them all is `Whole`.
    pub(crate) fn folded(self) -> Self {
        let Self::Arc(from, to) = self else { return self };
        let [a, b] = [from, to].map(|end| Frequency { num: end.num.abs(), den: end.den.abs() });
        let (lo, hi) = if a.cross(b) >= 0.0 { (a, b) } else { (b, a) };
        let lo = if self.contains(Frequency::ZERO) { Frequency::ZERO } else { lo };
        let hi = if self.contains(Frequency::INFINITY) { Frequency::INFINITY } else { hi };
        if lo.num == 0.0 && hi.den == 0.0 { Self::Whole } else { Self::Arc(lo, hi) }
    }

    /// The same set as arcs with neither zero nor infinity inside.
    pub(crate) fn quadrants(self) -> Vec<Self> {
        let Self::Arc(from, to) = self else { return vec![self] };
        let axes = [Frequency::ZERO, Frequency::INFINITY];
        let signed = axes.into_iter().flat_map(|axis| [axis, axis.opposite()]);
        match signed.into_iter().find(|&cut| from.cross(cut) > 0.0 && cut.cross(to) > 0.0) {
            Some(cut) => {
                [Self::Arc(from, cut).quadrants(), Self::Arc(cut, to).quadrants()].concat()
            }
            None => vec![self],
        }
    }
}
