//! Affine matrix functions of any shape, and their singular values.

use crate::{Affine, Error, Matrix, Result};
use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, Svd};
use std::ops::Range;

/// `F(x) = F0 + Σ x_i·F[i]`, with all matrices of one shape.
#[derive(Clone, Debug)]
pub(crate) struct Function(pub Affine);

impl Function {
    pub fn new(mut f: Affine) -> Result<Self> {
        let shape = (f.constant.rows(), f.constant.cols());
        if shape.0.min(shape.1) == 0 {
            return Err(Error::invalid("F0", "is empty; give it the shape of the function"));
        }
        f.terms.sort_by_key(|term| term.0);
        for (k, (i, term)) in f.terms.iter().enumerate() {
            term.expect_shape(&format!("F[{i}]"), shape, "like F0")?;
            if k > 0 && f.terms[k - 1].0 == *i {
                return Err(Error::invalid(format!("F[{i}]"), "is given twice"));
            }
        }
        f.terms.retain(|(_, term)| !term.is_zero());
        Ok(Self(f))
    }

    pub fn shape(&self) -> (usize, usize) {
        (self.0.constant.rows(), self.0.constant.cols())
    }

    pub fn at(&self, x: &[f64]) -> Mat<c64> {
        let mut value = self.0.constant.to_mat();
        self.0.terms.iter().for_each(|(i, term)| term.add_to(&mut value, x[*i]));
        value
    }
}

/// The function with each matrix's nonzeros moved by `place`, and `bound` on the diagonal at `rows`.
pub(crate) fn rearranged(
    f: &Affine,
    (bound, rows): (f64, Range<usize>),
    place: impl Fn((usize, usize, c64)) -> [(usize, usize, c64); 2],
) -> Result<Affine> {
    let embed = |matrix: &Matrix, bound: f64| {
        let diagonal = rows.clone().filter(|_| bound != 0.0).map(|i| (i, i, bound.into()));
        let entries = matrix.nonzeros().into_iter().flat_map(&place);
        Matrix::sparse(rows.end, rows.end, entries.chain(diagonal))
    };
    let terms = f.terms.iter().map(|(i, term)| Ok((*i, embed(term, 0.0)?)));
    let terms = terms.collect::<Result<_>>()?;
    Ok(Affine { constant: embed(&f.constant, bound)?, terms, variables: f.variables })
}

/// `[bound·I, F; Fᴴ, bound·I]`, which is semidefinite when `‖F‖ ≤ bound`.
pub(crate) fn dilation(f: &Affine, bound: f64) -> Result<Affine> {
    let (p, q) = (f.constant.rows(), f.constant.cols());
    rearranged(f, (bound, 0..p + q), |(i, j, value)| [(i, p + j, value), (p + j, i, value.conj())])
}

/// The thin SVD, with real vectors for a real matrix.
pub(crate) fn svd(a: &Mat<c64>, par: Par) -> Result<Svd<c64>> {
    if a.col_iter().any(|column| column.iter().any(|entry| entry.im != 0.0)) {
        return Ok(Svd::new(a.as_ref(), par)?);
    }
    let Svd { u, values, v } = Svd::<f64>::new(dense::convert(a.as_ref()).as_ref(), par)?;
    Ok(Svd { u: dense::convert(u.as_ref()), values, v: dense::convert(v.as_ref()) })
}

/// Fails unless `value` is positive and finite.
pub(crate) fn expect_positive(name: &str, value: f64) -> Result<f64> {
    if value > 0.0 && value.is_finite() {
        return Ok(value);
    }
    Err(Error::invalid(name, format!("is {value}, but must be positive and finite")))
}
