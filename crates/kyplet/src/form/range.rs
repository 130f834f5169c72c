//! How far a KYP constraint's terms fall below their typical size.
//!
//! The engine takes its units and its tolerances from the samples as a whole. Beside a slow pole or a
//! sharp resonance they may be larger by many orders than the function is where it binds.

use super::basis::Basis;
use super::forms::{absolute_forms, quadratic_forms};
use crate::base::job::{Job, Step};
use crate::verify::DWARFING;
use crate::{Affine, Matrix};
use faer::{Mat, Par, RowRef, c64};
use kyplet_linalg::dense::{self, largest};

/// The terms are evaluated at the rims only if the constant falls there to this share of their samples.
const STEEP: f64 = 1e-3;

/// Only a value of the constant below this share of its largest sample is tested for being zero.
const FAINT: f64 = 1e-9;

/// It is zero if it is below this share of the products that it sums.
const CANCELLED: f64 = 1e-13;

/// States below this share of their vector may be rounding in place of zeros. A value then counts only
/// if the inputs alone can explain it.
const AT_REST: f64 = 1e-13;

/// So may the inputs' own entries be, below this share of both the constant and its largest sample.
const SPOILT: f64 = 1e-15;

/// The least weight of an input, beside that of its own entries.
const LEAST_WEIGHT: f64 = 1e-3;

/// The sizes of the constant and the terms, at the samples and at the rims of the band.
pub(crate) struct Range {
    variables: Vec<usize>,
    samples: Vec<Row>,
    rims: Vec<Row>,
}

/// The constant, which is exactly zero if it is rounding, and then the terms.
type Row = Vec<f64>;

impl Range {
    /// `forms` are the multiplier's samples on each piece of the basis. If the variables have known
    /// `sizes`, the rims may be left out where they cannot matter, which saves a pass over the terms.
    pub(super) fn new(
        multiplier: &Affine,
        (basis, forms): (&Basis, &[Mat<f64>]),
        sizes: Option<&[f64]>,
        job: Job<'_>,
    ) -> Step<Self> {
        let constant = (&multiplier.constant, multiplier.size() - basis.scales.len());
        let peak = largest(forms.iter().map(|forms| forms.col(0).norm_max()));
        let rows = |vectors: &Mat<c64>, forms: &Mat<f64>| {
            let kept = significant(constant, vectors, forms.col_as_slice(0), peak, job.par);
            let row = |(forms, kept): (RowRef<'_, f64>, bool)| {
                let mut row = Vec::from_iter(forms.iter().map(|form| form.abs()));
                row[0] *= f64::from(kept);
                row
            };
            Vec::from_iter(forms.row_iter().zip(kept).map(row))
        };
        let pieces = basis.pieces.iter().zip(forms);
        let samples = pieces.flat_map(|(piece, forms)| rows(&piece.vectors, forms)).collect();
        let mut range = Self { variables: multiplier.support(), samples, rims: Vec::new() };

        // A sample's input has about this size.
        let weight = (multiplier.size() as f64).sqrt().recip();
        let vectors = dense::map(basis.rims.as_ref(), |entry| entry * weight);
        let alone = quadratic_forms(&Affine::new(constant.0.clone(), Vec::new()), &vectors, job)?;
        let level = sizes.map_or(f64::INFINITY, |sizes| STEEP * range.peak(sizes));
        if alone.col_as_slice(0).iter().any(|value| value.abs() < level) {
            range.rims = rows(&vectors, &quadratic_forms(multiplier, &vectors, job)?);
        }
        Ok(range)
    }

    fn peak(&self, x: &[f64]) -> f64 {
        largest(self.samples.iter().map(|row| row[0] + self.reach(row, x)))
    }

    fn reach(&self, row: &[f64], x: &[f64]) -> f64 {
        self.variables.iter().zip(&row[1..]).map(|(&i, size)| size * x[i].abs()).sum()
    }

    /// The rows that have a constant.
    fn rows(&self) -> impl Iterator<Item = &Row> {
        self.samples.iter().chain(&self.rims).filter(|row| row[0] > 0.0)
    }

    pub fn has_constant(&self) -> bool {
        self.rows().next().is_some()
    }

    /// The least ratio of a row's terms at x to those that these units would give it; at most one.
    pub fn share_of_units(&self, x: &[f64], units: &[f64]) -> f64 {
        let share = |row: &Row| (row[0] + self.reach(row, x)) / self.reach(row, units);
        self.rows().map(share).fold(1.0, f64::min)
    }

    /// The least ratio of a rim's terms at x to the largest sample's; at most one.
    pub fn share_of_peak(&self, x: &[f64]) -> f64 {
        let (peak, terms) = (self.peak(x), self.rims.iter().map(|row| row[0] + self.reach(row, x)));
        terms.filter(|&terms| terms > 0.0).map(|terms| terms / peak).fold(1.0, f64::min)
    }

    /// Whether the terms at x could hide a violation that the constant causes.
    pub fn is_dwarfed(&self, x: &[f64]) -> bool {
        let constant = largest(self.samples.iter().map(|row| row[0]));
        constant > 0.0 && self.peak(x) > DWARFING * constant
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

/// For each of the constant's `values` at the `vectors`, whether it is more than rounding.
pub(crate) fn significant(
    (constant, states): (&Matrix, usize),
    vectors: &Mat<c64>,
    values: &[f64],
    peak: f64,
    par: Par,
) -> Vec<bool> {
    let mut kept = Vec::from_iter(values.iter().map(|&value| value != 0.0));
    let faint = |k: &usize| kept[*k] && values[*k].abs() < FAINT * peak;
    let faint = Vec::from_iter((0..values.len()).filter(faint));
    if !faint.is_empty() {
        let chosen = dense::select_columns(vectors.as_ref(), &faint);
        let (mut inputs, size) = (chosen.clone(), constant.norm());
        inputs.subrows_mut(0, states).fill(c64::ZERO);
        let [whole, direct] = [&chosen, &inputs].map(|w| absolute_forms(constant, w.as_ref(), par));
        for (at, k) in faint.into_iter().enumerate() {
            let (value, w) = (values[k].abs(), chosen.col(at));
            let noise = SPOILT * peak.min(size * w.squared_norm_l2());
            let at_rest = w.get(..states).norm_max() <= AT_REST * w.norm_max();
            let spoilt = at_rest && (value > 2.0 * direct[at] || value <= noise);
            kept[k] = !spoilt && value > CANCELLED * whole[at];
        }
    }
    kept
}

/// A W for which `WᴴW` is the absolute value of the equilibrated matrix, and definite on the inputs.
pub(super) fn weight(whole: &Mat<c64>, inputs: usize, par: Par) -> Step<Mat<c64>> {
    let size = whole.nrows();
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
