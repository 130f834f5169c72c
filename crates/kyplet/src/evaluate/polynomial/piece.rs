//! Pieces of a band, on each of which a positive multiple of the polynomial is a trigonometric
//! polynomial in a parameter u, or an ordinary one for u within [0, 1].

use super::values::Point;
use crate::problem::polynomial::{Basis, Domain, Polynomial};
use faer::c64;
use kyplet_linalg::dense::power_of_two;
use std::f64::consts::PI;

/// How the frequency ω depends on u. The numbers carry the sign of ω.
#[derive(Clone, Copy, Debug)]
enum Map {
    /// `u`.
    Angle,
    /// `cos u`.
    Cosine,
    /// `s·u`.
    Near(f64),
    /// `s/u`.
    Far(f64),
    /// `s·(1/u + u)/2` on the real line, and `s·(1/u − u)/2` on the imaginary axis.
    Hyperbolic(f64),
}

#[derive(Clone, Copy, Debug)]
pub struct Piece {
    map: Map,
    imaginary: bool,
    degree: usize,
    /// The ends of u.
    pub lo: f64,
    pub hi: f64,
    /// The frequencies there, free of the map's rounding.
    ends: [f64; 2],
}

impl Piece {
    pub fn is_periodic(&self) -> bool {
        matches!(self.map, Map::Angle | Map::Cosine)
    }

    /// The degree in u.
    pub fn degree(&self) -> usize {
        if matches!(self.map, Map::Hyperbolic(_)) { 2 * self.degree } else { self.degree }
    }

    fn point(&self, u: f64) -> Point {
        match self.map {
            Map::Angle => (u, 1.0),
            Map::Cosine => (u.cos(), 1.0),
            Map::Near(s) => (s * u, 1.0),
            Map::Far(s) => (s, u),
            Map::Hyperbolic(s) => {
                (0.5 * s * (1.0 + if self.imaginary { -u * u } else { u * u }), u)
            }
        }
    }

    pub fn frequency(&self, u: f64) -> f64 {
        let (p, q) = self.point(u);
        let end = [self.lo, self.hi].iter().position(|&end| end == u);
        end.map_or(p / q, |end| self.ends[end]) + 0.0
    }

    /// The function of the polynomial's basis of degree k, as two multiples of `e^{jnu}` or `u^n`.
    /// The Hermitian part of the sum is to be taken.
    pub fn expansion(&self, k: usize) -> [(usize, c64); 2] {
        let turn =
            if self.imaginary { [c64::ONE, c64::I, -c64::ONE, -c64::I][k % 4] } else { c64::ONE };
        let one = |n: usize, factor: c64| [(n, factor), (n, c64::ZERO)];
        match self.map {
            Map::Angle if k > 0 => one(k, c64::from(2.0)),
            Map::Angle | Map::Cosine => one(k, c64::ONE),
            Map::Near(s) => one(k, turn * s.powi(k as i32)),
            Map::Far(s) => one(self.degree - k, turn * s.powi(k as i32)),
            Map::Hyperbolic(s) => {
                let half = turn * (0.5 * s.powi(k as i32));
                [(self.degree - k, half), (self.degree + k, half.conj())]
            }
        }
    }
}

impl Polynomial {
    /// Pieces that cover the band, or its upper half where real data mirrors that.
    pub(crate) fn pieces(&self) -> Vec<Piece> {
        let (imaginary, degree) = (self.domain == Domain::Imaginary, self.degree);
        let mirrored = self.is_mirrored() && self.band.is_all(self.time());
        let mut pieces = Vec::new();
        let mut add = |map: Map, parameter: &dyn Fn(f64) -> f64, mut ends: [f64; 2]| {
            ends.sort_by(|a, b| parameter(*a).total_cmp(&parameter(*b)));
            let [lo, hi] = ends.map(parameter);
            pieces.push(Piece { map, imaginary, degree, lo, hi, ends });
        };
        for (lo, hi) in self.band.intervals(self.time()) {
            let lo = if mirrored { 0.0 } else { lo };
            if self.domain == Domain::Circle {
                add(Map::Angle, &|omega| omega, [lo, if mirrored { PI } else { hi }]);
                continue;
            }
            for (sign, near, far) in [(-1.0, (-hi).max(0.0), -lo), (1.0, lo.max(0.0), hi)] {
                if far < 0.0 || (far == 0.0 && lo < hi) {
                    continue;
                }
                let split = match (self.basis, imaginary) {
                    (Basis::Monomial, _) => {
                        power_of_two(self.natural_frequency().max(near).min(far))
                    }
                    (Basis::Chebyshev, false) => 1.0,
                    (Basis::Chebyshev, true) => 0.0,
                };
                let inner = [sign * near, sign * far.min(split)];
                let outer = [sign * near.max(split), sign * far];
                let (inside, outside) = (near <= split, far > split);
                if self.basis == Basis::Monomial {
                    if inside {
                        add(Map::Near(sign * split), &|omega| omega.abs() / split, inner);
                    }
                    if outside {
                        add(Map::Far(sign * split), &|omega| split / omega.abs(), outer);
                    }
                } else if imaginary {
                    add(Map::Hyperbolic(sign), &|omega| (-omega.abs().asinh()).exp(), outer);
                } else {
                    if inside {
                        add(Map::Cosine, &f64::acos, inner);
                    }
                    if outside {
                        add(Map::Hyperbolic(sign), &|omega| (-omega.abs().acosh()).exp(), outer);
                    }
                }
            }
        }
        pieces
    }
}
