//! Samples as dots and spectral lines as stems, and long curves cut down to what pixels can show.

use super::axis::Axis;
use super::{BOTTOM, CURVES, Curve, LEFT, RIGHT, line};

pub const DOT: &str = r##"stroke="#999" stroke-width="3.5" stroke-linecap="round""##;

/// A curve keeps its extremes in each of this many slices of a pixel's width.
const SLICES: f64 = 2.0;

/// One path of strokes of no length, with at most one in each pixel.
pub fn dots(points: &Curve, x: &Axis, y: &Axis) -> String {
    let pixel = |&(a, b): &(f64, f64)| (x.pixel(a).round() as i32, y.pixel(b).round() as i32);
    let pixels = std::collections::BTreeSet::from_iter(points.iter().map(pixel));
    let path: String = pixels.into_iter().map(|(a, b)| format!("M{a} {b}h.1")).collect();
    format!(r#"<path fill="none" {DOT} d="{path}"/>"#)
}

pub fn stem((place, height): (f64, f64), x: &Axis, y: &Axis) -> String {
    let (at, top, colour) = (x.pixel(place), y.pixel(height), CURVES[0]);
    let stem = line([at, y.pixel(0.0).min(BOTTOM), at, top], &format!(r#"stroke="{colour}""#));
    format!(r#"{stem}<circle cx="{at:.1}" cy="{top:.1}" r="3" fill="{colour}"/>"#)
}

/// The lowest and highest points of each slice of an evenly spaced curve, in their order.
pub fn thinned(curve: Curve) -> Curve {
    let run = curve.len() / (SLICES * (RIGHT - LEFT)) as usize;
    if run <= 2 {
        return curve;
    }
    let extremes = |slice: &[(f64, f64)]| {
        let pick = |sign: f64| {
            slice
                .iter()
                .fold(slice[0], |best, &p| if sign * p.1 > sign * best.1 { p } else { best })
        };
        let (low, high) = (pick(-1.0), pick(1.0));
        if low.0 <= high.0 { [low, high] } else { [high, low] }
    };
    curve.chunks(run).flat_map(extremes).collect()
}
