//! The phase of an all-pass function on the real line, and where it takes given values.
//!
//! For poles `p_k` in the upper half-plane, `φ(y) = Σ arg(p_k − y)` rises from 0 to π times their
//! number. Its level sets are the eigenvalues of Liu and Vandenberghe's unitary matrix (eq. 32).
//! Found from the poles, they cost O(n²) in all and keep their relative accuracy on stiff models.

use faer::{Par, c64};
use kyplet_linalg::{parallel, vectorised};
use std::f64::consts::{FRAC_PI_2, PI};

/// Independent running products, so that the loop over the poles vectorises.
const LANES: usize = 8;

/// Bisection alone ends within this many steps, as it halves a range of 64-bit patterns.
const MAX_STEPS: usize = 130;

pub(super) struct Phase {
    poles: Vec<c64>,
}

/// `φ = turns·π + angle`, kept apart so that the angle keeps its digits.
#[derive(Clone, Copy)]
struct Value {
    turns: f64,
    angle: f64,
    slope: f64,
}

impl Value {
    /// `φ − quarters·π/2`.
    fn above(self, quarters: f64) -> f64 {
        (2.0 * self.turns - quarters) * FRAC_PI_2 + self.angle
    }
}

impl Phase {
    pub fn new(poles: Vec<c64>) -> Self {
        Self { poles }
    }

    /// Multiplies unit factors and counts their half turns, in place of one arctangent for each.
    fn at(&self, y: f64) -> Value {
        let mut lanes = [1.0, 0.0, 0.0, 0.0].map(|start| [start; LANES]);
        let (chunks, rest) = self.poles.as_chunks::<LANES>();
        vectorised(
            #[inline(always)]
            || {
                for chunk in chunks {
                    for lane in 0..LANES {
                        absorb(&mut lanes, lane, chunk[lane] - y);
                    }
                }
            },
        );
        rest.iter().enumerate().for_each(|(lane, &pole)| absorb(&mut lanes, lane, pole - y));
        let [re, im, turns, slope] = lanes;
        let angle = (0..LANES).map(|lane| im[lane].atan2(re[lane])).sum();
        Value { turns: turns.iter().sum(), angle, slope: slope.iter().sum() }
    }

    /// The derivative of φ with respect to `atan y`.
    pub fn density(&self, y: f64) -> f64 {
        match y.is_finite() {
            true => self.at(y).slope * (1.0 + y * y),
            false => self.poles.iter().map(|pole| pole.im).sum(),
        }
    }

    /// The points at which φ is each of `quarters` times π/2. All lie above `least`.
    pub fn levels(&self, quarters: &[f64], least: f64, par: Par) -> Vec<f64> {
        // Beyond this reach the phase is within π/8 of its limits, which no level is.
        let count = self.poles.len();
        let reach = self
            .poles
            .iter()
            .map(|p| p.re.abs() + 8.0 / PI * count as f64 * p.im)
            .fold(0.0, f64::max);
        let marks = self.poles.iter().map(|pole| pole.re + pole.im).filter(|&y| y > least);
        let mut grid: Vec<f64> = marks.chain([least.max(-reach), reach]).collect();
        grid.sort_by(f64::total_cmp);
        let values = parallel::each_index(grid.len(), par, 10 * count, |k, _| self.at(grid[k]));
        parallel::each_index(quarters.len(), par, 50 * count, |k, _| {
            let above = values
                .partition_point(|value| value.above(quarters[k]) < 0.0)
                .clamp(1, grid.len() - 1);
            self.solve(quarters[k], grid[above - 1], grid[above], values[above - 1])
        })
    }

    /// Newton's method inside the bracket, starting from its lower end.
    fn solve(&self, quarters: f64, mut lo: f64, mut hi: f64, mut value: Value) -> f64 {
        let (mut y, mut previous) = (lo, f64::INFINITY);
        for _ in 0..MAX_STEPS {
            let error = value.above(quarters);
            *if error < 0.0 { &mut lo } else { &mut hi } = y;
            let newton = y - error / value.slope;
            if error.abs() <= 1e-13 || (newton - y).abs() <= f64::EPSILON * y.abs() {
                return newton;
            }
            let trusted = lo < newton && newton < hi && error.abs() <= 0.7 * previous;
            (y, previous) =
                if trusted { (newton, error.abs()) } else { (midpoint(lo, hi), f64::INFINITY) };
            if y <= lo || y >= hi {
                break;
            }
            value = self.at(y);
        }
        y
    }
}

/// Turns one running product by the direction of `gap`.
#[inline(always)]
fn absorb([re, im, turns, slope]: &mut [[f64; LANES]; 4], lane: usize, gap: c64) {
    let inverse = 1.0 / (gap.re * gap.re + gap.im * gap.im).sqrt();
    let (cos, sin) = (gap.re * inverse, gap.im * inverse);
    let (a, b) = (re[lane] * cos - im[lane] * sin, re[lane] * sin + im[lane] * cos);
    let sign = if b < 0.0 { -1.0 } else { 1.0 };
    (re[lane], im[lane]) = (a * sign, b.abs());
    turns[lane] += 0.5 - 0.5 * sign;
    slope[lane] += sin * inverse;
}

/// The middle of a bracket: on a logarithmic scale if it spans many magnitudes.
fn midpoint(lo: f64, hi: f64) -> f64 {
    let (near, far) = if lo.abs() < hi.abs() { (lo, hi) } else { (hi, lo) };
    match near / far {
        ratio if ratio < 0.0 => 0.0,
        0.0 => far / 16.0,
        ratio if ratio < 0.1 => far * ratio.sqrt(),
        _ => lo + (hi - lo) / 2.0,
    }
}
