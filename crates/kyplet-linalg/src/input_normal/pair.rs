//! The input-normal form of a real 2×2 block, in O(m), with no division by its Gramian.
//!
//! Let `τ = −tr a` and `ω² = det a`. By Cayley and Hamilton, `f = [b, adj(a)·b/ω]` satisfies
//! `a·f = f·([−τ ω; −ω 0] ⊗ I)`, and that matrix is input normal with the input `√(2τ)·[I; 0]`.
//! Restricting it to an orthonormal basis of the two rows of `f` gives the form.
//!
//! The eigenvalues survive only if the basis spans an invariant subspace to rounding, though the
//! rows of `f` may be nearly parallel. A shear of the states first makes the rows of `b`
//! orthogonal, which keeps the rows of `f` apart.

use crate::Scalar;
use crate::dense::{axpy, dot};
use crate::small::{Pair, norm, normalise};
use faer::{MatMut, MatRef};

/// Fills `u` and `normal`, which is `â`, and overwrites `b` with `b̂`. `T` is real.
pub fn normalise_pair<T: Scalar>(
    a: MatRef<'_, T>,
    mut u: MatMut<'_, T>,
    mut normal: MatMut<'_, T>,
    mut b: MatMut<'_, T>,
) {
    let m = b.ncols();
    let omega: f64 = Pair::new(a, 0).values.iter().map(|pole| pole.modulus().sqrt()).product();
    let a = [0, 1].map(|i| [0, 1].map(|j| a[(i, j)].re()));
    let rows = [0, 1].map(|i| (0..m).map(|j| b[(i, j)].re()).collect());
    let (factor, basis) = factor_rows(a, omega, rows);
    let (factor, basis) = make_triangular(factor, basis);

    let ((x0, y0), (x1, y1)) = (basis[0].split_at(m), basis[1].split_at(m));
    let tau = -(a[0][0] + a[1][1]);
    // The squares sum to one but for rounding. Dividing by them keeps the damping exact.
    let weight = tau / (dot(x0, x0) + dot(x1, x1));
    let (shared, turn) = (-weight * dot(x0, x1), omega * (dot(x0, y1) - dot(y0, x1)));
    // A pair that is real to rounding must still be marked as one block.
    let below = if shared == turn { f64::EPSILON.powi(2) * omega } else { shared - turn };
    let entries = [[-weight * dot(x0, x0), shared + turn], [below, -weight * dot(x1, x1)]];
    for i in 0..2 {
        for j in 0..2 {
            u[(i, j)] = T::real(factor[i][j] / (2.0 * tau).sqrt());
            normal[(i, j)] = T::real(entries[i][j]);
        }
        (0..m).for_each(|j| b[(i, j)] = T::real((2.0 * weight).sqrt() * basis[i][j]));
    }
}

/// A 2×2 factor and two orthonormal rows.
type Factored = ([[f64; 2]; 2], [Vec<f64>; 2]);

/// `f` as a factor times orthonormal rows.
fn factor_rows(a: [[f64; 2]; 2], omega: f64, b: [Vec<f64>; 2]) -> Factored {
    let lengths = [0, 1].map(|i| norm(b[i].iter().copied()));
    // Lead with the row that would be longer if a were balanced: then the shear does not enlarge a.
    let weights = [lengths[0] * a[1][0].abs().sqrt(), lengths[1] * a[0][1].abs().sqrt()];
    let (p, q) = if lengths[0] > 0.0 && weights[0] >= weights[1] { (0, 1) } else { (1, 0) };
    let (mut lead, mut other) = (b[p].clone(), b[q].clone());
    let length = normalise(&mut lead);
    let along = remove_component(&mut other, &lead);
    let shear = if length == 0.0 { 0.0 } else { along / length };
    let parallel = norm(other.iter().copied()) <= f64::EPSILON * lengths[q];
    if parallel {
        other.fill(0.0);
    }

    let moved = shear * a[p][q];
    let (app, aqq) = (a[p][p] + moved, a[q][q] - moved);
    let aqp = a[q][p] + shear * (a[q][q] - a[p][p] - moved);
    let mix = |x: f64, y: f64| lead.iter().zip(&other).map(move |(l, o)| x * l + y * o);
    let row = |x, y, z: f64, w: f64| mix(x, y).chain(mix(z / omega, w / omega)).collect::<Vec<_>>();
    // The leading row is taken for unit length, so that it has a direction even if b is zero.
    let cross = if parallel { 0.0 } else { a[p][q] / length };
    let mut first = row(1.0, 0.0, aqq, -cross);
    let second = row(0.0, 1.0, -aqp * length, app);
    let first_length = length * normalise(&mut first);

    // With one input direction the subspace is known, even if the second row vanishes.
    let mut across = if parallel { row(0.0, 0.0, omega, 0.0) } else { second.clone() };
    normalise(&mut across);
    remove_component(&mut across, &first);
    normalise(&mut across);
    let mut factor = [[0.0; 2]; 2];
    factor[p] = [first_length, 0.0];
    factor[q] = [dot(&second, &first) + shear * first_length, dot(&second, &across)];
    (factor, [first, across])
}

/// Rotates the basis so that the factor is upper triangular.
fn make_triangular([top, mut bottom]: [[f64; 2]; 2], [v, w]: [Vec<f64>; 2]) -> Factored {
    let length = normalise(&mut bottom);
    let [s, c] = bottom;
    let mix = |x: f64, y: f64| v.iter().zip(&w).map(|(v, w)| x * v + y * w).collect();
    let factor = [[c * top[0] - s * top[1], s * top[0] + c * top[1]], [0.0, length]];
    (factor, [mix(c, -s), mix(s, c)])
}

/// Removes from `x` its component along `unit` and returns it. The second pass removes what
/// cancellation left of it.
fn remove_component(x: &mut [f64], unit: &[f64]) -> f64 {
    let pass = |_| {
        let along = dot(x, unit);
        axpy(x, -along, unit);
        along
    };
    (0..2).map(pass).sum()
}
