//! The duals of the signs and bounds that elimination left out.

use super::Lift;
use crate::base::job::{Halt, Step};
use crate::engine::storage::semidefinite_part;
use crate::evaluate::{Form, phi, psi};
use crate::form::structure::{Block, Entry};
use crate::problem::{Candidate, Claim, Dual, Primal};
use crate::{Kyp, Time};
use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, adjoint, product};
use kyplet_linalg::wide::WideMat;
use kyplet_linalg::{Schur, balance, diagonal_eigenvalues};

/// `Σ form_rs·K_s·z·K_rᴴ`, which pairs a matrix in that form with the dual z.
fn image(kyp: &Kyp, form: Form, z: &Mat<c64>, par: Par) -> Mat<c64> {
    let [g, f] = kyp.dynamics.pencil::<c64>();
    let mut sum = Mat::zeros(g.nrows(), g.nrows());
    for (half, [first, second]) in [&g, &f].into_iter().zip(form) {
        let left = dense::combine(first, g.as_ref(), second, f.as_ref());
        dense::add_scaled(&mut sum, 1.0, &product(&product(&left, z, par), adjoint(half), par));
    }
    dense::hermitian_part(sum.as_mut());
    sum
}

impl Lift<'_> {
    /// The dual of the LMI numbered `index`, which holds the matrix of these `entries` alone, for which its
    /// terms pair to `tr(weight·matrix)`.
    fn bound_dual(&self, index: usize, entries: &[Entry], weight: &Mat<c64>) -> Step<Dual> {
        let f = self.lmi(index).ok_or(Halt::Failed)?;
        let mut dual = Mat::<c64>::zeros(f.size(), f.size());
        for own in entries {
            let term = f.terms[f.terms.partition_point(|term| term.0 < own.variable)].1.entries();
            let count = if own.row == own.column { 1.0 } else { 2.0 } / term.len() as f64;
            for &(a, b, value) in term.iter() {
                dual[(a, b)] += value * (count * own.of(weight) * own.scale / value.norm_sqr());
            }
        }
        Ok(Dual::matrix(&dual))
    }

    /// That of the constraint `Q ⪰ 0`, numbered `index`, beside the block's dual z.
    pub(super) fn band_dual(&self, block: &Block, index: usize, z: &Mat<c64>) -> Step<Dual> {
        let (kyp, par) = (self.kyp(block)?, self.judge.job.par);
        let sum = image(kyp, psi(kyp.band, kyp.dynamics.time).ok_or(Halt::Failed)?, z, par);
        let sum = semidefinite_part(sum, 1.0, par).ok_or(Halt::Failed)?;
        self.bound_dual(index, &block.q, &sum)
    }

    /// A certificate that no P meets a bound, from the mode that lies furthest on the wrong side for it:
    /// an unstable one, in Lyapunov's inequality.
    pub(super) fn wrong_mode(
        &self,
        block: &Block,
        (index, way): (usize, f64),
    ) -> Step<Option<Candidate>> {
        let (kyp, job) = (self.kyp(block)?, self.judge.job);
        let (n, time, [g, f]) =
            (kyp.dynamics.states(), kyp.dynamics.time, kyp.dynamics.pencil::<f64>());
        let mut a = product(
            &dense::equilibrated_inverse(f.subcols(0, n), job.par)?.0,
            g.subcols(0, n),
            job.par,
        );
        let scales = balance(a.as_mut());
        let mut schur = Schur::until(a.as_ref(), job.par, &|| job.is_stopped())?.to_complex();
        let growth = |pole: &c64| {
            -way * if time == Time::Discrete { pole.norm_sqr() - 1.0 } else { pole.re }
        };
        let growths = Vec::from_iter(diagonal_eigenvalues(schur.t.as_ref()).iter().map(growth));
        let Some(worst) =
            (0..n).filter(|&k| growths[k] > 0.0).max_by(|&a, &b| growths[a].total_cmp(&growths[b]))
        else {
            return Ok(None);
        };
        schur.reorder(&Vec::from_iter((0..n).map(|k| k == worst)), job.par)?;
        let mode = |i: usize| if i < n { schur.z[(i, 0)] * scales[i] } else { c64::ZERO };
        let v = WideMat::from_fn(g.ncols(), 2, |i, k| [mode(i).re, mode(i).im][k]);
        let z = v.times(&v.adjoint(), job.par).round();
        let (sum, count) =
            (image(kyp, phi(time), &z, job.par), self.judge.problem.constraints.len());
        let mut duals = vec![Dual::Zero; count];
        duals[index] =
            self.bound_dual(index, &block.p, &dense::map(sum.as_ref(), |entry| -entry))?;
        duals[block.constraint] = self.framed(block, &[v.clone(), v]);
        let point = Primal::new(vec![0.0; self.judge.problem.cost.len()], count);
        Ok(Some(Candidate { claim: Claim::Infeasible, point, ray: None, duals }))
    }
}
