//! State feedback that makes a weighted output equally large at all frequencies. O(n³).
//!
//! A slow pole or a sharp resonance draws the samples to itself, and a Popov function that is many
//! orders smaller elsewhere is lost in their errors. The optimal regulator for `‖W·y‖²` makes the
//! closed loop all-pass in that norm. Any feedback leaves the inequality as it is, so a rough gain
//! will do. It comes from the doubling algorithm for the discrete Riccati equation (Anderson, 1978).

use super::build::Explicit;
use super::{Realization, squares};
use crate::Span;
use crate::error::Result;
use faer::{Accum, Mat, Par, c64};
use kyplet_linalg::dense::{self, Lu, adjoint, product};
use kyplet_linalg::{LinalgError, Scalar, Stop};

/// The horizon doubles at most this often. A slower mode is on the axis to rounding.
const DOUBLINGS: usize = 50;

/// The doubling ends when the transition matrix has shrunk by the first factor, or has grown by the
/// second, as it does for an unstable mode that the inputs cannot reach.
const SETTLED: (f64, f64) = (1e-6, 1e8);

/// A straight axis is replaced by a circle this many times as large as the loop is fast.
const MARGIN: f64 = 8.0;

/// A loop so fast that its rounding exceeds this share of the slowest decay is another model.
const BLUR: f64 = 1e-3;

impl<T: Scalar> Realization<T> {
    /// Closes the loop for the weight W on the outputs. `W·D` must have full column rank, and a real
    /// model takes the real part of `WᴴW`.
    pub fn flatten(&mut self, weight: &Mat<c64>, par: Par, stop: Stop<'_>) -> Result<()> {
        let (poles, on_axis) = (self.poles(), self.on_axis(Span::Whole, par).0);
        let decays = poles.iter().zip(on_axis).filter(|pair| !pair.1);
        let slowest = decays
            .map(|(&pole, _)| self.chart.distance(pole).0.abs())
            .fold(f64::INFINITY, f64::min);
        let cost: Mat<T> = dense::convert(product(adjoint(weight), weight, par).as_ref());
        let input_cost = dense::congruence(cost.as_ref(), self.d.as_ref(), par);
        let inverse = Lu::new(input_cost.clone(), par)?.inverse(par);
        // This first gain removes the cost's cross term.
        let cross = product(&product(adjoint(&self.d), &cost, par), &self.c.value, par);
        self.feed_back(&product(&inverse, &cross, par), par);
        let state_cost = dense::congruence(cost.as_ref(), self.c.value.as_ref(), par);

        let (t, b) = (self.t.value.as_ref(), self.b.value.as_ref());
        let (centre, radius) = self.chart.circle().unwrap_or_else(|| {
            let gain = product(&inverse, &dense::congruence(state_cost.as_ref(), b, par), par);
            let radius = MARGIN * t.norm_l2().max(gain.norm_l2().sqrt());
            (-radius, radius)
        });
        let a = dense::shifted(T::real(-centre / radius), T::real(1.0 / radius), t);
        let b = dense::map(b, |entry| entry.times(1.0 / radius));
        let drive = product(&product(&b, &inverse, par), adjoint(&b), par);
        let value = cost_to_go(a.clone(), drive, state_cost, par, stop)?;
        let seen = product(adjoint(&b), &value, par);
        let mut curvature = input_cost;
        dense::multiply(curvature.as_mut(), Accum::Add, &seen, &b, 1.0, par);
        let gain = Lu::new(curvature, par)?.solve(product(&seen, &a, par).as_ref(), par);
        self.feed_back(&gain, par);
        // The states were scaled for the open loop, so the closed one starts afresh.
        let (t, b, outputs) =
            (self.t.clone(), self.b.clone(), (self.c.value.clone(), self.d.clone()));
        let closed = Explicit { chart: self.chart, t, b, offset: None };
        *self = Self { delicate: true, ..Self::triangularise(closed, Some(&outputs), par, stop)? };
        let blurred = f64::EPSILON * self.t.value.norm_max() > BLUR * slowest;
        if blurred { Err(LinalgError::Singular.into()) } else { Ok(()) }
    }

    /// Sets `u = v − gain·ξ`, which leaves T full.
    fn feed_back(&mut self, gain: &Mat<T>, par: Par) {
        for (target, source) in [(&mut self.t, &self.b.value), (&mut self.c, &self.d)] {
            let change = product(source, gain, par);
            dense::add_scaled(&mut target.value, -1.0, &change);
            dense::add_scaled(
                &mut target.variance,
                f64::EPSILON.powi(2),
                &squares(change.as_ref()),
            );
        }
    }
}

/// The X of `X = aᴴ·X·(I + drive·X)⁻¹·a + value`, or that of the longest horizon that stays in range.
fn cost_to_go<T: Scalar>(
    mut a: Mat<T>,
    mut drive: Mat<T>,
    mut value: Mat<T>,
    par: Par,
    stop: Stop<'_>,
) -> Result<Mat<T>> {
    let size = a.norm_max();
    for _ in 0..DOUBLINGS {
        if stop() {
            return Err(LinalgError::Stopped.into());
        }
        let loop_gain = dense::shifted(T::ONE, T::ONE, product(&drive, &value, par).as_ref());
        let Ok(lu) = Lu::new(loop_gain, par) else { break };
        let (closed, spread) = (lu.solve(a.as_ref(), par), lu.solve(drive.as_ref(), par));
        let next = product(&a, &closed, par);
        if !next.is_all_finite() || next.norm_max() > SETTLED.1 * size {
            break;
        }
        let (ahead, behind) = (product(&a, &spread, par), product(&value, &closed, par));
        dense::multiply(drive.as_mut(), Accum::Add, &ahead, adjoint(&a), 1.0, par);
        dense::multiply(value.as_mut(), Accum::Add, adjoint(&a), &behind, 1.0, par);
        [&mut drive, &mut value].into_iter().for_each(|m| dense::hermitian_part(m.as_mut()));
        a = next;
        if a.norm_max() <= SETTLED.0 * size {
            break;
        }
    }
    Ok(value)
}
