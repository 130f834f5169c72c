//! Where a refit misses its demands, as linear bounds that every model which meets them obeys.

use super::super::lossless::NEGLIGIBLE;
use super::super::model::Model;
use super::super::samples::{Samples, split};
use super::Refit;
use crate::base::job::Step;
use crate::base::thresholds::LOSSLESS;
use crate::c64;
use crate::control::Representation::{self, Immittance, Scattering};
use crate::evaluate::{Point, Scan, brackets};
use faer::{Mat, RowRef};
use kyplet_linalg::{dense, parallel};

/// Cuts lie this share of the room inside each demand, so that a few rounds of them meet it.
const MARGIN: f64 = 0.02;

/// Dips are sought at steps of this share of the distance to the nearest pole, up to this multiple of the
/// fastest, and polished to this share of their depth.
const STEP: f64 = 0.2;
const HORIZON: f64 = 30.0;
const POLISH: f64 = 0.1;

/// The most cuts that one round adds for each demand. The deepest come first.
const MOST_CUTS: usize = 100;

/// `Re uᴴ·(X·φ)·v ≥ level`, with `X·φ` as a matrix.
pub(super) struct Bound {
    pub omega: f64,
    pub phi: Vec<c64>,
    pub pair: [Vec<c64>; 2],
    pub level: f64,
    /// By how much the model misses it.
    pub depth: f64,
}

impl Refit<'_> {
    /// The quantity's value at the edge of passivity, and the margin that is asked for at a frequency.
    /// A value at zero that is held may be lossless, so there the two leave only what the test allows.
    fn margin(&self, kind: Representation, omega: f64) -> (f64, f64) {
        let (margin, least) = (MARGIN * self.aim.room, LOSSLESS * self.job.tolerance() / 8.0);
        match self.samples.dc {
            Some(_) => (kind.edge() - 2.0 * least, least + margin / (1.0 + omega.powi(-2))),
            None => (kind.edge(), margin.min(MARGIN)),
        }
    }

    /// The bounds for the dips that lack a quarter of their margin.
    pub(super) fn dips(&self) -> Step<Vec<Bound>> {
        let Some(kind) = self.aim.passive else { return Ok(Vec::new()) };
        let (p, m) = self.samples.shape();
        let values = |omegas: &[f64]| self.at(&self.x, &split(&self.proper(omegas)));
        // This is 2 where the margin is just met.
        let measure = |omegas: &[f64]| {
            let values = values(omegas);
            parallel::each_index(omegas.len(), self.job.par, 30 * p * m * m, |k, _| {
                let (edge, margin) = self.margin(kind, omegas[k]);
                (1.0 + (kind.value(&values[k]) - edge) / margin, 0.0)
            })
        };
        let scan = Scan { measure: &measure, job: self.job };
        let dips = scan.polish(brackets(&[scan.evaluate(&self.marks)?]), POLISH)?;
        let is_deep = |dip: &Point| dip.value < 1.25;
        let omegas =
            Vec::from_iter(dips.iter().map(|dip| dip[1]).filter(is_deep).map(|dip| dip.omega));
        let places = omegas.iter().zip(values(&omegas)).take(MOST_CUTS);
        Ok(deepest(places.flat_map(|(&omega, g)| {
            let (edge, margin) = self.margin(kind, omega);
            bounds(kind.tangents(&g, false), (omega, self.proper(&[omega]).row(0)), edge + margin)
        })))
    }

    /// The bounds that keep the lossless terms semidefinite, to a part that is left out anyway.
    pub(super) fn signs(&self) -> Vec<Bound> {
        let (p, m) = self.samples.shape();
        let units = Mat::<c64>::identity(self.terms.count(), self.x.ncols());
        let all = units.row_iter().enumerate().flat_map(|(a, phi)| {
            let term = Mat::from_fn(p, m, |i, j| self.x[(j * p + i, a)].into());
            bounds(Immittance.tangents(&term, true), (f64::INFINITY, phi), 0.0)
        });
        all.filter(|bound| bound.depth > MARGIN * NEGLIGIBLE * self.aim.room).collect()
    }

    /// The bounds for the peaks of the misfit.
    pub(super) fn peaks(&self) -> Vec<Bound> {
        let radius = self.aim.tolerance - MARGIN * self.aim.room;
        let misfits = self.misfits(radius);
        let size = |k: usize| misfits.get(k).map_or(0.0, |own| own.1);
        let is_peak = |&k: &usize| size(k) >= radius.max(size(k.wrapping_sub(1))).max(size(k + 1));
        deepest((0..misfits.len()).filter(is_peak).flat_map(|k| {
            let count = misfits.len();
            let phi = Mat::from_fn(1, self.x.ncols(), |_, a| {
                c64::new(self.rows[(k, a)], self.rows[(count + k, a)])
            });
            let place = (self.samples.omegas[k], phi.row(0));
            let mut above = bounds(Scattering.tangents(&misfits[k].0, false), place, -radius);
            for Bound { pair: [u, v], level, .. } in &mut above {
                *level += dense::dot(u, &dense::apply(&self.samples.values[k], v));
            }
            above
        }))
    }
}

/// The bounds for those tangents at one place that are below `level`.
fn bounds(
    tangents: Vec<(f64, [Vec<c64>; 2])>,
    (omega, phi): (f64, RowRef<'_, c64>),
    level: f64,
) -> Vec<Bound> {
    let bound = |(value, pair): (f64, _)| Bound {
        omega,
        phi: phi.iter().copied().collect(),
        pair,
        level,
        depth: level - value,
    };
    tangents.into_iter().filter(|own| own.0 < level).map(bound).collect()
}

fn deepest(bounds: impl Iterator<Item = Bound>) -> Vec<Bound> {
    let mut bounds = Vec::from_iter(bounds);
    bounds.sort_by(|a, b| b.depth.total_cmp(&a.depth));
    bounds.truncate(MOST_CUTS);
    bounds
}

/// Frequencies from zero to infinity that resolve the poles. They keep off a pole on the axis.
pub(super) fn marks(model: &Model, samples: &Samples) -> Vec<f64> {
    let poles = || model.modes.iter().map(|mode| mode.pole);
    let end = HORIZON * dense::largest(poles().map(c64::norm).chain([1.0]));
    let (mut marks, mut omega) = (Vec::new(), 0.0);
    while omega < end {
        let squares = poles().map(|pole| (c64::new(0.0, omega) - pole).norm_sqr());
        let distance = squares.fold(end * end, f64::min).sqrt();
        let least = 1e-10 * omega.max(samples.span()[0]);
        marks.extend((distance > least).then_some(omega));
        omega += STEP * distance.max(least);
    }
    marks.push(f64::INFINITY);
    marks
}
