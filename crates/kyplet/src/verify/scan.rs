//! Finds the minima of a measure of the response over a band.
//!
//! The measure can change sign only where a Hamiltonian pencil has an eigenvalue, so evaluating it
//! at and between those frequencies misses no dip below zero, however narrow. Each dip is then
//! polished by halving its bracket.

use super::crossings::crossings;
use super::response::{Response, Values};
use crate::job::{Job, Step};
use crate::{Band, Time};
use faer::{Mat, c64};
use std::f64::consts::{PI, TAU};

/// Columns of the response evaluated in one product.
const BATCH: usize = 512;

/// Halvings of a bracket: enough to resolve a peak 1e-12 of its bracket wide.
const HALVINGS: usize = 50;

/// Error bounds are multiplied by this before a value counts as evidence.
const SAFETY: f64 = 8.0;

/// The measure at one frequency.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    pub omega: f64,
    pub value: f64,
    /// A bound on the value's rounding error.
    pub noise: f64,
}

impl Point {
    /// A level that the true value certainly does not exceed. Infinite at a pole.
    pub fn ceiling(&self) -> f64 {
        let ceiling = self.value + SAFETY * self.noise;
        if ceiling.is_finite() { ceiling } else { f64::INFINITY }
    }
}

/// Takes responses to the value and the noise at each of their frequencies.
pub(crate) type Measure<'a> = &'a (dyn Fn(&Values) -> Vec<(f64, f64)> + Sync);

pub(crate) struct Scan<'a> {
    pub response: &'a Response,
    pub measure: Measure<'a>,
    pub band: Band,
    /// Whether the measure is even in ω, so that half of a whole axis will do.
    pub even: bool,
    pub job: Job<'a>,
}

impl Scan<'_> {
    pub fn evaluate(&self, omegas: &[f64], careful: bool) -> Step<Vec<Point>> {
        let mut points = Vec::with_capacity(omegas.len());
        for batch in omegas.chunks((BATCH / self.response.inputs()).max(1)) {
            self.job.proceed()?;
            let measured = (self.measure)(&self.response.at(batch, careful));
            points.extend(batch.iter().zip(measured).map(|(&omega, (value, noise))| Point {
                omega,
                value,
                noise,
            }));
        }
        Ok(points)
    }

    pub fn intervals(&self) -> Vec<(f64, f64)> {
        let time = self.response.dynamics.time;
        let half =
            |(lo, hi): (f64, f64)| (if self.even && self.band.is_all(time) { 0.0 } else { lo }, hi);
        self.band.intervals(time).into_iter().map(half).collect()
    }

    /// The measure along each interval of the band, wherever the Popov function of `form`, a matrix
    /// on the states and inputs, may change sign.
    pub fn sweep(&self, form: Option<&Mat<c64>>) -> Step<Vec<Vec<Point>>> {
        let Response { dynamics, poles, scale, .. } = self.response;
        self.job.proceed()?;
        let mut marks =
            form.map_or(Ok(Vec::new()), |form| crossings(dynamics, form, *scale, self.job))?;
        marks.extend(poles.iter().flat_map(|pole| {
            [pole.re, pole.re.abs() + pole.im.abs(), -pole.re.abs() - pole.im.abs()]
        }));
        marks.extend(
            (-6..=6).flat_map(|decade| [1.0, -1.0].map(|sign| sign * scale * 10_f64.powi(decade))),
        );
        marks.extend([0.0, PI]);
        let discrete = dynamics.time == Time::Discrete;
        marks.retain(|mark| mark.abs() <= if discrete { PI } else { self.response.horizon() });
        let along = |(lo, hi): (f64, f64)| {
            let wrapped =
                |&mark: &f64| if discrete { mark + TAU * ((lo - mark) / TAU).ceil() } else { mark };
            let mut omegas: Vec<f64> =
                marks.iter().map(wrapped).filter(|omega| (lo..=hi).contains(omega)).collect();
            omegas.sort_by(f64::total_cmp);
            // Points that rounding cannot separate would make a bracket of no width.
            let same = |a: f64, b: f64| a == b || (a - b).abs() <= 1e-14 * a.abs().min(b.abs());
            omegas.retain(|&omega| !same(omega, lo) && !same(omega, hi));
            omegas.dedup_by(|a, b| same(*a, *b));
            omegas = [vec![lo], omegas, vec![hi]].concat();
            omegas.extend(Vec::from_iter(omegas.windows(2).map(|pair| between(pair[0], pair[1]))));
            omegas.sort_by(f64::total_cmp);
            self.evaluate(&omegas, false)
        };
        self.intervals().into_iter().map(along).collect()
    }

    /// The `count` lowest local minima of a sweep, polished and carefully evaluated, lowest first.
    pub fn minima(&self, sweep: &[Vec<Point>], count: usize) -> Step<Vec<Point>> {
        let mut brackets: Vec<[Point; 3]> = Vec::new();
        for points in sweep {
            let around = |k: usize| {
                [k.saturating_sub(1), k, (k + 1).min(points.len() - 1)].map(|k| points[k])
            };
            let dips = |[a, b, c]: &[Point; 3]| {
                b.ceiling() < f64::INFINITY && b.ceiling() <= a.ceiling().min(c.ceiling())
            };
            brackets.extend((0..points.len()).map(around).filter(dips));
        }
        brackets.sort_by(|a, b| a[1].ceiling().total_cmp(&b[1].ceiling()));
        brackets.truncate(count);
        for _ in 0..HALVINGS {
            let is_open = |[a, b, c]: &[Point; 3]| {
                let rise = a.ceiling().max(c.ceiling()) - b.ceiling();
                rise > 1e-14 * b.value.abs() + b.noise && c.omega - a.omega > 1e-15 * b.omega.abs()
            };
            let mut open: Vec<&mut [Point; 3]> =
                brackets.iter_mut().filter(|bracket| is_open(bracket)).collect();
            if open.is_empty() {
                break;
            }
            let halves = open
                .iter()
                .flat_map(|[a, b, c]| [between(a.omega, b.omega), between(b.omega, c.omega)]);
            let found = self.evaluate(&Vec::from_iter(halves), false)?;
            for (bracket, pair) in open.iter_mut().zip(found.chunks(2)) {
                let ([a, b, c], left, right) = (**bracket, pair[0], pair[1]);
                **bracket = match left.ceiling().min(right.ceiling()) < b.ceiling() {
                    true if left.ceiling() < right.ceiling() => [a, left, b],
                    true => [b, right, c],
                    false => [left, b, right],
                };
            }
        }
        let mut minima =
            self.evaluate(&Vec::from_iter(brackets.iter().map(|bracket| bracket[1].omega)), true)?;
        minima.sort_by(|a, b| a.ceiling().total_cmp(&b.ceiling()));
        Ok(minima)
    }

    /// The intervals on which a sweep is certainly below `level` somewhere, with their edges at `edge`.
    pub fn below(&self, sweep: &[Vec<Point>], level: f64, edge: f64) -> Step<Vec<(f64, f64)>> {
        // Each edge as a frequency inside and one outside.
        let mut edges: Vec<[f64; 2]> = Vec::new();
        for points in sweep {
            let points: Vec<Point> =
                points.iter().copied().filter(|point| point.value.is_finite()).collect();
            let mut at = 0;
            for run in points.chunk_by(|a, b| (a.value < edge) == (b.value < edge)) {
                let (first, last) = (at, at + run.len() - 1);
                at += run.len();
                if run.iter().any(|point| point.ceiling() < level) {
                    edges.push([first, first.saturating_sub(1)].map(|k| points[k].omega));
                    edges.push([last, (last + 1).min(points.len() - 1)].map(|k| points[k].omega));
                }
            }
        }
        for _ in 0..HALVINGS {
            let found =
                self.evaluate(&Vec::from_iter(edges.iter().map(|&[a, b]| between(a, b))), false)?;
            edges
                .iter_mut()
                .zip(found)
                .for_each(|(pair, point)| pair[usize::from(point.value >= edge)] = point.omega);
        }
        Ok(edges.chunks(2).map(|pair| (pair[0][0], pair[1][0])).collect())
    }
}

/// A frequency between two others: the middle, on a logarithmic scale if they are far apart.
fn between(a: f64, b: f64) -> f64 {
    let (near, far) = if a.abs() <= b.abs() { (a, b) } else { (b, a) };
    if a == b {
        a
    } else if far.is_infinite() {
        near + far.signum() * (near.abs() + f64::MIN_POSITIVE)
    } else if near * far > 0.0 && far / near > 4.0 {
        near * (far / near).sqrt()
    } else {
        near + (far - near) / 2.0
    }
}
