//! Cuts a band into pieces on which the error is a polynomial, and finds their Chebyshev nodes.
//!
//! A type I filter on a flat band is exactly a polynomial in cos ω. A slope or a half-sample delay
//! is not, but any response is a polynomial in ω itself to within rounding: on `|u| ≤ 1` the
//! Chebyshev coefficients of `e^{jzu}` are Bessel values `J_d(z)`, which collapse once d passes z.
//! That form has the lower degree on a narrow band, and lets a wide one be cut into small blocks.

use super::basis::{Basis, Symmetry};
use std::f64::consts::PI;

/// Kapteyn's bound on the first coefficient dropped. The true value is below the unit roundoff.
const TAIL: f64 = 1e-15;

/// The largest z of a piece. Shorter pieces have smaller blocks, but more nodes in all.
const SPAN: f64 = 64.0;

/// The degree that straight lines for gain and weight add, once squared.
const SLOPE_DEGREE: usize = 4;

/// The degree at which the Chebyshev series of `e^{jzu}` has converged.
fn degree(z: f64) -> usize {
    let decay = |dropped: f64| {
        let angle = (dropped / z).acosh();
        dropped * (angle - angle.tanh())
    };
    let mut dropped = z.floor() + 1.0;
    while z > 0.0 && decay(dropped) < -TAIL.ln() {
        dropped += 1.0;
    }
    dropped as usize - 1
}

/// The next degree whose count of nodes has only small factors, which makes its transforms fast.
fn smooth(degree: usize) -> usize {
    let strip = |mut count: usize, prime: usize| {
        while count.is_multiple_of(prime) {
            count /= prime;
        }
        count
    };
    let is_smooth = |degree: &usize| [2, 3, 5, 7].into_iter().fold(degree + 1, strip) == 1;
    (degree..).find(is_smooth).unwrap_or(degree)
}

/// The angles θ of the Chebyshev nodes `cos θ` of a polynomial of this degree.
pub(super) fn angles(degree: usize) -> impl Iterator<Item = f64> {
    (0..=degree).map(move |i| PI * (i as f64 + 0.5) / (degree + 1) as f64)
}

/// Takes an interval, and whether its band is flat, to the frequencies of each of its pieces.
pub(super) type Pieces<'a> = &'a dyn Fn((f64, f64), bool) -> Vec<Vec<f64>>;

/// The frequencies at the nodes of each piece of `[lo, hi]`.
pub(super) fn pieces((lo, hi): (f64, f64), basis: Basis, flat: bool) -> Vec<Vec<f64>> {
    if lo == hi {
        return vec![vec![lo]];
    }
    let z = PI * (hi - lo) * (basis.length - 1) as f64 / 2.0;
    // A complex error needs blocks of twice the order.
    let span = if basis.symmetry == Symmetry::None { SPAN / 2.0 } else { SPAN };
    let count = (z / span).ceil().max(1.0);
    let degree = smooth(degree(z / count) + if flat { 0 } else { SLOPE_DEGREE });
    let exact = smooth(basis.size() - 1);
    if flat && basis.is_cosine() && (exact as f64).powi(3) <= count * (degree as f64).powi(3) {
        return vec![cosine_nodes(lo, hi, exact)];
    }
    let piece = |index: usize| {
        let share = move |angle: f64| (index as f64 + (angle / 2.0).sin().powi(2)) / count;
        angles(degree).map(|angle| lo + (hi - lo) * share(angle)).collect()
    };
    (0..count as usize).map(piece).collect()
}

/// Interpolates `sin²(ω/2)` and `cos²(ω/2)` apart, because `acos` loses digits near 0 and π.
fn cosine_nodes(lo: f64, hi: f64, degree: usize) -> Vec<f64> {
    let (lo, hi) = ((PI * lo).sin_cos(), (PI * hi).sin_cos());
    let node = |angle: f64| {
        let (late, early) = (angle / 2.0).sin_cos();
        (early * lo.0).hypot(late * hi.0).atan2((early * lo.1).hypot(late * hi.1)) / PI
    };
    angles(degree).map(node).collect()
}
