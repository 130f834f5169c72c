//! The dual barrier method of Genin, Hachez, Nesterov and Van Dooren, sections 6 and 7.
//!
//! The dual of `min c·x` subject to `h − G·x ∈ K` is `min h·z` subject to `Gᵀz + c = 0`, `z ∈ K*`.
//! For nonnegative polynomials of degree n, z is a definite Toeplitz matrix (eq. 6.10), whose
//! barrier costs O(n log² n). No Gram matrix is formed, and memory is O(n) for each variable.
//!
//! That matrix has a condition of about n²/gap, so rounding ends the path early at a high degree.
//! The outcome is then the last central point, marked as stalled, for the caller to finish.

mod cone;
mod minima;
mod newton;
mod path;
mod simple;
mod toeplitz;

use crate::subspace::Equalities;
use crate::units::{Group, natural_units};
use crate::{Ending, Multiplier, Options, Outcome, Residuals, Rows};
use cone::{Cone, Product};
use faer::{Mat, c64};
use kyplet_linalg::dense::{self, adjoint, apply, axpy};
use path::Path;
use simple::{Orthant, SecondOrder};
use toeplitz::Toeplitz;

/// The constraint `h − G·x[variables] ∈ K`.
pub struct Block {
    cone: Box<dyn Cone>,
    g: Mat<f64>,
    h: Vec<f64>,
    variables: Vec<usize>,
    profile: Vec<Group>,
}

impl Block {
    /// A trigonometric polynomial with `size`×`size` Hermitian values is semidefinite.
    ///
    /// `values` has a column for the constant and one for each variable, and holds one matrix after
    /// another, by columns, for the angles `2π(j + ½)/period`. Either there are `period` = 2n + 1 of
    /// them, or the polynomial is even and there are n + 1, half of `period`. The multiplier's
    /// vector has the real and imaginary parts of Hermitian masses at those angles, laid out alike.
    pub fn polynomial(
        values: &Mat<c64>,
        (size, period): (usize, usize),
        variables: Vec<usize>,
    ) -> Option<Self> {
        let count = values.nrows() / (size * size);
        let real = values.col_iter().all(|column| column.iter().all(|value| value.im == 0.0));
        let (cone, table) = match real && count < period {
            true => Toeplitz::<f64>::through(values, (size, count, period))?,
            false => Toeplitz::<c64>::through(values, (size, count, period))?,
        };
        let entries =
            variables.iter().zip(1..).map(|(&i, j)| (i, table.col(j).norm_l2())).collect();
        let profile = vec![Group { entries, constant: table.col(0).norm_l2(), loose: false }];
        let g = dense::map(table.subcols(1, variables.len()), |value| -value);
        Some(Self { cone, g, h: table.col_as_slice(0).to_vec(), variables, profile })
    }

    /// `h − G·x ≥ 0`.
    pub fn nonnegative(rows: Rows) -> Self {
        Self::from_rows(Box::new(Orthant(rows.h.len())), rows)
    }

    /// `h − G·x` lies in the second-order cone.
    pub fn second_order(rows: Rows) -> Self {
        Self::from_rows(Box::new(SecondOrder(rows.h.len())), rows)
    }

    fn from_rows(cone: Box<dyn Cone>, rows: Rows) -> Self {
        let count = rows.g.iter().flatten().map(|entry| entry.0 + 1).max().unwrap_or(0);
        let mut g = Mat::zeros(rows.h.len(), count);
        for (k, row) in rows.g.iter().enumerate() {
            row.iter().for_each(|&(i, value)| g[(k, i)] += value);
        }
        let profile = groups(&rows, true).collect();
        Self { cone, g, h: rows.h, variables: (0..count).collect(), profile }
    }
}

fn groups(rows: &Rows, slack: bool) -> impl Iterator<Item = Group> {
    let group = move |(entries, &constant): (&Vec<_>, &f64)| Group {
        entries: entries.clone(),
        constant,
        loose: slack && constant > 0.0,
    };
    rows.g.iter().zip(&rows.h).map(group)
}

/// Follows the central path as far as rounding allows. `stopped` is polled inside Newton steps.
///
/// The multipliers are one for each block, and then one for all the equalities. The ending is never
/// a certificate: a problem without an optimum stalls.
pub fn solve(
    cost: &[f64],
    (mut blocks, equal): (Vec<Block>, &Rows),
    mut options: Options<'_>,
    stopped: &dyn Fn() -> bool,
) -> Outcome {
    let profile = blocks.iter_mut().flat_map(|block| std::mem::take(&mut block.profile));
    let units =
        natural_units(cost.len(), cost, &Vec::from_iter(profile.chain(groups(equal, false))));
    let (equalities, subspace) = Equalities::new(equal, units, options.par);

    let rows = blocks.iter().map(|block| block.h.len()).sum();
    let (mut data, mut top) = (Mat::zeros(rows, cost.len() + 1), 0);
    for Block { g, h, variables, .. } in &blocks {
        let own = top..top + h.len();
        data.col_as_slice_mut(cost.len())[own.clone()].copy_from_slice(h);
        for (j, &i) in variables.iter().enumerate() {
            for (to, factor) in [(i, subspace.units[i]), (cost.len(), -subspace.origin[i])] {
                axpy(&mut data.col_as_slice_mut(to)[own.clone()], factor, g.col_as_slice(j));
            }
        }
        top = own.end;
    }
    let mut g = subspace.restrict_columns(data, options.par);
    let h = g.col_as_slice(subspace.dimension()).to_vec();
    g.truncate(rows, subspace.dimension());

    let cones = Product::new(blocks.iter().map(|block| block.cone.as_ref()).collect());
    let offset = dense::dot(cost, &subspace.origin);
    let path = Path { cones: &cones, g: &g, h: &h, cost: subspace.restrict(cost), offset, stopped };
    let (mut outcome, z) = path.follow(&mut options);

    outcome.x = subspace.extend(&outcome.x);
    axpy(&mut outcome.x, 1.0, &subspace.origin);
    let mut gradient = cost.to_vec();
    for (block, z) in blocks.iter().zip(cones.split(&z)) {
        let image = apply(adjoint(&block.g), z);
        block.variables.iter().zip(image).for_each(|(&i, value)| gradient[i] += value);
        outcome.multipliers.push(Multiplier { vector: block.cone.export(z), ..Default::default() });
    }
    let vector = equalities.multipliers(&gradient);
    outcome.multipliers.push(Multiplier { vector, ..Default::default() });
    if equalities.conflict().is_some_and(|(miss, _)| miss > options.tolerance) {
        (outcome.ending, outcome.residuals) = (Ending::Stalled, Residuals::UNKNOWN);
    }
    outcome
}
