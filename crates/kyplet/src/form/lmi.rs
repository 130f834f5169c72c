//! An ordinary LMI in the dictionary that suits its terms: sparse, low-rank or dense.

use crate::base::matrix::Storage;
use crate::{Affine, Matrix};
use faer::{Mat, c64};
use kyplet_ipm::Constraint;
use kyplet_ipm::dictionary::{Congruent, Dictionary, Entry, Full, Sparse};
use kyplet_linalg::{Scalar, dense};
use std::sync::Arc;

/// Terms with more than one entry in this many filled, on average, are faster as dense matrices.
const SPARSITY: usize = 8;

pub(crate) fn lower(f: &Affine) -> Constraint {
    if f.is_real() { lower_as::<f64>(f) } else { lower_as::<c64>(f) }
}

/// The nonzeros of a Hermitian matrix, from its lower triangle.
pub(super) fn entries<T: Scalar>(matrix: &Matrix) -> Vec<Entry<T>> {
    let both = |(i, j, value): (usize, usize, c64)| match i == j {
        true => [Some((i, i, T::real(value.re))), None],
        false => [Some((i, j, T::from_c64(value))), Some((j, i, T::from_c64(value.conj())))],
    };
    matrix
        .nonzeros()
        .into_iter()
        .filter(|entry| entry.0 >= entry.1)
        .flat_map(both)
        .flatten()
        .collect()
}

pub(super) fn hermitian<T: Scalar>(matrix: &Matrix) -> Mat<T> {
    let mut full = matrix.to_mat();
    dense::mirror_lower(full.as_mut());
    full
}

fn lower_as<T: Scalar>(f: &Affine) -> Constraint {
    let (size, count) = (f.size(), f.terms.len());
    let rank = |matrix: &Matrix| match matrix.storage() {
        Storage::LowRank { weights, .. } => weights.len(),
        _ => 0,
    };
    let total_rank: usize = f.terms.iter().map(|(_, term)| rank(term)).sum();
    // Factors cost in the square of their total rank, and dense terms in their number times n².
    let factored = total_rank > 0 && total_rank.pow(2) <= count * size * size / SPARSITY;
    let filled = |(_, term): &(usize, Matrix)| {
        if factored && rank(term) > 0 { 0 } else { term.count_nonzeros() }
    };
    let dictionary: Arc<dyn Dictionary<T>> = if SPARSITY * f.terms.iter().map(filled).sum::<usize>()
        > count * size * size
    {
        Arc::new(Full::new(size, count, |i| hermitian(&f.terms[i].1)))
    } else if factored {
        let mut columns = vec![Mat::<T>::identity(size, size)];
        let mut next = size;
        let terms = f.terms.iter().map(|(_, term)| {
            let Storage::LowRank { factor, weights } = term.storage() else { return entries(term) };
            columns.push(factor.to_mat());
            next += weights.len();
            (next - weights.len()..)
                .zip(weights)
                .map(|(at, &weight)| (at, at, T::real(weight)))
                .collect()
        });
        let terms = terms.collect();
        Arc::new(Congruent::new(
            dense::beside(&Vec::from_iter(columns.iter().map(Mat::as_ref))),
            terms,
        ))
    } else {
        Arc::new(Sparse::new(size, f.terms.iter().map(|(_, term)| entries(term)).collect()))
    };
    Constraint::lmi(hermitian(&f.constant), dictionary, f.support())
}
