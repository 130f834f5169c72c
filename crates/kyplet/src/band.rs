//! Time domains and frequency bands.

use crate::{Error, Result};

/// Whether the frequency ω stands for λ = jω or for λ = e^{jω}.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Time {
    /// The imaginary axis.
    Continuous,
    /// The unit circle.
    Discrete,
}

/// A closed set of signed frequencies: an interval, or all that lies outside one.
///
/// On the unit circle frequencies repeat every 2π, so `[3, 4]` wraps past π and an interval longer
/// than 2π is the whole circle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    lo: f64,
    hi: f64,
    outside: bool,
}

impl Band {
    /// Every frequency.
    pub const ALL: Self = Self { lo: f64::NEG_INFINITY, hi: f64::INFINITY, outside: false };

    /// The frequencies `lo ≤ ω ≤ hi`. The ends may be infinite, or equal for a single frequency.
    pub fn new(lo: f64, hi: f64) -> Result<Self> {
        let cause = if lo.is_nan() || hi.is_nan() {
            "has an end that is not a number"
        } else if lo > hi {
            "is reversed; give the lower end first"
        } else if lo == hi && lo.is_infinite() {
            "is empty: it holds no finite frequency"
        } else {
            return Ok(Self { lo, hi, outside: false });
        };
        Err(Error::invalid("band", format!("[{lo}, {hi}] {cause}")))
    }

    /// The frequencies `ω ≤ lo` and `ω ≥ hi`: a band that wraps through infinity, or through ±π.
    pub fn outside(lo: f64, hi: f64) -> Result<Self> {
        Self::new(lo, hi)?;
        if lo.is_infinite() || hi.is_infinite() {
            let cause = format!("the gap ({lo}, {hi}) must have finite ends");
            return Err(Error::invalid("band", cause));
        }
        Ok(if lo == hi { Self::ALL } else { Self { lo, hi, outside: true } })
    }

    /// The lower end of the interval, or of the gap.
    pub fn lo(&self) -> f64 {
        self.lo
    }

    /// The upper end of the interval, or of the gap.
    pub fn hi(&self) -> f64 {
        self.hi
    }

    /// Whether the band is what lies outside `(lo, hi)`.
    pub fn is_outside(&self) -> bool {
        self.outside
    }
}

impl Default for Band {
    fn default() -> Self {
        Self::ALL
    }
}
