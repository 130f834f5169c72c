//! The free coefficients of a filter of each symmetry, and the response to each, at O(N) a point.

use super::{Phase, response};
use crate::c64;
use std::f64::consts::PI;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Symmetry {
    Even,
    Odd,
    None,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Basis {
    pub length: usize,
    pub symmetry: Symmetry,
}

impl Basis {
    /// For minimum phase the sequence designed is the autocorrelation of the taps.
    pub fn new(phase: Phase, taps: usize) -> Self {
        let (length, symmetry) = match phase {
            Phase::Symmetric => (taps, Symmetry::Even),
            Phase::Antisymmetric => (taps, Symmetry::Odd),
            Phase::Delay(_) => (taps, Symmetry::None),
            Phase::Minimum => (2 * taps - 1, Symmetry::Even),
        };
        Self { length, symmetry }
    }

    /// The number of free coefficients, which are the leading taps.
    pub fn size(self) -> usize {
        match self.symmetry {
            Symmetry::Even => self.length.div_ceil(2),
            Symmetry::Odd => self.length / 2,
            Symmetry::None => self.length,
        }
    }

    /// Whether the response is a polynomial in cos ω.
    pub fn is_cosine(self) -> bool {
        self.symmetry == Symmetry::Even && !self.length.is_multiple_of(2)
    }

    /// The centred response to each coefficient; with symmetry, its real amplitude.
    pub fn row(self, frequency: f64) -> impl Iterator<Item = c64> {
        let phasors = response::phasors(self.length, frequency).take(self.size()).enumerate();
        phasors.map(move |(k, phasor)| match self.symmetry {
            Symmetry::Even if 2 * k + 1 == self.length => c64::ONE,
            Symmetry::Even => (2.0 * phasor.re).into(),
            Symmetry::Odd => (2.0 * phasor.im).into(),
            Symmetry::None => phasor,
        })
    }

    /// The factor of the amplitude that symmetry forces. The rest is a polynomial in cos ω.
    pub fn forced_factor(self, frequency: f64) -> f64 {
        match (self.symmetry, self.length.is_multiple_of(2)) {
            (Symmetry::Even, true) => (PI * frequency).cos(),
            (Symmetry::Odd, true) => (PI * frequency).sin(),
            (Symmetry::Odd, false) => (2.0 * PI * frequency).sin(),
            _ => 1.0,
        }
    }

    pub fn taps(self, coefficients: &[f64]) -> Vec<f64> {
        let sign = if self.symmetry == Symmetry::Odd { -1.0 } else { 1.0 };
        let mirrored = |k: usize| coefficients.get(self.length - 1 - k).map_or(0.0, |c| sign * c);
        (0..self.length)
            .map(|k| coefficients.get(k).copied().unwrap_or_else(|| mirrored(k)))
            .collect()
    }
}
