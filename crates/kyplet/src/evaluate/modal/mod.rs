//! A search of a band by bounds on a Popov function's partial fractions: intervals are halved until the
//! bound shows their sign.

mod fractions;

pub(super) use fractions::Fractions;
pub(crate) use fractions::Modes;

use super::function::POLISHED;
use super::{Bracket, Dip, Point, Scan, between, brackets};
use crate::base::job::{Job, Step};
use crate::base::thresholds::RESOLVED;
use faer::{Mat, Par, c64};
use fractions::Lowest;
use kyplet_linalg::{Scalar, parallel};
use std::ops::Range;

/// A value within this many of its errors of zero has no sign.
const LOST: f64 = 16.0;

/// Points for each state, past which a Hamiltonian is cheaper.
const BUDGET: usize = 300;

/// Takes frequencies to the Popov function there, found in double-double.
pub(super) type Exact<'a> = &'a dyn Fn(&[f64]) -> Vec<Mat<c64>>;

/// The band is cut at every so many poles, and the pieces are swept side by side.
const PIECE: usize = 32;

/// So many frequencies are evaluated in double-double between two looks at the stop signal.
const BATCH: usize = 32;

/// A sweep of a band, and its polished minima.
pub(super) struct Found<'a> {
    pub sweep: Vec<Vec<Point>>,
    pub minima: Vec<Bracket>,
    fractions: Fractions<'a>,
}

impl Lowest {
    /// How deep a dip may hide between this point of a sweep and the next.
    fn depth(&self, tolerance: f64) -> f64 {
        let margin = RESOLVED.sqrt();
        (POLISHED * tolerance).max(self.rounding / margin).min(self.noise / margin)
    }
}

impl Fractions<'_> {
    /// The smallest eigenvalue at each frequency, and the rounding of its sum. The fractions' error is
    /// smooth, so their own minima can be placed to that.
    pub fn measure(&self, omegas: &[f64], par: Par) -> Vec<(f64, f64)> {
        parallel::each_index(omegas.len(), par, self.work(), |k, _| {
            let lowest = self.lowest(omegas[k]);
            (lowest.value, lowest.rounding)
        })
    }

    /// Whether no run is [`unsettled`](Self::unsettled). Where one is, the estimate of each point's error
    /// gives way to its measured error, which may show the point positive and so shorten the run.
    fn settle(
        &self,
        points: &mut [Point],
        minima: &[Bracket],
        exact: Exact<'_>,
        job: Job<'_>,
    ) -> bool {
        let runs = self.unsettled(points, minima);
        let doubtful =
            Vec::from_iter(runs.iter().cloned().flatten().filter(|&k| points[k].value > 0.0));
        // Beyond one point for each state, a Hamiltonian is cheaper.
        if doubtful.is_empty() || doubtful.len() > self.modes.places.len() {
            return runs.is_empty();
        }
        let omegas = Vec::from_iter(doubtful.iter().map(|&k| points[k].omega));
        let values = omegas.chunks(BATCH).take_while(|_| !job.is_stopped()).flat_map(exact);
        for (&k, value) in doubtful.iter().zip(values) {
            let found = self.lowest(points[k].omega);
            let error = (self.scaled_lowest(&value) - found.value).abs();
            points[k].noise = error + found.depth(job.tolerance()) * RESOLVED.sqrt();
        }
        self.unsettled(points, minima).is_empty()
    }

    /// The runs of points that are not shown positive. One is left out if it holds one of the `minima`, and
    /// is so short beside its distance from the poles that it can hold no other.
    fn unsettled(&self, points: &[Point], minima: &[Bracket]) -> Vec<Range<usize>> {
        let is_open = |point: &Point| {
            point.noise.is_nan() || point.value <= 2.0 * point.noise / RESOLVED.sqrt()
        };
        let mut next = 0;
        let runs = points.chunk_by(|a, b| is_open(a) == is_open(b)).filter_map(|run| {
            let before = points[next.max(1) - 1].omega;
            next += run.len();
            let around = before..=points[next.min(points.len() - 1)].omega;
            let (a, b) = (run[0].omega, run[run.len() - 1].omega);
            let centre = self.modes.variable(0.5 * (a + b));
            let is_far = |pole: &c64| match (b - a).is_finite() {
                true => (centre - pole).modulus() >= 2.0 * (b - a),
                false => a * b > 0.0 && a.abs().min(b.abs()) >= 4.0 * pole.modulus(),
            };
            let is_settled = !is_open(&run[0])
                || minima.iter().any(|own| around.contains(&own[1].omega))
                    && self.modes.places.iter().all(is_far);
            (!is_settled).then(|| next - run.len()..next)
        });
        runs.collect()
    }

    /// Points so close that no dip hides between them, with `cuts` among them. `None` if that takes too many.
    fn sweep(&self, (lo, hi): (f64, f64), cuts: &[f64], job: Job<'_>) -> Option<Vec<Point>> {
        let inner = cuts.iter().copied().filter(|&omega| lo < omega && omega < hi);
        let ends = Vec::from_iter([lo].into_iter().chain(inner).chain([hi]));
        let pieces = parallel::each_index(ends.len() - 1, job.par, PIECE * self.work(), |k, _| {
            self.piece(ends[k], ends[k + 1], job.tolerance()).filter(|_| !job.is_stopped())
        });
        let mut points = pieces.into_iter().collect::<Option<Vec<_>>>()?.concat();
        points.dedup_by(|a, b| a.omega == b.omega);
        Some(points)
    }

    fn piece(&self, lo: f64, hi: f64, tolerance: f64) -> Option<Vec<Point>> {
        // Each with the depth of a dip that may hide beside it.
        let point = |omega: f64| {
            let found = self.lowest(omega);
            (Point { omega, value: found.value, noise: found.noise }, found.depth(tolerance))
        };
        let is_finite = |own: &(Point, f64)| (own.0.value + own.0.noise).is_finite();
        let [mut points, mut ahead] =
            [lo, hi].map(|end| Vec::from_iter(Some(point(end)).filter(is_finite)));
        (points.len() + ahead.len() == 2).then_some(())?;
        while let (Some(&(a, left)), Some(&(b, right))) = (points.last(), ahead.last()) {
            let (low, middle) = (a.value.min(b.value), between(a.omega, b.omega));
            // The sign is shown, or what could hide is too shallow to matter.
            if a.omega == b.omega
                || self.sag(a.omega, b.omega) <= (0.5 * low.abs()).max(left.min(right))
            {
                points.extend(ahead.pop());
            } else if points.len() + ahead.len()
                > BUDGET * (self.modes.places.len().min(4 * PIECE) + 4)
            {
                return None;
            } else {
                ahead.push(
                    Some(point(middle))
                        .filter(|own| is_finite(own) && a.omega < middle && middle < b.omega)?,
                );
            }
        }
        Some(points.into_iter().map(|own| own.0).collect())
    }
}

/// A sweep of the intervals and its polished minima, if the fractions resolve them.
pub(super) fn search<'a>(
    fractions: Fractions<'a>,
    response: &super::Response,
    intervals: &[(f64, f64)],
    exact: Exact<'_>,
    job: Job<'_>,
) -> Step<Option<Found<'a>>> {
    let mut cuts = Vec::from_iter(response.poles.iter().map(|pole| pole.re));
    cuts.sort_by(f64::total_cmp);
    cuts = cuts.into_iter().skip(PIECE).step_by(PIECE).collect();
    cuts.extend([-response.scale, 0.0, response.scale]);
    cuts.sort_by(f64::total_cmp);
    let sweep = intervals.iter().map(|&interval| fractions.sweep(interval, &cuts, job));
    let sweep = sweep.collect::<Option<Vec<_>>>();
    job.proceed()?;
    let Some(mut sweep) = sweep else { return Ok(None) };
    let measure = |omegas: &[f64]| fractions.measure(omegas, job.par);
    // By the values alone: the slope of their errors would draw a bracket away from a flat minimum.
    let mut plain = sweep.clone();
    plain.iter_mut().flatten().for_each(|point| point.noise = 0.0);
    let (scan, mut minima) = (Scan { measure: &measure, job }, brackets(&plain));
    let set_noise = |minima: &mut [Bracket], pick: fn(Lowest) -> f64| {
        let set = |own: &mut Point, _| own.noise = pick(fractions.lowest(own.omega));
        parallel::each(minima.as_flattened_mut(), job.par, |_| fractions.work(), set);
    };
    set_noise(&mut minima, |own| own.rounding);
    minima = scan.polish(minima, 0.0)?;
    set_noise(&mut minima, |own| own.noise);
    if !sweep.iter_mut().all(|points| fractions.settle(points, &minima, exact, job)) {
        return Ok(None);
    }
    // A minimum that is lost in its error gets a bracket whose ends stand clear of that.
    let widened = |bracket: &mut Bracket, _| {
        let low = bracket[1];
        let Some(&(lo, hi)) = intervals.iter().find(|own| (own.0..=own.1).contains(&low.omega))
        else {
            return *bracket;
        };
        bracket.map(|mut end| {
            while is_lost(&low)
                && end.omega != low.omega
                && end.value < low.value + LOST * low.noise
                && lo < end.omega
                && end.omega < hi
            {
                end.omega = if low.omega.is_finite() {
                    4.0 * end.omega - 3.0 * low.omega
                } else {
                    end.omega / 4.0
                }
                .clamp(lo, hi);
                end.value = fractions.lowest(end.omega).value;
            }
            end
        })
    };
    let minima = parallel::each(&mut minima, job.par, |_| fractions.work(), widened);
    Ok(Some(Found { sweep, minima, fractions }))
}

impl Found<'_> {
    /// Whether the true minimum in a bracket is below `dip` by at most a small part of the tolerance. The dip
    /// is lowered by whatever of that exceeds the accuracy of a polished one.
    /// An error e whose slope is `2e/width` lowers a parabola `κ·ω²` by `e²/(κ·width²)`.
    pub fn place(&self, [a, low, b]: &Bracket, dip: &mut Dip, width: f64, job: Job<'_>) -> bool {
        let flatness = |end: &Point| match end.omega == low.omega {
            true => 0.0,
            false => ((end.omega - low.omega) / width).powi(2) / (end.value - low.value).abs(),
        };
        let (units, rounding) = (&self.fractions.units, self.fractions.lowest(low.omega).rounding);
        let loss = low.noise.powi(2) * (flatness(a) + flatness(b)) + LOST * rounding;
        dip.basis.col_iter().enumerate().all(|(j, u)| {
            let length: f64 =
                u.iter().zip(units).map(|(u, unit)| u.modulus2() / unit.powi(2)).sum();
            let allowed = job.tolerance() * dip.constant[(j, j)];
            dip.value.add(j, j, (POLISHED * allowed - loss * length).min(0.0));
            loss * length <= POLISHED.sqrt() * allowed
        })
    }
}

/// Whether the sign of a minimum is lost in its error.
pub(super) fn is_lost(low: &Point) -> bool {
    low.value.abs() <= LOST * low.noise
}
