//! Changes of variable that make a band a half or a whole turn of an angle θ, so that the polynomial
//! becomes a trigonometric one in θ (Genin, sections 4.3 and 8). Equal steps in θ are then Chebyshev
//! nodes of the band. Everything here costs O(1) a point.

pub(crate) use crate::evaluate::polynomial::values::Point;
use crate::problem::polynomial::{Domain, Polynomial};
use std::f64::consts::{PI, TAU};

/// The growth of the leading power over an interval from which its small values would lose digits.
const WIDE: f64 = 1e3;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Chart {
    /// The whole circle, with ω = θ.
    Circle,
    /// The whole line, with `ω = scale·tan(θ/2)`.
    Line { scale: f64 },
    /// A part of [0, π], on which cos ω is affine in cos θ.
    Cosine { lo: f64, hi: f64 },
    /// An arc, with `sin((ω − centre)/2) = −sin(half/2)·cos θ`.
    Arc { centre: f64, half: f64 },
    /// A part of the line, on which p and q are affine in cos θ.
    Segment { from: Point, to: Point },
    /// One frequency.
    Single(f64),
}

impl Chart {
    /// Whether θ runs over a whole turn, and not from 0 to π.
    pub fn is_closed(self) -> bool {
        matches!(self, Self::Circle | Self::Line { .. })
    }

    pub fn point(self, theta: f64) -> Point {
        // A node at zero or infinity must be exactly there: the powers of its rounding would pass
        // for data, and distort the units of the variables.
        let snap = |value: f64, size: f64| {
            if value.abs() > 4.0 * f64::EPSILON * size { value } else { 0.0 }
        };
        let (sine, cosine) = ((0.5 * theta).sin(), snap((0.5 * theta).cos(), 1.0));
        let blend = |from: f64, to: f64| from * cosine * cosine + to * sine * sine;
        match self {
            Self::Circle => (theta, 1.0),
            Self::Line { scale } => (scale * sine * cosine.signum(), cosine.abs()),
            Self::Cosine { lo, hi } => {
                // Half angles keep the digits that an arccosine would lose near 0 and π.
                let part = |f: fn(f64) -> f64| blend(f(0.5 * lo).powi(2), f(0.5 * hi).powi(2));
                (2.0 * part(f64::sin).sqrt().atan2(part(f64::cos).sqrt()), 1.0)
            }
            Self::Arc { centre, half } => {
                let across = -(0.5 * half).sin() * theta.cos();
                (centre + 2.0 * across.atan2(arc_cosine(half, theta)), 1.0)
            }
            Self::Segment { from, to } => (
                snap(blend(from.0, to.0), blend(from.0.abs(), to.0.abs())),
                if from.1 == to.1 { to.1 } else { blend(from.1, to.1) },
            ),
            Self::Single(frequency) => (frequency, 1.0),
        }
    }

    /// How many samples determine a polynomial of this degree, and how many fill a turn of θ.
    pub fn samples(self, degree: usize) -> (usize, usize) {
        match self {
            Self::Circle => (2 * degree + 1, 2 * degree + 1),
            Self::Line { .. } => (degree + 1, degree + 1),
            Self::Cosine { .. } | Self::Segment { .. } => (degree + 1, 2 * degree + 2),
            Self::Arc { .. } => (2 * degree + 1, 4 * degree + 2),
            Self::Single(_) => (1, 2),
        }
    }

    /// The angles of those samples.
    pub fn angles(self, degree: usize) -> Vec<f64> {
        let (count, period) = self.samples(degree);
        (0..count).map(|j| TAU * (j as f64 + 0.5) / period as f64).collect()
    }

    pub fn nodes(self, degree: usize) -> Vec<Point> {
        self.angles(degree).into_iter().map(|theta| self.point(theta)).collect()
    }
}

/// `cos((ω − centre)/2)` on an arc.
pub(crate) fn arc_cosine(half: f64, theta: f64) -> f64 {
    (0.5 * half).cos().hypot((0.5 * half).sin() * theta.sin())
}

impl Polynomial {
    /// Charts that cover the band. With `folded`, a polynomial in cos ω is charted on the band's
    /// image in [0, π].
    pub(crate) fn charts(&self, folded: bool) -> Vec<Chart> {
        let (whole, (scale, graded)) = (self.band.is_all(self.time()), self.grading());
        let mut charts = Vec::new();
        for (lo, hi) in self.band.intervals(self.time()) {
            match self.domain {
                _ if lo == hi => charts.push(Chart::Single(lo)),
                Domain::Circle if self.even && folded => charts.push(fold(lo, hi)),
                Domain::Circle if whole => charts.push(Chart::Circle),
                Domain::Circle => {
                    charts.push(Chart::Arc { centre: 0.5 * (lo + hi), half: 0.5 * (hi - lo) });
                }
                _ if whole => charts.push(Chart::Line { scale }),
                _ if lo.is_finite() && hi.is_finite() && !graded => {
                    charts.push(Chart::Segment { from: (lo, 1.0), to: (hi, 1.0) });
                }
                _ => charts.extend(segments(lo, hi, scale)),
            }
        }
        charts
    }

    /// The scale of a line's charts, and whether they are graded: with their nodes drawn towards that
    /// scale, as on a half-line. A band that reaches far beyond it must be.
    fn grading(&self) -> (f64, bool) {
        let (lo, hi, scale) = (self.band.lo(), self.band.hi(), self.natural_frequency());
        let reach = hi.max(-lo) / scale.max(lo).max(-hi);
        (scale, self.band.is_outside() || reach.powf(self.degree as f64) > WIDE)
    }
}

/// The image of an arc under `ω ↦ arccos(cos ω)`.
fn fold(lo: f64, hi: f64) -> Chart {
    let image = |omega: f64| (omega - TAU * (omega / TAU).round()).abs();
    let holds = |angle: f64| angle + TAU * ((lo - angle) / TAU).ceil() <= hi;
    let (a, b) = (image(lo), image(hi));
    Chart::Cosine {
        lo: if holds(0.0) { 0.0 } else { a.min(b) },
        hi: if holds(PI) { PI } else { a.max(b) },
    }
}

/// An interval with ends brought to the size `scale`. One that reaches far out on both sides is cut
/// at zero, since p and q would otherwise nearly vanish together in its middle.
fn segments(lo: f64, hi: f64, scale: f64) -> Vec<Chart> {
    let near = scale.max(lo).max(-hi);
    let end = |omega: f64| match omega.abs() > near {
        true => (near.copysign(omega), near / omega.abs()),
        false => (omega, 1.0),
    };
    let segment = |lo, hi| Chart::Segment { from: end(lo), to: end(hi) };
    if lo < -scale && hi > scale {
        vec![segment(lo, 0.0), segment(0.0, hi)]
    } else {
        vec![segment(lo, hi)]
    }
}
