//! Newton's system at a [`Point`], solved by conjugate gradients at O(N log N) a product (Genin,
//! section 7.2).
//!
//! The preconditioner is the Hessian's diagonal in the weights of the grid,
//! `μ(aᴴT⁻¹a)² + 2‖aᴴZ‖²·aᴴ(T + τI)⁻¹a`, and a block for each row of U.

use super::point::{Point, Result, Setting};
use crate::base::job::Job;
use faer::c64;
use kyplet_linalg::{Scalar, dense};

/// The fall in the preconditioned residual at which a Newton step is good enough. At 0.1 the
/// slow directions under strong lines are missed, and points far from the path pass as central.
const FORCING: f64 = 0.03;
/// A step cut off after this many products is still a direction of descent.
const MOST_PRODUCTS: usize = 200;

/// Weights on the grid, and a change of U.
#[derive(Clone)]
pub struct Vector<T> {
    pub weights: Vec<f64>,
    pub shift: Vec<T>,
}

impl<T: Scalar> Vector<T> {
    fn dot(&self, other: &Self) -> f64 {
        dense::dot(&self.weights, &other.weights) + dense::dot(&self.shift, &other.shift)
    }

    fn add(&mut self, factor: f64, other: &Self) {
        dense::axpy(&mut self.weights, factor, &other.weights);
        dense::axpy(&mut self.shift, factor, &other.shift);
    }
}

/// For one row u of U, the Hessian of h as `scale·(I − radial·uuᴴ)`. `None` if the row is fixed.
type Row = Option<(f64, f64)>;

pub struct System<'a, T> {
    setting: &'a Setting<'a, T>,
    point: &'a Point<T>,
    /// The μ of the Hessian.
    mu: f64,
    /// `aᴴZ` on the grid, for each snapshot.
    spectra: Vec<Vec<c64>>,
    rows: Vec<Row>,
    diagonal: Vec<f64>,
    /// The mean diagonal entry of `2(T + τI)⁻¹`.
    stiffness: f64,
    gradient: Vector<T>,
}

impl<'a, T: Scalar> System<'a, T> {
    /// The gradient is for `target` and the Hessian for `mu`. If the point is central for `mu`, the
    /// step then follows the tangent of the central path.
    pub fn new(
        setting: &'a Setting<'a, T>,
        point: &'a Point<T>,
        mu: f64,
        target: f64,
    ) -> Result<Self> {
        let (grid, n) = (&setting.grid, point.column.len());
        let spectra = Vec::from_iter(point.dual.chunks(n).map(|z| setting.spectrum(z)));
        let mut slope = setting.weighting.clone();
        dense::axpy(&mut slope, target, point.toeplitz.gradient());
        let (mut weights, mut diagonal) =
            (grid.sample(&slope)?, grid.hessian_diagonal(&point.toeplitz)?);
        for (j, kernel) in grid.sample(point.shifted.gradient())?.into_iter().enumerate() {
            let power: f64 = spectra.iter().map(|spectrum| spectrum[j].norm_sqr()).sum();
            weights[j] -= power;
            diagonal[j] = mu * diagonal[j] + 2.0 * power * kernel.abs();
        }
        let squares = setting.row_products(&point.shift, &point.shift);
        let row = |i: usize, mu: f64| match setting.record.seen[i] {
            false => Some((0.0, 0.0)),
            true => setting.cost.delta.is_finite().then(|| {
                let spike = setting.spike(squares[i], mu);
                (2.0 / spike, 2.0 / (2.0 * squares[i] + mu * spike))
            }),
        };
        let shift = point.shift.iter().zip(&point.dual).zip((0..n).cycle()).map(|((&u, &z), i)| {
            row(i, target).map_or(T::ZERO, |(scale, _)| z.times(2.0) + u.times(scale))
        });
        let gradient = Vector { weights, shift: shift.collect() };
        let stiffness = -2.0 * point.shifted.gradient()[0].re() / n as f64;
        let rows = (0..n).map(|i| row(i, mu)).collect();
        Ok(Self { setting, point, mu, spectra, rows, diagonal, stiffness, gradient })
    }

    /// The Newton step, and the rate at which the function falls along it.
    pub fn solve(&self, job: Job<'_>) -> Result<(Vector<T>, f64)> {
        let mut residual = self.gradient.clone();
        let zeros = vec![T::ZERO; residual.shift.len()];
        let mut step = Vector { weights: vec![0.0; residual.weights.len()], shift: zeros };
        let mut direction = self.precondition(&residual);
        let mut size = residual.dot(&direction);
        let enough = FORCING * FORCING * size;
        for _ in 0..MOST_PRODUCTS {
            let image = self.product(&direction)?;
            let length = size / direction.dot(&image);
            if !(length > 0.0 && length.is_finite()) {
                break;
            }
            step.add(-length, &direction);
            residual.add(-length, &image);
            let mut next = self.precondition(&residual);
            let previous = std::mem::replace(&mut size, residual.dot(&next));
            if size <= enough || job.stop_reason().is_some() {
                break;
            }
            next.add(size / previous, &direction);
            direction = next;
        }
        let fall = -self.gradient.dot(&step);
        Ok((step, fall))
    }

    /// Applies `a·I + b·uuᴴ` to each free row, with `(a, b)` from its Hessian and `‖u‖²`.
    fn by_rows(&self, values: &[T], form: impl Fn((f64, f64), f64) -> (f64, f64)) -> Vec<T> {
        let shift = &self.point.shift;
        let [along, squares] = [values, shift].map(|other| self.setting.row_products(shift, other));
        let entry = |((&value, &u), i): ((&T, &T), usize)| {
            let (a, b) = self.rows[i].map_or((0.0, 0.0), |row| form(row, squares[i]));
            value.times(a) + u.times(b * along[i])
        };
        values.iter().zip(shift).zip((0..self.rows.len()).cycle()).map(entry).collect()
    }

    fn precondition(&self, residual: &Vector<T>) -> Vector<T> {
        let weights = residual.weights.iter().zip(&self.diagonal).map(|(r, d)| r / d).collect();
        let shift = self.by_rows(&residual.shift, |(scale, radial), square| {
            let (across, bend) = (self.stiffness + scale, scale * radial);
            (1.0 / across, bend / (across * (across - bend * square).max(self.stiffness)))
        });
        Vector { weights, shift }
    }

    fn product(&self, direction: &Vector<T>) -> Result<Vector<T>> {
        let (setting, n) = (self.setting, self.rows.len());
        let change = setting.grid.synthesize(&direction.weights)?;
        let mut weights = setting.grid.sample(&self.point.toeplitz.hessian_product(&change)?)?;
        weights.iter_mut().for_each(|weight| *weight *= self.mu);
        let mut shift =
            self.by_rows(&direction.shift, |(scale, radial), _| (scale, -scale * radial));
        for (l, spectrum) in self.spectra.iter().enumerate() {
            let scaled = spectrum.iter().zip(&direction.weights).map(|(q, weight)| q * -weight);
            let mut moved = setting.combination(scaled.collect());
            if let Some(own) = direction.shift.get(l * n..(l + 1) * n) {
                dense::axpy(&mut moved, 1.0, own);
            }
            let solved = self.point.shifted.inverse().apply(&moved)?;
            for ((weight, q), image) in
                weights.iter_mut().zip(spectrum).zip(setting.spectrum(&solved))
            {
                *weight -= 2.0 * q.inner(image);
            }
            for ((out, value), row) in shift.iter_mut().skip(l * n).zip(solved).zip(&self.rows) {
                *out += value.times(if row.is_some() { 2.0 } else { 0.0 });
            }
        }
        Ok(Vector { weights, shift })
    }
}
