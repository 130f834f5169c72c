//! The region that the response must stay in, at the nodes of each piece, for O(1) a node.
//!
//! Everything is measured against a guess of the ripple, the level, so that at the optimum the
//! error is about one on every band. The unknown s is the ripple as a multiple of the level.

use super::bands::Bands;
use super::basis::Basis;
use super::nodes::Pieces;
use super::{Phase, response};
use crate::c64;

/// The bound `fixed + rate·s` on an error.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub fixed: f64,
    pub rate: f64,
}

/// The error at a node is `scale·(response − target)`.
pub(super) struct Node {
    pub frequency: f64,
    pub scale: f64,
    pub target: c64,
    /// The bounds on the error and on its negative; the first bounds a complex error's modulus.
    pub bounds: [Bound; 2],
    /// A positive factor that turns the bounds and the error into polynomials on the piece.
    pub shape: f64,
}

pub(super) struct Strip {
    pub nodes: Vec<Node>,
    /// The gap between bands that it lies in, where there is no bound from above.
    pub gap: Option<usize>,
}

/// The strips for a response that is compared with its target directly.
pub(super) fn around_target(
    bands: &Bands,
    basis: Basis,
    level: f64,
    pieces: Pieces<'_>,
) -> Vec<Strip> {
    let mut strips = Vec::new();
    for band in &bands.list {
        let (unit, bound) = match band.hard {
            true => (1.0, Bound { fixed: 1.0, rate: 0.0 }),
            false => (level, Bound { fixed: 0.0, rate: 1.0 }),
        };
        let node = |frequency: f64| {
            let turn = match bands.phase {
                Phase::Delay(delay) => response::delayed(basis.length, delay, frequency),
                _ => c64::ONE,
            };
            let (scale, target) =
                (band.weight_at(frequency) / unit, turn * band.gain_at(frequency));
            Node { frequency, scale, target, bounds: [bound; 2], shape: 1.0 }
        };
        for piece in pieces((band.lo, band.hi), band.is_flat()) {
            strips.push(Strip { nodes: piece.into_iter().map(node).collect(), gap: None });
        }
    }
    strips
}
