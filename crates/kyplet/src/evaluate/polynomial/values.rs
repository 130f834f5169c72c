//! The constant and the terms of a polynomial at given frequencies in doubles
//! (Genin, section 3). N points cost O(N·d·m²) for each term, as matrix products.

use crate::Error;
use crate::base::job::{Job, Step};
use crate::problem::polynomial::Source;
use crate::problem::polynomial::{Basis, Domain, Polynomial};
use faer::{Mat, c64};
use kyplet_linalg::dense;

/// The frequency `ω = p/q`. A polynomial of degree d is evaluated as `q^d·P(p/q)`, which has the same
/// sign and is finite at infinity. On the circle q is one.
pub(crate) type Point = (f64, f64);

/// Points are evaluated this many at a time, so that their table of powers stays small.
const BATCH: usize = 64;

/// `e^{jkω}` is taken afresh this often, which keeps the recurrence's error near rounding.
const RESTART: usize = 16;

impl Polynomial {
    /// The factors `b_k` for which the value at `point` is the Hermitian part of `Σ b_k·C_k`. On the
    /// line they are homogeneous of this `degree`.
    pub(crate) fn powers(&self, (p, q): Point, degree: usize, out: &mut [c64]) {
        if self.domain == Domain::Circle {
            let (step, mut power) = (c64::cis(p), c64::ONE);
            for (k, out) in out.iter_mut().enumerate() {
                if k % RESTART == 0 {
                    // The second factor restores what rounding took from the product kω.
                    let angle = k as f64 * p;
                    power = c64::cis(angle) * c64::new(1.0, p.mul_add(k as f64, -angle));
                }
                *out = if self.even { power.re.into() } else { power };
                *out *= if k == 0 { 1.0 } else { 2.0 };
                power *= step;
            }
            return;
        }
        let t = if self.domain == Domain::Real { c64::new(p, 0.0) } else { c64::new(0.0, p) };
        out.fill(c64::ZERO);
        for k in 0..=degree {
            out[k] = match (k, self.basis) {
                (0, _) => c64::ONE,
                (1, _) | (_, Basis::Monomial) => t * out[k - 1],
                (_, Basis::Chebyshev) => t * out[k - 1] * 2.0 - out[k - 2] * (q * q),
            };
        }
        let mut weight = 1.0;
        for out in out[..=degree].iter_mut().rev() {
            *out *= weight;
            weight *= q;
        }
    }

    /// The values, which must be finite, laid out as in [`Polynomial::from_samples`].
    pub(crate) fn values(&self, points: &[Point], job: Job<'_>) -> Step<Mat<c64>> {
        if let Source::Function(values) = &self.source {
            return Ok(values(&Vec::from_iter(points.iter().map(|point| point.0))));
        }
        let degree = self.sampled_degree();
        let (area, columns) = (self.size * self.size, self.support.len() + 1);
        let mut table = Mat::<c64>::zeros(area * columns, degree + 1);
        for &(column, row, value) in self.entries().iter().filter(|e| e.1 / area <= degree) {
            table[(column * area + row % area, row / area)] = value;
        }
        let mut out = Mat::zeros(points.len() * area, columns);
        for (batch, points) in points.chunks(BATCH).enumerate() {
            job.proceed()?;
            let mut powers = Mat::zeros(degree + 1, points.len());
            for (j, &point) in points.iter().enumerate() {
                self.powers(point, degree, powers.col_as_slice_mut(j));
            }
            let sums = dense::product(&table, &powers, job.par);
            for (j, at) in (0..points.len()).flat_map(|j| (0..area * columns).map(move |a| (j, a)))
            {
                let (column, entry) = (at / area, at % area);
                let mirror = column * area + self.transposed(entry);
                out[((batch * BATCH + j) * area + entry, column)] =
                    (sums[(at, j)] + sums[(mirror, j)].conj()) * 0.5;
            }
        }
        if !out.is_all_finite() {
            let cause = "the polynomial overflows on this band; rescale its variable";
            return Err(Error::invalid("interval", cause).into());
        }
        Ok(out)
    }

    /// The place of entry (b, a) of a coefficient, from that of entry (a, b).
    pub(crate) fn transposed(&self, entry: usize) -> usize {
        entry / self.size + entry % self.size * self.size
    }

    /// The degree, less one if it is odd and the band reaches both infinities. The leading
    /// coefficient must then vanish, and a sum of squares that said so would have no interior.
    pub(crate) fn sampled_degree(&self) -> usize {
        let is_two_sided = self.band.is_all(self.time()) || self.band.is_outside();
        self.degree
            - usize::from(self.domain != Domain::Circle && is_two_sided && self.degree % 2 == 1)
    }
}
