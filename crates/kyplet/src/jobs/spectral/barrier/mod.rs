//! The barrier engine: Genin's dual path-following method (section 6) on the Toeplitz matrix of the
//! atomic norm, with the signal eliminated. A Newton step costs O(N log² N) and O(N) memory.
//!
//! On the central path `w(f) − ‖Q(f)‖² = μ·a(f)ᴴT⁻¹a(f)`, so the dual point is feasible, the gap is
//! Nμ, and the atoms of T stand at the peaks of the dual polynomial Q.
//!
//! The path is that of the whole circle. On a band T is singular to rounding, so bands are left to
//! the polishing, which drops the atoms outside them and adds those that are then lacking.

mod newton;
mod point;

use super::cost::Cost;
use super::polish::{Atom, Start, Support};
use super::record::{Record, row_energy};
use super::run::Run;
use crate::Residuals;
use crate::base::job::{Halt, Step};
use faer::{Mat, c64};
use kyplet_displacement::DisplacementError;
use kyplet_linalg::{Scalar, dense};
use newton::System;
use point::{Point, Setting};

/// What μ is multiplied by once a point is central.
const REDUCTION: f64 = 0.3;
/// A point is central if the squared Newton decrement is below the first, or the second for each sample.
const CENTRAL: (f64, f64) = (4.0, 0.005);
/// The floor of the first T, over the mass of its peaks. A high one starts nearer to the path.
const START_FLOOR: f64 = 4.0;
/// An exact fit follows the path of least squares, with the multipliers' τ shrunk by this.
const NEARLY_EXACT: f64 = 1e-6;
/// The share of the predicted fall that a step must deliver. A high one keeps the iterates away
/// from the boundary, along which progress is slow.
const SUFFICIENT: f64 = 0.2;
/// The line search gives up on steps shorter than this.
const SHORTEST_STEP: f64 = 1e-6;
/// An inverse with a larger error than this no longer gives a direction of descent.
const USABLE_ERROR: f64 = 1e-2;
/// Peaks of `‖Q‖²` within this of w are taken as atoms. Their weight is several times μ.
const NEARLY_TIGHT: f64 = 0.15;
/// The memory of two points and a Newton system: for each sample, and for each entry of Y.
const BYTES: (f64, f64) = (3000.0, 300.0);

impl From<DisplacementError> for Halt {
    fn from(_: DisplacementError) -> Self {
        Self::Failed
    }
}

pub struct Path<'a, T> {
    setting: Setting<'a, T>,
    point: Point<T>,
    mu: f64,
    central: bool,
}

impl<'a, T: Scalar> Path<'a, T> {
    /// Starts from the soft-thresholded Fourier transform, over a floor.
    pub fn new(record: &'a Record, cost: Cost<'a>, run: &Run<'_>) -> Step<Self> {
        let n = record.len();
        run.job.reserve(n as f64 * (BYTES.0 + BYTES.1 * record.columns() as f64))?;
        let cost = Cost { tau: cost.tau * if cost.exact { NEARLY_EXACT } else { 1.0 }, ..cost };
        let setting = Setting::<T>::new(record, cost)?;
        let mut powers = vec![0.0; setting.grid.points()];
        for column in setting.samples.chunks(n) {
            powers
                .iter_mut()
                .zip(setting.spectrum(column))
                .for_each(|(sum, y)| *sum += y.norm_sqr());
        }
        let share = 1.0 / powers.len() as f64;
        let weights =
            Vec::from_iter(powers.iter().map(|power| (power.sqrt() - cost.tau).max(0.0) * share));
        let mut column = setting.grid.synthesize(&weights)?;
        let floor =
            START_FLOOR * column[0].re().max(0.1 * cost.tau.min(dense::largest(powers).sqrt()));
        column[0] += T::real(floor);
        let shift = vec![T::ZERO; if setting.has_shift() { setting.samples.len() } else { 0 }];
        let point = Point::new(&setting, column, shift)?;
        Ok(Self { setting, point, mu: floor / n as f64, central: false })
    }

    /// The duality gap of the central point, relative to the objective.
    fn gap(&self) -> f64 {
        let (record, cost) = (self.setting.record, self.setting.cost);
        let spikes = if cost.delta.is_finite() { record.count } else { 0 };
        (record.len() + spikes) as f64 * self.mu / self.point.values(&self.setting, self.mu).0
    }

    /// Follows the path down to this relative gap. False if rounding or a limit came first.
    pub fn follow(&mut self, gap: f64, run: &mut Run<'_>) -> bool {
        let central = CENTRAL.0.max(CENTRAL.1 * self.point.column.len() as f64);
        while !(self.central && self.gap() <= gap) {
            let target = if self.central { REDUCTION * self.mu } else { self.mu };
            if run.is_over() {
                return false;
            }
            let Some((step, fall)) = self.step(target, run) else { return false };
            (self.central, self.mu) = (!self.central && fall <= central * target, target);
            let Cost { tau, exact, .. } = self.setting.cost;
            let objective =
                0.5 * self.point.values(&self.setting, target).0 * if exact { 1.0 } else { tau };
            run.advance(objective, Residuals { primal: 0.0, dual: 0.0, gap: self.gap() }, step);
        }
        true
    }

    /// One damped Newton step: its length, and the fall that the whole step predicted.
    fn step(&mut self, target: f64, run: &Run<'_>) -> Option<(f64, f64)> {
        let (setting, point) = (&self.setting, &self.point);
        let (direction, fall) =
            System::new(setting, point, self.mu, target).ok()?.solve(run.job).ok()?;
        let change = setting.grid.synthesize(&direction.weights).ok()?;
        let (value, mut length) = (point.values(setting, target).1, 1.0);
        while length >= SHORTEST_STEP && run.job.stop_reason().is_none() {
            let (mut column, mut shift) = (point.column.clone(), point.shift.clone());
            dense::axpy(&mut column, length, &change);
            dense::axpy(&mut shift, length, &direction.shift);
            if let Ok(next) = Point::new(setting, column, shift)
                && next.toeplitz.error() <= USABLE_ERROR
                && next.values(setting, target).1 <= value - SUFFICIENT * length * fall
            {
                self.point = next;
                return Some((length, fall));
            }
            length *= 0.5;
        }
        None
    }

    /// The atoms of T on the bands, with Capon's weights `1/aᴴT⁻¹a`, and the outliers.
    pub fn start(&self) -> Start {
        let (record, cost, n) = (self.setting.record, self.setting.cost, self.point.column.len());
        let entry =
            |i: usize, l: usize| self.point.dual[l * n + i].to_c64() * f64::from(record.seen[i]);
        let dual = Mat::<c64>::from_fn(n, record.columns(), entry);
        let kernel =
            record.cells.table(self.point.toeplitz.gradient().iter().map(|g| -g.to_c64()), 0.0);
        let level = if cost.weighting.is_some() { 0.0 } else { 1.0 } - NEARLY_TIGHT;
        let found =
            record.peaks(&dual, cost.weighting.map(|weighting| &weighting.table), |_| level);
        let atoms = found.iter().take(2 * record.count).map(|peak| {
            let weight = 2.0 / (record.parts() * kernel.value(peak.frequency).re);
            Atom::near(record, peak.frequency, weight)
        });
        let squares = self.setting.row_products(&self.point.shift, &self.point.shift);
        let outliers =
            (0..n).filter(|&i| row_energy(&dual, i) > (1.0 - NEARLY_TIGHT) * cost.spike_weight());
        let spikes = outliers.map(|i| (i, self.setting.spike(squares[i], self.mu))).collect();
        Start { support: Support { atoms: atoms.collect(), spikes }, dual }
    }
}
