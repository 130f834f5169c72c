//! The rotation that turns a factor of X into atoms (Chao and Vandenberghe, Appendix B), in O(n³).
//!
//! The pencil is in real form: an atom has `S·a = ρ·T·a` for a real ρ. With `X = Y·Yᴴ`, `U = S·Y`
//! and `V = T·Y`, eq. 11 says that `U·Vᴴ` is Hermitian, and eq. 12 that `U·Uᴴ ⪯ V·Vᴴ`. Then
//! `U = V·Λ` for a Hermitian Λ, whose eigenvectors rotate Y into atoms.

use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, Svd, adjoint, product};
use kyplet_linalg::{LinalgError, unitary_eigen};

/// A direction of V this far below the weakest column of Y is taken as its null space.
const NULL: f64 = 1e-4;

/// The atoms as columns, and for each the homogeneous coordinates of its ρ.
pub(crate) type Split = (Mat<c64>, Vec<[f64; 2]>);

/// Y with `Y·Yᴴ = x` but for the eigenvalues up to `floor`. The weakest column comes first.
pub(crate) fn factor(x: &Mat<c64>, floor: f64, par: Par) -> Result<Mat<c64>, LinalgError> {
    let (values, vectors) = dense::hermitian_eigen_as(x.as_ref(), is_real(x), par)?;
    let first = values.partition_point(|&value| value <= floor);
    let kept = vectors.subcols(first, values.len() - first);
    Ok(dense::rescaled(kept, |_| 1.0, |k| values[first + k].sqrt()))
}

pub(crate) fn is_real(a: &Mat<c64>) -> bool {
    a.col_iter().all(|column| column.iter().all(|entry| entry.im == 0.0))
}

/// Rotates `y`, from [`factor`], into atoms with `|ρ| ≤ 1` if `bounded`, and otherwise any ρ.
pub(crate) fn split(
    y: &Mat<c64>,
    [s, t]: &[Mat<c64>; 2],
    bounded: bool,
    par: Par,
) -> Result<Split, LinalgError> {
    let rank = y.ncols();
    if rank == 0 || s.nrows() == 0 {
        return Ok((y.clone(), vec![[0.0, 1.0]; rank]));
    }
    let (u, v) = (product(s, y, par), product(t, y, par));
    let (rotation, places) = if bounded {
        let null = NULL * y.col(0).norm_l2() * t.norm_max();
        let (values, vectors) =
            dense::hermitian_eigen(contraction(u, v, null, par)?.as_ref(), par)?;
        (vectors, values.iter().map(|rho| [rho.clamp(-1.0, 1.0), 1.0]).collect())
    } else {
        // Lemma B.1(a): `V + jU = (V − jU)·Λ` with Λ unitary, the solution of a Procrustes problem.
        let [plus, minus] =
            [c64::I, -c64::I].map(|j| dense::combine(c64::ONE, v.as_ref(), j, u.as_ref()));
        let svd = Svd::new(product(adjoint(&minus), &plus, par).as_ref(), par)?;
        let schur = unitary_eigen(product(&svd.u, adjoint(&svd.v), par).as_ref(), par)?;
        (schur.z, (0..rank).map(|k| (schur.t[(k, k)].arg() / 2.0).sin_cos().into()).collect())
    };
    Ok((product(y, &rotation, par), places))
}

/// Lemma B.1(c): a Hermitian Λ of norm at most one with `U = V·Λ`.
///
/// V fixes Λ except on its null space. There the least completion is taken, which puts atoms at
/// ρ = −1, the band's lower end, as Yang and Xie's Theorem 2 does.
fn contraction(
    mut u: Mat<c64>,
    mut v: Mat<c64>,
    null: f64,
    par: Par,
) -> Result<Mat<c64>, LinalgError> {
    let rank = v.ncols();
    for side in [&mut u, &mut v] {
        side.resize_with(side.nrows().max(rank), rank, |_, _| c64::ZERO);
    }
    let Svd { u: left, values, v: right } = Svd::new(v.as_ref(), par)?;
    let seen = values.partition_point(|&value| value > null);
    let b = product(adjoint(&left), &product(&u, &right, par), par);
    // Rows i and j both give the entry; the one with the larger singular value gives it better.
    let mut core = Mat::from_fn(rank, rank, |i, j| match values[i].hypot(values[j]) {
        size if i.min(j) < seen => {
            (b[(i, j)] * (values[i] / size) + b[(j, i)].conj() * (values[j] / size)) / size
        }
        _ => {
            if i == j {
                -c64::ONE
            } else {
                c64::ZERO
            }
        }
    });
    if 0 < seen && seen < rank {
        let (known, basis) = dense::hermitian_eigen(core.get(..seen, ..seen), par)?;
        let border = product(core.get(seen.., ..seen), &basis, par);
        // A contraction has `‖border‖² ≤ 2(1 + ρ)`, which guards the quotient from rounding.
        let room = |k: usize| {
            (1.0 + known[k]).max(border.col(k).squared_norm_l2() / 2.0).max(f64::EPSILON)
        };
        let half = dense::rescaled(border.as_ref(), |_| 1.0, |k| room(k).sqrt().recip());
        let corner = core.get_mut(seen.., seen..);
        dense::multiply(corner, faer::Accum::Add, &half, adjoint(&half), 1.0, par);
    }
    Ok(product(&product(&right, &core, par), adjoint(&right), par))
}
