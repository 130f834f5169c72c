//! A misfit's balls as LMIs of their own, and their dual as atoms.

use crate::problem::{Atoms, Dual};
use kyplet_ipm::precise::Lmi;
use kyplet_ipm::{Balls, Column, Multiplier};
use kyplet_linalg::wide::WideMat;

pub(super) fn dual(own: &Multiplier) -> Dual {
    let directions = WideMat::from_mat(own.dual[0].as_ref());
    Dual::Atoms(Atoms { frequencies: own.vector.clone(), directions })
}

/// `[(r + t)·I, Θ·V_k − G_k; ·, (r + t)·I] ⪰ 0`.
pub(super) fn ball(balls: &Balls, k: usize) -> Lmi {
    let ((p, m), n) = (balls.centres[k].shape(), balls.width);
    let diagonal = |size: f64| WideMat::from_fn(p + m, p + m, |i, j| size * f64::from(i == j));
    let add = |to: &mut WideMat, (i, c): (usize, usize), value: faer::c64| {
        to.add(i, p + c, value);
        to.add(p + c, i, value.conj());
    };
    let mut constant = diagonal(balls.radius);
    let mut terms = Vec::from_iter((0..p * n).map(|i| (i, diagonal(0.0))));
    for (c, Column { support, values }) in balls.columns.iter().enumerate() {
        for i in 0..p {
            add(&mut constant, (i, c), -balls.centres[k][(i, c)]);
            for (a, state) in support.iter().enumerate() {
                add(&mut terms[i * n + state].1, (i, c), values[(k, a)]);
            }
        }
    }
    terms.extend(balls.stretched.then(|| (p * n, diagonal(1.0))));
    Lmi::new(&constant, &terms)
}

/// From a square root of each ball's dual.
pub(super) fn dual_of_roots(roots: &[WideMat]) -> Dual {
    let own = |(k, root): (usize, &WideMat)| (0..root.shape().1).map(move |j| (k, j));
    let columns = Vec::from_iter(roots.iter().enumerate().flat_map(own));
    let entry = |i: usize, at: usize| roots[columns[at].0].get(i, columns[at].1);
    Dual::Atoms(Atoms {
        frequencies: columns.iter().map(|column| column.0 as f64).collect(),
        directions: WideMat::from_fn(roots[0].shape().0, columns.len(), entry),
    })
}
