//! How far an LMI or a linear constraint is from holding, relative to the size of its terms.

use super::Sizes;
use crate::constraint::Cone;
use crate::{Affine, Linear, Result};
use faer::{Mat, Par, c64};
use kyplet_linalg::{Scalar, dense};

pub(crate) fn lmi_sizes(f: &Affine) -> Sizes {
    let mut norms = f
        .matrices()
        .map(|matrix| dense::largest(matrix.nonzeros().iter().map(|entry| entry.2.modulus())));
    Sizes {
        constant: norms.next().unwrap_or(0.0),
        terms: f.support().into_iter().zip(norms).collect(),
    }
}

pub(crate) fn lmi_violation(f: &Affine, x: &[f64], units: &[f64], par: Par) -> Result<f64> {
    let scales = dense::equilibrate(&f.magnitudes(units));
    let scaled: Mat<c64> =
        dense::rescaled(f.at(1.0, x).as_ref(), |i| 1.0 / scales[i], |j| 1.0 / scales[j]);
    Ok((-dense::hermitian_eigenvalues(scaled.as_ref(), par)?[0]).max(0.0))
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
