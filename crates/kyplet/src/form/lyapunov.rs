//! The inverse of the map `P ↦ Kᴴ(Φ⊗P)K`, and of its adjoint. O(n³).
//!
//! Restricted to `u = F·x` the map is a Lyapunov operator. F is zero unless poles mirror each other
//! in the axis or E is singular; a random one then serves as well as any.

use crate::base::state_space::Dynamics;
use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, conjugate_transpose, product};
use kyplet_linalg::{LinalgError, Random, Scalar, eigenvalues, lyapunov};

/// Poles this far from mirroring each other, relative to the largest, need no feedback.
const SEPARATED: f64 = 1e-7;

pub(crate) struct LyapunovMap {
    /// The `v = (x, u)` whose `F·v` are the unit vectors, and their `G·v`.
    basis: Mat<c64>,
    a: Mat<c64>,
}

impl LyapunovMap {
    pub fn new(dynamics: &Dynamics, par: Par) -> Result<Self, LinalgError> {
        let [g, f] = dynamics.axis_pencil::<c64>();
        let (n, m) = (dynamics.states(), dynamics.inputs());
        let size = g.subcols(0, n).norm_l2().max(f.subcols(0, n).norm_l2())
            / g.subcols(n, m).norm_l2()
            / n as f64;
        let random = Random::new(3).matrix::<f64>(m, n);
        let close = |gain: f64| {
            let feedback = dense::map(random.as_ref(), |entry| c64::from(entry * gain));
            let span = dense::stacked(&[Mat::identity(n, n).as_ref(), feedback.as_ref()]);
            let basis = product(
                &span,
                &dense::equilibrated_inverse(product(&f, &span, par).as_ref(), par)?.0,
                par,
            );
            let a = product(&g, &basis, par);
            let poles = eigenvalues(a.as_ref(), par)?;
            let gaps =
                poles.iter().flat_map(|p| poles.iter().map(move |q| (p + q.conj()).modulus()));
            let separation = gaps.fold(f64::INFINITY, f64::min)
                / dense::largest(poles.iter().map(|pole| pole.modulus()));
            Ok((Self { basis, a }, separation))
        };
        match close(0.0) {
            Ok((map, separation)) if separation > SEPARATED => Ok(map),
            open => match (open, close(size)) {
                (Ok(open), Ok(closed)) if open.1 > closed.1 => Ok(open.0),
                (open, closed) => closed.or(open).map(|found| found.0),
            },
        }
    }

    /// The P whose image is `target`, which must lie in the range of the map.
    pub fn solve(&self, target: &Mat<c64>, par: Par) -> Result<Mat<c64>, LinalgError> {
        let restricted = dense::congruence(target.as_ref(), self.basis.as_ref(), par);
        lyapunov(conjugate_transpose(self.a.as_ref()).as_ref(), restricted.as_ref(), par)
    }

    /// A Z with `tr(Z·Kᴴ(Φ⊗P)K) = tr(weight·P)` for all P.
    pub fn adjoint_solve(&self, weight: &Mat<c64>, par: Par) -> Result<Mat<c64>, LinalgError> {
        let y = lyapunov(self.a.as_ref(), weight.as_ref(), par)?;
        Ok(dense::congruence(y.as_ref(), conjugate_transpose(self.basis.as_ref()).as_ref(), par))
    }
}
