//! Changes of variable that make a band a half or a whole turn of an angle θ, so that the polynomial
//! becomes a trigonometric one in θ (Genin, sections 4.3 and 8). Equal steps in θ are then Chebyshev
//! nodes of the band. Everything here costs O(1) a point.

use crate::poly::{Basis, Domain, Polynomial};
use crate::problem::Retry;
use std::f64::consts::{PI, TAU};

/// The growth of the leading power over an interval from which its small values would lose digits.
const WIDE: f64 = 1e3;

/// The growth of that power between two scales from which the one is worth trying after the other.
const APART: f64 = 1e2;

/// The frequency `ω = p/q`. A polynomial of degree d is evaluated as `q^d·P(p/q)`, which has the same
/// sign and is finite at infinity. On the circle q is one.
pub(crate) type Point = (f64, f64);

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
    /// image in [0, π]. A retry names another scale, or else has a bounded interval graded: charted as
    /// a half-line is, with its nodes drawn towards the polynomial's own scale.
    pub(crate) fn charts(&self, folded: bool, retry: Option<Retry>) -> Vec<Chart> {
        let (whole, (scale, graded)) = (self.band.is_all(self.time()), self.grading(retry));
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

    /// The scale of a line's charts, and whether they are graded. A band that reaches far beyond that
    /// scale must be.
    fn grading(&self, retry: Option<Retry>) -> (f64, bool) {
        if self.domain == Domain::Circle {
            return (1.0, false);
        }
        let (lo, hi) = (self.band.lo(), self.band.hi());
        let scale = retry.and_then(|retry| retry.scale).unwrap_or_else(|| self.scale());
        let reach = hi.max(-lo) / scale.max(lo).max(-hi);
        let asked = retry.is_some_and(|retry| retry.scale.is_none());
        (scale, asked || self.band.is_outside() || reach.powf(self.degree as f64) > WIDE)
    }

    /// Charts that may do better than those of the `last` try, which ended at x.
    pub(crate) fn sturdier(&self, last: Option<Retry>, x: &[f64]) -> Option<Retry> {
        if self.domain == Domain::Circle || self.band.lo() == self.band.hi() {
            return None;
        }
        let (scale, graded) = self.grading(last);
        if !graded {
            return last.is_none().then(Retry::default);
        }
        let is_new = |found: &f64| (found / scale).ln().abs() * self.degree as f64 > APART.ln();
        self.scale_at(x).filter(is_new).map(|found| Retry { scale: Some(found) })
    }

    /// The frequency at which the lowest and the highest power are equally large at x.
    fn scale_at(&self, x: &[f64]) -> Option<f64> {
        let (weights, mut sizes) = (self.weights(1.0, x), vec![0.0; self.degree + 1]);
        for &(column, row, value) in self.entries() {
            sizes[row / self.size.pow(2)] += value.norm() * weights[column].abs();
        }
        let first = sizes.iter().position(|&size| size > 0.0)?;
        let last = sizes.iter().rposition(|&size| size > 0.0)?;
        let scale = (sizes[first] / sizes[last]).powf(1.0 / (last - first) as f64);
        (self.basis == Basis::Monomial && first < last && scale.is_normal()).then_some(scale)
    }

    /// Whether the band reaches both infinities, where an odd power takes both signs.
    pub(crate) fn is_two_sided(&self) -> bool {
        self.domain != Domain::Circle && (self.band.is_all(self.time()) || self.band.is_outside())
    }

    /// The frequency at which the powers are most alike in size: a least-squares fit of the
    /// logarithms of the coefficients, each column having a level of its own. Lone powers have no
    /// scale, and take that of a bounded interval.
    pub(crate) fn scale(&self) -> f64 {
        if self.basis == Basis::Chebyshev {
            return 1.0;
        }
        let (area, mut slope, mut spread) = (self.size * self.size, 0.0, 0.0);
        for column in self.entries().chunk_by(|a, b| a.0 == b.0) {
            let degrees = || column.iter().map(|entry| (entry.1 / area) as f64);
            let mean = degrees().sum::<f64>() / column.len() as f64;
            for (k, entry) in degrees().zip(column) {
                slope += (k - mean) * entry.2.norm().ln();
                spread += (k - mean).powi(2);
            }
        }
        match self.band.hi().max(-self.band.lo()) {
            _ if spread > 0.0 => (-slope / spread).exp(),
            reach if reach.is_normal() && self.domain != Domain::Circle => reach,
            _ => 1.0,
        }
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
