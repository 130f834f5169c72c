//! Finds the minima of the smallest eigenvalue along a curve, missing no dip below zero.
//!
//! On a cell the curve is a parabola through three of its points, up to a remainder bounded by the
//! third derivative. The parabola is a convex combination of its three Bézier points, and the
//! smallest eigenvalue is concave, so those bound it from below. A cell is halved until that bound
//! leaves no room for a surprise.

use super::curve::{Curve, ZONES};
use crate::base::job::{Halt, Job, Step};
use faer::{Mat, Par, c64};
use kyplet_linalg::dense;

/// The remainder of quadratic interpolation is this times the third derivative and the step cubed.
const REMAINDER: f64 = 0.0642;

/// A cell below zero is done once its bound is within this factor of its lowest point.
const LEEWAY: f64 = 1.1;

/// Differences below this are rounding.
const FINEST: f64 = 1e-11;

/// Halvings of a cell, which only one that touches a zero of all the terms uses up.
const MAX_DEPTH: usize = 60;

/// Points of one curve, some ten seconds' worth. Only a matrix that is singular all along its band
/// needs many.
const MAX_POINTS: usize = 30_000_000;

/// The points between two looks at the clock.
const POLL: usize = 1 << 10;

/// Halvings of a dip's bracket, after which the values differ by rounding.
const HALVINGS: usize = 26;

struct Sample {
    u: f64,
    matrix: Vec<c64>,
    sizes: Vec<f64>,
    value: f64,
}

fn sample(curve: &Curve, u: f64) -> Sample {
    let (matrix, sizes) = (curve.at(u), curve.sizes(u));
    Sample { u, value: lowest(&matrix, &sizes), matrix, sizes }
}

/// The smallest eigenvalue after scaling by the roots of `sizes`.
fn lowest(matrix: &[c64], sizes: &[f64]) -> f64 {
    let m = sizes.len();
    let entry = |a: usize, b: usize| matrix[a + b * m] / (sizes[a].sqrt() * sizes[b].sqrt());
    match m {
        1 => matrix[0].re / sizes[0],
        2 => {
            let (a, b) = (entry(0, 0).re, entry(1, 1).re);
            0.5 * (a + b) - (0.5 * (a - b)).hypot(entry(1, 0).norm())
        }
        _ => dense::hermitian_eigenvalues(Mat::from_fn(m, m, entry).as_ref(), Par::Seq)
            .map_or(f64::NAN, |values| values[0]),
    }
}

/// Walks along a curve from left to right.
struct Walk<'a> {
    curve: &'a Curve,
    resolution: f64,
    job: Job<'a>,
    points: usize,
    last: f64,
    /// The brackets of the dips so far, each with its lowest value.
    dips: Vec<([f64; 3], f64)>,
    /// The highest value since the last dip was left; `None` while still in it.
    crest: Option<f64>,
}

impl Walk<'_> {
    /// Visits the points after `a`, up to `b`.
    fn cell(&mut self, a: &Sample, b: &Sample, depth: usize) -> Step<()> {
        let middle = sample(self.curve, 0.5 * (a.u + b.u));
        let is_divisible = depth < MAX_DEPTH && a.u < middle.u && middle.u < b.u;
        if is_divisible && middle.value.is_finite() && !self.is_settled([a, &middle, b]) {
            self.cell(a, &middle, depth + 1)?;
            return self.cell(&middle, b, depth + 1);
        }
        self.visit(&middle)?;
        self.visit(b)
    }

    fn is_settled(&self, [a, middle, b]: [&Sample; 3]) -> bool {
        let m = self.curve.order;
        let sizes = Vec::from_iter((0..m).map(|i| a.sizes[i].min(middle.sizes[i]).min(b.sizes[i])));
        let third = self.curve.third(b.u);
        let scaled = (0..m * m).map(|at| third[at] / (sizes[at % m].sqrt() * sizes[at / m].sqrt()));
        let remainder = REMAINDER * (middle.u - a.u).powi(3) * scaled.sum::<f64>();
        let seen = a.value.min(middle.value).min(b.value).min(0.0);
        let needed = LEEWAY * seen - self.resolution + remainder;
        let control = |at: usize| middle.matrix[at] * 2.0 - (a.matrix[at] + b.matrix[at]) * 0.5;
        let control = Vec::from_iter((0..m * m).map(control));
        [&control, &a.matrix, &b.matrix].iter().all(|point| lowest(point, &sizes) >= needed)
    }

    /// A rise or a fall counts only once it exceeds the resolution.
    fn visit(&mut self, &Sample { u, value, .. }: &Sample) -> Step<()> {
        self.points += 1;
        if !value.is_finite() || self.points > MAX_POINTS {
            return Err(Halt::Failed);
        } else if self.points.is_multiple_of(POLL) {
            self.job.proceed()?;
        }
        let here = ([std::mem::replace(&mut self.last, u), u, u], value);
        match (self.crest, self.dips.last_mut()) {
            (None, Some(dip)) if value < dip.1 => *dip = here,
            (None, Some((bracket, bottom))) => {
                if bracket[2] == bracket[1] {
                    bracket[2] = u;
                }
                self.crest = (value > *bottom + self.resolution).then_some(value);
            }
            (Some(crest), _) if value >= crest - self.resolution => {
                self.crest = Some(crest.max(value))
            }
            _ => {
                self.dips.push(here);
                self.crest = None;
            }
        }
        Ok(())
    }
}

/// The place, between its neighbours, and the value of each local minimum.
pub(super) fn minima(curve: &Curve, resolution: f64, job: Job<'_>) -> Step<Vec<([f64; 3], f64)>> {
    let (piece, resolution) = (curve.piece, resolution.max(FINEST));
    let mut walk =
        Walk { curve, resolution, job, points: 0, last: piece.lo, dips: Vec::new(), crest: None };
    // About a radian of the highest frequency to a cell shows the dips above zero too.
    let span = if piece.is_periodic() { piece.hi - piece.lo } else { 1.0 };
    let cells = ZONES * (span * piece.degree() as f64 / ZONES as f64 + 1.0).ceil() as usize;
    let mut left = sample(curve, piece.lo);
    walk.visit(&left)?;
    for k in (0..cells).rev() {
        let right = sample(curve, piece.hi - (piece.hi - piece.lo) * k as f64 / cells as f64);
        walk.cell(&left, &right, 0)?;
        left = right;
    }
    walk.dips.into_iter().map(|dip| job.proceed().map(|()| polished(curve, dip))).collect()
}

fn polished(curve: &Curve, (bracket, mut value): ([f64; 3], f64)) -> ([f64; 3], f64) {
    let [mut a, mut b, mut c] = bracket;
    for _ in 0..HALVINGS {
        let [left, right] = [a, c].map(|end| sample(curve, 0.5 * (b + end)));
        // A gain that is only rounding must not move a minimum off the end of its band.
        let gains = left.value.min(right.value) < value - 8.0 * f64::EPSILON;
        (a, b, c, value) = match gains {
            true if left.value < right.value => (a, left.u, b, left.value),
            true => (b, right.u, c, right.value),
            false => (left.u, b, right.u, value),
        };
    }
    ([bracket[0], b, bracket[2]], value)
}
