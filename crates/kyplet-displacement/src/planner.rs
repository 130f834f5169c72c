//! The one place where FFTs are planned.
//!
//! rustfft's planner is generic, so each crate that named it would compile all its algorithms again.

use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

/// A planned complex transform of one length, without normalisation.
pub type Transform = Arc<dyn Fft<f64>>;

/// Plans transforms, and shares their tables.
pub struct Planner(FftPlanner<f64>);

impl Default for Planner {
    #[inline(never)]
    fn default() -> Self {
        Self(FftPlanner::new())
    }
}

impl Planner {
    /// `x̂ⱼ = Σ xₖ exp(−2πi·jk/len)`.
    #[inline(never)]
    pub fn forward(&mut self, len: usize) -> Transform {
        self.0.plan_fft_forward(len)
    }

    /// `x̂ⱼ = Σ xₖ exp(2πi·jk/len)`.
    #[inline(never)]
    pub fn backward(&mut self, len: usize) -> Transform {
        self.0.plan_fft_inverse(len)
    }
}
