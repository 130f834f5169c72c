//! The polynomial at one x along one piece: its value, a bound on its third derivative, and the size
//! of its terms.

use super::Piece;
use super::table::Table;
use crate::problem::polynomial::Polynomial;
use faer::c64;

/// The terms' coefficients may cancel on the band, so their values are probed in this many zones.
pub(super) const ZONES: usize = 8;

/// Where a knot's probes lie, in zones from it. They are uneven, so as not to meet a row of zeros.
const PROBES: [f64; 4] = [-0.47, -0.19, 0.11, 0.41];

/// Values are never measured against less than this share of their coefficients, which keeps
/// rounding below the tolerance.
const LEAST_SHARE: f64 = 1e-5;

/// The size of terms that are all zero. Its square root and its reciprocal are still safe to use.
const NOTHING: f64 = 1e-290;

enum Values {
    /// With a bound on each entry of the third derivative.
    Periodic(Table, Vec<f64>),
    /// The coefficients, and the moduli of those of the third derivative.
    Powers(Vec<c64>, Vec<f64>),
}

pub(super) struct Curve {
    pub piece: Piece,
    /// The order m of a value.
    pub order: usize,
    values: Values,
    /// The size of each entry's terms, as a polynomial in u.
    magnitudes: Vec<f64>,
    /// At each knot, the share of that size which each diagonal entry's terms really reach.
    shares: Vec<Vec<f64>>,
}

/// `Σ c_k·u^k`, given one coefficient of `area` entries after another.
fn horner<T>(coefficients: &[T], area: usize, u: f64) -> Vec<T>
where
    T: Copy + Default + std::ops::Mul<f64, Output = T> + std::ops::Add<Output = T>,
{
    let mut sums = vec![T::default(); area];
    for coefficient in coefficients.chunks_exact(area).rev() {
        sums.iter_mut().zip(coefficient).for_each(|(sum, &c)| *sum = *sum * u + c);
    }
    sums
}

impl Curve {
    /// `weights` are the factors of the columns, and the sizes at which they count.
    pub fn new(polynomial: &Polynomial, piece: Piece, [weights, units]: &[Vec<f64>; 2]) -> Self {
        let (m, degree) = (polynomial.size, piece.degree());
        let area = m * m;
        let mut terms = Vec::with_capacity(polynomial.entries().len());
        for &(column, row, value) in polynomial.entries() {
            let parts = piece.expansion(row / area).into_iter().filter(|part| part.1 != c64::ZERO);
            terms.extend(parts.map(|(n, factor)| (column, n, row % area, value * factor)));
        }
        let mut coefficients = vec![c64::ZERO; (degree + 1) * area];
        terms
            .iter()
            .for_each(|&(c, n, entry, value)| coefficients[n * area + entry] += value * weights[c]);

        let mut magnitudes = vec![0.0; if piece.is_periodic() { area } else { coefficients.len() }];
        let values = if piece.is_periodic() {
            for column in terms.chunk_by(|a, b| a.0 == b.0) {
                let mut norms = vec![0.0_f64; area];
                column
                    .iter()
                    .for_each(|term| norms[term.2] = norms[term.2].hypot(term.3.l1_norm()));
                kyplet_linalg::dense::axpy(&mut magnitudes, units[column[0].0], &norms);
            }
            // Bernstein's inequality.
            let table = Table::new(&coefficients, area);
            let third =
                table.bounds(m).iter().map(|bound| bound * (degree as f64).powi(3)).collect();
            Values::Periodic(table, third)
        } else {
            terms.iter().for_each(|&(c, n, entry, value)| {
                magnitudes[n * area + entry] += value.l1_norm() * units[c]
            });
            let derived = |(at, c): (usize, &c64)| {
                (0..3).fold(c.l1_norm(), |size, i| size * (at / area - i) as f64)
            };
            let third = coefficients.iter().enumerate().skip(3 * area).map(derived).collect();
            Values::Powers(coefficients, third)
        };

        let mut curve = Self { piece, order: m, values, magnitudes, shares: Vec::new() };
        terms.retain(|term| term.2 % (m + 1) == 0);
        let share = |knot: usize| {
            let mut most = vec![LEAST_SHARE; m];
            for offset in PROBES {
                let along = ((knot as f64 + offset) / ZONES as f64).clamp(0.0, 1.0);
                let u = piece.lo + along * (piece.hi - piece.lo);
                let step = if piece.is_periodic() { c64::cis(u) } else { u.into() };
                let powers = Vec::from_iter(
                    std::iter::successors(Some(c64::ONE), |p| Some(p * step)).take(degree + 1),
                );
                let mut sums = vec![0.0; units.len() * m];
                terms.iter().for_each(|&(c, n, entry, value)| {
                    sums[c * m + entry % m] += (value * powers[n]).re
                });
                for (a, size) in curve.envelope(u).into_iter().enumerate() {
                    let reach: f64 = units
                        .iter()
                        .zip(sums.chunks(m))
                        .map(|(unit, sum)| unit * sum[a].abs())
                        .sum();
                    most[a] = most[a].max(reach / size).min(1.0);
                }
            }
            most
        };
        curve.shares = (0..=ZONES).map(share).collect();
        curve
    }

    /// The value, by columns.
    pub fn at(&self, u: f64) -> Vec<c64> {
        let m = self.order;
        let mut sums = match &self.values {
            Values::Periodic(table, _) => table.at(u),
            Values::Powers(coefficients, _) => horner(coefficients, m * m, u),
        };
        for (a, b) in (0..m).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let mean = (sums[a + b * m] + sums[b + a * m].conj()) * 0.5;
            (sums[a + b * m], sums[b + a * m]) = (mean, mean.conj());
        }
        sums
    }

    /// A bound on each entry of the third derivative, up to u.
    pub fn third(&self, u: f64) -> Vec<f64> {
        match &self.values {
            Values::Periodic(_, third) => third.clone(),
            Values::Powers(_, third) => horner(third, self.order * self.order, u),
        }
    }

    /// The size of each row's coefficients: its diagonal's, or if there are none, the largest.
    fn envelope(&self, u: f64) -> Vec<f64> {
        let m = self.order;
        let sums = horner(&self.magnitudes, m * m, u);
        let size = |a: usize| match sums[a + a * m] {
            0.0 => (0..m).map(|b| sums[a + b * m].max(sums[b + a * m])).fold(NOTHING, f64::max),
            diagonal => diagonal.max(NOTHING),
        };
        (0..m).map(size).collect()
    }

    /// What each row and column is measured against.
    pub fn sizes(&self, u: f64) -> Vec<f64> {
        let Piece { lo, hi, .. } = self.piece;
        let along = if hi > lo { (u - lo) / (hi - lo) * ZONES as f64 } else { 0.0 };
        let zone = (along as usize).min(ZONES - 1);
        let mut sizes = self.envelope(u);
        for (a, size) in sizes.iter_mut().enumerate() {
            let (left, right) = (self.shares[zone][a], self.shares[zone + 1][a]);
            *size *= left + (along - zone as f64) * (right - left);
        }
        sizes
    }
}
