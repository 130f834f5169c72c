//! An ordinary LMI in the dictionary that suits its terms: sparse, low-rank, dense, or those of a matrix variable.

use super::structure::{Placement, Shared, Vector};
use crate::base::matrix::Storage;
use crate::{Affine, Matrix};
use faer::{Mat, c64};
use kyplet_ipm::Constraint;
use kyplet_ipm::dictionary::{Congruent, Dictionary, Entry, Full, Sparse};
use kyplet_linalg::{Scalar, dense};
use std::collections::HashMap;
use std::sync::Arc;

/// Terms with more than one entry in this many filled, on average, are faster as dense matrices.
const SPARSITY: usize = 8;

pub(crate) fn lower(f: &Affine) -> Constraint {
    if f.is_real() { lower_as::<f64>(f) } else { lower_as::<c64>(f) }
}

/// A matrix variable of a lower order gains nothing from its structure.
const LEAST_ORDER: usize = 8;

/// Whether the block gets a term for every variable up to its last. It then adds to the Newton matrix
/// in place, and keeps no copy.
pub(super) fn is_deferred(f: &Affine, found: &[Placement]) -> bool {
    let count = f.terms.last().map_or(0, |term| term.0 + 1);
    found.iter().any(|own| own.order() >= LEAST_ORDER)
        && count <= 4 * f.terms.len()
        && kyplet_ipm::defers(count, f.size())
}

/// Over the dictionary `[I, L, R]`, an entry of a matrix variable has four coefficients for each of its terms.
pub(super) fn lower_placed(f: &Affine, found: &[Placement]) -> Constraint {
    let (size, support) = (f.size(), f.support());
    let (mut columns, mut places) = (Vec::<&Vector>::new(), HashMap::new());
    let variables = if is_deferred(f, found) {
        Vec::from_iter(0..=support[support.len() - 1])
    } else {
        support
    };
    let number = |variable: usize| variables.partition_point(|&own| own < variable);
    let mut terms: Vec<Vec<Entry<f64>>> = vec![Vec::new(); variables.len()];
    for placement in found.iter().filter(|own| own.order() >= LEAST_ORDER) {
        for entry in &placement.entries {
            for product in placement.products(entry) {
                let [(a, u), (b, v)] = product.map(|vector| match vector.support[..] {
                    [a] => (a, vector.values[a]),
                    _ => (
                        *places
                            .entry(std::ptr::from_ref(vector))
                            .or_insert_with(|| (size + columns.len(), columns.push(vector)).0),
                        1.0,
                    ),
                });
                terms[number(entry.variable)]
                    .extend([(a, b, entry.scale * u * v), (b, a, entry.scale * u * v)]);
            }
        }
    }
    if terms.iter().all(Vec::is_empty) {
        return lower(f);
    }
    let mut shared = Shared::default();
    for (variable, term) in &f.terms {
        let own = &mut terms[number(*variable)];
        if own.is_empty() && term.stored() > 8 {
            *own = shared.coefficients(term, size + columns.len()).unwrap_or_default();
        }
        // The two halves of a product of unit vectors fall on the same entries.
        if own.is_empty() || term.stored() <= own.len() {
            *own = entries(term);
        }
    }
    columns.extend(&shared.vectors);
    let e = |a: usize, k: usize| {
        k.checked_sub(size).map_or(f64::from(a == k), |k| columns[k].values[a])
    };
    let dictionary: Arc<dyn Dictionary<f64>> = match columns.len() {
        0 => Arc::new(Sparse::new(size, terms)),
        more => Arc::new(Congruent::new(Mat::from_fn(size, size + more, e), terms)),
    };
    Constraint::lmi(hermitian(&f.constant), dictionary, variables)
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
