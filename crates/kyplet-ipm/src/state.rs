//! The iterate of the homogeneous self-dual embedding,
//!
//! ```text
//! s + G·x = h·τ,      Gᵀz + c·τ = 0,      κ + c·x + h·z = 0,      (s, z, τ, κ) ≥ 0.
//! ```
//!
//! A limit with τ > 0 is a solution, and one with κ > 0 a certificate that there is none.

use crate::block::{Block, Measures, root_entries};
use crate::complement::LARGE;
use crate::newton::triangular_root;
use crate::subspace::Subspace;
use faer::{Mat, Par};
use kyplet_linalg::dense::{self, Qr, dot, substitute, upper};
use kyplet_linalg::{LinalgError, parallel};

/// A pivot below this fraction of the largest may hide a direction that no constraint sees. It is
/// generous because Cholesky finds small pivots only to the square root of the precision.
const SUSPECT_PIVOT: f64 = 1e-5;

/// A unit direction that moves no row by more than this fraction of its size is not seen at all.
const UNSEEN: f64 = 1e-12;

/// The cost's slope along such a direction is rounding below this fraction of its terms.
const FLAT: f64 = 1e-9;

/// A block with a constant is also measured against its own largest terms, whatever the floors, so
/// that units which are far too large excuse nothing. The plain test allows this much more.
const LENIENCE: [f64; 2] = [1.0, 10.0];

/// Without a cost nothing holds x back from running along a ray, until any violation looks small
/// beside its terms. So they count only up to this many starting sizes.
const LARGEST_TERMS: f64 = 1e2;

/// Where a residual stops falling, z settles in the place at which `r·z` cancels, and that sum no
/// longer shows how far the optimum has moved. So at least this share of its terms counts.
const UNCANCELLED: f64 = 1e-2;

/// A warm start keeps this share of the cold start's slacks and of its μ. Nearer the boundary, the first
/// steps are blocked by the constraints that are new.
const WARM: f64 = 3e-2;

pub(crate) struct State {
    pub blocks: Vec<Box<dyn Block>>,
    pub subspace: Subspace,
    pub cost: Vec<f64>,
    /// The size of the cost at unit x, and the starting value of μ.
    pub cost_unit: f64,
    pub x: Vec<f64>,
    pub tau: f64,
    pub kappa: f64,
    pub par: Par,
}

/// The entries of `values` that belong to a block.
pub(crate) fn gather(block: &dyn Block, values: &[f64]) -> Vec<f64> {
    block.variables().iter().map(|&i| values[i]).collect()
}

impl State {
    pub fn each<R: Send>(&mut self, job: impl Fn(&mut dyn Block, Par) -> R + Sync) -> Vec<R> {
        let job = |block: &mut Box<dyn Block>, par| job(block.as_mut(), par);
        parallel::each(&mut self.blocks, self.par, |block| block.work(), job)
    }

    /// Moves to the central starting point for this cost.
    pub fn start(&mut self, cost: Vec<f64>) -> Result<(), LinalgError> {
        let units = self.subspace.units.clone();
        let size = dense::largest(cost.iter().zip(&units).map(|(c, unit)| c * unit));
        let centre = if size > 0.0 { size } else { 1.0 };
        (self.cost, self.cost_unit) = (cost, centre);
        (self.x, self.tau, self.kappa) = (self.subspace.origin.clone(), 1.0, centre);
        self.each(|block, par| block.start(&gather(block, &units), centre, par))
            .into_iter()
            .collect()
    }

    /// Moves on from the start to a central point beside x, if every block can.
    pub fn approach(&mut self, x: &[f64]) -> Result<(), LinalgError> {
        let centre = WARM * self.cost_unit;
        let moved = self.each(|block, par| block.approach(&gather(block, x), WARM, centre, par));
        if moved.contains(&false) {
            return self.start(self.cost.clone());
        }
        (self.x, self.kappa) = (x.to_vec(), centre);
        self.subspace.project(&mut self.x, self.tau);
        Ok(())
    }

    pub fn has_cost(&self) -> bool {
        self.cost.iter().any(|&c| c != 0.0)
    }

    /// The average of the complementary products.
    pub fn mu(&self, measures: &Measures) -> f64 {
        let degree: usize = self.blocks.iter().map(|block| block.degree()).sum();
        (measures.sz + self.tau * self.kappa) / (degree + 1) as f64
    }

    /// The residuals of all blocks together, and their effect on the objective.
    pub fn measure(&mut self, floors: [f64; 2]) -> (Measures, f64) {
        let (x, tau, has_cost) = (self.x.clone(), self.tau, self.has_cost());
        let floors = floors.map(|floor| floor * tau);
        let parts = self.each(|block, par| block.measure(&gather(block, &x), tau, floors, par));
        let mut sum = Measures { gz: vec![0.0; x.len()], ..Measures::default() };
        for (block, part) in self.blocks.iter().zip(&parts) {
            block.variables().iter().zip(&part.gz).for_each(|(&i, value)| sum.gz[i] += value);
            sum.hz += part.hz;
            sum.sz += part.sz;
            sum.rz += part.rz;
            sum.z_size += part.z_size;
            let own = if part.hz != 0.0 { part.miss / part.extent } else { 0.0 };
            let far = if has_cost { 0.0 } else { part.miss / (LARGEST_TERMS * tau) };
            sum.primal = [0, 1]
                .map(|k| dense::largest([sum.primal[k], part.primal[k], own / LENIENCE[k], far]));
            sum.ray = dense::largest([sum.ray, part.ray]);
        }
        (sum, parts.iter().map(|part| part.rz.abs().max(UNCANCELLED * part.exposure)).sum())
    }

    /// Asks the blocks for slower and more accurate factors, and says whether any has them.
    pub fn factor_by_qr(&mut self, affords: &dyn Fn(f64) -> bool) -> bool {
        let entries = |block: &dyn Block| block.root_shape().and_then(root_entries);
        let sum: f64 = self.blocks.iter().filter_map(|block| entries(block.as_ref())).sum();
        // Each root has three copies on its way to the triangle, and so has that.
        let fits = sum > 0.0 && affords(32.0 * (sum + (self.x.len() as f64).powi(2)));
        let blocks =
            self.blocks.iter_mut().filter(|block| fits && entries(block.as_ref()).is_some());
        blocks.for_each(|block| block.use_root());
        fits
    }

    pub fn factor(&mut self) -> Result<(), LinalgError> {
        self.each(|block, par| block.factor(par)).into_iter().collect()
    }

    /// Takes out of the subspace the directions that no constraint sees, once the blocks are
    /// factored. Returns the steepest descent of the cost among them, as a direction of x.
    pub fn remove_unseen(&mut self) -> Result<Option<Vec<f64>>, LinalgError> {
        let n = self.subspace.dimension();
        let mut root = triangular_root(&self.blocks, &self.subspace, 1.0, self.par)?;
        root.truncate(n, n);
        // At the start a row of unit size weighs √μ, so a smaller largest pivot is itself suspect.
        let threshold = SUSPECT_PIVOT * root.norm_max().max(self.cost_unit.sqrt());
        let suspects = Vec::from_iter((0..n).filter(|&i| root[(i, i)].abs() <= threshold));
        // Pivoting would cost a large problem many iterations, and its small pivots usually show all.
        let direction = |&k: &usize| {
            let mut y = Vec::from_iter((0..n).map(|i| f64::from(i == k) * root[(k, k)]));
            substitute(upper(root.transpose()), dense::column_mut(&mut y), Par::Seq);
            Some(y).filter(|y| n >= LARGE && self.is_unseen(y))
        };
        let unseen: Option<Vec<_>> = suspects.iter().map(direction).collect();
        let unseen = unseen.unwrap_or_else(|| self.unseen_by_pivoting(&root, threshold));
        if unseen.is_empty() {
            return Ok(None);
        }
        let mut descent = vec![0.0; self.x.len()];
        for x in self.subspace.remove(Mat::from_fn(n, unseen.len(), |i, j| unseen[j][i]), self.par)
        {
            let slope = dot(&self.cost, &x);
            let terms = dense::absolute_dot(&self.cost, &x);
            let floor = UNSEEN * self.cost_unit;
            if slope.abs() > FLAT * terms + floor {
                dense::axpy(&mut descent, -slope, &x);
            }
        }
        Ok(descent.iter().any(|&value| value != 0.0).then_some(descent))
    }

    fn is_unseen(&self, y: &[f64]) -> bool {
        let (x, bound) = (self.subspace.extend(y), UNSEEN * dot(y, y).sqrt());
        bound.is_finite()
            && self.blocks.iter().all(|block| {
                let x = gather(block.as_ref(), &x);
                x.iter().all(|&value| value == 0.0) || block.image(&x) <= bound
            })
    }

    /// Each suspect column of `rootᵀ` less its fit by the columns that are seen, checked on the data.
    fn unseen_by_pivoting(&self, root: &Mat<f64>, threshold: f64) -> Vec<Vec<f64>> {
        let (n, qr) = (root.nrows(), Qr::pivoted(root.transpose().to_owned(), self.par));
        let (r, rank, mut unseen) = (qr.r(), qr.rank(threshold), Vec::new());
        let mut seen = rank;
        for k in rank..n {
            let mut fit = r.col_as_slice(k)[..seen].to_vec();
            substitute(upper(r.submatrix(0, 0, seen, seen)), dense::column_mut(&mut fit), Par::Seq);
            let mut y = vec![0.0; n];
            qr.order().iter().zip(fit).for_each(|(&i, value)| y[i] = -value);
            y[qr.order()[k]] = 1.0;
            if self.is_unseen(&y) {
                unseen.push(y);
            } else if seen == k {
                seen += 1;
            }
        }
        unseen
    }
}
