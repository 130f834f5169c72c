//! Atoms whose sum is a gauge's argument, from the coarser ones that an iterate splits into.
//!
//! Levenberg-Marquardt steps move their frequencies and vectors. An unknown changes the sum by
//! `dv·wᴴ + v·dwᴴ`, so the normal equations of N unknowns cost O(n·N²) to form.

use crate::base::job::{Job, Step};
use crate::problem::Atoms;
use crate::problem::atoms::set::Atom;
use crate::problem::gauge::Gauge;
use crate::{Time, c64};
use faer::Mat;
use kyplet_linalg::dense::{self, adjoint, product};
use kyplet_linalg::wide::WideMat;

/// Steps that are tried, and those in a row that may fail to halve the residual.
const STEPS: usize = 40;
const PATIENCE: usize = 6;

/// A relative residual that is rounding.
pub(super) const EXACT: f64 = 1e-15;

/// The relative step of the difference quotient in ω.
const DIFFERENCE: f64 = 1e-7;

/// A row below this share of the largest counts as if it were that large, since rounding fills it.
const FAINT: f64 = 1e-4;

pub(super) struct Polish<'a> {
    gauge: &'a Gauge,
    /// The argument with its rows and columns equilibrated, and the factors that do it.
    target: Mat<c64>,
    units: Vec<f64>,
    /// The size of the pencil's frequencies.
    rate: f64,
    job: Job<'a>,
}

/// The number of the atom that an unknown changes, and its change of that atom's ω.
type Owner = (usize, f64);

struct Iterate {
    omegas: Vec<f64>,
    vectors: Mat<c64>,
    residual: Mat<c64>,
}

impl<'a> Polish<'a> {
    pub fn new(gauge: &'a Gauge, (value, terms): (WideMat, Mat<f64>), job: Job<'a>) -> Self {
        let sizes = gauge.equilibrated(&terms);
        let least = (FAINT * dense::largest(sizes.iter().copied())).max(f64::MIN_POSITIVE.sqrt());
        let units = Vec::from_iter(sizes.iter().map(|size| size.max(least).recip()));
        let offset = units.len() - terms.ncols();
        let target = dense::rescaled(value.round().as_ref(), |i| units[i], |j| units[offset + j]);
        let [num, den] = gauge.set.real_pencil().map(|half| half.norm_l2());
        let is_line = gauge.set.curve.time == Time::Continuous && (num / den).is_normal();
        Self { gauge, target, units, rate: if is_line { num / den } else { 1.0 }, job }
    }

    /// The polished atoms, and the largest relative entry of what their sum lacks.
    pub fn run(&self, atoms: &[Atom]) -> Step<(Atoms, f64)> {
        let entry = |i: usize, k: usize| atoms[k].vector[i] * atoms[k].weight.sqrt();
        let omegas = atoms.iter().map(|atom| self.on_band(atom.parameter)).collect();
        let mut best = self.iterate(omegas, &Mat::from_fn(self.units.len(), atoms.len(), entry))?;
        let (mut damping, mut idle) = (1.0, 0);
        for _ in 0..STEPS {
            let error = best.residual.norm_l2();
            if atoms.is_empty() || best.residual.norm_max() <= EXACT || idle == PATIENCE {
                break;
            }
            let next = self.step(&best, damping * error)?;
            let gain = next.as_ref().map_or(0.0, |next| error / next.residual.norm_l2());
            idle = if gain >= 2.0 { 0 } else { idle + 1 };
            damping *= if gain > 1.0 { 0.2 } else { 30.0 };
            best = next.filter(|_| gain > 1.0).unwrap_or(best);
        }
        let directions = WideMat::from_mat(best.vectors.as_ref());
        Ok((Atoms { frequencies: best.omegas, directions }, best.residual.norm_max()))
    }

    /// ω, or the end of a band that is nearest to it.
    fn on_band(&self, omega: f64) -> f64 {
        let (set, own) = (&self.gauge.set, self.gauge.contains(omega).then_some(omega));
        let intervals = set.bands.iter().flat_map(|band| band.intervals(set.curve.time));
        let distance = |end: &f64| (set.curve.point(*end) - set.curve.point(omega)).norm();
        let ends = intervals.flat_map(<[f64; 2]>::from);
        own.or_else(|| ends.min_by(|a, b| distance(a).total_cmp(&distance(b)))).unwrap_or(omega)
    }

    fn scaled(&self, vectors: &Mat<c64>) -> Mat<c64> {
        dense::rescaled(vectors.as_ref(), |i| self.units[i], |_| 1.0)
    }

    fn iterate(&self, omegas: Vec<f64>, vectors: &Mat<c64>) -> Step<Iterate> {
        let vectors = self.gauge.projected(&omegas, vectors, self.job)?;
        let (scaled, mut residual) = (self.scaled(&vectors), self.target.clone());
        let [v, w] = self.gauge.halves(&scaled);
        dense::add_scaled(&mut residual, -1.0, &product(v, adjoint(w), self.job.par));
        Ok(Iterate { omegas, vectors, residual })
    }

    /// Each unknown's change of its atom's vector, of scaled length one. An atom at the end of a band
    /// does not move outwards.
    fn unknowns(&self, at: &Iterate) -> Step<(Mat<c64>, Vec<Owner>)> {
        let (gauge, par, mut changes, mut owners) =
            (self.gauge, self.job.par, Vec::new(), Vec::new());
        for (k, &omega) in at.omegas.iter().enumerate() {
            let own = at.vectors.subcols(k, 1).to_owned();
            let mut add = |change: Mat<c64>, shift: f64| {
                let length = self.scaled(&change).norm_l2();
                if length.is_normal() {
                    changes.push(dense::map(change.as_ref(), |entry| entry / length));
                    owners.push((k, shift / length));
                }
            };
            for column in gauge.basis_at(omega, par).col_iter() {
                for phase in [c64::ONE, c64::I] {
                    add(Mat::from_fn(own.nrows(), 1, |i, _| column[i] * phase), 0.0);
                }
            }
            let step = DIFFERENCE * (self.rate + omega.abs());
            let sides = [step, -step].map(|h| omega.is_finite() && gauge.contains(omega + h));
            let Some(side) = sides.iter().position(|&is_inside| is_inside) else { continue };
            let shift = [step, -step][side];
            let mut change = gauge.projected(&[omega + shift], &own, self.job)?;
            dense::add_scaled(&mut change, -1.0, &own);
            let is_free = sides[1 - side] || self.gradient(at, &change, &own)[0] > 0.0;
            if is_free && change.norm_l2() > EXACT * own.norm_l2() {
                add(change, shift);
            }
        }
        Ok((dense::beside(&Vec::from_iter(changes.iter().map(Mat::as_ref))), owners))
    }

    /// The inner product of the residual with each change's effect, given the vectors that they change.
    fn gradient(&self, at: &Iterate, changes: &Mat<c64>, vectors: &Mat<c64>) -> Vec<f64> {
        let (changes, vectors) = (self.scaled(changes), self.scaled(vectors));
        let ([dv, dw], [v, w]) = (self.gauge.halves(&changes), self.gauge.halves(&vectors));
        let [first, second] = [w, dw].map(|right| product(&at.residual, right, self.job.par));
        let own = |k: usize| {
            dense::dot(dense::column_of(dv, k), first.col_as_slice(k))
                + dense::dot(dense::column_of(v, k), second.col_as_slice(k))
        };
        (0..changes.ncols()).map(own).collect()
    }

    fn step(&self, at: &Iterate, damping: f64) -> Step<Option<Iterate>> {
        let ((changes, owners), par) = (self.unknowns(at)?, self.job.par);
        let count = owners.len();
        if count == 0 {
            return Ok(None);
        }
        self.job.reserve(64.0 * (count as f64).powi(2))?;
        let vectors = Mat::from_fn(changes.nrows(), count, |i, k| at.vectors[(i, owners[k].0)]);
        let mut step = self.gradient(at, &changes, &vectors);
        let (own, others) = (self.scaled(&changes), self.scaled(&vectors));
        let ([dv, dw], [v, w]) = (self.gauge.halves(&own), self.gauge.halves(&others));
        let mut normal = Mat::<f64>::zeros(count, count);
        let parts = [[dv, w], [v, dw]];
        for (first, second) in [(0, 0), (0, 1), (1, 1)] {
            let ([a, b], [c, d]) = (parts[first], parts[second]);
            let (left, right) = (product(adjoint(a), c, par), product(adjoint(b), d, par));
            let entry = |i: usize, j: usize| (left[(i, j)] * right[(i, j)].conj()).re;
            dense::for_lower(count, |i, j| {
                normal[(i, j)] += entry(i, j) + if first < second { entry(j, i) } else { 0.0 };
            });
        }
        (0..count).for_each(|k| normal[(k, k)] += damping + 10.0 * EXACT * normal[(k, k)]);
        if dense::cholesky(&mut normal, par).is_err() {
            return Ok(None);
        }
        dense::cholesky_solve(&normal, &mut step);
        let (mut omegas, mut vectors) = (at.omegas.clone(), at.vectors.clone());
        for (j, (&(k, shift), length)) in owners.iter().zip(step).enumerate() {
            omegas[k] += shift * length;
            dense::axpy(vectors.col_as_slice_mut(k), length, changes.col_as_slice(j));
        }
        self.iterate(omegas.into_iter().map(|omega| self.on_band(omega)).collect(), &vectors)
            .map(Some)
    }
}
