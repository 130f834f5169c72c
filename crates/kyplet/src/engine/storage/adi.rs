//! The equation `ΛᴴX + XΛ + KᴴK = 0` with `Kᴴ = S − X·B`, for a stable diagonal Λ, in steps of O(n·m²).
//!
//! This is the Riccati ADI iteration with steps of rank one. The left side at the X so far is `W·Wᴴ`. For a
//! shift σ and a unit vector d, let `(Λᴴ − KᴴBᴴ + σ)·v = W·d` and `α = −2·Re σ/(1 − |Bᴴv|²)`. Adding `α·v·vᴴ`
//! to X then adds `α·v·dᴴ` to W. Only K and W are kept, since they determine X.

use crate::base::job::Job;
use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, Lu, adjoint, product};

/// The iteration ends once `W·Wᴴ` is below this share of the margins.
const LEFT: f64 = 0.1;

/// Few models take fewer steps.
const FEWEST: usize = 40;

/// A shift takes up to so many steps of inverse iteration, until it moves by this share of its real part.
const TRIALS: usize = 4;
const SETTLED: f64 = 0.1;

/// A shift keeps this share of its eigenvalue's distance from the axis.
const NEAREST: f64 = 0.2;

/// The matrices have a row for each pole.
pub(super) struct Adi<'a> {
    poles: &'a [c64],
    b: &'a Mat<c64>,
    /// `Kᴴ`.
    pub gain: Mat<c64>,
    /// W.
    pub residual: Mat<c64>,
}

impl<'a> Adi<'a> {
    /// The steps that cost about as much as a Schur form of the Hamiltonian matrix, if those may suffice.
    pub fn budget(n: usize, m: usize) -> Option<usize> {
        Some((n * n / (m + 2).pow(2)).min(6 * n)).filter(|&steps| steps >= FEWEST)
    }

    /// Iterates until `W·Wᴴ` is well below `diag(margins)`. `None` if there is no solution within the budget.
    pub fn solve(
        poles: &'a [c64],
        (b, s): (&'a Mat<c64>, Mat<c64>),
        margins: &[f64],
        job: Job<'_>,
    ) -> Option<Self> {
        let ((n, m), mut last) = (b.shape(), c64::ZERO);
        let mut this = Self { poles, b, gain: s.clone(), residual: s };
        for step in 0..Self::budget(n, m)? {
            let (worst, total) = excess(this.residual.as_ref(), margins);
            if total <= LEFT {
                return Some(this);
            }
            (total.is_finite() && !job.is_stopped()).then_some(())?;
            let row = this.residual.row(worst);
            let direction = Vec::from_iter(row.iter().map(|own| own.conj() / row.norm_l2()));
            let w = dense::apply(&this.residual, &direction);
            // An eigenvalue of the closed loop may lie beside no pole. The last shift leads to those.
            last = this.shift(if step % 2 == 0 { poles[worst] } else { last }, &w, margins)?;
            let (v, y) = this.resolvent(last, &w)?;
            let alpha =
                Some(-2.0 * last.re / (1.0 - dense::dot(&y, &y))).filter(|&own| own > 0.0)?;
            for (matrix, right, weight) in
                [(&mut this.residual, &direction, alpha), (&mut this.gain, &y, -alpha)]
            {
                let (left, right) = (dense::column(&v), adjoint(dense::column(right)));
                dense::multiply(matrix.as_mut(), faer::Accum::Add, left, right, weight, Par::Seq);
            }
        }
        None
    }

    /// `v = (Λᴴ − KᴴBᴴ + σ)⁻¹·w` and `Bᴴv`, by Woodbury's identity.
    fn resolvent(&self, shift: c64, w: &[c64]) -> Option<(Vec<c64>, Vec<c64>)> {
        let g = Vec::from_iter(self.poles.iter().map(|pole| (pole + shift.conj()).inv()));
        let left = Mat::from_fn(w.len(), self.b.ncols(), |k, j| self.b[(k, j)] * g[k]);
        let coupling = product(adjoint(&left), &self.gain, Par::Seq);
        let lu = Lu::new(dense::shifted(c64::ONE, -c64::ONE, coupling.as_ref()), Par::Seq).ok()?;
        let y = lu.solve(product(adjoint(&left), dense::column(w), Par::Seq).as_ref(), Par::Seq);
        let mut v = dense::apply(&self.gain, y.col_as_slice(0));
        v.iter_mut().zip(w).zip(&g).for_each(|((v, w), g)| *v = (*v + w) * g.conj());
        Some((v, y.col_as_slice(0).to_vec()))
    }

    /// The eigenvalue of the closed loop that dominates w near `shift`. If that is well determined, the
    /// eigenvalue of the Hamiltonian matrix to which it will move.
    fn shift(&self, mut shift: c64, w: &[c64], margins: &[f64]) -> Option<c64> {
        let mut u = w.to_vec();
        for _ in 0..TRIALS {
            let (v, y) = self.resolvent(shift, &u)?;
            let k = excess(dense::column(&v), margins).0;
            let (found, before) = (u[k] / v[k] - shift, shift);
            shift = c64::new(-found.re.abs(), -found.im);
            if (shift - before).norm() < -SETTLED * shift.re {
                let pull = (w[k] / v[k] / shift.re).norm_sqr() * dense::dot(&y, &y);
                return Some(c64::new(shift.re * (1.0 - pull).sqrt().max(NEAREST), shift.im));
            }
            u = v;
        }
        Some(shift)
    }
}

/// The row whose squared length is largest beside its margin, and the sum of those ratios.
fn excess(w: faer::MatRef<'_, c64>, margins: &[f64]) -> (usize, f64) {
    let (mut worst, mut total) = ((0, 0.0), 0.0);
    for (k, margin) in margins.iter().enumerate() {
        let own = w.row(k).iter().map(|entry| entry.norm_sqr()).sum::<f64>() / margin;
        worst = if own > worst.1 { (k, own) } else { worst };
        total += own;
    }
    (worst.0, total)
}
