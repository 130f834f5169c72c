//! Minimum phase: the bounds on the squared gain R, at O(1) a node.
//!
//! A ripple t means `(WD − t)₊² ≤ W²R ≤ (WD + t)²`. That is linear in the autocorrelation but not
//! in t, so each program uses the tangents at the level t₀. The lower one relaxes its bound, and
//! the upper one is met by a true solution t once t is replaced by `(t² + t₀²)/2t₀`. An optimum
//! `s·t₀` therefore proves that `t ≥ t₀·√(2s − 1)`, and that as the next level converges
//! quadratically.

use super::bands::{Band, Bands};
use super::nodes::Pieces;
use super::strip::{Bound, Node, Strip};

/// The ripple that the optimum `s` of the tangent program proves, as a multiple of the level.
pub(super) fn proven(s: f64) -> f64 {
    (2.0 * s - 1.0).max(0.0).sqrt()
}

pub(super) fn strips(bands: &Bands, level: f64, pieces: Pieces<'_>) -> Vec<Strip> {
    let mut strips = Vec::new();
    for band in &bands.list {
        let (ripple, varies) = if band.hard { (1.0, 0.0) } else { (level, 1.0) };
        let node = |frequency: f64| {
            let weight = band.weight_at(frequency);
            let wanted = weight * band.gain_at(frequency);
            let (top, bottom) = (wanted + ripple, (wanted - ripple).max(0.0));
            let half = (top + bottom) * (ripple + ripple.min(wanted)) / 2.0;
            let bounds = [top, bottom].map(|edge| {
                let rate = varies * 2.0 * edge * ripple / half;
                Bound { fixed: 1.0 - rate, rate }
            });
            let target = (bottom * bottom + half) / (weight * weight);
            Node {
                frequency,
                scale: weight * weight / half,
                target: target.into(),
                bounds,
                shape: half,
            }
        };
        for ends in corners(band, ripple).windows(2) {
            for piece in pieces((ends[0], ends[1]), band.is_flat()) {
                strips.push(Strip { nodes: piece.into_iter().map(node).collect(), gap: None });
            }
        }
    }
    // Between the bands R need only be nonnegative. The target there just steadies the fit.
    let half = bands.top_gain().powi(2) / 2.0;
    let bounds = [Bound { fixed: 1.0, rate: 0.0 }; 2];
    let node =
        |frequency| Node { frequency, scale: 1.0 / half, target: half.into(), bounds, shape: 1.0 };
    for (index, gap) in bands.gaps().enumerate() {
        for piece in pieces(gap, true) {
            strips.push(Strip { nodes: piece.into_iter().map(node).collect(), gap: Some(index) });
        }
    }
    strips
}

/// The band's edges, and between them the frequencies where the lower bound reaches zero.
fn corners(band: &Band, ripple: f64) -> Vec<f64> {
    let ([g, g_end], [w, w_end]) = (band.gain, band.weight);
    let (a, b, c) = ((g_end - g) * (w_end - w), g * (w_end - w) + w * (g_end - g), g * w - ripple);
    let q = -(b + (b * b - 4.0 * a * c).sqrt().copysign(b)) / 2.0;
    // A root that does not exist is infinite or NaN, and so is dropped.
    let inside = [q / a, c / q].into_iter().filter(|share| *share > 0.0 && *share < 1.0);
    let mut corners = Vec::from_iter(inside.map(|share| band.lo + (band.hi - band.lo) * share));
    corners.extend([band.lo, band.hi]);
    corners.sort_by(f64::total_cmp);
    corners
}
