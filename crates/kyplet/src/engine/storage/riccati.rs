//! The largest and the smallest P with `M + GᴴPF + FᴴPG ⪰ 0`, from the invariant subspaces of a
//! Hamiltonian matrix. O(n³), and one of them is finite however nearly uncontrollable a stable or
//! an antistable model is.
//!
//! A Riccati equation needs the Popov function to be definite at infinity. Rotating the pencil
//! `(G, F)` moves any frequency there and leaves P as it is.

use crate::evaluate::Inequality;
use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, Lu, Qr, adjoint, conjugate_transpose, product};
use kyplet_linalg::{Schur, balance, diagonal_eigenvalues};

/// The rotations to try, in radians. The first keeps infinity, and a quarter turn brings zero.
const ANGLES: [f64; 5] = [0.0, std::f64::consts::FRAC_PI_2, 0.7, 2.2, 1.2];

/// A standard form `ξ' = A·ξ + B·u`, with the multiplier on `(ξ, u)`.
struct Standard {
    dynamics: Mat<c64>,
    form: Mat<c64>,
    /// How definite the function is at infinity, beside the size of the rest.
    quality: f64,
}

fn standard(g: &Mat<c64>, f: &Mat<c64>, m: &Mat<c64>, angle: f64, par: Par) -> Option<Standard> {
    let (n, size) = f.shape();
    let (cos, sin) = (c64::from(angle.cos()), c64::I * angle.sin());
    let (g, f) = (
        dense::combine(cos, g.as_ref(), sin, f.as_ref()),
        dense::combine(cos, f.as_ref(), sin, g.as_ref()),
    );
    // v = basis·(ξ, u), where ξ = F·v and u spans the kernel of F.
    let qr = Qr::new(conjugate_transpose(f.as_ref()), par);
    let mut rows = conjugate_transpose(qr.q(par).as_ref());
    dense::substitute(dense::upper(&qr.r()), rows.subrows_mut(0, n), par);
    let basis = conjugate_transpose(rows.as_ref());
    let (dynamics, form) =
        (product(&g, &basis, par), dense::congruence(m.as_ref(), basis.as_ref(), par));
    let lowest =
        dense::hermitian_eigenvalues(form.submatrix(n, n, size - n, size - n), par).ok()?[0];
    let quality = lowest / form.norm_max();
    (quality > 0.0 && dynamics.is_all_finite()).then_some(Standard { dynamics, form, quality })
}

/// The maximal and the minimal solution for this Q, with `margin` times the weights added to M.
pub(super) fn extremal(
    inequality: &Inequality<'_>,
    q: Option<&Mat<c64>>,
    margin: f64,
    par: Par,
) -> [Option<Mat<c64>>; 2] {
    let units = &inequality.units;
    let mut m = inequality.less_band(q, par);
    inequality.weights.iter().enumerate().for_each(|(i, weight)| m[(i, i)] += margin * weight);
    let m = dense::rescaled(m.as_ref(), |i| units[i], |j| units[j]);
    // Equations are scaled to unit size, and frequency to the model's own.
    let [g, f] = inequality
        .kyp
        .dynamics
        .axis_pencil::<c64>()
        .map(|half| dense::rescaled(half.as_ref(), |_| 1.0, |j| units[j]));
    let root = inequality.scale.sqrt();
    let row = |i: usize| {
        1.0 / dense::power_of_two((g.row(i).norm_l2() / root).max(f.row(i).norm_l2() * root))
    };
    let rows: Vec<f64> = (0..f.nrows()).map(row).collect();
    let (g, f) = (
        dense::rescaled(g.as_ref(), |i| rows[i], |_| 1.0 / root),
        dense::rescaled(f.as_ref(), |i| rows[i], |_| root),
    );

    let best = ANGLES
        .iter()
        .filter_map(|&angle| standard(&g, &f, &m, angle, par))
        .max_by(|a, b| a.quality.total_cmp(&b.quality));
    let solutions = best.and_then(|best| solve(&best, par)).unwrap_or_default();
    solutions.map(|p| p.map(|p| dense::rescaled(p.as_ref(), |i| rows[i], |j| rows[j])))
}

fn solve(Standard { dynamics, form, .. }: &Standard, par: Par) -> Option<[Option<Mat<c64>>; 2]> {
    let n = dynamics.nrows();
    let ((a, b), (q, s, s_adjoint, r)) = (dynamics.split_at_col(n), form.split_at(n, n));
    let r = Lu::new(r.to_owned(), par).ok()?;
    let gain = r.solve(s_adjoint, par);
    let a = dense::combine(c64::ONE, a, -c64::ONE, product(b, &gain, par).as_ref());
    let q = dense::combine(-c64::ONE, q, c64::ONE, product(s, &gain, par).as_ref());
    let spread = product(b, &r.solve(conjugate_transpose(b).as_ref(), par), par);
    let mut hamiltonian =
        Mat::from_fn(2 * n, 2 * n, |i, j| match (i.checked_sub(n), j.checked_sub(n)) {
            (None, None) => a[(i, j)],
            (None, Some(j)) => -spread[(i, j)],
            (Some(i), None) => q[(i, j)],
            (Some(i), Some(j)) => -a[(j, i)].conj(),
        });
    let scales = balance(hamiltonian.as_mut());
    let schur = Schur::new(hamiltonian.as_ref(), par).ok()?;
    let poles = diagonal_eigenvalues(schur.t.as_ref());
    Some([-1.0, 1.0].map(|side| {
        let mut sorted = Schur { t: schur.t.clone(), z: schur.z.clone() };
        let chosen: Vec<bool> = poles.iter().map(|pole| pole.re * side > 0.0).collect();
        sorted.reorder(&chosen, par).ok().filter(|&count| count == n)?;
        let (top, bottom) = sorted.z.subcols(0, n).split_at_row(n);
        let inverse = Lu::new(conjugate_transpose(top), par).ok()?.inverse(par);
        let mut p = dense::rescaled(
            product(bottom, adjoint(&inverse), par).as_ref(),
            |i| scales[n + i],
            |j| 1.0 / scales[j],
        );
        dense::hermitian_part(p.as_mut());
        Some(p)
    }))
}
