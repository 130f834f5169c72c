//! A frequency response in units in which its frequencies and gains are about one. The units are
//! powers of two, so a model returns to the user's without rounding.

use super::{FrequencyResponse, poles};
use crate::c64;
use crate::control::Representation::Scattering;
use faer::Mat;
use kyplet_linalg::dense;

#[derive(Clone)]
pub(super) struct Samples {
    pub omegas: Vec<f64>,
    pub values: Vec<Mat<c64>>,
    /// The units of frequency and of gain.
    pub rate: f64,
    pub gain: f64,
    /// Whether the values were made symmetric, as a model must then be, and the most that one moved.
    pub is_reciprocal: bool,
    pub asymmetry: f64,
    /// The value that a model must have at zero.
    pub dc: Option<Mat<f64>>,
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
            is_reciprocal: false,
            asymmetry: 0.0,
            dc: None,
        }
    }

    /// These samples in place of its own.
    pub fn with(&self, samples: impl Iterator<Item = (f64, Mat<c64>)>) -> Self {
        let (omegas, values) = samples.unzip();
        Self { omegas, values, dc: self.dc.clone(), ..*self }
    }

    /// By rising frequency. To a real model, a sample at −ω is its conjugate at ω.
    pub fn sorted(&self) -> Self {
        let mut order = Vec::from_iter(self.omegas.iter().zip(&self.values));
        order.sort_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
        self.with(order.into_iter().map(|(&omega, value)| {
            (
                omega.abs(),
                dense::map(value.as_ref(), |own| if omega < 0.0 { own.conj() } else { own }),
            )
        }))
    }

    /// Makes the values symmetric, unless that would move one by more than `allowed`.
    pub fn symmetrise(&mut self, allowed: f64) {
        let moved = asymmetry(&self.values);
        if moved <= allowed {
            (self.is_reciprocal, self.asymmetry) = (true, moved);
            self.values.iter_mut().for_each(|own| *own = part(own, 1.0));
        }
    }

    /// The lowest and the highest frequency above zero, or one if there is none.
    pub fn span(&self) -> [f64; 2] {
        let omegas = || self.omegas.iter().map(|omega| omega.abs()).filter(|&omega| omega > 0.0);
        [f64::min, f64::max].map(|pick| omegas().reduce(pick).unwrap_or(1.0))
    }

    /// The largest entry.
    pub fn size(&self) -> f64 {
        dense::largest(self.values.iter().map(|value| value.norm_max()))
    }

    /// The outputs and the inputs.
    pub fn shape(&self) -> (usize, usize) {
        self.values[0].shape()
    }

    /// The largest sum of squares of the misfits of a model that is within the tolerance.
    pub fn most_squares(&self, tolerance: f64) -> f64 {
        let (p, m) = self.shape();
        (self.omegas.len() * p.min(m)) as f64 * tolerance * tolerance
    }

    /// A column for each entry of the response, with real parts above imaginary parts.
    pub fn entries(&self) -> Mat<f64> {
        let (p, m) = self.shape();
        split(&Mat::from_fn(self.values.len(), p * m, |k, e| self.values[k][(e % p, e / p)]))
    }

    /// The response with inputs and outputs exchanged.
    pub fn transposed(&self) -> Self {
        let values = self.values.iter().map(|value| value.transpose().to_owned()).collect();
        let dc = self.dc.as_ref().map(|dc| dc.transpose().to_owned());
        Self { omegas: self.omegas.clone(), values, dc, ..*self }
    }

    /// The most that a unit residue at this pole adds to any sample, about.
    pub fn influence(&self, pole: c64) -> f64 {
        let squares =
            self.omegas.iter().map(|omega| (c64::new(0.0, omega.abs()) - pole).norm_sqr());
        squares.fold(f64::MAX, f64::min).sqrt().recip()
    }

    /// The real partial fractions of these poles and then the constant, with a row for each sample.
    pub fn fractions(&self, poles: &[c64]) -> Mat<c64> {
        let scaled = poles.iter().map(|&pole| (pole, 1.0 / self.influence(pole)));
        poles::fractions(&Vec::from_iter(scaled), &self.omegas)
    }
}

/// `(a + sign·aᵀ)/2`.
fn part(a: &Mat<c64>, sign: f64) -> Mat<c64> {
    dense::combine(0.5.into(), a.as_ref(), (0.5 * sign).into(), a.transpose())
}

/// How far the worst of the matrices is from symmetric.
pub(super) fn asymmetry(matrices: &[Mat<c64>]) -> f64 {
    match matrices[0].nrows() == matrices[0].ncols() {
        true => worst(&Vec::from_iter(matrices.iter().map(|own| part(own, -1.0)))),
        false => f64::INFINITY,
    }
}

/// A matrix of this shape for each frequency, from a row for each entry, with real parts before imaginary.
pub(super) fn matrices(parts: &Mat<f64>, (p, m): (usize, usize)) -> Vec<Mat<c64>> {
    let count = parts.ncols() / 2;
    let matrix = |k: usize| {
        let [re, im] = [k, count + k].map(|at| parts.col_as_slice(at));
        Mat::from_fn(p, m, |i, j| c64::new(re[j * p + i], im[j * p + i]))
    };
    (0..count).map(matrix).collect()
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

/// The largest singular value of a small matrix, or not a number if an entry is not finite.
pub(super) fn norm(a: &Mat<c64>) -> f64 {
    -Scattering.value(a)
}

/// The largest singular value in any of the matrices. The Frobenius norm rules most of them out.
pub(super) fn worst(matrices: &[Mat<c64>]) -> f64 {
    let mut bounds = Vec::from_iter(matrices.iter().map(|a| (a.norm_l2(), a)));
    bounds.sort_by(|a, b| b.0.total_cmp(&a.0));
    let larger =
        |most: f64, (bound, a)| if bound <= most { most } else { dense::largest([most, norm(a)]) };
    bounds.into_iter().fold(0.0, larger)
}
