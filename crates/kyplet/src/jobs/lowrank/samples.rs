//! A frequency response in units in which its frequencies and gains are about one. The units are
//! powers of two, so a model returns to the user's without rounding.

use super::{FrequencyResponse, poles};
use crate::{Result, c64};
use faer::{Mat, Par};
use kyplet_linalg::dense;

#[derive(Clone)]
pub(super) struct Samples {
    pub omegas: Vec<f64>,
    pub values: Vec<Mat<c64>>,
    /// The units of frequency and of gain.
    pub rate: f64,
    pub gain: f64,
}

impl Samples {
    /// The gain keeps its unit if `absolute`, as scattering parameters must.
    pub fn new(data: &FrequencyResponse, absolute: bool) -> Self {
        let values = Vec::from_iter(data.response().iter().map(|value| value.to_mat::<c64>()));
        let rate = dense::power_of_two(dense::largest(data.frequencies().iter().copied()));
        let size = dense::largest(values.iter().map(|value| value.norm_max()));
        let gain = if absolute { 1.0 } else { dense::power_of_two(size) };
        Self {
            omegas: data.frequencies().iter().map(|omega| omega / rate).collect(),
            values: values.iter().map(|value| dense::map(value.as_ref(), |v| v / gain)).collect(),
            rate,
            gain,
        }
    }

    /// The outputs and the inputs.
    pub fn shape(&self) -> (usize, usize) {
        self.values[0].shape()
    }

    /// A column for each entry of the response, with real parts above imaginary parts.
    pub fn entries(&self) -> Mat<f64> {
        let (p, m) = self.shape();
        split(&Mat::from_fn(self.values.len(), p * m, |k, e| self.values[k][(e % p, e / p)]))
    }

    /// The response with inputs and outputs exchanged.
    pub fn transposed(&self) -> Self {
        let values = self.values.iter().map(|value| value.transpose().to_owned()).collect();
        Self { omegas: self.omegas.clone(), values, ..*self }
    }

    /// The most that a unit residue at this pole adds to any sample, about.
    pub fn influence(&self, pole: c64) -> f64 {
        dense::largest(
            self.omegas.iter().map(|omega| 1.0 / (c64::new(0.0, omega.abs()) - pole).norm()),
        )
    }

    /// The real partial fractions of these poles and then the constant, with a row for each sample.
    pub fn fractions(&self, poles: &[c64]) -> Mat<c64> {
        let count = poles.iter().copied().map(poles::multiplicity).sum::<usize>() + 1;
        let mut basis = Mat::zeros(self.omegas.len(), count);
        let inputs =
            Vec::from_iter(poles.iter().map(|&pole| c64::from(1.0 / self.influence(pole))));
        for (k, &omega) in self.omegas.iter().enumerate() {
            let row = poles.iter().zip(&inputs).flat_map(|(&p, &b)| poles::states(p, b, omega));
            row.chain([c64::ONE]).enumerate().for_each(|(a, value)| basis[(k, a)] = value);
        }
        basis
    }
}

/// The real parts above the imaginary parts.
pub(super) fn split(a: &Mat<c64>) -> Mat<f64> {
    let rows = a.nrows();
    Mat::from_fn(
        2 * rows,
        a.ncols(),
        |k, j| if k < rows { a[(k, j)].re } else { a[(k - rows, j)].im },
    )
}

/// The largest singular value of a small matrix.
pub(super) fn norm(a: &Mat<c64>) -> Result<f64> {
    Ok(dense::singular_values(a.as_ref(), Par::Seq)?[0])
}

/// The largest singular value in any of the matrices. The Frobenius norm rules most of them out.
pub(super) fn worst(matrices: &[Mat<c64>]) -> Result<f64> {
    let mut bounds = Vec::from_iter(matrices.iter().map(|a| (a.norm_l2(), a)));
    bounds.sort_by(|a, b| b.0.total_cmp(&a.0));
    bounds.into_iter().try_fold(0.0_f64, |most, (bound, a)| {
        Ok(if bound <= most { most } else { most.max(norm(a)?) })
    })
}
