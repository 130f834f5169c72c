//! A constraint along the direction in which it is lowest.
//!
//! A violation is measured against all the terms, so large ones can hide it. Along its own direction
//! they may vanish, and then no x could mend it.

use super::SLACK;
use crate::base::job::{Halt, Job, Step};
use faer::{Mat, Par, c64};
use kyplet_linalg::dense;

/// The share of its products within which a quadratic form is zero.
const NOISE: f64 = 16.0 * f64::EPSILON;

/// The matrix with its rows and columns divided by the scales that even out `sizes`, and those scales.
pub(super) fn equilibrated(value: &Mat<c64>, sizes: &Mat<f64>) -> (Mat<c64>, Vec<f64>) {
    let scales = dense::equilibrate(sizes);
    (dense::rescaled(value.as_ref(), |i| 1.0 / scales[i], |j| 1.0 / scales[j]), scales)
}

/// The direction in which a Hermitian matrix is lowest beside the `sizes` of its entries.
pub(super) fn lowest_direction(value: &Mat<c64>, sizes: &Mat<f64>, par: Par) -> Step<Vec<c64>> {
    let (even, scales) = equilibrated(value, sizes);
    let (_, vectors) = dense::hermitian_eigen(even.as_ref(), par).map_err(|_| Halt::Failed)?;
    Ok(vectors.col(0).iter().zip(scales).map(|(entry, scale)| entry / scale).collect())
}

/// A constraint's quadratic forms along one direction.
pub(super) struct Along {
    pub value: f64,
    pub constant: f64,
    /// The sum of the terms' moduli, less their rounding.
    pub reach: f64,
}

impl Along {
    /// From each form and the size of its products, the constant's being first.
    pub(super) fn new(mut forms: impl Iterator<Item = (f64, f64)>) -> Self {
        let (constant, _) = forms.next().unwrap_or_default();
        let mut along = Self { value: constant, constant, reach: 0.0 };
        for (term, size) in forms {
            along.value += term;
            along.reach += (term.abs() - NOISE * size).max(0.0);
        }
        along
    }

    /// The lowest direction of `Σ weights[k]·forms[k]`, and the forms along it.
    pub fn lowest(forms: &[Mat<c64>], weights: &[f64]) -> Step<(Vec<c64>, Self)> {
        let m = forms[0].nrows();
        let (mut value, mut sizes) = (Mat::zeros(m, m), Mat::zeros(m, m));
        for (form, &weight) in forms.iter().zip(weights) {
            dense::add_scaled(&mut value, weight, form);
            dense::add_scaled(&mut sizes, weight.abs(), &dense::moduli(form.as_ref()));
        }
        let u = lowest_direction(&value, &sizes, Par::Seq)?;
        let along = |(form, weight)| (weight * dense::dot(&u, &dense::apply(form, &u)), 0.0);
        let along = Self::new(forms.iter().zip(weights).map(along));
        Ok((u, along))
    }

    /// The value as a share of the constant and the terms.
    pub fn share(&self) -> f64 {
        self.value / (self.constant.abs() + self.reach)
    }

    /// Whether the constant is negative beside its usual `size`, and the terms far from making up for it.
    pub fn is_blind(&self, size: f64, job: Job<'_>) -> bool {
        -self.constant > (SLACK * job.tolerance() * size).max(2.0 * self.reach)
    }
}
