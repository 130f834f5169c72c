//! Hermitian matrices that depend affinely on the unknown x.

use crate::{Error, Matrix, Result};
use faer::Mat;
use kyplet_linalg::{Scalar, dense};

/// The matrix function `M(x) = M0 + Σ x_i·M[i]`.
#[derive(Clone, Debug)]
pub struct Affine {
    pub(crate) constant: Matrix,
    /// The nonzero terms, each with the index of its variable.
    pub(crate) terms: Vec<(usize, Matrix)>,
    /// The length of x, if the caller listed a term for every variable.
    pub(crate) variables: Option<usize>,
}

impl Affine {
    /// From the constant and one term for each variable, in order.
    pub fn new(constant: Matrix, terms: Vec<Matrix>) -> Self {
        let variables = Some(terms.len());
        Self { constant, terms: terms.into_iter().enumerate().collect(), variables }
    }

    /// From the constant and `(i, M[i])` for those variables that appear, each once.
    pub fn indexed(constant: Matrix, terms: impl IntoIterator<Item = (usize, Matrix)>) -> Self {
        Self { constant, terms: terms.into_iter().collect(), variables: None }
    }

    pub(crate) fn size(&self) -> usize {
        self.constant.rows()
    }

    /// The constant, then the terms.
    pub(crate) fn matrices(&self) -> impl Iterator<Item = &Matrix> {
        std::iter::once(&self.constant).chain(self.terms.iter().map(|(_, term)| term))
    }

    /// The variable of each term.
    pub(crate) fn support(&self) -> Vec<usize> {
        self.terms.iter().map(|term| term.0).collect()
    }

    /// The weight of each of [`matrices`](Self::matrices) at x.
    pub(crate) fn weights(&self, x: &[f64]) -> Vec<f64> {
        std::iter::once(1.0).chain(self.terms.iter().map(|term| x[term.0])).collect()
    }

    pub(crate) fn is_real(&self) -> bool {
        self.matrices().all(Matrix::is_real)
    }

    /// Checks that all matrices are Hermitian of order `size`, and drops the zero terms. Errors
    /// call the function `name` and give `reason` for the size.
    pub(crate) fn checked(mut self, name: &str, size: usize, reason: &str) -> Result<Self> {
        let check = |place: std::fmt::Arguments<'_>, matrix: &mut Matrix| {
            matrix.expect_shape(&place, (size, size), reason)?;
            matrix.expect_hermitian(&place).map(|found| matrix.is_mirrored = found)
        };
        check(format_args!("{name}0"), &mut self.constant)?;
        self.terms.iter_mut().try_for_each(|(i, term)| check(format_args!("{name}[{i}]"), term))?;
        self.terms.sort_by_key(|term| term.0);
        if let Some(pair) = self.terms.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(Error::invalid(format!("{name}[{}]", pair[0].0), "is given twice"));
        }
        self.terms.retain(|(_, term)| !term.is_zero());
        Ok(self)
    }

    /// Fails unless the function fits an x of length `variables`.
    pub(crate) fn expect_variables(&self, name: &str, variables: usize) -> Result<()> {
        if let Some(listed) = self.variables.filter(|&listed| listed != variables) {
            let cause = format!(
                "has {listed} matrices, but the cost has {variables} entries; give one for each"
            );
            return Err(Error::invalid(name, cause));
        }
        self.terms.iter().find(|(i, _)| *i >= variables).map_or(Ok(()), |(i, _)| {
            let cause = format!("names no variable: the cost has {variables} entries");
            Err(Error::invalid(format!("{name}[{i}]"), cause))
        })
    }

    /// `|M0| + Σ |x_i|·|M[i]|`, entry by entry.
    pub(crate) fn magnitudes(&self, x: &[f64]) -> Mat<f64> {
        let mut sum = Mat::zeros(self.size(), self.size());
        for (matrix, weight) in self.matrices().zip(self.weights(x)) {
            matrix
                .nonzeros()
                .into_iter()
                .for_each(|(i, j, value)| sum[(i, j)] += (value * weight).modulus());
        }
        sum
    }

    /// `constant·M0 + Σ x_i·M[i]`, made exactly Hermitian.
    pub(crate) fn at<T: Scalar>(&self, constant: f64, x: &[f64]) -> Mat<T> {
        let mut out = Mat::zeros(self.size(), self.size());
        self.constant.add_to(&mut out, constant);
        self.terms.iter().for_each(|(i, term)| term.add_to(&mut out, x[*i]));
        dense::hermitian_part(out.as_mut());
        out
    }
}
