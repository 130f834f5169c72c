//! One constraint `s + G·x = h·τ`, `s ∈ K`, with its dual `z ∈ K*` and its arm of the Newton arrow.
//!
//! The step in x is written `dx = u + (x/τ)·dτ`, so that τ's column is `h̃ = h − G·x/τ`, which is
//! small where h is not. With `Ĝ = [G, −h̃]`, `û = (u, dτ)` and the residual `r = h·τ − G·x − s`,
//! a block's Newton equations are
//!
//! ```text
//! ds + Ĝ·û = η·r,      ds + H·dz = target,
//! ```
//!
//! where H linearises complementarity. So dz is affine in û, with slope `H⁻¹Ĝ`. Vectors passed to
//! and from a block list its own variables only, followed by τ where there is an entry for it.

mod balls;
mod gram;
mod lmi;
mod nonnegative;
mod second_order;
mod semidefinite;
mod vector;

pub use balls::{Balls, Column};
pub(crate) use gram::Gram;
pub(crate) use lmi::Lmi;
pub use lmi::defers;
pub(crate) use nonnegative::Nonnegative;
pub(crate) use second_order::SecondOrder;
pub(crate) use vector::Vector;

use crate::Multiplier;
use crate::units::Group;
use faer::{Mat, Par};
use kyplet_linalg::{LinalgError, dense};

/// What a direction aims at.
#[derive(Clone, Copy)]
pub(crate) enum Aim {
    /// Zero residuals and zero complementarity.
    Predictor,
    /// Residuals cut by the fraction `eta`, complementarity at `centre`, and the predictor's
    /// second-order term undone (Mehrotra) in the proportion `weight`.
    Corrector { eta: f64, centre: f64, weight: f64 },
}

impl Aim {
    pub fn eta(self) -> f64 {
        match self {
            Self::Predictor => 1.0,
            Self::Corrector { eta, .. } => eta,
        }
    }
}

/// A block's term `ĜᵀH⁻¹Ĝ` of the reduced Newton matrix.
pub(crate) enum Curvature<'a> {
    /// A matrix R for which the term is `RᵀR`.
    Root(&'a Mat<f64>),
    /// The lower triangle of the term itself.
    Normal(&'a Mat<f64>),
    /// Too large to keep: [`Block::add_curvature`] adds it to the sum in place. This is its row for τ.
    Deferred(&'a [f64]),
}

/// A block's share of the residuals.
#[derive(Clone, Debug, Default)]
pub(crate) struct Measures {
    /// `Gᵀz`.
    pub gz: Vec<f64>,
    /// `h·z`.
    pub hz: f64,
    /// `s·z`.
    pub sz: f64,
    /// `r·z`.
    pub rz: f64,
    /// `Σ|r_k·z_k|`, from a block whose residual may stop falling before it is rounding.
    pub exposure: f64,
    /// The size of z, in units in which the rows have size one.
    pub z_size: f64,
    /// The worst relative residual, for each of the two floors.
    pub primal: [f64; 2],
    /// The worst entry of `G·x + s`, relative to its row's starting size.
    pub ray: f64,
    /// The worst residual and the largest terms, each relative to its row's starting size.
    pub miss: f64,
    pub extent: f64,
}

impl Measures {
    /// Counts a row whose terms have size `terms` now, and had size `size` at the start.
    #[inline]
    fn count_row(&mut self, residual: f64, ray: f64, terms: f64, size: f64, floors: [f64; 2]) {
        for (worst, floor) in self.primal.iter_mut().zip(floors) {
            *worst = dense::largest([*worst, residual / (terms + floor * size)]);
        }
        self.ray = dense::largest([self.ray, ray / size]);
        self.miss = dense::largest([self.miss, residual / size]);
        self.extent = self.extent.max(terms / size);
    }
}

/// The error left in a direction's primal equation.
#[derive(Default)]
pub(crate) struct Defect {
    /// Each entry, relative to its row's starting size.
    pub relative: Vec<f64>,
    /// Its effect on the objective.
    pub weighted: f64,
}

pub(crate) trait Block: Send {
    /// The entries of x that appear.
    fn variables(&self) -> &[usize];
    /// The barrier parameter.
    fn degree(&self) -> usize;
    /// About how many multiplications a step of the method takes.
    fn work(&self) -> usize;

    /// The magnitudes of the data, from which the units of x are chosen.
    fn profile(&self) -> Vec<Group>;
    /// By what factor each unit must grow before the rows violated at x = 0 can be met.
    fn demand(&self, units: &[f64]) -> Vec<f64>;
    /// Moves to a central point with `s ∘ z = centre` and s as large as the rows are.
    fn start(&mut self, units: &[f64], centre: f64, par: Par) -> Result<(), LinalgError>;
    /// Moves from that start to the slack at x, raised by `share` of the start or as much more as brings it
    /// inside the cone, with `s ∘ z = centre`. Says whether the block can.
    fn approach(&mut self, _x: &[f64], _share: f64, _centre: f64, _: Par) -> bool {
        false
    }
    /// The largest entry of `G·x`, relative to its row's starting size.
    fn image(&self, x: &[f64]) -> f64;

    /// The shape of a square root whose QR factorisation is a slower and more accurate way of factoring.
    fn root_shape(&self) -> Option<(usize, usize)> {
        None
    }
    /// Changes to that way.
    fn use_root(&mut self) {}

    /// Computes and keeps the residual. Rows smaller than `floors` times their starting size are
    /// measured against that instead.
    fn measure(&mut self, x: &[f64], tau: f64, floors: [f64; 2], par: Par) -> Measures;
    /// Whether the point last measured has at least half of its slack, whatever its residual.
    fn is_inside(&self, _par: Par) -> bool {
        false
    }
    /// Prepares H at the point last measured.
    fn factor(&mut self, par: Par) -> Result<(), LinalgError>;
    fn curvature(&self) -> Curvature<'_>;
    /// Adds a deferred term to the leading rows and columns of the lower triangle of `sum`.
    fn add_curvature(&self, _sum: &mut Mat<f64>, _par: Par) {}

    /// Starts a direction, with `û = 0`.
    fn aim(&mut self, aim: Aim, par: Par);
    /// `Ĝᵀdz`.
    fn pull(&self) -> Vec<f64>;
    /// Adds `change` to û. Only vectors need follow until [`Block::settle`].
    fn push(&mut self, change: &[f64]);
    /// Brings the direction's matrices up to date.
    fn settle(&mut self, _par: Par) {}
    /// Measures the primal equation on the direction that would really be taken.
    fn defect(&mut self, _par: Par) -> Defect {
        Defect::default()
    }
    /// Starts a correction of the relative defect at the head of `errors`, which are in multiples of
    /// `unit`. Returns the rest, which are other blocks'.
    fn refine<'a>(&mut self, errors: &'a [f64], _unit: f64) -> &'a [f64] {
        errors
    }

    /// The estimated step to the boundary of the cones, to relative accuracy `tolerance`.
    fn step_to_boundary(&mut self, tolerance: f64, par: Par) -> f64;
    /// Confirms that a step stays inside.
    fn admits(&mut self, step: f64, par: Par) -> bool;
    /// Takes the step last admitted.
    fn advance(&mut self, step: f64, par: Par);

    /// Keeps a copy of the iterate.
    fn remember(&mut self, par: Par);
    /// The copy, with its primal and dual parts scaled.
    fn recall(&self, primal: f64, dual: f64, par: Par) -> Multiplier;
}

/// The most entries of a square root, and the most multiplications in its QR factorisation.
const ROOT_ENTRIES: f64 = 1e7;
const ROOT_WORK: f64 = 4e9;

/// A root with at most so many rows for each column, as that of a matrix variable, has no limit on its
/// work: that is a fixed multiple of the Cholesky factorisation which it replaces.
const SQUAT: usize = 4;

/// Whether a Schur complement's square root of this shape is affordable.
pub(crate) fn root_entries((rows, width): (usize, usize)) -> Option<f64> {
    let entries = rows as f64 * width as f64;
    let is_quick = rows <= SQUAT * width || entries * width as f64 <= ROOT_WORK;
    (entries <= ROOT_ENTRIES && is_quick).then_some(entries)
}

/// The factor by which a row's variables, which reach `reach` at unit size, must grow to cover a
/// negative constant `h`.
fn shortfall(h: f64, reach: f64) -> f64 {
    if reach > 0.0 { (-h / reach).max(1.0) } else { 1.0 }
}
