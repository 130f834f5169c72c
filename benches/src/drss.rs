//! Random stable single-input models in the style of MATLAB's `drss`, for Table I.
//!
//! `drss` also draws a few integrators and repeated poles. They are left out, because the table is
//! about stable, controllable models.

use crate::orthogonal;
use faer::{Mat, Par, c64};
use kyplet_linalg::{Random, dense};
use std::f64::consts::PI;

/// The state equation `x⁺ = A·x + B·u`.
#[derive(Clone, Debug)]
pub struct DiscreteModel {
    /// A normal matrix.
    pub a: Mat<f64>,
    /// One column.
    pub b: Mat<f64>,
    /// The eigenvalues of A.
    pub poles: Vec<c64>,
}

impl DiscreteModel {
    /// About half of the `n` poles are real and uniform on (−1, 1). The rest are conjugate pairs,
    /// uniform in modulus and in angle.
    pub fn random(n: usize, random: &mut Random) -> Self {
        let pairs = (0..n).filter(|_| random.uniform() < 0.5).count() / 2;
        let (mut modal, mut poles) = (Mat::zeros(n, n), Vec::new());
        for k in (0..2 * pairs).step_by(2) {
            let pole = c64::from_polar(random.uniform(), PI * random.uniform());
            (modal[(k, k)], modal[(k, k + 1)]) = (pole.re, pole.im);
            (modal[(k + 1, k)], modal[(k + 1, k + 1)]) = (-pole.im, pole.re);
            poles.extend([pole, pole.conj()]);
        }
        for k in 2 * pairs..n {
            modal[(k, k)] = 2.0 * random.uniform() - 1.0;
            poles.push(modal[(k, k)].into());
        }
        let a = dense::congruence(modal.as_ref(), orthogonal(n, random).as_ref(), Par::Seq);
        Self { a, b: random.matrix(n, 1), poles }
    }
}
