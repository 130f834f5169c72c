//! The LMI `[R, B; Bᴴ, W] ⪰ 0`, which bounds `tr Bᴴ·R⁻¹·B` by `tr W`, with rank-one terms.

use faer::{Mat, MatRef, c64};
use kyplet_ipm::dictionary::Atoms;
use kyplet_ipm::{Constraint, Program};
use kyplet_linalg::{Scalar, dense};
use std::sync::Arc;

/// How many columns to put in each LMI. Only the trace of W counts, so any split is exact: narrow
/// ones repeat R, and wide ones have many unknowns in W.
pub(super) fn chunk_width((m, terms): (usize, usize), columns: usize, real: bool) -> usize {
    let work = |width: usize| {
        let (chunks, order) = (columns.div_ceil(width) as f64, (m + width) as f64);
        let (own, factor) =
            if real { (width * (width + 1) / 2, 1.0) } else { (width * width, 4.0) };
        let each = 30.0 * order.powi(3) + (4.0 * order + 50.0) * ((terms + own) as f64).powi(2);
        chunks * factor * each + (terms as f64 + chunks * own as f64).powi(3)
    };
    (1..=columns).min_by(|&a, &b| work(a).total_cmp(&work(b))).unwrap_or(1)
}

/// Attaches `[corner + Σ x·terms·termsᴴ, border; borderᴴ, W] ⪰ 0`, with W as new unknowns.
pub(super) fn bordered<T: Scalar>(
    [corner, border, terms]: [MatRef<'_, c64>; 3],
    (mut owners, mut variables): (Vec<(usize, f64)>, Vec<usize>),
    trace_cost: f64,
    program: &mut Program,
) {
    let ((m, width), count) = (border.shape(), terms.ncols());
    // W is a combination of the outer products of e_a, e_a + e_b and e_a + j·e_b.
    let places = (0..width).flat_map(|a| (0..width).map(move |b| (a, b)));
    let places = Vec::from_iter(places.filter(|(a, b)| T::COMPLEX || a <= b));
    let mut atoms = Mat::<c64>::zeros(m + width, count + places.len());
    atoms.get_mut(..m, ..count).copy_from(terms);
    for (k, &(a, b)) in places.iter().enumerate() {
        atoms[(m + a, count + k)] = c64::ONE;
        atoms[(m + b, count + k)] = if a <= b { c64::ONE } else { c64::I };
        owners.push((variables.len(), if a == b { 1.0 } else { 0.5 }));
        variables.push(program.cost.len());
        program.cost.push(trace_cost);
    }
    let mut constant = Mat::<c64>::zeros(m + width, m + width);
    constant.get_mut(..m, ..m).copy_from(corner);
    constant.get_mut(m.., ..m).copy_from(dense::conjugate_transpose(border));
    dense::mirror_lower(constant.as_mut());
    let dictionary = Arc::new(Atoms::<T>::new(dense::convert(atoms.as_ref()), owners));
    program.constraints.push(Constraint::lmi(
        dense::convert(constant.as_ref()),
        dictionary,
        variables,
    ));
}
