//! The nonnegative orthant: `s_i ≥ 0` for each i.

use super::vector::VectorCone;

#[derive(Default)]
pub(crate) struct Nonnegative {
    /// `z_i / s_i`.
    ratios: Vec<f64>,
}

impl VectorCone for Nonnegative {
    const SEPARABLE: bool = true;

    fn scale(&mut self, s: &[f64], z: &[f64]) {
        self.ratios = z.iter().zip(s).map(|(z, s)| z / s).collect();
    }

    fn inverse_metric(&self) -> (&[f64], Option<&[f64]>) {
        (&self.ratios, None)
    }

    fn whiten(&self, v: &[f64]) -> Vec<f64> {
        self.ratios.iter().zip(v).map(|(ratio, v)| ratio.sqrt() * v).collect()
    }

    fn correction(&self, centre: f64, s: &[f64], ds: &[f64], dz: &[f64]) -> Vec<f64> {
        (0..s.len()).map(|i| (centre - ds[i] * dz[i]) / s[i]).collect()
    }

    fn step_to_boundary(point: &[f64], direction: &[f64]) -> f64 {
        let falling = point.iter().zip(direction).filter(|(_, slope)| **slope < 0.0);
        falling.map(|(value, slope)| -value / slope).fold(f64::INFINITY, f64::min)
    }

    fn is_interior(point: &[f64]) -> bool {
        point.iter().all(|&value| value > 0.0)
    }
}
