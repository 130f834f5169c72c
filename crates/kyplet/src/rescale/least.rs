//! The smallest units that the data suggests, and frames that move towards them.

use crate::Solution;
use crate::base::job::{Job, Step};
use crate::form::Record;
use crate::verify::{self, Sizes, distance};
use kyplet_ipm::Frame;

/// Units that should fall to this share of themselves are worth another solve.
pub(super) const INFLATED: f64 = 1e-2;

/// The radius, in units, of the ball that keeps x from drifting.
const RADIUS: f64 = 1e4;

/// A point that no cost held back stays within this many of the new units, where a certificate of
/// infeasibility would have to rule it out.
const REACH: f64 = 1e6;

/// The least size at which each variable rivals a constant.
pub(super) struct Least<'a> {
    units: &'a [f64],
    sizes: Vec<f64>,
    /// The least ratio of a size to its unit; at most one.
    pub share: f64,
}

impl<'a> Least<'a> {
    pub fn new(solution: &'a Solution, job: Job<'_>) -> Step<Self> {
        let mut rows = verify::plain_sizes(&solution.problem);
        // A proven answer has passed the KYP constraints' own review.
        for record in solution.records.iter().filter(|_| !solution.status.is_proven()) {
            if let Record::Sampled { rows: sampled, .. } = record {
                rows.push(Sizes { constant: 1.0, terms: sampled.range(None, job)?.gains() });
            }
        }
        let units = &solution.units[..solution.x.len()];
        let sizes = verify::least_sizes(units.len(), &rows);
        let share = sizes.iter().zip(units).map(|(size, unit)| size / unit).fold(1.0, f64::min);
        Ok(Self { units, sizes, share })
    }

    /// The units at `share` of themselves, but not below a variable's own least size.
    pub fn shrunk(&self, share: f64) -> Vec<f64> {
        let unit = |(unit, &size): (&f64, &f64)| {
            unit.min((share * unit).max(if size.is_finite() { size } else { 0.0 }))
        };
        self.units.iter().zip(&self.sizes).map(unit).collect()
    }

    /// Frames that may do better than the one that gave x, whose `objective` is in units of cost.
    pub fn frames(&self, x: &[f64], objective: Option<f64>) -> Vec<Frame> {
        let mut frames = Vec::new();
        if let Some(share) = objective.map(|objective| objective.max(self.share))
            && (share < INFLATED || distance(x, self.units) > RADIUS)
        {
            frames.push(Frame { units: self.shrunk(share), radius: Some(RADIUS) });
        }
        let mut units = self.shrunk(self.share);
        let reach = if objective.is_some() { 1.0 } else { REACH };
        for ((unit, x), old) in units.iter_mut().zip(x).zip(self.units) {
            *unit = unit.max(x.abs() / reach).min(*old);
        }
        if distance(self.units, &units) * INFLATED > 1.0 {
            frames.push(Frame { units, radius: None });
        }
        frames
    }
}
