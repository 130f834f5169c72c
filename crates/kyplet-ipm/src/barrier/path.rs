//! The central path of the dual barrier F, from a start that need not be feasible:
//!
//! ```text
//! h + ρ·d − G·x = −μ·∇F(z),      Gᵀz + c = ρ·r.
//! ```
//!
//! The shifts d and r make the start central at ρ = 1. An iteration follows the tangent towards
//! ρ = 0 or μ = 0, then returns to the path by Newton's method. The primal x is Newton's multiplier,
//! and is feasible once ρ = 0 and the step is shorter than one in the local norm (Genin, section 6).

use super::cone::Cone;
use super::newton::System;
use crate::{Ending, Options, Outcome, Progress, Residuals};
use faer::{Mat, Par};
use kyplet_linalg::dense::{self, adjoint, apply, axpy, dot};

/// The start is this many times larger than the data, so that it outweighs a solution. The dual's
/// margin is wide: too much costs an iteration or two, and too little jams the first steps.
const HEADROOM: f64 = 4.0;
const DUAL_HEADROOM: f64 = 1600.0;

/// A path takes 15 to 40 iterations. One that takes this many has no end: the problem has no optimum.
const LONGEST_PATH: usize = 60;

/// The shares of the way to μ = 0 that are tried.
const STRIDES: [f64; 10] = [0.95, 0.9, 0.8, 0.7, 0.55, 0.4, 0.3, 0.2, 0.1, 0.04];

/// A stride is taken if one this much longer, or half the way on to μ = 0, is still in the cone.
const CLEARANCE: f64 = 1.1;

/// A Newton step shorter than this in the local norm ends on the path, for our purposes.
const CENTRED: f64 = 0.8;

/// Newton steps in one return to the path. More mean that rounding has taken over.
const MAX_CENTRING: usize = 30;

/// The factor between the lengths that a line search tries, and how many it tries.
const BACKTRACK: f64 = 0.7;
const MAX_BACKTRACKS: usize = 20;

/// An objective below this share of the cost's size is measured against that share.
const OBJECTIVE_FLOOR: f64 = 1e-5;

/// The problem on the subspace that the equalities leave, in natural units.
pub(super) struct Path<'a> {
    pub cones: &'a dyn Cone,
    pub g: &'a Mat<f64>,
    pub h: &'a [f64],
    pub cost: Vec<f64>,
    /// The cost at x = 0.
    pub offset: f64,
    pub stopped: &'a dyn Fn() -> bool,
}

#[derive(Clone)]
struct Point {
    x: Vec<f64>,
    z: Vec<f64>,
    mu: f64,
    rho: f64,
}

/// d and r.
struct Shifts(Vec<f64>, Vec<f64>);

fn moved(from: &[f64], length: f64, direction: &[f64]) -> Vec<f64> {
    from.iter().zip(direction).map(|(from, step)| from + length * step).collect()
}

fn scaled(v: &[f64], factor: f64) -> Vec<f64> {
    v.iter().map(|v| v * factor).collect()
}

impl<'a> Path<'a> {
    /// The last central point, and its z.
    pub fn follow(&self, options: &mut Options<'_>) -> (Outcome, Vec<f64>) {
        let mut point = self.start();
        let mut system = self.system(&point.z, options.par);
        let gradient = system.as_ref().map_or(point.z.clone(), |system| system.local.gradient());
        let d = moved(&scaled(&gradient, -point.mu), -1.0, self.h);
        let shifts = Shifts(d, self.dual_residual(&point.z));
        let (mut iteration, mut step) = (0, 0.0);
        let ending = loop {
            let (objective, residuals, _) = self.measure(&point);
            let request = (options.observer)(&Progress { iteration, objective, residuals, step });
            if residuals.worst() <= options.tolerance {
                break Ending::Optimal;
            } else if request.is_break() {
                break Ending::Stopped;
            } else if iteration >= options.max_iterations {
                break Ending::IterationLimit;
            } else if iteration >= LONGEST_PATH {
                break Ending::Stalled;
            }
            let predicted = system.take().and_then(|system| self.predict(&system, &point, &shifts));
            let Some((next, stride)) = predicted else { break self.ending() };
            let Some(next) = self.centre(next, &shifts, options.par) else { break self.ending() };
            (point, step, iteration) = (next, stride, iteration + 1);
            system = self.system(&point.z, options.par);
        };
        let (_, residuals, uncertainty) = self.measure(&point);
        let (x, multipliers, iterations) = (point.x, Vec::new(), iteration);
        let (origin, units) = (Vec::new(), Vec::new());
        (
            Outcome { ending, x, origin, units, multipliers, residuals, uncertainty, iterations },
            point.z,
        )
    }

    fn ending(&self) -> Ending {
        if (self.stopped)() { Ending::Stopped } else { Ending::Stalled }
    }

    fn cost_unit(&self) -> f64 {
        let size = dense::largest(self.cost.iter().copied());
        if size > 0.0 { size } else { 1.0 }
    }

    fn start(&self) -> Point {
        let size = |k: usize| HEADROOM * self.h[k].hypot(self.g.row(k).norm_l2());
        let z = self.cones.start(&Vec::from_iter((0..self.h.len()).map(size)));
        let mu = DUAL_HEADROOM * self.cost_unit() / self.cones.degree() as f64;
        Point { x: vec![0.0; self.cost.len()], z: scaled(&z, mu), mu, rho: 1.0 }
    }

    fn system(&self, z: &[f64], par: Par) -> Option<System<'a>> {
        System::new(self.cones.at(z, par)?, self.g)
    }

    /// `Gᵀz + c`.
    fn dual_residual(&self, z: &[f64]) -> Vec<f64> {
        moved(&apply(adjoint(self.g), z), 1.0, &self.cost)
    }

    /// The objective, the relative errors and the objective's uncertainty.
    fn measure(&self, Point { x, z, mu, rho }: &Point) -> (f64, Residuals, f64) {
        let (unit, dual_residual) = (self.cost_unit(), self.dual_residual(z));
        let objective = dot(&self.cost, x) + self.offset;
        let gap = (dot(&self.cost, x) + dot(self.h, z)).abs().max(mu * self.cones.degree() as f64);
        let uncertainty = gap + dot(&dual_residual, x).abs();
        let residuals = Residuals {
            primal: HEADROOM * rho,
            dual: dense::largest(dual_residual) / unit,
            gap: uncertainty / objective.abs().max(OBJECTIVE_FLOOR * unit),
        };
        (objective, residuals, uncertainty)
    }

    /// A step along the tangent, and its length.
    fn predict(&self, system: &System, at: &Point, Shifts(d, r): &Shifts) -> Option<(Point, f64)> {
        let rhs = scaled(d, -at.rho / at.mu);
        let is_inside =
            |length: f64, dz: &[f64]| self.cones.value(&moved(&at.z, length, dz)).is_some();
        if at.rho > 0.0 {
            let step = system.solve(&rhs, &scaled(r, -at.rho), self.stopped)?;
            if is_inside(CLEARANCE, &step.dz) {
                let (x, z) = (moved(&at.x, at.mu, &step.u), moved(&at.z, 1.0, &step.dz));
                return Some((Point { x, z, mu: at.mu, rho: 0.0 }, 1.0));
            }
        }
        // The tangent is near −z, so what is solved for is the small difference from that.
        let step = system.solve(&rhs, &scaled(&self.cost, -1.0), self.stopped)?;
        let dz = moved(&step.dz, -1.0, &at.z);
        let is_clear = |stride: &f64| is_inside((CLEARANCE * stride).min(0.5 + 0.5 * stride), &dz);
        let stride = STRIDES.into_iter().find(is_clear)?;
        let (x, z) = (moved(&at.x, stride * at.mu, &step.u), moved(&at.z, stride, &dz));
        Some((Point { x, z, mu: (1.0 - stride) * at.mu, rho: (1.0 - stride) * at.rho }, stride))
    }

    fn centre(&self, mut at: Point, Shifts(d, r): &Shifts, par: Par) -> Option<Point> {
        let h = moved(self.h, at.rho, d);
        let slack = |at: &Point| scaled(&moved(&h, -1.0, &apply(self.g, &at.x)), 1.0 / at.mu);
        for _ in 0..MAX_CENTRING {
            let system = self.system(&at.z, par)?;
            let gradient = moved(&system.local.gradient(), 1.0, &slack(&at));
            let drift = moved(&scaled(r, at.rho), -1.0, &self.dual_residual(&at.z));
            let step = system.solve(&gradient, &drift, self.stopped)?;
            axpy(&mut at.x, at.mu, &step.u);
            if step.norm < CENTRED {
                axpy(&mut at.z, 1.0, &step.dz);
                return Some(at);
            }
            let length = self.search(&at.z, &step.dz, dot(&slack(&at), &step.dz))?;
            axpy(&mut at.z, length, &step.dz);
        }
        None
    }

    /// The length that about minimises the barrier plus a linear term of this slope. The first that
    /// merely gains could end next to the boundary, from where Newton's method is slow to return.
    fn search(&self, z: &[f64], dz: &[f64], slope: f64) -> Option<f64> {
        let mut best: Option<(f64, f64)> = None;
        for length in (0..MAX_BACKTRACKS).map(|k| BACKTRACK.powi(k as i32)) {
            let Some(value) = self.cones.value(&moved(z, length, dz)) else { continue };
            let merit = value + length * slope;
            if let Some((longer, _)) = best.filter(|best| best.1 <= merit) {
                return Some(longer);
            }
            best = Some((length, merit));
        }
        None
    }
}
