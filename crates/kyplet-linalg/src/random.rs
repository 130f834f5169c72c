//! Seeded pseudo-random numbers (SplitMix64), so that probe vectors, tests and benchmarks repeat
//! exactly on every platform.

use crate::Scalar;
use faer::{Mat, c64};

/// A small deterministic generator.
#[derive(Clone, Debug)]
pub struct Random(u64);

impl Random {
    /// The stream numbered `seed`.
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    /// Uniform on (0, 1).
    pub fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = self.0;
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        (((bits ^ (bits >> 31)) >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    /// Standard normal; a complex value has independent standard normal parts.
    pub fn normal<T: Scalar>(&mut self) -> T {
        let radius = (-2.0 * self.uniform().ln()).sqrt();
        T::from_c64(c64::from_polar(radius, std::f64::consts::TAU * self.uniform()))
    }

    /// A matrix of standard normal entries.
    pub fn matrix<T: Scalar>(&mut self, rows: usize, cols: usize) -> Mat<T> {
        Mat::from_fn(rows, cols, |_, _| self.normal())
    }
}
