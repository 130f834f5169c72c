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

/// Multiples of the pencil's scale to try as shifts, chosen to miss round eigenvalues.
const SHIFTS: [f64; 5] = [0.873, 2.317, 0.291, 1.13e-3, 1.07e3];

/// A shift is good enough at this condition; trying others would gain little.
const GOOD_SHIFT: f64 = 1e6;

/// The form is computed again if the shift misses the middle of the spectrum by this factor.
const MISPLACED: f64 = 100.0;

/// A matrix with its inverse.
struct Inverse<T> {
    matrix: Mat<T>,
    inverse: Mat<T>,
    condition: f64,
}

impl<T: Scalar> Inverse<T> {
    fn new(matrix: Mat<T>, par: Par) -> Option<Self> {
        let (inverse, condition) = dense::equilibrated_inverse(matrix.as_ref(), par).ok()?;
        Some(Self { matrix, inverse, condition })
    }

    /// The inverse times `rhs`, refined once so that its error is that of the data's own rounding.
    fn solve(&self, rhs: &Noisy<T>, par: Par) -> Noisy<T> {
        let mut value = product(&self.inverse, &rhs.value, par);
        let mut residual = rhs.value.clone();
        dense::multiply(residual.as_mut(), faer::Accum::Add, &self.matrix, &value, -1.0, par);
        let correction = product(&self.inverse, &residual, par);
        dense::add_scaled(&mut value, 1.0, &correction);
        let mut source =
            product(&Noisy::rounded(self.matrix.clone()).variance, &squares(value.as_ref()), par);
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
    ) -> Result<Self> {
        if let Some(inverse) = Inverse::new(e.clone(), par).filter(|e| e.condition <= INVERTIBLE) {
            let (t, b) = (inverse.solve(&implicit.t, par), inverse.solve(&implicit.b, par));
            return Self::triangularise(
                Explicit { chart: implicit.chart, t, b, offset: None },
                outputs,
                par,
            );
        }
        let ratios =
            implicit.t.value.row_iter().zip(e.row_iter()).map(|(a, e)| a.norm_l2() / e.norm_l2());
        let scale = dense::geometric_mean(ratios).unwrap_or(1.0);
        let (shift, equation) = shift_and_invert(implicit, e, scale, par)?;
        let first = Self::triangularise(equation, outputs, par)?;
        // Poles that rounding cannot tell from zero or infinity say nothing of the scale.
        let sizes = first.poles().into_iter().map(|mu| (1.0 - 1.0 / (mu * shift)).modulus());
        match dense::geometric_mean(sizes.filter(|size| (1e-12..1e6).contains(size))) {
            Some(middle) if middle.max(1.0 / middle) > MISPLACED => Self::triangularise(
                shift_and_invert(implicit, e, shift * middle, par)?.1,
                outputs,
                par,
            ),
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
    let mut best: Option<(f64, Inverse<T>)> = None;
    for (tried, shift) in SHIFTS.map(|factor| factor * scale).into_iter().enumerate() {
        // The far shifts are for pencils that the near ones find singular.
        let enough = if tried < 3 { GOOD_SHIFT } else { SINGULAR };
        if best.as_ref().is_some_and(|(_, k)| k.condition <= enough) {
            break;
        }
        let k = dense::combine(T::real(shift), e.as_ref(), -T::ONE, implicit.t.value.as_ref());
        let better =
            |k: &Inverse<T>| best.as_ref().is_none_or(|(_, best)| k.condition < best.condition);
        if let Some(k) = Inverse::new(k, par).filter(better) {
            best = Some((shift, k));
        }
    }
    let (shift, k) =
        best.filter(|(_, k)| k.condition <= SINGULAR).ok_or(SamplingError::SingularPencil)?;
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
