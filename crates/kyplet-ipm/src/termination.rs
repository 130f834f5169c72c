//! When to stop, and which iterate to return. Whether that proves anything is for the caller to judge.
//!
//! Every test has a strict form, which ends the iteration at once, and a plain form, which the best
//! iterate must pass if rounding ends it first. The two differ only in how they measure quantities
//! that tend to zero, where relative error has no meaning.

use crate::block::Measures;
use crate::state::State;
use crate::{Ending, Residuals};
use kyplet_linalg::dense::{self, dot};

/// Rows and objectives below this fraction of their natural size are measured against that
/// fraction: first in the strict test, then in the plain one.
const ROW_FLOORS: [f64; 2] = [1e-2, 1.0];
const OBJECTIVE_FLOORS: [f64; 2] = [1e-5, 1e-2];

/// The natural size may come from a huge bound that stands in for none. So the strict floor goes on
/// down to an objective of one, or to this fraction.
const DEEPEST: f64 = 1e-20;

/// A certificate only rules out solutions up to 1/residual natural units, so it is driven this much
/// further than the tolerance when rounding allows.
const CERTIFICATE_MARGIN: f64 = 1e-3;

/// With no cost, nothing else tells a distant solution from none, so it is driven on by this much more.
const FEASIBILITY_MARGIN: f64 = 1e-3;

/// The loosest tolerance at which a certificate proves anything, whatever the user asks.
const CERTIFICATE_TOLERANCE: f64 = 1e-8;

/// Iterations without a gain before giving up: once a solution meets the plain test, near an answer,
/// and far from one.
const PATIENCE: [usize; 3] = [1, 4, 20];

/// An error below this is near an answer, where a lack of progress means rounding has taken over.
const NEAR: f64 = 1e-4;

/// An error must fall to this fraction of the best so far to count as a gain.
const GAIN: f64 = 0.8;

/// How well an iterate supports one claim.
#[derive(Clone, Debug)]
pub(crate) struct Claim {
    pub ending: Ending,
    pub residuals: Residuals,
    /// The error in the strict and in the plain test, as a multiple of the tolerance.
    errors: [f64; 2],
    /// An error that keeps falling even while the objective falls to zero with its uncertainty.
    headway: f64,
    /// What turns the homogeneous iterate into the answer: the factors of x and of z.
    pub scales: (f64, f64),
    pub uncertainty: f64,
}

impl Claim {
    pub fn is_acceptable(&self) -> bool {
        self.errors[1] <= 1.0
    }

    pub fn has_converged(&self) -> bool {
        self.errors[0] <= 1.0
    }
}

/// Measures the iterate, and judges it as a solution and as either certificate.
pub(crate) fn assess(state: &mut State, tolerance: f64) -> (Measures, [Claim; 3]) {
    let (measures, rz) = state.measure(ROW_FLOORS);
    let State { x, cost, subspace, .. } = &*state;
    let (tau, kappa, unit) = (state.tau, state.kappa, state.cost_unit);
    let cx = dot(cost, x);

    let mut gradient = measures.gz.clone();
    dense::axpy(&mut gradient, tau, cost);
    let free = Vec::from_iter(x.iter().zip(&subspace.origin).map(|(x, origin)| x - tau * origin));
    // The duality gap is a sum of three terms, which must not hide each other by cancelling.
    let uncertainty = (measures.sz + rz + dot(&free, &gradient).abs()) / (tau * tau);
    let objective = (cx / tau).abs();
    let dual = dense::largest(subspace.restrict(&gradient)) / (unit * tau);
    // With no cost, z = 0 is dual optimal and any feasible point will do.
    let has_cost = state.has_cost();
    let mut floors = OBJECTIVE_FLOORS.map(|floor| floor * unit);
    floors[0] = floors[0].min((DEEPEST * unit).max(1.0));
    let [strict, plain] = [0, 1].map(|k| {
        // An objective that is lost in its uncertainty is no measure of it, nor of progress.
        let size = match (objective <= 2.0 * uncertainty, k) {
            (true, 0) => floors[0],
            (true, _) => unit,
            (false, _) => objective.max(floors[k]),
        };
        let (dual, gap) = if has_cost { (dual, uncertainty / size) } else { (0.0, 0.0) };
        Residuals { primal: measures.primal[k], dual, gap }
    });
    // With no gap to close, a slight infeasibility shows only to those who go on.
    let margin = if has_cost { 1.0 } else { CERTIFICATE_MARGIN };
    let optimal = Claim {
        ending: Ending::Optimal,
        residuals: if strict.worst() <= tolerance { strict } else { plain },
        errors: [strict.worst() / (margin * tolerance), plain.worst() / tolerance],
        headway: dense::largest([plain.primal, plain.dual, uncertainty / objective.max(unit)]),
        scales: (1.0 / tau, if has_cost { 1.0 / tau } else { 0.0 }),
        uncertainty: if has_cost { uncertainty } else { 0.0 },
    };

    let tolerance = tolerance.min(CERTIFICATE_TOLERANCE);
    let certificate = |ending: Ending, residuals: Residuals, scales: (f64, f64)| {
        let error = residuals.worst() / tolerance;
        // At a distant solution the gain is the objective, and κ has no part in it.
        let is_idle = kappa * (scales.0 + scales.1) < CERTIFICATE_MARGIN;
        let strict = error / CERTIFICATE_MARGIN;
        let further = if has_cost { 1.0 } else { FEASIBILITY_MARGIN };
        let errors = [strict / further, if is_idle { strict } else { error }];
        Claim { ending, residuals, errors, headway: error, scales, uncertainty: 0.0 }
    };
    // A gain must stand clear of the rounding in its own terms.
    let ratio = |error: f64, gain: f64, terms: f64| {
        if gain > CERTIFICATE_MARGIN * tolerance * terms { error / gain } else { f64::INFINITY }
    };
    let gain = dot(&subspace.origin, &measures.gz) - measures.hz;
    let error = subspace.restrict(&measures.gz).iter().map(|value| value.abs()).sum();
    let dual = ratio(error, gain, measures.z_size);
    let infeasible = Residuals { dual, ..Residuals::default() };

    let terms = dense::absolute_dot(cost, x);
    let drift =
        dense::largest(subspace.origin.iter().zip(&subspace.units).map(|(o, u)| tau * o / u));
    let primal = ratio((measures.ray + drift) * unit, -cx, terms);
    let unbounded = Residuals { primal, ..Residuals::default() };
    let claims = [
        optimal,
        certificate(Ending::Infeasible, infeasible, (0.0, 1.0 / gain)),
        certificate(Ending::Unbounded, unbounded, (-1.0 / cx, 0.0)),
    ];
    (measures, claims)
}

/// Keeps the best claim, and notices when progress has ended.
pub(crate) struct Referee {
    pub best: Option<Claim>,
    /// The lowest strict error and headway of each claim so far.
    records: [[f64; 2]; 3],
    /// The iterations without a gain: since the last one, and in all.
    idle: usize,
    wasted: usize,
    tolerance: f64,
}

impl Referee {
    pub fn new(tolerance: f64) -> Self {
        Self { best: None, records: [[f64::INFINITY; 2]; 3], idle: 0, wasted: 0, tolerance }
    }

    /// Takes an iterate's claims, and says whether that iterate is now the best.
    pub fn consider(&mut self, claims: [Claim; 3]) -> bool {
        self.idle += 1;
        let mut improved = false;
        for (record, claim) in self.records.iter_mut().zip(claims) {
            for (record, error) in record.iter_mut().zip([claim.errors[0], claim.headway]) {
                if error < GAIN * *record {
                    (*record, self.idle) = (error, 0);
                }
            }
            // A rough certificate is no answer at all; a rough point is a partial one.
            let eligible = claim.ending == Ending::Optimal || claim.is_acceptable();
            let rank = |c: &Claim| (!c.is_acceptable(), c.errors[usize::from(!c.is_acceptable())]);
            if eligible && self.best.as_ref().is_none_or(|best| rank(&claim) < rank(best)) {
                (self.best, improved) = (Some(claim), true);
            }
        }
        self.wasted += usize::from(self.idle > 0);
        improved
    }

    /// Whether going on is pointless.
    pub fn is_done(&self) -> bool {
        self.best.as_ref().is_some_and(|best| {
            let is_solved = best.is_acceptable() && best.ending == Ending::Optimal;
            let stage = if is_solved { 0 } else { 2 - usize::from(self.is_near()) };
            best.has_converged() || self.idle >= PATIENCE[stage]
        })
    }

    /// Whether so many iterations gained nothing that a higher limit on them is not what is lacking.
    pub fn has_crawled(&self) -> bool {
        self.wasted >= PATIENCE[2]
    }

    /// Whether the best iterate is at least a rough answer.
    pub fn is_near(&self) -> bool {
        self.best.as_ref().is_some_and(|best| best.errors[1] * self.tolerance <= NEAR)
    }
}
