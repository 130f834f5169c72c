//! Chooses independent samples among the eigenvectors of a few unitary matrices.
//!
//! Closing the two sides in a loop through a unitary m×m matrix W gives a unitary matrix whose
//! eigenvectors are samples `(ξ₁(z)·u, ξ₂(1/z)·u, u)`, orthonormal among themselves. Several W give
//! more than enough, and pivoted Cholesky on their overlaps keeps a well-conditioned basis. In real
//! arithmetic a conjugate pair of eigenvectors is one constraint of rank two.

use super::inner::Inner;
use crate::error::{Result, SamplingError};
use crate::samples::Plan;
use faer::{Mat, Par};
use kyplet_linalg::dense::{self, Qr, adjoint, product};
use kyplet_linalg::{Random, Scalar, diagonal_blocks, parallel, unitary_eigen};
use std::ops::Range;

/// The last pivot that ends the search at once, and the least that is accepted at its end.
const GOOD_PIVOT: f64 = 3e-2;
const LEAST_PIVOT: f64 = 1e-5;

/// How many times more candidates are added before giving up on a good pivot.
const ROUNDS: usize = 4;

/// Inner products are formed for this many atoms at a time, so that they are never stored whole.
const PANEL: usize = 256;

/// The chosen eigenvectors, each with its row and weight.
pub(super) struct Selection<T> {
    pub atoms: Mat<T>,
    pub owners: Vec<(usize, f64)>,
}

/// Finds `needed` rows. `cones` takes eigenvectors to their atoms in each cone.
pub(super) fn select<T: Scalar>(
    sides: [&Inner<T>; 2],
    needed: usize,
    cones: impl Fn(&Mat<T>) -> Vec<Mat<T>>,
    plan: Plan<'_>,
) -> Result<Selection<T>> {
    let (m, par) = (sides[0].inputs(), plan.par);
    let size = sides[0].order() + sides[1].order() + m;
    // Every basis sums to the identity, so each brings one row fewer than it has.
    let fresh = if T::COMPLEX { size - 1 } else { (size - 1) / 2 }.max(1);
    let mut count = needed.div_ceil(fresh) + if m == 1 { 0 } else { 2 };
    let (mut bases, mut rows): (Vec<Mat<T>>, Vec<Range<usize>>) = (Vec::new(), Vec::new());
    for round in 1..=ROUNDS {
        let known = bases.len();
        let found = parallel::each_index(count - known, par, 10 * size.pow(3), |k, par| {
            plan.proceed()?;
            Ok(unitary_eigen(closed_loop(sides, &turn(m, known + k), par).as_ref(), par)?)
        });
        for eigen in found.into_iter().collect::<Result<Vec<_>>>()? {
            let at = bases.len() * size;
            rows.extend(
                diagonal_blocks(eigen.t.as_ref()).into_iter().map(|r| at + r.start..at + r.end),
            );
            bases.push(eigen.z);
        }
        let all = dense::beside(&Vec::from_iter(bases.iter().map(Mat::as_ref)));
        let mut overlaps = Mat::zeros(rows.len(), rows.len());
        for cone in cones(&all) {
            plan.proceed()?;
            add_overlaps(&cone, &owners(&rows), &mut overlaps, par);
        }
        plan.proceed()?;
        let (mut order, rank) = dense::pivoted_cholesky(&mut overlaps, par)?;
        let pivot = if rank < needed { 0.0 } else { overlaps[(needed - 1, needed - 1)] };
        if pivot >= if round < ROUNDS { GOOD_PIVOT } else { LEAST_PIVOT } {
            order[..needed].sort_unstable();
            let chosen: Vec<Range<usize>> =
                order[..needed].iter().map(|&row| rows[row].clone()).collect();
            let atoms = dense::select_columns(
                all.as_ref(),
                &Vec::from_iter(chosen.iter().cloned().flatten()),
            );
            return Ok(Selection { atoms, owners: owners(&chosen) });
        }
        count += 2 + count / 4;
    }
    Err(SamplingError::Dependent)
}

/// Adds `tr(F_i·F_j) = Σ |e_aᴴ·e_b|²`, over the atoms a of row i and b of row j, for i ≥ j.
fn add_overlaps<T: Scalar>(atoms: &Mat<T>, owners: &[(usize, f64)], out: &mut Mat<f64>, par: Par) {
    for left in (0..owners.len()).step_by(PANEL) {
        let rest = atoms.get(.., left..);
        let gram = product(adjoint(rest), rest.subcols(0, PANEL.min(rest.ncols())), par);
        for b in 0..gram.ncols() {
            let j = owners[left + b].0;
            let (column, below) = (out.col_as_slice_mut(j), &gram.col_as_slice(b)[b..]);
            for (a, (entry, &(i, _))) in below.iter().zip(&owners[left + b..]).enumerate() {
                // Two atoms of one row meet twice, once in each triangle.
                column[i] += entry.modulus2() * if a > 0 && i == j { 2.0 } else { 1.0 };
            }
        }
    }
}

fn owners(rows: &[Range<usize>]) -> Vec<(usize, f64)> {
    rows.iter()
        .enumerate()
        .flat_map(|(row, atoms)| atoms.clone().map(move |_| (row, 1.0)))
        .collect()
}

/// The k-th of a fixed sequence of unitary matrices. They come in pairs ±W, whose nodes interlace,
/// and real ones alternate between rotations and reflections.
fn turn<T: Scalar>(m: usize, k: usize) -> Mat<T> {
    let frame = Qr::new(Random::new(k as u64 / 2).matrix::<T>(m, m), Par::Seq).q(Par::Seq);
    let sign = |flip: bool| if flip { -1.0 } else { 1.0 };
    dense::rescaled(frame.as_ref(), |_| sign(k % 2 == 1), |j| sign(j == 0 && k % 4 >= 2))
}

/// `diag(I, G₂ᴴ)·diag(I, W)·G₁`, on `(ξ₁, ξ₂, u)`.
fn closed_loop<T: Scalar>([first, second]: [&Inner<T>; 2], w: &Mat<T>, par: Par) -> Mat<T> {
    let (n1, n2, m) = (first.order(), second.order(), first.inputs());
    let (top, output) = first.g.split_at_row(n1);
    let (through, entry) = second.g.split_at_row(n2);
    let driven =
        dense::stacked(&[top, product(adjoint(entry), &product(w, output, par), par).as_ref()]);
    let middle = dense::stacked(&[
        Mat::zeros(n1, n2).as_ref(),
        dense::conjugate_transpose(through).as_ref(),
    ]);
    dense::beside(&[driven.subcols(0, n1), middle.as_ref(), driven.subcols(n1, m)])
}
