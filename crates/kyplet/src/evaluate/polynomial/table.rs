//! A trigonometric polynomial at any angle in O(1), by local interpolation of one fine transform.

use faer::c64;
use kyplet_displacement::Planner;
use std::f64::consts::TAU;

/// With this many points for each coefficient, and this stencil, interpolation errs by 1e-15.
const OVERSAMPLING: usize = 16;
const STENCIL: usize = 20;

/// Between the points of so fine a grid, a value exceeds the largest on it by at most this factor.
const OVERSHOOT: f64 = 1.02;

pub(super) struct Table {
    /// The values of each entry round the circle.
    values: Vec<Vec<c64>>,
    /// The barycentric weights.
    weights: [f64; STENCIL],
}

/// The memory of the table for m×m coefficients, and of its transform.
pub(super) fn bytes(degree: usize, m: usize) -> f64 {
    32.0 * OVERSAMPLING as f64 * (degree as f64 + 1.0) * ((m * m) as f64 + 3.0)
}

impl Table {
    /// For `Σ c_k·e^{jku}`, given one coefficient of `area` entries after another.
    pub fn new(coefficients: &[c64], area: usize) -> Self {
        let points = (OVERSAMPLING * coefficients.len() / area).next_power_of_two();
        let fft = Planner::default().backward(points);
        let transform = |entry: usize| {
            let mut values = Vec::from_iter(coefficients[entry..].iter().step_by(area).copied());
            values.resize(points, c64::ZERO);
            fft.process(&mut values);
            values
        };
        let mut weights = [1.0; STENCIL];
        (1..STENCIL).for_each(|i| weights[i] = -weights[i - 1] * (STENCIL - i) as f64 / i as f64);
        Self { values: (0..area).map(transform).collect(), weights }
    }

    pub fn at(&self, u: f64) -> Vec<c64> {
        let points = self.values[0].len();
        let place = (u / TAU).rem_euclid(1.0) * points as f64;
        // The offset keeps a point of the grid from dividing by zero.
        let fraction = place.fract().max(1e-30);
        let first = place as usize + 2 * points + 1 - STENCIL / 2;
        let shares: [f64; STENCIL] = std::array::from_fn(|i| {
            self.weights[i] / (fraction + ((STENCIL / 2 - 1) as f64 - i as f64))
        });
        let total: f64 = shares.iter().sum();
        let interpolate = |values: &Vec<c64>| {
            (0..STENCIL).map(|i| values[(first + i) & (points - 1)] * shares[i]).sum::<c64>()
                / total
        };
        self.values.iter().map(interpolate).collect()
    }

    /// A bound on each entry of the Hermitian part, for m×m values.
    pub fn bounds(&self, m: usize) -> Vec<f64> {
        let bound = |entry: usize| {
            let pairs = self.values[entry].iter().zip(&self.values[entry / m + entry % m * m]);
            0.5 * OVERSHOOT * pairs.map(|(a, b)| (a + b.conj()).l1_norm()).fold(0.0, f64::max)
        };
        (0..m * m).map(bound).collect()
    }
}
