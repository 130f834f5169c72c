//! How far a polynomial constraint is from holding at a given x, found by subdividing its band. The
//! charts and Gram matrices of the solver are not used.
//!
//! The measure is the smallest eigenvalue after each row and column is scaled by the size of its own
//! terms nearby, so it does not depend on units. The cost is O(d log d) on the circle, for degree d.

mod curve;
mod piece;
mod scan;
mod table;
mod values;

use crate::base::job::{Halt, Job, Step};
use crate::poly::{Domain, Polynomial};
use crate::verify::{self, Sizes};
use curve::Curve;
pub(crate) use piece::Piece;
use std::f64::consts::TAU;

/// A constraint is tight where its measure is below this many tolerances. A weakly active frequency
/// converges only as fast as its multiplier is large.
const TIGHT: f64 = 1e3;

/// Tight dips closer than this share of a ripple are one, seen from two pieces.
const SAME: f64 = 1e-2;

/// A constant that falls to this share of its typical size may be a zero spoilt by rounding.
const SPOILT: f64 = 1e-10;

/// A local minimum of the measure.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dip {
    /// Its place among [`Polynomial::pieces`], and on that piece.
    pub piece: usize,
    pub u: f64,
    pub frequency: f64,
    pub value: f64,
    /// What the first diagonal entry was measured against.
    pub size: f64,
}

impl Polynomial {
    /// Every dip of `constant·C0 + Σ x_i·C[i]`, lowest first. No point of the band lies more than
    /// `resolution` and a tenth below both them and zero. The variables count at the sizes `units`.
    pub(crate) fn dips(
        &self,
        (constant, x): (f64, &[f64]),
        units: &[f64],
        resolution: f64,
        job: Job<'_>,
    ) -> Step<Vec<Dip>> {
        if !self.has_coefficients() {
            return Err(Halt::Failed);
        }
        job.reserve(table::bytes(self.degree, self.size))?;
        let weights = [self.weights(constant, x), self.weights(constant, units)];
        let mut dips = Vec::new();
        for (index, piece) in self.pieces().into_iter().enumerate() {
            let curve = Curve::new(self, piece, &weights);
            dips.extend(scan::minima(&curve, resolution, job)?.into_iter().map(|(u, value)| {
                let (frequency, size) = (piece.frequency(u), curve.sizes(u)[0]);
                Dip { piece: index, u, frequency, value, size }
            }));
        }
        dips.sort_by(|a, b| a.value.total_cmp(&b.value));
        Ok(dips)
    }

    /// The least measure at these places of a piece.
    pub(crate) fn least_at(
        &self,
        (constant, x): (f64, &[f64]),
        piece: Piece,
        places: &[f64],
    ) -> f64 {
        let weights = [self.weights(constant, x), self.weights(constant, &self.units(x))];
        let curve = Curve::new(self, piece, &weights);
        places.iter().map(|&u| scan::measure(&curve, u)).fold(f64::INFINITY, f64::min)
    }

    /// The sizes of the constant and the terms, at the frequency of the band that is most its own.
    pub(crate) fn typical_sizes(&self) -> Sizes {
        let scale = self.scale();
        let ends = self
            .band
            .intervals(self.time())
            .into_iter()
            .flat_map(|(lo, hi)| [scale.clamp(lo, hi).abs(), (-scale).clamp(lo, hi).abs()]);
        let omega = ends.min_by(|a, b| (a / scale).ln().abs().total_cmp(&(b / scale).ln().abs()));
        self.sizes_at(omega.unwrap_or(scale))
    }

    /// The typical sizes, and on a line those at the band's finite ends and at zero, where the
    /// constant may be far smaller beside the terms.
    pub(crate) fn all_sizes(&self) -> Vec<Sizes> {
        let mut rows = vec![self.typical_sizes()];
        if self.domain != Domain::Circle {
            let least = verify::least_sizes(self.support.last().map_or(0, |i| i + 1), &rows);
            let least = Vec::from_iter(least.iter().map(|&s| if s.is_finite() { s } else { 0.0 }));
            let omegas = self.band.rims(self.time()).filter(|omega| omega.is_finite());
            let rims = omegas.map(|omega| self.sizes_at(omega));
            rows.extend(rims.filter(|rim| rim.constant > SPOILT * rim.reach(&least)));
        }
        rows
    }

    fn sizes_at(&self, omega: f64) -> Sizes {
        let basis = self.basis_sizes((omega, 1.0), self.degree);
        let mut sizes = vec![0.0_f64; self.support.len() + 1];
        for &(column, row, value) in self.entries() {
            let size = basis[row / (self.size * self.size)] * value.l1_norm();
            sizes[column] = sizes[column].max(size);
        }
        Sizes {
            constant: sizes[0],
            terms: self.support.iter().copied().zip(sizes.drain(1..)).collect(),
        }
    }

    /// The size at which each variable counts, judged from this constraint alone.
    pub(crate) fn units(&self, x: &[f64]) -> Vec<f64> {
        verify::units(x, &self.all_sizes())
    }

    /// The frequencies at which the constraint is tight, ascending.
    pub(crate) fn active(&self, x: &[f64], job: Job<'_>) -> Step<Vec<f64>> {
        let dips = self.dips((1.0, x), &self.units(x), job.tolerance(), job)?;
        let (ripple, scale) = (SAME / (self.degree + 1) as f64, self.scale());
        let same = |a: f64, b: f64| match self.domain {
            Domain::Circle => (a - b).abs().min((TAU - (a - b).abs()).abs()) <= ripple,
            _ => {
                let reach = scale.min(self.band.hi() - self.band.lo()) / (self.degree + 1) as f64;
                a == b
                    || (a - b).abs()
                        <= ripple * reach.max(a.abs().min(b.abs()) / (self.degree + 1) as f64)
            }
        };
        let mut omegas: Vec<f64> = Vec::new();
        for dip in dips.iter().take_while(|dip| dip.value <= TIGHT * job.tolerance()) {
            if !omegas.iter().any(|&omega| same(omega, dip.frequency)) {
                omegas.push(dip.frequency);
            }
        }
        omegas.sort_by(f64::total_cmp);
        Ok(omegas)
    }
}
