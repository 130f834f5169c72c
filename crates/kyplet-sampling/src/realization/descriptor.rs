//! Descriptor models without QZ.
//!
//! A well-conditioned E is inverted. Otherwise, with `K = σE − A`, `N = K⁻¹E` and `μ = 1/(σ − λ)`,
//!
//! ```text
//! (λE − A)⁻¹B = K⁻¹B + (μ − N)⁻¹·N·K⁻¹B.
//! ```
//!
//! Infinite poles become poles at μ = 0, and those of index one are unreachable from `N·K⁻¹B`.

use super::build::Explicit;
use super::{Noisy, Realization, squares};
use crate::error::{Result, SamplingError};
use faer::{Mat, Par};
use kyplet_linalg::Scalar;
use kyplet_linalg::dense::{self, product};

/// E is inverted up to this condition, which costs four digits.
const INVERTIBLE: f64 = 1e4;

/// Past this condition at every trial shift, the pencil is singular to rounding.
const SINGULAR: f64 = 1e14;

/// Multiples of the pencil's scale to try as shifts.
const SHIFTS: [f64; 5] = [1.0, 4.0, 0.25, 1e-3, 1e3];

/// A shift is good enough at this condition; trying others would gain little.
const GOOD_SHIFT: f64 = 1e6;

/// The form is computed again if the shift misses the middle of the spectrum by this factor.
const MISPLACED: f64 = 100.0;

/// Rounding in A counts as if K's condition were at most this. Circuit models have exact entries
/// that cancel, and taking those for noise would put their sharpest poles on the axis.
const TRUSTED: f64 = 1e3;

/// The inverse of `K = shift·E − A`, with A absent for E itself. The shift is a power of two.
struct Inverse<'a, T> {
    e: &'a Mat<T>,
    a: Option<&'a Noisy<T>>,
    shift: f64,
    inverse: Mat<T>,
    condition: f64,
}

impl<'a, T: Scalar> Inverse<'a, T> {
    fn new(shift: f64, e: &'a Mat<T>, a: Option<&'a Noisy<T>>, par: Par) -> Option<Self> {
        let mut k = dense::map(e.as_ref(), |entry| entry.times(shift));
        a.iter().for_each(|a| dense::add_scaled(&mut k, -1.0, &a.value));
        let (inverse, condition) = dense::equilibrated_inverse(k.as_ref(), par).ok()?;
        Some(Self { e, a, shift, inverse, condition })
    }

    /// `K⁻¹·rhs`, refined against the terms of K and not their rounded sum.
    fn solve(&self, rhs: &Noisy<T>, par: Par) -> Noisy<T> {
        let mut value = product(&self.inverse, &rhs.value, par);
        let mut correction = Mat::new();
        for _ in 0..if self.condition > TRUSTED { 3 } else { 1 } {
            let mut residual = dense::Precise::new(rhs.value.as_ref());
            residual.add_product(-self.shift, self.e.as_ref(), value.as_ref(), par);
            self.a
                .iter()
                .for_each(|a| residual.add_product(1.0, a.value.as_ref(), value.as_ref(), par));
            correction = product(&self.inverse, &residual.round(), par);
            dense::add_scaled(&mut value, 1.0, &correction);
        }
        let mut data = squares(
            dense::map(self.e.as_ref(), |entry| entry.times(f64::EPSILON * self.shift)).as_ref(),
        );
        let weight = (TRUSTED / self.condition).min(1.0).powi(2);
        self.a.iter().for_each(|a| dense::add_scaled(&mut data, weight, &a.variance));
        let mut source = product(&data, &squares(value.as_ref()), par);
        dense::add_scaled(&mut source, 1.0, &rhs.variance);
        let mut variance = product(&squares(self.inverse.as_ref()), &source, par);
        dense::add_scaled(&mut variance, 1.0, &squares(correction.as_ref()));
        Noisy { value, variance }
    }
}

impl<T: Scalar> Realization<T> {
    /// From `μ·E·ξ = T·ξ + B·u`.
    pub(super) fn from_descriptor(
        implicit: &Explicit<T>,
        e: &Mat<T>,
        outputs: Option<&(Mat<T>, Mat<T>)>,
        par: Par,
        stop: kyplet_linalg::Stop<'_>,
    ) -> Result<Self> {
        if let Some(inverse) = Inverse::new(1.0, e, None, par).filter(|e| e.condition <= INVERTIBLE)
        {
            let (t, b) = (inverse.solve(&implicit.t, par), inverse.solve(&implicit.b, par));
            return Self::triangularise(
                Explicit { chart: implicit.chart, t, b, offset: None },
                outputs,
                par,
                stop,
            )
            .map(|found| found.0);
        }
        let ratios =
            implicit.t.value.row_iter().zip(e.row_iter()).map(|(a, e)| a.norm_l2() / e.norm_l2());
        let scale = dense::geometric_mean(ratios).unwrap_or(1.0);
        let (shift, equation) = shift_and_invert(implicit, e, scale, par)?;
        let first = Self::triangularise(equation, outputs, par, stop)?.0;
        // Poles that rounding cannot tell from zero or infinity say nothing of the scale.
        let sizes = first.poles().into_iter().map(|mu| (1.0 - 1.0 / (mu * shift)).modulus());
        match dense::geometric_mean(sizes.filter(|size| (1e-12..1e6).contains(size))) {
            Some(middle) if middle.max(1.0 / middle) > MISPLACED => Self::triangularise(
                shift_and_invert(implicit, e, shift * middle, par)?.1,
                outputs,
                par,
                stop,
            )
            .map(|found| found.0),
            _ => Ok(first),
        }
    }
}

fn shift_and_invert<T: Scalar>(
    implicit: &Explicit<T>,
    e: &Mat<T>,
    scale: f64,
    par: Par,
) -> Result<(f64, Explicit<T>)> {
    let mut best: Option<Inverse<'_, T>> = None;
    for (tried, factor) in SHIFTS.into_iter().enumerate() {
        // The far shifts are for pencils that the near ones find singular.
        let enough = if tried < 3 { GOOD_SHIFT } else { SINGULAR };
        if best.as_ref().is_some_and(|k| k.condition <= enough) {
            break;
        }
        let trial = Inverse::new(dense::power_of_two(factor * scale), e, Some(&implicit.t), par);
        let better =
            |k: &Inverse<'_, T>| best.as_ref().is_none_or(|best| k.condition < best.condition);
        best = trial.filter(better).or(best);
    }
    let k = best.filter(|k| k.condition <= SINGULAR).ok_or(SamplingError::SingularPencil)?;
    let shift = k.shift;
    let (t, offset) = (k.solve(&Noisy::rounded(e.clone()), par), k.solve(&implicit.b, par));
    let mut b = t.rotate_columns(&offset.value, par);
    dense::add_scaled(
        &mut b.variance,
        1.0,
        &product(&squares(t.value.as_ref()), &offset.variance, par),
    );
    Ok((
        shift,
        Explicit { chart: implicit.chart.inverted(shift), t, b, offset: Some(offset.value) },
    ))
}
