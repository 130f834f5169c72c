//! How far an LMI or a linear constraint is from holding, relative to the size of its terms.

use super::Sizes;
use super::direction::{Along, equilibrated, lowest_direction};
use crate::base::job::{Job, Step};
use crate::problem::Cone;
use crate::{Affine, Linear, Matrix, Result};
use faer::{Par, c64};
use kyplet_linalg::{Scalar, dense};

/// A diagonal entry below this share of its row may be a zero spoilt by rounding.
const ROUNDING: f64 = 1e-12;

/// Each term counts by the most that it exceeds the constant: as a whole, in a row, or on the diagonal.
pub(crate) fn lmi_sizes(f: &Affine) -> Sizes {
    let mut rows = vec![0.0_f64; f.size()];
    let mut diagonal = rows.clone();
    for (i, j, value) in f.constant.nonzeros() {
        rows[i] = rows[i].max(value.modulus());
        diagonal[i] += if i == j { value.modulus() } else { 0.0 };
    }
    let whole = dense::largest(rows.iter().copied());
    let size = |(i, j, value): (usize, usize, c64)| {
        let rival = if i == j && diagonal[i] > ROUNDING * rows[i] { diagonal[i] } else { rows[i] };
        value.modulus() * if rival > 0.0 { whole / rival } else { 1.0 }
    };
    let term =
        |(i, term): &(usize, Matrix)| (*i, dense::largest(term.nonzeros().into_iter().map(size)));
    Sizes { constant: whole, terms: f.terms.iter().map(term).collect() }
}

pub(crate) fn lmi_violation(f: &Affine, x: &[f64], units: &[f64], par: Par) -> Result<f64> {
    let (value, _) = equilibrated(&f.at(1.0, x), &f.magnitudes(units));
    Ok((-dense::hermitian_eigenvalues(value.as_ref(), par)?[0]).max(0.0))
}

/// Whether the constant is negative along the lowest direction at x, where the terms vanish.
pub(super) fn has_blind_spot(f: &Affine, x: &[f64], job: Job<'_>) -> Step<bool> {
    job.reserve(super::scan_bytes(f.size()) / 4.0)?;
    let v = lowest_direction(&f.at(1.0, x), &f.magnitudes(x), job.par)?;
    let form = |(matrix, weight): (&Matrix, f64)| {
        let entries = matrix.nonzeros().into_iter();
        let products = entries.map(|(i, j, entry)| weight * v[i].inner(entry * v[j]));
        products.fold((0.0, 0.0), |(sum, size), product| (sum + product, size + product.abs()))
    };
    let forms: Vec<(f64, f64)> = f.matrices().zip(f.weights(x)).map(form).collect();
    Ok(Along::new(forms.iter().copied()).is_blind(forms[0].1, job))
}

pub(super) fn linear_sizes(linear: &Linear) -> Vec<Sizes> {
    let mut rows: Vec<Sizes> =
        linear.h.iter().map(|h| Sizes { constant: h.abs(), terms: Vec::new() }).collect();
    linear
        .g
        .nonzeros()
        .into_iter()
        .for_each(|(i, j, value)| rows[i].terms.push((j, value.re.abs())));
    rows
}

pub(super) fn linear_violation(linear: &Linear, x: &[f64], units: &[f64]) -> f64 {
    let mut slack = linear.h.clone();
    let mut sizes: Vec<f64> = slack.iter().map(|h| h.abs()).collect();
    for (i, j, value) in linear.g.nonzeros() {
        slack[i] -= value.re * x[j];
        sizes[i] += value.re.abs() * units[j];
    }
    let relative = |excess: f64, size: f64| if excess <= 0.0 { 0.0 } else { excess / size };
    let norm = |v: &[f64]| dense::column(v).norm_l2();
    let rows = slack.iter().zip(&sizes);
    match linear.cone {
        Cone::Zero => dense::largest(rows.map(|(slack, &size)| relative(slack.abs(), size))),
        Cone::Nonnegative => dense::largest(rows.map(|(slack, &size)| relative(-slack, size))),
        Cone::SecondOrder => relative(norm(&slack[1..]) - slack[0], norm(&sizes)),
    }
}
