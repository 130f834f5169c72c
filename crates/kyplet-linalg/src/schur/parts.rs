//! Matrices whose Schur form needs less than the QR algorithm on the whole: a Hermitian one, and one whose
//! unknowns fall into parts that do not meet, as a model's do in modal coordinates.

use super::Schur;
use crate::dense::hermitian_eigen;
use crate::{LinalgError, Scalar, Stop};
use faer::{Mat, MatRef, Par};

/// Below this order there is no time to be saved.
const WORTHWHILE: usize = 32;

impl<T: Scalar> Schur<T> {
    /// [`until`](Self::until) for each connected part of `a` alone. The blocks of `t` follow one another,
    /// so `z` permutes the unknowns.
    pub fn by_parts(a: MatRef<'_, T>, par: Par, stop: Stop<'_>) -> Result<Self, LinalgError> {
        let n = a.nrows();
        let Some(parts) = (n >= WORTHWHILE).then(|| parts(a)).filter(|all| all.len() > 1) else {
            return Self::until(a, par, stop);
        };
        let (mut whole, mut first) = (Self { t: Mat::zeros(n, n), z: Mat::zeros(n, n) }, 0);
        for part in parts {
            let order = part.len();
            let block = Mat::from_fn(order, order, |i, j| a[(part[i], part[j])]);
            let Self { t, z } = Self::until(block.as_ref(), par, stop)?;
            whole.t.submatrix_mut(first, first, order, order).copy_from(t);
            for (&i, row) in part.iter().zip(z.row_iter()) {
                whole.z.row_mut(i).subcols_mut(first, order).copy_from(row);
            }
            first += order;
        }
        Ok(whole)
    }

    /// That of an `a` that is exactly Hermitian and connected.
    pub(super) fn of_hermitian(a: MatRef<'_, T>, par: Par) -> Option<Self> {
        let n = a.nrows();
        let mirrors = |j: usize| (j..n).all(|i| a[(i, j)] == a[(j, i)].conjugate());
        (n >= WORTHWHILE && (0..n).all(mirrors) && parts(a).len() == 1).then_some(())?;
        let (values, z) = hermitian_eigen(a, par).ok().filter(|own| own.1.is_all_finite())?;
        Some(Self {
            t: Mat::from_fn(n, n, |i, j| T::real(if i == j { values[i] } else { 0.0 })),
            z,
        })
    }
}

/// The connected parts of the graph of `a`, each ascending.
fn parts<T: Scalar>(a: MatRef<'_, T>) -> Vec<Vec<usize>> {
    let (mut left, mut all) = (Vec::from_iter((0..a.nrows()).rev()), Vec::new());
    while let Some(first) = left.pop() {
        let (mut part, mut next) = (vec![first], 0);
        while let Some(&j) = part.get(next) {
            let meets = |&mut i: &mut usize| a[(i, j)] != T::ZERO || a[(j, i)] != T::ZERO;
            part.extend(left.extract_if(.., meets));
            next += 1;
        }
        part.sort_unstable();
        all.push(part);
    }
    all
}
