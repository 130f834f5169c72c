//! How far a KYP constraint's terms fall below their typical size.
//!
//! The engine takes its units and its tolerances from the samples as a whole. Beside a slow pole or a
//! sharp resonance they may be larger by many orders than the function is where it binds.

use super::basis::Basis;
use super::forms::{absolute_forms, quadratic_forms};
use crate::job::{Job, Step};
use crate::{Affine, Matrix};
use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, largest};

/// The terms are evaluated at the rims only if the constant falls there to this share of its samples.
const STEEP: f64 = 1e-3;

/// Only a value of the constant below this share of its largest sample is tested for being zero.
const FAINT: f64 = 1e-9;

/// It is zero if it is below this share of the products that it sums.
const CANCELLED: f64 = 1e-13;

/// Where the states vanish, the data or the vector may have rounding in place of a zero. A value is
/// taken for that below the first of these shares of the largest sample, if the states and the value
/// are below the second share of the vector and of the constant.
const SPOILT: (f64, f64) = (1e-15, 1e-13);

/// The least weight of an input, beside that of its own entries.
const LEAST_WEIGHT: f64 = 1e-3;

/// The sizes of the constant and the terms, wherever the constant is not zero.
pub(crate) struct Range {
    variables: Vec<usize>,
    samples: Vec<Vec<f64>>,
    rims: Vec<Vec<f64>>,
}

impl Range {
    /// `forms` are the multiplier's samples on each piece of the basis.
    pub(super) fn new(
        multiplier: &Affine,
        basis: &Basis,
        forms: &[Mat<f64>],
        job: Job<'_>,
    ) -> Step<Self> {
        let (constant, states) = (&multiplier.constant, multiplier.size() - basis.scales.len());
        let peak = largest(forms.iter().map(|forms| forms.col(0).norm_max()));
        let rows = |vectors: &Mat<c64>, forms: &Mat<f64>| {
            let kept =
                significant((constant, states), vectors, forms.col_as_slice(0), peak, job.par);
            Vec::from_iter(kept.map(|k| Vec::from_iter(forms.row(k).iter().map(|form| form.abs()))))
        };
        let pieces = basis.pieces.iter().zip(forms);
        let samples = pieces.flat_map(|(piece, forms)| rows(&piece.vectors, forms)).collect();

        // A sample's input has about this size.
        let weight = (multiplier.size() as f64).sqrt().recip();
        let vectors = dense::map(basis.rims.as_ref(), |entry| entry * weight);
        let alone = Affine::new(constant.clone(), Vec::new());
        let mut rims = rows(&vectors, &quadratic_forms(&alone, &vectors, job)?);
        rims.retain(|row| row[0] < STEEP * peak);
        if !rims.is_empty() {
            rims = rows(&vectors, &quadratic_forms(multiplier, &vectors, job)?);
        }
        Ok(Self { variables: multiplier.support(), samples, rims })
    }

    fn reach(&self, row: &[f64], x: &[f64]) -> f64 {
        self.variables.iter().zip(&row[1..]).map(|(&i, size)| size * x[i].abs()).sum()
    }

    fn rows(&self) -> impl Iterator<Item = &Vec<f64>> {
        self.samples.iter().chain(&self.rims)
    }

    /// The least ratio of a row's terms at x to those that these units would give it; at most one.
    pub fn share_of_units(&self, x: &[f64], units: &[f64]) -> f64 {
        let share = |row: &Vec<f64>| (row[0] + self.reach(row, x)) / self.reach(row, units);
        self.rows().map(share).fold(1.0, f64::min)
    }

    /// The least ratio of a rim's terms at x to the largest sample's; at most one.
    pub fn share_of_peak(&self, x: &[f64]) -> f64 {
        let terms = |row: &Vec<f64>| row[0] + self.reach(row, x);
        let peak = largest(self.samples.iter().map(terms));
        self.rims.iter().map(|row| terms(row) / peak).fold(1.0, f64::min)
    }

    /// The least ratio of the constant to a row's terms at x.
    pub fn share_of_constant(&self, x: &[f64]) -> f64 {
        self.rows().map(|row| row[0] / (row[0] + self.reach(row, x))).fold(1.0, f64::min)
    }

    /// For each variable, the most by which its term exceeds the constant anywhere.
    pub fn gains(&self) -> Vec<(usize, f64)> {
        let gain = |at: usize| largest(self.rows().map(|row| row[at] / row[0]));
        (1..).zip(&self.variables).map(|(at, &i)| (i, gain(at))).collect()
    }
}

/// The least ratio of the products that the constant sums to the terms at these units. Unlike
/// [`Range::share_of_units`] it is not small where the constant passes through zero.
pub(super) fn uncancelled_share(
    multiplier: &Affine,
    basis: &Basis,
    forms: &[Mat<f64>],
    units: &[f64],
    job: Job<'_>,
) -> Step<f64> {
    let (weights, ends) =
        (multiplier.weights(units), quadratic_forms(multiplier, &basis.rims, job)?);
    let mut least = f64::INFINITY;
    for (vectors, forms) in
        basis.pieces.iter().map(|piece| &piece.vectors).zip(forms).chain([(&basis.rims, &ends)])
    {
        let products = absolute_forms(&multiplier.constant, vectors.as_ref(), job.par);
        for (k, products) in products.into_iter().enumerate() {
            let reach: f64 = (1..weights.len()).map(|i| forms[(k, i)].abs() * weights[i]).sum();
            least = if products > 0.0 { least.min(products / reach) } else { least };
        }
    }
    Ok(if least.is_finite() { least } else { 0.0 })
}

/// The indices of those `values` of the constant, at the `vectors`, that are not zero to rounding.
pub(crate) fn significant(
    (constant, states): (&Matrix, usize),
    vectors: &Mat<c64>,
    values: &[f64],
    peak: f64,
    par: Par,
) -> impl Iterator<Item = usize> + use<> {
    let mut kept = Vec::from_iter(values.iter().map(|&value| value != 0.0));
    let faint = |k: &usize| kept[*k] && values[*k].abs() < FAINT * peak;
    let faint = Vec::from_iter((0..values.len()).filter(faint));
    if !faint.is_empty() {
        let chosen = dense::select_columns(vectors.as_ref(), &faint);
        let most = constant.norm();
        for (k, products) in faint.into_iter().zip(absolute_forms(constant, chosen.as_ref(), par)) {
            let (value, w) = (values[k].abs(), vectors.col(k));
            let (state, whole) = (w.get(..states).norm_max(), w.norm_max());
            let spoilt = state <= SPOILT.1 * whole
                && value <= (SPOILT.0 * peak).min(SPOILT.1 * most * whole * whole);
            kept[k] = !spoilt && value > CANCELLED * products;
        }
    }
    kept.into_iter().enumerate().filter_map(|(k, kept)| kept.then_some(k))
}

/// A W for which `WᴴW` is the absolute value of the equilibrated constant, and definite on the inputs.
pub(super) fn weight(constant: &Matrix, inputs: usize, par: Par) -> Step<Mat<c64>> {
    let (whole, size) = (constant.to_mat::<c64>(), constant.rows());
    let scales = dense::equilibrate(&dense::moduli(whole.as_ref()));
    let even = dense::rescaled(whole.as_ref(), |i| 1.0 / scales[i], |j| 1.0 / scales[j]);
    let (values, vectors) = dense::hermitian_eigen(even.as_ref(), par)?;
    let root = dense::conjugate_transpose(vectors.as_ref());
    let root = dense::rescaled(root.as_ref(), |i| values[i].abs().sqrt(), |j| scales[j]);
    let least = |i: usize, j: usize| {
        c64::from(if j + inputs == size + i { LEAST_WEIGHT * scales[j] } else { 0.0 })
    };
    Ok(dense::stacked(&[root.as_ref(), Mat::from_fn(inputs, size, least).as_ref()]))
}
