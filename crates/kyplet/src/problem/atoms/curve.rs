//! Lines and circles with a real parameter ω, and their bands (Chao and Vandenberghe, Appendix A).

use crate::{Band, Error, Matrix, Result, Time};
use faer::c64;
use std::f64::consts::{PI, TAU};

/// The points `origin + step·ζ`, for `ζ = e^{jω}` or `ζ = jω`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Curve {
    pub time: Time,
    pub origin: c64,
    pub step: c64,
}

impl Curve {
    pub const UNIT_CIRCLE: Self = Self { time: Time::Discrete, origin: c64::ZERO, step: c64::ONE };
    pub const IMAGINARY_AXIS: Self = Self { time: Time::Continuous, ..Self::UNIT_CIRCLE };
    pub const REAL_LINE: Self = Self { step: c64::new(0.0, -1.0), ..Self::IMAGINARY_AXIS };

    /// The curve `q_Φ(λ, 1) = 0`, and the band of it on which `q_Ψ(λ, 1) ≤ 0`.
    pub fn from_forms(phi: &Matrix, psi: &Matrix) -> Result<(Self, Band)> {
        let ((p11, p12, p22), (s11, s12, s22)) = (form("Phi", phi)?, form("Psi", psi)?);
        let discriminant = p12.norm_sqr() - p11 * p22;
        if discriminant <= 0.0 {
            let cause = "must have a negative determinant, or it describes no line or circle";
            return Err(Error::invalid("Phi", cause));
        }
        let origin = if p11 == 0.0 { p12 * (-0.5 * p22 / discriminant) } else { -p12 / p11 };
        // q_Ψ(origin + d, 1) = s11·|d|² + 2·Re(conj(d)·slope) + level.
        let slope = origin * s11 + s12;
        let level = (origin.conj() * (slope + s12)).re + s22;
        let (curve, band) = if p11 == 0.0 {
            let along = c64::I * p12 / p12.norm();
            let along = if along.re + along.im < 0.0 { -along } else { along };
            let band = sublevel_set(s11, (along.conj() * slope).re, level);
            (Self { time: Time::Continuous, origin, step: along * -c64::I }, band)
        } else {
            let radius = discriminant.sqrt() / p11.abs();
            let (mean, swing) = (level + s11 * radius * radius, 2.0 * radius * slope.norm());
            let (centre, half) = ((-slope).arg(), (mean / swing).acos());
            let arc = Band::new(centre - half, centre + half).ok();
            let band = if mean + swing <= 0.0 { Some(Band::ALL) } else { arc };
            (Self { time: Time::Discrete, origin, step: radius.into() }, band)
        };
        let empty = "is positive on the whole curve, so there are no atoms; check its sign";
        Ok((curve, band.ok_or_else(|| Error::invalid("Psi", empty))?))
    }

    /// λ at ω. The point at infinity is `∞ + 0j`.
    pub fn point(self, omega: f64) -> c64 {
        match self.time {
            Time::Discrete => self.origin + self.step * c64::cis(omega),
            Time::Continuous if omega.is_infinite() => f64::INFINITY.into(),
            Time::Continuous => self.origin + self.step * c64::I * omega,
        }
    }

    /// Real homogeneous coordinates of ω, whose ratio is `tan(ω/2)` on a circle and ω on a line.
    pub fn coordinates(self, omega: f64) -> [f64; 2] {
        match self.time {
            Time::Discrete => (omega / 2.0).sin_cos().into(),
            Time::Continuous if omega.is_infinite() => [omega.signum(), 0.0],
            Time::Continuous => [omega, 1.0],
        }
    }

    /// The inverse of [`Self::coordinates`]; on a circle, in `[−π, π]`.
    pub fn parameter(self, [num, den]: [f64; 2]) -> f64 {
        if self.time == Time::Discrete { 2.0 * (num / den).atan() } else { num / den }
    }

    /// The weights of F and G in two matrices whose products with an atom are in the ratio of its
    /// coordinates.
    pub fn mixing(self) -> [[c64; 2]; 2] {
        let [f, g] = [self.step.inv(), -self.origin / self.step];
        match self.time {
            Time::Discrete => [[f * -c64::I, (g - 1.0) * -c64::I], [f, g + 1.0]],
            Time::Continuous => [[f * -c64::I, g * -c64::I], [c64::ZERO, c64::ONE]],
        }
    }

    /// The coordinates of a band's ends, with signs such that it holds their positive combinations.
    pub fn ends(self, band: Band) -> Option<[[f64; 2]; 2]> {
        let ends = match band.intervals(self.time)[..] {
            [(_, lo), (hi, _)] => [[hi, 1.0], [-lo, -1.0]],
            ref whole => [whole[0].0, whole[0].1].map(|omega| self.coordinates(omega)),
        };
        (!band.is_all(self.time)).then_some(ends)
    }

    /// ω in the band's own range: on a circle that takes whole turns.
    pub fn within(self, band: Band, omega: f64) -> f64 {
        let [(lo, hi)] = band.intervals(self.time)[..] else { return omega };
        let centre = (lo + hi) / 2.0;
        match self.time {
            Time::Discrete => (centre + (omega - centre + PI).rem_euclid(TAU) - PI).clamp(lo, hi),
            Time::Continuous if omega.is_infinite() => {
                if hi == f64::INFINITY {
                    hi
                } else {
                    lo
                }
            }
            Time::Continuous => omega.clamp(lo, hi),
        }
    }
}

/// The upper triangle of a Hermitian 2×2 matrix, scaled to size one.
fn form(name: &str, matrix: &Matrix) -> Result<(f64, c64, f64)> {
    matrix.expect_shape(name, (2, 2), "(a quadratic form in two coordinates)")?;
    matrix.expect_hermitian(name)?;
    let size = kyplet_linalg::dense::power_of_two(matrix.to_mat::<c64>().norm_max());
    Ok((matrix.get(0, 0).re / size, matrix.get(0, 1) / size, matrix.get(1, 1).re / size))
}

/// The ω with `a·ω² + 2b·ω + c ≤ 0`.
fn sublevel_set(a: f64, b: f64, c: f64) -> Option<Band> {
    let discriminant = b * b - a * c;
    if a <= 0.0 && c <= 0.0 && discriminant <= 0.0 {
        return Some(Band::ALL);
    } else if a == 0.0 {
        return Band::new((-b).signum() * f64::INFINITY, -0.5 * c / b)
            .or_else(|_| Band::new(-0.5 * c / b, f64::INFINITY))
            .ok()
            .filter(|_| b != 0.0);
    } else if discriminant < 0.0 {
        return None;
    }
    let far = -(b + discriminant.sqrt().copysign(b));
    let (one, other) = (far / a, if far == 0.0 { 0.0 } else { c / far });
    let (lo, hi) = (one.min(other), one.max(other));
    if a > 0.0 { Band::new(lo, hi).ok() } else { Band::outside(lo, hi).ok() }
}

/// A band of the circle from its ends in cycles per sample. It wraps if `lo > hi`.
pub(crate) fn band_of_cycles((lo, hi): (f64, f64)) -> Result<Band> {
    if !(lo.is_finite() && hi.is_finite()) || lo - hi > 1.0 {
        let cause = format!(
            "[{lo}, {hi}] is no band; give cycles per sample, such as 0.2 0.3, or 0.9 0.1 to wrap"
        );
        return Err(Error::invalid("band", cause));
    }
    let (start, width) = (lo - lo.floor(), if lo > hi { hi - lo + 1.0 } else { hi - lo });
    if width >= 1.0 { Ok(Band::ALL) } else { Band::new(TAU * start, TAU * (start + width)) }
}

/// ω as cycles per sample, in `[0, 1)`.
pub(crate) fn cycles(omega: f64) -> f64 {
    // A tiny negative remainder rounds up to one.
    (omega / TAU).rem_euclid(1.0) % 1.0
}
