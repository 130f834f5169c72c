//! A polynomial constraint as a function of frequency. The charts and Gram matrices of the solver are
//! not used.
//!
//! Its minima are found by subdividing the band in doubles, at O(d log d) on the circle for degree d,
//! and are then evaluated in double-double. On a line, values are divided by `max(1, |ω|)^d`, which
//! keeps their sign and is finite at infinity.

mod curve;
mod piece;
mod scan;
mod table;
pub mod values;

use super::affine::hermitian_part;
use super::function::{Outline, Outlines, POLISHED, eigenbasis};
use super::{Dip, Function, Point, Scan, Sum, intervals};
use crate::base::job::{Halt, Job, Step};
use crate::base::thresholds::{NOISE, ROUNDING};
use crate::problem::Atoms;
use crate::problem::polynomial::{Basis, Domain, Polynomial};
use crate::{Band, Matrix, Time};
use curve::Curve;
use faer::{Mat, Par, c64};
use kyplet_linalg::wide::{Wide, WideComplex, WideMat};
use kyplet_linalg::{Scalar, dense, vectorised};
use piece::Piece;

/// A minimum above this share of its terms is far from binding.
const CLEAR: f64 = 1e-4;

/// The subdivision resolves this share of the tolerance.
const RESOLUTION: f64 = 1e-2;

/// A value within this many roundings of its terms is placed again in double-double.
const UNCERTAIN: f64 = 1e3;

impl Polynomial {
    /// The factors `b_k` for which the value at `omega` is the Hermitian part of `Σ b_k·C_k`.
    fn basis_at(&self, omega: f64) -> Vec<WideComplex> {
        let (mut out, degree) = (vec![WideComplex::ZERO; self.listed], self.degree);
        let inverse = if omega.is_finite() { Wide::ONE / omega.abs().max(1.0) } else { Wide::ZERO };
        let t = match self.domain {
            Domain::Circle => WideComplex::cis(omega),
            Domain::Real => omega.clamp(-1.0, 1.0).into(),
            Domain::Imaginary => c64::new(0.0, omega.clamp(-1.0, 1.0)).into(),
        };
        out[0] = WideComplex::ONE;
        vectorised(
            #[inline(always)]
            || {
                for k in 1..self.listed {
                    out[k] = match (k, self.basis) {
                        (1, _) | (_, Basis::Monomial) => t * out[k - 1],
                        _ => (t * out[k - 1]).times(2.0) - out[k - 2].times(inverse * inverse),
                    };
                }
            },
        );
        if self.domain == Domain::Circle {
            out[1..].iter_mut().for_each(|power| *power = *power + *power);
        } else {
            // Trailing zero coefficients have moments too, which are infinite at infinity.
            let (mut factor, size) =
                (Wide::ONE, if omega.is_finite() { omega.abs().max(1.0) } else { 0.0 });
            for power in out[..degree].iter_mut().rev() {
                factor = factor * inverse;
                *power = power.times(factor);
            }
            (1..)
                .zip(&mut out[degree + 1..])
                .for_each(|(k, power)| *power = power.times(size.powi(k)));
        }
        out
    }

    /// The coefficients with these weights, and the moduli of their terms.
    fn coefficients(&self, weights: &[f64]) -> Vec<(WideComplex, f64)> {
        let mut sums = vec![(WideComplex::ZERO, 0.0); self.listed * self.size.pow(2)];
        for &(column, row, value) in self.entries() {
            let term = WideComplex::from(value).times(weights[column]);
            sums[row] = (sums[row].0 + term, sums[row].1 + term.modulus());
        }
        sums
    }

    /// The coefficients, and the constant's part of them.
    fn sums(&self, weights: &[f64]) -> [Vec<(WideComplex, f64)>; 2] {
        let mut alone = vec![0.0; weights.len()];
        alone[0] = weights[0];
        [self.coefficients(weights), self.coefficients(&alone)]
    }

    fn dip(&self, omega: f64, [whole, constant]: &[Vec<(WideComplex, f64)>; 2]) -> Dip {
        let (m, basis) = (self.size, self.basis_at(omega));
        let along = |entry: usize| (entry..whole.len()).step_by(m * m).zip(&basis);
        let mut value = WideMat::from_fn(m, m, |a, b| {
            vectorised(
                #[inline(always)]
                || {
                    along(a + b * m)
                        .fold(WideComplex::ZERO, |sum, (row, &power)| sum + whole[row].0 * power)
                },
            )
        });
        let [terms, part] = [whole, constant].map(|sums| {
            let mut sizes = Mat::from_fn(m, m, |a, b| {
                along(a + b * m).map(|(row, power)| sums[row].1 * power.modulus()).sum()
            });
            dense::hermitian_part(sizes.as_mut());
            sizes
        });
        let mut own = Mat::from_fn(m, m, |a, b| {
            along(a + b * m)
                .map(|(row, power)| constant[row].0.round() * power.round())
                .sum::<c64>()
        });
        hermitian_part(&mut value);
        dense::hermitian_part(own.as_mut());
        let basis = eigenbasis(&value, &terms);
        let moduli = dense::moduli(basis.as_ref());
        let [terms, part] =
            [terms, part].map(|sizes| dense::congruence(sizes.as_ref(), moduli.as_ref(), Par::Seq));
        let constant =
            dense::moduli(dense::congruence(own.as_ref(), basis.as_ref(), Par::Seq).as_ref());
        let value = value.congruence(&WideMat::from_mat(basis.as_ref()), Par::Seq);
        Dip { constant, ..Dip::new((omega, basis), value, terms, &part) }
    }

    /// The moments of the atoms and the moduli of their terms, laid out as the coefficients are.
    fn moments(&self, atoms: &Atoms) -> Vec<(WideComplex, f64)> {
        let (m, u) = (self.size, &atoms.directions);
        let mut moments = vec![(WideComplex::ZERO, 0.0); self.listed * m * m];
        for (k, &omega) in atoms.frequencies.iter().enumerate() {
            let mass =
                Vec::from_iter((0..m * m).map(|at| u.get(at % m, k) * u.get(at / m, k).conj()));
            for (moment, power) in moments.chunks_exact_mut(m * m).zip(self.basis_at(omega)) {
                for (sum, &mass) in moment.iter_mut().zip(&mass) {
                    let term = power.conj() * mass;
                    *sum = (sum.0 + term, sum.1 + term.modulus());
                }
            }
        }
        moments
    }

    /// The frequency at which the powers are most alike in size: a least-squares fit of the
    /// logarithms of the coefficients, each column having a level of its own. Lone powers have no
    /// scale, and take that of a bounded interval.
    pub(crate) fn natural_frequency(&self) -> f64 {
        if self.basis == Basis::Chebyshev || self.domain == Domain::Circle {
            return 1.0;
        }
        let (area, mut slope, mut spread) = (self.size * self.size, 0.0, 0.0);
        for column in self.entries().chunk_by(|a, b| a.0 == b.0) {
            let degrees = || column.iter().map(|entry| (entry.1 / area) as f64);
            let mean = degrees().sum::<f64>() / column.len() as f64;
            for (k, entry) in degrees().zip(column) {
                slope += (k - mean) * entry.2.norm().ln();
                spread += (k - mean).powi(2);
            }
        }
        match self.band.hi().max(-self.band.lo()) {
            _ if spread > 0.0 => (-slope / spread).exp(),
            reach if reach.is_normal() => reach,
            _ => 1.0,
        }
    }

    fn is_mirrored(&self) -> bool {
        self.domain != Domain::Real && self.entries().iter().all(|entry| entry.2.im == 0.0)
    }
}

impl Function for &Polynomial {
    fn order(&self) -> usize {
        self.size
    }

    fn support(&self) -> Vec<usize> {
        self.support.clone()
    }

    fn intervals(&self) -> Vec<(f64, f64)> {
        intervals(self.band, self.time(), self.is_mirrored())
    }

    fn band(&self) -> Band {
        self.band
    }

    fn time(&self) -> Time {
        Polynomial::time(self)
    }

    fn at(&self, omegas: &[f64], weights: &[f64], _: Job<'_>) -> Step<Vec<Dip>> {
        let sums = self.sums(weights);
        Ok(omegas.iter().map(|&omega| self.dip(omega, &sums)).collect())
    }

    fn vanishes(&self, weights: &[f64], _: Job<'_>) -> bool {
        self.coefficients(weights).iter().all(|(sum, terms)| sum.modulus() <= ROUNDING * terms)
    }

    fn scale(&self) -> f64 {
        if self.domain == Domain::Circle { 1e3 } else { self.natural_frequency() }
    }

    fn width(&self, omega: f64) -> f64 {
        let reach = if self.domain == Domain::Circle {
            1.0
        } else {
            omega.abs() + self.natural_frequency()
        };
        let length = if self.band.is_outside() { reach } else { self.band.hi() - self.band.lo() };
        if omega.is_finite() { reach.min(length) / (self.degree + 1) as f64 } else { 0.0 }
    }

    fn dips(&self, weights: &[f64], job: Job<'_>) -> Step<Vec<Dip>> {
        if !self.has_coefficients() {
            return Err(Halt::Failed);
        }
        job.reserve(table::bytes(self.degree, self.size))?;
        let sums = self.sums(weights);
        let sizes = [weights.to_vec(), weights.iter().map(|weight| weight.abs()).collect()];
        let mut minima = Vec::new();
        for piece in self.pieces() {
            let found =
                scan::minima(&Curve::new(self, piece, &sizes), RESOLUTION * job.tolerance(), job)?;
            minima.extend(
                found
                    .into_iter()
                    .map(|(bracket, value)| (bracket.map(|u| piece.frequency(u)), value)),
            );
        }
        minima.sort_by(|a, b| a.1.total_cmp(&b.1));
        let deep = minima.partition_point(|minimum| minimum.1 <= CLEAR).max(1);
        let measure = |omegas: &[f64]| {
            omegas.iter().map(|&omega| (self.dip(omega, &sums).lowest(), NOISE)).collect()
        };
        let (scan, mut dips) = (Scan { measure: &measure, job }, Vec::new());
        for (mut omegas, _) in minima.into_iter().take(deep) {
            job.proceed()?;
            let mut dip = self.dip(omegas[1], &sums);
            if dip.lowest().abs() <= UNCERTAIN * f64::EPSILON {
                omegas.sort_by(f64::total_cmp);
                let sweep: Vec<Point> = scan.evaluate(&omegas)?;
                let polished = scan.polish(super::brackets(&[sweep]), POLISHED)?;
                dip = self.dip(polished.first().ok_or(Halt::Failed)?[1].omega, &sums);
            }
            dips.push(dip);
        }
        Ok(dips)
    }

    fn values(&self, omegas: &[f64], job: Job<'_>) -> Step<Vec<Vec<WideMat>>> {
        let m = self.size;
        let at = |&omega: &f64| {
            job.proceed()?;
            let (basis, mut values) =
                (self.basis_at(omega), vec![WideMat::zeros(m, m); self.support.len() + 1]);
            for &(column, row, value) in self.entries() {
                values[column].add(row % m, row / m % m, basis[row / (m * m)] * value);
            }
            values.iter_mut().for_each(hermitian_part);
            Ok(values)
        };
        omegas.iter().map(at).collect()
    }

    fn outlines<'a>(&'a self, omegas: &[f64], _: bool) -> Outlines<'a> {
        let (m, bases) = (self.size, Vec::from_iter(omegas.iter().map(|&own| self.basis_at(own))));
        let count = (self.support.len() + 1) * usize::from(self.has_coefficients());
        let start = |column: usize| self.entries().partition_point(|entry| entry.0 < column);
        Box::new((0..count).map(move |column| {
            let own = |basis: &Vec<WideComplex>| {
                let (mut sum, mut terms) = (WideMat::zeros(m, m), Mat::zeros(m, m));
                for &(_, row, value) in &self.entries()[start(column)..start(column + 1)] {
                    let term = basis[row / (m * m)] * value;
                    sum.add(row % m, row / m % m, term);
                    terms[(row % m, row / m % m)] += term.modulus();
                }
                hermitian_part(&mut sum);
                dense::hermitian_part(terms.as_mut());
                Outline { value: sum.round(), raised: terms.clone(), terms }
            };
            bases.iter().map(own).collect()
        }))
    }

    fn pair(&self, atoms: &Atoms, _: Job<'_>) -> Step<Vec<Sum>> {
        let (moments, mut sums) =
            (self.moments(atoms), vec![Sum::default(); self.support.len() + 1]);
        for &(column, row, value) in self.entries() {
            let (moment, size) = moments[row];
            sums[column] +=
                Sum { value: moment.inner(value.into()), terms: size * value.modulus() };
        }
        Ok(sums)
    }

    fn forms(&self, omegas: &[f64], directions: &Mat<c64>, job: Job<'_>) -> Step<Mat<f64>> {
        let (m, mut forms) = (self.size, Mat::zeros(omegas.len(), self.support.len() + 1));
        for (k, &omega) in omegas.iter().enumerate() {
            job.proceed()?;
            let (basis, u) = (self.basis_at(omega), directions.col_as_slice(k));
            for &(column, row, value) in self.entries() {
                forms[(k, column)] +=
                    u[row % m].inner(basis[row / (m * m)].round() * value * u[row / m % m]);
            }
        }
        Ok(forms)
    }

    fn dual(&self, atoms: &Atoms, _: Job<'_>) -> Step<Matrix> {
        let (m, moments) = (self.size, self.moments(atoms));
        let real = self.is_mirrored() && self.band.is_all(self.time());
        let entry = |i: usize, b: usize| {
            let moment = moments[(i / m * m + b) * m + i % m].0.round();
            if real { moment.re.into() } else { moment }
        };
        Ok(Matrix::from_fn(self.listed * m, m, entry)?)
    }
}
