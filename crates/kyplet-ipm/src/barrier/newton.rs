//! The Newton system of the dual barrier (Genin, section 7.2),
//!
//! ```text
//! H·dz + g = G·u,      Gᵀdz = r,
//! ```
//!
//! by conjugate gradients on the null space of Gᵀ, in the unknown v of `dz = R·v`. Where R is the
//! Hessian's own factor they end in a step or two, and only refine a direct solution. Setting up
//! costs q uses of R and O(q²·width), for q variables.

use super::cone::Local;
use faer::{Mat, Par};
use kyplet_linalg::dense::{adjoint, apply, axpy, column_mut, dot, substitute, upper};

/// A column with less than this share outside the span of those before it is left out.
const DEPENDENT: f64 = 1e-13;

/// The relative error of a step in the local norm. Newton's method gains little from a better one.
const ACCURACY: f64 = 0.1;

/// The error is estimated from the energy gained in this many steps (Hestenes and Stiefel).
const DELAY: usize = 8;

/// A residual that has fallen this far leaves nothing to estimate.
const SOLVED: f64 = 1e-5;

/// The most steps. The last iterate is still a direction of descent.
const MAX_STEPS: usize = 400;

pub(super) struct System<'a> {
    pub local: Box<dyn Local + 'a>,
    /// `RᵀG = Q·U` on the `kept` columns.
    q: Mat<f64>,
    u: Mat<f64>,
    kept: Vec<usize>,
}

pub(super) struct Step {
    pub dz: Vec<f64>,
    pub u: Vec<f64>,
    /// `√(dzᵀH·dz)`.
    pub norm: f64,
}

impl<'a> System<'a> {
    pub fn new(local: Box<dyn Local + 'a>, g: &Mat<f64>) -> Option<Self> {
        let count = g.ncols();
        let (mut q, mut u) = (Mat::zeros(local.width(), count), Mat::zeros(count, count));
        let mut kept = Vec::new();
        for j in 0..count {
            let mut column = local.root_adjoint(g.col_as_slice(j))?;
            let (whole, rank) = (dot(&column, &column).sqrt(), kept.len());
            let mut overlaps = vec![0.0; rank];
            for _ in 0..2 {
                let part = apply(adjoint(q.subcols(0, rank)), &column);
                axpy(&mut column, -1.0, &apply(q.subcols(0, rank), &part));
                axpy(&mut overlaps, 1.0, &part);
            }
            let rest = dot(&column, &column).sqrt();
            if rest > DEPENDENT * whole {
                axpy(q.col_as_slice_mut(rank), 1.0 / rest, &column);
                overlaps.push(rest);
                u.col_as_slice_mut(rank)[..=rank].copy_from_slice(&overlaps);
                kept.push(j);
            }
        }
        q.truncate(local.width(), kept.len());
        u.truncate(kept.len(), kept.len());
        Some(Self { local, q, u, kept })
    }

    pub fn solve(&self, g: &[f64], r: &[f64], stopped: &dyn Fn() -> bool) -> Option<Step> {
        let mut head = Vec::from_iter(self.kept.iter().map(|&j| r[j]));
        substitute(adjoint(upper(&self.u)), column_mut(&mut head), Par::Seq);
        let mut dz = self.local.root(&apply(&self.q, &head))?;
        let mut image = self.local.hessian(&dz)?;
        let mut gradient = g.to_vec();
        axpy(&mut gradient, 1.0, &image);

        // What the projection takes out of the residual adds up to the multiplier.
        let mut taken = vec![0.0; self.kept.len()];
        let mut project = |residual: &mut Vec<f64>| {
            let part = apply(adjoint(&self.q), residual);
            axpy(residual, -1.0, &apply(&self.q, &part));
            axpy(&mut taken, 1.0, &part);
            dot(residual, residual)
        };
        let mut residual = self.local.root_adjoint(&gradient)?;
        project(&mut residual);
        let mut size = project(&mut residual);
        let (first, mut search, mut gains) = (size, residual.clone(), Vec::new());
        while gains.len() < MAX_STEPS && size > SOLVED * SOLVED * first.min(1.0) {
            if stopped() {
                return None;
            }
            let direction = self.local.root(&search)?;
            let bent = self.local.hessian(&direction)?;
            let length = size / dot(&direction, &bent);
            if !(length > 0.0 && length.is_finite()) {
                break;
            }
            axpy(&mut dz, -length, &direction);
            axpy(&mut image, -length, &bent);
            axpy(&mut residual, -length, &self.local.root_adjoint(&bent)?);
            gains.push(length * size);
            let before = std::mem::replace(&mut size, project(&mut residual));
            search.iter_mut().zip(&residual).for_each(|(p, r)| *p = r + size / before * *p);
            let recent: f64 = gains.iter().rev().take(DELAY).sum();
            if gains.len() >= DELAY && recent <= ACCURACY.powi(2) * dot(&dz, &image).max(1.0) {
                break;
            }
        }
        substitute(upper(&self.u), column_mut(&mut taken), Par::Seq);
        let mut u = vec![0.0; r.len()];
        self.kept.iter().zip(taken).for_each(|(&j, value)| u[j] = value);
        let norm = dot(&dz, &image).abs().sqrt();
        (norm.is_finite() && u.iter().all(|u| u.is_finite())).then_some(Step { dz, u, norm })
    }
}
